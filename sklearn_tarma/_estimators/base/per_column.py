"""What the estimators have in common whose X is the series: one model for each column."""

from collections.abc import Collection, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.detection.one_step import Track, Tracker
from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.pilot import after_pilot
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model.recursion import Rows, State
from sklearn_tarma._core.selection.transformations import settle
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.parameters import ModelParameters
from sklearn_tarma._estimators.regressor import RobustTARMARegressor, seasons_of
from sklearn_tarma._estimators.reports.remarks import warn_about
from sklearn_tarma._estimators.saved.records import TRACKERS, pack, unpack
from sklearn_tarma._input.alignment import (
    row_number,
    time_after,
    warn_if_out_of_season,
    warn_unless_next,
)
from sklearn_tarma._input.clock import Clock, has_repeats
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.lost_clock import warn_if_unread
from sklearn_tarma._input.tables import Table, read_table
from sklearn_tarma._input.training import check_observed

OF_FORECASTS = (Remark.ODD_END, Remark.NEW_LEVEL)  # finding such rows is these estimators' job


class SeriesEstimator(ModelParameters):
    """Fits the columns, and follows them on new input."""

    estimators_: list[RobustTARMARegressor]
    _columns: Columns
    _end: np.ndarray | None  # the time of the last training row
    _trackers: list[Tracker]

    _internal: tuple[str, ...] = ("_columns", "_end", "_trackers")

    def _read_training(self, table: Table) -> tuple[Columns, list[Rows]]:
        columns = Columns.of(table, self.threshold_variable)
        if not columns.others:
            raise ValueError(
                f"X has 0 feature(s) (shape={table.values.shape}) while a minimum of 1 is "
                "required. Here X is the series: one column for each, beside any clock or "
                "threshold variable."
            )
        for column, prefix in zip(columns.others, _prefixes(columns), strict=True):
            check_observed(table, column, "X" if table.is_flat else f"{prefix}X")
        return columns, [
            rows._replace(series=rows.series.copy()) for rows in _split(table, columns)
        ]

    def _fit_columns(
        self,
        table: Table,
        columns: Columns,
        series: list[Rows],
        specs: Sequence[Specification],
        passed_over: Collection[Remark] = (),
    ) -> dict[str, Any]:
        """The attributes of a fit to this table. The estimator itself does not change."""
        hints = seasons_of(table.clock, specs[0])
        if len(series) == 1:
            prefixes = [""]
            results = [_fit_column(series[0], specs[0], hints, "", self.n_jobs, self.verbose)]
        else:
            prefixes = _prefixes(columns)
            parallel = Parallel(self.n_jobs, prefer="threads", verbose=self.verbose)
            results = parallel(map(delayed(_fit_column), series, specs, repeat(hints), prefixes))

        variable = [] if columns.threshold_column is None else [columns.threshold_column]
        own = Columns(
            len(variable),
            columns.names and [columns.names[i] for i in variable],
            0 if variable else None,
        )
        settings = self._model_parameters()
        if variable:
            settings["threshold_variable"] = own.names[0] if own.names else 0
        estimators = []
        for column, prefix, (fit, remarks) in zip(columns.others, prefixes, results, strict=True):
            remarks = [remark for remark in remarks if remark not in (*OF_FORECASTS, *passed_over)]
            warn_about(remarks, fit, fit.model.terms.names([]), prefix, stacklevel=4)
            warn_if_out_of_season(table.clock, fit.model.transformation.period)
            name = columns.names[column] if columns.names else None
            estimator = RobustTARMARegressor(**settings)
            if self.season_length == 1:  # a detector may have found one
                estimator.season_length = fit.model.transformation.period
            dated = DatedForecaster.after_training(SingleFit.of(fit), own, table.clock, name)
            estimators.append(estimator._adopt(dated))
        return _attributes(estimators, columns, table.clock, Tracker)

    def _read(self, X: Any) -> Table:
        check_is_fitted(self)
        # If times repeated in training, `fit` has warned of it.
        table = read_table(X, "X", quiet=has_repeats(self._clock))
        self._columns.check(table, type(self).__name__)
        return table

    @property
    def _clock(self) -> Clock | None:
        return self.estimators_[0]._dated.clock

    def _continues(self, table: Table, time: np.ndarray | None) -> bool:
        """Whether the rows go on from that time. If they are not the very next, it warns."""
        own, given = self._clock, table.clock
        if not (own and given and given.is_comparable(own) and given.stamps[0] > time):
            return False
        if self._is_seasonal:  # to go on across a gap would put the season out of step
            due = own.stamps_after(time, 1)
            if due is not None and own.as_scheduled(due) < own.as_scheduled(given.stamps[:1]):
                return False
        warn_unless_next(own, time, given)
        return True

    @property
    def _is_seasonal(self) -> bool:
        return any(tracker.period > 1 for tracker in self._trackers)

    def _first_row(self, table: Table) -> int | None:
        """The table's first row, counted from training's, if a season needs it and dates tell."""
        own, given = self._clock, table.clock
        if not (self._is_seasonal and own and given and given.is_comparable(own)):
            return None
        return row_number(own, given)

    def _time_after(self, table: Table, time: np.ndarray | None) -> np.ndarray | None:
        """The time of a stream after these rows, which must not be earlier."""
        if (own := self._clock) is None:
            return None
        if table.clock and table.clock.is_comparable(own):
            warn_unless_next(own, time, table.clock)
        elif table.clock is None:
            warn_if_unread(table.index)
        return time_after(own, time, table.clock, len(table))

    def _pack(self) -> dict[str, Any]:
        return {
            "estimators": self.estimators_,
            "columns": pack(self._columns),
            "tracker": type(self._trackers[0]).__name__,
        }

    def _unpack(self, saved: dict[str, Any]) -> None:
        estimators, columns = saved["estimators"], unpack(saved["columns"])
        tracker = TRACKERS[saved["tracker"]]
        self._set_fitted(_attributes(estimators, columns, estimators[0]._dated.clock, tracker))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def follow(
    trackers: list[Tracker],
    columns: Columns,
    table: Table,
    states: Sequence[State | None],
    row: int | None,
    looks_ahead: bool = True,
) -> list[Track]:
    """The track of each series of a table, from its state, or from nothing."""
    return [
        tracker.follow(rows, state, row, looks_ahead)
        for tracker, rows, state in zip(trackers, _split(table, columns), states, strict=True)
    ]


