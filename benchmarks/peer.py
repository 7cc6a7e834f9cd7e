"""Run the authors' R package, tseriesTARMA, where R has it installed."""

import shutil
import subprocess
from functools import cache

import numpy as np

ABSENT = "tseriesTARMA is not installed in R, so its figures are left out.\n"


@cache
def is_installed():
    if not shutil.which("Rscript"):
        return False
    loading = subprocess.run(["Rscript", "-e", "library(tseriesTARMA)"], capture_output=True)
    return loading.returncode == 0


def run(y, call, report="NULL"):
    """Evaluate an R call on the series `x`. Returns its seconds and the numbers in `report`.

    `report` is an R expression in the call's result, `f`. R's start-up is not timed.
    """
    script = f"""
        suppressMessages(library(tseriesTARMA))
        x <- ts(scan(file("stdin"), quiet=TRUE))
        seconds <- system.time(f <- {call})[["elapsed"]]
        cat("\\n", sprintf("%.17g", c(seconds, {report})))
    """
    values = "\n".join(repr(float(value)) for value in y)
    done = subprocess.run(["Rscript", "-e", script], input=values, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"R failed on {call}: {done.stderr}")
    seconds, *numbers = map(float, done.stdout.splitlines()[-1].split())
    return seconds, np.array(numbers)
