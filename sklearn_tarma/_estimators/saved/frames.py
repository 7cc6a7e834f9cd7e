"""A panel's ids and times as plain values, which skops can save and any version of pandas open."""

from collections.abc import Hashable, Mapping
from datetime import date
from typing import Any

import numpy as np

from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._input.frames import from_library
from sklearn_tarma._input.long_results import Keys
from sklearn_tarma._input.times import read_clock


def pack_keys(keys: Keys | None) -> Any:
    return pack(keys and Keys(_pack_frame(keys.frame), _pack_ids(keys.ids)))


def unpack_keys(saved: Any) -> Keys | None:
    keys = unpack(saved)
    return keys and Keys(_unpack_frame(keys.frame), _unpack_ids(keys.ids))


def pack_by_id(values: Mapping[Hashable, Any]) -> tuple[Any, list[Any]]:
    """The ids and the values apart, since skops takes few types for a dict's keys."""
    return _pack_ids(list(values)), list(values.values())


def unpack_by_id(saved: Any) -> dict[Hashable, Any]:
    """The inverse of `pack_by_id`. Before format 8 it was the dict itself."""
    if isinstance(saved, dict):
        return saved
    return dict(zip(_unpack_ids(saved[0]), saved[1], strict=True))


def _pack_frame(frame: Any) -> Any:
    """A pandas frame as a list of columns, unless that would change it, and Arrow as its stream."""
    if from_library(frame, "pyarrow", "Table"):
        import pyarrow

        with pyarrow.ipc.new_stream(sink := pyarrow.BufferOutputStream(), frame.schema) as writer:
            writer.write_table(frame)
        return sink.getvalue().to_pybytes()
    if not from_library(frame, "pandas", "DataFrame"):
        return frame
    columns = [(name, _pack_column(column)) for name, column in frame.items()]
    try:
        return columns if _unpack_frame(columns).equals(frame) else frame
    except (TypeError, ValueError, NotImplementedError):  # a type that its name does not give
        return frame


def _unpack_frame(saved: Any) -> Any:
    if isinstance(saved, bytes):
        import pyarrow

        return pyarrow.ipc.open_stream(saved).read_all()
    if not isinstance(saved, list):
        return saved
    import pandas

    return pandas.DataFrame({name: _unpack_column(column) for name, column in saved})


def _pack_ids(ids: list[Hashable]) -> Any:
    """The list, or a packed column if it holds pandas' time stamps, which skops cannot open."""
    if not ids or not all(from_library(id_, "pandas", "Timestamp") for id_ in ids):
        return ids
    import pandas

    return _pack_column(pandas.Series(ids))


def _unpack_ids(saved: Any) -> list[Hashable]:
    return saved if isinstance(saved, list) else _unpack_column(saved).tolist()


def _pack_column(column: Any) -> dict[str, Any]:
    dtype = column.dtype
    if dtype.name == "category":
        categories = _pack_column(dtype.categories.to_series().reset_index(drop=True))
        codes = np.array(column.cat.codes)
        return {"categories": categories, "codes": codes, "ordered": dtype.ordered}
    name = f"string[{dtype.storage}]" if dtype.name == "string" else dtype.name
    if (clock := read_clock(column)) is not None:
        are_dates = name == "object" and type(column.iloc[0]) is date
        return {"type": "date" if are_dates else name, "clock": pack(clock)}
    return {"type": name, "values": column.tolist()}


def _unpack_column(saved: dict[str, Any]) -> Any:
    import pandas

    if "categories" in saved:
        categories = pandas.Index(own := _unpack_column(saved["categories"]), dtype=own.dtype)
        values = pandas.Categorical.from_codes(saved["codes"], categories, saved["ordered"])
        return pandas.Series(values)
    if "clock" in saved:
        times = pandas.Series(unpack(saved["clock"]).index())
        return times.dt.date if saved["type"] == "date" else times.astype(saved["type"])
    return pandas.Series(saved["values"], dtype=saved["type"])