def _prefixes(columns: Columns) -> list[str]:
    return [f"Column {columns.labels[column]!r}: " for column in columns.others]


def _split(table: Table, columns: Columns) -> list[Rows]:
    variable, none = columns.threshold_variable_of(table), np.empty((len(table), 0))
    return [Rows(np.ascontiguousarray(table.values[:, i]), none, variable) for i in columns.others]


def _fit_column(
    rows: Rows,
    spec: Specification,
    hints: Sequence[int],
    prefix: str,
    n_jobs: int | None = 1,
    verbose: int = 0,
) -> tuple[Fit, list[Remark]]:
    try:
        spec = after_pilot(rows, settle(rows, spec, hints), n_jobs)
        return procedure.fit(rows, spec, n_jobs, verbose)
    except ValueError as error:
        raise ValueError(f"{prefix}{error}") from None


def _attributes(
    estimators: list[RobustTARMARegressor],
    columns: Columns,
    clock: Clock | None,
    tracker: type[Tracker],
) -> dict[str, Any]:
    return {
        "estimators_": estimators,
        "n_iter_": max(estimator.n_iter_ for estimator in estimators),
        "_columns": columns,
        "_end": clock.stamps[-1] if clock else None,
        "_trackers": [tracker(estimator._dated.fit) for estimator in estimators],
        **columns.attributes(),
    }
