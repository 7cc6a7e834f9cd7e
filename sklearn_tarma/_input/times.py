"""Find the clock of some input: in its index, or in its one column of times."""

from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sklearn_tarma._input.clock import STEP_NUMBERS, Clock
from sklearn_tarma._input.frames import Frame, in_plain_type, open_frame
from sklearn_tarma._input.offsets import describe_offset
from sklearn_tarma._input.zones import zone_name


def read_clock(data: Any) -> Clock | None:
    """The clock alone, of input whose other columns may hold anything. It is not checked."""
    if (frame := open_frame(data)) is None:
        is_times = isinstance(data, np.ndarray) and data.dtype.kind in "mM"
        return Clock(data.flatten()) if is_times and data.size == len(data) else None
    return choose_clock(list(column_clocks(frame).values()), frame.index)


def read_times(column: nw.Series) -> Clock:
    """The clock in a long table's column of times, which may also be whole numbers."""
    if (clock := read_clock(nw.maybe_reset_index(column).to_native())) is not None:
        return replace(clock, frequency=clock.frequency if clock.kind == "period" else None)
    if column.dtype.is_integer() or not len(column):
        steps = column.fill_null(0).to_numpy().astype(np.int64).view("timedelta64[s]")
        return Clock(
            np.where(column.is_null().to_numpy(), np.timedelta64("NaT"), steps), STEP_NUMBERS
        )
    raise TypeError(
        f"Column {column.name!r} must hold dates, durations or whole numbers, and it has "
        f"{column[0]!r}. Convert it, as with pandas.to_datetime."
    )


def column_clocks(frame: Frame) -> dict[int, Clock]:
    """The clocks among the columns, by position."""
    clocks = enumerate(map(_of_column, frame.columns))
    return {place: clock for place, clock in clocks if clock is not None}


def choose_clock(of_columns: list[Clock], index: Any) -> Clock | None:
    """The table's clock. A column goes first, unless it agrees with the index and its frequency."""
    of_index = None if index is None else index_clock(index)
    if len(of_columns) != 1:
        return of_index
    (clock,) = of_columns
    if of_index and of_index.is_comparable(clock) and (of_index.stamps == clock.stamps).all():
        return of_index
    return clock


def index_clock(index: Any) -> Clock | None:
    """The clock in a pandas index, if it holds times."""
    if index.dtype.kind in "biuf" or index.nlevels > 1:
        return None
    import pandas

    name = index.name if isinstance(index.name, str) else None
    if isinstance(index, pandas.CategoricalIndex):
        index = (
            index.categories.take(index.codes, fill_value=np.nan) if not index.hasnans else index
        )
    if index.dtype == object:
        index = _from_objects(index)
    if isinstance(index, pandas.DatetimeIndex):
        frequency = None if index.freq is None else describe_offset(index.freq)
        if index.tz is None:
            return Clock(index.to_numpy(), "datetime", frequency, None, name)
        in_utc = index.tz_convert(None).to_numpy()
        return Clock(in_utc, "datetime", frequency, zone_name(index.tz), name)
    if isinstance(index, pandas.PeriodIndex):
        return Clock(period_starts(index), "period", index.freqstr, None, name)
    if isinstance(index, pandas.TimedeltaIndex):
        return Clock(index.to_numpy(copy=True), "timedelta", None, None, name)
    if isinstance(index.dtype, pandas.ArrowDtype) and (
        clock := _of_arrow(nw.from_native(index.array.__arrow_array__(), series_only=True))
    ):
        stamps = clock.stamps.astype(np.result_type(clock.stamps.dtype, "m8[s]"), copy=False)
        kind = "datetime" if clock.has_dates else "timedelta"
        return Clock(stamps, kind, None, clock.zone, name)
    return None


def period_starts(periods: Any) -> np.ndarray:
    """The periods' first instants, in seconds if possible: nanoseconds span only 1677 to 2262."""
    if type(periods.freq).__name__ in ("Milli", "Micro", "Nano"):
        return periods.to_timestamp().to_numpy()
    return periods.asfreq("s", how="start").asi8.view("datetime64[s]")


def _of_column(column: nw.Series) -> Clock | None:
    """A column's clock, with a copy of the stamps, since a column can be written to."""
    if not column.implementation.is_pandas():
        clock = _of_arrow(column)
    elif (native := column.to_native()).dtype.kind in "biuf":
        return None
    else:  # pandas also has periods, and times as objects
        import pandas

        clock = index_clock(pandas.Index(native, dtype=native.dtype, copy=False))
    return clock and replace(clock, stamps=clock.stamps.copy())


def _of_arrow(column: nw.Series) -> Clock | None:
    if column.implementation.is_pyarrow():
        column = nw.from_native(in_plain_type(column.to_native()), series_only=True)
    if not isinstance(dtype := column.dtype, nw.Date | nw.Datetime | nw.Duration):
        return None
    zone = getattr(dtype, "time_zone", None)
    return Clock(column.to_numpy(), column.implementation.value, None, zone)


def _from_objects(index: Any) -> Any:
    """An index of dates, periods or durations in its own type. Any other is left alone."""
    import pandas

    kind = pandas.api.types.infer_dtype(index)
    if kind in ("period", "timedelta"):
        return pandas.Index(list(index))
    if kind not in ("date", "datetime", "datetime64"):
        return index
    try:
        return pandas.DatetimeIndex(index)
    except (TypeError, ValueError):  # several offsets from UTC, or years beyond nanoseconds
        if getattr(index[0], "tzinfo", None):
            return pandas.to_datetime(index, utc=True)
        return pandas.DatetimeIndex(np.array(index, dtype="datetime64[us]"))
