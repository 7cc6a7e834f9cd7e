import json
import os
from pathlib import Path

import pytest

from common import FIXTURES, pink_sheet, reference_series
from sklearn_tarma.datasets import commodity_returns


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
