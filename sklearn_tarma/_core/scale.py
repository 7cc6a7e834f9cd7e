"""Measures of spread that guard the M-scale. The scale equation itself is in descent.pxi."""

import numpy as np

MAD_TO_SD = 1.482602218505602

# As a share of the series' spread, the size of residual that is taken for rounding error
EXACT = 1e-8

# With half the residuals at zero the M-scale is zero. It is already far too small at this share.
STICKY_SHARE = 0.35

# A value this many times further out than the next is detached from the data.
DETACHED = 100.0


def median_of(values: np.ndarray) -> float:
    """As ``np.median`` of values without NaN, at a fifth of its cost on a short series."""
    low, high = (len(values) - 1) // 2, len(values) // 2
    parted = np.partition(values, (low, high))
    return float(parted[low] + parted[high]) / 2


def robust_spread(deviations: np.ndarray) -> float:
    """The median absolute deviation as a standard deviation; 0 only if all deviations are."""
    sizes = np.abs(deviations)
    return sticky_floor(sizes) or MAD_TO_SD * median_of(sizes)


def sticky_floor(residuals: np.ndarray, zero: float = 0.0) -> float:
    """A scale for residuals of which many are zero, and 0 for all others.

    It is the root mean square that they would have if every move were of the median size.
    """
    sizes = np.abs(residuals)
    n_moves, n_still = np.count_nonzero(sizes > zero), np.count_nonzero(sizes <= zero)
    if n_moves == 0 or n_still < STICKY_SHARE * (n_moves + n_still):
        return 0.0
    return float(np.sqrt(n_moves / (n_moves + n_still)) * median_of(sizes[sizes > zero]))


def scale_floor(series: np.ndarray, median: float) -> float:
    """The least σ for a series in standard units.

    A series that often stands still, or often returns to one value, can be predicted exactly most
    of the time. Its M-scale would vanish, and every move would be an outlier.
    """
    floors = [sticky_floor(moves, EXACT) for moves in (np.diff(series), series - median)]
    return min((floor for floor in floors if floor), default=EXACT)


def draw_in_detached(series: np.ndarray, median: float) -> np.ndarray:
    """Bring a few values that are absurdly far from the rest to a distance that is merely huge.

    They get weight 0 either way. But an outlier echoes through the MA terms for a number of rows
    that grows with its logarithm, so that its size would otherwise still move the fit.
    """
    sizes = np.abs(series - median)
    far = np.sort(sizes[sizes > 1.0])
    gaps = np.flatnonzero(far[1:] > DETACHED * far[:-1])
    gaps = gaps[len(far) - 1 - gaps <= 0.15 * len(series)]
    if not len(gaps):
        return series
    limit = DETACHED * far[gaps[0]]
    return np.clip(series, median - limit, median + limit)
