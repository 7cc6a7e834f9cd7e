"""Clocks: the times of the rows, which date forecasts and are never regressors."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

FARTHEST_STEP = 10_000_000


def from_library(value: object, library: str, *names: str) -> bool:
    """``isinstance`` for the classes of a library, without importing it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, n) for n in names))


@dataclass(frozen=True, eq=False)
class Clock:
    """Time stamps, with what it takes to give pandas users their own kind of index back."""

    stamps: (
        np.ndarray
    )  # datetime64 (in UTC if there is a zone; of a period, its start) or timedelta64
    kind: str = "array"  # or pandas' "datetime", "period" or "timedelta"
    frequency: str | None = None  # pandas' name for it
    zone: str | None = None
    name: str | None = None

    @classmethod
    def read(cls, values: Any) -> "Clock | None":
        """The clock in an index, a column or an array, if it holds times."""
        if from_library(values, "pandas", "Index", "Series"):
            return cls._from_pandas(values)
        if from_library(values, "polars", "Series"):
            kinds = sys.modules["polars"]
            is_time = values.dtype in (kinds.Date, kinds.Datetime, kinds.Duration)
            return cls(values.to_numpy()) if is_time else None
        return cls(values.copy()) if values.dtype.kind in "mM" else None

    @classmethod
    def positions(cls, n_rows: int) -> "Clock":
        """Row numbers as a clock, for a series without dates."""
        return cls(np.arange(n_rows).astype("timedelta64[s]"))

    @classmethod
    def _from_pandas(cls, values: Any) -> "Clock | None":
        pandas = sys.modules["pandas"]
        if values.dtype.kind not in "mM" and not isinstance(values.dtype, pandas.PeriodDtype):
            return None
        name = values.name if isinstance(values.name, str) else None
        if isinstance(values.dtype, pandas.ArrowDtype):
            values = values.tolist()
            values = (
                pandas.Index(values) if hasattr(values[0], "days") else pandas.to_datetime(values)
            )
        index = pandas.Index(values)
        if isinstance(index, pandas.PeriodIndex):
            return cls(index.to_timestamp().to_numpy(), "period", index.freqstr, None, name)
        if isinstance(index, pandas.TimedeltaIndex):
            return cls(index.to_numpy(copy=True), "timedelta", None, None, name)
        # A calendar with its own holidays has no name that brings it back.
        frequency = None if getattr(index.freq, "holidays", None) else index.freqstr
        zone = None if index.tz is None else _zone_name(index)
        return cls(index.values.copy(), "datetime", frequency, zone, name)

    def __len__(self) -> int:
        return len(self.stamps)

    def check_ascending(self) -> None:
        if (lacking := np.isnat(self.stamps)).any():
            raise ValueError(
                f"The clock has no time in row {np.argmax(lacking)}. Give it one, or drop the row."
            )
        if (backwards := self.stamps[1:] < self.stamps[:-1]).any():
            row = int(np.argmax(backwards)) + 1
            raise ValueError(
                f"The clock goes back in row {row}, from {self.stamps[row - 1]} to "
                f"{self.stamps[row]}. Rows must be oldest first: sort them by time, and split "
                "them with TimeSeriesSplit, never with a shuffle."
            )

    def check_follows(self, last: np.ndarray) -> None:
        if self.stamps[0] < last:
            raise ValueError(
                f"The new rows start at {self.stamps[0]}, and the model has seen the series up to "
                f"{last}. Pass only the rows that follow, sorted by time."
            )

    def is_comparable(self, other: "Clock") -> bool:
        return self.stamps.dtype.kind == other.stamps.dtype.kind

    def following(self, last: np.ndarray, count: int) -> "Clock | None":
        """The stamps after `last`, or None if this clock is not regular."""
        steps = np.arange(1, count + 1)
        if self.kind == "period":
            periods = self.index()
            stride = _constant_step(periods.asi8)
            if stride is None:
                return None
            start = replace(self, stamps=np.array([last])).index()
            return replace(
                self,
                stamps=(start.repeat(count) + steps * (stride // periods.freq.n))
                .to_timestamp()
                .to_numpy(),
            )
        if frequency := self._pandas_frequency():
            start = replace(self, stamps=np.array([last])).index()[0]
            dates = sys.modules["pandas"].date_range(start, periods=count + 1, freq=frequency)
            stamps = dates[dates > start][:count].values
            return replace(self, stamps=stamps, frequency=frequency)
        if self.stamps.dtype.kind == "M":
            # Calendar months differ in length. Count them from their first or their last day.
            for shift in (np.timedelta64(0, "D"), np.timedelta64(1, "D")):
                months = (self.stamps + shift).astype("datetime64[M]")
                if (months == self.stamps + shift).all() and (stride := _constant_step(months)):
                    stamps = (last + shift).astype("datetime64[M]") + steps * stride - shift
                    return replace(self, stamps=stamps.astype(self.stamps.dtype))
        stride = _constant_step(self.stamps)
        return None if stride is None else replace(self, stamps=last + steps * stride)

    def steps_ahead(self, last: np.ndarray, stamps: np.ndarray) -> np.ndarray:
        """How many steps after `last` each of these later stamps is.

        Where this clock is irregular, or the stamps do not keep to it, each is the next step.
        """
        count = len(stamps)
        while (ahead := self.following(last, count)) is not None:
            if ahead.stamps[-1] >= stamps[-1]:
                found = np.searchsorted(ahead.stamps, stamps)
                if (ahead.stamps[found] == stamps).all() and np.diff(found).all():
                    return found + 1
                break
            count = int(count * ((stamps[-1] - last) / (ahead.stamps[-1] - last))) + 2
            if count > FARTHEST_STEP:
                raise ValueError(
                    f"The time {stamps[-1]} lies more than the limit of {FARTHEST_STEP:,} steps "
                    "after the training data. Check that the clock is the one used in fit."
                )
        return np.arange(1, len(stamps) + 1)

    def index(self) -> Any:
        """The pandas index that this clock stands for."""
        import pandas

        if self.kind == "timedelta":
            return pandas.TimedeltaIndex(self.stamps, name=self.name)
        index = pandas.DatetimeIndex(self.stamps, name=self.name)
        if self.kind == "period":
            return pandas.PeriodIndex(index, freq=self.frequency, name=self.name)
        if self.zone:
            index = index.tz_localize("UTC").tz_convert(self.zone)
        try:
            return pandas.DatetimeIndex(index, freq=self.frequency)
        except ValueError:  # stamps off the frequency, or a name that this pandas does not know
            return index

    def _pandas_frequency(self) -> str | None:
        if self.kind != "datetime":
            return None
        index = self.index()
        return index.freqstr or (index.inferred_freq if index.is_unique else None)


def _constant_step(values: np.ndarray) -> Any:
    steps = np.diff(values)
    return steps[0] if len(steps) and steps[0] and (steps == steps[0]).all() else None


def _zone_name(index: Any) -> str:
    try:
        index[:0].tz_convert(str(index.tz))
    except (KeyError, ValueError):  # a zone object that has no portable name
        return "UTC"
    return str(index.tz)
