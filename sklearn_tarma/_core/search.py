"""The profile of the objective over thresholds: equation (6) of the paper.

A few evenly spaced anchors are solved from cold starts. The gaps between solved candidates are
then filled in, level by level, from the solutions on both sides. The exhaustive search fills every
gap, and the refining search only those beside the best candidates so far. The descents of a level
are independent, so they fill the vector lanes and can be shared among workers in any way.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.candidates import first_of_each
from sklearn_tarma._core.problem import Problem, Solutions, Starts
from sklearn_tarma._core.starts import fixed_starts, trimmed_problem
from sklearn_tarma._kernel.constants import FIXED_SCALE

N_ANCHORS = 16
STARTS_PER_ANCHOR = 3
SPLIT = 4  # each level cuts a gap into this many
N_LEADERS = 6  # the refining search fills the gaps beside this many candidates
SAME_MINIMUM = 0.15  # coefficients closer than this, in standard units, lead to the same minimum
PILOT_ROWS = 10_000  # on a series over twice as long, these choose among the fixed starts
SCREENING_PASSES = 40  # a descent that needs more is creeping along a ridge or a jump
# Differences in log-likelihood:
SCREENING = 1e-3  # left unclaimed, in a pilot's rows, by a descent that only ranks its candidate
NOTABLE = 0.05  # worth passing on to the neighbours


class Batch(NamedTuple):
    """Descents that do not depend on each other."""

    problem: Problem
    starts: Starts
    tol: float
    max_iter: int


@dataclass(frozen=True)
class Plan:
    exhaustive: bool
    trim: float
    tol: float
    max_iter: int


Steps = Generator[Batch, Solutions, None]


class Profile:
    """The best solution so far at each solved candidate, for one delay and one filter.

    `steps` yields the batches that it wants solved, and is sent their solutions.
    """

    def __init__(self, problem: Problem, thresholds: np.ndarray, median: float, plan: Plan) -> None:
        self.problem, self.thresholds, self.plan = problem, thresholds, plan
        self.n_rows = problem.n_counted
        self.fixed_starts = fixed_starts(problem)
        self.trimmed = (
            trimmed_problem(problem, median, plan.trim) if problem.loss.is_robust else None
        )
        self.screening = (
            max(plan.tol, np.sqrt(SCREENING / min(self.n_rows, PILOT_ROWS))),
            min(plan.max_iter, SCREENING_PASSES),
        )
        self.positions = np.empty(0, dtype=np.intp)  # of the solved candidates, ascending
        self.solutions: Solutions

    @property
    def best(self) -> int:
        return int(self.solutions.rankings.argmin())

    def steps(self) -> Steps:
        n_candidates = len(self.thresholds)
        anchors = np.linspace(0, n_candidates - 1, min(N_ANCHORS, n_candidates)).round()
        yield from self._start_cold(anchors.astype(np.intp))
        yield from self._pass_on(np.ones(len(anchors), dtype=bool))
        while len(gaps := self._open_gaps()):
            yield from self._fill(gaps)
        if n_candidates > 1:
            yield from self._challenge_leaders()
        yield from self._polish()

    def _start_cold(self, positions: np.ndarray) -> Steps:
        params, scales = self.fixed_starts
        n_each = len(params) if len(positions) < 8 else min(STARTS_PER_ANCHOR, len(params))
        turn = np.arange(len(positions) * n_each) % len(params)
        params, scales, at = params[turn], scales[turn], np.repeat(positions, n_each)
        if self.n_rows > 2 * PILOT_ROWS:
            pilot = self.problem.head(PILOT_ROWS)
            tried = yield Batch(pilot, Starts(self.thresholds[at], params, scales), *self.screening)
            at, tried = _best_at_each(at, tried)
            params, scales = tried.params, tried.scales
        if self.trimmed:
            origin = np.zeros((len(positions), params.shape[1]))
            starts = Starts(self.thresholds[positions], origin, np.ones(len(positions)))
            trimmed = yield Batch(self.trimmed, starts, tol=0.02, max_iter=10)
            params = np.concatenate([trimmed.params, params])
            scales = np.concatenate([trimmed.scales, scales])
            at = np.concatenate([positions, at])
        yield from self._descend(at, params, scales)

    def _pass_on(self, news: np.ndarray) -> Steps:
        """Restart candidates from their neighbours' solutions, for as long as that helps."""
        for _ in range(N_ANCHORS):
            apart = self._apart()
            rightwards = np.flatnonzero(apart & news[:-1])
            leftwards = np.flatnonzero(apart & news[1:])
            sources = np.concatenate([rightwards, leftwards + 1])
            if not len(sources):
                return
            before = self.solutions.rankings
            yield from self._restart(np.concatenate([rightwards + 1, leftwards]), sources)
            news = self.solutions.rankings < before - NOTABLE / self.n_rows

    def _apart(self) -> np.ndarray:
        """Whether each solved candidate and the next may lie in different minima."""
        params = self.solutions.params
        return np.abs(params[1:] - params[:-1]).max(axis=1) > SAME_MINIMUM

    def _leaders(self, count: int) -> np.ndarray:
        return self.solutions.rankings.argsort(kind="stable")[:count]

    def _open_gaps(self) -> np.ndarray:
        """The gaps to fill next, each named by the solved candidate on its left."""
        is_open = self.positions[1:] > self.positions[:-1] + 1
        if not self.plan.exhaustive:
            leads = np.zeros(len(self.positions), dtype=bool)
            leads[self._leaders(N_LEADERS)] = True
            is_open &= leads[:-1] | leads[1:]
        return np.flatnonzero(is_open)

    def _fill(self, gaps: np.ndarray) -> Steps:
        widths = (self.positions[gaps + 1] - self.positions[gaps])[:, None]
        cuts = np.arange(SPLIT) * widths // SPLIT
        offsets, new = cuts[:, 1:], cuts[:, 1:] > cuts[:, :-1]
        left = np.repeat(gaps, new.sum(axis=1))
        at, share = self.positions[left] + offsets[new], (offsets / widths)[new]
        # Between like neighbours start from a blend, and between unlike ones from each.
        apart = self._apart()[left]
        share = np.concatenate([np.where(apart, 0.0, share), np.ones(np.count_nonzero(apart))])
        at, left = np.concatenate([at, at[apart]]), np.concatenate([left, left[apart]])
        params, scales = self.solutions.params, self.solutions.scales
        yield from self._descend(
            at,
            params[left] + share[:, None] * (params[left + 1] - params[left]),
            scales[left] + share * (scales[left + 1] - scales[left]),
        )

    def _challenge_leaders(self) -> Steps:
        """Give the best candidate every cold start, and the runners-up its solution."""
        yield from self._start_cold(self.positions[self._leaders(1)])
        leaders = self._leaders(9)
        yield from self._restart(leaders[1:], np.full(len(leaders) - 1, leaders[0]))

    def _polish(self) -> Steps:
        """Solve in full the candidates that screening could not tell from the best."""
        done = np.zeros(len(self.positions), dtype=bool)
        while not done[self.best]:
            leaders, rankings = self._leaders(len(done)), self.solutions.rankings
            leaders = leaders[~done[leaders]][:8]
            # Screening can flatter under the filter. Then all that lead the best solved are due.
            bar = rankings[done].min() if done.any() else rankings[self.best]
            leaders = leaders[rankings[leaders] <= bar + NOTABLE / self.n_rows]
            rough = self.solutions.take(leaders)
            starts = Starts(self.thresholds[self.positions[leaders]], rough.params, rough.scales)
            polished = yield Batch(self.problem, starts, self.plan.tol, self.plan.max_iter)
            polished.n_iter[:] += rough.n_iter
            for field, values in zip(self.solutions, polished, strict=True):
                field[leaders] = values
            done[leaders] = True

    def _restart(self, targets: np.ndarray, sources: np.ndarray) -> Steps:
        params, scales = self.solutions.params[sources], self.solutions.scales[sources]
        yield from self._descend(self.positions[targets], params, scales)

    def _descend(self, positions: np.ndarray, params: np.ndarray, scales: np.ndarray) -> Steps:
        """Solve from these starts, and keep the best solution at each candidate."""
        if self.problem.scale == FIXED_SCALE:
            scales = np.full(len(scales), self.problem.scale_floor)
        starts = Starts(self.thresholds[positions], params, scales)
        found = yield Batch(self.problem, starts, *self.screening)
        if len(self.positions):
            positions = np.concatenate([self.positions, positions])
            found = Solutions.join([self.solutions, found])
        self.positions, self.solutions = _best_at_each(positions, found)


def _best_at_each(positions: np.ndarray, found: Solutions) -> tuple[np.ndarray, Solutions]:
    order = np.lexsort((found.rankings, positions))
    best = order[first_of_each(positions[order])]
    return positions[best], found.take(best)
