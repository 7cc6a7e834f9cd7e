"""Intervals, and Wald and score tests: against statsmodels, brute force and the truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from sklearn.exceptions import NotFittedError

import reference
from inference import coefficient_rejections, coverage, fits
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.inference.hypotheses import _inflation, wald_test
from sklearn_tarma.datasets import CASES, load_lynx, make_tarma

Y = make_tarma(400, case=4, random_state=0)
SAME_SLOPE = [[0, 1, 0, -1, 0, 0]]
BOTH_TESTS = pytest.mark.parametrize("method", ["wald_test", "score_test"])


@pytest.fixture(scope="module")
def model():
    return RobustTARMARegressor(shrinkage=0).fit(Y)


def design(threshold):
    inputs, is_lower = sm.add_constant(Y[:-1]), (Y[:-1] <= threshold)[:, None]
    return np.hstack([inputs * is_lower, inputs * ~is_lower])


def test_least_squares_intervals_and_wald_test_equal_statsmodels():
    model = RobustTARMARegressor(q=0, alpha=0, threshold=0.2).fit(Y)
    ols = sm.OLS(Y[1:], design(0.2)).fit(cov_type="HC0")
    np.testing.assert_allclose(model.conf_int(0.9), ols.conf_int(0.1), rtol=1e-6)
    hypothesis = np.array([[1, 0, -1, 0], [0, 1, 0, -1]]), np.array([1.5, -0.4])
    expected = ols.wald_test(hypothesis, scalar=True)
    assert model.wald_test(*hypothesis) == pytest.approx((expected.statistic, expected.pvalue, 2))


def test_least_squares_score_test_equals_the_auxiliary_regression():
    """The heteroskedastic LM test, as n less the sum of squares of ones regressed on the scores."""
    inputs = design(0.2)
    kept, dropped = inputs[:, [0, 2]], inputs[:, [1, 3]]
    partialled = dropped - kept @ np.linalg.lstsq(kept, dropped, rcond=None)[0]
    scores = partialled * sm.OLS(Y[1:], kept).fit().resid[:, None]
    expected = len(scores) - sm.OLS(np.ones(len(scores)), scores).fit().ssr
    model = RobustTARMARegressor(q=0, alpha=0, threshold=0.2).fit(Y)
    assert model.score_test(["lower.ar1", "upper.ar1"]).statistic == pytest.approx(expected)


def test_robust_score_test_equals_the_twin():
    y = Y[:150]
    model = RobustTARMARegressor(threshold=0.2, outlier_filter="none").fit(y)

    def z(params):
        return reference.model_residuals(model, y, params)[1:] / model.scale_

    def restricted_loss(free):
        return reference.rho(z(np.append(free, 0.0)), "gaussian", 0.5).sum()

    at_null = np.append(optimize.minimize(restricted_loss, model.params_[:5]).x, 0.0)
    slopes, at = reference.jacobian(z, at_null), z(at_null)
    weights = np.exp(-0.5 * at**2 / 2)
    gram = slopes.T * (weights * (1 - 0.5 * at**2)) @ slopes
    scores = weights * at * (slopes @ np.linalg.inv(gram)[5])
    expected = scores.sum() ** 2 / np.sum(scores**2)
    assert model.score_test("upper.ma1").statistic == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("ignore:The fit reached its iteration limit")
def test_a_row_on_the_slope_of_the_filter_does_not_shrink_the_errors():
    """With the exact Hessian, the upper intercept's error is a seventeenth of least squares'."""
    filtered, plain = (
        RobustTARMARegressor(2, 0, delay=2, **settings).fit(np.log10(load_lynx().data))
        for settings in ({"outlier_filter": "bip"}, {"alpha": 0})
    )
    assert (filtered.std_errors_ > plain.std_errors_ / 4).all()


@BOTH_TESTS
def test_a_hypothesis_can_be_written_in_many_ways(model, method):
    test, unit = getattr(model, method), np.eye(6)
    expected = test(["lower.ar1", "upper.ma1"], [0.4, 0.3])
    assert expected.df == 2
    assert test(unit[[1, 5]], (0.4, 0.3)) == pytest.approx(expected)
    assert test([9 * unit[5], unit[1] - unit[5]], [2.7, 0.1]) == pytest.approx(expected, rel=1e-4)
    assert test("lower.ar1") == test(unit[1], 0) == test(pd.Index(["lower.ar1"]), [0])
    assert test(model.param_names_, model.params_).pvalue == pytest.approx(1)


@pytest.mark.parametrize(("factor", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e9)])
def test_units_change_nothing(model, factor, shift):
    other = RobustTARMARegressor(shrinkage=0).fit(factor * Y + shift)
    for method in ("wald_test", "score_test"):
        expected = getattr(model, method)(SAME_SLOPE, 0.3)
        assert getattr(other, method)(SAME_SLOPE, 0.3) == pytest.approx(expected, rel=1e-3)
    expected = factor * model.threshold_interval() + shift
    np.testing.assert_array_equal(other.threshold_interval(), expected)


@pytest.mark.filterwarnings("ignore:The hypothesis is so far")
@pytest.mark.parametrize("settings", [{}, {"loss": "bisquare"}, {"outlier_filter": "bip"}])
def test_score_test_rejects_however_far_the_hypothesis_is(settings):
    model = RobustTARMARegressor(**settings).fit(Y)
    for name in ("lower.intercept", "upper.ar1"):
        for value in (-1, 3, 10, 100, 1e9):
            assert model.score_test(name, value).pvalue <= 0.001


def test_score_test_says_when_it_gives_way(model):
    with pytest.warns(UserWarning, match="result of wald_test instead"):
        assert model.score_test("lower.intercept", 100) == model.wald_test("lower.intercept", 100)
    with pytest.raises(ValueError, match="non-invertible"):
        model.score_test("lower.ma1", 2)


@BOTH_TESTS
@pytest.mark.parametrize(
    ("R", "value", "message"),
    [
        (["ar1"], None, r"no coefficients named \['ar1'\]"),
        ([[1, 0]], None, "a column for each of"),
        ([], None, "a column for each of"),
        ([[1, 0], [1]], None, "a column for each of"),
        ({"lower.ar1": 0}, None, "a list of names"),
        (np.full(6, np.nan), None, "finite matrix"),
        (["lower.ar1", "lower.ar1"], None, "linearly dependent"),
        (["lower.ar1"], [0, 1], "one for each of the 1 restrictions"),
        (["lower.ar1"], "upper.ar1", "one finite number"),
    ],
)
def test_bad_hypotheses(model, method, R, value, message):
    with pytest.raises(ValueError, match=message):
        getattr(model, method)(R, value)


@BOTH_TESTS
def test_only_identified_coefficients_can_be_tested(model, method):
    with pytest.warns(UserWarning, match="not identified"):
        padded = RobustTARMARegressor(shrinkage=0).fit(pd.DataFrame({"one": np.ones(len(Y))}), Y)
    with pytest.raises(ValueError, match="'one' is not identified"):
        getattr(padded, method)(["one"])
    expected = getattr(model, method)("upper.ar1")
    assert getattr(padded, method)("upper.ar1") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("method", ["conf_int", "threshold_interval"])
def test_intervals_need_a_fit_and_a_level(model, method):
    with pytest.raises(NotFittedError):
        getattr(RobustTARMARegressor(), method)()
    with pytest.raises(ValueError, match=r"level must lie in \(0, 1\)"):
        getattr(model, method)(95)


@pytest.mark.parametrize("threshold", [0.2, np.inf])
def test_no_threshold_interval_without_a_search(threshold):
    with pytest.raises(ValueError, match="threshold=None"):
        RobustTARMARegressor(threshold=threshold).fit(Y).threshold_interval()


@pytest.mark.parametrize(("level", "critical"), [(0.9, 5.94), (0.95, 7.35), (0.99, 10.59)])
def test_least_squares_threshold_interval_equals_brute_force(level, critical):
    model = RobustTARMARegressor(q=0, alpha=0).fit(Y)
    candidates = model.threshold_profile_[:, 0]
    squares = np.array([np.linalg.lstsq(design(r), Y[1:], rcond=None)[1][0] for r in candidates])
    inside = np.flatnonzero(399 * np.log(squares / squares.min()) <= critical)
    assert model.threshold_interval(level).tolist() == [*candidates[[inside[0], inside[-1] + 1]]]


@pytest.mark.parametrize(
    "settings",
    [{"threshold": [-1, -0.3, 0.25, 1]}, {"threshold_range": (0.1, 0.4)}, {"threshold": [0.5, 1]}],
)
def test_threshold_interval_keeps_what_the_search_did_not_try(settings):
    low, high = RobustTARMARegressor(**settings).fit(Y).threshold_interval()
    assert Y.min() <= low < 0.2 < high <= Y.max()


@pytest.mark.parametrize(
    "settings", [{}, {"alpha": 1}, {"scale": "rms"}, {"scale": 1.2}, {"loss": "bisquare"}]
)
def test_inflation_equals_finite_differences_of_the_objective(settings):
    """Let residuals err by ±h. The objective's variance over its mean rise is the inflation."""
    noise = stats.norm.ppf(np.random.default_rng(0).permutation(np.arange(0.5, 400)) / 400)
    model = RobustTARMARegressor(0, 0, threshold=np.inf, outlier_filter="none", **settings)
    e, alpha = model.fit(noise).residuals_, model.alpha * (model.loss != "bisquare")

    def log_objective(e):
        scales = {"m": reference.m_scale, "rms": lambda e: np.sqrt(np.mean(e**2))}
        scale = scales.get(model.scale, lambda e: model.scale)(e)
        mean = reference.rho(e / scale, model.loss, alpha).mean()
        return len(e) * (np.log(scale) + (-np.log1p(-alpha * mean) / alpha if alpha else mean))

    variance = np.sum(reference.jacobian(log_objective, e, 1e-3) ** 2)
    curvature = (log_objective(np.append(e + 0.01, e - 0.01)) - 2 * log_objective(e)) / 0.01**2
    assert _inflation(model._dated.fit) == pytest.approx(variance / curvature, rel=0.01)


