"""Clocks: the times of the rows, which date forecasts and are never regressors."""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

FARTHEST_STEP = 10_000_000

# pandas' name for it, or for business days of one's own their stride, week mask and holidays
Frequency = str | tuple[int, str, np.ndarray]


def from_library(value: object, library: str, *names: str) -> bool:
    """``isinstance`` for the classes of a library, without importing it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, n) for n in names))


@dataclass(frozen=True, eq=False)
class Clock:
    """Time stamps, with what it takes to give pandas users their own kind of index back."""

    # datetime64 (in UTC if there is a zone; of a period, its start) or timedelta64
    stamps: np.ndarray
    kind: str = "array"  # or pandas' "datetime", "period" or "timedelta"
    frequency: Frequency | None = None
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
        if isinstance(values, pandas.Index) and values.inferred_type == "date":
            values = pandas.DatetimeIndex(values)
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
            return cls(_starts(index), "period", index.freqstr, None, name)
        if isinstance(index, pandas.TimedeltaIndex):
            return cls(index.to_numpy(copy=True), "timedelta", None, None, name)
        zone = None if index.tz is None else _zone_name(index)
        stamps = _in_utc(index) if isinstance(values, pandas.Index) else _in_utc(index).copy()
        return cls(stamps, "datetime", _plain_frequency(index), zone, name)

    def __len__(self) -> int:
        return len(self.stamps)

    def check_ascending(self) -> None:
        ticks = self.stamps.view(np.int64)  # quicker to compare, and NaT is the least
        if not (np.isnat(self.stamps[0]) or (ticks[1:] < ticks[:-1]).any()):
            return
        if (lacking := np.isnat(self.stamps)).any():
            raise ValueError(
                f"The clock has no time in row {np.argmax(lacking)}. Give it one, or drop the row."
            )
        row = int(np.argmax(ticks[1:] < ticks[:-1])) + 1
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

    def check_same_zones(self, other: "Clock") -> None:
        if self.kind == other.kind and (self.zone is None) != (other.zone is None):
            raise ValueError(
                "Only one of the new clock and the training clock has a time zone, so their times "
                "cannot be compared. Match them with tz_localize."
            )

    def find(self, stamps: np.ndarray, last: np.ndarray) -> np.ndarray:
        """The rows of this clock that `stamps` begin with. The others must follow `last`."""
        if stamps[0] == last and not (self.is_unique and np.diff(stamps).all()):
            # Where stamps repeat, a split can fall among equal ones. These are the later side.
            return np.empty(0, dtype=np.intp)
        starts, ends = (np.searchsorted(self.stamps, stamps, side) for side in ("left", "right"))
        repeat = np.arange(len(stamps)) - np.searchsorted(stamps, stamps)
        rows = starts + repeat
        if (n_first := np.count_nonzero(stamps == stamps[0])) < len(stamps):
            rows[:n_first] += max(ends[0] - starts[0] - n_first, 0)  # a slice has a group's end
        is_own = rows < ends
        is_stray = ~is_own & ((stamps < last) | ((stamps == last) & (repeat == 0)))
        if is_stray.any():
            raise ValueError(
                f"Row {np.argmax(is_stray)} of X, at {stamps[is_stray][0]}, is neither a training "
                f"row nor later than the last row seen, at {last}. Sort the rows by time "
                "and split them with TimeSeriesSplit, never with a shuffle or KFold."
            )
        return rows[is_own]

    @cached_property
    def is_unique(self) -> bool:
        return bool(np.diff(self.stamps).all())

    def following(self, last: np.ndarray, count: int) -> "Clock | None":
        """The stamps after `last`. None if this clock is not regular, or its type ends first."""
        try:
            ahead = self._following(np.array([last]), count)
        except (ValueError, OverflowError):  # pandas' dates end in 2262 or in 9999
            return None
        if ahead is None or len(ahead) < count or not ahead.stamps[0] > last:
            return None
        # NumPy's dates wrap around in silence.
        return ahead if (ahead.stamps[1:] > ahead.stamps[:-1]).all() else None

    def _following(self, last: np.ndarray, count: int) -> "Clock | None":
        steps = np.arange(1, count + 1)
        if self.kind == "period":
            if self._period_stride is None:
                return None
            periods = replace(self, stamps=last).index().repeat(count) + steps * self._period_stride
            return replace(self, stamps=_starts(periods))
        if frequency := self._pandas_frequency:
            import pandas

            start = replace(self, stamps=last, frequency=None).index()[0]
            dates = pandas.date_range(start, periods=count + 1, freq=_offset(frequency))
            return replace(self, stamps=_in_utc(dates[dates > start][:count]), frequency=frequency)
        if self._month_stride:
            stride, shift = self._month_stride
            stamps = (last - shift).astype("datetime64[M]") + steps * stride + shift
            return replace(self, stamps=stamps.astype(self.stamps.dtype))
        return None if self._stride is None else replace(self, stamps=last + steps * self._stride)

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
            return pandas.DatetimeIndex(index, freq=_offset(self.frequency))
        except ValueError:  # stamps off the frequency, or a name that this pandas does not know
            return index

    # Each of these reads the whole clock, which a stream of updates must not do at every row.

    @cached_property
    def _stride(self) -> Any:
        return _constant_step(self.stamps)

    @cached_property
    def _period_stride(self) -> int | None:
        periods = self.index()
        stride = _constant_step(periods.asi8)
        return None if stride is None or stride % periods.freq.n else stride // periods.freq.n

    @cached_property
    def _month_stride(self) -> tuple[Any, Any] | None:
        """The months in a step, and each stamp's distance from the start of its month.

        Months differ in length, so their ends are counted back from the start of the next.
        """
        if self.stamps.dtype.kind != "M":
            return None
        months = self.stamps.astype("datetime64[M]")
        for starts in (months, months + 1):
            shifts = self.stamps - starts.astype("datetime64[D]")
            is_fixed = (shifts == shifts[0]).all() and abs(shifts[0]) < np.timedelta64(28, "D")
            if is_fixed and (stride := _constant_step(months)):
                return stride, shifts[0]
        return None

    @cached_property
    def _pandas_frequency(self) -> Frequency | None:
        if self.kind != "datetime":
            return None
        index = self.index()
        if index.freq is not None:
            return self.frequency
        return type(index)(index, freq="infer").freqstr if self.is_unique else None


def _plain_frequency(index: Any) -> Frequency | None:
    """The frequency of a DatetimeIndex, in a form that a pickle can hold."""
    offset = index.freq
    if from_library(offset, "pandas.tseries.offsets", "CustomBusinessDay"):
        return offset.n, offset.weekmask, np.array(offset.holidays, dtype="datetime64[D]")
    # No name brings back the holidays of the other calendars.
    return None if getattr(offset, "holidays", None) else index.freqstr


def _offset(frequency: Frequency | None) -> Any:
    if not isinstance(frequency, tuple):
        return frequency
    stride, weekmask, holidays = frequency
    offsets = sys.modules["pandas"].offsets
    return offsets.CustomBusinessDay(stride, weekmask=weekmask, holidays=list(holidays))


def _constant_step(values: np.ndarray) -> Any:
    steps = np.diff(values)
    return steps[0] if len(steps) and steps[0] and (steps == steps[0]).all() else None


def _starts(periods: Any) -> np.ndarray:
    try:
        return periods.to_timestamp().to_numpy()
    except ValueError:  # pandas 2 makes nanoseconds, which span only 1677 to 2262
        return periods.asfreq("s", how="start").asi8.view("datetime64[s]")


def _in_utc(index: Any) -> np.ndarray:
    return (index if index.tz is None else index.tz_convert(None)).to_numpy()


def _zone_name(index: Any) -> str:
    name = str(index.tz).split("zoneinfo/")[-1].removesuffix("')")  # dateutil's gives its file
    try:
        index[:0].tz_convert(name)
    except (KeyError, ValueError):  # a zone object that has no portable name
        return "UTC"
    return name
