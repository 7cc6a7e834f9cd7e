"""The supLM statistic and its draws, against a slow, obvious twin and against the peer."""

import numpy as np
import pytest
from scipy import optimize, signal

import reference
from inference import peer_statistics
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.inference import suplm
from sklearn_tarma._core.inference.null_models import fit_arma
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._estimators.base.parameters import ModelParameters
from sklearn_tarma._kernel import suplm as kernel
from sklearn_tarma.datasets import contaminate, make_tarma
from sklearn_tarma.stats import threshold_test, unit_root_test
from toolbox import PAIR, three_regime_series


def lm(psi, weights, D, Z, heteroskedastic):
    """The score of the columns Z, less their projection on D, over its variance."""
    root = np.sqrt(weights)[:, None]
    Z = Z - D @ np.linalg.lstsq(root * D, root * Z, rcond=None)[0]
    variances = psi**2 if heteroskedastic else weights * np.sum(psi**2) / weights.sum()
    return psi @ Z @ np.linalg.solve(Z.T * variances @ Z, psi @ Z)


def lagged(values, lags, first):
    return [values[first - lag : len(values) - lag] for lag in lags]


def twin(y, ar, ma, delay, thresholds, tested, heteroskedastic, integrated=False):
    """By least squares. `tested` picks among the intercept, the AR terms and the MA terms."""
    first = max(*ar, *ma, delay)
    design = np.column_stack([np.ones(len(y) - first), *lagged(y, ar, first)])
    target, fitted = (np.diff(y), design[:, :1]) if integrated else (y[first:], design)

    def filtered(columns, theta):
        polynomial = np.zeros(first + 1)
        polynomial[[0, *ma]] = [1, *theta]
        return signal.lfilter([1], polynomial, columns, axis=0)

    def residuals(theta):
        left, right = filtered(fitted, theta), filtered(target, theta)
        return right - left @ np.linalg.lstsq(left, right, rcond=None)[0]

    theta = np.zeros(len(ma))
    if ma:
        theta = optimize.least_squares(residuals, theta, "3-point", ftol=1e-15, xtol=1e-15).x
    e = residuals(theta)
    inputs = np.column_stack([design, *lagged(np.append(np.zeros(first), e), ma, first)])
    D = filtered(fitted if integrated else inputs, theta)
    (variable,) = lagged(y, [delay], first)
    lower = [filtered(inputs[:, tested] * (variable <= r)[:, None], theta) for r in thresholds]
    return np.array([lm(e, np.ones(len(e)), D, Z, heteroskedastic) for Z in lower])


@pytest.mark.parametrize("heteroskedastic", [False, True])
@pytest.mark.parametrize(
    ("series", "settings", "ar", "ma", "tested"),
    [
        ("case1", {"q": 0}, [1], [], [0, 1]),
        ("linear", {}, [1], [1], [0, 1]),
        ("linear", {"test_ma": True}, [1], [1], [0, 1, 2]),
        ("linear", {"p": 0, "q": 2, "test_ma": True, "delay": 3}, [], [1, 2], [0, 1, 2]),
        ("order22", {"p": 2, "q": 0, "delay": 2}, [1, 2], [], [0, 1, 2]),
        ("linear", {"p": [1, 4], "q": [3], "test_ma": True}, [1, 4], [3], [0, 1, 2, 3]),
        ("subset", {"p": {"lower": [2], "shared": [1]}, "q": 0}, [1, 2], [], [0, 2]),
    ],
)
def test_threshold_profile_equals_twin(
    peer_series, series, settings, ar, ma, tested, heteroskedastic
):
    y = peer_series[series]
    result = threshold_test(y, **settings, heteroskedastic=heteroskedastic, n_boot=0)
    thresholds, statistics = result.profile.T
    expected = twin(y, ar, ma, settings.get("delay", 1), thresholds, tested, heteroskedastic)
    np.testing.assert_allclose(statistics, expected, rtol=1e-4)
    assert result.statistic == statistics.max()
    assert result.threshold == thresholds[expected.argmax()]


@pytest.mark.parametrize("heteroskedastic", [False, True])
@pytest.mark.parametrize("series", ["walk", "linear"])
def test_unit_root_profile_equals_twin(peer_series, series, heteroskedastic):
    y = peer_series[series]
    thresholds, statistics = unit_root_test(y, heteroskedastic=heteroskedastic, n_boot=0).profile.T
    expected = twin(y, [1], [1], 1, thresholds, [0, 1], heteroskedastic, integrated=True)
    np.testing.assert_allclose(statistics, expected, rtol=1e-4)


