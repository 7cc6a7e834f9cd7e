"""The columns of a regression on its training rows, and penalised least squares on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from sklearn_tarma._core.components.component import Component, Penalty
from sklearn_tarma._core.components.harmonics import Harmonics, length_of
from sklearn_tarma._core.components.regression import Regression, explained
from sklearn_tarma._core.components.shrinkage import penalties_for
from sklearn_tarma._core.model.local_time import phases
from sklearn_tarma._core.model.recursion import Rows

MOST_CELLS = 2**27  # rows times columns; a fit holds three such tables, of 1 GiB each
CACHED_CELLS = 2**17  # weighted at a time, since fresh memory costs half as much as the products
RIDGE = 1e-11  # as a share of the diagonal, so that collinear columns share their effect


class Posterior(NamedTuple):
    """The solution of some normal equations. Each array is of shape (n_columns,)."""

    coefficients: np.ndarray
    penalties: np.ndarray
    shares: np.ndarray  # of each unshrunk estimate that is kept, which add up to the effective size


@dataclass(frozen=True, eq=False)
class Design:
    """Some components and their columns."""

    components: tuple[Component, ...]
    columns: np.ndarray  # (n_rows, n_columns)
    ends: np.ndarray  # (n_components,): the column after each one's last

    @classmethod
    def of(cls, components: Sequence[Component], rows: Rows) -> "Design":
        ends = np.cumsum([one.columns(rows.part(0, 1)).shape[1] for one in components])
        if len(rows.series) * ends[-1] > MOST_CELLS:
            raise ValueError(
                f"The seasons, holidays and regressors make {ends[-1]} columns of "
                f"{len(rows.series):,} rows, and the limit is {MOST_CELLS:,} values. Set "
                "half_life, which leaves out the oldest rows, or give fewer rows."
            )
        return cls(tuple(components), np.hstack([one.columns(rows) for one in components]), ends)

    def beside(self, other: "Design") -> "Design":
        columns = np.hstack([self.columns, other.columns])
        ends = np.append(self.ends, self.ends[-1] + other.ends)
        return Design(self.components + other.components, columns, ends)

    def free_part(self) -> "Design":
        """The components without a penalty."""
        count = len(self.components) - len(self.penalised)
        return Design(self.components[:count], self.columns[:, : self.n_free], self.ends[:count])

    def explain(self, rows: Rows, found: Posterior) -> Rows:
        """The training rows as the recursion reads them, at these coefficients."""
        return explained(rows, self.components, self.columns @ found.coefficients)

    def fitted(self, found: Posterior, regressors: np.ndarray) -> Regression:
        sizes = tuple(float(own.sum()) for own in self.split(found.shares))
        return Regression(self.components, self.split(found.coefficients), sizes, regressors)

    def split(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """Values (n_columns,) as an array for each component."""
        return tuple(np.split(values, self.ends[:-1]))

    def lengths(self, rows: Rows) -> np.ndarray:
        """The rows (n_columns,) in the season of each column that is a wave, and else 0."""
        own = [
            length_of(one.period, rows.calendar) if isinstance(one, Harmonics) else 0.0
            for one in self.components
        ]
        return np.repeat(own, np.diff(self.ends, prepend=0))

    @cached_property
    def penalised(self) -> list[tuple[np.ndarray, Penalty]]:
        """The numbers of the columns, and their penalty, for each component that has one."""
        pairs = zip(self.split(np.arange(self.ends[-1])), self.components, strict=True)
        return [(own, penalty) for own, one in pairs if (penalty := one.penalty)]

    @property
    def n_free(self) -> int:
        """The number of columns without a penalty, which come first."""
        return int(self.ends[-1]) - sum(len(own) for own, _ in self.penalised)

    def solve(
        self,
        gram: np.ndarray,
        target: np.ndarray,
        penalties: np.ndarray,
        inflation: np.ndarray | None = None,
    ) -> Posterior:
        """Solve normal equations in units of σ. Any columns before the design's own are free.

        With `inflation`, the penalties are learnt anew first. It is the variance of each column's
        score over what the equations suppose, which is 1 for independent errors.
        """
        found, variances = _posterior(gram, target, penalties)
        if inflation is None or not self.penalised:
            return found
        # Each coefficient's likelihood, given the priors of the others
        estimates, precisions = found.coefficients / found.shares, found.shares / variances
        penalties = penalties.copy()
        for own, penalty in self.penalised:
            own = own + len(target) - self.ends[-1]
            if penalty.is_nested:  # each would pass for noise, so hold the others at their values
                precisions[own] = np.maximum(gram.diagonal()[own], RIDGE * penalties[own])
                estimates[own] = found.coefficients[own] * (1 + penalties[own] / precisions[own])
            groups = penalty.groups
            factors = (np.bincount(groups, inflation[own]) / np.bincount(groups))[groups]
            penalties[own] = penalties_for(estimates[own], precisions[own] / factors, penalty)
            penalties[own] *= factors
        return _posterior(gram, target, penalties)[0]


def _posterior(
    gram: np.ndarray, target: np.ndarray, penalties: np.ndarray
) -> tuple[Posterior, np.ndarray]:
    """The solution, and the diagonal (n_columns,) of the inverse of the penalised matrix."""
    root = linalg.lapack.dtrtri(_factor(gram, penalties), lower=True, overwrite_c=True)[0]
    variances = np.einsum("ij,ij->j", root, root)
    shares = np.clip(1 - penalties * variances, 1e-9, 1.0)
    return Posterior((root @ target) @ root, penalties, shares), variances


def ridge(gram: np.ndarray, target: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The coefficients (n_columns,) that solve normal equations with these penalties."""
    return linalg.lapack.dpotrs(_factor(gram, penalties), target, lower=True)[0]


def gram_of(columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Σ w g gᵀ over rows (n_rows, n_columns), for weights (n_rows,) that are not negative."""
    roots, size = np.sqrt(weights)[:, None], columns.shape[1]
    total, count = np.zeros((size, size)), CACHED_CELLS // max(size, 1) + 1
    for start in range(0, len(columns), count):
        weighted = columns[start : start + count] * roots[start : start + count]
        total += weighted.T @ weighted
    return total


def less_profile(columns: np.ndarray, rows: Rows, period: int) -> np.ndarray:
    """Columns (n_rows, n_columns) less what a seasonal profile of this period takes of them."""
    if period == 1:
        return columns
    own, is_seen = phases(len(columns), period, rows.local_time), ~np.isnan(rows.series)
    counts = np.maximum(np.bincount(own[is_seen], minlength=period), 1)
    means = (
        np.array([np.bincount(own[is_seen], one, period) for one in columns[is_seen].T]) / counts
    )
    return columns - (means.T - columns[is_seen].mean(axis=0))[own]


def _factor(gram: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """The lower Cholesky factor of the penalised matrix."""
    diagonal = np.maximum(gram.diagonal() + penalties, RIDGE)
    for extra in RIDGE * 1e3 ** np.arange(5):  # rounding can leave a singular matrix indefinite
        matrix = gram.copy().T  # which is LAPACK's order
        np.fill_diagonal(matrix, diagonal * (1 + extra))
        factor, failure = linalg.lapack.dpotrf(matrix, lower=True, overwrite_a=True)
        if not failure:
            return factor
    raise ValueError("The regression overflows. Rescale the series or the regressors.")
