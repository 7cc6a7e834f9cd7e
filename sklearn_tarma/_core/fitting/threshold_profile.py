"""The profile of the objective over thresholds. The search itself is in _kernel/search.pxi."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from math import sqrt

import numpy as np

from sklearn_tarma._core.fitting.descents import NEVER, Problem, Solutions
from sklearn_tarma._core.fitting.starts import fixed_starts, origin_of, trimmed_problem
from sklearn_tarma._core.model.recursion import Filter, Model
from sklearn_tarma._kernel import solver

PILOT_ROWS = 10_000  # on a series over twice as long, these choose among the fixed starts
SCREENING_PASSES = 40  # a descent that needs more is creeping along a ridge or a jump
# The log-likelihood left unclaimed, in a pilot's rows, by a descent that only ranks its candidate
SCREENING = 1e-3


@dataclass(frozen=True)
class Plan:
    """How thoroughly to search."""

    exhaustive: bool
    trim: float
    tol: float
    max_iter: int
    start: Model | None = None  # in standard units, in place of the cold starts


class Profile:
    """The search of one delay and one filter, and after `run` what it found."""

    positions: np.ndarray  # of the solved candidates, ascending
    solutions: Solutions

    def __init__(self, problem: Problem, thresholds: np.ndarray, median: float, plan: Plan) -> None:
        self.problem, self.thresholds, self.plan = problem, thresholds, plan
        self.n_rows = problem.n_counted
        self.fixed_starts = fixed_starts(problem)
        self.origin = origin_of(problem)
        self.trimmed = (
            trimmed_problem(problem, median, plan.trim) if problem.loss.is_robust else None
        )
        if plan.start is not None:
            self.fixed_starts = plan.start.params[None], max(plan.start.scale, problem.scale_floor)
            self.trimmed = None
        self.screening = (
            max(plan.tol, sqrt(SCREENING / min(self.n_rows, PILOT_ROWS))),
            min(plan.max_iter, SCREENING_PASSES),
        )

    def with_filter(self, bounds: Filter) -> "Profile":
        """The same search through another filter, with which it shares its starts."""
        other = copy(self)
        other.problem = self.problem._replace(filter=bounds)
        return other

    @property
    def pilot(self) -> Problem | None:
        is_due = self.n_rows > 2 * PILOT_ROWS and self.plan.start is None
        return self.problem.head(PILOT_ROWS) if is_due else None

    @property
    def best(self) -> int:
        return int(self.solutions.log_objectives.argmin())

    def unpenalised(self) -> np.ndarray:
        """The log objective of each solved candidate, less the penalties: (n_solved,).

        The boundary penalty shows where it decided, so that the minimum is the estimate.
        """
        problem, found, best = self.problem, self.solutions, self.best
        values = found.log_objectives
        if np.count_nonzero(found.on_boundary):
            plain = values - problem.boundary_penalty * found.on_boundary
            values = np.where(plain < plain[best], values, plain)
        if problem.penalty is None:
            return values
        params, scale, least = found.params[best], float(found.scales[best]), float(values[best])
        share = float(params.dot(problem.penalty).dot(params)) / (2 * self.n_rows)
        return values + (problem.loss.log_objective_without(least, share, scale) - least)

    def run(
        self,
        cancelled: np.ndarray = NEVER,
        share: Callable[..., Solutions] | None = None,
        tell: Callable[[int], None] | None = None,
    ) -> "Profile":
        """Search, without the GIL. `share` stands in for `solve`, and `tell` hears of progress."""
        self.positions, found = solver.search(self.problem.build, self, cancelled, share, tell)
        self.solutions = Solutions(*found)
        return self
