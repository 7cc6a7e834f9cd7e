"""Build the Cython kernel. Everything else is declared in pyproject.toml.

Set SKLEARN_TARMA_CHECKED=1 for a build with bounds checks and AddressSanitizer.
"""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("sklearn_tarma/_kernel")
CHECKED = os.environ.get("SKLEARN_TARMA_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build"
CORES = os.cpu_count() or 1
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}

# The flags below come after the user's CFLAGS and LDFLAGS, and so override them.

# The kernel needs NaN, infinity and sums in their written order. And a module that is linked
# with -Ofast or -ffast-math makes the whole process flush tiny numbers to zero.
EXACT_MATH = ["-O2", "-fno-fast-math", "-fno-unsafe-math-optimizations"]

# Three loops share the step of recursion.pyx, and GCC would call it from each, which takes half as
# long again as inlining it. Clang ignores this.
INLINING = {"recursion": ["--param=max-inline-insns-single=400"]}

# A module has the instruction set that ends its name, or else the baseline, whatever -march says.
# The wide ones are imported after a check of the CPU.
X86_FLAGS = {
    "baseline": ["-mno-avx"],
    "avx2": ["-mavx2", "-mfma", "-mno-avx512f"],
    "avx512": ["-mavx512f", "-mfma"],
}


class BuildKernel(build_ext):
    """Translate to C only when compiling, and choose the flags once the compiler is known."""

    def build_extensions(self):
        translated = cythonize(
            self.extensions,
            build_dir=f"{BUILD}/cython",
            nthreads=min(CORES, len(self.extensions)),
            compiler_directives=DIRECTIVES,
        )
        for extension, in_c in zip(self.extensions, translated, strict=True):
            extension.sources = in_c.sources
            if self.compiler.compiler_type != "msvc":
                add_flags(extension)
        super().build_extensions()


def add_flags(extension):
    flags = [*EXACT_MATH, *(["-g", "-fsanitize=address"] if CHECKED else ["-g0"])]
    extension.extra_compile_args += flags + INLINING.get(extension.name.rpartition(".")[2], [])
    extension.extra_link_args += flags
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    if "x86_64" in target and "arm64" not in target:
        ending = extension.name.rpartition("_")[2]
        extension.extra_compile_args += X86_FLAGS.get(ending, X86_FLAGS["baseline"])


# Where Cython's worker processes are spawned, they import this file.
if __name__ == "__main__":
    setup(
        cmdclass={"build_ext": BuildKernel},
        options={"build": {"build_base": BUILD}, "build_ext": {"parallel": CORES}},
        ext_modules=[
            Extension(
                f"sklearn_tarma._kernel.{source.stem}",
                [source.as_posix()],
                include_dirs=[KERNEL.as_posix()],
                depends=["setup.py", *(header.as_posix() for header in KERNEL.glob("*.h"))],
            )
            for source in sorted(KERNEL.glob("*.pyx"))
        ],
    )
