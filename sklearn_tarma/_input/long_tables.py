"""Long tables, with a row for each series and time: open them, and cut them into series."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from sklearn_tarma._input.clock import STEP_NUMBERS, Clock
from sklearn_tarma._input.frames import VIEWS, as_chunked, from_library, in_plain_type, is_dask
from sklearn_tarma._input.long_results import Keys, joined
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.tables import read_series
from sklearn_tarma._input.times import read_times


class Layout(NamedTuple):
    """The columns of a long table, by their roles."""

    id: str
    time: str
    target: str | None  # a table of future rows has none
    others: tuple[str, ...] | None = None  # None takes all that remain


@dataclass(frozen=True, eq=False)
class Piece:
    """The rows of one series, oldest first, in the table's own library."""

    layout: Layout
    frame: Any  # pandas holds the times in its index, and the others in a column
    clock: Clock
    rows: np.ndarray  # their places in the table

    def __len__(self) -> int:
        return len(self.rows)

    def part(self, start: int, stop: int | None = None) -> "Piece":
        span, frame = slice(start, stop), self.frame
        if frame is not None:
            frame = frame.iloc[span] if self._is_pandas else frame[span]
        return Piece(self.layout, frame, self.clock.part(start, stop), self.rows[span])

    def spread(self, placement: Placement, series: Sequence[Any] = ()) -> "Piece":
        """A row for each step, without times. In a gap these columns are NaN, and others go on."""
        if placement.is_plain and self.clock.kind == STEP_NUMBERS:
            return self
        rows, frame = placement.rows_of(np.arange(placement.n_steps)), self.frame
        gaps = {
            name: placement.spread(read_series(frame[name], quiet=True).values[:, 0])
            for name in series
        }
        if self._is_pandas:
            frame = frame.iloc[rows].reset_index(drop=True)
            for name, values in gaps.items():
                frame[name] = values
        elif frame is not None:
            own = nw.from_native(frame, eager_only=True).drop(self.layout.time, strict=False)
            filled = (nw.new_series(*pair, backend=own.implementation) for pair in gaps.items())
            frame = own[rows].with_columns(*filled).to_native()
        clock = replace(Clock.positions(len(rows)), kind=STEP_NUMBERS)
        return Piece(self.layout, frame, clock, self.rows[rows])

    def has_copies_only(self) -> bool:
        """Whether any rows that share a time are the same in all else."""
        if self.clock.is_unique:
            return True
        rows = nw.from_native(self.frame, eager_only=True).rows()
        repeats = np.flatnonzero(self.clock.stamps[1:] == self.clock.stamps[:-1])
        return all(repr(rows[row]) == repr(rows[row + 1]) for row in repeats)

    def target(self) -> Any:
        """A regressor's y. It carries the clock, so that a pipeline's steps never meet that."""
        if self._is_pandas:
            return self.frame[self.layout.target]
        if self.clock.kind == STEP_NUMBERS:
            return self.frame[self.layout.target]
        return self._select([self.layout.time, self.layout.target])

    def values(self) -> np.ndarray:
        """The target, as numbers."""
        return read_series(self.target(), quiet=True).values[:, 0]

    def regressors(self) -> Any:
        return self._select(self.layout.others) if self.layout.others else None

    def _select(self, names: Sequence[Any]) -> Any:
        return self.frame[list(names)] if self._is_pandas else self.frame.select(list(names))

    @property
    def _is_pandas(self) -> bool:
        return from_library(self.frame, "pandas", "DataFrame")


class Stack(NamedTuple):
    """Several series, end to end, in memory of their own that can be sent to a worker."""

    whole: Piece
    lengths: list[int]

    def pieces(self) -> Iterator[Piece]:
        for length, stop in zip(self.lengths, np.cumsum(self.lengths).tolist(), strict=True):
            yield self.whole.part(stop - length, stop)


