"""Choose the build of the sweep that suits this processor."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

from sklearn_tarma._kernel import cpu

SWITCH = "SKLEARN_TARMA_ISA"


@cache
def builds() -> dict[str, ModuleType]:
    """The builds that were compiled and that this machine can run, narrowest first."""
    modules = {name: import_module(f"{__package__}.sweep_{name}") for name in cpu.supported()}
    return {name: module for name, module in modules.items() if module.instruction_set == name}


def instruction_set() -> str:
    """Name the instruction set that fits use.

    It is the widest that the machine has, unless the environment variable ``SKLEARN_TARMA_ISA``
    names another. The variable is read at every fit.

    Returns
    -------
    {"baseline", "avx2", "avx512"}
        The baseline is SSE2 on x86 and NEON on ARM, and scalar code with MSVC.
    """
    available = list(builds())
    name = os.environ.get(SWITCH) or available[-1]
    if name not in available:
        raise ValueError(f"{SWITCH} is {name!r}, but here it must be unset or one of {available}.")
    return name
