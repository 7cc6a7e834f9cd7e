import re
import subprocess
import sys

import numpy as np

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, instruction_set
from sklearn_tarma.datasets import load_turnover, load_wti

WITHOUT_EXTRAS = """
import runpy, sys

class Absent:
    def find_spec(self, name, *_):
        if name in ("pandas", "polars", "matplotlib"):
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, Absent())
runpy.run_module("sklearn_tarma.demo", run_name="__main__")
"""


def test_the_demo_prints_the_real_fit_with_the_required_dependencies_alone():
    done = subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    y = load_turnover(as_frame=True).data
    error = np.mean(np.abs(AutoTARMARegressor().fit(y[:-12]).forecast(12) / y[-12:] - 1))
    assert f"off by {error:.1%}" in done.stdout
    returns = np.diff(np.log(load_wti(monthly=True).data))
    model = RobustTARMARegressor().fit(returns[:-12])
    for name, value in zip(model.param_names_, model.params_, strict=True):
        assert re.search(rf"{name} .* {value:.3f} \(", done.stdout)
    error = np.mean(np.abs(model.forecast(12) / returns[-12:] - 1))
    assert re.search(rf"MAPE .* {error:.1%}", done.stdout)
    assert f"the {instruction_set()} kernel" in done.stdout
