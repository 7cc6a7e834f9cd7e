"""What the estimators have in common whose X is the series: one model for each column."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.detection.one_step import Tracker
from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.pilot import after_pilot
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.selection.transformations import settle
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.formula import on_clock
from sklearn_tarma._estimators.base.parameters import ModelParameters
from sklearn_tarma._estimators.base.placing import placed, settled, timeline_for
from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._estimators.reports.remarks import warn_about
from sklearn_tarma._estimators.saved.records import TRACKERS, pack, unpack
from sklearn_tarma._input.alignment import warn_if_zones_clash
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.lost_clock import warn_if_unread
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.tables import Table, read_table
from sklearn_tarma._input.timeline import Stretch, Timeline
from sklearn_tarma._input.training import check_observed

OF_FORECASTS = (Remark.ODD_END, Remark.NEW_LEVEL)  # finding such rows is these estimators' job


class Steps(NamedTuple):
    """The series of some input, each with a row for every step."""

    series: list[Rows]
    placement: Placement  # of the rows that were given
    after: Timeline  # at the last of them


class SeriesEstimator(ModelParameters):
    """Fits the columns, and follows them on new input."""

    estimators_: list[RobustTARMARegressor]
    _columns: Columns
    _timeline: Timeline  # at the last training row
    _trackers: list[Tracker]

    _internal: tuple[str, ...] = ("_columns", "_timeline", "_trackers")

    def _read_training(
        self, table: Table, spec: Specification, finds_season: bool
    ) -> tuple[Columns, list[Rows], Timeline, Specification]:
        columns = Columns.of(table, self.threshold_variable)
        if not columns.others:
            raise ValueError(
                f"X has 0 feature(s) (shape={table.values.shape}) while a minimum of 1 is "
                "required. Here X is the series: one column for each, beside any clock or "
                "threshold variable."
            )
        for column, prefix in zip(columns.others, _prefixes(columns), strict=True):
            check_observed(table, column, "X" if table.is_flat else f"{prefix}X")
        given = [rows._replace(series=rows.series.copy()) for rows in _split(table, columns)]
        strict = Timeline.of(table.clock, len(table), self.freq)
        spec = on_clock(spec, strict, self.holidays)
        timeline = timeline_for(strict, given, spec, finds_season)
        series = [placed(timeline, rows, spec, finds_season) for rows in given]
        return columns, series, timeline, spec

    def _fit_columns(
        self,
        columns: Columns,
        series: list[Rows],
        timeline: Timeline,
        specs: Sequence[Specification],
        profiles: Sequence[int] = (),
    ) -> dict[str, Any]:
        """The attributes of a fit to these series. The estimator itself does not change.

        `profiles` are the periods of any seasons that are followed beside the models.
        """
        hints = timeline.seasons() if specs[0].finds_period else ()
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
        timeline = settled(timeline, [fit for fit, _ in results], profiles)
        estimators, passed_over = [], [Remark.SEASON] if profiles else []
        for column, prefix, (fit, remarks) in zip(columns.others, prefixes, results, strict=True):
            remarks = [remark for remark in remarks if remark not in (*OF_FORECASTS, *passed_over)]
            warn_about(remarks, fit, fit.model.terms.names([]), prefix, stacklevel=4)
            name = columns.names[column] if columns.names else None
            estimator = RobustTARMARegressor(**settings)
            if np.array_equal(self.season_length, 1):  # a detector may have found one
                estimator.season_length = fit.model.transformation.period
            dated = DatedForecaster(SingleFit.of(fit), own, timeline, name)
            estimators.append(estimator._adopt(dated))
        return _attributes(estimators, columns, timeline, Tracker)

    def _read(self, X: Any) -> Table:
        if not hasattr(self, "_columns"):  # the check itself takes a tenth of an update
            check_is_fitted(self)
        table = read_table(X, "X")
        self._columns.check(table, type(self).__name__)
        return table

    @property
    def _is_seasonal(self) -> bool:
        return any(tracker.period > 1 or tracker.fit.is_seasonal for tracker in self._trackers)

    def _latest_timeline(self) -> Timeline:
        return self._timeline

    def _after(self, timeline: Timeline, table: Table, may_repeat: bool = False) -> Steps:
        """The rows of a table that goes on from a timeline, perhaps with some that it has seen."""
        if timeline.clock and table.clock and timeline.reads(table.clock):
            warn_if_zones_clash(timeline.clock, table.clock)
        elif timeline.clock and table.clock is None:
            warn_if_unread(table.index)
        stretch = timeline.follow(table.clock, len(table))
        if not may_repeat:
            stretch = stretch._replace(placement=stretch.placement.all_ahead())
        return self._steps(table, stretch)

    def _apart(self, table: Table) -> tuple[Steps, int | None]:
        """The rows of a series of its own, and the first one's number if its dates tell it."""
        stretch, row = self._timeline.apart(table.clock, len(table))
        return self._steps(table, stretch, is_dated=row is not None), row

    def _steps(self, table: Table, stretch: Stretch, is_dated: bool = True) -> Steps:
        placement, first, after = stretch
        series = []
        for rows, tracker in zip(_split(table, self._columns), self._trackers, strict=True):
            own, lmbda = tracker.fit.rows, tracker.model.transformation.lmbda
            if self.box_cox == "auto":  # a value that its transform cannot take is an extreme one
                rows = rows._replace(series=box_cox.raised(rows.series, lmbda, own.series))
            kinds = is_dated and bool(own.local_time), is_dated and bool(own.calendar)
            series.append(after.rows(rows, placement, first, *kinds))
        return Steps(series, placement, after)

    def _pack(self) -> dict[str, Any]:
        return {
            "estimators": self.estimators_,
            "columns": pack(self._columns),
            "timeline": pack(self._timeline),
            "tracker": type(self._trackers[0]).__name__,
        }

    def _unpack(self, saved: dict[str, Any]) -> None:
        estimators, columns = saved["estimators"], unpack(saved["columns"])
        tracker = TRACKERS[saved["tracker"]]
        self._set_fitted(_attributes(estimators, columns, unpack(saved["timeline"]), tracker))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _prefixes(columns: Columns) -> list[str]:
    return [f"Column {columns.labels[column]!r}: " for column in columns.others]


def _split(table: Table, columns: Columns) -> list[Rows]:
    variable, none = None, np.empty((len(table), 0))
    if columns.threshold_column is not None:
        is_gap = np.isnan(table.values[:, columns.others]).all(axis=1)
        variable = columns.threshold_variable_of(table, is_gap)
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
    timeline: Timeline,
    tracker: type[Tracker],
) -> dict[str, Any]:
    return {
        "estimators_": estimators,
        "n_iter_": max(estimator.n_iter_ for estimator in estimators),
        "_columns": columns,
        "_timeline": timeline,
        "_trackers": [tracker(estimator._dated.fit) for estimator in estimators],
        **columns.attributes(),
    }
