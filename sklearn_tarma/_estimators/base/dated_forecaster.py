"""A forecaster, and what it takes to read a user's input for it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting.forecaster import Forecaster
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._input import alignment
from sklearn_tarma._input.arguments import check_count
from sklearn_tarma._input.clock import FARTHEST_STEP, Clock, has_repeats
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.lost_clock import warn_if_unread
from sklearn_tarma._input.tables import Table, read_series, read_table
from sklearn_tarma._input.training import check_same_rows, make_rows


@dataclass(frozen=True, eq=False)
class DatedForecaster:
    """A forecaster with the columns, clock and name of its training data, and its origin's time.

    `owner`, where a method takes it, is the name of the estimator, for messages.
    """

    forecaster: Forecaster
    columns: Columns
    clock: Clock | None
    series_name: str | None
    now: Any  # the time of the last row seen; without a clock, its position in seconds

    @classmethod
    def after_training(
        cls, forecaster: Forecaster, columns: Columns, clock: Clock | None, series_name: str | None
    ) -> "DatedForecaster":
        """A forecaster with its dates, at the last training row."""
        last = len(forecaster.leader.fit.predictions) - 1
        now = clock.stamps[-1] if clock else np.timedelta64(last, "s")
        return cls(forecaster, columns, clock, series_name, now)

    @property
    def fit(self) -> Fit:
        """The forecaster's only fit, or its leading one."""
        return self.forecaster.leader.fit

    @property
    def own_clock(self) -> Clock:
        """The training clock, or else the rows' positions."""
        return self.clock or Clock.positions(len(self.fit.predictions))

    @property
    def parameter_names(self) -> list[str]:
        """The name of each of the fit's coefficients."""
        labels = self.columns.labels
        return self.fit.model.terms.names([labels[column] for column in self.columns.others])

    @property
    def threshold_variable_name(self) -> str:
        """What picks the regime, as in ``diff(y)[t-1]``."""
        if self.columns.threshold_column is not None:
            return self.columns.labels[self.columns.threshold_column]
        name = self.fit.model.transformation.describe(self.series_name or "y")
        return f"{name}[t-{self.fit.model.delay}]"

    def advance(self, rows: Rows, clock: Clock | None) -> "DatedForecaster":
        """Move the origin over some rows, which come with this clock."""
        forecaster, n_rows = self.forecaster.advance(rows), len(rows.series)
        if self.clock is None:
            now = self.now + np.timedelta64(n_rows, "s")
        else:
            now = alignment.time_after(self.clock, self.now, clock, n_rows)
        return replace(self, forecaster=forecaster, now=now)

    def read(self, X: Any, quiet: bool = False) -> Table:
        """X as a table. If times repeated in training, `fit` has warned of that."""
        return read_table(X, "X", quiet=quiet or has_repeats(self.clock))

    def rows(self, series: np.ndarray, table: Table | None, owner: str) -> Rows:
        """A series (n_rows,) with the columns of a table, which must be those of training."""
        if self.columns.count and (table is None or not table.values.shape[1]):
            raise ValueError(
                f"The model needs the values of the columns {self.columns.labels} at each new "
                "step. Pass them as X."
            )
        if table is None:
            return Rows.of(series)
        self.columns.check(table, owner)
        return make_rows(series, table, self.columns)

    def read_future(self, horizon: int, X: Any, owner: str) -> tuple[Rows, Clock | None]:
        """The next `horizon` rows, whose series is NaN, and the clock that dates their results."""
        horizon = check_count("horizon", horizon, most=FARTHEST_STEP)
        table = None if X is None else self.read(X)
        if table is not None and len(table) != horizon:
            raise ValueError(f"X has {len(table)} rows, and needs one for each of {horizon} steps.")
        future = self.rows(np.full(horizon, np.nan), table, owner)
        if table is not None and table.clock is not None:
            self._check_follows(table.clock)
            return future, table.clock
        if table is not None and self.clock:
            warn_if_unread(table.index)
        if self.clock is None or not self.clock.is_pandas:
            return future, None
        return future, self.clock.following(self.now, horizon)

    def read_new(self, y: Any, X: Any, owner: str) -> tuple[Rows, Clock | None]:
        """The rows that follow the origin, and their clock."""
        series = read_series([y] if np.isscalar(y) else y, quiet=has_repeats(self.clock))
        table = None if X is None else self.read(X, quiet=series.clock is not None)
        if table is not None:
            check_same_rows(table, series)
        clock = alignment.shared_clock(table, series)
        if clock is not None:
            self._check_follows(clock)
        elif self.clock:
            warn_if_unread(series.index)
        return self.rows(np.ascontiguousarray(series.values[:, 0]), table, owner), clock

    def locate(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The training rows that a table begins with, and the steps ahead of its other rows."""
        given = table.clock
        if given is not None and (self.clock or not given.is_pandas):
            own = self.own_clock
            if given.is_comparable(own):
                return alignment.locate(own, self.now, given)
        return np.empty(0, dtype=np.intp), np.arange(1, len(table) + 1)

    def _check_follows(self, clock: Clock) -> None:
        if self.clock and clock.is_comparable(self.clock):
            alignment.check_same_zones(self.clock, clock)
            alignment.check_follows(self.clock, self.now, clock)
