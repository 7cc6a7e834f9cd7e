"""The statsforecast adapter's `forward` and `simulate`, which need no import of statsforecast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMASearchCV
from sklearn_tarma.adapters import StatsForecastModel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

T = np.arange(1200)
NOISE, PRICE = np.random.default_rng(0).normal(size=(2, len(T)))
AR = lfilter([1], [1, -0.6], NOISE)
WEEK = np.array([0, 3, -2, 6, 1, -5, 9])[T % 7]


def linear(**settings):
    return RobustTARMARegressor(**{"q": 0, "threshold": np.inf, "n_paths": 256} | settings)


def searched(estimator):
    return TARMASearchCV(estimator, {}, cv=1)


SEASONAL = "profile", "two seasons", "closed on one day", "automatic"
CASES = {
    "tarma": (RobustTARMARegressor(), 20 + AR),
    "logs and differences": (linear(d=1, box_cox=0), 50 + 0.1 * T + NOISE.cumsum() / 4),
    "garch": (linear(variance="garch"), AR),
    "profile": (linear(season_length=7), 20 + WEEK + AR),
    "seasonal difference": (linear(season_length=7, seasonal="difference"), 20 + WEEK + AR),
    "two seasons": (linear(season_length=[7, 30.5]), WEEK + 8 * np.sin(T / 30.5 * 2 * np.pi) + AR),
    "closed on one day": (AutoTARMARegressor(), (30 + AR) * (T % 7 != 2)),
    "automatic": (AutoTARMARegressor(), 40 + WEEK + AR),
    "regressor": (linear(d=1), NOISE.cumsum() + 3 * PRICE),
    "pipeline": (searched(make_pipeline(StandardScaler(), linear())), AR + 3 * PRICE),
    "target": (
        searched(TransformedTargetRegressor(linear(), transformer=StandardScaler())),
        9 + AR,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_later_window_is_forecast_as_after_all_the_rows_between(name):
    estimator, y = CASES[name]

    def X(start, stop):
        return PRICE[start:stop, None] if name in ("regressor", "pipeline") else None

    model = StatsForecastModel(estimator).fit(y[:300], X(0, 300))
    before = model.predict(5, X(300, 305))["mean"]
    for start, stop in (333, 640), (802, 1100):
        found, expected = (
            model.forward(y[first:stop], 14, X(first, stop), X(stop, stop + 14), [80], fitted=True)
            for first in (start, 0)
        )
        assert found.keys() == expected.keys()
        # A season is estimated or placed anew, from 43 cycles of a series whose σ is 1.25.
        leeway = 1.0 if name in SEASONAL else 1e-6
        for key, values in found.items():
            assert len(values) == (stop - start if "fitted" in key else 14)
            if "-" not in key or "fitted" not in key:
                assert_allclose(values[-14:], expected[key][-14:], atol=leeway, err_msg=key)
    assert_allclose(model.predict(5, X(300, 305))["mean"], before)


def test_the_coefficients_stay_and_the_past_is_the_series_own():
    model = StatsForecastModel(linear(outlier_filter="none", point="skeleton")).fit(AR[:200])
    (intercept, slope), other = model.model_.params_, NOISE[500:530].copy()
    other[:2] = np.nan
    found = model.forward(other, 1, fitted=True)
    assert_allclose(found["fitted"], intercept + slope * np.r_[np.nan, other[:-1]])
    assert_allclose(found["mean"], intercept + slope * other[-1])


def test_a_series_at_another_level_and_with_another_season():
    model = StatsForecastModel(linear(d=1, season_length=7)).fit((WEEK + AR)[:300])
    other = 1000 - 2 * WEEK + AR / 4
    assert_allclose(model.forward(other[400:600], 7)["mean"], other[600:607], atol=1.5)


@pytest.mark.parametrize("decimals", [0, 2])
def test_a_first_value_that_is_the_last_by_chance_is_no_overlap(decimals):
    y = np.round(10 + WEEK + AR / 4, decimals)
    model = StatsForecastModel(linear(season_length=7)).fit(y[:300])
    other = y[402:600].copy()
    other[0] = y[299]
    assert_allclose(model.forward(other, 7)["mean"], y[600:607], atol=1.5)


def test_a_series_that_has_been_discontinued():
    model = StatsForecastModel(AutoTARMARegressor()).fit(30 + AR[:200])
    assert_allclose(model.forward(np.zeros(50), 3, fitted=True)["mean"], 0)


def test_a_series_that_is_too_short_is_refused():
    model = StatsForecastModel(linear(p=3)).fit(AR[:200])
    for other in NOISE[:3], np.full(9, np.nan):
        with pytest.raises(ValueError, match=r"too short: it has \d values, and the model needs 4"):
            model.forward(other, 1)


@pytest.mark.parametrize("errors", ["normal", "bootstrap"])
def test_simulated_paths_have_the_models_law_and_follow_their_seed(errors):
    model = StatsForecastModel(searched(linear())).fit(AR)

    def paths(seed, **more):
        return model.simulate(2, 4096, seed=seed, error_distribution=errors, **more)

    assert_allclose(paths(0).mean(axis=0), model.predict(2)["mean"], atol=0.05)
    assert_allclose(paths(0).std(axis=0), [1, np.hypot(1, 0.6)], rtol=0.07)
    assert np.array_equal(paths(0), paths(0, y=AR))
    assert (
        np.abs(np.corrcoef([paths(seed)[:, 0] for seed in (0, 1, 2, None)]) - np.eye(4)).max() < 0.1
    )
    with pytest.raises(ValueError, match=r"error_distribution.*normal.*bootstrap"):
        model.simulate(2, 8, error_distribution="laplace")
