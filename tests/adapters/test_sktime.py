"""SktimeForecaster under sktime's own checks, and against the regressor alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_tarma import RobustTARMARegressor, adapters
from sklearn_tarma.datasets import make_tarma

checks = pytest.importorskip("sktime.utils.estimator_checks")
base = pytest.importorskip("sktime.forecasting.base")
pytestmark = pytest.mark.filterwarnings("ignore")

MONTHS = pd.period_range("2000", periods=130, freq="M")
X = pd.DataFrame({"price": np.random.default_rng(0).normal(size=130)}, MONTHS)
Y = (make_tarma(130, case=2, random_state=0) + 3 * X.price).rename("sales")


def regressor():
    return RobustTARMARegressor(n_paths=256)


def test_check_estimator():
    results = checks.check_estimator(adapters.SktimeForecaster, verbose=False)
    assert len(results) > 100
    assert {name: result for name, result in results.items() if result != "PASSED"} == {}


def test_points_and_intervals_are_the_regressors():
    forecaster = adapters.SktimeForecaster(regressor()).fit(Y[:120], X[:120])
    alone = regressor().fit(X[:120], Y[:120])
    found = forecaster.predict([-3, 0, 1, 4], X)
    assert found.index.equals(MONTHS[[116, 119, 120, 123]])
    assert_allclose(found[:2], alone.fitted_values_[[116, 119]])
    assert_allclose(found[2:], alone.forecast(4, X[120:124]).iloc[[0, 3]])
    ends = forecaster.predict_interval([1, 2], X[120:], coverage=0.8)["sales", 0.8]
    assert_allclose(ends, alone.forecast_interval(2, X[120:122], coverage=0.8))


@pytest.mark.parametrize("refit", [False, True])
def test_update_with_rows_that_overlap(refit):
    forecaster = adapters.SktimeForecaster(regressor()).fit(Y[:110], X[:110])
    forecaster.update(Y[100:120], X[100:120], update_params=refit)
    if refit:
        alone = regressor().fit(X[:120], Y[:120])
    else:
        alone = regressor().fit(X[:110], Y[:110]).update(Y[110:120], X[110:120])
    assert_allclose(forecaster.predict([1, 2, 3], X[120:]), alone.forecast(3, X[120:123]))


@pytest.mark.parametrize("refit", [False, True])
def test_a_corrected_old_row_loses_none_of_the_later_ones(refit):
    forecaster, corrected = adapters.SktimeForecaster(regressor()).fit(Y[:120], X[:120]), Y.copy()
    corrected.iloc[80] += 1
    forecaster.update(corrected[80:81], X[80:81], update_params=refit)
    forecaster.update(Y[120:122], X[120:122])
    alone = regressor().fit(X[:122], corrected[:122])
    assert_allclose(forecaster.predict([1, 2], X[122:]), alone.forecast(2, X[122:124]))


@pytest.mark.parametrize(
    "index", [MONTHS, pd.Index(np.arange(130) + 5)], ids=["periods", "numbers"]
)
def test_absent_rows_are_gaps(index):
    y, absent = Y.set_axis(index), index[[20, 50, 51, 104, 110, 115]]
    found = []
    for own in y.drop(absent), y.mask(index.isin(absent)):
        forecaster = adapters.SktimeForecaster(regressor().set_params(season_length=12))
        forecaster.fit(own.loc[: index[109]])
        forecaster.update(own.loc[index[110] : index[119]], update_params=False)
        found.append(forecaster.predict([-80, -20, -6, -1, 0, 1, 12]))
    pd.testing.assert_series_equal(*found)


def test_a_column_that_is_the_series_is_left_out():
    both = X.assign(copy=2 * Y + 1)
    with pytest.warns(UserWarning, match=r"\['copy'\] of X are y itself"):
        forecaster = adapters.SktimeForecaster(regressor()).fit(Y[:120], both[:120])
    alone = regressor().fit(X[:120], Y[:120])
    assert_allclose(forecaster.predict([1, 2], both[120:]), alone.forecast(2, X[120:122]))


INDEXES = {
    "numbers": pd.RangeIndex(5, 135),
    "periods": MONTHS,
    "dates": pd.date_range("2024", periods=130),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_a_prediction_before_a_gap_is_of_its_own_row(kind):
    y, index = Y.set_axis(INDEXES[kind])[:120], INDEXES[kind]
    short = y.drop(index[[110, 111, 112]])
    forecaster = adapters.SktimeForecaster(regressor()).fit(short)
    horizon = base.ForecastingHorizon(index[[100, 101, 115]], is_relative=False, freq=index)
    expected = regressor().fit(y.mask(~y.index.isin(short.index))).fitted_values_
    assert_allclose(forecaster.predict(horizon), expected[[100, 101, 115]])


@pytest.mark.parametrize("kind", INDEXES)
def test_future_regressors_are_read_at_their_own_times(kind):
    y, own = Y.set_axis(INDEXES[kind]), X.set_axis(INDEXES[kind])
    forecaster = adapters.SktimeForecaster(regressor()).fit(y[:120], own[:120])
    expected = np.asarray(regressor().fit(own[:120], y[:120]).forecast(4, own[120:124]))
    assert_allclose(forecaster.predict([3, 4], own[110:]), expected[2:])
    for predict in forecaster.predict, forecaster.predict_interval:
        with pytest.raises(ValueError, match=f"X has no row for {own.index[120]}"):
            predict([3, 4], own[122:])


@pytest.mark.parametrize(
    ("index", "steps"),
    [
        (pd.Index(np.arange(120) * 2), [2, 4, 6]),
        (pd.period_range("2000", periods=360, freq="M")[::3].asfreq("M"), [3, 6, 9]),
        (pd.bdate_range("2024-01-01", periods=120).to_period("D"), [3, 4, 5]),
    ],
    ids=["even numbers", "every third month", "weekdays"],
)
def test_a_series_that_skips_steps_of_its_index_is_forecast_at_its_own_times(index, steps):
    forecaster = adapters.SktimeForecaster(regressor()).fit(Y[:120].set_axis(index))
    alone = regressor().fit(Y[:120].to_numpy())
    assert_allclose(forecaster.predict(steps), alone.forecast(3))
    assert_allclose(forecaster.predict_interval(steps), alone.forecast_interval(3))
    with pytest.warns(UserWarning, match="no rows at times such as"):
        assert_allclose(forecaster.predict([1, steps[0]]), [np.nan, *alone.forecast(1)])
