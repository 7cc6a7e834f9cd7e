"""When some consecutive rows are, for the components that depend on the time."""

from typing import NamedTuple

import numpy as np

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

    def elapsed(self, unit: str) -> np.ndarray:
        """The share (n_rows,) of its day, week, month or year that has passed at each row."""
        assert self.times is not None
        if unit == "week":
            return (self.times - np.datetime64("1970-01-05")) % WEEK / WEEK
        code = unit[0].upper()
        begun, one = self.times.astype(f"M8[{code}]"), np.ones(1, f"m8[{code}]")
        start, stop = begun.astype("M8[s]"), (begun + one).astype("M8[s]")
        return (self.times - start) / (stop - start)
