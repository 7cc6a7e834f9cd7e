"""The estimates of several series, against brute force, statsmodels and the known truth."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

from sklearn_tarma import ThresholdVAR, ThresholdVECM
from vector import BAND, COVARIANCE, VAR, VECM, Process, squared_error

pytestmark = pytest.mark.filterwarnings("ignore:The last row is far")


def log_determinant(X, targets, regimes):
    residuals = np.vstack(
        [
            targets[own] - X[own] @ np.linalg.lstsq(X[own], targets[own], rcond=None)[0]
            for own in (regimes == regime for regime in np.unique(regimes))
        ]
    )
    return np.linalg.slogdet(residuals.T @ residuals / len(X))[1]


def with_ones(*columns):
    return np.column_stack([np.ones(len(columns[0])), *columns])


@pytest.mark.parametrize(("n_regimes", "momentum"), [(2, False), (2, True), (3, False)])
def test_least_squares_finds_the_best_delay_and_thresholds(n_regimes, momentum):
    Y = VAR.simulate(0, n_rows=84)
    X, targets, found = with_ones(Y[2:-1]), Y[3:], []
    for delay in (1, 2) if momentum else (1, 3):
        variable = (Y[:, 1] - momentum * np.roll(Y[:, 1], 1))[3 - delay : -delay]
        for ends in combinations(np.sort(variable)[20:61], n_regimes - 1):
            regimes = np.searchsorted(ends, variable)
            if np.bincount(regimes)[1:-1].min(initial=81) >= 0.25 * 81:
                found.append((log_determinant(X, targets, regimes), delay, ends))
    model = ThresholdVAR(
        alpha=0,
        threshold_variable=1,
        delay=[1, 2] if momentum else [1, 3],
        momentum=momentum,
        n_regimes=n_regimes,
        threshold_range=(0.25, 0.75),
    ).fit(Y)
    value, delay, ends = min(found)
    assert (model.delay_, tuple(model.thresholds_)) == (delay, ends)
    assert np.linalg.slogdet(model.covariance_)[1] == pytest.approx(value)


def test_linear_models_are_those_of_statsmodels():
    api = pytest.importorskip("statsmodels.tsa.api")
    Y = VECM.simulate(0)
    Y = np.column_stack([Y, np.random.default_rng(1).standard_normal(500).cumsum()])
    ours = ThresholdVAR(2, alpha=0, threshold=np.inf).fit(Y)
    theirs = api.VAR(Y).fit(2)
    assert_allclose(ours.coef_[0].T, theirs.params, atol=1e-9)
    assert_allclose(ours.forecast(5), theirs.forecast(Y, 5))
    cholesky = np.linalg.cholesky(theirs.sigma_u_mle)
    response = ours.impulse_response(5, series=1, orthogonal=True)
    assert_allclose(response, theirs.ma_rep(4) @ cholesky[:, 1], atol=1e-9)

    ours = ThresholdVECM(2, alpha=0, threshold=np.inf).fit(Y)
    theirs = api.VECM(Y, k_ar_diff=2, deterministic="co").fit()
    assert_allclose(ours.beta_, -theirs.beta[1:, 0])
    assert_allclose(ours.coef_[0], np.hstack([theirs.det_coef, theirs.alpha, theirs.gamma]))
    assert_allclose(ours.forecast(5), theirs.predict(5))


def test_a_given_beta_and_threshold_give_ols_with_white_errors():
    Y = VECM.simulate(0)
    model = ThresholdVECM([2], beta=1.01, threshold=0.2, alpha=0).fit(Y)
    changes, gap = np.diff(Y, axis=0), Y[2:-1] @ [1, -1.01]
    X, targets = with_ones(gap, changes[:-2])[gap > 0.2], changes[2:, 1][gap > 0.2]
    influence = np.linalg.pinv(X)
    errors = np.linalg.norm(influence * (targets - X @ influence @ targets), axis=1)
    names = [f"upper.y2.{term}" for term in ("intercept", "ect", "y1.lag2", "y2.lag2")]
    table = model.coef_table().loc[names]
    assert_allclose(table["estimate"], influence @ targets)
    assert_allclose(table["std_error"], errors)
    assert model.wald_test(names[1]).statistic == pytest.approx(table["z"].iloc[1] ** 2)
    assert_array_equal(model.regimes_, np.r_[-1, -1, -1, gap > 0.2])
    assert model.beta_ == 1.01


def test_robust_estimates_minimise_the_divergence_and_have_its_sandwich():
    Y = VAR.simulate(0, "innovation")
    model = ThresholdVAR(threshold=np.inf).fit(Y)
    lags = np.where(model.additive_outliers_[:, None], model.fitted_values_, Y)[:-1]

    def losses(params):
        residuals = Y[1:] - with_ones(lags) @ params.reshape(2, 3).T
        return -np.exp(-0.25 * np.sum(residuals @ np.linalg.inv(model.covariance_) * residuals, 1))

    def scores(params):
        return optimize.approx_fprime(params, losses, 1e-6)

    best = optimize.minimize(lambda params: losses(params).sum(), np.zeros(6)).x
    assert_allclose(model.params_, best, atol=1e-3)
    assert_allclose(model.weights_[1:], -losses(model.params_), atol=0.02)
    bread = np.linalg.inv(optimize.approx_fprime(best, lambda p: scores(p).sum(axis=0), 1e-4))
    assert_allclose(model.std_errors_, np.linalg.norm(bread @ scores(best).T, axis=1), rtol=0.01)


def test_the_robust_covariance_is_that_of_the_innovations():
    model = ThresholdVAR().fit(VAR.simulate(0, n_rows=10_000))
    assert_allclose(model.covariance_, COVARIANCE, atol=0.06)


@pytest.mark.parametrize(("process", "n_series"), [(VAR, 10), (VECM, 3)], ids=["VAR", "VECM"])
def test_additive_outliers_cost_under_half_the_error_of_least_squares(process, n_series):
    draws = [process.simulate(seed, "additive") for seed in range(n_series)]
    plain, robust = (sum(squared_error(process, Y, alpha=a) for Y in draws) for a in (0, 0.5))
    assert np.sqrt(robust / plain) <= 0.5


def test_innovation_outliers_cost_less_than_for_least_squares():
    draws = [VAR.simulate(seed, "innovation") for seed in range(15)]
    plain, robust = (sum(squared_error(VAR, Y, alpha=a) for Y in draws) for a in (0, 0.5))
    assert robust < plain


@pytest.mark.parametrize("process", [VAR, VECM], ids=["VAR", "VECM"])
def test_only_wrong_values_are_kept_out_of_the_lags(process):
    Y, wrong = process.simulate(0, "innovation"), [50, 200, 333]
    Y[wrong, 0] -= 10  # into the lower regime, where a real shock would last
    model = process.estimator().fit(Y)
    assert np.flatnonzero(model.additive_outliers_).tolist() == wrong
    assert np.count_nonzero(model.weights_[2:] < 1e-4) == 10 + len(wrong)


@pytest.mark.parametrize("row", [0, 200, 498])
def test_an_absurd_value_moves_nothing(row):
    Y = VAR.simulate(0)
    clean = ThresholdVAR().fit(Y)
    Y[row, 0] = 1e90
    assert (np.abs(ThresholdVAR().fit(Y).params_ - clean.params_) < clean.std_errors_).all()


def test_a_rare_regime_with_a_jump_is_not_taken_for_outliers():
    process = Process([[[0, 0.6, 0.1], [0, 0.2, 0.4]], [[-8, 0.3, 0], [8, -0.2, 0.4]]], [1.0])
    model = ThresholdVAR(threshold_range=(0.05, 0.95)).fit(process.simulate(0))
    assert model.threshold_ == pytest.approx(1.0, abs=0.05)
    assert model.weights_[model.regimes_ == 1].mean() > 0.5


def test_a_band_of_inaction_is_found():
    model = ThresholdVECM(beta=1, n_regimes=3).fit(BAND.simulate(0, "additive", 4000))
    assert_allclose(model.thresholds_, BAND.thresholds, atol=0.3)
    assert_allclose(model.coef_[:, 0, 1], [-0.4, 0, -0.4], atol=0.2)


def test_the_search_of_beta_is_as_good_as_a_fine_grid():
    Y = VECM.simulate(0, n_rows=200)
    fits = [ThresholdVECM(alpha=0, beta=b).fit(Y) for b in [None, *np.linspace(0.9, 1.1, 41)]]
    searched, *grid = (np.linalg.slogdet(fit.covariance_)[1] for fit in fits)
    assert searched <= min(grid) + 1 / 200  # a log likelihood of ½


def test_units_and_origins_do_not_matter():
    Y, units = VECM.simulate(0, "additive", 200), np.array([1e-40, 1e30])
    model, other = ThresholdVECM().fit(Y), ThresholdVECM().fit((Y + 1e6) * units)
    assert_array_equal(model.regimes_, other.regimes_)
    assert_allclose(other.forecast(3) / units - 1e6, model.forecast(3), atol=1e-3)


def test_bond_yields_of_hansen_and_seo(data_dir):
    Y = pd.read_csv(data_dir / "threshold/zeroyld.csv")[["long.run", "short.run"]]
    model = ThresholdVECM(1, alpha=0, threshold_range=(0.05, 0.95))
    assert np.linalg.slogdet(model.fit(Y).covariance_)[1] <= -4.737
    assert model.set_params(beta=0.984).fit(Y).threshold_ == pytest.approx(-0.63, abs=0.01)
    assert model.set_params(beta=None, threshold=np.inf).fit(Y).beta_ == pytest.approx(1.022065)
