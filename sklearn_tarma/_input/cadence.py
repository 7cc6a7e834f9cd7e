"""The rule by which a regular clock steps: a fixed time, months, opening hours or an offset."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._input.offsets import Frequency, describe_offset, make_offset
from sklearn_tarma._input.zones import DAY

# Given a time and a count, that many times after it
Advance = Callable[[Any, int], np.ndarray]


class Cadence(NamedTuple):
    advance: Advance
    on_wall: bool = False  # whether it steps through local times, as days do and hours do not
    frequency: Frequency | None = None  # for the index of a forecast


def of_stamps(instants: np.ndarray, wall: np.ndarray) -> Cadence | None:
    """The cadence that the stamps of any library keep to, if there is one."""
    if instants.dtype.kind == "M":
        if advance := _months(wall):
            return Cadence(advance, on_wall=True)
        if (stride := _constant_step(wall)) and not stride % DAY:
            return Cadence(partial(_by_stride, stride), on_wall=True)
    if stride := _constant_step(instants):
        return Cadence(partial(_by_stride, stride))
    if instants.dtype.kind != "M" or len(wall) < 3:
        return None
    if stride := _constant_step(wall):  # such as every six hours, in summer and winter time
        return Cadence(partial(_by_stride, stride), on_wall=True)
    for advance in _working_calendars(wall):
        if np.array_equal(advance(wall[0], len(wall) - 1), wall[1:]):
            return Cadence(advance, on_wall=True)
    return None


def of_index(instants: np.ndarray, wall: np.ndarray, frequency: Frequency | None) -> Cadence | None:
    """The cadence of a DatetimeIndex: the frequency that it states, or that pandas infers."""
    import pandas

    if stated := _of_offset(make_offset(frequency), instants, wall):
        return stated
    for times in (wall, instants) if len(wall) > 2 else ():
        if inferred := _of_offset(pandas.DatetimeIndex(times, freq="infer").freq, instants, wall):
            return inferred
    return None


def of_periods(periods: Any) -> Cadence | None:
    stride = _constant_step(periods.asi8)
    if stride is None or stride % periods.freq.n:
        return None
    advance = partial(_by_periods, periods.freqstr, stride // periods.freq.n)
    return Cadence(advance, frequency=periods.freqstr)


def period_starts(periods: Any) -> np.ndarray:
    """The periods' first instants, in seconds if possible: nanoseconds span only 1677 to 2262."""
    if type(periods.freq).__name__ in ("Milli", "Micro", "Nano"):
        return periods.to_timestamp().to_numpy()
    return periods.asfreq("s", how="start").asi8.view("datetime64[s]")


def _of_offset(offset: Any, instants: np.ndarray, wall: np.ndarray) -> Cadence | None:
    import pandas

    if offset is None:
        return None
    is_days = isinstance(offset, pandas.offsets.Day)
    on_wall = is_days or not isinstance(offset, pandas.offsets.Tick)
    times, frequency = wall if on_wall else instants, describe_offset(offset)
    if is_days or not on_wall:
        stride = offset.n * DAY if is_days else pandas.Timedelta(offset).to_timedelta64()
        is_kept = (np.diff(times) == stride).all()
        return Cadence(partial(_by_stride, stride), on_wall, frequency) if is_kept else None
    # pandas has checked the whole index, but it may since have been converted to another zone.
    recent = [pandas.Timestamp(time) for time in times[-3:]]
    if any(time + offset != following for time, following in pairwise(recent)):
        return None
    return Cadence(partial(_by_offset, offset), on_wall, frequency)


def _months(wall: np.ndarray) -> Advance | None:
    """A rule that steps by months, if one fits. Ends count back from the next month's start."""
    if len(wall) < 2 or wall[1] - wall[0].astype("datetime64[D]") < 28 * DAY:
        return None
    months = wall.astype("datetime64[M]")
    for starts in (months, months + 1):
        shifts = wall - starts.astype("datetime64[D]")
        is_fixed = (shifts == shifts[0]).all() and abs(shifts[0]) < 28 * DAY
        if is_fixed and (stride := _constant_step(months)):
            return partial(_by_months, stride, shifts[0])
    return None


def _working_calendars(wall: np.ndarray) -> Iterator[Advance]:
    """The rules that stamps might keep to: opening hours, or a month's first or last weekday."""
    days = wall.astype("datetime64[D]")
    is_weekdays = np.is_busday(days).all()
    if days[-1] - days[0] >= 2 * DAY:
        second = days[days.searchsorted(days[0], "right")]  # the first may have begun late
        hours = wall[days == second] - second
        yield partial(_by_opening_hours, hours, "1111100" if is_weekdays else "1111111")
    if is_weekdays and (stride := _constant_step(wall.astype("datetime64[M]"))):
        yield from (partial(_by_working_months, stride, is_end) for is_end in (False, True))


def _constant_step(values: np.ndarray) -> Any:
    steps = np.diff(values)
    return steps[0] if len(steps) and steps[0] and (steps == steps[0]).all() else None


def _by_stride(stride: np.timedelta64, last: Any, count: int) -> np.ndarray:
    return last + np.arange(1, count + 1) * stride


def _by_months(stride: np.timedelta64, shift: np.timedelta64, last: Any, count: int) -> np.ndarray:
    return _by_stride(stride, (last - shift).astype("datetime64[M]"), count) + shift


def _by_opening_hours(hours: np.ndarray, weekmask: str, last: Any, count: int) -> np.ndarray:
    day, ahead = last.astype("datetime64[D]"), np.arange(count // len(hours) + 2)
    days = np.busday_offset(day, ahead, roll="backward", weekmask=weekmask)
    times = (days[:, None] + hours).ravel()
    return times[times > last][:count]


def _by_working_months(stride: np.timedelta64, is_end: bool, last: Any, count: int) -> np.ndarray:
    months = _by_stride(stride, last.astype("datetime64[M]"), count) + np.timedelta64(
        int(is_end), "M"
    )
    days = np.busday_offset(months.astype("datetime64[D]"), -int(is_end), roll="forward")
    return days + (last - last.astype("datetime64[D]"))


def _by_offset(offset: Any, last: Any, count: int) -> np.ndarray:
    import pandas

    start = pandas.Timestamp(last)
    times = pandas.date_range(start, periods=count + 1, freq=offset).to_numpy()
    if len(later := times[times > last]) >= count:
        return later[:count]
    # pandas cuts the range short for some offsets that add two things.
    return pandas.DatetimeIndex(list(accumulate([offset] * count, initial=start))[1:]).to_numpy()


def _by_periods(frequency: str, stride: int, last: Any, count: int) -> np.ndarray:
    import pandas

    period = pandas.PeriodIndex(pandas.DatetimeIndex(np.array([last])), freq=frequency)
    return period_starts(period.repeat(count) + np.arange(1, count + 1) * stride)
