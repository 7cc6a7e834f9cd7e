import json
import os
from pathlib import Path

import numpy as np
import pytest

DATA = Path(__file__).parent / "data"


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
    from sklearn_tarma.datasets import commodity_returns, read_pink_sheet

    return commodity_returns(read_pink_sheet(data_dir / "pink_sheet_2022-03.xlsx"))


@pytest.fixture(scope="session")
def peer_series():
    """The simulated series that tseriesTARMA was run on, by name."""
    table = np.genfromtxt(DATA / "series.csv", delimiter=",", names=True)
    return {name: table[name].copy() for name in table.dtype.names}


@pytest.fixture(scope="session")
def peer_results():
    return json.loads((DATA / "tseriesTARMA.json").read_text())
