"""Clocks: the times of the rows, which date forecasts and are never regressors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sklearn_tarma._input.offsets import Frequency, make_offset
from sklearn_tarma._input.zones import Zone

FARTHEST_STEP = 10_000_000
PANDAS_KINDS = ("datetime", "period", "timedelta")
STEP_NUMBERS = "steps"  # the kind of a clock made of whole numbers, which it holds as seconds


@dataclass(frozen=True, eq=False)
class Clock:
    """Time stamps, with what it takes to give them back in kind."""

    # datetime64 (in UTC if there is a zone; of a period, its start) or timedelta64
    stamps: np.ndarray
    kind: str = "array"  # or one of PANDAS_KINDS, or another library's name, such as "polars"
    frequency: Frequency | None = None
    zone: str | None = None
    name: str | None = None

    @classmethod
    def positions(cls, n_rows: int) -> "Clock":
        """Row numbers as a clock, for a series without dates."""
        return cls(np.arange(n_rows).astype("timedelta64[s]"))

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def is_pandas(self) -> bool:
        return self.kind in PANDAS_KINDS

    @property
    def is_positions(self) -> bool:
        return self.kind == "array" and self.stamps.dtype == "timedelta64[s]"

    @property
    def has_dates(self) -> bool:
        """Whether it holds dates, and not durations or positions."""
        return self.stamps.dtype.kind == "M"

    @property
    def local(self) -> Zone | None:
        return Zone(self.zone, "pandas" if self.is_pandas else self.kind) if self.zone else None

    def is_comparable(self, other: "Clock") -> bool:
        return self.has_dates == other.has_dates

    def wall(self) -> np.ndarray:
        """The times as read on the wall in the clock's zone."""
        return self.local.to_wall(self.stamps) if self.local else self.stamps

    def show(self, stamp: Any) -> str:
        """A time as the user wrote it, for a message."""
        if self.kind == STEP_NUMBERS:
            return str(stamp.astype(np.int64))
        if stamp.dtype.kind != "M" or np.isnat(stamp):
            return str(stamp)
        if self.local:
            stamp = self.local.to_wall(np.array([stamp]))[0]
        text = str(np.datetime_as_string(stamp, unit="auto")).replace("T", " ")
        return f"{text} {self.zone}" if self.zone else text

    def part(self, start: int, stop: int | None = None) -> "Clock":
        return Clock(self.stamps[start:stop], self.kind, self.frequency, self.zone, self.name)

    def fine_stamps(self) -> np.ndarray:
        """The stamps in microseconds, which span any date, unless they need their own unit."""
        if self.kind == STEP_NUMBERS:
            return self.stamps
        fine = self.stamps.astype(f"{self.stamps.dtype.kind}8[us]", copy=False)
        is_finer = not np.can_cast(self.stamps.dtype, fine.dtype) and self.stamps.dtype != "m8[M]"
        return self.stamps if is_finer and (fine != self.stamps).any() else fine

    def with_stamps(self, stamps: np.ndarray, frequency: Frequency | None) -> "Clock | None":
        """A clock like this one with other stamps, or None if they lie beyond its type."""
        own = stamps.astype(self.stamps.dtype)
        if (own.astype(stamps.dtype) != stamps).any():
            if np.can_cast(stamps.dtype, own.dtype):  # NumPy's dates wrap around in silence
                return None
            own = stamps.copy()
        if (own[1:] < own[:-1]).any():
            return None
        return Clock(own, self.kind, frequency, self.zone, self.name)

    def in_pandas(self) -> "Clock":
        """The same times as a clock from pandas."""
        if self.is_pandas:
            return self
        stamps = self.stamps.astype(np.result_type(self.stamps.dtype, "m8[s]"), copy=False)
        return replace(self, stamps=stamps, kind="datetime" if self.has_dates else "timedelta")

    def index(self) -> Any:
        """The pandas index that this clock stands for."""
        import pandas

        if not self.has_dates:
            return pandas.TimedeltaIndex(self.stamps, name=self.name)
        index = pandas.DatetimeIndex(self.stamps, name=self.name)
        if self.kind == "period":
            return pandas.PeriodIndex(index, freq=str(self.frequency), name=self.name)
        if self.zone:
            index = index.tz_localize("UTC").tz_convert(self.zone)
        try:
            return pandas.DatetimeIndex(index, freq=make_offset(self.frequency))
        except Exception:  # stamps off the frequency; pytz has errors of its own for skipped times
            return index

    # Each of these reads the whole clock, which a stream of updates must not do at every row.

    @cached_property
    def is_unique(self) -> bool:
        ticks = self.stamps.view(np.int64)
        return not (ticks[1:] == ticks[:-1]).any()

    @cached_property
    def longest_step(self) -> np.timedelta64:
        """The time between two rows of an irregular clock beyond which there is a gap.

        It is the longest step so far, with room for half a step and for as much as steps vary.
        """
        steps = np.diff(self.stamps.astype(np.result_type(self.stamps.dtype, "m8[s]")))
        if not len(steps := np.sort(steps[steps.astype(bool)])):
            return np.timedelta64("NaT")
        lower, middle, upper = steps[np.arange(1, 4) * len(steps) // 4]
        return steps[-1] + middle // 2 + 3 * (upper - lower)
