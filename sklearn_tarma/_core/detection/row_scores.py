"""Outlier scores for the rows of one or more series."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._core.detection.limits import CHANCE
from sklearn_tarma._core.detection.multiscale import CUTOFF, Memory, Scales
from sklearn_tarma._core.detection.one_step import OUTLYING, Track, half_square
from sklearn_tarma._core.detection.rolling import LocalScale, rolling_mean
from sklearn_tarma._core.model.recursion import State

# The M-scale is as exact as the standard deviation of this share of the rows.
SCALE_EFFICIENCY = 0.54
MEDIAN_EFFICIENCY = 0.37


class Position(NamedTuple):
    """All that the score of the next row needs to know of the past."""

    states: list[State] | list[None]  # one for each series; None before its first row
    sizes: np.ndarray  # (n_series, scale_window): the latest residuals' sizes
    squared_scores: np.ndarray  # the latest Σ z²/2, one fewer than a fixed window
    memories: list[Memory]  # for each series, with window="auto"
    row: int | None  # the next one's number, from the first training row, if it is known


class Scores(NamedTuple):
    """The scores of some rows. Each array is of shape (n_rows,)."""

    z: list[np.ndarray]  # for each series, in units of the local scale
    scores: np.ndarray  # 0 where every series has a gap
    position: Position  # after the last row


class Scorer(NamedTuple):
    """Turns tracks into scores: −Σ z²/2 averaged over a window, or those of multiscale.py."""

    window: int
    center: bool
    scale_window: int  # 0 for none
    local: list[LocalScale]  # for each series
    scales: list[Scales]  # for each series, with window="auto"

    @classmethod
    def of(cls, n_series: int, window: int, center: bool, scale_window: int) -> "Scorer":
        """The scorer of a fixed window."""
        return cls(window, center, scale_window, [LocalScale()] * n_series, [])

    def with_scales(self, tracks: list[Track], periods: Sequence[int]) -> "Scorer":
        """The scorer of window="auto". The series share the chance of a false alarm."""
        z = self.standardise(tracks, self.start(0).sizes)[0]
        scales = [
            Scales.of(track, own, period, self.center, CHANCE / len(z))
            for track, own, period in zip(tracks, z, periods, strict=True)
        ]
        return self._replace(scales=scales)

    @property
    def looks_ahead(self) -> bool:
        """Whether a row's score depends on later rows."""
        return self.center and (self.window > 2 or bool(self.scales))

    def start(self, row: int | None) -> Position:
        """The position before a series of its own, whose first row has this number."""
        sizes = np.ones((len(self.local), self.scale_window))
        memories = [scales.start() for scales in self.scales]
        return Position([None] * len(sizes), sizes, np.full(self.window - 1, np.nan), memories, row)

    def score(self, tracks: list[Track], position: Position) -> Scores:
        z, sizes = self.standardise(tracks, position.sizes)
        squared_scores, memories = position.squared_scores, position.memories
        if self.scales:
            total, memories = self._by_features(tracks, z, memories)
        else:
            total, squared_scores = self._by_residuals(z, squared_scores)
        states = [track.trace.state for track in tracks]
        row = None if position.row is None else position.row + len(total)
        position = Position(states, sizes, squared_scores, memories, row)
        return Scores(z, np.subtract(0.0, total, out=total), position)

    def standardise(
        self, tracks: list[Track], sizes: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Each series' z against its local scale, and the latest sizes."""
        z = [track.z for track in tracks]
        if not self.scale_window:
            return z, sizes
        scales, latest = zip(*map(LocalScale.scales, self.local, z, sizes), strict=True)
        return list(map(np.divide, z, scales)), np.array(latest)

    def automatic_cutoff(self, n_rows: int) -> float:
        """The cutoff: under a fixed window, Gaussian rows pass it as seldom as |z| exceeds 4.

        The F distribution allows for the error in the scale.
        """
        if self.scales:
            return CUTOFF
        exactness = MEDIAN_EFFICIENCY * self.scale_window or SCALE_EFFICIENCY * n_rows
        n_series, chance = len(self.local), 2 * stats.norm.sf(OUTLYING)
        ratio = stats.f.isf(chance, n_series * self.window, n_series * max(exactness, 5))
        return float(-n_series * ratio / 2)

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

    def _by_features(
        self, tracks: list[Track], z: list[np.ndarray], before: list[Memory]
    ) -> tuple[np.ndarray, list[Memory]]:
        total, is_alarm, memories = np.zeros(len(z[0])), np.zeros(len(z[0]), dtype=bool), []
        for scales, track, own, memory in zip(self.scales, tracks, z, before, strict=True):
            evidence, is_beyond, memory = scales.weigh(track, own, memory, self.center)
            is_seen = ~np.isnan(track.values)
            total += evidence * is_seen
            is_alarm |= is_beyond & is_seen
            memories.append(memory)
        total /= sum(scales.limits.sum() for scales in self.scales)
        np.minimum(total, 1.0, out=total, where=~is_alarm)
        return np.add(total, is_alarm, out=total), memories
