"""The scores of a stream's latest rows, for a row that comes again."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.grid import Grid
from sklearn_tarma._input.placement import Placement

MOST_ROWS = 1000


class RecentScores(NamedTuple):
    """A fixed number of times and their scores, oldest first, each of shape (n_rows,)."""

    stamps: np.ndarray
    scores: np.ndarray

    @classmethod
    def blank(cls, clock: Clock) -> "RecentScores":
        """Room for as many rows as this clock has, up to a limit."""
        stamps = clock.stamps[-MOST_ROWS:].copy()
        return cls(stamps, np.full(len(stamps), np.nan))

    def after(self, given: Clock, scores: np.ndarray, placement: Placement) -> "RecentScores":
        """With the scores (n_rows,) of those given rows that were steps."""
        own = slice(None) if placement.is_step is None else placement.is_step
        pairs = (self.stamps, given.stamps[own]), (self.scores, scores[own])
        return RecentScores(*(np.concatenate(pair)[-len(self.scores) :].copy() for pair in pairs))

    def record(
        self, given: Clock, scores: np.ndarray, placement: Placement, grid: Grid | None
    ) -> tuple[np.ndarray, "RecentScores"]:
        """The scores (n_rows,) of a stream's new rows, and the memory after them.

        A row that was seen before has the score that it had, if that is kept.
        """
        if n_seen := placement.n_before(0):
            scores = self._recalled(given, scores, n_seen, grid)
        return scores, self.after(given, scores, placement)

    def _recalled(
        self, given: Clock, scores: np.ndarray, n_seen: int, grid: Grid | None
    ) -> np.ndarray:
        known, asked = self.stamps, given.stamps[:n_seen]
        if grid is not None:
            known = np.maximum.accumulate(grid.locate(known).places)
            asked = grid.locate(asked).places
        rows = np.maximum(known.searchsorted(asked, "right") - 1, 0)
        return np.append(np.where(known[rows] == asked, self.scores[rows], np.nan), scores[n_seen:])
