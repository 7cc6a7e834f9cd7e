import json
import os
from importlib.metadata import version
from pathlib import Path

import pytest

import sklearn_tarma
from common import FIXTURES, pink_sheet, reference_series
from sklearn_tarma._estimators.tuning.folds import SPLITS_PYARROW
from sklearn_tarma.datasets import commodity_returns

SEARCHES_ON_PYARROW = {
    "test_a_lagged_x_is_paired_by_position_with_a_warning[pyarrow-search]",
    "test_future_dates_with_a_gap_or_a_repeat[pyarrow-search]",
    "test_forecasts_are_those_of_a_loop[pyarrow-TARMASearchCV]",
}
# An idle worker takes tests from the end of another's queue. At the front, a long test leaves no
# core idle at the finish, and a file's cluster is started only once.
RUN_FIRST = {"test_notebooks.py", "test_dask.py", "test_lost_workers.py"}


def pytest_report_header():
    libraries = ["scikit-learn", "numpy", "scipy", "pandas"]
    return [
        f"package: {sklearn_tarma.__path__[0]}, on the {sklearn_tarma.instruction_set()} kernel",
        "libraries: " + ", ".join(f"{name} {version(name)}" for name in libraries),
    ]


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in RUN_FIRST)
    # On scikit-learn 1.6 a search refuses pyarrow tables, which a test of its own checks.
    refused = pytest.mark.xfail(not SPLITS_PYARROW, reason="needs scikit-learn 1.7", strict=True)
    for item in items:
        if item.name in SEARCHES_ON_PYARROW:
            item.add_marker(refused)


@pytest.fixture(scope="session")
def data_dir() -> Path:
    """The folder of real data that the repository does not carry."""
    folder = os.environ.get("SKLEARN_TARMA_DATA")
    if not folder:
        pytest.skip("needs outside data: set SKLEARN_TARMA_DATA to the folder that holds it")
    return Path(folder)


@pytest.fixture(scope="session")
def commodities(data_dir):
    """The paper's five return series: 323 months to fit, then the 12 of 2021."""
    return commodity_returns(pink_sheet(data_dir))


@pytest.fixture(scope="session")
def peer_series():
    return reference_series()


@pytest.fixture(scope="session")
def peer_results():
    return json.loads((FIXTURES / "tseriesTARMA.json").read_text())
