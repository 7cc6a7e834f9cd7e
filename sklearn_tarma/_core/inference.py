"""Tests of linear hypotheses on the coefficients, and the interval for the threshold."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, stats

from sklearn_tarma._core.covariance import differentiate, identified_directions
from sklearn_tarma._core.fit import Fit
from sklearn_tarma._kernel.constants import LOWER, UPPER
from sklearn_tarma._kernel.solver import ma_roots_within


class HypothesisResult(NamedTuple):
    """The result of a Wald or score test.

    Attributes
    ----------
    statistic : float
        Chi-squared under the hypothesis.
    pvalue : float
    df : int
        The number of restrictions.
    """

    statistic: float
    pvalue: float
    df: int


def wald_test(fit: Fit, matrix: np.ndarray, value: np.ndarray) -> HypothesisResult:
    """Of ``matrix @ params == value``, with the sandwich covariance."""
    used = matrix.any(axis=0)
    matrix, covariance = matrix[:, used], fit.covariance[np.ix_(used, used)]
    return _chi_squared(matrix @ fit.model.params[used] - value, matrix @ covariance @ matrix.T)


def score_test(fit: Fit, matrix: np.ndarray, value: np.ndarray) -> HypothesisResult:
    """The robust score test of Heritier and Ronchetti (1994), at the fit's threshold and scale."""
    sample = fit.sample()
    model, data = sample.in_standard_units(fit.model), sample.after_warm_up(sample.rows)
    conversion, offset = sample.units.conversion(model.terms)
    matrix, value = matrix @ conversion, value - matrix @ offset
    norms = np.linalg.norm(matrix, axis=1)
    matrix, value = matrix / norms[:, None], value / norms
    rows, typical = data[0], len(data[0].series) / model.scale**2

    def loss(params: np.ndarray) -> tuple[float, np.ndarray]:
        trial = replace(model, params=params)
        if all(ma_roots_within(model.terms.table, params, g, 1.0) for g in (LOWER, UPPER)):
            z = (rows.series - trial.run(*data).predictions) / model.scale
            return np.nansum(fit.loss.value(z)), differentiate(trial, fit.loss, *data).gradient
        return 1e100, np.zeros(len(params))

    # Meet the restriction at the least cost to the fit, then minimise within it. The coordinates
    # make the Hessian about the identity.
    gram = differentiate(model, fit.loss, *data).gram
    basis, _ = identified_directions(gram, typical)
    basis = basis / np.sqrt(np.abs(np.sum(basis * (gram @ basis), axis=0)))
    miss = value - matrix @ model.params
    starts = [
        model.params + b @ np.linalg.lstsq(matrix @ b, miss, rcond=None)[0]
        for b in (basis, np.eye(len(basis)))
    ]
    start = min(starts, key=lambda params: loss(params)[0])
    if loss(start)[0] >= 1e100:
        raise ValueError("The hypothesis makes the MA part non-invertible. Use wald_test.")
    free = basis @ linalg.null_space(matrix @ basis)

    def restricted(step: np.ndarray) -> tuple[float, np.ndarray]:
        total, gradient = loss(start + free @ step)
        return total, gradient @ free

    if free.size:
        start = start + free @ optimize.minimize(restricted, np.zeros(free.shape[1]), jac=True).x
    at_null = differentiate(replace(model, params=start), fit.loss, *data)
    effect = matrix @ basis @ np.linalg.pinv(basis.T @ at_null.gram @ basis) @ basis.T
    return _chi_squared(effect @ at_null.gradient, effect @ at_null.outer @ effect.T)


def threshold_interval(fit: Fit, level: float) -> np.ndarray:
    """The span of the thresholds that a likelihood ratio test does not reject (Hansen, 2000)."""
    thresholds = fit.profile[:, 0]
    inside = np.flatnonzero(likelihood_ratios(fit) <= -2 * np.log(1 - np.sqrt(level)))
    # A candidate stands for every threshold up to the next, and an unsolved one may be inside.
    low = max(inside[0] - (not fit.is_complete), 0)
    return thresholds[[low, min(inside[-1] + 1, len(thresholds) - 1)]]


def likelihood_ratios(fit: Fit) -> np.ndarray:
    """The profile on the scale of twice a log-likelihood ratio.

    A robust loss varies tr(H⁻¹J)/K times as much, relative to its curvature, as a likelihood.
    """
    n_rows = np.count_nonzero(fit.counted)
    mean = fit.loss.value(fit.residuals[fit.counted] / fit.model.scale).mean()
    inflation = fit.effective_size / len(fit.model.terms) / (1 - fit.loss.alpha * mean)
    return 2 * n_rows * (fit.profile[:, 1] - fit.ranking) / max(inflation, 1.0)


def _chi_squared(distance: np.ndarray, covariance: np.ndarray) -> HypothesisResult:
    errors = np.sqrt(np.abs(np.diag(covariance)))
    if not (errors > 0).all():
        raise ValueError("The series is predicted exactly, so there is no sampling error to test.")
    distance = distance / errors
    inverse = np.linalg.pinv(covariance / np.outer(errors, errors), hermitian=True)
    statistic = float(distance @ inverse @ distance)
    return HypothesisResult(
        statistic, float(stats.chi2.sf(statistic, len(distance))), len(distance)
    )
