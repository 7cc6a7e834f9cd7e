"""Verdicts on known models, and residual checks against statsmodels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.inference import diagnostics
from sklearn_tarma._core.model.recursion import Model
from sklearn_tarma._core.model.terms import make_terms
from sklearn_tarma.datasets import CASES, contaminate, make_tarma


def model_of(params, p=1, q=0, delay=1):
    return Model(make_terms(p, q), np.array(params, dtype=float), (0.0,), delay, 1.0)


@pytest.mark.parametrize("case", CASES)
def test_the_four_cases_are_ergodic_and_invertible(case):
    model = model_of(CASES[case], q=1)
    assert diagnostics.ergodicity(model) is True
    assert diagnostics.invertibility(model) is True


@pytest.mark.parametrize("lower", [-3, -1.2, -0.4, 0.9, 1.1])
@pytest.mark.parametrize("upper", [-2, -0.7, 0.5, 1.2])
def test_first_order_ergodicity_agrees_with_simulation(lower, upper):
    paths = np.array([-1e3, 1e3])
    for shock in np.random.default_rng(0).standard_normal(300):
        paths = np.where(paths <= 0, lower, upper) * paths + shock
    assert diagnostics.ergodicity(model_of([0, lower, 0, upper])) is bool(abs(paths).max() < 100)


@pytest.mark.parametrize(
    ("params", "verdict"),
    [
        ([1, 1, 0, 0.5], True),
        ([-1, 1, 0, 0.5], False),
        ([0, 0.5, -1, 1], True),
        ([0, 0.5, 0, 1], False),
        ([1, 1, 1, 1], False),
    ],
)
def test_at_a_unit_root_the_drift_must_point_inwards(params, verdict):
    assert diagnostics.ergodicity(model_of(params)) is verdict


@pytest.mark.parametrize(
    ("params", "verdict"),
    [
        ([0, 0.5, -0.3, 0, -0.6, 0.2], True),
        ([0.6, 1.26, -0.43, 1.2, 1.6, -1.01], None),  # the lynx
        ([0, 0.2, 0.1, 0, 0.9, 0.4], False),
    ],
)
def test_higher_orders_are_decided_only_where_a_condition_applies(params, verdict):
    assert diagnostics.ergodicity(model_of(params, p=2, delay=2)) is verdict


def test_linear_ergodicity_is_stationarity():
    terms, verdicts = make_terms(3, 0).linear(), set()
    for ar in np.random.default_rng(0).uniform(-1.2, 1.2, (100, 3)):
        verdict = diagnostics.ergodicity(Model(terms, np.append(0, ar), (), 0, 1.0))
        assert verdict == (np.abs(np.roots([1, *-ar])).max() < 1)
        verdicts.add(verdict)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    ("q", "ma", "verdict"),
    [
        (0, [], True),
        (2, [0.5, 0.3, -0.6, 0.1], True),
        (2, [1.2, 0.5, -1.2, 0.5], None),
        ({"shared": 2}, [1.2, 0.5], True),
    ],
)
def test_invertibility(q, ma, verdict):
    assert diagnostics.invertibility(model_of([0, 0, *ma], p=0, q=q)) is verdict


def test_least_squares_checks_equal_statsmodels(peer_series):
    model = RobustTARMARegressor(alpha=0).fit(peer_series["case2"])
    residuals = model.residuals_[1:]
    expected = acorr_ljungbox(residuals, lags=[10], model_df=2).iloc[0]
    assert diagnostics.ljung_box(model._dated.fit) == pytest.approx((*expected, 10))
    assert diagnostics.jarque_bera(model._dated.fit) == pytest.approx(jarque_bera(residuals)[:2])


@pytest.mark.filterwarnings("ignore:The MA part")
def test_ljung_box_holds_its_level_with_outliers_and_gaps():
    pvalues = []
    for seed in range(100):
        clean = make_tarma(300, case=4, random_state=seed)
        y, _ = contaminate(clean, "innovation", spacing="random", case=4, random_state=seed)
        y[::37] = np.nan
        pvalues.append(
            diagnostics.ljung_box(RobustTARMARegressor(threshold=0.2).fit(y)._dated.fit)[1]
        )
    assert np.count_nonzero(np.less(pvalues, 0.05)) <= stats.binom.isf(0.001, 100, 0.05)
    assert np.median(pvalues) < 0.65


def test_an_outlier_hides_autocorrelation_from_least_squares_only():
    y = make_tarma(400, params=[0, 0.5], p=[4], q=0, threshold=np.inf, random_state=0)
    y[200] = 1e3
    plain, robust = (
        RobustTARMARegressor(q=0, threshold=np.inf, alpha=alpha).fit(y)._dated.fit
        for alpha in (0, 0.5)
    )
    assert diagnostics.ljung_box(plain)[1] > 0.5
    assert diagnostics.ljung_box(robust)[1] < 1e-6
    assert diagnostics.jarque_bera(robust)[1] < 1e-6
