"""Structural zeros, against the rule that made them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma.plot import ForecastDisplay

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore:The MA part")

DAYS = pd.date_range("2022-01-03", periods=800)
MONTHS = pd.date_range("2015", periods=122, freq="MS")
HOURS = pd.date_range("2024-03-04", periods=1200, freq="h", tz="Europe/Rome")
MEAN = {"p": 1, "q": 0, "threshold": np.inf, "structural_zeros": True}
CLOSED = {
    "Sundays": (DAYS[:428], lambda times: times.day_of_week == 6, 28),
    "winter, by the month": (MONTHS[:36], lambda times: times.month.isin([12, 1, 2]), 12),
    "winter and Sundays": (DAYS, lambda times: (times.day_of_week == 6) | (times.month < 3), 60),
    "nights, as the clocks change": (HOURS, lambda times: times.hour < 7, 48),
    "Mondays of late": (DAYS, lambda times: (times.day_of_week == 0) & (times > "2023-11"), 28),
}


def sales(times, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(100, 5, len(times)), times)


@pytest.mark.parametrize("case", CLOSED)
def test_closed_times_are_forecast_as_zero_and_the_others_in_full(case):
    times, is_closed, horizon = CLOSED[case]
    auto = AutoTARMARegressor().fit((sales(times) * ~is_closed(times))[:-horizon])
    forecast, closed = auto.forecast(horizon), is_closed(times[-horizon:])
    assert not forecast[closed].any()
    assert not auto.forecast_interval(horizon)[closed].any(axis=None)
    assert_allclose(forecast[~closed], 100, atol=8)


def test_a_growing_shop_without_dates_keeps_its_closed_day():
    usual = (200 + 0.5 * np.arange(428)) * np.resize([1, 0.9, 0.9, 1, 1.2, 1.5, 0], 428)
    y = np.round(usual * np.random.default_rng(0).lognormal(0, 0.1, 428))
    assert_allclose(AutoTARMARegressor().fit(y[:400]).forecast(28), usual[400:], rtol=0.15)


def test_a_regressor_or_a_holiday_ends_the_closure_that_it_explains():
    X = pd.DataFrame({"open": ~DAYS[:371].isin(DAYS[343:366]) * 1.0}, DAYS[:371])
    y = sales(X.index) * X["open"]
    by_column = AutoTARMARegressor().fit(X[:364], y[:364]).forecast(7, X[364:])
    by_holiday = AutoTARMARegressor(holidays=list(DAYS[343:366])).fit(y[:364]).forecast(7)
    for forecast in by_column, by_holiday:
        assert_allclose(forecast, 100 * X["open"][364:], rtol=0.05)


@pytest.mark.parametrize("by_update", [False, True])
@pytest.mark.parametrize(
    ("times", "n_zeros", "level"),
    [(MONTHS, 20, 0), (DAYS[:200], 14, 0), (DAYS[:200], 2, 100), (HOURS, 48, 100)],
)
def test_a_short_run_of_zeros_is_a_pause_and_a_long_one_the_end(times, n_zeros, level, by_update):
    y = sales(times)
    y.iloc[-n_zeros:] = 0
    auto = AutoTARMARegressor().fit(y[:-n_zeros] if by_update else y)
    if by_update:
        auto.update(y[-n_zeros:])
    assert_allclose(auto.forecast(12), level, rtol=0.05)
    assert auto.forecast_interval(1)["lower"].item() == 0


@pytest.mark.parametrize("seed", range(8))
def test_two_days_out_of_stock_do_not_end_the_demand(seed):
    rng, days = np.random.default_rng(seed), DAYS[6:70]
    y = 5600 - 2500 * (days.day_of_week > 4) + rng.normal(0, 60, 64).cumsum()
    y = y + rng.normal(0, 120, 64) - 1500 * (rng.random(64) < 0.06)
    y[-2:] = 0
    auto = AutoTARMARegressor(seasonal="difference").fit(pd.Series(y, days))
    assert auto.forecast(14).median() > 0.7 * np.median(y[-16:-2])


@pytest.mark.parametrize("seed", range(3))
def test_fading_counts_stay_at_or_above_zero(seed):
    t = np.arange(150)
    rates = (60 - 0.38 * t) * (1 + 0.4 * np.cos(t * 2 * np.pi / 7))
    auto = AutoTARMARegressor().fit(pd.Series(np.random.default_rng(seed).poisson(rates), DAYS[t]))
    assert auto.sample_paths(60).min(axis=None) >= 0
    assert auto.forecast(60).between(0, 8).all()


def test_random_zeros_have_their_chance_in_the_paths_and_each_point():
    times = pd.date_range("2020", periods=4200)
    chances = np.where(times.day_of_week > 4, 0.7, 0.3)
    y = sales(times) * (np.random.default_rng(1).random(len(times)) > chances)
    model = RobustTARMARegressor(**MEAN).fit(y)
    paths = model.sample_paths(7, n_paths=4096)
    assert_allclose((paths == 0).mean(), chances[:7], atol=0.05)
    for point in ("mean", "series_mean"):
        assert_allclose(model.set_params(point=point).forecast(7), paths.mean(), atol=0.5)
    assert_allclose(model.set_params(point="median").forecast(7), paths.median(), atol=0.5)


def test_the_mean_of_lumpy_demand_counts_its_large_sales():
    rng = np.random.default_rng(0)
    y = rng.lognormal(3, 0.6, 4000) * (rng.random(4000) < 0.4)
    assert_allclose(RobustTARMARegressor(**MEAN).fit(y).forecast(12).mean(), y.mean(), rtol=0.03)


def test_a_stream_across_pickles_equals_the_whole():
    y = sales(DAYS[:240]) * (DAYS[:240].day_of_week < 6)
    y.iloc[[*range(205, 220), 226]] = [*[0] * 15, np.nan]
    model = RobustTARMARegressor(**MEAN, box_cox=0).fit(y[:200])
    assert_array_equal(model.fitted_values_[7:] == 0, y[7:200] == 0)
    assert_array_equal(ForecastDisplay.from_estimator(model, 7, n_history=200).history, y[:200])
    assert "28 rows" in model.summary()
    whole = model.predict_one_step(y[200:])
    for k, expected in enumerate(whole, 200):
        assert_allclose(model.set_params(point="skeleton").forecast(1), expected)
        model = pickle.loads(pickle.dumps(model.update(y[k : k + 1])))
    assert not whole.iloc[14:20].any()


@pytest.mark.parametrize(
    ("setting", "y"), [(True, np.arange(-3.0, 30)), (True, np.eye(30)[0]), ("yes", np.ones(30))]
)
def test_a_setting_that_cannot_be_met_is_refused(setting, y):
    with pytest.raises((ValueError, TypeError), match="structural_zeros"):
        RobustTARMARegressor(structural_zeros=setting).fit(y)


STEPS = np.arange(100)
USUAL = 50 * np.exp(0.04 * STEPS + 0.3 * np.sin(STEPS * np.pi / 6))
GROWTH = pd.Series(USUAL * np.random.default_rng(0).lognormal(0, 0.04, 100), MONTHS[:100])
OPEN = {"d": 1, "season_length": 12, "box_cox": "auto"}


@pytest.mark.parametrize("value", [0, -5])
@pytest.mark.parametrize("model", [AutoTARMARegressor(), RobustTARMARegressor(**OPEN)], ids=repr)
def test_a_forecaster_that_chose_logs_goes_on(model, value):
    model.fit(GROWTH[:93])
    assert getattr(model, "best_estimator_", model).box_cox_ == 0
    model.update(GROWTH[93:97].mask(STEPS[93:97] == 94, value))
    assert_allclose(model.forecast(3), USUAL[97:], rtol=0.2)


def test_logs_that_were_chosen_warn_and_those_that_were_given_refuse():
    with pytest.warns(UserWarning, match="has chosen logs"):
        RobustTARMARegressor(**OPEN).fit(GROWTH).update(0)
    with pytest.raises(ValueError, match="needs positive values"):
        RobustTARMARegressor(**OPEN | {"box_cox": 0}).fit(GROWTH).update(0)


@pytest.mark.parametrize("window", [1, "auto"])
@pytest.mark.parametrize("value", [0, -5])
def test_a_detector_that_chose_logs_raises_an_alarm(window, value):
    detector = TARMAOutlierDetector(**OPEN, window=window, contamination="auto").fit(GROWTH[:93])
    assert detector.estimators_[0].box_cox_ == 0
    new = GROWTH[93:].mask(STEPS[93:] == 95, value)
    assert_array_equal(np.flatnonzero(detector.update(new) < detector.offset_), [2])
