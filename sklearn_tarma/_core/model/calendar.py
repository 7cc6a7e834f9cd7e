"""When some consecutive rows are, for the components that depend on the time."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.local_time import LocalTime, shifts_of

Period = float | str  # a number of rows, or "day", "week", "month" or "year"

DAY = 86_400  # seconds
LENGTHS = {"day": DAY, "week": 7 * DAY}
FIRST_MONDAY = 4 * DAY  # since the start of 1970
SECOND = np.timedelta64(1, "s")


class Calendar(NamedTuple):
    """The numbers and the times of some consecutive rows. Steps are in seconds."""

    first: int  # the first row's number, counted from the first training row
    times: np.ndarray | None = None  # (n_rows,): datetime64 on the wall clock, if there are dates
    shortest_step: float = 0.0
    mean_step: float = 0.0  # which is longer if there are opening hours

    def part(self, rows: slice) -> "Calendar":
        times = None if self.times is None else self.times[rows]
        return self._replace(first=self.first + (rows.start or 0), times=times)

    @property
    def dates(self) -> np.ndarray:
        """Each row's day, as (n_rows,)."""
        assert self.times is not None
        return self.times.astype("M8[D]")

    def in_cycle(self, period: Period, n_rows: int, local_time: LocalTime | None) -> np.ndarray:
        """The share (n_rows,) of a season's cycle that has passed at each row."""
        if isinstance(period, str):
            return self.elapsed(period)
        numbers = self.first + np.arange(n_rows)
        if period % 1 == 0 and (shifts := shifts_of(local_time, int(period))) is not None:
            numbers += shifts
        return numbers % period / period

    def elapsed(self, unit: str) -> np.ndarray:
        """The share (n_rows,) of its day, week, month or year that has passed at each row."""
        assert self.times is not None
        if not len(self.times):
            return np.empty(0)
        # In whole ticks, since arithmetic on times takes ten times as long.
        times = self.times.astype(np.promote_types(self.times.dtype, "M8[s]"), copy=False)
        ticks, second = times.view(np.int64), int(SECOND / np.ones((), (times[0] - times[0]).dtype))
        if unit in LENGTHS:
            length = LENGTHS[unit] * second
            return (ticks - FIRST_MONDAY * second) % length / length
        kind = f"M8[{unit[0].upper()}]"
        first, last = times[[ticks.argmin(), ticks.argmax()]].astype(kind).view(np.int64)
        starts = np.arange(first, last + 2).astype(kind).astype("M8[s]").view(np.int64)
        own = starts.searchsorted(ticks // second, "right") - 1
        return (ticks - starts[own] * second) / (np.diff(starts)[own] * second)


class Phases(NamedTuple):
    """A season's cycle, cut into equal parts."""

    period: Period
    size: int  # the number of parts

    def at(self, calendar: Calendar, n_rows: int, local_time: LocalTime | None) -> np.ndarray:
        """The part (n_rows,) that each row lies in."""
        places = self.size * calendar.in_cycle(self.period, n_rows, local_time)
        return (places + 1e-9).astype(np.intp) % self.size  # in spite of rounding
