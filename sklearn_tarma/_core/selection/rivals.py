"""Simple forecasts from the recent rows, which a search's members must not be much worse than."""

from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.components.regression import Formula, Regression
from sklearn_tarma._core.fitting.assembly import assemble
from sklearn_tarma._core.fitting.caching import cached_property
from sklearn_tarma._core.fitting.procedure import Solution, solve
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.specification import HALF_LIVES, Specification
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows, runs
from sklearn_tarma._core.model.variance import CONSTANT, Variance
from sklearn_tarma._core.selection.candidates import Candidate, Space
from sklearn_tarma._core.selection.outcome import Outcome
from sklearn_tarma._kernel.constants import SQUARES

NAIVE = 1e9  # the shrinkage that leaves a model nothing but its differences
LONGEST_SPIKE = 2  # rows, since the third moves a level


@dataclass(frozen=True, eq=False)
class Rival(Solution):
    """A simple model, with what it takes from the leader since its few rows could not show it."""

    shared: Regression | None = None  # whose errors the rows are
    variance: Variance = CONSTANT  # or a seasonal one

    @property
    def model(self) -> Model:
        return replace(super().model, variance=self.variance)

    @cached_property
    def fit(self) -> Fit:
        fit = assemble(self.rows, self.estimate, None, is_reported=False)
        model = replace(fit.model, variance=self.variance)
        ratios = model.seasonal_ratios(fit.rows)
        scales = None if ratios is None else model.scale * ratios
        return replace(fit, model=model, regression=self.shared, own_scales=scales)

    @property
    def regression_size(self) -> float:
        return super().regression_size + sum(self.shared.sizes if self.shared else ())

    @property
    def n_estimated(self) -> int:
        """The number of its coefficients, of which a naive forecast has none."""
        return int(np.count_nonzero(np.abs(self.estimate.model.params) > NAIVE**-0.5))


def fit_rivals(outcome: Outcome, space: Space, half_life: float) -> list[tuple[Candidate, Rival]]:
    """Exponential smoothing, with a season and a local trend or without, and the naive forecasts.

    They keep to what the user has fixed, and share any regression on what the user has given.
    """
    best, leader = outcome.entries[outcome.leader].candidate, outcome.best.fit
    level = Candidate(1, (), (1,), False, lmbda=space.lambdas[0], half_life=half_life)
    rows, regression, period = leader.given, None, space.season_beside(best)
    if best.regressors or outcome.base.formula.needs_calendar:
        rows, regression, period = leader.rows, leader.regression, best.period
        level = level._replace(lmbda=best.lmbda)
    smoothing, local, naive = _candidates(level, best, period, space)
    if np.isnan(rows.series[-round(HALF_LIVES * half_life) :]).any():
        local = []  # such a trend runs away over gaps

    base = replace(outcome.base, terms=leader.model.terms, formula=Formula(), horizon=None)
    squares = replace(base, loss=Loss(SQUARES), filters=("none",), shrinkage=0.0, stabilises=False)
    found = _solved(smoothing, rows, base, space)
    found += _solved(local, rows, squares, space)  # a robust fit takes a bend for outliers
    found += _solved(naive, _without_spikes(rows, leader), replace(squares, shrinkage=NAIVE), space)
    variance = leader.model.variance if leader.model.variance.seasons else CONSTANT
    return [
        (one, Rival(own.rows, own.spec, own.solved, shared=regression, variance=variance))
        for one, own in found
    ]


def _candidates(
    level: Candidate, best: Candidate, period: int, space: Space
) -> tuple[list[Candidate], list[Candidate], list[Candidate]]:
    """The smoothers, the local trends and the naive forecasts, made from the simplest smoother."""
    assert level.half_life
    seasonal = level
    if best.period > 1:
        seasonal = level._replace(period=best.period, by_difference=space.by_difference[0])
        seasonal = seasonal._replace(half_life=max(level.half_life, 3 * best.period / HALF_LIVES))
    unseasonal = [level] * (best.period == 1 or space.finds_period)
    # A local trend runs away under a transform.
    local, naive = [seasonal._replace(d=2, ma=(1, 2))] * (level.lmbda is None), [*unseasonal]
    if period > 1 and True in space.by_difference:
        repeated = level._replace(d=0, period=period, by_difference=True)
        naive.append(repeated._replace(half_life=max(level.half_life, period)))
    return list(dict.fromkeys([*unseasonal, seasonal])), local, naive


def _solved(
    candidates: list[Candidate], rows: Rows, base: Specification, space: Space
) -> list[tuple[Candidate, Solution]]:
    """Those that the space allows, and that the recent rows can support."""
    found = []
    for one in candidates:
        if one.d not in space.differences or len(one.ma) > space.max_q:
            continue
        try:
            own = solve(rows, one.specification(base))
        except ValueError:  # too few values
            continue
        if own.n_counted >= 2 * len(own.spec.terms) + 4:
            found.append((one, own))
    return found


def _without_spikes(rows: Rows, leader: Fit) -> Rows:
    """The rows with gaps for the leader's brief outliers, which a naive forecast would repeat."""
    series = rows.series.copy()
    if leader.loss.is_robust:
        for start, stop in runs(np.abs(leader.z) > FILTERS["bip"].stop):
            if stop - start <= LONGEST_SPIKE:
                series[start:stop] = np.nan
    return rows._replace(series=series)
