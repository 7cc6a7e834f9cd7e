"""The sweep, compiled with the avx2 flags of setup.py."""

include "sweep.pxi"
