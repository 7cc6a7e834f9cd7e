"""Results as long tables, whose ids and times have the types that the user gave."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from sklearn_tarma._input.clock import STEP_NUMBERS
from sklearn_tarma._input.times import read_times


class Keys(NamedTuple):
    """A row of id and time for each series, so that results have the types that the user gave."""

    frame: Any
    ids: list[Hashable]

    def table(self, ids: list[Hashable], counts: list[int], columns: dict[str, np.ndarray]) -> Any:
        """A long table with so many rows for each id. Columns of stamps become times."""
        frame, rows = nw.from_native(self.frame, eager_only=True), self._rows(ids).repeat(counts)
        times = frame[:, 1]
        typed = {
            name: _write_times(values, times) if values.dtype.kind in "mM" else values
            for name, values in columns.items()
        }
        return joined(nw.maybe_reset_index(frame[:, :1][rows]), typed)

    @classmethod
    def join(cls, parts: Sequence["Keys"]) -> "Keys":
        parts = [one for one in parts if one.ids] or parts[:1]  # the others may not know the types
        frames = [nw.from_native(one.frame, eager_only=True) for one in parts]
        frame, name = nw.concat(frames), frames[0].columns[0]
        if frame.implementation.is_pandas() and frames[0].schema[name] == nw.Categorical:
            # pandas drops the type where the categories differ
            frame = nw.from_native(frame.to_native().astype({name: "category"}), eager_only=True)
        ids = [id_ for one in parts for id_ in one.ids]
        return cls(nw.maybe_reset_index(frame).to_native(), ids)

    def split(self, groups: Sequence[list[Hashable]]) -> list["Keys"]:
        frame = nw.from_native(self.frame, eager_only=True)
        rows = self._rows([id_ for ids in groups for id_ in ids])
        parts = np.split(rows, np.cumsum([len(ids) for ids in groups])[:-1])
        frames = (nw.maybe_reset_index(frame[own]).to_native() for own in parts)
        return list(map(Keys, frames, groups))

    def in_pandas(self) -> "Keys":
        return self._replace(frame=nw.from_native(self.frame, eager_only=True).to_pandas())

    def _rows(self, ids: list[Hashable]) -> np.ndarray:
        places = {id_: place for place, id_ in enumerate(self.ids)}
        return np.array([places[id_] for id_ in ids], dtype=np.intp)


def _write_times(stamps: np.ndarray, like: nw.Series) -> Any:
    clock = read_times(like)
    if not len(stamps):
        return like[:0].to_native()
    if clock.kind == STEP_NUMBERS:
        steps = stamps.view(np.int64)
        column = nw.new_series(like.name, steps, backend=like.implementation)
        try:
            narrow = column.cast(like.dtype)
        except Exception:  # each library has its own error for steps beyond a small type
            narrow = column
        return (narrow if (narrow.to_numpy() == steps).all() else column).to_native()
    if clock.is_pandas:
        index, dtype = replace(clock, stamps=stamps).index(), like.to_native().dtype
        if dtype == np.dtype(object):
            return index.date if type(like[0]).__name__ == "date" else index.astype(object)
        return index if like.dtype == nw.Categorical else index.astype(dtype)
    stamps = stamps.astype(clock.stamps.dtype)
    if clock.local:
        return clock.local.column(stamps).to_native()
    column = nw.new_series(like.name, stamps, backend=like.implementation)
    if like.implementation.is_pyarrow():  # narwhals does not know all its types
        kind = like.to_native().type
        return column.to_native().cast(getattr(kind, "value_type", kind))
    return column.cast(like.dtype).to_native()


def joined(frame: nw.DataFrame, columns: dict[str, Any]) -> Any:
    if taken := [name for name in columns if name in frame.columns]:
        raise ValueError(
            f"The result needs the name {taken[0]!r}. Rename that column of the table."
        )
    if frame.implementation.is_pandas():
        result = frame.to_native().copy()
        for name, values in columns.items():
            result[name] = getattr(values, "array", values)
        return result
    series = (
        nw.new_series(
            name,
            values,
            nw.String if values.dtype.kind in "UO" else None,
            backend=frame.implementation,
        )
        if isinstance(values, np.ndarray)
        else nw.from_native(values, series_only=True).alias(name)
        for name, values in columns.items()
    )
    return frame.with_columns(*series).to_native()