class LongTable:
    """A table whose rows may come in any order."""

    def __init__(self, data: Any, layout: Layout) -> None:
        self.frame = open_table(data, layout)
        self.layout = layout = complete(layout, self.frame.columns)
        self.clock = read_times(self.frame.get_column(layout.time))
        self.ids, codes = number_ids(self.frame.get_column(layout.id))
        order = np.lexsort((self.clock.stamps.view(np.int64), codes))
        ends = np.cumsum(np.bincount(codes, minlength=len(self.ids)))
        self._rows = dict(zip(self.ids, np.split(order, ends[:-1]), strict=False))
        roles = [layout.time, layout.target, *(layout.others or ())]
        if self.clock.kind == STEP_NUMBERS or self.frame.implementation.is_pandas():
            roles.remove(layout.time)
        names = [name for name in roles if name is not None]
        self._values = _columns(self.frame, names) if names else None

    def stack(self, ids: Sequence[Hashable]) -> Stack:
        """The rows of these series."""
        each = [self._rows[id_] for id_ in ids]
        rows = np.concatenate(each)
        clock = replace(self.clock, stamps=self.clock.stamps[rows])
        if self._values is None:
            frame = None
        elif not self.frame.implementation.is_pandas():
            frame = self._values[rows].to_native()
        elif clock.kind == STEP_NUMBERS:
            frame = self._values.to_native().take(rows).reset_index(drop=True)
        else:
            frame = self._values.to_native().take(rows).set_axis(clock.index())
        return Stack(Piece(self.layout, frame, clock, rows), list(map(len, each)))

    def keys(self) -> Keys:
        firsts = np.array([rows[0] for rows in self._rows.values()], dtype=np.intp)
        frame = _columns(self.frame, self.layout[:2])
        return Keys(nw.maybe_reset_index(frame[firsts]).to_native(), self.ids)

    def beside(self, columns: dict[str, np.ndarray]) -> Any:
        """The ids and times of all rows, in the table's order and with its index, and results."""
        return joined(_columns(self.frame, self.layout[:2]), columns)


def columns_of(data: Any, layout: Layout) -> list[str]:
    return open_table(data._meta if is_dask(data) else data, layout).columns


def complete(layout: Layout, columns: Sequence[str]) -> Layout:
    """Check that a table has the columns, and name the others."""
    roles = {"id_col": layout.id, "time_col": layout.time, "target_col": layout.target}
    if not all(isinstance(name, Hashable) for name in roles.values()):
        raise TypeError(
            f"Each role takes one column, got {roles}. If several columns name a series, join "
            "them into one."
        )
    if len(set(roles.values())) < len(roles):
        raise ValueError(f"The id, the time and the target must be three columns, got {roles}.")
    for role, name in roles.items():
        if name is not None and name not in columns:
            raise ValueError(
                f"The table has no column {name!r}, only {list(columns)}. It must be long, with a "
                f"row for each series and time. Name the column with {role}."
            )
    if layout.others is None:
        return layout._replace(others=tuple(n for n in columns if n not in roles.values()))
    if lacking := [name for name in layout.others if name not in columns]:
        raise ValueError(f"The table lacks the columns {lacking}, which fit was given.")
    return layout


def open_table(data: Any, layout: Layout) -> nw.DataFrame:
    """The table, with columns for the id and the time if they are in its index."""
    if from_library(data, "pandas", "Series", "DataFrame"):
        columns = getattr(data, "columns", ())
        if levels := [n for n in data.index.names if n in layout[:2] and n not in columns]:
            data = data.reset_index(levels).set_axis(data.index)
    frame = nw.from_native(_without_views(as_chunked(data)), pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("The table is a lazy frame. Collect it first, as with .collect().")
    if not isinstance(frame, nw.DataFrame):
        raise TypeError(
            "Panel takes a long pandas, polars, pyarrow or Dask table, with a row for each series "
            f"and time, got {type(data).__name__}."
        )
    return frame


def _without_views(data: Any) -> Any:
    """The table with plain text for Arrow's views, of which no rows can be taken."""
    if from_library(data, "pyarrow", "Table"):
        for place, field in enumerate(data.schema):
            if str(field.type) in VIEWS:
                data = data.set_column(place, field.name, in_plain_type(data[place]))
    elif from_library(data, "pandas", "DataFrame"):
        for place, dtype in enumerate(data.dtypes):
            if str(getattr(dtype, "pyarrow_dtype", "")) in VIEWS:
                own, data = data.iloc[:, place].array, data.copy(deep=False)
                data.isetitem(place, type(own)(in_plain_type(own.__arrow_array__())))
    return data


def _columns(frame: nw.DataFrame, names: Sequence[Any]) -> nw.DataFrame:
    """The named columns, taken by place, since narwhals would take a number for a place."""
    return frame[:, [frame.columns.index(name) for name in names]]


def in_order(ids: Collection[Hashable]) -> list[Hashable]:
    try:
        return sorted(ids)  # type: ignore[type-var]
    except TypeError:  # such as numbers among text
        return sorted(ids, key=repr)


def number_ids(column: nw.Series) -> tuple[list[Hashable], np.ndarray]:
    """The distinct ids, sorted, and the place among them of each row's."""
    missing = column.is_null() | column.is_nan() if column.dtype.is_float() else column.is_null()
    if missing.any():
        raise ValueError(
            f"Column {column.name!r} has no id in row {np.argmax(missing.to_numpy())}. Give it "
            "one, or drop the row."
        )
    values = column.to_list()
    ids = in_order(set(values))
    places = {id_: place for place, id_ in enumerate(ids)}
    return ids, np.fromiter(map(places.__getitem__, values), np.intp, len(values))
