"""A clock's grid: the one that `freq` names, the one that it keeps exactly, or the likeliest."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from sklearn_tarma._input import spacing
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.grid import Grid
from sklearn_tarma._input.lattices import MONTH, SAMPLE, WEEK, WORKING_DAYS, Cycle, Lattice, Offsets
from sklearn_tarma._input.offsets import describe_offset, make_offset
from sklearn_tarma._input.zones import DAY, HOUR

INFER = "infer"
BY_MONTHS = re.compile(r"(B|Business)?(Month|Quarter|Year)(Begin|End)")
MONTHS_IN = {"Month": 1, "Quarter": 3, "Year": 12}


def regular_grid(clock: Clock) -> Grid | None:
    """The grid on which the rows are consecutive places, if they keep to a plain rule exactly."""
    if not clock.is_unique:
        return None
    stamps = clock.fine_stamps()
    wall = clock.local.as_scheduled(stamps) if clock.local else stamps
    for grid in _regular_grids(clock, stamps, wall):
        lattice, times = grid.lattice, wall if grid.on_wall else stamps
        if isinstance(lattice, Offsets):  # which are slow to list, and pandas has seen the rest
            times = times[-SAMPLE:]
            lattice, first = replace(lattice, origin=times[0]), 0
        else:
            first = lattice.floor(times[:1])[0]
        if np.array_equal(lattice.times(first + np.arange(len(times))), times):
            return grid
    return None


def likeliest_grid(clock: Clock) -> Grid | None:
    """The grid of a clock that is not regular, if one fits."""
    if clock.kind != "period":
        return spacing.infer_grid(clock)
    grid = _of_periods(clock)
    fits = grid and spacing.fits(grid, clock.fine_stamps(), is_dense=True)
    inferred = spacing.infer_grid(clock)  # which may know of closed days
    if fits and not (inferred and inferred.lattice.has_opening_hours):
        return grid
    return inferred and replace(inferred, frequency=clock.frequency)


def named_grid(clock: Clock, freq: Any) -> Grid:
    """The grid with the step that `freq` names, through the rows."""
    stamps = clock.fine_stamps()
    grids = _of_offset(read_offset(freq, clock), clock, stamps, clock.wall().astype(stamps.dtype))
    if (grid := spacing.closest(grids, stamps)) is None:
        raise ValueError(f"freq={freq!r} needs dates, or else is no frequency that can be saved.")
    return replace(grid, frequency=clock.frequency) if clock.kind == "period" else grid


def read_offset(freq: Any, clock: Clock) -> Any:
    """The pandas offset that `freq` names."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError('freq needs pandas: pip install "sklearn-tarma[data]"') from error

    if isinstance(freq, np.timedelta64):
        freq = pandas.Timedelta(freq)
    if not isinstance(freq, str | timedelta | pandas.offsets.BaseOffset):
        raise TypeError(f"freq must be a pandas frequency such as 'h' or 'MS', got {freq!r}.")
    try:
        offset = pandas.tseries.frequencies.to_offset(freq)
    except ValueError as error:
        try:  # periods have names of their own, such as "M"
            offset = pandas.PeriodDtype(freq if clock.kind == "period" else "").freq
        except (TypeError, ValueError):
            raise ValueError(f"freq={freq!r} is no frequency that pandas knows: {error}") from None
    if offset.n < 1:
        raise ValueError(f"freq must step forward in time, got {freq!r}.")
    return offset


