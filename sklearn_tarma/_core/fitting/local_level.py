"""Huber's regression of the series on its components, both taken around a local level.

The level is an exponentially weighted mean of the earlier rows, so no model of the errors is
needed. With a short memory this starts the turns, and with a long one it is the estimate for
forecasts that far ahead. Its loss is convex, so a holiday's few rows are not given up as outliers.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sklearn_tarma._core.components.dates import find_dates
from sklearn_tarma._core.fitting import sandwich
from sklearn_tarma._core.fitting.design import Design, Posterior, gram_of, less_profile, ridge
from sklearn_tarma._core.fitting.rare_events import rests_on_few_rows
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.calendar import DAY
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import EXACT, median_of, robust_spread, winsorise_detached
from sklearn_tarma._kernel.smoothing import subtract_level

HUBER = 1.5  # in σ
PASSES = 3
LEAST_SPARE = 0.2  # of the noise near a wave's frequency, that its fit is taken to leave
WEAK = 0.01  # the first penalty, in rows
N_BLOCKS = 40  # of consecutive rows, which are taken to be independent of each other


@dataclass(frozen=True, eq=False)
class AroundLevel:
    """Such a regression, and its equations.

    Their first columns are for a constant and any regressors that the recursion has.
    """

    design: Design
    regression: Posterior  # in the model's units
    rows: np.ndarray  # (n_used,): the numbers of the rows with an equation
    gradients: np.ndarray  # (n_used, n_others + n_columns)
    weights: np.ndarray  # (n_used,), over σ²
    residuals: np.ndarray  # (n_used,)
    gram: np.ndarray
    discounts: np.ndarray  # (n_used,)

    @property
    def n_others(self) -> int:
        return len(self.gram) - len(self.regression.coefficients)

    @property
    def penalties(self) -> np.ndarray:
        return np.append(np.zeros(self.n_others), self.regression.penalties)

    def sizes(self) -> dict[str | int, float]:
        """The variance that the components of each name let through, in coefficients: tr(S²).

        Unlike tr(S), it stays small for many waves that are each shrunk nearly away.
        """
        found: dict[str | int, float] = {}
        shares = self.design.split(self.regression.shares)
        for one, own in zip(self.design.components, shares, strict=True):
            found[one.name] = found.get(one.name, 0.0) + float(own @ own)
        return found

    def changes_without(self, backs: np.ndarray) -> np.ndarray:
        """How the coefficients (n_backs, n_columns) change without so many of the last rows.

        Each is one step of reweighted least squares. `backs` ascend.
        """
        gram, score, stop = self.gram.copy(), np.zeros(len(self.gram)), len(self.rows)
        changes, penalties = [], self.penalties
        pull = penalties * np.pad(self.regression.coefficients, (self.n_others, 0))
        for start in self.rows.searchsorted(self.rows[-1] + 1 - backs):
            gradients, weights = self.gradients[start:stop], self.weights[start:stop]
            gram -= gram_of(gradients, weights)
            score -= (weights * self.residuals[start:stop]) @ gradients
            # The rows that are left were younger then, and weighed more against the prior.
            age, stop = self.discounts[max(start - 1, 0)], start
            changes.append(ridge(gram, score - (age - 1) * pull, age * penalties))
        return np.array(changes)[:, self.n_others :]

    def covariance(self) -> np.ndarray:
        """The sandwich (n_free, n_free) of the slopes, from the scores of √n blocks of rows."""
        weights, prior, n_rows = self.weights, np.diag(self.penalties), len(self.rows)
        relative = weights / self.discounts
        is_inside = np.isclose(relative, relative.max())  # where Huber's loss is curved
        hessian = self.gram * (weights @ is_inside / weights.sum()) + prior
        basis, null_space = sandwich.identified_directions(hessian, weights.sum())
        free = slice(self.n_others, self.n_others + self.design.n_free)
        bread = basis[free] @ np.linalg.solve(basis.T @ hessian @ basis, basis.T)
        count = int(np.sqrt(self.discounts.sum())) + 1
        scores = _block_scores(self.gradients, weights * self.residuals, self.discounts, count)
        spare = (1 - 1 / len(scores)) * max(1 - self.regression.shares.sum() / n_rows, 1 / n_rows)
        found = bread @ (scores.T @ scores / spare + prior) @ bread.T
        columns = self.design.free_part().columns
        few = np.flatnonzero(rests_on_few_rows(columns, columns))
        found[few, few] = np.maximum(found, bread[:, free])[few, few]
        errors = sandwich.Sandwich(found, null_space[free], 0.0)
        return sandwich.in_data_units(errors, np.eye(len(found)))


def around_level(rows: Rows, spec: Specification, memory: float) -> AroundLevel:
    """The regression, with any days that stand out. `memory` is the level's mean age, in rows."""
    design = Design.of(spec.formula.components(rows), rows)
    values = box_cox.transform(rows.series, spec.transformation.lmbda)
    found = _huber(design, rows, values, spec, memory)
    if rows.calendar and rows.calendar.shortest_step == DAY:
        errors = values - design.columns @ found.regression.coefficients
        errors = less_profile(errors[:, None], rows, spec.transformation.period)[:, 0]
        seasons = [one for one in ("month", "year") if one in spec.formula.seasons]
        dates = [find_dates(season, rows.calendar.dates, errors) for season in seasons]
        if kept := [one for one in dates if one is not None]:
            return _huber(design.beside(Design.of(kept, rows)), rows, values, spec, memory)
    return found