def test_candidates_are_the_distinct_values_in_range(peer_series):
    y = peer_series["linear"].round(1)
    thresholds, statistics = threshold_test(y, threshold_range=(0.3, 0.6), n_boot=0).profile.T
    low, high = np.quantile(y[:-1], [0.3, 0.6])
    np.testing.assert_array_equal(thresholds, np.unique(y[(y >= low) & (y <= high)]))
    expected = twin(y, [1], [1], 1, thresholds, [0, 1], False)
    np.testing.assert_allclose(statistics, expected, rtol=1e-4)


def test_a_list_of_delays_takes_the_largest_over_the_same_rows(peer_series):
    y, settings = peer_series["order22"], {"p": 3, "q": 0, "n_boot": 20, "random_state": 0}
    each = [threshold_test(y, delay=delay, **settings) for delay in (1, 2, 3)]
    searched = threshold_test(y, delay=[1, 2, 3], **settings)
    assert searched.delay == 2
    np.testing.assert_allclose(searched.profile, each[1].profile)
    largest = np.max([result.null_distribution for result in each], axis=0)
    np.testing.assert_allclose(searched.null_distribution, largest)


def fitted_null(y, heteroskedastic=False, **settings):
    spec = ModelParameters(**settings)._specification()
    fitted = fit_arma(Rows.of(y), spec, True, heteroskedastic)
    return fitted, suplm.scan(fitted, spec)


@pytest.mark.parametrize("heteroskedastic", [False, True])
@pytest.mark.parametrize("outlier_filter", ["none", "bip"])
def test_robust_profile_with_gaps_equals_finite_differences(outlier_filter, heteroskedastic):
    """The twin runs the two-regime recursion, with the shares that the filter kept held."""
    clean = make_tarma(150, params=[0, 0.5, 0.4], threshold=np.inf, random_state=0)
    y, is_outlier = contaminate(clean, fraction=0.04, size=8, random_state=0)
    y[[30, 31, 80]] = np.nan
    fitted, scan = fitted_null(y, heteroskedastic, alpha=0.5, outlier_filter=outlier_filter)
    null, x = fitted.null, fitted.null.series
    assert (null.kept[is_outlier] == (outlier_filter == "none")).all()

    def errors(params, is_lower):
        e, c, b = np.zeros(len(x)), x.copy(), np.zeros(len(x))
        for t in range(1, len(x)):
            m = (params[:3] + is_lower[t - 1] * params[3:]) @ [1, c[t - 1], b[t - 1]]
            e[t] = 0 if np.isnan(x[t]) else x[t] - m
            c[t], b[t] = m + null.kept[t, 0] * e[t], null.kept[t, 1] * e[t]
        return e[1:][~np.isnan(x[1:])]

    at_null = np.append(null.params, np.zeros(3))
    for at in range(0, len(scan.thresholds), 17):
        threshold = fitted.sample.standard_thresholds(scan.thresholds[at])
        is_lower = fitted.cleaned <= threshold + 1e-12
        slopes = reference.jacobian(lambda params, g=is_lower: errors(params, g), at_null)
        z = errors(at_null, is_lower) / null.scale
        weights = np.exp(-0.5 * z**2 / 2)
        np.testing.assert_allclose(weights * z @ slopes[:, :3], 0, atol=1e-3)
        expected = lm(weights * z, weights, slopes[:, :3], slopes[:, 3:], heteroskedastic)
        assert scan.statistics[at] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("q", "rtol"), [(0, 1e-3), (1, 0.02)])
