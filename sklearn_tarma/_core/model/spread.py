"""Robust measures of location and scale. A descent solves for its M-scale in descent.pxi."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from scipy import optimize

MAD_TO_SD = 1.482602218505602
M_SCALE_BOUND = 1.547645  # of the bisquare in the scale equation, as in losses.pxi

# As a share of the series' spread, the size of residual that is taken for rounding error
EXACT = 1e-8
ROUNDING = 10 * EXACT  # a residual or a σ up to this is as good as 0

# With half the deviations at 0 their median is 0. It is already far too small at this share.
MOSTLY_TIED = 0.35

POINT_MASS_SHARE = 0.2  # the least share of the rows that counts as a point mass
FEWEST_MOVES, LEAST_MOVE_SHARE = 3, 0.03  # rarer moves are outliers
LONE_MOVE = 9.5  # in σ: an outlier even among a dozen rows, yet a part of the series' mean
MOVE_QUANTILE, LARGE_MOVE = 0.975, 3.5  # that quantile of ordinary moves is at most so many σ

# A value this many times further out than the next is detached from the data.
DETACHED = 100.0

SORTED_UP_TO = 500  # values, for which a sort is quicker than a selection


def median_of(values: np.ndarray) -> float:
    """The median of values (n,) without NaN, in a fraction of the time of ``np.median``."""
    parted, middle = values.copy(), len(values) // 2
    if len(values) <= SORTED_UP_TO:
        parted.sort()
        return float(parted[~middle] + parted[middle]) / 2
    parted.partition(middle)
    return float(parted[: len(values) - middle].max() + parted[middle]) / 2


def commonest(values: np.ndarray) -> float:
    """The lowest of the most frequent values (n,), of which NaN is none."""
    ascending = np.sort(values)
    repeats = np.arange(len(values)) - ascending.searchsorted(ascending)
    return float(ascending[(repeats * ~np.isnan(ascending)).argmax()])


def quantile(values: np.ndarray, share: float) -> float:
    """The order statistic of the values (n,) at or below this quantile."""
    place = int(share * (len(values) - 1))
    return float(np.partition(values, place)[place])


def quantiles_of(values: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """The quantiles (..., n_levels) along the last axis, by a sort, which is the quickest."""
    ascending, places = values.copy(), np.multiply(levels, values.shape[-1] - 1)
    ascending.sort()
    low, high = (ascending[..., to(places).astype(np.intp)] for to in (np.floor, np.ceil))
    return low + places % 1 * (high - low)


def column_medians(table: np.ndarray, empty: float = np.nan) -> np.ndarray:
    """The median (n_columns,) of each column's values, or `empty` if all are NaN."""
    ascending, columns = np.sort(table, axis=0), np.arange(table.shape[1])
    counts = np.add.reduce(~np.isnan(table))
    middle = (ascending[(counts - 1) // 2, columns] + ascending[counts // 2, columns]) / 2
    middle[counts == 0] = empty
    return middle


def mad(deviations: np.ndarray) -> float:
    """The median absolute deviation (n,) as a standard deviation; 0 if over half of them are."""
    return MAD_TO_SD * median_of(np.abs(deviations))


def robust_spread(deviations: np.ndarray) -> float:
    """The `mad` of deviations (n,), in a form that is 0 only if they all are.

    If many are 0, it is the root mean square that they would have with the rest at their median.
    """
    sizes = np.abs(deviations)
    n_moves = np.count_nonzero(sizes)
    if n_moves and len(sizes) - n_moves >= MOSTLY_TIED * len(sizes):
        return sqrt(n_moves / len(sizes)) * median_of(sizes[sizes > 0])
    return mad(sizes)


def m_scale(residuals: np.ndarray) -> float:
    """The M-scale of residuals (n,): the σ at which the bisquare averages half its top, or 0."""
    sizes = np.abs(residuals)
    if not (guess := median_of(sizes)):
        return 0.0

    def excess(factor: float) -> float:
        rest = 1 - np.minimum(sizes / (M_SCALE_BOUND * guess * factor), 1) ** 2
        return 0.5 - float(np.mean(rest * rest * rest))

    # With half the sizes on either side of the guess, the root is rarely far from it.
    low, high = 0.1, 10.0
    return (
        guess * optimize.brentq(excess, low, high, rtol=1e-12)
        if excess(low) * excess(high) < 0
        else MAD_TO_SD * guess
    )


def point_mass_scale(residuals: np.ndarray, zero: float = ROUNDING) -> float:
    """The scale of residuals (n_rows,) with a point mass at 0, and 0 if they have none.

    It is their root mean square if all moves were of the median size. Rare moves stay outliers by
    it, and ordinary ones do not, unless they are far beyond that median.
    """
    sizes = np.abs(residuals)
    moves = sizes[sizes > zero]
    share = len(moves) / max(len(moves) + int(np.count_nonzero(sizes <= zero)), 1)
    if not 0 < share <= 1 - POINT_MASS_SHARE:
        return 0.0
    median = median_of(moves)
    scale = median * (share**0.5 if len(moves) > 1 else min(share**0.5, 1 / LONE_MOVE))
    if len(moves) < FEWEST_MOVES or share < LEAST_MOVE_SHARE:
        return scale
    by_quantile = quantile(moves, MOVE_QUANTILE) / LARGE_MOVE
    return float(np.clip(by_quantile, scale, 2 * median))


def akaike_factor(n_rows: float, n_params: float) -> float:
    """The size of future errors over that of residuals, from Akaike's final prediction error."""
    size = min(n_params, n_rows / 2)
    return sqrt((n_rows + size) / (n_rows - size))


def winsorise_detached(series: np.ndarray, median: float) -> np.ndarray:
    """The series (n_rows,), with a few absurdly far values winsorised at a merely huge distance.

    They get weight 0 either way. But an outlier echoes through the MA terms for a number of rows
    that grows with its logarithm, so that its size would otherwise still move the fit.
    """
    sizes = np.abs(series - median)
    if not np.count_nonzero(sizes > DETACHED):
        return series
    far = np.sort(sizes[sizes > 1.0])
    gaps = np.flatnonzero(far[1:] > DETACHED * far[:-1])
    gaps = gaps[len(far) - 1 - gaps <= 0.15 * len(series)]
    if not len(gaps):
        return series
    limit = DETACHED * far[gaps[0]]
    return np.clip(series, median - limit, median + limit)
