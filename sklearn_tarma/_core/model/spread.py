"""Measures of spread that guard the M-scale, which a descent solves for in descent.pxi."""

import numpy as np
from scipy import optimize

MAD_TO_SD = 1.482602218505602
M_SCALE_BOUND = 1.547645  # of the bisquare in the scale equation, as in losses.pxi

# As a share of the series' spread, the size of residual that is taken for rounding error
EXACT = 1e-8
ROUNDING = 10 * EXACT  # a residual or a σ up to this is as good as 0

# With half the residuals at zero the M-scale is zero. It is already far too small at this share.
POINT_MASS_SHARE = 0.35

# The moves of such a series are ordinary, like sales on some days, from this share and number on.
ORDINARY_SHARE = 0.03
FEWEST_MOVES = 3
LARGE_MOVE = 3.5  # in σ

# A value this many times further out than the next is detached from the data.
DETACHED = 100.0

SORTED_UP_TO = 500  # values, for which a sort is quicker than a selection


def median_of(values: np.ndarray) -> float:
    """As ``np.median`` of values without NaN, at a fraction of its cost."""
    parted, middle = values.copy(), len(values) // 2
    if len(values) <= SORTED_UP_TO:
        parted.sort()
        return float(parted[~middle] + parted[middle]) / 2
    parted.partition(middle)
    return float(parted[: len(values) - middle].max() + parted[middle]) / 2


def column_medians(table: np.ndarray, empty: float = np.nan) -> np.ndarray:
    """Of each column, without its NaN."""
    ascending, counts = np.sort(table, axis=0), np.count_nonzero(~np.isnan(table), axis=0)
    columns = np.arange(table.shape[1])
    middle = (ascending[(counts - 1) // 2, columns] + ascending[counts // 2, columns]) / 2
    return np.where(counts > 0, middle, empty)


def robust_spread(deviations: np.ndarray) -> float:
    """The median absolute deviation as a standard deviation; 0 only if all deviations are."""
    sizes = np.abs(deviations)
    return point_mass_scale(sizes) or MAD_TO_SD * median_of(sizes)


def m_scale(residuals: np.ndarray) -> float:
    """The σ at which the bisquare averages half its top; 0 if half the residuals are."""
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


def point_mass_scale(residuals: np.ndarray, zero: float = 0.0) -> float:
    """A scale for residuals of which many are zero, and 0 for all others.

    It is the root mean square that they would have if every move were of the median size.
    """
    sizes = np.abs(residuals)
    if not (n_still := np.count_nonzero(sizes <= zero)):
        return 0.0
    n_moves = np.count_nonzero(sizes > zero)
    if n_moves == 0 or n_still < POINT_MASS_SHARE * (n_moves + n_still):
        return 0.0
    return float(np.sqrt(n_moves / (n_moves + n_still)) * median_of(sizes[sizes > zero]))


def scale_floor(series: np.ndarray, median: float) -> float:
    """The least σ for a series in standard units.

    A series that often stands still, or often returns to one value, can be predicted exactly most
    of the time. Its M-scale would vanish, and every move would be an outlier.
    """
    of_values = floor_of_moves(series - median)
    # One spike makes two changes.
    of_changes = floor_of_moves(series[1:] - series[:-1], 1 if of_values else 2)
    return min((floor for floor in (of_values, of_changes) if floor), default=EXACT)


def floor_of_moves(moves: np.ndarray, per_event: int = 1) -> float:
    """`point_mass_scale`, raised if moves are ordinary so that hardly any is an outlier."""
    if not (floor := point_mass_scale(moves, EXACT)):
        return 0.0
    sizes = np.abs(moves[~np.isnan(moves)])
    moved = sizes[sizes > EXACT]
    if len(moved) < per_event * max(FEWEST_MOVES, ORDINARY_SHARE * len(sizes)):
        return floor
    return max(floor, room_for(moved))


def room_for(sizes: np.ndarray) -> float:
    """The σ at which hardly any of these is an outlier, short of those far beyond their median."""
    large = float(np.sort(sizes)[int(0.975 * (len(sizes) - 1))])
    return min(large / LARGE_MOVE, 2 * median_of(sizes))


def winsorise_detached(series: np.ndarray, median: float) -> np.ndarray:
    """Bring a few values that are absurdly far from the rest to a distance that is merely huge.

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
