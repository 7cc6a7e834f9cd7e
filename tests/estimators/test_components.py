"""The tables of components: their names, their sums, and the truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import boxcox
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMASearchCV
from sklearn_tarma.datasets import load_turnover

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RNG, DAYS = np.random.default_rng(0), pd.date_range("2019", periods=1530)
FEASTS = DAYS[10::45]
X = pd.DataFrame({"heat": RNG.normal(size=1530), "price": RNG.normal(size=1530)}, DAYS)
TRUTH = pd.DataFrame(
    {
        "week": 3 * (DAYS.day_of_week > 4) - 6 / 7,
        "year": 5 * np.sin(DAYS.day_of_year * 2 * np.pi / 365.25),
        "holidays": -8.0 * DAYS.isin(FEASTS),
        "heat": 2 * X.heat,
        "price": -X.price,
    },
    DAYS,
)
Y = (50 + TRUTH.sum(axis=1) + lfilter([1], [1, -0.5], RNG.normal(size=1530))).rename("sales")
FULL = {"season_length": ["week", "year"], "holidays": FEASTS, "exog_form": "errors"}


@pytest.mark.parametrize("model", [RobustTARMARegressor(**FULL), AutoTARMARegressor(**FULL)])
def test_the_components_are_the_true_ones(model):
    model.fit(X[:1500], Y[:1500])
    table = pd.concat([model.components(), model.forecast_components(30, X[1500:])])
    assert list(table) == [*TRUTH, "rest"]
    assert table.index.equals(DAYS)
    assert ((table - TRUTH).abs().mean()[list(TRUTH)] < 0.3).all()


@pytest.mark.parametrize(
    "model",
    [
        RobustTARMARegressor(**FULL, box_cox=0, d=1, half_life=200, exog_thresholds=2),
        RobustTARMARegressor(season_length=7, exog="by_regime", box_cox=0.5),
        RobustTARMARegressor(season_length=7, seasonal="difference", threshold_variable="heat"),
        AutoTARMARegressor(),
    ],
    ids=["regression", "by regime", "difference", "average"],
)
def test_the_components_sum_to_the_predictions(model):
    rows = np.delete(np.arange(1500), [3, 700])
    model.fit(X.iloc[rows], Y.iloc[rows]).update(Y[1500:1510], X[1500:1510])
    lmbda, future = getattr(model, "best_estimator_", model).box_cox_, X[1510:]
    tables = model.components(), model.forecast_components(20, future)
    for table, total in zip(
        tables, [model.fitted_values_, model.forecast(20, future)], strict=True
    ):
        assert_allclose(table.sum(axis=1), total if lmbda is None else boxcox(total, lmbda))
    assert tables[0].index.equals(DAYS[rows])


def test_a_drifting_profile_leaves_only_the_level_to_the_rest():
    """For a model with a mean alone, the rest is that mean."""
    walk = np.random.default_rng(1).normal(size=(40, 12)).cumsum(axis=0).ravel()
    y = np.r_[np.nan, np.nan, walk + 5 * np.sin(np.arange(480) * np.pi / 6)]
    model = RobustTARMARegressor(0, 0, threshold=np.inf, season_length=12).fit(y)
    table = model.components()[2:]
    assert np.ptp(table["season_12"][::12]) > 1
    assert_allclose(table["rest"], model.params_[0])
    assert_allclose(model.update(walk[:5]).forecast_components(30)["rest"], model.params_[0])


def test_a_monthly_series_has_its_season():
    y = load_turnover(as_frame=True).data
    model = RobustTARMARegressor(d=1, season_length=12, box_cox=0).fit(y)
    assert_allclose(model.forecast_components(12)["season_12"], model.seasonal_profile_)


def test_a_regressor_keeps_its_name():
    named = X.set_axis(["week", "rest"], axis=1)
    table = RobustTARMARegressor(season_length="week").fit(named, Y).components()
    assert list(table) == ["week_", "week", "rest", "rest_"]
    plain = RobustTARMARegressor().fit(X.to_numpy(), Y.to_numpy()).components()
    assert list(plain) == ["x0", "x1", "rest"]


def test_without_pandas_the_table_is_a_structured_array(monkeypatch):
    model = RobustTARMARegressor(season_length=7.5).fit(Y.to_numpy())
    monkeypatch.setattr("sklearn_tarma._estimators.reports.components.find_spec", lambda _: None)
    table = model.components()
    assert_allclose(table["season_7.5"] + table["rest"], model.fitted_values_)


def test_a_search_passes_them_through_a_pipeline():
    steps = StandardScaler().set_output(transform="pandas"), RobustTARMARegressor(q=0, **FULL)
    grid = {"robusttarmaregressor__half_life": [None, 400]}
    search = TARMASearchCV(make_pipeline(*steps), grid, cv=1).fit(X[:1500], Y[:1500])
    assert_allclose(
        search.forecast_components(30, X[1500:]).sum(axis=1), search.forecast(30, X[1500:])
    )
    assert list(search.components()) == [*TRUTH, "rest"]
