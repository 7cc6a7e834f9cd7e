"""Differences, seasons and Box-Cox transforms, against known truth and doing it by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore:The MA part")

PATTERN = np.array([5.0, -3.0, 0.0, 8.0, -6.0, -4.0])
LINEAR = {"threshold": np.inf}
TRANSFORMATIONS = {
    "d=1": {"d": 1},
    "d=2": {"d": 2, "fit_intercept": False},
    "profile": {"season_length": 6, "d": 1},
    "difference": {"season_length": 6, "seasonal": "difference", "q": [1, 6]},
    "all": {"d": 1, "season_length": "auto", "box_cox": "auto"},
    "logs": {"d": 1, "season_length": 6, "box_cox": 0},
    "variance": {"d": 1, "season_length": 6, "box_cox": 0.5, "variance": "garch"},
    "three": {"d": 1, "season_length": 6, "n_regimes": 3, "q": 0},
}
each_transformation = pytest.mark.parametrize(
    "settings", TRANSFORMATIONS.values(), ids=TRANSFORMATIONS
)


def noise(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


def seasonal_walk(n=240, seed=0):
    return 200 + np.cumsum(0.3 + noise(n, seed)) + np.resize(PATTERN, n)


def next_season_of(y):
    """The true expectation, for whole seasons of `seasonal_walk`."""
    return y[-1] - PATTERN[-1] + 0.3 * np.arange(1, 7) + PATTERN


@pytest.mark.parametrize("d", [1, 2])
def test_without_a_filter_it_is_the_fit_of_the_differences(d):
    changes = make_tarma(300, case=4, random_state=0)
    y = changes.cumsum() if d == 1 else changes.cumsum().cumsum()
    X = noise(306, 1)[:, None]
    y = y + 2 * X[:300, 0]
    whole = RobustTARMARegressor(d=d, outlier_filter="none").fit(X[:300], y)
    by_hand = RobustTARMARegressor(outlier_filter="none")
    by_hand.fit(np.diff(X[:300], d, axis=0), np.diff(y, d))
    assert whole.threshold_ == pytest.approx(by_hand.threshold_)
    assert_allclose(whole.params_, by_hand.params_, atol=1e-5)
    assert_allclose(whole.std_errors_, by_hand.std_errors_, rtol=1e-3)
    assert_allclose(whole.residuals_[d:], by_hand.residuals_, atol=1e-4)
    ahead = np.diff(np.r_[y[-d:], whole.forecast(6, X[300:])], d)
    assert_allclose(ahead, by_hand.forecast(6, np.diff(X, d, axis=0)[-6:]), atol=1e-3)


@pytest.mark.parametrize("lmbda", [0, 0.5, -0.5])
def test_a_transform_is_the_fit_of_the_transformed_series(lmbda):
    y = np.exp(3 + 0.05 * make_tarma(200, case=4, random_state=0))
    whole = RobustTARMARegressor(box_cox=lmbda, point="median").fit(y)
    by_hand = RobustTARMARegressor(point="median").fit(special.boxcox(y, lmbda))
    assert_allclose(whole.params_, by_hand.params_, rtol=1e-4)
    for method in ("forecast", "forecast_interval", "sample_paths"):
        expected = special.inv_boxcox(getattr(by_hand, method)(5), lmbda)
        assert_allclose(getattr(whole, method)(5), expected, rtol=1e-5)
    assert_allclose(whole.fitted_values_, special.inv_boxcox(by_hand.fitted_values_, lmbda), 1e-5)
    assert_allclose(whole.residuals_, y - whole.fitted_values_)


def test_the_mean_under_logs_is_that_of_the_lognormal():
    model = RobustTARMARegressor(0, 0, box_cox=0, **LINEAR).fit(np.exp(0.5 * noise(200)))
    assert_allclose(model.forecast(3), np.exp(model.params_[0] + model.scale_**2 / 2), rtol=2e-3)


def test_the_airline_model_agrees_with_statsmodels():
    shocks = lfilter(np.convolve([1, -0.4], [1, 0, 0, 0, 0, 0, -0.6]), 1, noise(900))
    y = lfilter([1], np.convolve([1, -1], [1, 0, 0, 0, 0, 0, -1]), shocks)
    settings = {"d": 1, "season_length": 6, "seasonal": "difference", "fit_intercept": False}
    model = RobustTARMARegressor(0, [1, 6, 7], alpha=0, **settings, **LINEAR).fit(y)
    assert (np.abs(model.params_ - [-0.4, -0.6, 0.24]) < 3 * model.std_errors_).all()
    peer = ARIMA(y[6:] - y[:-6], order=(0, 1, [1, 6, 7]), trend="n").filter([*model.params_, 1.0])
    assert_allclose(model.forecast(6), y[-6:] + peer.forecast(6), atol=1e-6)


def test_a_profile_is_recovered_in_spite_of_spikes():
    y = seasonal_walk(600)
    y[np.random.default_rng(1).choice(600, 30, replace=False)] += 40
    model = RobustTARMARegressor(0, 0, d=1, season_length=6, **LINEAR).fit(y)
    assert_allclose(model.seasonal_profile_ - model.seasonal_profile_.mean(), PATTERN, atol=0.5)
    assert model.params_[0] == pytest.approx(0.3, abs=0.15)
    assert model.scale_ == pytest.approx(1, abs=0.2)


def test_a_profile_follows_a_season_that_evolves():
    share = np.linspace(0, 1, 252)
    truth = (1 - share) * np.resize(PATTERN, 252) + share * np.resize(PATTERN[::-1], 252)
    model = RobustTARMARegressor(0, 0, season_length=6, **LINEAR)
    ahead = model.fit(truth[:246] + 0.5 * noise(246)).forecast(6)
    fixed = truth[:246].reshape(-1, 6).mean(axis=0)
    assert np.abs(ahead - truth[246:]).mean() < 0.3 * np.abs(fixed - truth[246:]).mean()


@pytest.mark.parametrize("name", ["d=1", "profile", "difference", "logs"])
def test_a_spike_is_one_outlier(name):
    y = seasonal_walk() - np.resize(PATTERN, 240) * (name == "d=1")
    y[[60, 150]] += 40
    model = RobustTARMARegressor(**TRANSFORMATIONS[name], **LINEAR).fit(y)
    assert np.flatnonzero(np.abs(model.residuals_) > 12).tolist() == [60, 150]


def test_a_level_shift_is_absorbed():
    y = seasonal_walk()
    y[150:] += 40
    model = RobustTARMARegressor(**TRANSFORMATIONS["profile"], outlier_filter="bip", **LINEAR).fit(
        y
    )
    assert np.abs(model.residuals_[153:]).max() < 5
    assert_allclose(model.forecast(6), next_season_of(y), atol=2)


def test_a_gap_is_bridged_on_levels():
    y = seasonal_walk()
    holed = np.where(np.isin(np.arange(240), [0, 2, 100, 101, 102, 239]), np.nan, y)
    model = RobustTARMARegressor(**TRANSFORMATIONS["profile"], **LINEAR).fit(holed)
    assert_allclose(model.fitted_values_[100:105], y[100:105], atol=5)
    assert model.weights_[104] > 0.01
    y[-1] = y[-2] + PATTERN[-1] - PATTERN[-2] + 0.3
    assert_allclose(model.forecast(6), next_season_of(y), atol=2)


@each_transformation
def test_streams_and_pickles_give_the_batch_answers(settings):
    y = pd.Series(seasonal_walk(), pd.date_range("2000", periods=240, freq="2MS"))
    X = pd.DataFrame({"price": noise(240, 1)}, y.index)
    y += X["price"]
    model = RobustTARMARegressor(**settings, n_paths=256).fit(X[:220], y[:220])
    assert_allclose(model.predict(X[:220]), model.fitted_values_)
    batch, stream = model.predict_one_step(y[220:], X[220:]), []
    for row in range(220, 240, 5):
        stream += list(model.predict_one_step(y[row : row + 5], X[row : row + 5]))
        model = pickle.loads(pickle.dumps(model.update(y[row : row + 5], X[row : row + 5])))
    assert_array_equal(stream, batch)
    if "season_length" in settings:  # without its season, a model has twice the true error
        assert np.abs(batch - y[220:]).mean() < 1.5 * np.abs(noise(240)[220:]).mean()
    assert ("Differences" in model.summary()) == ("d" in settings)
    assert ("Season" in model.summary()) == ("season_length" in settings)


@pytest.mark.parametrize("name", ["d=1", "profile", "difference"])
def test_units_change_nothing(name):
    y = seasonal_walk()
    plain, other = (
        RobustTARMARegressor(**TRANSFORMATIONS[name], **LINEAR).fit(v) for v in (y, 1e6 * y - 3e9)
    )
    assert_allclose(other.forecast(8), 1e6 * plain.forecast(8) - 3e9, rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        (3 + 0.1 * np.arange(60), {"d": 1}),
        (0.3 * np.arange(60) ** 2, {"d": 2}),
        (1.1 ** np.arange(60), {"d": 1, "box_cox": 0}),
        (
            np.resize(PATTERN, 60) + 0.1 * np.arange(60),
            {"season_length": 6, "seasonal": "difference"},
        ),
    ],
)
def test_an_exact_series_is_continued(values, settings):
    with pytest.warns(UserWarning, match="exactly predictable"):
        model = RobustTARMARegressor(**settings).fit(values[:54])
    assert_allclose(model.forecast(6), values[54:], rtol=1e-6, atol=1e-6)


def test_a_long_season_on_a_trend_that_bends_has_under_twice_the_least_error():
    errors = []
    for rng in map(np.random.default_rng, range(100, 112)):
        shocks = rng.standard_normal(264)
        y = shocks.cumsum().cumsum() + np.resize(5 * rng.standard_normal(24), 264)
        model = RobustTARMARegressor(0, 2, d=2, season_length=24, **LINEAR).fit(y[:240])
        errors.append([y[240:] - model.predict_one_step(y[240:]), shocks[240:]])
    ours, least = np.abs(errors).mean(axis=(0, 2))
    assert ours < 2 * least


def test_a_drift_can_be_left_out():
    y = np.cumsum(1 + noise(200))
    ahead = RobustTARMARegressor(0, 1, d=1, fit_intercept=False, **LINEAR).fit(y).forecast(5)
    assert_allclose(np.diff(ahead), 0, atol=1e-12)


def test_the_season_comes_from_the_clock_only_if_the_data_bear_it_out():
    def found(values):
        y = pd.Series(values, pd.date_range("2000", periods=len(values), freq="MS"))
        return RobustTARMARegressor(season_length="auto", **LINEAR).fit(y).season_length_

    assert found(noise(240) + np.resize(np.arange(12.0), 240)) == 12
    assert found(noise(240) + np.resize(np.arange(7.0), 240)) == 7
    assert found(noise(240)) == 1


@pytest.mark.parametrize(("lmbda", "inverse"), [(None, np.abs), (0.5, np.square), (0, np.exp)])
def test_lambda_is_the_one_that_levels_the_variance(lmbda, inverse):
    y = inverse(np.cumsum(0.02 + 0.03 * noise(400)) + 1)
    assert RobustTARMARegressor(d=1, box_cox="auto", **LINEAR).fit(y).box_cox_ == lmbda


def test_a_stationary_model_warns_of_a_trend_and_a_season():
    with pytest.warns(UserWarning, match="trend.*d=1"):
        RobustTARMARegressor().fit(0.1 * np.arange(100) + noise(100))
    with pytest.warns(UserWarning, match="season_length=6"):
        RobustTARMARegressor(**LINEAR).fit(np.resize(PATTERN, 120) + noise(120))


@pytest.mark.filterwarnings("error")
def test_it_does_not_warn_of_what_regressors_or_lags_account_for():
    times = np.arange(120.0)
    RobustTARMARegressor(1, 0, **LINEAR).fit(times[:, None], 0.1 * times + noise(120))
    dummies = np.eye(6)[np.arange(120) % 6, 1:]
    RobustTARMARegressor(1, 0, **LINEAR).fit(dummies, np.resize(PATTERN, 120) + noise(120))
    for seed in range(30):
        RobustTARMARegressor(1, 0, **LINEAR).fit(lfilter([1], [1, -0.7], noise(100, seed)))


def test_a_value_outside_the_domain_names_its_row():
    y = np.exp(noise(50))
    model = RobustTARMARegressor(box_cox=0).fit(y)
    before, y[17] = model.forecast(2), 0
    for call in (model.fit, model.update, model.predict_one_step):
        with pytest.raises(ValueError, match="positive values, and row 17 is 0"):
            call(y)
    assert_array_equal(model.forecast(2), before)


@pytest.mark.parametrize(
    "setting",
    [
        {"d": 3},
        {"d": "auto"},
        {"season_length": 0},
        {"season_length": "monthly"},
        {"season_length": 40},
        {"seasonal": "additive"},
        {"box_cox": "log"},
        {"box_cox": 7},
        {"shrinkage": -1},
    ],
)
def test_bad_parameters_are_named(setting):
    with pytest.raises((ValueError, TypeError), match=rf"\b{next(iter(setting))}\b"):
        RobustTARMARegressor(**setting).fit(np.exp(noise(50)))


@pytest.mark.parametrize("frequency", ["MS", "B", "h"])
@pytest.mark.parametrize("kind", [RobustTARMARegressor, AutoTARMARegressor])
def test_a_date_without_a_row_leaves_the_season_in_step(kind, frequency):
    dates = pd.date_range("2020-01-01", periods=120, freq=frequency)
    y = pd.Series(np.tile(PATTERN, 20) + np.random.default_rng(0).standard_normal(120), dates)
    assert_allclose(kind(season_length=6).fit(y.drop(dates[50])).forecast(6), PATTERN, atol=1.5)


@pytest.mark.parametrize("gaps", [[], [1, 40, 41, 90]], ids=str)
def test_a_trend_that_bends_stays_out_of_the_profile(gaps):
    for rng in map(np.random.default_rng, range(8)):
        trend = lfilter([1], [1, -0.5], rng.standard_normal(240)).cumsum().cumsum()
        trend[gaps] = np.nan
        plain = RobustTARMARegressor(1, 0, d=2, **LINEAR).fit(trend)
        model = RobustTARMARegressor(1, 0, d=2, season_length=6, **LINEAR)
        model.fit(trend + np.tile(PATTERN, 40))
        assert_allclose(model.seasonal_profile_, PATTERN, atol=0.6)
        assert model.scale_ == pytest.approx(plain.scale_, rel=0.15)


@pytest.mark.parametrize(
    "season", [[1.0, -1.0], PATTERN + 20, np.arange(48) ** 2 % 17 / 7], ids="abc"
)
@pytest.mark.parametrize("slope", [0, 0.5])
def test_an_exact_season_is_continued_and_said_to_be_exact(season, slope):
    period = len(season)
    y = np.tile(season, 21) + slope * np.arange(21 * period)
    for model in AutoTARMARegressor(), RobustTARMARegressor(d=1, season_length=period):
        with pytest.warns(UserWarning, match="exactly predictable"):
            model.fit(y[:-period])
        assert_allclose(model.forecast(period), y[-period:], atol=1e-5)
