"""The phases of a daily or weekly season, which follow the wall clock when that changes.

Every row is one step of the recursion, also in the hour that comes twice. Only its phase moves.
"""

from typing import NamedTuple

import numpy as np


class LocalTime(NamedTuple):
    """Where some consecutive rows lie on the wall clock."""

    # (n_rows,): the steps by which the clocks have gone forward since the first training row
    shifts: np.ndarray
    day: int  # the steps in a day

    def part(self, rows: slice) -> "LocalTime":
        return LocalTime(self.shifts[rows], self.day)


def shifts_of(local_time: LocalTime | None, period: int) -> np.ndarray | None:
    """What the rows add to their phases (n_rows,), or None if this season only counts rows."""
    if local_time is None or period % local_time.day or not local_time.shifts.any():
        return None
    return local_time.shifts


def phases(n_rows: int, period: int, local_time: LocalTime | None) -> np.ndarray:
    """The phase (n_rows,) of each of the first rows."""
    shifts = shifts_of(local_time, period)
    return (np.arange(n_rows) + (0 if shifts is None else shifts[:n_rows])) % period


def phase_lags(period: int, local_time: LocalTime | None) -> np.ndarray | None:
    """The rows (n_rows,) back to the last one in the same phase, or None if that is the period.

    The first row in a phase points to the row before the first.
    """
    if (shifts := shifts_of(local_time, period)) is None:
        return None
    own = phases(len(shifts), period, local_time)
    rows = np.argsort(own, kind="stable")
    is_first = np.diff(own[rows], prepend=-1) > 0
    lags = np.empty(len(rows), dtype=np.intc)
    lags[rows] = np.where(is_first, rows + 1, np.diff(rows, prepend=0))
    return lags


def wall_rows(n_rows: int, period: int, local_time: LocalTime | None) -> np.ndarray:
    """Each row's number (n_rows,) in the series that `on_wall` gives."""
    rows, shifts = np.arange(n_rows), shifts_of(local_time, period)
    return rows if shifts is None else np.maximum(rows + shifts - shifts[0], 0)


def on_wall(values: np.ndarray, period: int, local_time: LocalTime | None) -> np.ndarray:
    """A series (n_rows,) laid out so that its season has this period throughout.

    A time that the clocks skip is a gap, and one that comes twice has one of its values.
    """
    if shifts_of(local_time, period) is None:
        return values
    rows, is_seen = wall_rows(len(values), period, local_time), ~np.isnan(values)
    result = np.full(rows.max() + 1, np.nan)
    taken, first = np.unique(rows[is_seen], return_index=True)
    result[taken] = values[is_seen][first]
    return result
