"""A whole fit, stage by stage."""

from dataclasses import dataclass

import numpy as np

from sklearn_tarma._core.components.harmonics import length_of
from sklearn_tarma._core.fitting.assembly import assemble, remarks_on, tidied
from sklearn_tarma._core.fitting.caching import cached_property
from sklearn_tarma._core.fitting.candidate_thresholds import find_candidates
from sklearn_tarma._core.fitting.changing_variance import with_changing_variance
from sklearn_tarma._core.fitting.estimate import Estimate, Task
from sklearn_tarma._core.fitting.local_level import AroundLevel, around_level
from sklearn_tarma._core.fitting.lost_events import with_events_kept
from sklearn_tarma._core.fitting.point_mass import with_point_mass
from sklearn_tarma._core.fitting.preparation import Samples, sample_for
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.search import search
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.stability_penalty import with_stable_roots
from sklearn_tarma._core.fitting.turns import Turn, in_turns
from sklearn_tarma._core.fitting.two_stages import TwoStages, from_least_squares
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Model, Rows
from sklearn_tarma._core.model.spread import EXACT
from sklearn_tarma._core.model.terms import check_size

INSTEAD = {1: Remark.LINEAR_INSTEAD, 2: Remark.TWO_INSTEAD}  # by the regimes that are left


@dataclass(frozen=True, eq=False)
class Solution:
    """The estimates of a TARMA process and of any regression, which are enough to rank a model.

    The `fit` is assembled only when it is asked for.
    """

    rows: Rows
    spec: Specification  # as it was asked for
    solved: Estimate
    regression: Turn | TwoStages | None = None
    is_reported: bool = True  # or else its `fit` needs no standard errors

    @cached_property
    def estimate(self) -> Estimate:
        return tidied(self.solved)

    @property
    def is_exact(self) -> bool:
        return self.solved.is_exact

    @property
    def model(self) -> Model:
        """The model that will forecast, in standard units."""
        return self.estimate.guarded[0]

    @property
    def n_counted(self) -> int:
        """The number of rows in the loss."""
        return int(np.count_nonzero(self.solved.sample.counted))

    @cached_property
    def fit(self) -> Fit:
        return assemble(self.rows, self.estimate, self.regression, self.is_reported)

    @property
    def remarks(self) -> list[Remark]:
        if self.is_exact:
            return [Remark.EXACT]
        found, count = remarks_on(self.fit, self.estimate), self.estimate.model.terms.n_regimes
        return found if count == self.spec.terms.n_regimes else [INSTEAD[count], *found]

    @property
    def regression_size(self) -> float:
        """As that of the `fit`."""
        shares = self.regression.regression.shares.sum() if self.regression else 0.0
        return self.estimate.sample.transformation.season_df + float(shares)


def fit(
    rows: Rows, spec: Specification, n_jobs: int | None = 1, verbose: int = 0
) -> tuple[Fit, list[Remark]]:
    """Fit the specification, with fewer regimes if the rows cannot support them all."""
    solution = solve(rows, spec, n_jobs, verbose)
    return solution.fit, solution.remarks


def solve(
    rows: Rows,
    spec: Specification,
    n_jobs: int | None = 1,
    verbose: int = 0,
    first: AroundLevel | None = None,
    samples: Samples | None = None,
) -> Solution:
    """Every stage but the assembly.

    The `first` stage of a regression may be done already, and `samples` are those of other models
    of the same rows.
    """
    check_rows(rows, spec)
    recent = spec.recent(rows)

    def fit_errors(errors: Rows, own: Specification) -> Estimate:
        return _by_stages(supported_task(errors, own, n_jobs, verbose))

    if spec.formula.is_empty:
        return Solution(
            rows, spec, _by_stages(supported_task(recent, spec, n_jobs, verbose, samples))
        )
    if spec.horizon is None:
        turn = in_turns(recent, spec, fit_errors)
        return Solution(rows, spec, turn.estimate, turn)
    first = first or around_level(recent, spec, spec.horizon)
    task = supported_task(first.design.explain(recent, first.regression), spec, n_jobs, verbose)
    estimate = _by_stages(from_least_squares(task))
    return Solution(rows, spec, estimate, TwoStages(first, estimate))


def _by_stages(task: Task) -> Estimate:
    if task.spec.variance == "by_regime" and len(task.candidates) > 1:
        # The regimes of a wrong delay all have one σ, and would never point to the right one.
        each = (_by_stages(task.at_delay(delay)) for delay in task.candidates)
        return min(each, key=lambda one: one.log_objective)
    estimate = search(task)
    if estimate.is_exact:
        return estimate
    estimate = with_point_mass(estimate)
    estimate = with_stable_roots(estimate)
    estimate = with_changing_variance(estimate)
    return with_events_kept(estimate)


def supported_task(
    rows: Rows,
    spec: Specification,
    n_jobs: int | None = 1,
    verbose: int = 0,
    samples: Samples | None = None,
) -> Task:
    """The task with the most regimes, up to the specification's, that all get enough rows."""
    while True:
        sample = sample_for(rows, spec, samples)
        if candidates := find_candidates(sample, spec):
            floor = sample.least_scale if spec.loss.is_robust and spec.scale == "m" else EXACT
            return Task(sample, spec, candidates, floor, n_jobs=n_jobs, verbose=verbose)
        spec = spec.with_one_regime_less()


def check_rows(rows: Rows, spec: Specification) -> None:
    """Raise unless the specification can be fitted to the rows."""
    check_size(spec.terms)
    box_cox.check_domain(rows.series, spec.transformation.lmbda)
    check_length(recent := spec.recent(rows), spec.linear())
    check_cycles(recent, spec)


def check_cycles(rows: Rows, spec: Specification) -> None:
    """Raise unless the rows go round each of the regression's seasons."""
    if not spec.formula.seasons:
        return
    first, last = np.flatnonzero(~np.isnan(rows.series))[[0, -1]]
    for period in spec.formula.seasons:
        if (length := int(length_of(period, rows.calendar))) > last + 1 - first:
            more = "give more rows" if spec.half_life is None else "raise half_life"
            raise ValueError(
                f"The season {period!r} needs a full cycle of {length} rows, and "
                f"{last + 1 - first} are fitted. Take it out of season_length, or {more}."
            )


def check_length(rows: Rows, spec: Specification) -> None:
    """Raise unless the rows have more residuals than the specification has coefficients."""
    is_seen = ~np.isnan(rows.series)
    first = int(is_seen.argmax()) if len(is_seen) else 0
    if np.count_nonzero(is_seen[first + spec.warm_up :]) <= len(spec.terms):
        needed = spec.warm_up + len(spec.terms) + 1
        lags = "p, q, d or season_length" if spec.transformation.span else "p or q"
        more = "give more rows" if spec.half_life is None else "raise half_life"
        raise ValueError(
            f"The series is too short: it has {is_seen.sum()} values (n_samples={len(rows.series)})"
            f", and even a linear model with these terms needs {needed}: {spec.warm_up} to start "
            f"and more than its {len(spec.terms)} coefficients. Lower {lags}, or {more}."
        )
