"""What a search has found, whichever way it compared its candidates."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed

from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.recursion import Model
from sklearn_tarma._core.selection.candidates import Candidate

Item = TypeVar("Item")
Result = TypeVar("Result")


class Entry(NamedTuple):
    """A candidate that has been estimated."""

    candidate: Candidate
    model: Model  # in the data's units
    filter_name: str
    has_inadmissible_roots: bool


class Outcome(NamedTuple):
    """The candidates of a search, and the fits of those that have a weight."""

    base: Specification  # the way in which all were fitted
    entries: list[Entry]
    values: np.ndarray  # (n_entries,), of which the lowest leads
    weights: np.ndarray  # (n_entries,), which sum to 1
    fits: dict[int, tuple[Fit, list[Remark]]]  # by the number of the entry
    is_rolling: bool = False  # whether the values are errors from rolling origins
    spreads: dict[int, float] | None = None  # of the fits' paths, where those calibrated them

    @property
    def leader(self) -> int:
        return int(np.argmin(self.values))

    def reweighed(self, weights: np.ndarray, rivals: list[tuple[Candidate, Fit]]) -> "Outcome":
        """The outcome with weights (n_entries + n_rivals,). Rivals that have one become entries."""
        count = len(self.entries)
        taken = [one for one, weight in zip(rivals, weights[count:], strict=True) if weight]
        weights = np.r_[weights[:count], weights[count:][weights[count:] > 0]]
        fits = {k: one for k, one in self.fits.items() if weights[k] or k == self.leader}
        entries = [Entry(one, fit.model, fit.filter_name, False) for one, fit in taken]
        return self._replace(
            entries=self.entries + entries,
            values=np.r_[self.values, np.full(len(taken), np.inf)],
            weights=weights / weights.sum(),
            fits=fits | {count + k: (fit, []) for k, (_, fit) in enumerate(taken)},
        )


def each(
    function: Callable[[Item], Result], items: Sequence[Item], parallel: Parallel | None
) -> list[Result]:
    """The function of each item, in any workers that a search has."""
    if parallel is None or len(items) < 2:
        return [function(one) for one in items]
    return parallel(delayed(function)(one) for one in items)