def test_threshold_intervals_cover_where_the_jump_is_small():
    series = (make_tarma(500, case=2, random_state=seed) for seed in range(100))
    intervals = [RobustTARMARegressor().fit(y).threshold_interval() for y in series]
    assert coverage(intervals, 0.2) >= 90
    assert np.median(np.diff(intervals)) < 1


@pytest.mark.filterwarnings("ignore:The fitted model is explosive", "ignore:The MA part")
@pytest.mark.parametrize("kind", ["clean", "innovation"])
def test_coefficient_intervals_cover_and_tests_hold_their_level(kind):
    models = {case: list(fits(kind, case, 25, threshold=0.2)) for case in CASES}
    covered = [coverage([m.conf_int() for m in own], CASES[case]) for case, own in models.items()]
    assert 90 <= np.mean(covered) <= 99
    rejected = np.mean([coefficient_rejections(own, case) for case, own in models.items()], axis=0)
    assert rejected.max() <= stats.binom.isf(0.001, 100, 0.05)


def test_a_negative_variance_gives_no_p_value():
    """Rounding can leave one, where nearly all the rows have no weight."""
    with pytest.raises(ValueError, match="lost in rounding"):
        wald_test(np.array([5.0]), np.array([[-1.0]]), np.eye(1), np.zeros(1))
