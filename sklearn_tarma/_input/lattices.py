"""Rules that give a time to every whole number: a repeating cycle, months, or a pandas offset.

They know no zones. Each has `times(places)`, and `floor(times)` for the last place at or before
each time. All arrays are of shape (n,), and times are in the unit of the lattice's `origin`.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from sklearn_tarma._input.offsets import Frequency, make_offset
from sklearn_tarma._input.zones import DAY

WEEK = 7 * DAY
MONTH = np.timedelta64(2_629_746, "s")  # on average
MONDAY = np.datetime64("1970-01-05")
WORKING_DAYS = np.arange(5)  # from Monday
SAMPLE = 64  # times that show an offset's steps


@dataclass(frozen=True, eq=False)
class Cycle:
    """The same slots in every cycle. One slot makes a fixed step, and several opening hours."""

    origin: Any  # the start of a cycle
    length: np.timedelta64
    slots: np.ndarray  # ascending, from that start

    @classmethod
    def every(cls, step: np.timedelta64, origin: Any) -> "Cycle":
        return cls(origin, step, np.zeros(1, dtype=(origin - origin).dtype))

    @classmethod
    def weekly(cls, weekdays: np.ndarray, hours: np.ndarray) -> "Cycle":
        """These times of day on these weekdays, which count from Monday."""
        return cls(MONDAY + 0 * hours[0], WEEK, (weekdays[:, None] * DAY + hours).ravel())

    @cached_property
    def shortest_step(self) -> np.timedelta64:
        return np.diff(np.append(self.slots, self.slots[0] + self.length)).min()

    @property
    def mean_step(self) -> np.timedelta64:
        return (self.length + 0 * self.slots[0]) / len(self.slots)

    @property
    def has_opening_hours(self) -> bool:
        """Whether some weekdays or times of day are not in use."""
        return len(self.slots) > 1

    @cached_property
    def trading_day(self) -> int:
        """The steps in a day if the week has five days, and else 0."""
        is_trading = self.length == WEEK and len(np.unique(self.slots // DAY)) == len(WORKING_DAYS)
        return len(self.slots) // len(WORKING_DAYS) * bool(is_trading)

    def times(self, places: np.ndarray) -> np.ndarray:
        if not self.has_opening_hours:  # a fixed step needs no division
            return self.origin + self.slots[0] + places * self.length
        cycles, slots = np.divmod(places, len(self.slots))
        return self.origin + cycles * self.length + self.slots[slots]

    def floor(self, times: np.ndarray) -> np.ndarray:
        cycles, rest = np.divmod(times - self.origin, self.length)
        return cycles * len(self.slots) + self.slots.searchsorted(rest, "right") - 1


@dataclass(frozen=True, eq=False)
class Months:
    """A time in every few months, at a fixed distance from the month's start or its end."""

    origin: Any  # the start of the month of place 0
    stride: int
    shift: np.timedelta64  # from the first day, or from the last
    from_end: bool
    is_working: bool  # whether that day is the first or last from Monday to Friday

    has_opening_hours = False
    trading_day = 0

    @property
    def shortest_step(self) -> np.timedelta64:
        return 28 * self.stride * DAY

    @property
    def mean_step(self) -> np.timedelta64:
        return self.stride * MONTH

    def times(self, places: np.ndarray) -> np.ndarray:
        months = self.origin.astype("M8[M]") + places * self.stride + self.from_end
        days = months.astype("M8[D]")
        if self.is_working:
            return np.busday_offset(days, -int(self.from_end), roll="forward") + self.shift
        return days - self.from_end * DAY + self.shift

    def floor(self, times: np.ndarray) -> np.ndarray:
        places = (times.astype("M8[M]") - self.origin.astype("M8[M]")).astype(int) // self.stride
        return places - (self.times(places) > times)

    def by_calendar(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The place of each time's month, quarter or year, and a mask of those in its own month."""
        months, first = times.astype("M8[M]").astype(int), self.origin.astype("M8[M]").astype(int)
        return months // self.stride - first // self.stride, (months - first) % self.stride == 0


@dataclass(frozen=True, eq=False)
class Offsets:
    """The times that pandas lists for an offset, such as business days with their holidays."""

    origin: Any  # the time of place 0
    frequency: Frequency
    _listed: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    has_opening_hours = False  # any that the offset has are its own affair

    @cached_property
    def shortest_step(self) -> np.timedelta64:
        return np.diff(self.times(np.arange(SAMPLE))).min()

    @cached_property
    def mean_step(self) -> np.timedelta64:
        return np.diff(self.times(np.arange(SAMPLE))).mean()

    @cached_property
    def trading_day(self) -> int:
        if not self.frequency[0].endswith(("BusinessDay", "BusinessHour")):
            return 0
        days = self.times(np.arange(SAMPLE)).astype("M8[D]")
        return int(np.unique(days, return_counts=True)[1].max())

    def times(self, places: np.ndarray) -> np.ndarray:
        earlier, later = self._side(-1, -places.min()), self._side(1, places.max())
        return np.where(places < 0, earlier[np.maximum(-places, 0)], later[np.maximum(places, 0)])

    def floor(self, times: np.ndarray) -> np.ndarray:
        earlier, later = self._side(-1, 0), self._side(1, 0)
        while earlier[-1] > times.min():
            earlier = self._side(-1, len(earlier))
        while later[-1] <= times.max():
            later = self._side(1, len(later))
        return np.append(earlier[:0:-1], later).searchsorted(times, "right") - len(earlier)

    def _side(self, sign: int, count: int) -> np.ndarray:
        """The origin, and at least so many times after it or before it."""
        import pandas

        known = self._listed.get(sign, np.array([self.origin]))
        if count >= len(known):
            count = max(count + 1 - len(known), len(known) // 4, SAMPLE)
            offset, start = make_offset(self.frequency), pandas.Timestamp(known[-1])
            times = list(accumulate([sign * offset] * (count + 1), initial=start))
            # A step back from business hours ends at closing time, and a step on at opening time.
            more = pandas.DatetimeIndex(times[1:] if sign > 0 else [t + offset for t in times[2:]])
            known = self._listed[sign] = np.append(known, more.to_numpy().astype(known.dtype))
        return known


Lattice = Cycle | Months | Offsets
