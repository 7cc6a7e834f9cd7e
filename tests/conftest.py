import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir() -> Path:
    """The folder of real data that the repository does not carry."""
    folder = os.environ.get("SKLEARN_TARMA_DATA")
    if not folder:
        pytest.skip("needs outside data: set SKLEARN_TARMA_DATA to the folder that holds it")
    return Path(folder)
