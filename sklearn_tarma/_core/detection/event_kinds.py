"""What an event looks like."""

import numpy as np

from sklearn_tarma._core.model.spread import median_of, robust_spread

KINDS = ("spike", "level shift", "change of spread", "stuck", "stopped")
SPIKE, LEVEL_SHIFT, SPREAD, STUCK, STOPPED = KINDS

SPIKE_ROWS, SPIKE_SHARE = 3, 0.8  # in a spike, so few rows hold so much of the excess
ORDINARY, CLEAR = 4.0, 16.0  # values of z²
STUCK_ROWS, STUCK_SHARE = 5, 0.8
ONE_SIDED = 0.75  # in a shift, the mean move over the mean size of a move
BESIDE = 10  # rows on each side that show the level


def classify(
    rows: np.ndarray, adjusted: np.ndarray, squares: np.ndarray, is_flat: np.ndarray
) -> tuple[np.ndarray, str]:
    """The event's rows, less any ordinary ones around a spike, and its kind.

    The other arrays are (n_rows,): the series less its median and its season, each row's z², and a
    mask of the flatlines.
    """
    own, flat = squares[rows], np.count_nonzero(is_flat[rows])
    if flat >= max(STUCK_ROWS, STUCK_SHARE * len(rows)):
        return rows[rows <= rows[is_flat[rows]][-1]], STUCK
    if flat >= STUCK_ROWS and np.median(own) < 1:
        return rows, SPREAD

    first = max(rows[0] - max(len(rows), BESIDE), 0)
    near = _levelled(adjusted[first : rows[-1] + 1 + BESIDE])
    rows = rows - first
    excess = np.sort(np.maximum(own - ORDINARY, 0.0))
    is_brief = len(rows) <= 2 * BESIDE and excess[-SPIKE_ROWS:].sum() > SPIKE_SHARE * excess.sum()
    if len(rows) <= SPIKE_ROWS or is_brief:
        rows, kind = _spike_or_step(rows[own >= min(own.max() / 4, CLEAR)], near)
        return rows + first, kind
    moves = near[rows] - _level(near[: rows[0]], 0.0)
    is_shift = abs(moves.sum()) > ONE_SIDED * np.abs(moves).sum()
    return rows + first, LEVEL_SHIFT if is_shift else SPREAD


def _spike_or_step(rows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, str]:
    before = _level(values[max(rows[0] - BESIDE, 0) : rows[0]], np.nan)
    # The row after a spike can have a large residual though its value is back in place.
    heights = np.abs(values[rows] - before)
    peak, rows = rows[np.argmax(heights)], rows[~(heights < heights.max() / 4)]
    after = _level(values[rows[-1] + 1 : rows[-1] + 1 + BESIDE], np.nan)
    return rows, LEVEL_SHIFT if abs(after - values[peak]) < abs(after - before) else SPIKE


def _levelled(values: np.ndarray) -> np.ndarray:
    """The values (n,) without their trend, if they clearly have one."""
    steps = np.diff(values)
    if not len(steps := steps[~np.isnan(steps)]):
        return values
    slope = median_of(steps)
    is_clear = abs(slope) > 3 * robust_spread(steps - slope) / np.sqrt(len(steps))
    return values - slope * np.arange(len(values)) if is_clear else values


def _level(values: np.ndarray, empty: float) -> float:
    values = values[~np.isnan(values)]
    return median_of(values) if len(values) else empty
