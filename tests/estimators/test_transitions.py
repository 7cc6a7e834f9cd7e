"""Smooth transitions, against least squares by SciPy, the NumPy twin and known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import reference
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer
from sklearn_tarma.datasets import contaminate, load_lynx, make_tarma

TRUTH = {
    "logistic": {"params": [1, 0.7, -1, -0.4, 0.3, -0.2], "slope": 4.0, "threshold": 0.2},
    "exponential": {"params": [0, 1.0, 0, -0.3, 0.3, 0.3], "slope": 0.3, "threshold": 0.0},
}
each_transition = pytest.mark.parametrize("transition", TRUTH)
LYNX = np.log10(load_lynx().data)


def series(transition, n_samples=600, **settings):
    return make_tarma(
        n_samples, transition=transition, random_state=0, **TRUTH[transition] | settings
    )


def weight(transition, slope, distance):
    if transition == "logistic":
        return special.expit(slope * distance)
    return 1 - np.exp(-slope * distance**2)


def test_the_lynx_series_has_tsdyns_fit_or_a_better_one():
    model = RobustTARMARegressor(2, 0, delay=2, alpha=0, transition="logistic").fit(LYNX)
    assert np.sum(model.residuals_**2) <= 4.33765
    assert model.slope_ == pytest.approx(11.154, rel=0.01)
    assert model.threshold_ == pytest.approx(3.3392, abs=0.001)
    assert model.param_names_[-2:] == ["transition.slope", "transition.threshold"]
    assert_array_equal(model.params_[-2:], [model.slope_, model.threshold_])
    assert model.threshold_profile_[model.threshold_profile_[:, 1].argmin(), 0] == model.threshold_


@each_transition
def test_least_squares_and_its_sandwich_are_scipys(transition):
    y, truth = series(transition, 300), TRUTH[transition]
    model = RobustTARMARegressor(alpha=0, transition=transition).fit(y)

    def residuals(params):
        return reference.model_residuals(model, y, params)[1:]

    assert_allclose(model.residuals_[1:], residuals(model.params_), atol=1e-9)
    best = optimize.least_squares(residuals, np.hstack(list(truth.values())), xtol=1e-12)
    assert np.sum(model.residuals_**2) <= 2 * best.cost + 1e-8
    jacobian = reference.jacobian(residuals, model.params_)
    bread, scores = np.linalg.inv(jacobian.T @ jacobian), jacobian * model.residuals_[1:, None]
    assert_allclose(model.cov_params_, bread @ scores.T @ scores @ bread, rtol=1e-4, atol=1e-8)


@each_transition
def test_a_robust_fit_finds_the_truth_among_outliers(transition):
    y, _ = contaminate(series(transition, 3000), fraction=0.02, spacing="random", random_state=0)
    truth = np.hstack(list(TRUTH[transition].values()))
    model = RobustTARMARegressor(transition=transition).fit(y)
    assert model.outlier_filter_ == "bip"
    assert (np.abs(model.params_ - truth) < 4 * model.std_errors_).all()
    # The twin has no robust start, which the MA terms forget.
    assert_allclose(model.residuals_[50:], reference.model_residuals(model, y)[50:], atol=1e-8)
    plain = RobustTARMARegressor(transition=transition, alpha=0).fit(y)
    assert (np.abs(plain.params_ - truth) > 4 * model.std_errors_).any()


@each_transition
@pytest.mark.parametrize("momentum", [False, True])
def test_units_change_nothing(transition, momentum):
    y, settings = series(transition, momentum=momentum), {"momentum": momentum}
    model = RobustTARMARegressor(transition=transition, **settings).fit(y)
    other = RobustTARMARegressor(transition=transition, **settings).fit(1e6 * y + 3e7)
    assert_allclose((other.fitted_values_ - 3e7) / 1e6, model.fitted_values_, atol=1e-5)
    assert_allclose(other.regime_weights_, model.regime_weights_, atol=1e-5)
    assert_allclose((other.forecast(5) - 3e7) / 1e6, model.forecast(5), atol=1e-5)


@each_transition
def test_a_column_weighs_regressors_in_forecasts_components_and_training_rows(transition):
    days = pd.date_range("2020", periods=605)
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(605, 2)) * [2e8, 1], days, ["z", "x"])
    roles = {"q": 0, "threshold_variable": "z", "exog": "by_regime"}
    y = series(transition, 605, params=[1, 0.5, -1, 0.2, 2, -1], X=X / [1e8, 1], **roles)
    model = RobustTARMARegressor(transition=transition, outlier_filter="none", **roles)
    model.fit(X[:600], y[:600])
    lower, upper = model.params_[[[0, 1, 4], [2, 3, 5]]]

    def by_hand(rows, earlier):
        w = weight(transition, model.slope_, rows["z"].to_numpy() - model.threshold_)
        inputs = np.column_stack([np.ones(len(rows)), earlier, rows["x"]])
        return (np.outer(1 - w, lower) + np.outer(w, upper)) * inputs, w

    parts, w = by_hand(X[1:600], y[:599])
    assert_allclose(model.fitted_values_[1:], parts.sum(axis=1))
    assert_allclose(model.regime_weights_[1:, 1], w, atol=1e-12)
    assert_array_equal(model.regimes_[1:], w > 0.5)
    assert_allclose(model.components()["x"][1:], parts[:, 2])
    assert_allclose(model.predict(-X[1:600]), by_hand(-X[1:600], y[:599])[0].sum(axis=1))
    ahead = model.forecast(5, X[600:])
    parts = by_hand(X[600:], np.r_[y[599], ahead[:4]])[0]
    assert_allclose(ahead, parts.sum(axis=1))
    assert_allclose(model.forecast_components(5, X[600:])["x"], parts[:, 2])


@each_transition
def test_the_second_step_is_the_mean_over_the_first(transition):
    y = series(transition)
    model = RobustTARMARegressor(q=0, alpha=0, transition=transition).fit(y)

    def step(x):
        w = weight(transition, model.slope_, x - model.threshold_)
        return (1 - w) * (model.params_[:2] @ [1, x]) + w * (model.params_[2:4] @ [1, x])

    nodes, masses = np.polynomial.hermite_e.hermegauss(99)
    second = np.average([step(step(y[-1]) + model.scale_ * z) for z in nodes], weights=masses)
    assert_allclose(model.forecast(2), [step(y[-1]), second], atol=2e-3)


@each_transition
def test_a_given_threshold_is_no_coefficient(transition):
    model = RobustTARMARegressor(transition=transition, threshold=0.1).fit(series(transition))
    assert (model.threshold_, model.param_names_[-1]) == (0.1, "transition.slope")
    assert "given the threshold" in model.summary()


def test_a_step_is_the_abrupt_limit_and_is_named_as_such():
    y = make_tarma(600, case=4, random_state=0)
    with pytest.warns(UserWarning, match="as abrupt as is allowed"):
        model = RobustTARMARegressor(transition="logistic", alpha=0).fit(y)
    step = RobustTARMARegressor(alpha=0).fit(y)
    assert (np.abs(model.params_[:6] - step.params_) < step.std_errors_).all()
    assert step.slope_ == np.inf
    assert_array_equal(step.regime_weights_, np.eye(2)[step.regimes_])


def test_a_weight_that_is_a_line_is_named_as_too_gradual():
    z, x, noise = np.random.default_rng(0).normal(size=(3, 400))
    model = RobustTARMARegressor(0, 0, transition="logistic", threshold_variable=0, threshold=0)
    with pytest.warns(UserWarning, match="as gradual as is allowed"):
        model.fit(np.column_stack([z, x]), z + noise / 1000)


@pytest.mark.filterwarnings("ignore::UserWarning")
@each_transition
@pytest.mark.parametrize(
    "settings",
    [
        {"d": 1, "season_length": 4, "box_cox": 0.5},
        {"variance": "garch", "alpha": 0},
        {"variance": "seasonal", "season_length": 4, "loss": "student"},
        {"season_length": [7.5], "half_life": 60},
        {"season_length": [7.5], "horizon": 5, "delay": [1, 2]},
        {"threshold": [-0.2, 0.3], "momentum": True, "fit_intercept": False},
    ],
)
def test_it_works_with_the_other_arguments(transition, settings):
    y = 50 + series(transition, 320)
    y[100:103] = np.nan
    if "threshold" not in settings:
        y[200] += 15
    model = RobustTARMARegressor(transition=transition, n_paths=256, **settings).fit(y[:300])
    assert_allclose(model.regime_weights_.sum(axis=1), np.ones(300))
    assert_array_equal(model.regime_weights_.argmax(axis=1)[10:], model.regimes_[10:])
    assert f"{model.slope_:.4g}" in model.summary()
    expected = model.predict_one_step(y[300:])
    assert np.std(expected - y[300:]) < 2 * np.nanstd(y)
    model = pickle.loads(pickle.dumps(model.update(y[300:310])))
    assert_allclose(model.predict_one_step(y[310:]), expected[10:])
    assert np.isfinite([*model.forecast_interval(5).T, model.impulse_response(5)]).all()


@each_transition
def test_detector_and_transformer_take_it(transition):
    y = series(transition)
    y[[100, 550]] += 12
    detector = TARMAOutlierDetector(transition=transition).fit(y[:500])
    assert np.isfinite(detector.estimators_[0].slope_)
    assert np.argmin(detector.update(y[500:])) == 50
    transformer = TARMATransformer(transition=transition, output="regime").fit(y)
    assert_array_equal(transformer.transform(y)[1:, 0], transformer.estimators_[0].regimes_[1:])


def test_a_short_series_falls_back_to_the_linear_model():
    with pytest.warns(UserWarning, match="linear ARMA model was fitted"):
        model = RobustTARMARegressor(alpha=0, q=0, transition="logistic").fit(LYNX[:7])
    assert model.param_names_ == ["intercept", "ar1"]


@pytest.mark.parametrize(
    "settings", [{"n_regimes": 3}, {"variance": "by_regime"}, {"transition": "smooth"}]
)
def test_what_has_no_meaning_is_refused(settings):
    with pytest.raises(ValueError, match="transition"):
        RobustTARMARegressor(**{"transition": "logistic"} | settings).fit(LYNX)


def test_a_slope_and_a_smooth_transition_are_simulated_together_only():
    for settings in {"slope": 2}, {"transition": "logistic", "slope": 2, "threshold": np.inf}:
        with pytest.raises(ValueError, match="go together"):
            make_tarma(params=[0, 1] * (1 + ("threshold" not in settings)), p=0, **settings)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(6))
def test_no_later_step_takes_an_unidentified_slope_out_of_its_range(seed):
    y = np.random.default_rng(seed).normal(size=80)
    model = RobustTARMARegressor(0, 1, alpha=0, transition="exponential", variance="garch").fit(y)
    variance = stats.median_abs_deviation(y[:-1], scale="normal") ** 2
    assert 0.0099 < model.slope_ * variance < 25.1
    assert (
        0
        <= RobustTARMARegressor(q=0, transition="exponential")
        .fit(y)
        .score_test("lower.ar1 = 0")
        .pvalue
        <= 1
    )


def test_the_score_test_agrees_with_walds():
    model = RobustTARMARegressor(transition="logistic", alpha=0).fit(series("logistic", 3000))
    for hypothesis in "lower.ar1 = 0.65", "transition.slope = 3.5", "transition.threshold = 0.25":
        score, wald = model.score_test(hypothesis), model.wald_test(hypothesis)
        assert np.sqrt(score.statistic) == pytest.approx(np.sqrt(wald.statistic), abs=0.3)
