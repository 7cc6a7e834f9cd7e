"""Outlier scores for the rows of one or more series."""

from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._core.detection.monitor import Comparison, Judgement, Memory
from sklearn_tarma._core.detection.monitors import CUTOFF, Monitors
from sklearn_tarma._core.detection.one_step import OUTLYING, Track, Tracker, follow, half_square
from sklearn_tarma._core.detection.rolling import LocalScale, rolling_mean
from sklearn_tarma._core.model.recursion import Rows, State

# The M-scale is as exact as the standard deviation of this share of the rows.
SCALE_EFFICIENCY = 0.54
MEDIAN_EFFICIENCY = 0.37


class Position(NamedTuple):
    """All that the score of the next row needs to know of the past."""

    states: list[State] | list[None]  # one for each series; None before its first row
    sizes: np.ndarray  # (n_series, scale_window): the latest residuals' sizes
    squared_scores: np.ndarray  # the latest Σ z²/2, one fewer than a fixed window
    memories: list[Memory]  # for each monitor, with window="auto"
    row: int | None  # the next one's number, from the first training row, if it is known


class Scores(NamedTuple):
    """The scores of some rows. Each array is of shape (n_rows,)."""

    tracks: list[Track]
    z: list[np.ndarray]  # for each series, in units of the local scale
    scales: list[np.ndarray]  # for each series, the σ of those
    judgements: list[Judgement]  # for each monitor
    scores: np.ndarray  # 0 where every series has a gap
    position: Position  # after the last row


class Scorer(NamedTuple):
    """Turns tracks into scores: −Σ z²/2 averaged over a window, or those of monitors.py."""

    window: int
    center: bool
    scale_window: int  # 0 for none
    local: list[LocalScale]  # for each series
    monitors: Monitors | None = None  # with window="auto"
    side: int = 0  # 1 if only high values count, −1 if only low ones, and else 0

    @classmethod
    def of(cls, n_series: int, window: int, center: bool, scale_window: int) -> "Scorer":
        """The scorer of a fixed window."""
        return cls(window, center, scale_window, [LocalScale()] * n_series)

    @property
    def looks_ahead(self) -> bool:
        """Whether a row's score depends on later rows."""
        return self.center and (self.window > 2 or self.monitors is not None)

    def start(self, row: int | None) -> Position:
        """The position before a series of its own, whose first row has this number."""
        sizes = np.ones((len(self.local), self.scale_window))
        memories = self.monitors.start(row) if self.monitors else []
        return Position([None] * len(sizes), sizes, np.full(self.window - 1, np.nan), memories, row)

    def score(
        self,
        trackers: list[Tracker],
        series: list[Rows],
        position: Position,
        for_band: bool = False,
    ) -> Scores:
        """Score the rows that follow a position."""
        states = [state for state in position.states if state is not None]
        if not states:
            looks_ahead = self.center or not self.monitors
            tracks = follow(trackers, series, position.states, position.row, looks_ahead)
            return self.score_tracks(trackers, tracks, position, for_band)
        seen = [one.see(rows, position.row) for one, rows in zip(trackers, series, strict=True)]
        compared = self.monitors.compare(seen, position.memories, for_band) if self.monitors else []
        changes = [own.change for own in compared] or repeat(None)
        tracks = list(map(Tracker.go_on, trackers, seen, states, changes))
        return self._scores(tracks, compared, position)

    def score_tracks(
        self, trackers: list[Tracker], tracks: list[Track], start: Position, for_band: bool = False
    ) -> Scores:
        """Score series of their own, which have been followed. Monitors alter their tracks."""
        if not self.monitors:
            return self._scores(tracks, [], start)
        compared = self.monitors.compare([track.seen for track in tracks], start.memories, for_band)
        tracks = list(map(Tracker.adapted, trackers, tracks, (own.change for own in compared)))
        return self._scores(tracks, compared, start)

    def standardise(
        self, tracks: list[Track], sizes: np.ndarray
    ) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray]:
        """Each series' z and σ under its local scale, and the latest sizes."""
        z, scales = [track.z for track in tracks], [track.scales for track in tracks]
        if not self.scale_window:
            return z, scales, sizes
        local, latest = zip(*map(LocalScale.scales, self.local, z, sizes), strict=True)
        z, scales = list(map(np.divide, z, local)), list(map(np.multiply, scales, local))
        return z, scales, np.array(latest)

    def watched(self, z: np.ndarray) -> np.ndarray:
        """z, with 0 on a side that does not count."""
        return np.where(z * self.side < 0, 0.0, z) if self.side else z

    def automatic_cutoff(self, n_rows: int, chance: float | None = None) -> float:
        """The cutoff. Under a fixed window, Gaussian rows pass it by this chance, or as |z| does 4.

        The F distribution allows for the error in the scale.
        """
        if self.monitors:
            return CUTOFF
        exactness = MEDIAN_EFFICIENCY * self.scale_window or SCALE_EFFICIENCY * n_rows
        chance = (chance or 2 * stats.norm.sf(OUTLYING)) * (2 if self.side else 1)
        n_series = len(self.local)
        ratio = stats.f.isf(chance, n_series * self.window, n_series * max(exactness, 5))
        return float(-n_series * ratio / 2)

    def _scores(self, tracks: list[Track], compared: list[Comparison], before: Position) -> Scores:
        squared_scores, memories = before.squared_scores, before.memories
        judgements: list[Judgement] = []
        z, scales, sizes = self.standardise(tracks, before.sizes)
        if self.monitors:
            judgements, memories = self.monitors.judge(tracks, scales, compared, memories)
            total = self.monitors.losses(judgements)
        else:
            total, squared_scores = self._by_residuals(list(map(self.watched, z)), squared_scores)
        states = [track.trace.state for track in tracks]
        row = None if before.row is None else before.row + len(total)
        after = Position(states, sizes, squared_scores, memories, row)
        return Scores(tracks, z, scales, judgements, np.subtract(0.0, total, out=total), after)

    def _by_residuals(
        self, z: list[np.ndarray], before: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        total = half_square(z[0])
        for column in z[1:]:
            total += half_square(column)
        if not len(before):
            return total, before
        gaps = np.isnan(z).all(axis=0)
        total[gaps] = np.nan
        latest = np.concatenate([before, total])[-len(before) :].copy()
        return np.where(gaps, 0.0, rolling_mean(total, before, self.center)), latest
