"""Read any container, once, into numbers, their names and a clock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_tarma._input.cells import as_floats
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.frames import Frame, is_plain_series, open_frame
from sklearn_tarma._input.order import check_ascending, check_not_long, warn_of_order
from sklearn_tarma._input.times import choose_clock, column_clocks, index_clock

LARGEST = 1e100  # sums of squares of such values are still finite
MOST_DENSE = 2**28  # values made of a sparse matrix: 2 GiB


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns of some input. They may share its memory, and must not be written to."""

    values: np.ndarray  # float64, rows × columns
    labels: list[Any] | None = None  # of a data frame's numeric columns
    clock: Clock | None = None
    is_flat: bool = False  # whether the input had one dimension
    index: Any = None  # pandas' labels of the rows, whether or not they are the clock

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> list[str] | None:
        """The feature names, which scikit-learn recognises only if all are strings."""
        is_named = self.labels and all(isinstance(label, str) for label in self.labels)
        return self.labels if is_named and not self.is_flat else None

    def where(self, mask: np.ndarray) -> str:
        """Name the first cell in a mask."""
        row, column = np.argwhere(mask)[0]
        place = f"row {row}" + (
            f" ({self.clock.show(self.clock.stamps[row])})" if self.clock else ""
        )
        if self.is_flat:
            return place
        return f"{place}, column {self.labels[column] if self.labels else int(column)!r}"


def read_table(data: Any, name: str, *, quiet: bool = False) -> Table:
    """Read `X` or `y`. Gaps become NaN, and anything else that is not a number is an error.

    Rows that do not look like one series in order get a warning, unless `quiet`. A table that has
    been read is returned as it is.
    """
    if isinstance(data, Table):
        return data
    if is_plain_series(data):
        table = _from_plain_series(data, name)
    elif (frame := open_frame(data, name)) is not None:
        table = _from_frame(frame, name)
    else:
        table = _from_array(data, name)
    if not quiet:
        warn_of_order(table.clock, table.index)
    values = table.values
    if values.size and not -LARGEST <= values.min() <= values.max() <= LARGEST:
        if np.isinf(values).any():
            raise ValueError(
                f"{name} has infinity in {table.where(np.isinf(values))}. The log of 0 or a "
                "division by 0 may have made it. Mark a missing value of the series with NaN."
            )
        if (huge := np.abs(values) > LARGEST).any():
            raise ValueError(
                f"{name} has a value beyond the limit of {LARGEST:g} in {table.where(huge)}. "
                "Rescale it, or mark it as missing with NaN."
            )
    return table


def read_series(y: Any, name: str = "y", *, quiet: bool = False) -> Table:
    """Read one series: flat, or one column, with or without a clock."""
    table = read_table(y, name, quiet=quiet)
    if table.values.shape[1] != 1:
        raise ValueError(
            f"{name} must be one series, but it has {table.values.shape[1]} numeric columns. "
            "Pick one, or fit them all with sklearn.multioutput.MultiOutputRegressor."
        )
    return table


def _from_plain_series(series: Any, name: str) -> Table:
    """The commonest input. Opening it as a frame would take a tenth of a short fit."""
    _check_has_rows(len(series), name)
    if clock := index_clock(series.index):
        check_ascending(clock)
    values = as_floats(series.to_numpy(), name)[:, None]
    return Table(values, [series.name], clock, True, series.index)


def _from_frame(frame: Frame, name: str) -> Table:
    _check_has_rows(frame.n_rows, name)
    clocks = column_clocks(frame)
    if len(clocks) > 1:
        labels = [frame.labels[place] for place in clocks]
        raise ValueError(f"{name} has several columns of times, {labels}. Keep only one.")
    if clock := choose_clock(list(clocks.values()), frame.index):
        check_ascending(clock)
    labels, numbers = [], []
    for place, (label, column) in enumerate(zip(frame.labels, frame.columns, strict=True)):
        if place not in clocks:
            labels.append(label)
            where = name if frame.is_flat else f"Column {label!r} of {name}"
            try:
                numbers.append(as_floats(column.to_numpy(), where))
            except ValueError:
                check_not_long(clock, label, name)
                raise
    if len(numbers) == 1:
        values = numbers[0][:, None]
    else:
        values = np.column_stack(numbers) if numbers else np.empty((frame.n_rows, 0))
    return Table(values, labels, clock, frame.is_flat and bool(numbers), frame.index)


def _from_array(data: Any, name: str) -> Table:
    if sparse.issparse(data):
        data = _dense(data, name)
    elif isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {name} differ in length: {error}") from None
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        array = np.array(data, dtype=object)  # one word turns a list's numbers into text too
    if array.ndim not in (1, 2):
        found = f"the shape {array.shape}" if array.ndim else f"the single value {data!r:.60}"
        raise ValueError(f"{name} must be an array with a row for each time step, got {found}.")
    _check_has_rows(len(array), name)
    columns = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind not in "mM":
        return Table(as_floats(columns, name), is_flat=array.ndim == 1)
    if columns.shape[1] != 1:
        raise ValueError(f"{name} has several columns of times. Keep only one.")
    clock = Clock(columns[:, 0].copy())
    check_ascending(clock)
    return Table(np.empty((len(array), 0)), clock=clock)


def _dense(matrix: Any, name: str) -> np.ndarray:
    if np.prod(matrix.shape, dtype=float) > MOST_DENSE:
        raise ValueError(
            f"{name} is sparse with the shape {matrix.shape}. The model reads every value, and "
            f"the limit is {MOST_DENSE:,} of them. Use fewer columns, as with max_categories."
        )
    return matrix.toarray()


def _check_has_rows(n_rows: int, name: str) -> None:
    if not n_rows:
        raise ValueError(f"{name} has 0 rows, while a minimum of 1 is required.")
