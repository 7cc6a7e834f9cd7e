"""The test against a smooth transition, beside its auxiliary regression written out."""

from functools import partial

import numpy as np
import pytest
from scipy import signal, stats

from inference import DESIGNS, arma, linearity_rejections
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import load_lynx
from sklearn_tarma.stats import linearity_test

LYNX = np.log10(load_lynx().data)


def left(target, *blocks):
    columns = np.column_stack(blocks)
    return target - columns @ np.linalg.lstsq(columns, target, rcond=None)[0]


def f_test(target, given, added):
    before, after = np.sum(left(target, *given) ** 2), np.sum(left(target, *given, *added) ** 2)
    df = np.column_stack(added).shape[1], len(target) - np.column_stack(given + added).shape[1]
    statistic = (before - after) / df[0] / (after / df[1])
    return statistic, df, stats.f.sf(statistic, *df)


def lynx_regression(delay):
    """For an AR(2). A threshold variable that is one of the lags needs no powers of its own."""
    first = max(delay, 2)
    w = np.column_stack([LYNX[first - lag : -lag] for lag in (1, 2)])
    linear, s = np.column_stack([np.ones(len(w)), w]), LYNX[first - delay : -delay, None]
    return LYNX[first:], linear, [(w if delay <= 2 else linear) * s**j for j in (1, 2, 3)]


@pytest.mark.parametrize("delay", [1, 2, 3])
def test_it_is_the_f_test_of_the_auxiliary_regression(delay):
    target, linear, powers = lynx_regression(delay)
    statistic, df, pvalue = f_test(target, [linear], powers)
    result = linearity_test(LYNX, p=2, q=0, delay=delay)
    assert (result.statistic, result.pvalue) == pytest.approx((statistic, pvalue))
    assert (result.df, result.delay) == (df, delay)
    sequence = {j + 1: f_test(target, [linear, *powers[:j]], [powers[j]])[2] for j in range(3)}
    assert result.power_pvalues == pytest.approx(sequence)


def test_the_heteroskedastic_form_is_wooldridges():
    target, linear, powers = lynx_regression(2)
    scores = left(target, linear)[:, None] * left(np.hstack(powers), linear)
    expected = len(target) - np.sum(left(np.ones(len(target)), scores) ** 2)
    result = linearity_test(LYNX, p=2, q=0, delay=2, heteroskedastic=True)
    assert result.df == (6, np.inf)
    assert result.statistic == pytest.approx(expected / 6)
    assert result.pvalue == pytest.approx(stats.chi2.sf(expected, 6))


@pytest.mark.parametrize("test_ma", [False, True])
def test_with_ma_terms_the_columns_pass_through_their_recursion(test_ma):
    y = arma(0)
    model = RobustTARMARegressor(alpha=0, threshold=np.inf).fit(y)
    inputs = np.column_stack([np.ones(299), y[:-1], model.residuals_[:-1]])
    filtered = partial(signal.lfilter, [1], [1, model.params_[2]], axis=0)
    powers = [filtered(inputs[:, 1 : 2 + test_ma] * y[:-1, None] ** j) for j in (1, 2, 3)]
    statistic, df, _ = f_test(model.residuals_[1:], [filtered(inputs)], powers)
    result = linearity_test(y, test_ma=test_ma)
    assert (result.statistic, result.df) == (pytest.approx(statistic, rel=1e-5), df)


def test_regressors_by_regime_are_expanded_and_shared_ones_fitted():
    X = np.random.default_rng(0).standard_normal((len(LYNX), 3))
    result = linearity_test(LYNX, q=0, X=X, threshold_variable=2, delay=1, exog={0: "by_regime"})
    tested = np.column_stack([np.ones(len(X) - 1), LYNX[:-1], X[1:, 0]])
    powers = [tested * X[:-1, 2:] ** j for j in (1, 2, 3)]
    statistic, df, _ = f_test(LYNX[1:], [tested, X[1:, 1]], powers)
    assert (result.statistic, result.df) == (pytest.approx(statistic), df)


def test_a_list_of_delays_takes_the_best_and_allows_for_the_search():
    each = {delay: linearity_test(LYNX, p=2, q=0, delay=delay).pvalue for delay in (1, 2)}
    result = linearity_test(LYNX, p=2, q=0, delay=[1, 2])
    assert result.delay_pvalues == pytest.approx(each)
    assert (result.delay, result.pvalue) == (2, pytest.approx(2 * each[2]))


@pytest.mark.parametrize(
    ("name", "weight"),
    [("logistic", lambda s: 1 / (1 + np.exp(-3 * s))), ("exponential", lambda s: np.exp(-s * s))],
)
def test_the_sequence_names_the_true_transition(name, weight):
    s, x, noise = np.random.default_rng(0).standard_normal((3, 500))
    y, X = 2 * weight(s) * x + noise, np.column_stack([s, x])
    result = linearity_test(y, 0, 0, X=X, threshold_variable=0)
    assert result.pvalue < 0.001
    assert result.transition == name


def test_outliers_overturn_least_squares_only():
    design = DESIGNS["d=1, outliers"]
    assert linearity_rejections(design, 0, 40) <= 2.5 * stats.binom.isf(0.001, 40, 0.05)
    assert linearity_rejections(lambda *args: design(*args) | {"alpha": 0}, 0, 20) > 50


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize(("factor", "shift"), [(1e80, 0), (-1e-80, 0), (1, 1e7)])
def test_units_change_nothing(factor, shift, alpha):
    result, expected = (linearity_test(y, alpha=alpha) for y in (factor * arma(0) + shift, arma(0)))
    assert result.statistic == pytest.approx(expected.statistic, rel=1e-4)
    assert result.df == expected.df


@pytest.mark.parametrize(
    ("y", "message"),
    [(np.ones(20), "constant"), (LYNX[:6], "too few rows"), (1.0 * (LYNX > 3), "too few values")],
)
def test_with_nothing_to_test_the_linear_model_stands(y, message):
    with pytest.warns(UserWarning, match=message):
        result = linearity_test(y, q=0)
    assert (result.pvalue, result.transition) == (1, None)
    assert "nothing to test" in str(result)
