"""Hand results back in the kind of container that the input came in."""

from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.frames import from_library, open_frame
from sklearn_tarma._input.tables import Table, read_table
from sklearn_tarma._input.times import column_clocks, read_clock


def time_axis(y: Any) -> Any:
    """Make an X that holds only a clock: the dates of `y`, or else its positions.

    scikit-learn's searches and splitters need an X. With this one they score true forecasts.

    Parameters
    ----------
    y : array-like of shape (n_samples,) or (n_samples, n_series)
        The series.

    Returns
    -------
    X : DataFrame or ndarray of shape (n_samples, 1)
        One column of times. It is a data frame if `y` has a pandas clock, or one with a time zone.

    Examples
    --------
    >>> time_axis([0.3, -0.1, 0.4]).ravel()
    array([0, 1, 2], dtype='timedelta64[s]')
    """
    table = read_table(y, "y", quiet=True)
    clock = table.clock or Clock.positions(len(table))
    if clock.is_pandas:
        import pandas

        index = clock.index()
        return pandas.DataFrame({"time": index}, index=index)
    if clock.local:  # an array would lose the zone
        return clock.local.column(clock.stamps).to_frame().to_native()
    return clock.stamps[:, None]


def dated(values: np.ndarray, clock: Clock | None, labels: Any = None, like: Any = None) -> Any:
    """A pandas object on the clock, if that came from pandas; else the array.

    `like` is the input that had the clock. If it is a Series, its index need not be rebuilt.
    """
    if clock is None or not clock.is_pandas:
        return values
    import pandas

    index = like.index if from_library(like, "pandas", "Series") else clock.index()
    if values.ndim == 1:
        return pandas.Series(values, index=index, name=labels, copy=False)
    return pandas.DataFrame(values, index=index, columns=labels)


def as_frame(columns: dict[str, np.ndarray], like: Any, rows: np.ndarray | None = None) -> Any:
    """Columns as a data frame from the library of the input `like`, or as a structured array.

    If each entry stands for one of the input's `rows`, a pandas frame is indexed as they are.
    """
    frame = open_frame(like)
    result = frame_of(columns, frame and frame.library)
    if frame and rows is not None and frame.index is not None:
        clock = read_clock(like)
        result.index = (clock.index() if clock else frame.index)[rows]
    return result


def frame_of(columns: dict[str, np.ndarray], library: Any) -> Any:
    """Columns as a data frame from a library, or without one as a structured array."""
    if library is None:
        fields = [(name, values.dtype) for name, values in columns.items()]
        return np.rec.fromarrays(list(columns.values()), dtype=fields).view(fields, np.ndarray)
    return nw.from_dict(columns, backend=library).to_native()


def time_column(stamps: np.ndarray, clock: Clock | None) -> Any:
    """A column for `as_frame`: stamps (n,) in the kind of a clock, or without one as they are."""
    if clock and clock.is_pandas:
        return replace(clock, stamps=stamps).index().array
    return clock.local.column(stamps) if clock and clock.local else stamps


def refill(data: Any, table: Table, values: np.ndarray) -> Any:
    """A copy of some input, in its own container, with new values in its numeric columns."""
    if (frame := open_frame(data)) is None or from_library(data, "pandas", "Index"):
        return values[:, 0] if table.is_flat else values
    times = column_clocks(frame)
    places = [place for place in range(len(frame.columns)) if place not in times]
    if frame.index is not None:  # its labels may repeat, or not be text
        result = data.to_frame().copy() if frame.is_flat else data.copy()
        for place, own in zip(places, values.T, strict=True):
            result.isetitem(place, own)
        return result.iloc[:, 0].rename(data.name) if frame.is_flat else result
    columns = dict(zip(frame.labels, frame.columns, strict=True))
    for place, own in zip(places, values.T, strict=True):
        label = frame.labels[place]
        columns[label] = nw.new_series(label, np.ascontiguousarray(own), backend=frame.library)
    result = columns[frame.labels[0]] if frame.is_flat else nw.from_dict(columns)
    return result.to_native()
