"""The estimator for a long table of many series."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import MetaEstimatorMixin, clone, is_outlier_detector, is_regressor
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._estimators.base.vector import VectorEstimator
from sklearn_tarma._estimators.detector import band_names
from sklearn_tarma._estimators.panel import backtests, folders, tasks
from sklearn_tarma._estimators.panel.members import Member
from sklearn_tarma._estimators.panel.partitions import LOST, Partitions
from sklearn_tarma._estimators.panel.store import Job, Outcome, Store
from sklearn_tarma._estimators.saved.estimator import SavedEstimator
from sklearn_tarma._estimators.saved.frames import pack_by_id, pack_keys, unpack_by_id, unpack_keys
from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._estimators.tuning.nested_params import with_freq
from sklearn_tarma._estimators.tuning.wrappers import copy_for_update
from sklearn_tarma._input.arguments import check_count, check_jobs, draw_seed
from sklearn_tarma._input.frames import is_dask
from sklearn_tarma._input.long_tables import Layout, columns_of, complete

NUMBERS, TIMES = np.empty(0), np.empty(0, dtype="timedelta64[s]")


def _estimator_has(method: str) -> Callable[["Panel"], bool]:
    return lambda panel: getattr(panel.estimator, method) is not None


def _detects(panel: "Panel") -> bool:
    return is_outlier_detector(panel.estimator)


@dataclass(repr=False, eq=False)
class Panel(MetaEstimatorMixin, SavedEstimator):
    """Fit a clone of an estimator to each series of a long table.

    The table is from pandas, polars, pyarrow or Dask. It has a row for each series and time, in
    any order, and results come back in the same library. Its other columns are regressors; for a
    detector or a transformer, which take none, they are further series under the same id.

    A series that fails is left out, with one warning for all. If every series fails, that is an
    error. Results do not depend on `n_jobs`, on the order of the rows, or on Dask's partitions.
    Read more in :doc:`/many_series`, and see :doc:`/reference/panels` for the exact rules.

    Parameters
    ----------
    estimator : estimator
        Any of this package's. A pipeline goes inside a `TARMASearchCV`.
    id_col : str, default="unique_id"
        The column that names the series.
    time_col : str, default="ds"
        The column of dates, periods, durations or whole numbers. Numbers such as 202311 and
        20210429 are read as dates. A time without a row is a gap.
    target_col : str, default="y"
        The column of values. NaN marks a missing value.
    n_jobs : int, default=None
        The number of joblib workers, which share the series. A Dask table uses Dask's instead.
    verbose : int, default=0
        Whether to show a progress bar.
    freq : str, DateOffset or int, default=None
        The step of the times, in place of the estimator's own `freq`. If the times are whole
        numbers, give a number. If neither `freq` is set, each series' step is inferred.

    Attributes
    ----------
    estimators_ : mapping
        The model of each id. On Dask, a model is fetched when it is asked for.
    failures_ : dict
        The cause, as text, for each id that `fit` or the latest call left out.
    warnings_ : dict
        The texts of the warnings that each id gave in `fit`, if it gave any.

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> import pandas as pd
    >>> days = pd.date_range("2024-01-01", periods=200)
    >>> values = {"a": make_tarma(case=4, random_state=0), "b": make_tarma(case=4, random_state=1)}
    >>> table = pd.DataFrame({"ds": days, **values}).melt("ds", None, "unique_id", "y")
    >>> Panel(RobustTARMARegressor()).fit(table).forecast(2, coverage=0.9)
      unique_id         ds  forecast     lower     upper
    0         a 2024-07-19 ...
    1         a 2024-07-20 ...
    2         b 2024-07-19 ...
    3         b 2024-07-20 ...
    """

    estimator: Any
    id_col: str = "unique_id"
    time_col: str = "ds"
    target_col: str = "y"
    n_jobs: int | None = None
    verbose: int = 0
    freq: Any = None

    _internal = ("_store", "_layout", "_unfitted")

    def fit(self, table: Any, y: None = None) -> "Panel":
        """Fit a model to each series.

        Parameters
        ----------
        table : data frame
            The long table.
        y : None
            The values are in the table.

        Returns
        -------
        self : object
        """
        if y is not None:
            raise ValueError(f"Panel takes no y. Put it in the table, as {self.target_col!r}.")
        layout, store = self._layout_of(table), Partitions() if is_dask(table) else Store()
        job = Job("fit", partial(tasks.fit, estimator=self._template()), layout, "new", moves=True)
        _, report, fitted = self._checked(store, job, table)
        notices = {id_: [text for _, text in own] for id_, own in report.notices.items()}
        self._adopt(fitted, layout, report.failures, notices)
        report.warn()
        return self

    @available_if(_estimator_has("forecast"))
    def forecast(self, horizon: int, X: Any = None, coverage: Any = None) -> Any:
        """Forecast each series from its own last row.

        Parameters
        ----------
        horizon : int
            The number of steps.
        X : data frame, default=None
            A long table with the id, the time and the regressors of the future rows, if there are
            regressors. Earlier and later rows are ignored.
        coverage : float or list of float, default=None
            The probability inside an interval, if one is wanted, or inside each of several.

        Returns
        -------
        forecasts : data frame
            The id, the time, ``forecast``, and perhaps ``lower`` and ``upper``, by id and time.
            For a list of coverages those have the percentage, as in ``lower_80``.
        """
        if np.isscalar(X):
            raise ValueError(f"The second argument is X, the future rows. Write coverage={X!r}.")
        return self._forecast(tasks.Request.of(horizon, coverage), X)

    @available_if(_estimator_has("forecast_quantiles"))
    def forecast_quantiles(self, horizon: int, quantiles: Any, X: Any = None) -> Any:
        """Give quantiles of each series' next values.

        Parameters
        ----------
        horizon : int
            The number of steps.
        quantiles : float or list of float
            The probabilities, each between 0 and 1.
        X : data frame, default=None
            As for `forecast`.

        Returns
        -------
        quantiles : data frame
            The id, the time, and a column such as ``"0.1"`` for each probability.
        """
        return self._forecast(tasks.Request.of_quantiles(horizon, quantiles), X)

    @available_if(_estimator_has("update"))
    def update(self, table: Any) -> Any:
        """Move some or all of the series forward over new rows, without refitting.

        A series whose update fails stays where it was, and the rows that it refused are a gap for
        later ones. A row whose time has been seen is not a step. A call that raises, as after
        Ctrl-C or the death of a worker, moves no series.

        Parameters
        ----------
        table : data frame
            The rows that follow those seen so far, with the columns that `fit` had.

        Returns
        -------
        result : object or data frame
            The panel. For a detector, the scores of the new rows, as from `score_samples`.
        """
        check_is_fitted(self)
        blank = {"score": NUMBERS} if _detects(self) else None
        job = Job("update", tasks.update, self._layout, blank=blank, by_row=True, moves=True)
        scores = self._run(job, table)
        return self if blank is None else scores

    @available_if(_estimator_has("forecast"))
    def backtest(
        self,
        table: Any,
        horizon: int,
        n_windows: int = 3,
        *,
        step: int | None = None,
        refit: bool = True,
        coverage: Any = None,
    ) -> Any:
        """Forecast the end of each series from rolling origins, beside what really came.

        The panel need not be fitted, and its models do not change. A young series is left out of
        the windows that come before it can be fitted, with a warning. It is an error if no series
        has every window.

        Parameters
        ----------
        table : data frame
            The long table. Regressors are taken as known in advance.
        horizon : int
            The number of steps in each window.
        n_windows : int, default=3
            The number of origins. The last window ends with the series.
        step : int, default=None
            The steps from one origin to the next. None is the horizon.
        refit : bool, default=True
            Whether to fit at every origin, or only at the first and then to `update`.
        coverage : float or list of float, default=None
            The probability inside an interval, if one is wanted, or inside each of several.

        Returns
        -------
        forecasts : data frame
            As from `forecast`, with ``cutoff``, the time of the last row seen, and the target.
        """
        plan = backtests.Plan.of(tasks.Request.of(horizon, coverage), n_windows, step, refit)
        return self._backtest(table, backtests.backtest, plan)

    @available_if(_detects)
    def score_samples(self, table: Any) -> Any:
        """Score each row with its series' detector. Lower is more outlying.

        Parameters
        ----------
        table : data frame
            A long table with the columns that `fit` had.

        Returns
        -------
        scores : data frame
            The id, the time and ``score`` of each row, in the table's order except on Dask. The
            rows of a series that is left out have NaN.
        """
        return self._judge(table, "score_samples", "score")

    @available_if(_detects)
    def decision_function(self, table: Any) -> Any:
        """Give each row's score minus its detector's cutoff, so that outliers are negative.

        Parameters
        ----------
        table : data frame
            A long table with the columns that `fit` had.

        Returns
        -------
        decisions : data frame
            As from `score_samples`, with the column ``decision``.
        """
        return self._judge(table, "decision_function", "decision")

    @available_if(_detects)
    def predict(self, table: Any) -> Any:
        """Label each row −1 if it is an outlier, and 1 if not.

        Parameters
        ----------
        table : data frame
            A long table with the columns that `fit` had.

        Returns
        -------
        labels : data frame
            As from `score_samples`, with the column ``label``.
        """
        return self._judge(table, "predict", "label")

    @available_if(_detects)
    def fit_predict(self, table: Any, y: None = None) -> Any:
        """Fit, and label the same rows as `predict` does."""
        return self.fit(table, y).predict(table)

    @available_if(_estimator_has("expected"))
    def expected(self, table: Any) -> Any:
        """Give what was expected of each row, and the band that it had to stay within.

        Parameters
        ----------
        table : data frame
            A long table with the columns that `fit` had.

        Returns
        -------
        band : data frame
            As from `score_samples`, with the columns of the detector's `expected`.
        """
        check_is_fitted(self)
        names = band_names(self._any_model())
        task, blank = partial(tasks.expected, names=names), dict.fromkeys(names, NUMBERS)
        return self._run(Job("expected", task, self._layout, blank=blank, by_row=True), table)

    @available_if(_estimator_has("events"))
    def events(self, table: Any = None) -> Any:
        """List the anomalies of each series.

        Parameters
        ----------
        table : data frame, default=None
            A long table with the columns that `fit` had. None is the streams that `update` has
            been given.

        Returns
        -------
        events : data frame
            A row for each anomaly, by id and time: the id, and the columns of the detector's
            `events`. ``start``, ``end`` and ``peak`` are values of the table's time column.
        """
        check_is_fitted(self)
        fields = tasks.EVENT_FIELDS | ({"is_open": bool} if table is None else {})
        blank = dict.fromkeys(tasks.EVENT_TIMES, TIMES)
        blank |= {name: np.empty(0, dtype=kind) for name, kind in fields.items()}
        series = "fitted" if table is None else "given"
        return self._run(Job("events", tasks.events, self._layout, series, blank), table)

    @available_if(_estimator_has("get_feature_names_out"))
    def fit_transform(self, table: Any, y: None = None) -> Any:
        """Fit, and make the features of the same rows as `transform` does."""
        return self.fit(table, y).transform(table)

    @available_if(_estimator_has("get_feature_names_out"))
    def transform(self, table: Any) -> Any:
        """Make the transformer's features for each row.

        Parameters
        ----------
        table : data frame
            A long table with the columns that `fit` had.

        Returns
        -------
        features : data frame
            As from `score_samples`, with a column for each feature.
        """
        check_is_fitted(self)
        names = self._any_model().get_feature_names_out()
        blank = dict.fromkeys(names, NUMBERS)
        job = Job("transform", tasks.transform, self._layout, blank=blank, by_row=True)
        return self._run(job, table)

    def save(self, folder: Any) -> None:
        """Save the fitted panel in a folder, in place of any that was saved there.

        On Dask the workers write their own series. If a save is interrupted, the previous save
        stays intact.

        Parameters
        ----------
        folder : str or path
            It is made if need be, and other files in it stay. Dask's workers must all see it.
        """
        check_is_fitted(self)
        blank = self._with_store(Store())  # which the workers are sent, and so holds no series
        head = copy_for_update(blank)
        head._unfitted, head.warnings_ = self._unfitted, self.warnings_
        head.failures_ = self.failures_
        folders.save(folder, head, self._store, blank._with_store)

    @classmethod
    def load(cls, folder: Any, n_partitions: int | None = None) -> "Panel":
        """Open a panel that `save` wrote, wherever it lived then.

        The files are pickles, so open only those that you trust.

        Parameters
        ----------
        folder : str or path
            The folder.
        n_partitions : int, default=None
            The number of Dask partitions, whose workers read the series and keep them. None opens
            the panel in this process. One that has lived on Dask gives its forecasts in pandas.

        Returns
        -------
        panel : Panel
        """
        count = None if n_partitions is None else check_count("n_partitions", n_partitions)
        panel = (saved := folders.Save.latest(folder)).head()
        panel._store = (
            saved.whole() if count is None else Partitions.of(partial(saved.part, count), count)
        )
        panel.estimators_ = panel._store.models
        return panel

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimators_")

    def _any_model(self) -> Any:
        for model in self.estimators_.values():
            return model
        raise ValueError(f"Every series failed. {LOST}")

    def _forecast(self, request: tasks.Request, X: Any) -> Any:
        check_is_fitted(self)
        layout = self._layout._replace(target=None)
        if X is None and layout.others:
            raise ValueError(
                f"The models need the future values of the columns {list(layout.others)}. Pass "
                "them as X, with the id and the time, or leave them out of the table in fit."
            )
        task = partial(tasks.forecast, time=layout.time, request=request)
        blank = {layout.time: TIMES} | dict.fromkeys(request.names, NUMBERS)
        return self._run(Job("forecast", task, layout, "fitted", blank), X)

    def _backtest(
        self, table: Any, task: Callable, plan: backtests.Plan, more: tuple[str, ...] = ()
    ) -> Any:
        """Run a task of backtests.py, whose result has the plan's columns and `more`."""
        layout, blank = self._layout_of(table), dict.fromkeys([*plan.request.names, *more], NUMBERS)
        known = {layout.time: TIMES, "cutoff": TIMES, self.target_col: NUMBERS}
        if len(known | blank) < len(blank) + 3 or layout.id in blank:
            raise ValueError(f"The result needs the names {['cutoff', *blank]}. Rename yours.")
        task = partial(task, estimator=self._template(), plan=plan)
        job = Job("backtest", task, layout, "new", known | blank)
        return self._run(job, table, Partitions() if is_dask(table) else Store())

    def _judge(self, table: Any, method: str, column: str) -> Any:
        check_is_fitted(self)
        task = partial(tasks.judge, method=method, name=column)
        return self._run(Job(method, task, self._layout, "given", {column: NUMBERS}, True), table)

    def _layout_of(self, table: Any) -> Layout:
        layout = Layout(self.id_col, self.time_col, self.target_col)
        return complete(layout, columns_of(table, layout))

    def _template(self) -> Any:
        """The estimator with one seed for all, since a generator's state would depend on n_jobs."""
        template = (
            clone(self.estimator) if self.freq is None else with_freq(self.estimator, self.freq)
        )
        if is_regressor(template) and not hasattr(template, "forecast"):
            raise TypeError(
                f"Panel needs an estimator of sklearn-tarma, got {type(template).__name__}. To use "
                "a pipeline or a transformed target, put it in a TARMASearchCV."
            )
        if isinstance(template, VectorEstimator):
            raise TypeError(
                f"Panel fits a model to each series, and {type(template).__name__} models several "
                "together. Fit it to a wide table, with a column for each series."
            )
        seeds = {
            name: draw_seed(value)
            for name, value in self.estimator.get_params().items()
            if name.endswith("random_state") and not isinstance(value, Integral)
        }
        return template.set_params(**seeds)

    def _checked(self, store: Store | Partitions, job: Job, table: Any) -> Outcome:
        if is_dask(table) and isinstance(store, Store):
            raise TypeError(
                "A Dask table needs a panel that was fitted on a Dask table, or loaded with "
                "n_partitions."
            )
        outcome = store.run(job, table, check_jobs(self.n_jobs), self.verbose)
        outcome.report.raise_if_all_failed()
        return outcome

    def _run(self, job: Job, table: Any, store: Store | Partitions | None = None) -> Any:
        result, report, after = self._checked(store or self._store, job, table)
        self.failures_ = report.failures | getattr(self, "_unfitted", {})
        report.warn()  # which a filter may turn into an error
        if job.moves:
            self.__dict__.update(_store=after, estimators_=after.models)
        return result

    def _adopt(
        self,
        store: Store | Partitions,
        layout: Layout,
        failures: dict[Hashable, str],
        warnings: dict[Hashable, list[str]],
    ) -> None:
        self._store, self._layout, self._unfitted = store, layout, failures
        self.estimators_, self.failures_, self.warnings_ = store.models, dict(failures), warnings

    def _with_store(self, store: Store) -> "Panel":
        """A panel with these settings and columns, and only these series."""
        panel = copy_for_update(self)
        panel._adopt(store, self._layout, {}, {})
        return panel

    def _pack(self) -> dict[str, Any]:
        failures = {"failures": pack_by_id(self.failures_)}
        if not self.__sklearn_is_fitted__():
            return failures
        if not isinstance(store := self._store, Store):
            raise TypeError(
                "The models of this panel live on Dask's workers, and cannot be pickled with it. "
                "Use panel.save(folder), and Panel.load."
            )
        return failures | {
            "unfitted": pack_by_id(self._unfitted),
            "warnings": pack_by_id(self.warnings_),
            "layout": pack(self._layout),
            "keys": pack_keys(store.keys),
            "estimators": pack_by_id(store.models),
            "schedules": pack([member.schedule for member in store.members.values()]),
        }

    def _unpack(self, saved: dict[str, Any]) -> None:
        if "estimators" in saved:
            models, unfitted, warnings = (
                unpack_by_id(saved[name]) for name in ("estimators", "unfitted", "warnings")
            )
            members = map(Member, models.values(), unpack(saved["schedules"]))
            store = Store(dict(zip(models, members, strict=True)), unpack_keys(saved["keys"]))
            self._adopt(store, unpack(saved["layout"]), unfitted, warnings)
        self.failures_ = unpack_by_id(saved["failures"])
