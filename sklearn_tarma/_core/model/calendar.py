"""When some consecutive rows are, for the components that depend on the time."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.local_time import LocalTime, shifts_of

Period = float | str  # a number of rows, or "day", "week", "month" or "year"

DAY = 86_400  # seconds
WEEK = np.timedelta64(7 * DAY, "s")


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
        if unit == "week":
            return (self.times - np.datetime64("1970-01-05")) % WEEK / WEEK
        code = unit[0].upper()
        begun, one = self.times.astype(f"M8[{code}]"), np.ones(1, f"m8[{code}]")
        start, stop = begun.astype("M8[s]"), (begun + one).astype("M8[s]")
        return (self.times - start) / (stop - start)


class Phases(NamedTuple):
    """A season's cycle, cut into equal parts."""

    period: Period
    size: int  # the number of parts

    def at(self, calendar: Calendar, n_rows: int, local_time: LocalTime | None) -> np.ndarray:
        """The part (n_rows,) that each row lies in."""
        places = self.size * calendar.in_cycle(self.period, n_rows, local_time)
        return (places + 1e-9).astype(np.intp) % self.size  # in spite of rounding
