"""Place new rows by their dates: against the training clock, and X against y."""

from dataclasses import replace
from typing import Any

import numpy as np

from sklearn_tarma._input.clock import FARTHEST_STEP, Clock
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


def warn_unless_next(own: Clock, last: Any, given: Clock) -> None:
    """`check_follows`, which only warns if the zones clash."""
    if zones_clash(own, given):
        tell(f"{ONE_ZONE} Times without a zone are taken to be in UTC.")
    check_follows(own, last, given)


def check_follows(own: Clock, last: Any, given: Clock) -> None:
    """Raise if rows that are taken as the next steps are earlier, and warn of a gap."""
    stamps = given.stamps
    if stamps[0] < last:
        raise ValueError(
            f"The new rows start at {given.show(stamps[0])}, and the model has seen the series up "
            f"to {own.show(last)}. Pass only the rows that follow, sorted by time."
        )
    if (due := own.stamps_after(last, len(stamps))) is not None:
        if (due != stamps).any():
            _warn_if_off_schedule(own, due, given, stamps)
        return
    _warn_of_gap(own, last, given, stamps)
    if stamps[0] == last and own.is_unique:
        tell(
            f"The new rows start with a repeat of {own.show(last)}, the time of the last row seen. "
            "They are taken as the next steps all the same. If that row was seen, leave it out."
        )


def warn_if_off_schedule(own: Clock, last: Any, given: Clock | None) -> None:
    """Warn of unexpected dates that do not reach the model, and so cannot be refused."""
    if given is None or not given.is_comparable(own):
        return
    if (due := own.stamps_after(last, len(given))) is not None:
        _warn_if_off_schedule(own, due, given, given.stamps)
    else:
        _warn_of_gap(own, last, given, given.stamps)


def warn_if_out_of_season(clock: Clock | None, period: int) -> None:
    """A season counts rows, so a date without a row puts all later ones out of step."""
    if clock is None or not 1 < period < len(clock):
        return
    if clock.stamps_after(clock.stamps[-1], 1) is not None:
        return
    spans = (clock.stamps[period:] - clock.stamps[:-period]).astype(float)
    usual = np.median(spans)
    if (is_off := np.abs(spans - usual) > usual / period / 2).any():
        row = int(np.argmax(is_off))
        start, end = (clock.show(clock.stamps[one]) for one in (row, row + period))
        tell(
            f"The season of {period} rows falls out of step with the dates, first between {start} "
            f"and {end}, where rows are missing or extra. Give every date one row, with NaN for a "
            "missing value, as pandas' asfreq does."
        )


def time_after(own: Clock, last: Any, given: Clock | None, n_rows: int) -> Any:
    """The time of the last of some new rows, as far as it is known."""
    if given is not None and given.is_comparable(own):
        return given.stamps[-1]
    due = own.stamps_after(last, n_rows)
    return last if due is None else due[-1]


def locate(own: Clock, last: Any, given: Clock) -> tuple[np.ndarray, np.ndarray]:
    """The training rows that `given` begins with, and the steps after `last` of its others."""
    check_same_zones(own, given)
    past = _training_rows(own, last, given)
    later = given.stamps[len(past) :]
    return past, _steps_ahead(own, last, given, later) if len(later) else past[:0]


def row_number(own: Clock, given: Clock) -> int | None:
    """The first given time's row, counted from the first training row, if the clock can tell."""
    first, last = given.stamps[:1], own.stamps[-1]
    if first[0] <= last:
        row = int(np.searchsorted(own.stamps, first[0]))
        return row if own.stamps[row] == first[0] else None
    if own.stamps_after(last, 1) is None:
        return None
    return len(own) - 1 + int(_steps_ahead(own, last, given, first)[0])


def _training_rows(own: Clock, last: Any, given: Clock) -> np.ndarray:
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


def _steps_ahead(own: Clock, last: Any, given: Clock, stamps: np.ndarray) -> np.ndarray:
    """The horizon (n_rows,) of each stamp. Off the clock's schedule, each is the next step."""
    count, in_turn = len(stamps), np.arange(1, len(stamps) + 1)
    if (due := own.stamps_after(last, count)) is None:
        _warn_of_gap(own, last, given, stamps)
        return in_turn
    if (due == stamps).all():
        return in_turn
    ahead: np.ndarray | None = due
    while ahead is not None and ahead[-1] < stamps[-1]:
        count = int(count * ((stamps[-1] - last) / (ahead[-1] - last))) + 2
        if count > FARTHEST_STEP:
            raise ValueError(
                f"The time {given.show(stamps[-1])} lies more than the limit of {FARTHEST_STEP:,} "
                "steps after the training data. Check that the clock is the one used in fit."
            )
        ahead = own.stamps_after(last, count)
    if ahead is not None:
        grid, asked = own.as_scheduled(ahead), own.as_scheduled(stamps)
        found = np.searchsorted(grid, asked).clip(max=len(grid) - 1)
        if (grid[found] == asked).all() and np.diff(found).all():
            return found + 1
    _warn_if_off_schedule(own, due, given, stamps)
    return in_turn


def _warn_if_off_schedule(own: Clock, due: np.ndarray, given: Clock, stamps: np.ndarray) -> None:
    if not (rows := np.flatnonzero(own.as_scheduled(due) != own.as_scheduled(stamps))).size:
        return
    row = rows[0]
    tell(
        f"The new rows {'go on' if row else 'start'} at {given.show(stamps[row])}, where the next "
        f"step is at {own.show(due[row])}: a gap, a repeat or another frequency. They are taken "
        "as the next steps all the same. If rows are missing, add them, or pass them to update "
        "as NaN; if one was seen before, leave it out."
    )


def _warn_of_gap(own: Clock, last: Any, given: Clock, stamps: np.ndarray) -> None:
    """An irregular clock has no schedule, but it shows how long a step can be."""
    times = np.append(last, stamps)
    times = times.astype(np.result_type(times.dtype, "m8[s]"), copy=False)
    if (is_long := np.diff(times) > own.longest_step).any():
        row = int(np.argmax(is_long))
        tell(
            f"The new rows have a gap from {own.show(times[row])} to {given.show(stamps[row])}, "
            "longer than any in training. The clock is irregular, so they are taken as the next "
            "steps all the same. If rows are missing, add them, or pass them to update as NaN."
        )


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
