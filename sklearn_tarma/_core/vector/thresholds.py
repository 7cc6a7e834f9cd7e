"""The thresholds at which weighted least squares leaves the smallest log determinant."""

from functools import cache
from itertools import pairwise
from math import isqrt
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.candidate_thresholds import candidate_thresholds, rows_in_middle
from sklearn_tarma._core.model.terms import Terms, make_terms
from sklearn_tarma._core.vector.model import Design
from sklearn_tarma._core.vector.regression import less_projection, orthonormal
from sklearn_tarma._core.vector.specification import VectorSpecification

RIDGE = 1e-11  # on sums of squares of at most 1: keeps a regime with collinear terms solvable
MOST_ENTRIES = 2**22  # in the Gram matrices that an exhaustive search solves at once: 32 MiB
COARSE_SPLITS = 600  # on the grid of any other search, which then refines the best


class Split(NamedTuple):
    log_determinant: float  # up to a constant; infinite if no thresholds leave enough rows
    thresholds: np.ndarray


class Candidates(NamedTuple):
    """The thresholds that leave both sides enough rows."""

    order: np.ndarray  # (n_rows,): sorts the rows by the threshold variable
    thresholds: np.ndarray  # (n_candidates,), ascending
    counts: np.ndarray  # (n_candidates,): the rows at or below each

    @classmethod
    def of(cls, variable: np.ndarray, n_terms: int, spec: VectorSpecification) -> "Candidates":
        order = np.argsort(variable)
        ascending, equation = variable[order], _equation(n_terms)
        found = candidate_thresholds(ascending, equation, spec.threshold_range, spec.thresholds)
        return cls(order, found, np.searchsorted(ascending, found, side="right"))


def best_split(design: Design, weights: np.ndarray, spec: VectorSpecification) -> Split:
    """The best thresholds for rows with these weights (n_rows,)."""
    (n_rows, n_terms), n_series = design.regressors.shape, design.targets.shape[1]
    order, thresholds, counts = Candidates.of(design.variable, n_terms, spec)
    shares = spec.threshold_range if spec.thresholds is None else (0.0, 1.0)
    least = rows_in_middle(n_rows, _equation(n_terms), shares)

    def allowed(splits: np.ndarray) -> np.ndarray:
        return splits[(np.diff(counts[splits]) >= least).all(axis=1)]

    most = MOST_ENTRIES // (n_terms + n_series) ** 2 if spec.is_exhaustive else 0
    splits, stride = _grid(len(counts), spec.n_regimes, max(most, COARSE_SPLITS))
    if not len(splits := allowed(splits)):
        return Split(np.inf, np.empty(0))
    grams, offset = _cumulative_grams(design, weights, order)

    def best_of(splits: np.ndarray) -> tuple[float, np.ndarray]:
        values = _log_determinants(grams, counts[splits], n_series)
        return float(values.min()), splits[values.argmin()]

    (value, best), before = best_of(splits), np.inf
    while stride > 1 and value < before:
        before = value
        for which in range(len(best)):
            near = np.tile(best, (2 * stride + 1, 1))
            near[:, which] += np.arange(-stride, stride + 1)
            value, best = best_of(allowed(near.clip(0, len(counts) - 1)))
    return Split(value + offset, thresholds[best])


@cache
def _equation(n_terms: int) -> Terms:
    """A univariate model with as many terms in each regime, and so the same need of rows."""
    return make_terms(n_terms - 1, 0, n_regimes=3)


def _grid(n_candidates: int, n_regimes: int, most: int) -> tuple[np.ndarray, int]:
    """About `most` evenly spaced splits (n_splits, n_regimes − 1), or all, and their spacing."""
    size = min(n_candidates, most if n_regimes == 2 else isqrt(2 * most))
    places = np.linspace(0, n_candidates - 1, size).round().astype(np.intp)
    splits = places[:, None] if n_regimes == 2 else places[np.transpose(np.triu_indices(size, 1))]
    return splits, int(np.diff(places).max(initial=1))


def _cumulative_grams(
    design: Design, weights: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, float]:
    """The Gram matrices (n_rows + 1, size, size) of terms and targets over the first sorted rows.

    The terms are made orthonormal, and the targets are the linear model's whitened residuals, so
    that sums of squares lose no digits. The second result is the log determinant that this removes.
    """
    roots = np.sqrt(weights[order])[:, None]
    basis = orthonormal(design.regressors[order] * roots)
    whitened, triangle = np.linalg.qr(less_projection(design.targets[order] * roots, basis))
    rows = np.pad(np.hstack([basis, whitened]), ((1, 0), (0, 0)))
    grams = rows[:, :, None] * rows[:, None, :]
    return np.cumsum(grams, axis=0, out=grams), 2 * float(np.linalg.slogdet(triangle)[1])


def _log_determinants(grams: np.ndarray, counts: np.ndarray, n_series: int) -> np.ndarray:
    """That of the residuals' sum of squares (n_splits,), for splits after so many sorted rows."""
    ends = [grams[0], *(grams[own] for own in counts.T), grams[-1]]
    ridge, squares = RIDGE * np.eye(grams.shape[1]), np.zeros((len(counts), n_series, n_series))
    for below, above in pairwise(ends):
        # The last block of a Gram matrix's Cholesky factor is that of the residuals.
        root = np.linalg.cholesky(above - below + ridge)[:, -n_series:, -n_series:]
        squares += root @ root.swapaxes(1, 2)
    return np.linalg.slogdet(squares)[1]
