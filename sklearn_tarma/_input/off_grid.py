"""What the user is told of rows that do not lie where a timeline can place them."""

from typing import Any

import numpy as np

from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.grid import Grid, Located
from sklearn_tarma._input.lattices import WEEK, Cycle
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.order import warn_of_repeated_times
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.zones import DAY

NAME_THE_GRID = "If rows are missing, name the grid with freq, or pass them as NaN."


def check_no_freq(freq: Any) -> None:
    if freq is not None:
        raise ValueError(
            f"freq={freq!r} names the grid of the rows' dates, and these rows have none. Give them "
            "a datetime index or column, or set freq=None."
        )


def check_nothing_to_infer(freq: Any) -> None:
    if freq is not None:
        raise ValueError(
            "freq='infer' finds no grid that these times lie on. Name a frequency, resample the "
            "rows, or set freq=None to take each row as a step."
        )


def misfit(freq: Any, clock: Clock, found: Located) -> ValueError:
    is_bad = ~found.is_on | (np.diff(found.places, prepend=found.places[0] - 1) == 0)
    return ValueError(
        f"The times do not keep to freq={freq!r}: {np.count_nonzero(is_bad):,} of {len(clock):,} "
        f"rows are off that grid or share a place on it, first at "
        f"{clock.show(clock.stamps[is_bad.argmax()])}. Resample the rows, or name their frequency."
    )


def not_following(own: Clock, now: Any, given: Clock) -> ValueError:
    return ValueError(
        f"The new rows start at {given.show(given.stamps[0])}, and the model has seen the series "
        f"up to {own.show(now)}. Pass only the rows that follow, sorted by time."
    )


def check_after_start(own: Clock, now: Any, given: Clock) -> None:
    """A row from before the training rows cannot be one that comes again."""
    if given.stamps[0] < own.stamps[0]:
        raise not_following(own, now, given)


def warn_of_restart(own: Clock, now: Any) -> None:
    tell(
        f"The future rows start with a repeat of {own.show(now)}, the time of the last row seen. "
        "They are taken as the next steps all the same. If that row was seen, leave it out."
    )


def skips(first: str, placement: Placement, columns: list[Any]) -> str:
    return (
        f"X skips some of the next {placement.n_steps} steps, first that at {first}, and the "
        f"forecast needs the columns {columns} at each."
    )


def warn_of_skips(first: str, placement: Placement, columns: list[Any]) -> None:
    tell(f"{skips(first, placement, columns)} Such a step takes the values of the next row of X.")


def warn_of_repeats(clock: Clock) -> None:
    """Say so if times repeat in rows that are each taken as a step."""
    if not clock.is_unique:
        repeats = np.flatnonzero(clock.stamps[1:] == clock.stamps[:-1]) + 1
        warn_of_repeated_times(clock.show(clock.stamps[repeats[0]]), repeats, len(clock))


def warn_of_extra_rows(given: Clock, placement: Placement, own: Clock, now: Any) -> None:
    """Say which rows are not steps. `now` is the time of the last row seen before them, if any."""
    if placement.steps is None or not (rows := placement.extra_rows).size:
        return
    row, stamps = rows[0], given.stamps
    if now is not None and stamps[row] <= now:
        problem = (
            f"comes again, or late: the model has already seen the series up to {own.show(now)}"
        )
    elif row and stamps[row] == stamps[row - 1]:
        problem = f"repeats in row {row}"
    else:
        problem = "has no place of its own on the grid"
    tell(
        f"The time {given.show(stamps[row])} {problem}. A repeated or stray row is not a step, and "
        f"its value is ignored ({len(rows):,} of these {len(given):,} rows)."
    )


def warn_of_strays(given: Clock, found: Located, placement: Placement) -> None:
    is_stray = ~found.is_on
    is_stray[placement.extra_rows] = False
    if is_stray.any():
        tell(
            f"The time {given.show(given.stamps[is_stray.argmax()])} lies off the grid of the "
            "training rows. It is taken as the nearest step that is free."
        )


def warn_of_unplaced(given: Clock, due: Clock | None, cause: str) -> None:
    row = 0 if due is None else int(np.argmax(due.stamps != given.stamps))
    expected = "elsewhere" if due is None else f"at {due.show(due.stamps[row])}"
    tell(
        f"The new rows {'go on' if row else 'start'} at {given.show(given.stamps[row])}, where the "
        f"next step is {expected}. {cause}, so they are taken as the next steps all the same."
    )


def warn_of_long_gap(own: Clock, now: Any, given: Clock) -> None:
    """Where gaps are not bridged, the training rows show how long a step can be."""
    times = np.maximum(np.append(now, given.stamps), now)
    times = times.astype(np.result_type(times.dtype, "m8[s]"), copy=False)
    if (is_long := np.diff(times) > own.longest_step).any():
        row = int(np.argmax(is_long))
        tell(
            f"The new rows have a gap from {own.show(times[row])} to "
            f"{given.show(given.stamps[row])}, longer than any in training. They are taken as the "
            f"next steps all the same. {NAME_THE_GRID}"
        )


def warn_if_out_of_step(clock: Clock, period: int) -> None:
    """A season that counts rows is put out of step by a date without a row."""
    if not 1 < period < len(clock):
        return
    spans = (clock.stamps[period:] - clock.stamps[:-period]).astype(float)
    usual = np.median(spans)
    if (is_off := np.abs(spans - usual) > usual / period / 2).any():
        row = int(np.argmax(is_off))
        start, end = (clock.show(clock.stamps[one]) for one in (row, row + period))
        tell(
            f"The times fit no grid, so each row is a step, and the season of {period} rows falls "
            f"out of step with the dates, first between {start} and {end}. {NAME_THE_GRID}"
        )


def warn_if_season_counts_closed_times(grid: Grid, period: int) -> None:
    """A season of 7 on a week of six days, or of 24 on opening hours, is no week and no day."""
    if not isinstance(lattice := grid.lattice, Cycle) or not lattice.has_opening_hours:
        return
    a_week = len(lattice.slots)
    a_day = np.count_nonzero(lattice.slots < lattice.slots[0] + DAY)
    span = period * lattice.shortest_step
    is_meant = span == WEEK or (a_day > 1 and 7 * span == WEEK)
    if is_meant and period not in (a_day, a_week):
        tell(
            f"A week of these rows has {a_week} steps, since some days or hours are never in use, "
            f"so a season of {period} falls out of step with the dates. Set season_length="
            f"{a_week if span == WEEK else a_day}, or make every day and hour a step with freq."
        )
