"""What the estimators have in common whose X is the series: one model for each column."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core import fit as core
from sklearn_tarma._core.model import Rows, State
from sklearn_tarma._core.specification import Specification
from sklearn_tarma._core.tracking import Track, Tracker
from sklearn_tarma._estimators import persistence
from sklearn_tarma._estimators.clock import Clock
from sklearn_tarma._estimators.columns import Columns
from sklearn_tarma._estimators.parameters import ModelParameters
from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._estimators.remarks import warn_about
from sklearn_tarma._estimators.tables import Table, read_table
from sklearn_tarma._estimators.training import check_observed


class SeriesEstimator(ModelParameters):
    """Fits the columns, and follows them on new input."""

    estimators_: list[RobustTARMARegressor]
    _columns: Columns
    _end: np.ndarray | None  # the time of the last training row
    _trackers: list[Tracker]

    _internal: tuple[str, ...] = ("_columns", "_end", "_trackers")

    def _fit_columns(self, table: Table) -> dict[str, Any]:
        """The attributes of a fit to this table. The estimator itself does not change."""
        spec, columns = self._specification(), Columns.of(table, self.threshold_variable)
        if not columns.others:
            raise ValueError(
                f"X has 0 feature(s) (shape={table.values.shape}) while a minimum of 1 is "
                "required. Here X is the series: one column for each, beside any clock or "
                "threshold variable."
            )
        prefixes = [f"Column {columns.labels[column]!r}: " for column in columns.others]
        for column, prefix in zip(columns.others, prefixes, strict=True):
            check_observed(table, column, "X" if table.is_flat else f"{prefix}X")
        series = [rows._replace(series=rows.series.copy()) for rows in _split(table, columns)]
        if len(series) == 1:
            results, prefixes = [core.fit(series[0], spec, self.n_jobs, self.verbose)], [""]
        else:
            parallel = Parallel(self.n_jobs, prefer="threads", verbose=self.verbose)
            results = parallel(map(delayed(_fit_column), series, [spec] * len(series), prefixes))

        driver = [] if columns.driver is None else [columns.driver]
        own = Columns(
            len(driver), columns.names and [columns.names[i] for i in driver], 0 if driver else None
        )
        settings = self._model_parameters()
        if driver:
            settings["threshold_variable"] = own.names[0] if own.names else 0
        estimators = []
        for column, prefix, (fit, remarks) in zip(columns.others, prefixes, results, strict=True):
            warn_about(remarks, fit, fit.model.terms.names([]), prefix, stacklevel=4)
            name = columns.names[column] if columns.names else None
            estimators.append(RobustTARMARegressor(**settings)._adopt(fit, own, table.clock, name))
        return _attributes(estimators, columns, table.clock)

    def _read(self, X: Any) -> Table:
        check_is_fitted(self)
        table = read_table(X, "X")
        self._columns.check(table, type(self).__name__)
        return table

    def _continues_training(self, table: Table) -> bool:
        return starts_after(table.clock, self._end)

    def _pack(self) -> dict[str, Any]:
        return {"estimators": self.estimators_, "columns": persistence.pack_columns(self._columns)}

    def _unpack(self, saved: dict[str, Any]) -> None:
        estimators = saved["estimators"]
        self._set_fitted(_attributes(estimators, Columns(*saved["columns"]), estimators[0]._clock))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def follow(
    trackers: list[Tracker], columns: Columns, table: Table, states: Sequence[State | None]
) -> list[Track]:
    """Each series of a table, from its state, or from nothing."""
    return list(map(Tracker.follow, trackers, _split(table, columns), states))


def starts_after(clock: Clock | None, time: np.ndarray | None) -> bool:
    if clock is None or time is None or clock.stamps.dtype.kind != time.dtype.kind:
        return False
    return bool(clock.stamps[0] > time)


def _split(table: Table, columns: Columns) -> list[Rows]:
    driver, none = columns.driver_of(table), np.empty((len(table), 0))
    return [Rows(np.ascontiguousarray(table.values[:, i]), none, driver) for i in columns.others]


def _fit_column(rows: Rows, spec: Specification, prefix: str) -> tuple[core.Fit, list[core.Remark]]:
    try:
        return core.fit(rows, spec)
    except ValueError as error:
        raise ValueError(f"{prefix}{error}") from None


def _attributes(
    estimators: list[RobustTARMARegressor], columns: Columns, clock: Clock | None
) -> dict[str, Any]:
    return {
        "estimators_": estimators,
        "n_iter_": max(estimator.n_iter_ for estimator in estimators),
        "_columns": columns,
        "_end": clock.stamps[-1] if clock else None,
        "_trackers": [Tracker.of(estimator._fit) for estimator in estimators],
        **columns.attributes(),
    }
