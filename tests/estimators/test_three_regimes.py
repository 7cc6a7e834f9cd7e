"""Three regimes: against published figures, trying every pair, the twin and known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
import toolbox
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.fitting.threshold_profile import Profile
from sklearn_tarma.datasets import contaminate, make_tarma

PARAMS, PAIR = [-0.3, 0.3, 1.5, -0.5, -0.8, 0.3, 0.4, 0.0, -0.4], (-0.5, 0.6)


def three(*args, **settings):
    return RobustTARMARegressor(*args, n_regimes=3, **settings)


@pytest.fixture(scope="module")
def y():
    return make_tarma(1500, params=PARAMS, threshold=PAIR, random_state=0)


@pytest.fixture(scope="module")
def model(y):
    return three().fit(y)


@pytest.mark.parametrize(
    ("name", "squares", "thresholds"),
    [("Sunspots", 768.191, [6, 10.4097]), ("Industrial production", 293.749, [-2.5251, 0.3483])],
)
def test_the_series_of_hansen(data_dir, name, squares, thresholds):
    y, p, delay = toolbox.hansen_series(data_dir)[name]
    model = three(p, 0, delay=delay, alpha=0, threshold_range=(0.1, 0.9)).fit(y)
    assert np.sum(model.residuals_**2) == pytest.approx(squares, abs=1e-3)
    assert_allclose(model.thresholds_, thresholds, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["steps", "odd middle"])
def test_the_search_finds_the_best_pair(name, seed):
    y = toolbox.three_regime_series(name, seed)
    model = three(q=0, alpha=0).fit(y)
    assert np.sum(model.residuals_**2) == pytest.approx(toolbox.least_squares_over_pairs(y, 0.15))
    assert np.bincount(model.regimes_[1:]).min() >= 0.15 * 399


def test_a_model_with_ma_terms_is_recovered(y, model):
    assert model.param_names_[2:4] + model.param_names_[7:] == [
        "middle.intercept",
        "middle.ar1",
        "middle.ma1",
        "upper.ma1",
    ]
    assert (np.abs(model.params_ - PARAMS) < 3.5 * model.std_errors_).all()
    low, high = model.threshold_interval(0.99).T
    assert (low <= PAIR).all() and (high >= PAIR).all() and (high - low < 0.3).all()
    assert model.threshold_ == model.thresholds_[0]
    assert_array_equal(model.regimes_[1:], np.searchsorted(model.thresholds_, y[:-1]))
    for threshold, profile in zip(model.thresholds_, model.threshold_profiles_, strict=True):
        assert_allclose(profile[profile[:, 1].argmin()], [threshold, model.objective_])
    assert model.bic_ < RobustTARMARegressor().fit(y).bic_
    assert model.score_test(["middle.intercept"]).pvalue < 0.001


def test_the_filter_and_the_delay_are_found_under_outliers_and_gaps():
    y = make_tarma(1000, params=PARAMS, threshold=PAIR, delay=2, random_state=0)
    y = contaminate(y, fraction=0.04, spacing="random", random_state=0)[0]
    y[[200, 201, 700]] = np.nan
    model = three(delay=[1, 2]).fit(y)
    assert (model.delay_, model.outlier_filter_) == (2, "bip")
    assert_allclose(model.thresholds_, PAIR, atol=0.1)
    assert_allclose(model.residuals_, reference.model_residuals(model, y), atol=1e-9)


def test_regressors_by_regime_and_an_external_threshold_variable():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(900, 2)), columns=["z", "x"])
    settings = {
        "p": {"middle": 1, "shared": [2]},
        "q": 0,
        "exog": "by_regime",
        "threshold_variable": "z",
    }
    params = [-1, 0, 0.5, 1, 0.2, 1, 2, 3]
    y = make_tarma(900, params=params, threshold=PAIR, X=X, **settings, random_state=0)
    model = three(**settings).fit(X, y)
    assert_allclose(model.params_, params, atol=0.2)
    assert_allclose(model.coef_, [[0, 1], [0, 2], [0, 3]], atol=0.2)
    ahead = pd.DataFrame({"z": [0.0], "x": [1.0]})
    expected = model.params_[[1, 2, 4, 6]] @ [1, y[-1], y[-2], 1]
    assert model.forecast(1, ahead) == pytest.approx(expected)
    assert "All regimes" in model.summary()


def test_two_step_forecasts_equal_the_integral(y):
    model = three(q=0, threshold=PAIR).fit(y)
    lines, grid = model.params_.reshape(3, 2), np.linspace(-6, 6, 100_001)

    def step(values):
        intercept, slope = lines[np.searchsorted(PAIR, values)].T
        return intercept + slope * values

    second = np.average(step(step(y[-1]) + model.scale_ * grid), weights=np.exp(-(grid**2) / 2))
    assert_allclose(model.forecast(2), [step(y[-1]), second], atol=0.005)


def test_summary_and_pickle(model):
    low, high = (f"{value:.4g}" for value in model.thresholds_)
    count = np.count_nonzero(model.regimes_[1:] == 1)
    assert f"Middle regime: {low} < y[t-1] <= {high}, {count} rows" in model.summary()
    again = pickle.loads(pickle.dumps(model))
    assert again.summary() == model.summary()
    assert_array_equal(again.forecast_interval(5), model.forecast_interval(5))


def test_given_thresholds(y):
    fixed = three(threshold=PAIR).fit(y)
    assert_array_equal(fixed.thresholds_, PAIR)
    with pytest.raises(ValueError, match="not searched"):
        fixed.threshold_interval()
    assert_array_equal(three(threshold=[-1.5, -0.5, 0, 0.6, 1.5]).fit(y).thresholds_, PAIR)
    assert three(threshold=np.inf).fit(y).thresholds_.shape == (0,)
    assert RobustTARMARegressor(threshold=PAIR).fit(y).thresholds_.shape == (1,)


@pytest.mark.parametrize("settings", [{"threshold_range": (0.4, 0.6)}, {"threshold": (0, 1e-6)}])
def test_without_room_for_a_middle_regime_there_are_two(y, settings):
    with pytest.warns(UserWarning, match="middle one was left out"):
        model = three(**settings).fit(y)
    assert_array_equal(model.params_, RobustTARMARegressor(**settings).fit(y).params_)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_regimes": 4}, "must be 2 or 3"),
        ({"n_regimes": 1}, r"threshold=np\.inf"),
        ({"n_regimes": 3, "threshold": 0.2}, "two different thresholds"),
        ({"p": {"middle": 1}}, "needs n_regimes=3"),
    ],
)
def test_bad_settings(y, settings, message):
    with pytest.raises(ValueError, match=message):
        RobustTARMARegressor(**settings).fit(y)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_only_the_first_turn_at_each_delay_has_cold_starts(monkeypatch):
    """Cold starts in every turn, at every delay for each, made this fit take 15 s."""
    run, is_cold = Profile.run, []

    def counted(profile, *args):
        is_cold.append(profile.plan.start is None)
        return run(profile, *args)

    monkeypatch.setattr(Profile, "run", counted)
    y = np.random.default_rng(0).standard_normal(120)
    three(d=2, q=2, delay=[1, 2, 3], variance="by_regime").fit(y)
    # For each delay and filter: the search of two regimes, and one on each side of its threshold
    assert sum(is_cold) <= 3 * 2 * 3 < len(is_cold)
