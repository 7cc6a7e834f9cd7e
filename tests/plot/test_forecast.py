from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.plot import ForecastDisplay


def test_the_fan_is_the_models_forecast_on_its_dates(model, y):
    display = ForecastDisplay.from_estimator(model, y_true=y[300:], coverage=[0.5, 0.9], lw=5)
    assert_array_equal(display.line_.get_data()[0], y.index[300:])
    assert_array_equal(display.line_.get_data()[1], model.forecast(12))
    assert_array_equal(display.actual_.get_ydata(), y[300:])
    assert_array_equal(display.history_.get_ydata(), y[252:300])
    assert display.line_.get_linewidth() == 5
    for band, coverage in zip(display.bands_, [0.9, 0.5], strict=True):
        outline = pd.DataFrame(band.get_paths()[0].vertices).groupby(0)[1].agg(["min", "max"])
        assert_allclose(outline.index, dates.date2num(y.index[300:]))
        assert_allclose(outline, model.forecast_interval(12, coverage=coverage))


def test_the_bands_differ_in_grey(model):
    bands = ForecastDisplay.from_estimator(model).bands_
    lightness = [band.get_facecolor()[0, :3] @ [0.3, 0.59, 0.11] for band in bands]
    assert len(bands) > 1
    assert (np.diff([1, *lightness]) < -0.07).all()


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000Q1", periods=103, freq="Q"),
        pd.date_range("2020-01-01", periods=103, freq="B"),
        pd.date_range("2020-01-01", periods=103, freq="h", tz="Asia/Tokyo"),
    ],
)
def test_the_axis_shows_the_dates_as_the_user_reads_them(y, index):
    model = RobustTARMARegressor().fit(y[:100].set_axis(index[:100]))
    display = ForecastDisplay.from_estimator(model, 3, n_history=1000)
    wall = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)
    assert_array_equal(np.concatenate([display.history_times, display.times]), wall)


def test_dates_on_no_grid_give_row_numbers_unless_the_actuals_have_dates(y):
    days = pd.to_timedelta(np.random.default_rng(0).exponential(size=103).cumsum(), "D")
    uneven = y[:103].set_axis(y.index[0] + days)
    model = RobustTARMARegressor().fit(uneven[:100])
    assert_array_equal(ForecastDisplay.from_estimator(model, 3).times, [100, 101, 102])
    display = ForecastDisplay.from_estimator(model, 3, y_true=uneven[100:])
    assert_array_equal(display.times, uneven.index[100:])

    updated = ForecastDisplay.from_estimator(model.update(uneven[100:]), 3)
    assert_array_equal(updated.times, [103, 104, 105])


def test_an_absent_row_is_a_break_in_the_history(y):
    model = RobustTARMARegressor().fit(y[:100].drop(y.index[90]))
    display = ForecastDisplay.from_estimator(model, 3, n_history=100)
    assert_array_equal(np.concatenate([display.history_times, display.times]), y.index[:103])
    assert np.flatnonzero(np.isnan(display.history)) == [90]


def test_actual_values_that_skip_a_date_meet_their_own_forecasts(model, y):
    display = ForecastDisplay.from_estimator(model, 3, y_true=y.iloc[[300, 302, 303]])
    assert_array_equal(display.times, y.index[[300, 302, 303]])
    assert_array_equal(display.forecast, model.forecast(4).iloc[[0, 2, 3]])


def test_an_update_moves_the_forecast_on(model, y):
    dated = deepcopy(model).update(y[300:305])
    assert_array_equal(ForecastDisplay.from_estimator(dated, 2).times, y.index[305:307])
    plain = RobustTARMARegressor().fit(y.to_numpy()[:100]).update([0.1, 0.2])
    assert_array_equal(ForecastDisplay.from_estimator(plain, 2).times, [102, 103])


def test_a_pipeline_under_a_target_transformer_is_drawn_in_the_users_units(with_regressor):
    X, y = with_regressor
    pipeline = make_pipeline(StandardScaler(), RobustTARMARegressor(q=0, threshold=np.inf))
    model = TransformedTargetRegressor(pipeline, func=np.log, inverse_func=np.exp)
    display = ForecastDisplay.from_estimator(model.fit(X[:200], y[:200]), 6, X[200:], n_history=5)
    assert_allclose(display.forecast, model.predict(X[200:]))
    assert_allclose(display.history, y[195:200])
    low, high = display.intervals[0.95].T
    assert ((low < display.forecast) & (display.forecast < high)).all()


def test_actuals_must_be_those_of_the_forecast(model, y):
    with pytest.raises(ValueError, match="y_true has 5 values"):
        ForecastDisplay.from_estimator(model, y_true=y[300:305])
    with pytest.raises(ValueError, match="y_true starts at"):
        ForecastDisplay.from_estimator(model, y_true=y[288:300])
    with pytest.raises(ValueError, match="coverage"):
        ForecastDisplay.from_estimator(model, coverage=95)
