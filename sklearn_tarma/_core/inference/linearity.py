"""The LM test of linearity against a smooth transition, by an auxiliary regression.

Luukkonen, Saikkonen and Teräsvirta (1988) expand the transition function to the third order in the
threshold variable s. The residuals are regressed on the null's gradient G, and on the tested inputs
times s, s² and s³. Those pass through the same recursion as G, which matters with MA terms.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._core.inference.null_models import FittedNull
from sklearn_tarma._kernel.suplm import Tester

POWERS = (1, 2, 3)
COLLINEAR = 1e-8  # a direction with less than this share of its columns' length left adds nothing


class FTest(NamedTuple):
    """A statistic and its degrees of freedom. With infinite `df_residual` it is χ² over `df`."""

    statistic: float
    df: int
    df_residual: float

    @property
    def pvalue(self) -> float:
        if not self.df:
            return 1.0
        if np.isinf(self.df_residual):
            return float(stats.chi2.sf(self.df * self.statistic, self.df))
        return float(stats.f.sf(self.statistic, self.df, self.df_residual))


class Expansion(NamedTuple):
    """The tests at one delay."""

    joint: FTest
    by_power: tuple[FTest, ...]  # each of `POWERS` given the lower ones (Teräsvirta, 1994)


def expansions(fitted: FittedNull) -> dict[int, Expansion]:
    """The tests at each of the null's delays."""
    null, tester = fitted.null, Tester(fitted.null)
    is_counted = ~np.isnan(null.series[null.first :])
    precisions = null.precisions[null.first :][is_counted]
    z = fitted.residuals[null.first :][is_counted] * np.sqrt(precisions) / null.scale
    weights = np.exp(-0.5 * null.alpha * z**2)
    regression = AuxiliaryRegression(np.sqrt(weights) * z, weights, null.heteroskedastic)
    roots = np.sqrt(weights * precisions)[:, None]
    linear = _extended(np.empty((len(z), 0)), roots * tester.gradients()[is_counted])

    found = {}
    for delay, variable in zip(null.delays, tester.threshold_variables(), strict=True):
        variable = variable - np.median(variable)
        variable /= np.abs(variable).max() or 1.0
        basis, ranks = linear, [linear.shape[1]]
        for power in POWERS:
            columns = tester.gradients(variable**power)[is_counted][:, null.is_tested]
            basis = _extended(basis, roots * columns)
            ranks.append(basis.shape[1])
        by_power = tuple(regression.test(basis[:, :stop], start) for start, stop in pairwise(ranks))
        found[delay] = Expansion(regression.test(basis, ranks[0]), by_power)
    return found


class AuxiliaryRegression(NamedTuple):
    """Weighted least squares of the null's residuals. Arrays are (n_counted,)."""

    target: np.ndarray  # each residual over its σ, times the root of its weight
    weights: np.ndarray  # of the loss; 1 for least squares
    heteroskedastic: bool

    def test(self, basis: np.ndarray, n_given: int) -> FTest:
        """Test the columns of an orthonormal basis (n_counted, n_columns) after the first few."""
        given, added = basis[:, :n_given], basis[:, n_given:]
        df, df_residual = added.shape[1], len(basis) - basis.shape[1]
        if not (df and df_residual):
            return FTest(0.0, 0, df_residual)
        if self.heteroskedastic:  # Wooldridge (1990): ones regressed on the rows' scores
            scores = added * (self.target - given @ (self.target @ given))[:, None]
            directions = _extended(given[:, :0], scores)
            return FTest(float(np.sum(directions.sum(axis=0) ** 2)) / df, df, np.inf)
        left = self.target - basis @ (self.target @ basis)
        variance = self.weights @ left**2 / self.weights.mean() / df_residual
        with np.errstate(divide="ignore"):
            return FTest(float(np.sum((self.target @ added) ** 2) / df / variance), df, df_residual)


def _extended(basis: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis (n_rows, rank), with what these columns (n_rows, n_columns) add."""
    for order in (np.inf, 2):  # the first keeps the squares from overflowing
        lengths = np.linalg.norm(columns, order, axis=0)
        columns = columns / np.where(lengths > 0, lengths, 1.0)
    directions, sizes, _ = np.linalg.svd(columns - basis @ (basis.T @ columns), full_matrices=False)
    added = directions[:, sizes > COLLINEAR]
    return np.hstack([basis, added - basis @ (basis.T @ added)])
