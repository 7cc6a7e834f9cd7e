"""Estimate candidates with a regression, and forecast with them from rolling origins."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.local_level import AroundLevel, around_level
from sklearn_tarma._core.fitting.procedure import Solution
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.two_stages import TwoStages
from sklearn_tarma._core.fitting.workers import Map
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.stability import is_explosive
from sklearn_tarma._core.selection.candidates import Candidate
from sklearn_tarma._core.selection.rolling import Origins


class Validated(NamedTuple):
    """A candidate with its estimate, and its errors (n_origins, horizon) from rolling origins."""

    candidate: Candidate
    estimate: Estimate
    errors: np.ndarray
    is_doubtful: bool


@dataclass(eq=False)
class Validator:
    """It keeps the first stage of each regression, for all the candidates that have it."""

    rows: Rows
    base: Specification
    origins: Origins
    each: Map
    _first_stages: dict[tuple, AroundLevel | None] = field(default_factory=dict)
    _revisions: dict[tuple, np.ndarray] = field(default_factory=dict)  # of those, at the origins

    def first_stages(self, candidates: Sequence[Candidate]) -> list[AroundLevel | None]:
        """That of each candidate, or None if it has no regression."""
        new = {_key(one): one for one in candidates if _key(one) not in self._first_stages}
        specs = [one.specification(self.base) for one in new.values()]
        found = self.each(partial(_first_stage, self.rows), specs)
        self._first_stages.update(zip(new, found, strict=True))
        return [self._first_stages[_key(one)] for one in candidates]

    def validate(
        self, candidates: Sequence[Candidate], thresholds: np.ndarray | None = None
    ) -> list[Validated]:
        """The candidates, with any threshold searched or among those given."""
        specs = [replace(one.specification(self.base), thresholds=thresholds) for one in candidates]
        pairs = zip(specs, self.first_stages(candidates), strict=True)
        jobs = [partial(_estimate, self.rows, *pair) for pair in pairs]
        estimates = self._with_revisions(candidates, jobs)
        forecasts = [
            partial(self.origins.errors, own.sample, own.model, self._revisions.get(_key(one)))
            for one, own in zip(candidates, estimates, strict=True)
        ]
        errors = self.each(_call, forecasts)
        return list(map(Validated, candidates, estimates, errors, map(_is_doubtful, estimates)))

    def spreads(self, members: Sequence[Validated]) -> list[float]:
        """The factor on each one's shocks at which its intervals would have held."""
        self._with_revisions([one.candidate for one in members], [])
        jobs = [
            partial(self.origins.spread, one.estimate, self._revisions.get(_key(one.candidate)))
            for one in members
        ]
        return self.each(_call, jobs)

    def solution(self, one: Validated, is_reported: bool = True) -> Solution:
        (first,), spec = self.first_stages([one.candidate]), one.candidate.specification(self.base)
        stages = TwoStages(first, one.estimate) if first else None
        return Solution(self.rows, spec, one.estimate, stages, is_reported)

    def keep_only(self, candidates: Iterable[Candidate]) -> None:
        """Let go of the large tables of all other regressions."""
        for key in self._first_stages.keys() - map(_key, candidates):
            del self._first_stages[key]
            self._revisions.pop(key, None)

    def _with_revisions(self, candidates: Sequence[Candidate], jobs: Sequence[Callable]) -> list:
        """The jobs' results. The revisions that the candidates lack are made beside them."""
        firsts = dict(zip(map(_key, candidates), self.first_stages(candidates), strict=True))
        new = {key: one for key, one in firsts.items() if one and key not in self._revisions}
        revising = [partial(self.origins.revisions, one) for one in new.values()]
        results = self.each(_call, [*jobs, *revising])
        self._revisions.update(zip(new, results[len(jobs) :], strict=True))
        return results[: len(jobs)]


def _key(candidate: Candidate) -> tuple:
    return tuple(candidate.regression.values())


def _call(job: Callable[[], Any]) -> Any:
    return job()


def _first_stage(rows: Rows, spec: Specification) -> AroundLevel | None:
    if spec.formula.is_empty:
        return None
    assert spec.horizon
    procedure.check_rows(rows, spec)
    return around_level(spec.recent(rows), spec, spec.horizon)


def _estimate(rows: Rows, spec: Specification, first: AroundLevel | None) -> Estimate:
    return procedure.solve(rows, spec, first=first).solved


def _is_doubtful(estimate: Estimate) -> bool:
    """Whether it is explosive, or would return to a level that the series has left.

    Either shows in forecasts from the last row, and may in those from no earlier origin.
    """
    return is_explosive(estimate.model, None) or estimate.sample.has_moved
