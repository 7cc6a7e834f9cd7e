"""Compare two clocks: that of X with that of y, and new rows with the training rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.order import is_dated_by_text, text_apart
from sklearn_tarma._input.tables import Table
from sklearn_tarma._input.times import read_clock

ONE_ZONE = (
    "Only one of the new clock and the training clock has a time zone, so their times cannot be "
    "compared. Match them with tz_localize."
)


def shared_clock(outside: Table | None, series: Table) -> Clock | None:
    """The clock of X, or else that of y, with a warning if they disagree."""
    if outside is None:
        return series.clock
    warn_if_apart(outside, series)
    first, second = outside.clock, series.clock
    if first and second and second.zone and first.kind == "array" and first.has_dates:
        return second if (first.stamps == second.stamps).all() else first  # NumPy has no zones
    return first or second


def warn_if_apart(first: Table, second: Table, names: tuple[str, str] = ("X", "y")) -> None:
    """Warn if two tables, whose rows are paired by position, have different times."""
    if first.clock and second.clock:
        if not (rows := _rows_apart(first.clock, second.clock)).size:
            return
        times = [clock.show(clock.stamps[rows[0]]) for clock in (first.clock, second.clock)]
    elif is_dated_by_text(first.index) and is_dated_by_text(second.index):
        if not (rows := np.flatnonzero(np.asarray(first.index) != np.asarray(second.index))).size:
            return
        times = [first.index[rows[0]], second.index[rows[0]]]
    elif clock := first.clock or second.clock:
        labels = second.index if first.clock else first.index
        if not (rows := text_apart(labels, clock)).size:
            return
        times = [clock.show(clock.stamps[rows[0]]), labels[rows[0]]][:: 1 if first.clock else -1]
    else:
        return
    tell(
        f"The dates of {names[0]} and {names[1]} differ, first in row {rows[0]}: {times[0]} and "
        f"{times[1]}. Rows are paired by position all the same. Unless that is a lag that you "
        "mean, align the two by date."
    )


def warn_if_scored_apart(X: Any, series: Table) -> None:
    """Warn if the arguments of a score have different times. X may hold anything else."""
    if series.clock and (clock := read_clock(X)) and len(clock) == len(series):
        warn_if_apart(replace(series, clock=clock), series)


def zones_clash(own: Clock, given: Clock) -> bool:
    """NumPy has no zones, and its times beside those in a zone are in UTC."""
    return (own.zone is None) != (given.zone is None) and "array" not in (own.kind, given.kind)


def check_same_zones(own: Clock, given: Clock) -> None:
    if zones_clash(own, given):
        raise ValueError(ONE_ZONE)


def warn_if_zones_clash(own: Clock, given: Clock) -> None:
    if zones_clash(own, given):
        tell(f"{ONE_ZONE} Times without a zone are taken to be in UTC.")


def training_rows(own: Clock, last: Any, given: Clock) -> np.ndarray:
    """The training rows that `given` begins with. Its others must be later than `last`."""
    stamps = given.stamps
    if stamps[0] == last and not own.is_unique:
        # Where stamps repeat, a split can fall among equal ones. These are the later side.
        return np.empty(0, dtype=np.intp)
    starts, ends = (np.searchsorted(own.stamps, stamps, side) for side in ("left", "right"))
    repeat = np.arange(len(stamps)) - np.searchsorted(stamps, stamps)
    if stamps[0] == last and repeat.any():
        return np.empty(0, dtype=np.intp)
    rows = starts + repeat
    if (n_first := np.count_nonzero(stamps == stamps[0])) < len(stamps):
        rows[:n_first] += max(ends[0] - starts[0] - n_first, 0)  # a slice has a group's end
    is_own = rows < ends
    is_stray = ~is_own & ((stamps < last) | ((stamps == last) & (repeat == 0)))
    if is_stray.any():
        row = int(np.argmax(is_stray))
        what = "a repeat, and so " if repeat[row] else ""
        raise ValueError(
            f"Row {row} of X, at {given.show(stamps[row])}, is {what}neither a training row nor "
            f"later than the last row seen, at {own.show(last)}. Sort the rows by time and split "
            "them with TimeSeriesSplit, never with a shuffle or KFold."
        )
    return rows[is_own]


def _rows_apart(first: Clock, second: Clock) -> np.ndarray:
    if not first.is_comparable(second):
        return np.empty(0, dtype=np.intp)
    apart = first.stamps != second.stamps
    if zones_clash(first, second) or (
        apart.any() and (first.zone is None) != (second.zone is None)
    ):
        apart = first.wall() != second.wall()
    for periods, dates in ((first, second), (second, first)):
        if periods.kind == "period" and dates.kind != "period" and apart.any():
            apart = np.asarray(periods.index() != replace(periods, stamps=dates.wall()).index())
    return np.flatnonzero(apart)
