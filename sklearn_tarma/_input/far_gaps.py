"""Refuse a gap that is far longer than the series, before any of its steps is made."""

import numpy as np

from sklearn_tarma._input.clock import FARTHEST_STEP, Clock
from sklearn_tarma._input.grid import Grid

# A gap is too long if it is so many times as long as the series, and has more than so many steps.
GAP_RATIO, ALWAYS_BRIDGED = 3, 100
# All the gaps of one call may have so many steps, or else so many for each row.
MOST_ABSENT, MOST_FOR_A_ROW = 1_000_000, 20


def longest_gap(n_steps: int) -> int:
    """The most steps that are bridged in a series of this length."""
    return min(max(GAP_RATIO * n_steps, ALWAYS_BRIDGED), FARTHEST_STEP)


def gaps_before(given: Clock, now: Clock, grid: Grid) -> np.ndarray:
    """About how many steps (n_rows,) are absent before each row, from the one time of `now` on."""
    times = np.append(_seconds(now.stamps), _seconds(given.stamps))
    step = grid.lattice.mean_step / np.timedelta64(1, "s")
    return np.maximum(np.diff(np.maximum(times, times[0])) / step - 1, 0.0)


def check_gaps(given: Clock, now: Clock, grid: Grid, longest: int) -> None:
    gaps, most = gaps_before(given, now, grid), max(MOST_ABSENT, MOST_FOR_A_ROW * len(given))
    row = int(gaps.argmax())
    if gaps[row] > longest:
        before = given.show(given.stamps[row - 1]) if row else now.show(now.stamps[0])
        raise ValueError(
            f"The gap from {before} to {given.show(given.stamps[row])} has about {gaps[row]:,.0f} "
            f"steps, beyond this series' limit of {longest:,} steps. Check those dates for a "
            "mistyped year. If the gap is real, fit on the rows after it, or give its rows as NaN."
        )
    if gaps.sum() - gaps[row] > most:
        raise ValueError(
            f"These {len(given):,} rows, up to {given.show(given.stamps[-1])}, leave about "
            f"{gaps.sum():,.0f} steps of the grid without a row, and the limit is {most:,}. Check "
            "that they have the grid's frequency."
        )


def _seconds(stamps: np.ndarray) -> np.ndarray:
    """Stamps (n,) of any unit as seconds since 1970, without overflow."""
    if np.datetime_data(stamps.dtype)[0] in "YM":
        stamps = stamps.astype(f"{stamps.dtype.kind}8[D]")
    tick = np.diff(np.arange(2).view(stamps.dtype))
    return stamps.view(np.int64) * (tick / np.timedelta64(1, "s"))