def test_a_draw_is_the_statistic_of_a_series_simulated_from_the_null(peer_series, q, rtol):
    """A draw's refit stops early, which with an MA term leaves a small difference."""
    fitted, scan = fitted_null(peer_series["linear"], alpha=0, q=q)
    null, e = fitted.null, fitted.residuals[1:]
    picks = np.random.default_rng(0).integers(len(e), size=(10, len(e) + 1), dtype=np.intc)
    shocks = np.column_stack([e, np.ones((len(e), 2))])
    drawn = kernel.Tester(null).resample(scan.splits, shocks, picks)

    intercept, phi, theta = [*null.params, 0][:3]
    for statistic, noise in zip(drawn, e[picks], strict=True):
        x = null.series.copy()
        for t in range(1, len(x)):
            x[t] = intercept + phi * x[t - 1] + theta * noise[t - 1] + noise[t]
        thresholds = np.sort(x[:-1])[np.flatnonzero(scan.splits[0])]
        expected = twin(x, [1], [1] * q, 1, thresholds, list(range(2 + q)), False)
        assert statistic == pytest.approx(expected.max(), rel=rtol)


def test_statistics_agree_with_the_peer():
    """It fits the null by exact likelihood, where we condition on the first rows."""
    gaps = {}
    for form, _, ours, theirs in peer_statistics():
        gaps.setdefault(form, []).append(abs(ours / theirs - 1))
    assert max(gaps.pop("unit root")) < 0.01
    assert max(gaps.pop("heteroskedastic, q = 0")) < 0.002
    others = np.concatenate(list(gaps.values()))
    assert len(others) == 20
    assert np.mean(others < 0.05) >= 0.75
    assert others.max() < 0.17


@pytest.mark.parametrize("heteroskedastic", [False, True])
def test_two_regimes_against_three_equals_finite_differences(heteroskedastic):
    y = make_tarma(200, case=4, random_state=0)
    settings = {"test_ma": True, "heteroskedastic": heteroskedastic, "n_boot": 0}
    result = threshold_test(y, n_regimes=3, **settings)
    null = RobustTARMARegressor(alpha=0).fit(y)
    lines = null.params_[[[0, 1, 4], [2, 3, 5]]]

    def errors(params, is_below):
        e = np.zeros(len(y))
        for t in range(1, len(y)):
            own = params[:6].reshape(2, 3)[null.regimes_[t]] + is_below[t - 1] * params[6:]
            e[t] = y[t] - own @ [1, y[t - 1], e[t - 1]]
        return e[1:]

    at_null = np.append(lines, np.zeros(3))
    for threshold, statistic in result.profile[::15]:
        slopes = reference.jacobian(lambda params, g=y <= threshold: errors(params, g), at_null)
        e = errors(at_null, y <= threshold)
        expected = lm(e, np.ones(len(e)), slopes[:, :6], slopes[:, 6:], heteroskedastic)
        assert statistic == pytest.approx(expected, rel=1e-4)
    between = (y[:-1, None] <= result.profile[:, 0]) != (y[:-1, None] <= null.threshold_)
    assert between.sum(axis=0).min() == np.ceil(0.15 * 199)


def test_under_garch_the_rows_are_weighted_by_their_own_scale():
    y = make_tarma(
        300, params=[0, 0.5], q=0, threshold=np.inf, garch=(0.1, 0.3, 0.6), random_state=0
    )
    result = threshold_test(y, q=0, variance="garch", n_boot=0)
    scales = RobustTARMARegressor(q=0, alpha=0, threshold=np.inf, variance="garch").fit(y).scales_
    D, target = np.column_stack([np.ones(299), y[:-1]]) / scales[1:, None], y[1:] / scales[1:]
    z = target - D @ np.linalg.lstsq(D, target, rcond=None)[0]
    expected = [
        lm(z, np.ones(299), D, D * (y[:-1, None] <= r), False) for r in result.profile[:, 0]
    ]
    np.testing.assert_allclose(result.profile[:, 1], expected, rtol=1e-5)
    assert "GARCH errors" in result.method


def test_a_third_regime_is_found_or_said_to_have_no_room():
    y = three_regime_series("odd middle", 0)
    result = threshold_test(y, q=0, n_regimes=3, n_boot=99, random_state=0)
    first = RobustTARMARegressor(q=0, alpha=0).fit(y).threshold_
    assert result.pvalue == 0.01
    np.testing.assert_allclose(sorted([first, result.threshold]), PAIR, atol=0.1)
    for settings in [{"y": y[:9]}, {"y": y, "threshold_range": (0.4, 0.6)}]:
        with pytest.warns(UserWarning, match="three regimes enough rows"):
            assert threshold_test(**settings, q=0, n_regimes=3).pvalue == 1
    with pytest.raises(ValueError, match="heteroskedastic=True allows"):
        threshold_test(y, variance="by_regime")
