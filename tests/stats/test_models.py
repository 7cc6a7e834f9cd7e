"""The tests with regressors, threshold variables, differences and seasons."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from inference import DESIGNS, arma, error_correction, warp_rejections, with_weather
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.stats import linearity_test, threshold_test

Y = arma(0)
X = pd.DataFrame(np.random.default_rng(1).standard_normal((300, 3)), columns=["a", "b", "z"])
DRAWS = {"n_boot": 5, "random_state": 0}


def by_regression(target, fitted, tested, variable, thresholds):
    """n R² of the null's residuals on the two regimes' columns, at each threshold."""

    def squares(*blocks):
        return np.linalg.lstsq(np.column_stack(blocks), target, rcond=None)[1][0]

    both = np.array([squares(fitted, tested * (variable <= r)[:, None]) for r in thresholds])
    return len(target) * (1 - both / squares(fitted))


def assert_same(result, expected, rtol=1e-6):
    np.testing.assert_allclose(result.profile, expected.profile, rtol=rtol)


@pytest.mark.parametrize(
    ("settings", "variable", "tested", "shared"),
    [
        ({}, Y[1:-1], "abz", ""),
        ({"exog": "shared", "momentum": True}, np.diff(Y)[:-1], "", "abz"),
        ({"threshold_variable": "z"}, X.z[2:], "abz", ""),
        ({"threshold_variable": "z", "exog": "by_regime", "delay": 2}, X.z[:-2], "ab", ""),
        ({"threshold_variable": 2, "exog": {"b": "by_regime", "z": "shared"}}, X.z[2:], "b", "az"),
        ({"threshold_variable": "z", "momentum": True}, X.z.diff()[2:], "abz", ""),
    ],
)
def test_profile_equals_the_regression_at_each_threshold(settings, variable, tested, shared):
    result = threshold_test(Y, p=[2], q=0, X=X, **settings, n_boot=0)
    thresholds, statistics = result.profile.T
    tested = np.column_stack([np.ones(298), Y[:-2], X[list(tested)][2:]])
    fitted = np.column_stack([tested, X[list(shared)][2:]])
    expected = by_regression(Y[2:], fitted, tested, np.asarray(variable), thresholds)
    np.testing.assert_allclose(statistics, expected, rtol=1e-6)
    assert np.isin(thresholds, variable).all()


def test_regressors_pass_through_the_ma_recursion():
    result = threshold_test(Y, X=X, threshold_variable="z", n_boot=0)
    model = RobustTARMARegressor(alpha=0, threshold=np.inf).fit(X, Y)
    filtered = partial(signal.lfilter, [1], [1, model.params_[2]], axis=0)
    tested, e = np.column_stack([np.ones(299), Y[:-1], X[1:]]), model.residuals_
    lower = tested * (X.z[1:].to_numpy() <= result.threshold)[:, None]
    left = np.linalg.lstsq(filtered(np.column_stack([tested, e[:-1], lower])), e[1:], rcond=None)[1]
    assert result.statistic == pytest.approx(299 * (1 - left[0] / (e @ e)), rel=1e-5)


@pytest.mark.parametrize("momentum", [False, True])
def test_by_default_the_threshold_variable_is_a_regressor_at_its_delay_and_undifferenced(momentum):
    given = error_correction(0, 0.3, momentum)
    cost, gap = given["X"].T
    by_hand = threshold_test(
        np.diff(given["y"]),
        p=2,
        q=0,
        X=np.column_stack([np.diff(cost), gap[:-1]]),
        threshold_variable=1,
        exog=dict.fromkeys([0, 1], "by_regime"),
        momentum=momentum,
        n_boot=0,
    )
    result = threshold_test(**given | {"p": 2}, n_boot=0)
    assert_same(result, by_hand)


@pytest.mark.parametrize("gaps", [[], [40, 41, 42, 200, 299]])
@pytest.mark.parametrize(
    ("settings", "lags"),
    [({"d": 1}, [1]), ({"d": 2}, [1, 1]), ({"season_length": 4, "seasonal": "difference"}, [4])],
)
def test_differences_equal_those_taken_by_hand(settings, lags, gaps):
    levels = pd.DataFrame({"y": Y, "a": X.a})
    for lag in lags:
        levels = levels.groupby(levels.index % lag).cumsum()
    levels.loc[gaps, "y"] = np.nan
    changes = levels = levels / 1000
    for lag in lags:
        changes = changes.diff(lag)[lag:]
    given = {"y": np.exp(levels.y), "X": levels[["a"]], "box_cox": 0, **settings}
    by_hand = {"y": changes.y, "X": changes[["a"]]}
    assert_same(threshold_test(**given, n_boot=0), threshold_test(**by_hand, n_boot=0), 1e-4)
    expected = linearity_test(**by_hand).statistic
    assert linearity_test(**given).statistic == pytest.approx(expected, rel=1e-4)


def test_an_outlier_in_the_levels_is_a_gap_to_the_robust_test():
    spiked, missing = Y.cumsum(), Y.cumsum()
    spiked[100], missing[100] = 1e3, np.nan
    test = partial(threshold_test, d=1, alpha=0.5, outlier_filter="bip", n_boot=0)
    assert test(spiked).statistic == pytest.approx(test(missing).statistic, rel=0.02)


@pytest.mark.parametrize("season_length", [12, [12]])
def test_beside_a_seasonal_variable_the_season_is_fitted_as_dummies_are(season_length):
    given = with_weather(0, 0, season_length)
    thresholds, statistics = threshold_test(**given, p=0, q=0, n_boot=0).profile.T
    z, dummies = given["X"][:, 0], np.eye(12)[np.arange(300) % 12]
    tested = np.column_stack([np.ones(300), z])
    expected = by_regression(given["y"], np.column_stack([dummies, z]), tested, z, thresholds)
    np.testing.assert_allclose(statistics, expected, rtol=1e-6)


def test_an_absent_date_keeps_the_season_in_step():
    months = pd.date_range("2000", periods=300, freq="MS")
    y = pd.Series(Y + np.resize(np.arange(12.0), 300), months)
    test = partial(threshold_test, season_length="auto", n_boot=0)
    assert_same(test(y.drop(months[50])), test(y.mask(months == months[50]), season_length=12))


def test_the_draws_allow_for_the_search_of_a_variables_delay():
    test = partial(threshold_test, Y, 2, 0, X=X, threshold_variable="z", exog="shared", **DRAWS)
    largest = np.max([test(delay=delay).null_distribution for delay in (0, 2)], axis=0)
    np.testing.assert_allclose(test(delay=[0, 2]).null_distribution, largest)


def test_a_second_threshold_is_tested_at_the_fits_first():
    given = DESIGNS["two regimes against three"](0, 0.5) | {"q": 0, "exog": "shared"}
    y, z = given["y"], given["X"][1:, 0]
    first = RobustTARMARegressor(q=0, alpha=0, threshold_variable=0).fit(given["X"], y).threshold_
    thresholds, statistics = threshold_test(**given, n_boot=0).profile.T
    tested = np.column_stack([np.ones(299), y[:-1]])
    fitted = np.column_stack([tested, tested * (z <= first)[:, None]])
    np.testing.assert_allclose(statistics, by_regression(y[1:], fitted, tested, z, thresholds))


@pytest.mark.parametrize("name", ["momentum", "error correction", "d=1, outliers"])
def test_level_and_power(name):
    assert warp_rejections(DESIGNS[name], 0, 60) <= stats.binom.isf(0.001, 60, 0.05) / 0.6
    assert warp_rejections(DESIGNS[name], 0.8, 10) >= 70


@pytest.mark.parametrize("test", [threshold_test, linearity_test])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold_variable": "z"}, "not a numeric column of X"),
        ({"X": X[1:]}, "inconsistent numbers of samples"),
        ({"X": X.shift()}, "NaN in row 0"),
        ({"X": X.assign(a=Y)}, "is y itself"),
        ({"X": X, "exog": {"c": "shared"}}, "'c' of exog"),
        ({"p": 0, "fit_intercept": False}, "nothing to test"),
        ({"p": {"shared": 1}, "q": 0, "fit_intercept": False}, "nothing to test"),
        ({"y": np.where(np.arange(300) % 2, np.nan, Y), "d": 1}, "too many gaps"),
        ({"variance": "seasonal", "season_length": 12}, "variance must be one of"),
        ({"half_life": 50}, "unexpected keyword"),
    ],
)
def test_bad_arguments(test, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        test(**{"y": Y} | settings)
