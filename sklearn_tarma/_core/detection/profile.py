"""The usual value and spread at each phase of a season."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.model.recursion import FILTERS
from sklearn_tarma._core.model.spread import column_medians, median_of, robust_spread

# Of the mean spread. A phase that has been quiet in a few cycles may not stay so.
LEAST_SPREAD = 0.5
MEDIAN_ERROR = 1.25  # over the standard error of a mean
MEAN_TO_SD = np.sqrt(np.pi / 2)
STANDS_OUT = 4.0  # standard errors


class Profile(NamedTuple):
    center: np.ndarray  # for each phase, around the series' median
    spread: np.ndarray  # relative, about 1

    @classmethod
    def of(cls, values: np.ndarray, period: int) -> tuple["Profile", np.ndarray]:
        """Also gives what is left of each row by the profile of cycles other than its own.

        That is how far new rows will be from the profile, which training rows have helped to make.
        """
        values = values - median_of(values[~np.isnan(values)])
        if period == 1 or len(values) < 2 * period:
            return cls(np.zeros(1), np.ones(1)), values
        center, held_out = by_phase(values, period)
        misses = values - held_out
        sizes = by_phase(np.abs(misses), period)[0]
        spread = np.hypot(sizes / sizes.mean(), LEAST_SPREAD) if sizes.any() else np.ones(period)
        return cls(center, spread), misses


def by_phase(values: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The median of each phase, and for each row that from the other half of the cycles.

    Neighbouring phases are averaged, over the width with which each half best predicts the other.
    A phase that stands out from that average, as a nightly job does, keeps its own median.
    """
    table = np.full((-(-len(values) // period), period), np.nan)
    table.ravel()[: len(values)] = values
    halves = np.array([_medians(table[1::2]), _medians(table[::2])])

    def misses(width: int) -> np.ndarray:
        return values - np.resize(_smoothed(halves, width), len(values))

    widths = [1, *(2**k + 1 for k in range(1, period.bit_length() - 1)), period]
    width = min(widths, key=lambda width: np.nansum(np.abs(misses(width))))
    medians, noise = _medians(table), misses(width)
    error = MEDIAN_ERROR * robust_spread(noise[~np.isnan(noise)]) / np.sqrt(len(values) / period)
    smooth, smooth_halves = _smoothed(medians, width), _smoothed(halves, width)
    is_sharp = (np.abs(medians - smooth) > STANDS_OUT * error) & (
        (halves - smooth) * np.sign(medians - smooth) > STANDS_OUT * error / 2
    ).all(axis=0)
    held_out = np.resize(np.where(is_sharp, halves, smooth_halves), len(values))
    return np.where(is_sharp, medians, smooth), held_out


def outruns_lags(values: np.ndarray, period: int) -> bool:
    """Whether the season takes a step that would pass for an outlier, or would hide one."""
    steps = np.diff(values, prepend=np.nan)
    if period == 1 or len(values) < 2 * period or np.isnan(steps).all():
        return False
    usual, held_out = by_phase(steps, period)
    drift = median_of(usual)
    # From means, since the noise is often largest where the season moves.
    without, within = (MEAN_TO_SD * np.nanmean(np.abs(steps - own)) for own in (drift, held_out))
    bip = FILTERS["bip"]
    return bool(np.abs(usual - drift).max() > min(bip.start * without, bip.stop * within))


def _smoothed(values: np.ndarray, width: int) -> np.ndarray:
    return ndimage.uniform_filter1d(values, width, mode="wrap") if width > 1 else values


def _medians(table: np.ndarray) -> np.ndarray:
    """Of each column. One without values gets what lies between its neighbours."""
    medians = column_medians(table)
    seen = np.flatnonzero(~np.isnan(medians))
    if not len(seen):
        return np.zeros(len(medians))
    return np.interp(np.arange(len(medians)), seen, medians[seen], period=len(medians))
