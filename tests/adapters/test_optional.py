"""The adapters' libraries are needed only by those who ask for an adapter."""

import subprocess
import sys

from sklearn_tarma import adapters


def test_the_adapters_load_none_of_their_libraries_and_name_the_extra_of_an_absent_one():
    script = """if True:
        import sys, sklearn_tarma.adapters
        print({"pyod", "sktime", "statsforecast"} & set(sys.modules))
        sys.modules["pyod"] = sys.modules["sktime"] = None
        for name in "PyODDetector", "SktimeForecaster":
            try:
                exec(f"from sklearn_tarma.adapters import {name}")
            except ImportError as error:
                print(error)
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True).splitlines() == [
        "set()",
        'PyODDetector needs: pip install "sklearn-tarma[pyod]"',
        'SktimeForecaster needs: pip install "sklearn-tarma[sktime]"',
    ]


def test_an_unknown_name_is_no_attribute():
    assert not hasattr(adapters, "Detector")
