"""The usual value and spread at each phase of a season, for the detector's features."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.season import Season, seasonal_table
from sklearn_tarma._core.model.local_time import LocalTime, on_wall, wall_rows
from sklearn_tarma._core.model.recursion import FILTERS
from sklearn_tarma._core.model.spread import mad, median_of

# Where the seasonal estimator winsorises, in spreads. The profile is nearly a median: that of the
# usual cycle, and not a blend with the weekends and the incidents. Its spread is nearly a mean.
CLIP, SPREAD_CLIP = 0.5, 2.0
# Of the mean spread. A phase that has been quiet in a few cycles may not stay so.
LEAST_SPREAD = 0.5
MEAN_TO_SD = np.sqrt(np.pi / 2)


class Profile(NamedTuple):
    """A fixed season, as two arrays of shape (period,)."""

    center: np.ndarray  # around the series' median
    spread: np.ndarray  # relative, about 1

    @classmethod
    def of(
        cls, values: np.ndarray, period: int, local_time: LocalTime | None = None
    ) -> tuple["Profile", np.ndarray]:
        """The profile of a series (n_rows,), and each row's cross-validated distance from it.

        That is how far new rows will be from the profile, which training rows have helped to make.
        """
        values = values - median_of(values[~np.isnan(values)])
        if period == 1 or len(values) < 2 * period:
            return cls(np.zeros(1), np.ones(1)), values
        center, held_out = cross_validated(on_wall(values, period, local_time), period)
        misses = values - held_out[wall_rows(len(values), period, local_time)]
        sizes = by_phase(on_wall(np.abs(misses), period, local_time), period, SPREAD_CLIP)
        spread = np.hypot(sizes / sizes.mean(), LEAST_SPREAD) if sizes.any() else np.ones(period)
        return cls(center, spread), misses


def by_phase(values: np.ndarray, period: int, clip: float = CLIP) -> np.ndarray:
    """The usual value (period,) of a series (n_rows,) at each phase."""
    _, level, profile = _decompose(values, period, clip)
    return level + profile


def cross_validated(values: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """`by_phase`, and each row's usual value (n_rows,) by the other cycles.

    An odd cycle is predicted from the even ones, and the other way round.
    """
    table, level, profile = _decompose(values, period, CLIP)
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