def _regular_grids(clock: Clock, stamps: np.ndarray, wall: np.ndarray) -> Iterator[Grid]:
    """The grids that a clock may keep to, the most telling first."""
    if clock.kind == "period":
        yield from filter(None, [_of_periods(clock)])
        return
    if clock.kind == "datetime":
        import pandas

        ends = stamps[[0, -1]], wall[[0, -1]]  # which are enough to say where a known step falls
        yield from _of_offset(make_offset(clock.frequency), clock, *ends)
        for times in (wall, stamps)[: 1 + bool(clock.zone)] if len(wall) > 2 else ():
            inferred = pandas.DatetimeIndex(times, freq="infer").freq
            yield from _of_offset(inferred, clock, *ends)
    if len(stamps) < 2:
        return
    zone, stride = clock.local, wall[1] - wall[0]
    by_months = []
    if clock.has_dates:
        by_months = spacing.month_lattices(wall[[0, -1]], round(stride / MONTH))
        yield from (Grid(one, zone, True) for one in by_months if not one.is_working)
        if stride and not stride % DAY:
            yield Grid(Cycle.every(stride, wall[0]), zone, True)
    yield Grid(Cycle.every(stamps[1] - stamps[0], stamps[0]), zone)
    if not clock.has_dates or len(wall) < 3:
        return
    if stride > 0 * DAY:  # such as every six hours, in summer and winter time
        yield Grid(Cycle.every(stride, wall[0]), zone, True)
    days = wall.astype("M8[D]")
    if days[-1] - days[0] >= 2 * DAY and (wall[1:] > wall[:-1]).all():
        second = days[days.searchsorted(days[0], "right")]  # the first may have begun late
        weekdays = WORKING_DAYS if np.is_busday(days).all() else np.arange(7)
        yield Grid(Cycle.weekly(weekdays, wall[days == second] - second), zone, True)
    yield from (Grid(one, zone, True) for one in by_months if one.is_working)


def _of_periods(clock: Clock) -> Grid | None:
    """The grid of the periods' own frequency, or of the multiple of it that is their usual step."""
    index, stamps = clock.index(), clock.fine_stamps()
    steps = np.sort(np.diff(np.unique(index.asi8)))
    offset = index.freq.base * int(steps[len(steps) // 5]) if len(steps) else index.freq
    grid = spacing.closest(_of_offset(offset, clock, stamps, stamps), stamps)
    return grid and replace(grid, frequency=clock.frequency)


def _of_offset(offset: Any, clock: Clock, stamps: np.ndarray, wall: np.ndarray) -> list[Grid]:
    """The grids with an offset's step, at the rows' own time, weekday or day of the month."""
    import pandas

    if offset is None or (frequency := describe_offset(offset)) is None:
        return []
    kind, zone = type(offset).__name__, clock.local
    if kind != "Day" and isinstance(offset, pandas.offsets.Tick):
        step = pandas.Timedelta(offset).to_timedelta64().astype((stamps[0] - stamps[0]).dtype)
        readings = [(stamps, False), (wall, True)] if zone and step > HOUR else [(stamps, False)]
        return [
            Grid(Cycle.every(step, spacing.snapped(times, step)[0]), zone, on_wall, frequency)
            for times, on_wall in readings
            if step
        ]
    lattices: list[Lattice] = []
    if kind in ("Day", "Week"):
        step = offset.n * (DAY if kind == "Day" else WEEK)
        lattices += [Cycle.every(step, spacing.snapped(wall, step)[0])]
    elif not clock.has_dates:
        return []
    elif parts := BY_MONTHS.fullmatch(kind):
        months = spacing.month_lattices(wall, offset.n * MONTHS_IN[parts[2]])
        named = bool(parts[1]), parts[3] == "End"
        lattices += sorted(months, key=lambda one: (one.is_working, one.from_end) != named)
    else:
        last = spacing.snapped(wall, HOUR if kind.endswith("Hour") else DAY)[-1]
        if kind == "BusinessDay" and offset.n == 1 and not offset.offset:
            lattices += [Cycle.weekly(WORKING_DAYS, np.array([last - last.astype("M8[D]")]))]
        else:
            last = offset.rollback(pandas.Timestamp(last)).to_datetime64().astype(wall.dtype)
            lattices += [Offsets(last, frequency)]
    return [Grid(lattice, zone, True, frequency) for lattice in lattices]
