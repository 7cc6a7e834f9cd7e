"""The tests of threshold cointegration, against plain regressions and published figures."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_tarma.stats import threshold_cointegration_test
from vector import ASYMMETRIC, LINEAR, UNRELATED, VECM

hansen_seo = partial(threshold_cointegration_test, random_state=0)
enders_siklos = partial(hansen_seo, method="enders_siklos")


def residuals_of(targets, X):
    return targets - X @ np.linalg.lstsq(X, targets, rcond=None)[0]


def test_the_lm_statistic_is_the_wald_form_with_the_linear_residuals():
    Y = VECM.simulate(0, n_rows=150)
    result, changes, gap = hansen_seo(Y, beta=1, n_boot=0), np.diff(Y, axis=0), Y[1:-1] @ [1, -1]
    X = np.column_stack([np.ones(148), gap, changes[:-1]])
    residuals = residuals_of(changes[1:], X)
    for threshold, statistic in result.profile[::20]:
        difference, covariance = 0, 0
        for sign, rows in (1, gap <= threshold), (-1, gap > threshold):
            influence = np.linalg.pinv(X[rows])
            difference += sign * (influence @ changes[1:][rows]).ravel()
            terms = (influence[:, None] * residuals[rows].T).reshape(8, -1)
            covariance += terms @ terms.T
        assert statistic == pytest.approx(difference @ np.linalg.solve(covariance, difference))
    assert np.isnan(result.pvalue)


@pytest.mark.parametrize("momentum", [False, True])
def test_enders_and_siklos_statistics_are_those_of_plain_regressions(momentum):
    Y = ASYMMETRIC.simulate(0, n_rows=150)
    result = enders_siklos(Y, momentum=momentum, n_boot=0)
    z = residuals_of(Y[:, 0], np.column_stack([np.ones(150), Y[:, 1]]))
    level, (change, lag) = z[1:-1], (np.diff(z)[1:], np.diff(z)[:-1])
    variable = lag if momentum else level

    def design(threshold):
        return np.column_stack(
            [level * (variable <= threshold), level * (variable > threshold), lag]
        )

    def squares(X):
        return np.sum(residuals_of(change, X) ** 2)

    best = min(np.sort(variable)[23:125], key=lambda threshold: squares(design(threshold)))
    X = design(best)
    variance, rates = squares(X) / 145, np.linalg.lstsq(X, change, rcond=None)[0]
    t_values = rates / np.sqrt(variance * np.diag(np.linalg.inv(X.T @ X)))
    assert result.threshold == pytest.approx(best)
    assert_allclose([*result.adjustment.values(), result.t_max], [*rates[:2], t_values[:2].max()])
    assert result.statistic == pytest.approx((squares(X[:, 2:]) - squares(X)) / 2 / variance)
    linear = squares(np.column_stack([level, lag]))
    assert result.symmetry == pytest.approx((linear - squares(X)) / variance)


@pytest.mark.parametrize(
    ("test", "process"), [(hansen_seo, LINEAR), (enders_siklos, UNRELATED)], ids=["LM", "Phi"]
)
def test_robust_pvalues_are_uniform_under_the_hypothesis_with_outliers_and_gaps(test, process):
    pvalues = []
    for seed in range(40):
        Y = process.simulate(seed, "additive", 150)
        Y[[0, 60, 61], 0] = np.nan
        pvalues.append(test(Y, alpha=0.5, n_boot=9, random_state=100 + seed).pvalue)
    assert np.mean(pvalues) == pytest.approx(0.55, abs=3 * 0.29 / np.sqrt(40))


def test_robust_tests_find_a_threshold_among_outliers():
    assert hansen_seo(VECM.simulate(0, "additive"), alpha=0.5, n_boot=99).pvalue == 0.01
    result = enders_siklos(ASYMMETRIC.simulate(0, "additive", 1000), alpha=0.5, n_boot=39)
    assert max(result.pvalue, result.symmetry_pvalue) <= 0.05
    assert "symmetry F" in repr(result)


@pytest.mark.parametrize("test", [hansen_seo, enders_siklos], ids=["LM", "Phi"])
@pytest.mark.parametrize(
    ("settings", "message"),
    [({"threshold": 99}, "nothing to test"), ({"threshold": np.inf}, "must be finite")],
)
def test_a_threshold_outside_the_data_is_refused(test, settings, message):
    with pytest.raises(ValueError, match=message):
        test(LINEAR.simulate(0, n_rows=100), **settings)


def test_bond_yields_of_hansen_and_seo(data_dir):
    Y = pd.read_csv(data_dir / "threshold/zeroyld.csv")[["long.run", "short.run"]]
    result = hansen_seo(Y, lags=1, threshold_range=(0.05, 0.95), n_boot=0)
    assert (round(result.beta, 6), round(result.statistic, 4)) == (1.022065, 20.5994)
    assert round(result.threshold, 5) == -0.04805


def test_bed_prices_of_sun(data_dir):
    Y = pd.read_csv(data_dir / "threshold/davich.csv")[["price_vi", "price_ch"]]
    result = enders_siklos(Y, lags=3, momentum=True, threshold=-0.451, n_boot=0)
    assert result.adjustment == pytest.approx({"lower": -0.677, "upper": -0.106}, abs=5e-4)
    assert round(result.t_values["upper"], 3) == -0.764
