"""The sweep, compiled with the avx512 flags of setup.py."""

include "sweep.pxi"
