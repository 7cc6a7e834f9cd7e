"""Read arrays, lists and data frames into numbers and a clock, and hand results back in kind."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_tarma._estimators.clock import Clock, from_library

LARGEST = 1e100  # sums of squares of such values are still finite


@dataclass(frozen=True, eq=False)
class Table:
    """The numeric columns of some input. They may share its memory, and must not be written to."""

    values: np.ndarray  # float64, rows × columns
    labels: list[Any] | None = None  # of a data frame's numeric columns
    clock: Clock | None = None
    is_flat: bool = False  # whether the input had one dimension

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
        place = f"row {row}" + (f" ({self.clock.stamps[row]})" if self.clock else "")
        if self.is_flat:
            return place
        return f"{place}, column {self.labels[column] if self.labels else int(column)!r}"


def read_table(data: Any, name: str) -> Table:
    """Read `X` or `y`. Gaps become NaN, and anything else that is not a number is an error."""
    if sparse.issparse(data):
        raise TypeError(f"{name} is sparse, and dense data is required. Use {name}.toarray().")
    if from_library(data, "pandas", "DataFrame"):
        columns = [(label, column) for label, column in data.items()]
        table = _from_columns(columns, len(data), name, Clock.read(data.index))
    elif from_library(data, "pandas", "Series"):
        table = _from_columns([(data.name, data)], len(data), name, Clock.read(data.index), True)
    elif from_library(data, "pandas", "Index") or from_library(data, "polars", "Series"):
        table = _from_columns([(data.name, data)], len(data), name, None, True)
    elif from_library(data, "polars", "DataFrame"):
        table = _from_columns([(column.name, column) for column in data], len(data), name, None)
    else:
        table = _from_array(data, name)

    if not len(table):
        raise ValueError(f"{name} has 0 rows, while a minimum of 1 is required.")
    if table.clock:
        table.clock.check_ascending()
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


def read_series(y: Any, name: str = "y") -> Table:
    """Read one series: flat, or one column, with or without a clock."""
    table = read_table(y, name)
    if table.values.shape[1] != 1:
        raise ValueError(
            f"{name} must be one series, but it has {table.values.shape[1]} numeric columns. "
            "Pick one, or fit them all with sklearn.multioutput.MultiOutputRegressor."
        )
    return table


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
        One column of times. It is a data frame if `y` has a pandas clock.

    Examples
    --------
    >>> time_axis([0.3, -0.1, 0.4]).ravel()
    array([0, 1, 2], dtype='timedelta64[s]')
    """
    table = read_table(y, "y")
    clock = table.clock or Clock.positions(len(table))
    if clock.kind == "array":
        return clock.stamps[:, None]
    index = clock.index()
    return sys.modules["pandas"].DataFrame({"time": index}, index=index)


def dated(values: np.ndarray, clock: Clock | None, labels: Any = None) -> Any:
    """A pandas object on the clock, if that came from pandas; else the array."""
    if clock is None or clock.kind == "array":
        return values
    import pandas

    if values.ndim == 1:
        return pandas.Series(values, index=clock.index(), name=labels)
    return pandas.DataFrame(values, index=clock.index(), columns=labels)


def refill(data: Any, table: Table, values: np.ndarray) -> Any:
    """A copy of some input, in its own container, with new values in its numeric columns."""
    if from_library(data, "pandas", "Series"):
        return sys.modules["pandas"].Series(values[:, 0], index=data.index, name=data.name)
    if from_library(data, "pandas", "DataFrame"):
        result = data.copy()
        places = [i for i, label in enumerate(data.columns) if label in (table.labels or ())]
        for place, column in zip(places, values.T, strict=True):
            result.isetitem(place, column)
        return result
    if from_library(data, "polars", "Series", "DataFrame"):
        columns = list(map(sys.modules["polars"].Series, table.labels or (), values.T))
        return columns[0] if table.is_flat else data.with_columns(columns)
    return values[:, 0] if table.is_flat else values


def _from_columns(
    columns: list[tuple[Any, Any]],
    n_rows: int,
    name: str,
    index_clock: Clock | None,
    is_flat: bool = False,
) -> Table:
    clocks, labels, numbers = {}, [], []
    for label, column in columns:
        if (clock := Clock.read(column)) is not None:
            clocks[label] = clock
        else:
            labels.append(label)
            place = name if is_flat else f"Column {label!r} of {name}"
            numbers.append(_as_floats(column.to_numpy(), place))
    if len(clocks) > 1:
        raise ValueError(f"{name} has several columns of times, {list(clocks)}. Keep only one.")
    if len(numbers) == 1:
        values = numbers[0][:, None]
    else:
        values = np.column_stack(numbers) if numbers else np.empty((n_rows, 0))
    clock = next(iter(clocks.values()), index_clock)
    if (
        clock
        and index_clock
        and np.array_equal(clock.stamps.view("i8"), index_clock.stamps.view("i8"))
    ):
        clock = index_clock  # the same times, and an index knows its frequency
    return Table(values, labels, clock, is_flat and bool(numbers))


def _from_array(data: Any, name: str) -> Table:
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"The rows of {name} differ in length: {error}") from None
    if array.dtype.kind in "US" and not isinstance(data, np.ndarray):
        array = np.array(data, dtype=object)  # one word turns a list's numbers into text too
    if array.ndim not in (1, 2):
        found = f"the single value {data!r}" if array.ndim == 0 else f"the shape {array.shape}"
        raise ValueError(f"{name} must be an array with a row for each time step, got {found}.")
    columns = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind not in "mM":
        return Table(_as_floats(columns, name), is_flat=array.ndim == 1)
    if columns.shape[1] != 1:
        raise ValueError(f"{name} has several columns of times. Keep only one.")
    return Table(np.empty((len(array), 0)), clock=Clock.read(columns[:, 0]))


def _as_floats(array: np.ndarray, name: str) -> np.ndarray:
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real.")
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    cells = array.astype(object)
    texts = [place for place, cell in np.ndenumerate(cells) if isinstance(cell, str | bytes)]
    if texts:
        # One word makes a file reader return the whole column as text. That word is the cause.
        place = next((place for place in texts if not _is_numeral(cells[place])), texts[0])
        raise ValueError(
            f"{name} has the text {cells[place]!r} in row {place[0]}. Convert numbers and dates "
            "from text, encode categories, and mark a missing value of the series with NaN."
        )
    values = np.empty(array.shape)
    for place, cell in np.ndenumerate(cells):
        try:
            values[place] = np.nan if cell is None or cell is missing else float(cell)
        except (TypeError, OverflowError) as error:
            raise TypeError(
                f"{name} has {cell!r} in row {place[0]}: {error}. Only numbers can be modelled, "
                "and a clock needs a datetime type."
            ) from None
    return values


def _is_numeral(text: Any) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
