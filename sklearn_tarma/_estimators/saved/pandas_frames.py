"""A small pandas frame as plain values, which skops can save and any version of pandas can open."""

from datetime import date
from typing import Any

import numpy as np

from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._input.frames import from_library
from sklearn_tarma._input.times import read_clock


def pack_frame(frame: Any) -> Any:
    """A list of a pandas frame's columns. Any other frame, or one that would change, as it is."""
    if not from_library(frame, "pandas", "DataFrame"):
        return frame
    columns = [(name, _pack_column(column)) for name, column in frame.items()]
    try:
        return columns if unpack_frame(columns).equals(frame) else frame
    except (TypeError, ValueError, NotImplementedError):  # a type that its name does not give
        return frame


def unpack_frame(saved: Any) -> Any:
    """The inverse of `pack_frame`."""
    if not isinstance(saved, list):
        return saved
    import pandas

    return pandas.DataFrame({name: _unpack_column(column) for name, column in saved})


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
