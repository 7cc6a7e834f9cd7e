"""Tests of linear hypotheses on the coefficients, and the interval for the threshold."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, stats

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.sandwich import differentiate, identified_directions
from sklearn_tarma._core.model.losses import BISQUARE_BOUND, Loss, square
from sklearn_tarma._core.model.spread import M_SCALE_BOUND
from sklearn_tarma._kernel.constants import BISQUARE
from sklearn_tarma._kernel.solver import ma_roots_within

FADED = 10  # a score statistic this many times below the rise of the loss has lost its rows
LEAST_CURVATURE = 0.2  # it is about 1, but a few residuals can put its estimate below 0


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


def wald_test(
    params: np.ndarray, covariance: np.ndarray, matrix: np.ndarray, value: np.ndarray
) -> HypothesisResult:
    """The Wald test of ``matrix @ params == value``. Those left free may have NaN variance."""
    used = matrix.any(axis=0)
    matrix, covariance = matrix[:, used], covariance[np.ix_(used, used)]
    return _chi_squared(matrix @ params[used] - value, matrix @ covariance @ matrix.T)


def score_test(fit: Fit, matrix: np.ndarray, value: np.ndarray) -> HypothesisResult | None:
    """The robust score test of Heritier and Ronchetti (1994), at the fit's threshold and scale.

    None if the hypothesis fits so badly that the rows which refute it count as outliers. Their
    scores are then 0, as if they agreed with it.
    """
    if fit.regression is not None or fit.half_life is not None:
        raise ValueError(
            "score_test is for a model without a half-life or a regression: several or calendar "
            "seasons, holidays, or exog_form='errors'. Use wald_test."
        )
    sample = fit.sample()
    model, data = sample.in_standard_units(fit.model), sample.standard_data
    conversion, offset = sample.units.conversion(model.terms)
    matrix, value = matrix @ conversion, value - matrix @ offset
    norms = np.linalg.norm(matrix, axis=1)
    matrix, value = matrix / norms[:, None], value / norms
    typical = len(data[0].series) / model.scale**2

    def loss(params: np.ndarray) -> tuple[float, np.ndarray]:
        trial = replace(model, params=params)
        invertible = all(ma_roots_within(model.terms.table, params, g, 1) for g in model.terms.bits)
        if invertible and trial.slope > 0:
            trace = trial.run(*data)
            values = fit.loss.tilted_value(trace.z, trace.scales / model.scale)
            return np.nansum(values), differentiate(trial, fit.loss, *data, trace).gradient
        return 1e100, np.zeros(len(params))

    # Coordinates in which the Hessian is about the identity
    gram = differentiate(model, fit.loss, *data).gram
    basis, _ = identified_directions(gram, typical)
    basis = basis / np.sqrt(np.abs(np.sum(basis * (gram @ basis), axis=0)))
    params = _restricted_estimate(loss, model.params, basis, matrix, value)
    at_null = differentiate(replace(model, params=params), fit.loss, *data)
    effect = matrix @ basis @ np.linalg.pinv(basis.T @ at_null.gram @ basis) @ basis.T
    variance = effect @ at_null.outer @ effect.T
    rise = 2 * (loss(params)[0] - loss(model.params)[0])
    # Near the hypothesis, the rise of the loss is about the statistic or less.
    decisive = stats.chi2.isf(0.001, len(matrix))
    is_far = fit.loss.is_robust and rise > 3 * decisive
    if is_far and not (np.diag(variance) > 0).all():
        return None
    result = _chi_squared(effect @ at_null.gradient, variance)
    return None if is_far and result.statistic < max(decisive, rise / FADED) else result


def _restricted_estimate(
    loss: Callable[[np.ndarray], tuple[float, np.ndarray]],
    estimate: np.ndarray,
    basis: np.ndarray,
    matrix: np.ndarray,
    value: np.ndarray,
) -> np.ndarray:
    """The minimum (n_params,) of a loss, given with its gradient, at ``matrix @ params == value``.

    It meets the restriction with the least rise in the loss, and then descends within it.
    """
    miss = value - matrix @ estimate
    starts = [
        estimate + b @ np.linalg.lstsq(matrix @ b, miss, rcond=None)[0]
        for b in (basis, np.eye(len(basis)))
    ]
    start = min(starts, key=lambda params: loss(params)[0])
    if loss(start)[0] >= 1e100:
        raise ValueError(
            "The hypothesis makes the MA part non-invertible, or a transition's slope negative. "
            "Use wald_test."
        )
    free = basis @ linalg.null_space(matrix @ basis)

    def restricted(step: np.ndarray) -> tuple[float, np.ndarray]:
        total, gradient = loss(start + free @ step)
        return total, gradient @ free

    if not free.size:
        return start
    return start + free @ optimize.minimize(restricted, np.zeros(free.shape[1]), jac=True).x


def threshold_interval(fit: Fit, level: float, which: int = 0) -> np.ndarray:
    """The span of the thresholds that a likelihood ratio test does not reject (Hansen, 2000).

    Only a solved candidate can be rejected, so the span runs on to the nearest rejected one on
    each side. Where there is none, it runs to the end of the threshold variable's values, or to
    the other threshold, which is held.
    """
    thresholds, log_objectives = fit.profiles[which].T
    ratios = (
        2 * np.count_nonzero(fit.counted) * (log_objectives - fit.log_objective) / _inflation(fit)
    )
    first, last = np.flatnonzero(ratios <= -2 * np.log(1 - np.sqrt(level)))[[0, -1]]
    values = fit.sample().threshold_values(fit.model.delay)
    start, stop = (-np.inf, *fit.model.thresholds, np.nanmax(values))[which::2][:2]
    below = thresholds[first - 1] if first else start
    above = thresholds[last + 1] if last + 1 < len(thresholds) else stop
    # A candidate splits the rows as every threshold does up to the next value.
    return np.array([values[values > below].min(initial=thresholds[first]), above])


def _inflation(fit: Fit) -> float:
    """How many times as much the log objective varies, for its curvature, as a log-likelihood.

    That is Eψ²/Eψ', where ψ is its derivative in one residual. A robust objective is not
    stationary in σ, so ψ has a part that acts through the scale.
    """
    z = fit.z[fit.counted]
    if not fit.loss.is_robust or np.abs(z).max() < 1e-3:
        return 1.0
    # Rows of ψ and ψ'
    through_loss = np.array(fit.loss.derivatives(z))
    through_loss /= max(1 - fit.loss.alpha * fit.loss.value(z).mean(), 1 / len(z))
    through_scale = _log_scale_derivatives(z) * (1 - np.mean(through_loss[0] * z))
    psi, slope = through_loss + through_scale
    return float(np.mean(psi**2) / max(slope.mean(), LEAST_CURVATURE)) or 1.0


def _log_scale_derivatives(z: np.ndarray) -> np.ndarray:
    """The first and second derivatives (2, n_rows) of n log σ in each z, by its scale equation.

    A given σ that happens to solve one is taken for an estimate, which only widens the interval.
    """
    if abs(np.mean(square(z)) - 1) < 1e-5:
        return np.array([z, np.ones(len(z))])
    bisquare, stretch = Loss(BISQUARE), BISQUARE_BOUND / M_SCALE_BOUND
    if abs(bisquare.value(stretch * z).mean() / bisquare.value(np.array([np.inf]))[0] - 0.5) > 0.01:
        return np.zeros((2, len(z)))  # σ was given, or rests on its floor
    psi, slope = bisquare.derivatives(stretch * z)
    return np.array([psi, stretch * slope]) / (np.mean(psi * z) or np.inf)


def _chi_squared(distance: np.ndarray, covariance: np.ndarray) -> HypothesisResult:
    if (np.diag(covariance) < 0).any():
        raise ValueError(
            "The sampling error is lost in rounding, so there is nothing to test with. The fit may "
            "take nearly every row for an outlier: see weights_."
        )
    errors = np.sqrt(np.diag(covariance))
    if not (errors > 0).all():
        raise ValueError("The series is predicted exactly, so there is no sampling error to test.")
    distance = distance / errors
    inverse = np.linalg.pinv(covariance / np.outer(errors, errors), hermitian=True)
    statistic = float(distance @ inverse @ distance)
    return HypothesisResult(
        statistic, float(stats.chi2.sf(statistic, len(distance))), len(distance)
    )
