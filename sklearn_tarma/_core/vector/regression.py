"""The coefficients and the covariance at given thresholds, by reweighted least squares.

The loss is the density power divergence of a multivariate Gaussian: the univariate loss, applied to
the Mahalanobis distance of a row's residuals. The covariance has the shape of their weighted
covariance, and the size that the M-scale of the distances gives it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.spread import m_scale, point_mass_scale
from sklearn_tarma._core.vector.model import VectorModel, VectorSample, VectorTerms, mahalanobis

COLLINEAR = 1e-12  # rounding error in numbers of size 1, with room to spare
MOST_ITERATIONS = 500


class Estimate(NamedTuple):
    model: VectorModel
    weights: np.ndarray  # (n_rows,)
    log_objective: float  # for least squares, half the log determinant of the covariance
    has_converged: bool = True


def least_squares(regressors: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted coefficients (n_terms, n_targets); of collinear terms, the smallest that fit."""
    roots = np.sqrt(weights)[:, None]
    columns, norms = unit_columns(regressors * roots)
    return np.linalg.lstsq(columns, targets * roots, rcond=COLLINEAR)[0] / norms[:, None]


def unit_columns(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrix with columns of length 1 or 0, and what each was divided by."""
    norms = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
    norms[norms == 0] = 1.0
    return matrix / norms, norms


def orthonormal(matrix: np.ndarray) -> np.ndarray:
    """An orthonormal basis (n_rows, rank) of the columns of a matrix."""
    basis, sizes, _ = np.linalg.svd(unit_columns(matrix)[0], full_matrices=False)
    return basis[:, sizes > COLLINEAR * sizes.max(initial=0)]


def less_projection(matrix: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The residuals of columns (n_rows, ...) from an orthonormal basis (n_rows, rank)."""
    return matrix - basis @ (basis.T @ matrix)


def descend(
    sample: VectorSample,
    terms: VectorTerms,
    thresholds: np.ndarray,
    loss: Loss,
    weights: np.ndarray,
    tolerance: float = 1e-6,
) -> Estimate:
    """Reweight the rows from these first weights (n_rows,), until none moves by the tolerance.

    Raises `LinAlgError` if the fit collapses: some rows, or some series, are fitted exactly.
    """
    regressors, targets, variable = terms.design(sample)
    regimes = np.searchsorted(thresholds, variable)
    groups = [np.flatnonzero(regimes == regime) for regime in range(len(thresholds) + 1)]
    parts = [(regressors[rows], targets[rows], rows) for rows in groups]
    # Residuals are smaller than innovations, and a robust fit would feed on that.
    inflation = len(targets) / (len(targets) - len(groups) * regressors.shape[1])
    floors, residuals = _floors(sample), np.empty(targets.shape)
    for _ in range(MOST_ITERATIONS):
        coefficients = np.array([least_squares(x, y, weights[rows]) for x, y, rows in parts])
        for (x, y, rows), own in zip(parts, coefficients, strict=True):
            residuals[rows] = y - x @ own
        covariance = (residuals.T * weights) @ residuals / weights.sum()
        if not loss.is_robust:
            model = VectorModel(terms, thresholds, coefficients, covariance)
            return Estimate(model, weights, _log_scale(covariance))
        covariance = _resized(covariance, residuals, inflation, floors)
        distances, before = mahalanobis(residuals, covariance), weights
        weights = loss.weight(distances)
        if not weights.sum() ** 2 > (weights @ weights) * coefficients[..., 0].size:
            raise np.linalg.LinAlgError("The weights are on fewer rows than there are terms.")
        if has_converged := bool(np.abs(weights - before).max() < tolerance):
            break
    log_objective = loss.log_objective(loss.value(distances).mean(), 1.0) + _log_scale(covariance)
    model = VectorModel(terms, thresholds, coefficients, covariance)
    return Estimate(model, weights, float(log_objective), has_converged)


def _log_scale(covariance: np.ndarray) -> float:
    """Half the log determinant."""
    scales = np.diag(np.linalg.cholesky(covariance))
    if (scales**2 < COLLINEAR * np.diag(covariance)).any():
        raise np.linalg.LinAlgError("The covariance is singular but for rounding error.")
    return float(np.log(scales).sum())


def _resized(
    shape: np.ndarray, residuals: np.ndarray, inflation: float, floors: np.ndarray
) -> np.ndarray:
    """The covariance of this shape at which the distances have the M-scale of Gaussian ones."""
    size = inflation * m_scale(mahalanobis(residuals, shape)) / _gaussian_m_scale(len(shape))
    covariance = size**2 * shape
    return covariance + np.diag(np.maximum(floors**2 - np.diag(covariance), 0))


@cache
def _gaussian_m_scale(n_series: int) -> float:
    return m_scale(stats.chi.ppf((np.arange(1000) + 0.5) / 1000, n_series))


def _floors(sample: VectorSample) -> np.ndarray:
    """The least σ (n_series,), which is 0 unless a series often stands still."""
    changes = sample.values - sample.windows[:, -1]
    return np.array([point_mass_scale(own, zero=0.0) for own in changes.T])
