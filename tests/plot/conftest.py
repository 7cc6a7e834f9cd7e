import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma


@pytest.fixture(autouse=True)
def render_and_close():
    """Some faults, such as a bad label or date, show only when a figure is rendered."""
    plt.switch_backend("agg")
    yield
    try:
        for number in plt.get_fignums():
            plt.figure(number).set_layout_engine("none")  # which would render it twice more
            plt.gcf().draw_without_rendering()
    finally:
        plt.close("all")


@pytest.fixture(scope="session")
def y():
    """Case 4 by month, with spikes in rows 50, 120 and 200."""
    values = make_tarma(312, case=4, random_state=0)
    values[[50, 120, 200]] += [12, -15, 1e6]
    return pd.Series(values, pd.date_range("1990-01", periods=312, freq="MS"), name="price")


@pytest.fixture(scope="session")
def model(y):
    return RobustTARMARegressor().fit(y[:300])


@pytest.fixture(scope="session")
def with_regressor():
    """X, and a series that is 3 X plus an AR(1)."""
    x = np.random.default_rng(0).normal(5, 1, size=206)
    noise = make_tarma(206, params=[0, 0.5], q=0, threshold=np.inf, random_state=0)
    return pd.DataFrame({"x": x}), 3 * x + noise
