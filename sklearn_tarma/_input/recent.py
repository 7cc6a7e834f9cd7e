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

    def fill(
        self, given: Clock, scores: np.ndarray, placement: Placement, grid: Grid | None
    ) -> np.ndarray:
        """The scores (n_rows,), in which a row seen before has the one it had, if that is kept."""
        if placement.steps is None or not (is_seen := placement.steps < 0).any():
            return scores
        known, asked = self.stamps, given.stamps[is_seen]
        if grid is not None:
            known = np.maximum.accumulate(grid.locate(known).places)
            asked = grid.locate(asked).places
        rows = np.maximum(known.searchsorted(asked, "right") - 1, 0)
        scores = scores.copy()
        scores[is_seen] = np.where(known[rows] == asked, self.scores[rows], np.nan)
        return scores
