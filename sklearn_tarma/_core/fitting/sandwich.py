"""The sandwich of equation (8), and the derivatives that it is made of."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sklearn_tarma._core.fitting.rare_events import of_terms, rests_on_few_rows
from sklearn_tarma._core.model.local_time import phase_lags
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows, State, Trace
from sklearn_tarma._kernel.recursion import Gradient

# Of a matrix with unit diagonal, an eigenvalue that is rounding error
SINGULAR = 1e-11
REPEATED = 1e-6  # of a column's range: what rounding leaves of a sine's change over its period


class Derivatives(NamedTuple):
    """The derivatives of Σ ρ(e/σ) in the k coefficients, as (k,) and (k, k), with each σ held."""

    gradient: np.ndarray
    hessian: np.ndarray  # n H
    gram: np.ndarray  # the Hessian less the term in the second derivative of e
    outer: np.ndarray  # n J: the sum of the rows' outer products of the gradient


class Sandwich(NamedTuple):
    covariance: np.ndarray  # of the combinations of coefficients that are identified
    null_space: np.ndarray  # columns: the directions that the data do not identify
    effective_size: float  # tr(H⁻¹J)


def differentiate(
    model: Model,
    loss: Loss,
    rows: Rows,
    state: State,
    trace: Trace | None = None,
    discounts: np.ndarray | None = None,
) -> Derivatives:
    """The derivatives over rows that follow a state, whose trace and weights may be given."""
    trace = trace or model.run(rows, state)
    z, scales = trace.z, trace.scales if model.variance.kind != "constant" else model.scale
    missing, weights = np.isnan(z), (scales / model.scale) ** -loss.alpha
    weights = weights if discounts is None else weights * discounts
    psi, curvature = loss.derivatives(np.where(missing, 0.0, z))
    psi *= weights / scales
    curvature *= ~missing * (weights / scales**2)
    return chain(model, model.inputs(rows, state), trace, psi, curvature)


def chain(
    model: Model, inputs: Rows, trace: Trace, psi: np.ndarray, curvature: np.ndarray
) -> Derivatives:
    """The derivatives of any sum, from its first and second ones (n_rows,) in each residual."""
    return Derivatives(*_gradient(model, inputs, trace).sums(psi, curvature))


def row_gradients(model: Model, inputs: Rows, trace: Trace, columns: np.ndarray) -> np.ndarray:
    """The derivatives (n_rows, n_params + n_columns) of each prediction of a regression's errors.

    They are in the model's coefficients, and in those of `columns`, which begin with the warm-up.
    """
    columns = np.ascontiguousarray(columns)
    first = model.transformation.difference(columns[: len(columns) - len(inputs.series)], 0.0)
    return _gradient(model, inputs, trace, columns.shape[1]).table(columns, first)


def _gradient(model: Model, inputs: Rows, trace: Trace, n_columns: int = 0) -> Gradient:
    parts = trace.residuals, trace.cleaned, trace.bounded, trace.regimes, trace.runs, trace.scales
    if (lags := phase_lags(period := model.transformation.period, inputs.local_time)) is None:
        lags = np.full(len(trace.values), period, dtype=np.intc)
    return Gradient(model.recursion(inputs), *parts, lags, n_columns)


def sandwich(
    model: Model,
    loss: Loss,
    rows: Rows,
    state: State,
    trace: Trace,
    discounts: np.ndarray | None = None,
) -> Sandwich:
    """H⁻¹ J H⁻¹ / n, for a model and rows in standard units."""
    derivatives = design = differentiate(model, loss, rows, state, trace, discounts)
    if rows.regressors.size and model.filter != FILTERS["none"]:
        # The few rows that the filter alters must not pass a lag of the series off as new.
        design = differentiate(replace(model, filter=FILTERS["none"]), loss, rows, state)
    if not np.isfinite([derivatives.hessian, derivatives.outer, design.gram]).all():
        size = len(model.terms)
        return Sandwich(np.zeros((size, size)), np.eye(size), float(size))
    basis, null_space = identified_directions(design.gram, len(rows.series) / model.scale**2)
    bread = inverse_curvature(derivatives, basis)
    covariance = bread @ derivatives.outer @ bread
    if rows.regressors.size:
        # A coefficient fits its few rows closely, and its one row exactly. Its error is at least
        # what the other rows' residuals suggest.
        inputs = model.inputs(rows, state).regressors
        is_few = of_terms(rests_on_few_rows(rows.regressors, inputs), model.terms)
        covariance += np.diag(is_few * np.maximum(np.diag(bread - covariance), 0.0))
        repeats = _repeats(rows.regressors, model.transformation.period)
        in_season = of_terms(repeats, model.terms) > 0
        null_space = np.hstack([null_space, np.eye(len(in_season))[:, in_season]])
    return Sandwich(covariance, null_space, float(np.vdot(bread, derivatives.outer)))


def _repeats(regressors: np.ndarray, period: int) -> np.ndarray:
    """Mask of the columns that repeat with the season, which has taken their effect."""
    if not 1 < period < len(regressors):
        return np.zeros(regressors.shape[1], dtype=bool)
    changes = np.abs(regressors[period:] - regressors[:-period]).max(axis=0)
    return changes < REPEATED * np.ptp(regressors, axis=0)


def identified_directions(gram: np.ndarray, typical: float) -> tuple[np.ndarray, np.ndarray]:
    """Bases (n_params, rank) of the directions that move the predictions, and of the rest."""
    sizes = np.sqrt(np.abs(gram.diagonal()))
    sizes[sizes < SINGULAR * typical**0.5] = typical**0.5
    values, vectors = _eigh(gram / (sizes[:, None] * sizes))
    if values[0] > SINGULAR:
        return vectors / sizes[:, None], vectors[:, :0]
    moves = np.abs(values) > SINGULAR
    vectors[(np.abs(vectors) < 1e-6) & ~moves] = 0.0
    vectors /= sizes[:, None]
    return vectors[:, moves], vectors[:, ~moves]


def inverse_curvature(derivatives: Derivatives, basis: np.ndarray) -> np.ndarray:
    """The inverse Hessian (n_params, n_params) on the subspace that `basis` spans.

    A fit that ends on the edge of invertibility, or on a jump of the filtered loss, need not have
    a positive Hessian. Its Gauss-Newton part then stands in.
    """
    for matrix in (derivatives.hessian, derivatives.gram):
        values, vectors = _eigh(basis.T @ matrix @ basis)
        if np.count_nonzero(values > 0) == len(values):
            break
    directions = basis @ vectors
    return directions / np.maximum(np.abs(values), SINGULAR) @ directions.T


def _eigh(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``np.linalg.eigh``, whose checks take longer than LAPACK does on a few coefficients."""
    if not matrix.size:
        return np.empty(0), matrix
    values, vectors, failure = lapack.dsyevd(matrix, lower=True)
    if failure:
        raise np.linalg.LinAlgError("Eigenvalues did not converge")
    return values, vectors


def in_data_units(sandwich: Sandwich, conversion: np.ndarray) -> np.ndarray:
    """The covariance of ``conversion @ params``, with NaN for what is not identified."""
    covariance = conversion @ sandwich.covariance @ conversion.T
    covariance = (covariance + covariance.T) / 2
    lost = covariance.diagonal() < 0  # which only rounding error can make it
    if (null := sandwich.null_space).size:
        lost |= (np.abs(conversion @ null) > 1e-6 * (np.abs(conversion) @ np.abs(null))).any(axis=1)
    covariance[lost] = covariance[:, lost] = np.nan
    return covariance
