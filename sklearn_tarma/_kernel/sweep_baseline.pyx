"""The sweep, compiled with the baseline flags of setup.py."""

include "sweep.pxi"
