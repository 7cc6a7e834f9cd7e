"""The threshold VAR and the threshold error correction model, as rules on a window of past rows.

A window (..., memory, n_series) holds the rows before one step, with the latest last.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from sklearn_tarma._core.model.losses import LARGEST_Z


class VectorSample(NamedTuple):
    """The rows of a series that can be predicted: they and their windows have no gap."""

    steps: np.ndarray  # (n_rows,): where each is in the series
    windows: np.ndarray  # (n_rows, memory, n_series)
    values: np.ndarray  # (n_rows, n_series)

    @classmethod
    def of(cls, series: np.ndarray, cleaned: np.ndarray, memory: int) -> "VectorSample":
        """The values of a series (n_steps, n_series), with windows of its cleaned copy."""
        steps = np.flatnonzero(~within_reach(np.isnan(cleaned).any(axis=1), memory))
        steps = steps[steps >= memory]
        return cls(steps, windows_before(cleaned, steps, memory), series[steps])

    def part(self, rows: np.ndarray) -> "VectorSample":
        return VectorSample(self.steps[rows], self.windows[rows], self.values[rows])


class Design(NamedTuple):
    """A sample as a multivariate regression."""

    regressors: np.ndarray  # (n_rows, n_terms)
    targets: np.ndarray  # (n_rows, n_series)
    variable: np.ndarray  # (n_rows,): the threshold variable


class VectorTerms(NamedTuple):
    """What each equation regresses on, and what picks the regime.

    With `beta` it is an error correction model: the changes are regressed on an intercept, the
    error correction term and their own lags, and that term is the threshold variable. Without, the
    levels are regressed on an intercept and their lags, and `column` is the threshold variable.
    """

    lags: tuple[int, ...]
    beta: np.ndarray | None = None  # (n_series − 1,)
    column: int = 0
    delay: int = 1
    momentum: bool = False  # whether it is the variable's change that picks the regime

    @property
    def memory(self) -> int:
        """The number of past rows that a prediction needs."""
        longest = max(self.lags, default=0) + (self.beta is not None)
        return max(longest, self.delay + self.momentum)

    def count(self, n_series: int) -> int:
        """The number of terms in one equation of one regime."""
        return 1 + (self.beta is not None) + n_series * len(self.lags)

    def design(self, sample: VectorSample) -> Design:
        windows = sample.windows
        targets = sample.values - self.baseline(windows)
        return Design(self.regressors(windows), targets, self.variable(windows))

    def regressors(self, windows: np.ndarray) -> np.ndarray:
        """The terms (n_rows, n_terms) after each window."""
        ones = np.ones(len(windows))
        if self.beta is None:
            return np.column_stack([ones, *(windows[:, -lag] for lag in self.lags)])
        changes = (windows[:, -lag] - windows[:, -lag - 1] for lag in self.lags)
        return np.column_stack([ones, self._level(windows[:, -1]), *changes])

    def baseline(self, windows: np.ndarray) -> np.ndarray | float:
        """What the regression's prediction is added to."""
        return 0.0 if self.beta is None else windows[:, -1]

    def variable(self, windows: np.ndarray) -> np.ndarray:
        """The threshold variable (n_rows,) after each window."""
        level = self._level(windows[:, -self.delay])
        return level - self._level(windows[:, -self.delay - 1]) if self.momentum else level

    def _level(self, rows: np.ndarray) -> np.ndarray:
        if self.beta is None:
            return rows[:, self.column]
        # A matrix product rounds by its shape, and could move a row across its own threshold.
        return rows[:, 0] - sum(b * own for b, own in zip(self.beta, rows.T[1:], strict=True))


class VectorModel(NamedTuple):
    """The process, with one covariance of the innovations for all regimes."""

    terms: VectorTerms
    thresholds: np.ndarray  # (n_regimes − 1,), ascending
    coefficients: np.ndarray  # (n_regimes, n_terms, n_series)
    covariance: np.ndarray  # (n_series, n_series)

    def regimes(self, windows: np.ndarray) -> np.ndarray:
        """The regime (n_rows,) after each window. A threshold belongs to the regime below it."""
        return np.searchsorted(self.thresholds, self.terms.variable(windows))

    def predict(self, windows: np.ndarray) -> np.ndarray:
        """The expected row (n_rows, n_series) after each window."""
        by_regime = self.terms.regressors(windows) @ self.coefficients
        own = by_regime[self.regimes(windows), np.arange(len(windows))]
        return own + self.terms.baseline(windows)

    def residuals(self, sample: VectorSample) -> np.ndarray:
        return sample.values - self.predict(sample.windows)


def mahalanobis(residuals: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The length (n_rows,) of each residual (n_rows, n_series), in standard deviations."""
    root = np.linalg.cholesky(covariance)
    z = linalg.solve_triangular(root, residuals.T, lower=True, check_finite=False)
    return np.linalg.norm(np.clip(z, -LARGEST_Z, LARGEST_Z), axis=0)


def windows_before(series: np.ndarray, steps: np.ndarray, memory: int) -> np.ndarray:
    """The windows (n_rows, memory, n_series) before some steps of a series."""
    return series[steps[:, None] + np.arange(-memory, 0)]


def advanced(windows: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The windows one step later, after these rows (n_rows, n_series)."""
    return np.concatenate([windows[:, 1:], rows[:, None]], axis=1)


def within_reach(marked: np.ndarray, memory: int) -> np.ndarray:
    """Mask (n_steps,) of the steps that are marked, or have a marked one in their window."""
    counts = np.cumsum(np.pad(marked, (memory + 1, 0)))
    return counts[memory + 1 :] > counts[: len(marked)]
