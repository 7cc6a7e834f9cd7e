"""Open the frames and series of any library, through narwhals, as labelled columns."""

import sys
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

VIEWS = {"string_view": "large_string", "binary_view": "large_binary"}


class Frame(NamedTuple):
    labels: list[Any]
    columns: list[Any]  # narwhals' series
    n_rows: int
    index: Any  # pandas' labels of the rows, or None
    is_flat: bool
    library: Any  # narwhals' name for it


def from_library(value: object, library: str, *names: str) -> bool:
    """``isinstance`` for the classes of a library, without importing it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(value, tuple(getattr(module, n) for n in names))


def is_dask(data: Any) -> bool:
    return from_library(data, "dask.dataframe", "DataFrame", "Series")


def is_plain_series(data: Any) -> bool:
    """Whether it is a pandas Series of NumPy's real numbers."""
    is_series = from_library(data, "pandas", "Series")
    return is_series and isinstance(data.dtype, np.dtype) and data.dtype.kind in "biuf"


def open_frame(data: Any, name: str = "X") -> Frame | None:
    """The data as a frame, or None if they are no frame or series, but an array or a list."""
    if isinstance(data, np.ndarray | list | tuple):
        return None
    opened = nw.from_native(_as_narwhals_takes_it(data), pass_through=True, allow_series=True)
    if isinstance(opened, nw.LazyFrame):
        raise TypeError(f"{name} is a lazy frame. Collect it first, as with {name}.collect().")
    if not isinstance(opened, nw.DataFrame | nw.Series):
        return None
    index, library = nw.maybe_get_index(opened), opened.implementation
    if isinstance(opened, nw.Series):
        return Frame([opened.name], [opened], len(opened), index, True, library)
    labels = list(data.columns) if library.is_pandas() else opened.columns
    return Frame(labels, list(opened.iter_columns()), len(opened), index, False, library)


def library_of(data: Any) -> str | None:
    """The name of the library of a frame or a series, and None for anything else."""
    frame = open_frame(data)
    return None if frame is None else str(frame.library.value)


def _as_narwhals_takes_it(data: Any) -> Any:
    if is_dask(data):
        data = data.compute()
    if from_library(data, "pandas", "DataFrame") and not data.columns.is_unique:
        return data.set_axis(range(data.shape[1]), axis=1)
    if from_library(data, "pandas", "Index") and data.nlevels == 1:
        return sys.modules["pandas"].Series(data)
    return as_chunked(data)


def as_chunked(data: Any) -> Any:
    """pyarrow's arrays and batches as its chunked arrays and tables. Anything else as it is."""
    if from_library(data, "pyarrow", "Array"):
        return sys.modules["pyarrow"].chunked_array([data])
    if from_library(data, "pyarrow", "RecordBatch"):
        return sys.modules["pyarrow"].Table.from_batches([data])
    return data


def in_plain_type(column: Any) -> Any:
    """A chunked array in a type that pyarrow can take rows of, and that narwhals knows."""
    pyarrow, kind = sys.modules["pyarrow"], column.type
    if pyarrow.types.is_dictionary(kind) and pyarrow.types.is_temporal(kind.value_type):
        return in_plain_type(column.cast(kind.value_type))
    if pyarrow.types.is_date64(kind):
        return column.cast(pyarrow.date32())
    if not (plain := VIEWS.get(str(kind))):
        return column
    try:
        return column.cast(plain)
    except NotImplementedError:  # before pyarrow 18
        return pyarrow.chunked_array([column.to_pylist()], pyarrow.type_for_alias(plain))
