"""Responses to a shock in a column of X, against brute force; and the bands of all responses."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor
from sklearn_tarma._core.forecasting.impulse_response import _spread_over

RNG = np.random.default_rng(0)
OIL, RATE, NOISE = RNG.standard_normal((3, 201))
X = pd.DataFrame({"oil": OIL[1:], "rate": RATE[1:]})
Y = signal.lfilter([1], [1, -0.5], np.where(OIL > 0, 1.5, 0.5) * OIL + RATE + NOISE)[1:]
LAGGED = pd.DataFrame({"oil": OIL[1:], "oil_lag1": OIL[:-1]})
LINEAR = {"q": 0, "threshold": np.inf}


@pytest.mark.parametrize("lasting", [False, True])
@pytest.mark.parametrize("d", [0, 1])
def test_a_linear_model_has_its_transfer_function(d, lasting):
    """Regressors are differenced with the series, so the level's response is the same."""
    model = RobustTARMARegressor(**LINEAR, d=d).fit(LAGGED, Y)
    _, phi, *slopes = model.params_
    expected = signal.lfilter(slopes, [1, -phi], -2 * (np.ones(20) if lasting else np.eye(20)[0]))
    shock = {"shock": -2, "regressor": {"oil": 0, "oil_lag1": 1}, "lasting": lasting}
    assert_allclose(model.impulse_response(20, **shock), expected, atol=1e-12)
    assert_allclose(model.impulse_response(20, **shock, cumulative=True), expected.cumsum())


def test_a_regression_responds_while_the_shock_lasts_and_bends_at_its_thresholds():
    settings = {"exog_form": "errors", "exog_thresholds": {"oil": [0.0]}}
    model = RobustTARMARegressor(q=0, **settings).fit(X, Y)
    below, bend, slope = model.params_[-3:]
    assert_allclose(model.impulse_response(3, 2, regressor="rate"), [2 * slope, 0, 0], atol=1e-12)
    oil = X["oil"].to_numpy()[1:]
    for shock in (1, -1):
        expected = below * shock + bend * np.mean(np.maximum(oil + shock, 0) - np.maximum(oil, 0))
        assert_allclose(model.impulse_response(3, shock, regressor=0, lasting=True), expected)


@pytest.mark.filterwarnings("ignore:The MA part")
@pytest.mark.parametrize("lasting", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"exog": {"oil": "by_regime"}},
        {"exog": {"oil": "shared", "rate": "by_regime"}, "delay": 2, "d": 1},
        {"exog": {"oil": "by_regime"}, "delay": 1, "momentum": True, "n_regimes": 3},
        {"exog": {"oil": "shared"}, "exog_form": "errors", "exog_thresholds": 1},
        {"exog": {"oil": "by_regime"}, "season_length": 4, "variance": "seasonal"},
        {"exog": {"oil": "by_regime"}, "transition": "logistic", "delay": 1},
        {"exog": {"oil": "by_regime"}, "transition": "exponential"},
    ],
)
def test_a_struck_threshold_variable_gives_the_change_of_the_forecast(settings, lasting):
    """Given X the paths are linear, so their mean is the prediction across a gap."""
    model = RobustTARMARegressor(threshold_variable="oil", alpha=0, **settings).fit(X[:80], Y[:80])
    fit, shift = model._dated.fit, -1.5 * (np.ones(4) if lasting else np.eye(4)[0])
    first, changes = fit.first, []
    origins = first + _spread_over(np.arange(80 - first), 8)
    for origin in origins:
        state = fit.follow(fit.rows.part(first, origin), fit.past()[1]).state
        alone = fit.given.part(origin, origin + 4)._replace(series=np.full(4, np.nan))
        is_oil = [name == "oil" for name in model._dated.regressor_names]
        struck = alone._replace(
            regressors=alone.regressors + np.outer(shift, is_oil),
            threshold_variable=alone.threshold_variable + shift,
        )
        changes.append(fit.follow(struck, state).expected - fit.follow(alone, state).expected)
    found = model.set_params(n_paths=16).impulse_response(4, -1.5, regressor="oil", lasting=lasting)
    assert np.abs(found).max() > 0.01
    assert_allclose(found, np.mean(changes, axis=0), atol=1e-10)


