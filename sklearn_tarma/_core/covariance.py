"""The sandwich of equation (8), and the derivatives that it is made of."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.model import FILTERS, Model, Rows, State

# Of a matrix with unit diagonal, an eigenvalue that is rounding error
SINGULAR = 1e-11
# The Hessian over its Gauss-Newton part, in any direction. The ratio tends to about 1.
SHARPEST = 3.0


class Derivatives(NamedTuple):
    """Of Σ ρ(e/σ) in the coefficients, at fixed σ."""

    gradient: np.ndarray
    hessian: np.ndarray  # n H
    gram: np.ndarray  # the Hessian less the term in the second derivative of e
    outer: np.ndarray  # n J: the sum of the rows' outer products of the gradient


class Sandwich(NamedTuple):
    covariance: np.ndarray  # of the combinations of coefficients that are identified
    null_space: np.ndarray  # columns: the directions that the data do not identify
    effective_size: float  # tr(H⁻¹J)


def differentiate(model: Model, loss: Loss, rows: Rows, state: State) -> Derivatives:
    """The derivatives over rows that follow a state."""
    trace = model.run(rows, state)
    residuals = rows.series - trace.predictions
    missing = np.isnan(residuals)
    psi, curvature = loss.derivatives(np.where(missing, 0.0, residuals / model.scale))
    psi /= model.scale
    curvature *= ~missing / model.scale**2
    parts = trace.cleaned, trace.bounded, trace.regimes, trace.runs
    return Derivatives(*model.recursion(rows).differentiate(residuals, *parts, psi, curvature))


def sandwich(model: Model, loss: Loss, rows: Rows, state: State) -> Sandwich:
    """H⁻¹ J H⁻¹ / n, for a model and rows in standard units."""
    derivatives = design = differentiate(model, loss, rows, state)
    if rows.regressors.size and model.filter != FILTERS["none"]:
        # The few rows that the filter alters must not pass a lag of the series off as new.
        design = differentiate(replace(model, filter=FILTERS["none"]), loss, rows, state)
    if not all(np.isfinite(matrix).all() for matrix in (*derivatives, design.gram)):
        size = len(model.terms)
        return Sandwich(np.zeros((size, size)), np.eye(size), float(size))
    basis, null_space = identified_directions(design.gram, len(rows.series) / model.scale**2)
    if model.filter != FILTERS["none"] and _sharpness(derivatives, basis) > SHARPEST:
        # A row on the filter's slope has dug a narrow pit, which says nothing of sampling error.
        derivatives = derivatives._replace(hessian=derivatives.gram)
    bread = inverse_curvature(derivatives, basis)
    return Sandwich(
        bread @ derivatives.outer @ bread, null_space, float(np.sum(bread * derivatives.outer))
    )


def _sharpness(derivatives: Derivatives, basis: np.ndarray) -> float:
    hessian, gram = (basis.T @ matrix @ basis for matrix in (derivatives.hessian, derivatives.gram))
    return float(np.abs(np.linalg.eigvals(np.linalg.pinv(gram) @ hessian)).max(initial=0.0))


def identified_directions(gram: np.ndarray, typical: float) -> tuple[np.ndarray, np.ndarray]:
    """Split the space of coefficients into what moves the predictions, and what does not."""
    sizes = np.sqrt(np.abs(np.diag(gram)))
    sizes[sizes < SINGULAR * np.sqrt(typical)] = np.sqrt(typical)
    values, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
    moves = np.abs(values) > SINGULAR
    vectors[(np.abs(vectors) < 1e-6) & ~moves] = 0.0
    vectors /= sizes[:, None]
    return vectors[:, moves], vectors[:, ~moves]


def inverse_curvature(derivatives: Derivatives, basis: np.ndarray) -> np.ndarray:
    """The inverse Hessian on a subspace.

    A fit that ends on the edge of invertibility, or on a jump of the filtered loss, need not have
    a positive Hessian. Its Gauss-Newton part then stands in.
    """
    for matrix in (derivatives.hessian, derivatives.gram):
        values, vectors = np.linalg.eigh(basis.T @ matrix @ basis)
        if (values > 0).all():
            break
    directions = basis @ vectors
    return directions / np.maximum(np.abs(values), SINGULAR) @ directions.T


def in_data_units(sandwich: Sandwich, conversion: np.ndarray) -> np.ndarray:
    """The covariance of ``conversion @ params``, with NaN for what is not identified."""
    covariance = conversion @ sandwich.covariance @ conversion.T
    covariance = (covariance + covariance.T) / 2
    null = sandwich.null_space
    lost = (np.abs(conversion @ null) > 1e-6 * (np.abs(conversion) @ np.abs(null))).any(axis=1)
    covariance[lost] = covariance[:, lost] = np.nan
    return covariance
