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

# Only these two modules may use wide instructions: they are imported after a check of the CPU.
X86_FLAGS = {"sweep_avx2": ["-mavx2", "-mfma"], "sweep_avx512": ["-mavx512f", "-mfma"]}


class BuildKernel(build_ext):
    """Choose the flags once the compiler is known."""

    def build_extension(self, extension):
        if self.compiler.compiler_type != "msvc":
            extension.extra_compile_args += ["-O2", "-g0"]
            target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
            if "x86_64" in target and "arm64" not in target:
                extension.extra_compile_args += X86_FLAGS.get(extension.name.split(".")[-1], [])
            if CHECKED:
                extension.extra_compile_args += ["-g", "-fsanitize=address"]
                extension.extra_link_args += ["-fsanitize=address"]
        super().build_extension(extension)


extensions = [
    Extension(
        f"sklearn_tarma._kernel.{source.stem}",
        [source.as_posix()],
        include_dirs=[KERNEL.as_posix()],
        depends=[header.as_posix() for header in KERNEL.glob("*.h")],
    )
    for source in sorted(KERNEL.glob("*.pyx"))
]

setup(
    cmdclass={"build_ext": BuildKernel},
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        extensions,
        build_dir=f"{BUILD}/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
