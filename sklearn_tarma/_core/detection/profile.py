"""The usual value and spread at each phase of a season, for the detector's features.

A week is its day's profile plus what the days of the week add, so that a pattern which comes
every day is learnt from every day.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.season import Season, seasonal_table
from sklearn_tarma._core.detection import counts
from sklearn_tarma._core.model.local_time import LocalTime, on_wall, phases, wall_rows
from sklearn_tarma._core.model.recursion import FILTERS
from sklearn_tarma._core.model.spread import mad, median_of

# Where the seasonal estimator winsorises, in spreads. The profile is nearly a median: that of the
# usual cycle, and not a blend with the weekends and the incidents. Its spread is nearly a mean.
CLIP, SPREAD_CLIP = 0.5, 2.0
MEAN_TO_SD = np.sqrt(np.pi / 2)


class Seasons(NamedTuple):
    """The seasons of one series' training rows."""

    periods: tuple[int, ...]  # ascending, each a multiple of the one before; empty for none
    local_time: LocalTime | None

    @classmethod
    def within(cls, periods: Sequence[int], n_rows: int, local_time: LocalTime | None) -> "Seasons":
        """Those of which so many rows hold two cycles."""
        return cls(tuple(one for one in periods if 1 < one <= n_rows // 2), local_time)

    @property
    def period(self) -> int:
        return max(self.periods, default=1)

    def phases(self, n_rows: int) -> np.ndarray:
        return phases(n_rows, self.period, self.local_time)

    def profile(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A series' (n_rows,) profile (period,), and each row's cross-validated distance from it.

        That is how far new rows will be from the profile, which training rows have helped to make.
        """
        level = median_of(values[~np.isnan(values)])
        center, misses = np.full(self.period, level), values - level
        rows = wall_rows(len(values), self.period, self.local_time)
        for period in self.periods:
            own, held_out = cross_validated(self._on_wall(misses), period)
            center, misses = center + np.resize(own, self.period), misses - held_out[rows]
        return center, misses

    def usual(self, values: np.ndarray, clip: float = CLIP) -> np.ndarray:
        """The usual value (period,) of a series (n_rows,) at each phase, or 0 without a season."""
        values, total = self._on_wall(values), np.zeros(self.period)
        for period in self.periods:
            _, level, own = _decompose(values - np.resize(total, len(values)), period, clip)
            total += level + np.resize(own, self.period)
        return total

    def spread(self, misses: np.ndarray, least: float) -> np.ndarray:
        """The relative size (period,) of some errors (n_rows,) at each phase, about 1.

        A phase that has been quiet in a few cycles may not stay so: its size is at least `least`
        over the root of the number of cycles, or else the mean size.
        """
        sizes = np.maximum(self.usual(np.abs(misses), SPREAD_CLIP), 0.0)
        if not sizes.any():
            return np.ones(self.period)
        floor = least / np.sqrt(len(misses) / self.periods[0])
        return np.hypot(sizes / sizes.mean(), floor)

    def rates(self, values: np.ndarray) -> np.ndarray:
        """The mean (period,) of counts (n_rows,) at each phase, with bursts winsorised."""
        is_seen, own = ~np.isnan(values), self.phases(len(values))
        by_zeros = -np.log(np.mean(values[is_seen] == 0))  # the rate of a Poisson distribution
        first = np.maximum(self.usual(values), by_zeros)
        most = np.ceil(counts.at_deviance(np.full(self.period, FILTERS["bip"].start), first))
        held = np.minimum(values, most[own])
        rates = self.usual(held, np.inf)
        return rates + np.mean((held - rates[own])[is_seen])

    def _on_wall(self, values: np.ndarray) -> np.ndarray:
        return on_wall(values, self.period, self.local_time)


def cross_validated(
    values: np.ndarray, period: int, clip: float = CLIP
) -> tuple[np.ndarray, np.ndarray]:
    """The usual value (period,) at each phase, and each row's (n_rows,) by the other cycles.

    An odd cycle is predicted from the even ones, and the other way round.
    """
    table, level, profile = _decompose(values, period, clip)
    halves = [Season.of(cycles, evolves=False).profile for cycles in (table[1::2], table[::2])]
    return level + profile, level + np.resize(np.array(halves), len(values))


def _decompose(
    values: np.ndarray, period: int, clip: float
) -> tuple[np.ndarray, float, np.ndarray]:
    """A series' seasonal table (n_cycles, period), its level, and its profile (period,)."""
    # Where most rows rest the MAD is 0, and the profile exactly the median. A mean of the rare
    # moves would lie a hair off those rows, and pass for their spread.
    table = seasonal_table(values, period, clip, mad)
    profile = Season.of(table, evolves=False).profile
    rest = values - np.resize(profile, len(values))
    return table, median_of(rest[~np.isnan(rest)]), profile


def outruns_lags(values: np.ndarray, period: int) -> bool:
    """Whether the season takes a step that would pass for an outlier, or would hide one."""
    steps = np.diff(values, prepend=np.nan)
    if period == 1 or len(values) < 2 * period or np.isnan(steps).all():
        return False
    usual, held_out = cross_validated(steps, period)
    slope = median_of(usual)
    # From means, since the noise is often largest where the season moves.
    without, within = (MEAN_TO_SD * np.nanmean(np.abs(steps - own)) for own in (slope, held_out))
    bip = FILTERS["bip"]
    return bool(np.abs(usual - slope).max() > min(bip.start * without, bip.stop * within))