@pytest.mark.parametrize("shock", [2.0, -2.0])
def test_a_self_exciting_model_equals_brute_force(shock):
    model = RobustTARMARegressor(q=0, alpha=0, exog="by_regime", n_paths=2**16).fit(X[["oil"]], Y)
    table, rng = model.params_[[0, 1, 4, 2, 3, 5]].reshape(2, 3), np.random.default_rng(1)
    origins = np.flatnonzero(model.regimes_[1:] == 0).repeat(2000)
    levels, expected = np.array([Y[origins]] * 2), []
    for t in range(5):
        oil = OIL[2:][(origins + t) % 199] + np.array([[shock * (t == 0)], [0]])
        intercept, ar, slope = table.T[:, (levels > model.threshold_).astype(int)]
        levels = intercept + ar * levels + slope * oil + rng.normal(0, model.scale_, len(origins))
        expected.append(np.mean(levels[0] - levels[1]))
    found = model.impulse_response(5, shock, "lower", regressor="oil")
    assert_allclose(found, expected, atol=0.01)


def test_lags_that_are_left_alone_are_pointed_out():
    model = RobustTARMARegressor(**LINEAR).fit(LAGGED, Y)
    with pytest.warns(UserWarning, match="regressor={'oil': 0, 'oil_lag1': 1}"):
        alone = model.impulse_response(3, regressor="oil")
    assert_array_equal(alone, model.impulse_response(3, regressor={"oil": 0}))


@pytest.mark.parametrize("method", ["impulse_response", "impulse_response_interval"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"regressor": "gas"}, "regressor='gas' is not a numeric column"),
        ({"regressor": ["oil", "rate"]}, "a dict of columns with their lags"),
        ({"regressor": True}, "name or position"),
        ({"regressor": {}}, "a dict of columns with their lags"),
        ({"regressor": {"oil": -1}}, "The lag of 'oil' must be at least 0"),
        ({"regressor": {"oil": 0, 0: 1}}, "names a column twice"),
        ({"lasting": True}, "Only a shock to a column"),
        ({"cumulative": "yes"}, "True or False"),
    ],
)
def test_bad_shocks(method, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        getattr(RobustTARMARegressor(**LINEAR).fit(X, Y), method)(3, **arguments)


def test_the_band_of_a_linear_impact_is_that_of_its_coefficient():
    y = 2 * X["rate"] + NOISE[1:]
    model = RobustTARMARegressor(0, **LINEAR, alpha=0, n_paths=2).fit(X, y)
    band = model.impulse_response_interval(2, regressor="rate", level=0.9, n_boot=399)
    ols = sm.OLS(y, sm.add_constant(X)).fit()
    assert_allclose(band, [ols.conf_int(0.1).loc["rate"], [0, 0]], atol=0.4 * ols.bse["rate"])


def test_bands_reach_past_the_bias_of_a_persistent_series():
    """Percentiles alone cover about 80%."""
    model, truth, covered = RobustTARMARegressor(**LINEAR, alpha=0, n_paths=2), 0.9**3, 0
    for seed in range(30):
        noise = np.random.default_rng(seed).standard_normal(220)
        model.fit(signal.lfilter([1], [1, -0.9], noise)[100:])
        low, high = model.impulse_response_interval(4, n_boot=39, random_state=seed)[3]
        covered += low <= truth <= high
    assert covered >= 25


def test_too_few_draws_for_the_level_are_refused():
    with pytest.raises(ValueError, match="needs n_boot=39 or more"):
        RobustTARMARegressor(**LINEAR).fit(Y).impulse_response_interval(3, n_boot=38)


def test_an_automatic_model_has_the_bands_of_its_best_with_any_workers():
    auto = AutoTARMARegressor(1, 0, 1, n_paths=64).fit(X, Y)
    shock = {"regressor": "oil", "cumulative": True, "level": 0.8, "n_boot": 10}
    band = auto.impulse_response_interval(3, **shock)
    best = auto.best_estimator_.set_params(n_jobs=2)
    assert_array_equal(band, best.impulse_response_interval(3, **shock))
