"""Clocks: the times of the rows, which date forecasts and are never regressors."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sklearn_tarma._input import cadence
from sklearn_tarma._input.offsets import Frequency, make_offset
from sklearn_tarma._input.seasons import suggest_seasons
from sklearn_tarma._input.zones import Zone

FARTHEST_STEP = 10_000_000
PANDAS_KINDS = ("datetime", "period", "timedelta")
SPARE_STEPS = 32  # worked out beyond those asked for, so that a stream seldom needs the calendar


@dataclass(frozen=True, eq=False)
class Clock:
    """Time stamps, with what it takes to continue them and to give them back in kind."""

    # datetime64 (in UTC if there is a zone; of a period, its start) or timedelta64
    stamps: np.ndarray
    kind: str = "array"  # or one of PANDAS_KINDS, or another library's name, such as "polars"
    frequency: Frequency | None = None
    zone: str | None = None
    name: str | None = None
    _recent: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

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
        if stamp.dtype.kind != "M" or np.isnat(stamp):
            return str(stamp)
        if self.local:
            stamp = self.local.to_wall(np.array([stamp], dtype=self.stamps.dtype))[0]
        text = str(np.datetime_as_string(stamp, unit="auto")).replace("T", " ")
        return f"{text} {self.zone}" if self.zone else text

    def seasons(self) -> tuple[int, ...]:
        """The season lengths that the frequency suggests, the most usual first."""
        are_positions = self.kind == "array" and self.stamps.dtype == "timedelta64[s]"
        return () if are_positions else suggest_seasons(self.wall())

    def following(self, last: Any, count: int) -> "Clock | None":
        """The stamps after `last`. None if this clock is not regular, or its type ends first."""
        if self._cadence is None or (stamps := self.stamps_after(last, count)) is None:
            return None
        return replace(self, stamps=stamps.copy(), frequency=self._cadence.frequency)

    def stamps_after(self, last: Any, count: int) -> np.ndarray | None:
        """The stamps (count,) of `following`, which must not be written to."""
        if (known := self._recent.get("run")) is not None:
            row = int(known.searchsorted(last))
            if row + count < len(known) and known[row] == last:
                return known[row + 1 : row + 1 + count]
        if count <= SPARE_STEPS and (run := self._run(last, count + SPARE_STEPS)) is not None:
            self._recent["run"] = run
            return run[1 : count + 1]
        return None if (run := self._run(last, count)) is None else run[1:]

    def as_scheduled(self, stamps: np.ndarray) -> np.ndarray:
        """Stamps in the terms in which this clock steps: for days in a zone, local times."""
        if not (self.local and self._cadence and self._cadence.on_wall):
            return stamps
        return self.local.as_scheduled(stamps.astype(self.stamps.dtype), self._time_of_day)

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

    def _run(self, last: Any, count: int) -> np.ndarray | None:
        """`last`, and the stamps after it."""
        if self._cadence is None:
            return None
        try:
            stamps = self._cadence.advance(self.as_scheduled(np.array([last]))[0], count)
            if self.local and self._cadence.on_wall:
                stamps = self.local.from_wall(stamps.astype(self.stamps.dtype))
        except (ValueError, OverflowError):  # pandas' dates end in 2262 or in 9999
            return None
        run = np.append(last, stamps)
        if self.kind != "period" and ((own := run.astype(self.stamps.dtype)) == run).all():
            run = own
        # NumPy's dates wrap around in silence.
        return run if len(stamps) == count and (run[1:] > run[:-1]).all() else None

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

    @cached_property
    def _time_of_day(self) -> np.timedelta64:
        wall = replace(self, stamps=self.stamps[-3:]).wall()  # the clocks move one at the most
        return np.sort(wall - wall.astype("datetime64[D]"))[(len(wall) - 1) // 2]

    @cached_property
    def _cadence(self) -> cadence.Cadence | None:
        if not self.is_unique:
            return None
        if self.kind == "period":
            return cadence.of_periods(self.index())
        wall = (
            self.local.as_scheduled(self.stamps, self._time_of_day) if self.local else self.stamps
        )
        found = self.kind == "datetime" and cadence.of_index(self.stamps, wall, self.frequency)
        return found or cadence.of_stamps(self.stamps, wall)


def has_repeats(clock: Clock | None) -> bool:
    return clock is not None and not clock.is_unique