def _huber(
    design: Design, rows: Rows, values: np.ndarray, spec: Specification, memory: float
) -> AroundLevel:
    seen, series, table, unit = _equations(design, rows, values, spec, memory)
    n_others = table.shape[1] - design.columns.shape[1]
    discounts = spec.discounts(seen[-1] + 1)
    discounts = np.ones(len(seen)) if discounts is None else discounts[seen]

    n_effective = discounts.sum() ** 2 / (discounts @ discounts)
    per_cycle = np.pad(design.lengths(rows), (n_others, 0)) / n_effective  # 1 over their number

    gram = whole = gram_of(table, discounts)
    penalties = np.where(np.arange(len(whole)) < n_others + design.n_free, 0.0, WEAK)
    weights, target, scale, inflation = discounts, _less_level(series.copy(), memory), 1.0, None
    for number in range(PASSES + 1):
        moments = (weights * target) @ table
        found = design.solve(gram / scale**2, moments / scale**2, penalties, inflation)
        residuals = target - table @ found.coefficients
        if number == PASSES:
            break
        spare = max(1 - found.shares.sum() / len(seen), 1 / len(seen))
        sizes, before = np.abs(residuals), scale
        scale = max(robust_spread(sizes) / np.sqrt(spare), EXACT)
        penalties = found.penalties * (before / scale) ** 2
        if spec.loss.is_robust:
            far = np.flatnonzero(sizes > HUBER * scale)
            weights, excess = discounts.copy(), np.zeros(len(series))
            weights[far] *= HUBER * scale / sizes[far]
            gram = whole - gram_of(table[far], discounts[far] - weights[far])
            if memory > 1:  # the level is that of the series without its outliers
                excess[far + 1] = residuals[far] * (1 - HUBER * scale / sizes[far])
                target = _less_level(series - excess, memory) + excess[1:]
        if number:
            # Each wave that is fitted takes one of the frequencies near it out of the residuals.
            left = np.minimum(np.maximum(1 - found.shares * per_cycle, LEAST_SPARE), spare)
            scores = _block_scores(table, weights * residuals, discounts)
            squares = np.einsum("ij,ij->j", scores, scores) / left
            inflation = np.clip(squares / np.maximum(gram.diagonal() * scale**2, 1e-300), 1e-3, 1e6)
    own = slice(n_others, None)
    regression = Posterior(
        unit * found.coefficients[own], found.penalties[own] / unit**2, found.shares[own]
    )
    noise = (unit * scale) ** 2
    equations = table, weights / noise, unit * residuals, gram / noise
    return AroundLevel(design, regression, seen, *equations, discounts)


def _equations(
    design: Design, rows: Rows, values: np.ndarray, spec: Specification, memory: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """The rows (n_used,) with an equation, the series, their columns, and the series' unit.

    The series (n_used + 1,) has the row before them too, and still has its level. The columns
    (n_used, n_others + n_columns) are without theirs.
    """
    seen = np.flatnonzero(~np.isnan(values))
    values = values - median_of(values[seen])
    unit = robust_spread(values[seen]) or 1.0
    others = [np.ones(len(values)), *([] if spec.formula.regressors else rows.regressors.T)]
    table = np.column_stack([*others, design.columns, winsorise_detached(values / unit, 0.0)])
    table = less_profile(table, rows, spec.transformation.period)
    table = table if len(seen) == len(table) else table[seen]
    for _ in range(spec.transformation.d - 1):
        table, seen = np.diff(table, axis=0), seen[1:]
    columns = _less_level(table[:, :-1], memory)
    columns[:, 0] = 1.0
    return seen[1:], table[:, -1], columns, unit


def _less_level(values: np.ndarray, memory: float) -> np.ndarray:
    """Each row (n_rows − 1, ...) after the first, less the level of those before it.

    It may overwrite the values.
    """
    if memory <= 1:
        return np.diff(values, axis=0)
    table = values[:, None] if values.ndim == 1 else values
    subtract_level(table, table[: int(memory)].mean(axis=0), 1 / memory)
    return values[1:]


def _block_scores(
    table: np.ndarray, psi: np.ndarray, discounts: np.ndarray, count: int = N_BLOCKS
) -> np.ndarray:
    """The sums (n_blocks, n_columns) of the rows' scores, over blocks of equal weight."""
    totals = np.cumsum(discounts)
    cuts = np.unique(totals.searchsorted(np.arange(1, count) * totals[-1] / count))
    return np.array([psi[a:b] @ table[a:b] for a, b in pairwise([0, *cuts.tolist(), len(psi)])])
