"""What the processor supports."""

cdef extern from "cpu.h":
    bint CPU_HAS_AVX2
    bint CPU_HAS_AVX512


def supported():
    """The instruction sets that this machine can run, narrowest first."""
    return ["baseline"] + ["avx2"] * bool(CPU_HAS_AVX2) + ["avx512"] * bool(CPU_HAS_AVX512)
