"""Generalised impulse responses, against the MA(∞) weights and an integral."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma

ARMA = make_tarma(400, params=[1, 0.6, 0.3], threshold=np.inf, scale=2, random_state=0)


def weights(model, horizon):
    _, phi, theta = model.params_[:3]
    return signal.lfilter([1, theta], [1, -phi], np.eye(horizon)[0])


@pytest.mark.parametrize("shock", [1.0, -20.0])
def test_a_linear_model_has_its_ma_weights(shock):
    """The filter would reject the larger shock, were it an observation."""
    X = np.random.default_rng(0).normal(size=(400, 1))
    y = np.where(np.arange(400) % 90 == 7, np.nan, ARMA + X[:, 0])
    model = RobustTARMARegressor(threshold=np.inf).fit(X, y)
    expected = shock * model.scale_ * weights(model, 40)
    assert_allclose(model.impulse_response(40, shock), expected, atol=1e-12)


def test_differences_add_up_in_the_units_of_the_transform():
    y = np.exp(0.01 * ARMA.cumsum())
    model = RobustTARMARegressor(threshold=np.inf, d=1, box_cox=0).fit(y)
    assert_allclose(model.impulse_response(20), model.scale_ * weights(model, 20).cumsum())


def test_a_shock_is_in_the_rows_own_scale():
    y = make_tarma(400, params=[1, 0.6, 0.3], threshold=np.inf, garch=(1, 0.3, 0.6), random_state=0)
    model = RobustTARMARegressor(threshold=np.inf, variance="garch").fit(y)
    assert_allclose(model.impulse_response(5), model.scales_[1:].mean() * weights(model, 5))


@pytest.mark.parametrize("shock", [1.0, -2.0])
@pytest.mark.parametrize("regime", [None, "lower", 1])
def test_the_second_step_equals_the_integral(regime, shock):
    y = make_tarma(300, params=[0.5, 0.8, -0.5, -0.3], q=0, random_state=0)
    model = RobustTARMARegressor(q=0, alpha=0, threshold=0.2, n_paths=2**17).fit(y)
    a, b, c, d = model.params_
    scale, number = model.scale_, {"lower": 0}.get(regime, regime)
    means = model.fitted_values_[1:][(model.regimes_[1:] == number) | (regime is None)]
    struck, cut = means + shock * scale, (0.2 - means) / scale
    below, density = stats.norm.cdf(cut), scale * stats.norm.pdf(cut)
    alone = (a + b * means) * below + (c + d * means) * (1 - below) + (d - b) * density
    expected = np.mean(np.where(struck <= 0.2, a + b * struck, c + d * struck) - alone)
    assert_allclose(model.impulse_response(2, shock, regime), [shock * scale, expected], atol=0.005)


def test_an_external_threshold_variable_goes_on_as_it_did():
    z = np.resize([-1.0, -1, 1], 300)[:, None]
    settings = {"q": 0, "threshold": 0, "threshold_variable": 0}
    y = make_tarma(300, params=[0, 0.9, 0, -0.5], X=z, **settings, random_state=0)
    model = RobustTARMARegressor(**settings).fit(z[:-2], y[:-2])
    lower, upper = model.params_[[1, 3]]
    expected = model.scale_ * np.cumprod([1, *np.resize([lower, lower, upper], 19)])
    assert_allclose(model.impulse_response(20, regime="upper"), expected, atol=1e-12)


def test_an_automatic_model_answers_for_its_best():
    auto = AutoTARMARegressor(1, 1, 1).fit(ARMA)
    assert auto.impulse_response(3, 2.0)[0] == pytest.approx(2 * auto.best_estimator_.scale_)
    assert_array_equal(auto.impulse_response(3), auto.best_estimator_.impulse_response(3))


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        ({}, (0,), "horizon must be at least 1"),
        ({}, (3, np.nan), "shock must lie"),
        ({}, (3, 1, "middle"), r"one of \['lower', 'upper'\]"),
        ({}, (3, 1, 2), "its number from 0"),
        ({"threshold": np.inf}, (3, 1, "lower"), "is linear"),
    ],
)
def test_bad_arguments(settings, arguments, message):
    with pytest.raises(ValueError, match=message):
        RobustTARMARegressor(**settings).fit(ARMA).impulse_response(*arguments)
