"""The robust start of fits and scores: neighbours judge the rows that have no prediction."""

import numpy as np

from sklearn_tarma._core.model.recursion import FILTERS, fill_forward
from sklearn_tarma._core.model.spread import median_of, robust_spread
from sklearn_tarma._core.model.transformation import Transformation

NEIGHBOURS = 5
SPREAD_FROM = 1000  # rows


def robust_start(adjusted: np.ndarray, count: int, transformation: Transformation) -> np.ndarray:
    """The first values (count,) of an adjusted series, with gaps filled and spikes replaced.

    Under a seasonal difference, what is still there a period later is season, and no spike.
    """
    given = fill_forward(adjusted[:count])
    first = _hampel_filter(np.concatenate([given, adjusted[count:]]), count)
    later = adjusted[transformation.period :][:count]
    if not transformation.by_difference or len(later) < count or np.isnan(later).all():
        return first
    later = later - np.nanmedian(later - given)
    return np.where(np.abs(later - given) < np.abs(later - first), given, first)


def _hampel_filter(series: np.ndarray, count: int) -> np.ndarray:
    """The first values (count,), with the wild ones replaced by what their neighbours suggest.

    That is the median of the nearest five, along the slope of the first rows. A value is wild if it
    is over 4 spreads from there, and as far from the next value or the one before. The
    spread is that of the series or of its steps, whichever is less.
    """
    first = series[:count]
    head = series[: max(SPREAD_FROM, count + NEIGHBOURS)]
    head = head[~np.isnan(head)]
    if not count or len(head) < max(NEIGHBOURS, count):
        return first
    steps = head[1:] - head[:-1]
    spreads = [robust_spread(values - median_of(values)) for values in (steps, head)]
    limit = FILTERS["bip"].stop * min(spreads)
    near = head[: count + 2 * NEIGHBOURS]
    if np.ptp(near[: count + NEIGHBOURS - 1]) <= limit:
        return first
    line = median_of(near[2:] - near[:-2]) / 2 * np.arange(len(near))
    if spreads[0] >= spreads[1]:
        line[:] = 0.0  # the series does not wander, so a slope would be noise
    flat = near - line
    begins = np.clip(np.arange(count) - NEIGHBOURS // 2, 0, len(near) - NEIGHBOURS)
    centers = np.sort(flat[begins[:, None] + np.arange(NEIGHBOURS)], axis=1)[:, NEIGHBOURS // 2]
    jumps = np.r_[0.0, np.abs(np.diff(flat)), 0.0]
    is_wild = np.abs(flat[:count] - centers) > limit + 1e-9 * np.abs(near[:count])
    is_wild &= np.maximum(jumps[:count], jumps[1 : count + 1]) > limit
    return np.where(is_wild, centers + line[:count], first) if is_wild.any() else first
