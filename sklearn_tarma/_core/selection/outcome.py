"""What a search has found, whichever way it compared its candidates."""

from collections.abc import Sequence
from math import fsum
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.procedure import Solution
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.selection.candidates import Candidate


class Entry(NamedTuple):
    """A candidate that has been estimated."""

    candidate: Candidate
    n_params: int
    delay: int
    threshold: float  # in the data's units; infinite for a linear model
    filter_name: str
    has_inadmissible_roots: bool

    @classmethod
    def of(cls, candidate: Candidate, estimate: Estimate, has_inadmissible_roots: bool) -> "Entry":
        model, threshold = estimate.model, min(estimate.thresholds, default=np.inf)
        found = len(model.terms), model.delay, threshold, estimate.filter_name
        return cls(candidate, *found, has_inadmissible_roots)


class Outcome(NamedTuple):
    """The candidates of a search, and the solutions of the leader and those that have a weight."""

    base: Specification  # the way in which all were fitted
    entries: list[Entry]
    values: np.ndarray  # (n_entries,), of which the lowest leads
    weights: np.ndarray  # (n_entries,), which sum to 1
    members: dict[int, Solution]  # by the number of the entry
    is_rolling: bool = False  # whether the values are errors from rolling origins
    spreads: dict[int, float] | None = None  # of the members' paths, where those calibrated them

    @property
    def leader(self) -> int:
        return int(self.values.argmin())

    @property
    def best(self) -> Solution:
        return self.members[self.leader]

    def reweighed(
        self, weights: np.ndarray, rivals: Sequence[tuple[Candidate, Solution]]
    ) -> "Outcome":
        """The outcome with weights (n_entries + n_rivals,). Rivals that have one become entries."""
        count = len(self.entries)
        taken = [one for one, weight in zip(rivals, weights[count:], strict=True) if weight]
        weights = np.append(weights[:count], weights[count:][weights[count:] > 0])
        members = {k: one for k, one in self.members.items() if weights[k] or k == self.leader}
        return self._replace(
            entries=self.entries + [Entry.of(one, own.estimate, False) for one, own in taken],
            values=np.append(self.values, np.full(len(taken), np.inf)),
            weights=normalised(weights),
            members=members | {count + k: own for k, (_, own) in enumerate(taken)},
        )


def normalised(weights: np.ndarray) -> np.ndarray:
    """Weights (n,) that sum to 1, and whose rounding does not depend on any zeros among them."""
    return weights / fsum(weights)
