"""The adapters' libraries are needed only by those who ask for an adapter."""

import subprocess
import sys

import pytest

from sklearn_tarma import adapters


def output_of(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True).strip()


def test_importing_the_adapters_loads_none_of_their_libraries():
    script = """if True:
        import sys, sklearn_tarma.adapters
        print({"pyod", "sktime", "statsforecast"} & set(sys.modules))
    """
    assert output_of(script) == "set()"


@pytest.mark.parametrize("name, extra", [("PyODDetector", "pyod"), ("SktimeForecaster", "sktime")])
def test_an_absent_library_is_named_with_its_extra(name, extra):
    script = f"""if True:
        import sys
        sys.modules["{extra}"] = None
        try:
            from sklearn_tarma.adapters import {name}
        except ImportError as error:
            print(error)
    """
    assert output_of(script) == f'{name} needs: pip install "sklearn-tarma[{extra}]"'


def test_an_unknown_name_is_no_attribute():
    assert not hasattr(adapters, "Detector")
