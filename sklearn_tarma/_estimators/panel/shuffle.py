"""Share the rows of a table among partitions, so that each series lies whole in its own."""

from collections.abc import Hashable
from contextlib import suppress
from datetime import datetime, timezone
from decimal import Decimal
from functools import partial
from operator import methodcaller
from typing import Any
from zlib import crc32

import narwhals.stable.v2 as nw
import numpy as np

from sklearn_tarma._input.frames import from_library, is_dask
from sklearn_tarma._input.long_tables import Layout, LongTable, complete, number_ids, open_table

PLACE = "_partition"


def place_of(id_: Hashable, count: int) -> int:
    """An id's partition, out of `count`. It is the same for ids that are equal, as 1 and 1.0 are.

    Each partition has a range of the hashes, so that with another count it overlaps only a few.
    Saved folders rely on this rule.
    """
    return crc32(_text(id_).encode(errors="backslashreplace")) * count >> 32


def overlapping(place: int, count: int, other_count: int) -> range:
    """The partitions, out of `other_count`, that may hold the ids of this one."""
    return range(place * other_count // count, -(-(place + 1) * other_count // count))


def by_series(data: Any, layout: Layout, count: int) -> list[Any]:
    """A delayed pandas table for each partition."""
    import dask

    if from_library(data, "pandas", "DataFrame", "Series"):
        LongTable(data, layout)  # so that a fault is told by its row in this table
        rows = _placed(data, layout, count)
        of_place = rows.groupby(PLACE).indices
        parts = (rows.take(of_place.get(place, [])).drop(columns=PLACE) for place in range(count))
        return [dask.delayed(part, traverse=False, pure=False) for part in parts]
    if not is_dask(data):
        raise TypeError("A panel that lives on Dask takes Dask or pandas tables.")
    _check_columns(data, layout)
    place = partial(_placed, layout=layout, count=count)
    rows = data.map_partitions(place, meta=place(data._meta))
    rows = rows.set_index(PLACE, divisions=[*range(count + 1)])
    if rows.dtypes[layout.id] == "category":  # which a shuffle drops, where the categories differ
        rows = rows.map_partitions(methodcaller("astype", {layout.id: "category"}), meta=rows._meta)
    return rows.to_delayed()


def _text(id_: Any) -> str:
    if isinstance(id_, tuple):
        return ",".join(map(_text, id_))
    if isinstance(id_, datetime) and id_.tzinfo:
        return str(id_.astimezone(timezone.utc))
    if isinstance(id_, int | float | Decimal | np.number):
        with suppress(OverflowError):
            return str(int(id_) if int(id_) == id_ else float(id_))
    return str(id_)


def _placed(data: Any, layout: Layout, count: int) -> Any:
    """A pandas table's rows without their index, and with the column `PLACE`."""
    frame = open_table(data, layout)
    ids, codes = number_ids(frame.get_column(layout.id))
    places = np.array([place_of(id_, count) for id_ in ids], dtype=np.int64)
    return frame.to_native().reset_index(drop=True).assign(**{PLACE: places[codes]})


def _check_columns(data: Any, layout: Layout) -> None:
    """Find a wrong column before the shuffle, from the types alone."""
    frame = open_table(data._meta, layout)
    complete(layout, frame.columns)
    dtype = frame.to_native()[layout.time].dtype
    is_text = frame.schema[layout.time] == nw.String and dtype != np.dtype(object)
    if is_text or dtype.kind in "bf":
        found = "text, which Dask also makes of date objects" if is_text else dtype
        raise TypeError(
            f"Column {layout.time!r} must hold dates, durations or whole numbers, and it has "
            f"{found}. Convert it, as with dask.dataframe.to_datetime."
        )
