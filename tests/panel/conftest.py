import numpy as np
import pandas as pd
import pytest

from sklearn_tarma.datasets import make_tarma


@pytest.fixture
def table():
    """Three monthly series that end on different dates, sorted."""
    parts = []
    for seed, name in enumerate("abc"):
        months = pd.date_range("2000", periods=100 + 5 * seed, freq="MS")
        y = make_tarma(len(months), case=2, random_state=seed)
        parts.append(pd.DataFrame({"unique_id": name, "ds": months, "y": y}))
    return pd.concat(parts, ignore_index=True)


@pytest.fixture
def priced(table):
    price = np.random.default_rng(0).normal(size=len(table))
    return table.assign(price=price, y=table.y + 3 * price)


@pytest.fixture(params=["pandas", "polars", "pyarrow"])
def convert(request):
    """Shuffle a pandas table, and put it in one of the libraries."""
    library = pytest.importorskip(request.param)
    into = {"pandas": pd.DataFrame, "polars": "from_pandas", "pyarrow": "table"}[request.param]
    into = getattr(library, into) if isinstance(into, str) else into

    def convert(frame):
        return into(frame.sample(frac=1, random_state=0).reset_index(drop=True))

    return convert
