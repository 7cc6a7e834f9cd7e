"""Read a table of several series, and hand results back in its kind."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting.paths import MOST_VALUES
from sklearn_tarma._core.vector.model import VectorSample
from sklearn_tarma._core.vector.procedure import first_dependent
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.frames import library_of, open_frame
from sklearn_tarma._input.results import frame_of, time_column
from sklearn_tarma._input.tables import Table, read_table
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.times import column_clocks
from sklearn_tarma._input.training import check_observed

MOST_PARAMS = 3000  # their covariance then takes 70 MiB
ENDS = ["lower", "upper"]


@dataclass(frozen=True, eq=False)
class SeveralSeries:
    """The names, the times and the container of the series that a model was fitted to."""

    columns: Columns
    labels: list[Any]  # of the results' columns
    timeline: Timeline
    library: str | None  # of a data frame
    time_label: str  # of its column of times

    @classmethod
    def read(cls, Y: Any, freq: Any = None) -> tuple["SeveralSeries", np.ndarray]:
        """Also returns the values (n_steps, n_series), with NaN at a step that has no row."""
        table = read_table(Y, "Y")
        _check_columns(table)
        timeline = Timeline.of(table.clock, len(table), freq).relaxed()
        timeline.warn_of_extra_rows()
        columns, frame = Columns.of(table, None), open_frame(Y)
        labels: list[Any] = columns.names or columns.numbers or _default_names(columns.count)
        for column, label in enumerate(labels):
            check_observed(table, column, f"Column {label!r} of Y")
        times = [str(frame.labels[place]) for place in column_clocks(frame)] if frame else []
        own = cls(columns, labels, timeline, library_of(Y), (*times, "time")[0])
        return own, np.array(timeline.training.spread(table.values), order="C")

    @property
    def names(self) -> list[str]:
        """Those of the series in the names of coefficients."""
        return self.columns.names or _default_names(self.columns.count)

    def position(self, name: str, key: Any) -> int:
        """That of the series with this label or position. `name` is the argument's."""
        if isinstance(key, str | int | np.integer) and not isinstance(key, bool):
            if key in self.labels:
                return self.labels.index(key)
            if not isinstance(key, str) and -len(self.labels) <= key < len(self.labels):
                return int(key) % len(self.labels)
        raise ValueError(f"{name} must be one of {self.labels} or its position, got {key!r}.")

    def check_fits(self, series: np.ndarray, spec: VectorSpecification) -> None:
        """Raise if the model is too large for the series or for memory, or they are degenerate."""
        (n_steps, n_series), terms = series.shape, spec.terms
        n_terms = terms.count(n_series)
        n_params = spec.n_regimes * n_terms * n_series
        # The search holds a Gram matrix for each row, and the sandwich a score.
        per_row = max((n_terms + n_series) ** 2, n_terms * n_series, spec.memory * n_series)
        if n_params > MOST_PARAMS or 2 * n_steps * per_row > MOST_VALUES:
            raise ValueError(
                f"A model with {n_params:,} coefficients on {n_steps:,} rows is too large. Use "
                "fewer series or rows, or list only the lags that matter, as in lags=[1, 12]."
            )
        sample = VectorSample.of(series, series, spec.memory)
        if len(sample.steps) < (needed := n_terms + n_series * (1 + spec.finds_beta)):
            raise ValueError(
                f"Y has {n_steps} sample(s), and {len(sample.steps)} of them follow "
                f"{spec.memory} row(s) without a gap. The model needs at least {needed} such "
                "rows. Use a longer series, fewer series or fewer lags."
            )
        if (column := first_dependent(sample, spec)) is not None:
            raise ValueError(
                f"Column {self.labels[column]!r} of Y is constant, or follows exactly from the "
                "past or from the other columns, as a total or a counter does. Drop it."
            )

    def forecasts(self, values: np.ndarray) -> Any:
        """Values (horizon, n_series), or their intervals' ends, at the steps after the data."""
        timeline, grid = self.timeline, self.timeline.grid
        # Where holidays were no steps, the dates to come are not known.
        is_known = (
            timeline.is_named or timeline.is_regular or not (grid and grid.lattice.trading_day)
        )
        return self.in_kind(values, 1, timeline.due(len(values)) if is_known else None)

    def in_kind(self, values: np.ndarray, first: int, clock: Clock | None = None) -> Any:
        """Values (n_steps, n_series) or ends (n_steps, n_series, 2), in the input's container.

        A pandas frame without a clock is indexed by the steps, counted from `first`.
        """
        if self.library is None:
            return values
        flat, is_interval = values.reshape(len(values), -1), values.ndim == 3
        if self.library == "pandas":
            import pandas

            steps = pandas.RangeIndex(first, first + len(values), name="step")
            labels = (
                pandas.MultiIndex.from_product([self.labels, ENDS]) if is_interval else self.labels
            )
            return pandas.DataFrame(flat, clock.index() if clock else steps, labels)
        names = (
            [f"{name}_{end}" for name in self.names for end in ENDS] if is_interval else self.names
        )
        times = {self.time_label: time_column(clock.stamps, clock)} if clock else {}
        return frame_of(times | dict(zip(names, flat.T.copy(), strict=True)), self.library)


def _default_names(count: int) -> list[str]:
    return [f"y{j + 1}" for j in range(count)]


def _check_columns(table: Table) -> None:
    if (count := table.values.shape[1]) < 2:
        raise ValueError(
            f"Y has {count} feature(s) (shape={table.values.shape}) while a minimum of 2 is "
            "required. Give it a column for each series. For one, use RobustTARMARegressor."
        )
    if table.labels and len(set(table.labels)) < count:
        raise ValueError(f"The columns of Y need different names, got {table.labels}.")
