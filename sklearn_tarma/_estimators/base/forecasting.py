"""The regressor's methods that look forward from the last row it has seen."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.forecasting.average import Member
from sklearn_tarma._core.forecasting.what_if import predict_training_rows
from sklearn_tarma._core.model.recursion import Rows, State
from sklearn_tarma._input import alignment
from sklearn_tarma._input.arguments import check_choice, check_count, check_number, draw_seed
from sklearn_tarma._input.clock import FARTHEST_STEP, Clock, has_repeats
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.lost_clock import warn_if_lost, warn_if_unread
from sklearn_tarma._input.results import dated
from sklearn_tarma._input.tables import Table, read_series, read_table
from sklearn_tarma._input.training import LEAK_CHECK_FROM, check_same_rows, make_rows

Self = TypeVar("Self", bound="ForecastingMixin")

NOT_THE_SERIES = (
    "predict takes X, which holds a clock or regressors, never a horizon or the series. Use "
    "forecast(horizon) for the next values, predict_one_step(y) for values that follow the "
    "training data, and fitted_values_ for the training rows."
)


class ForecastingMixin:
    """Forecasts from a fit and a position: the state after the last row seen, and its time."""

    point: str
    n_paths: int
    random_state: Any
    _fit: Fit
    _columns: Columns
    _clock: Clock | None
    _series_name: str | None
    _state: State
    _others: tuple[Member, ...]  # that an automatic search averages with this fit
    _now: np.ndarray  # the time of the last row seen; for a series without a clock, its position

    def predict(self, X: Any) -> np.ndarray:
        """Predict the series at the rows of X.

        Without a clock these are the next ``len(X)`` steps. With one, a training row gets its
        one-step prediction from the training series and its own values in X. A later row gets its
        forecast: at the horizon that its time implies if the clock is regular, and else as the
        next step.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A clock, the regressors, or both.

        Returns
        -------
        y : ndarray of shape (n_samples,)
        """
        check_is_fitted(self)
        if X is None or np.isscalar(X):
            raise ValueError(NOT_THE_SERIES)
        table = read_table(X, "X", quiet=self._has_repeats())
        if table.values.shape[1] and (not self._columns.count or self._is_the_series(table)):
            raise ValueError(NOT_THE_SERIES)
        past, steps = self._locate(table)
        if not len(steps) and not table.values.shape[1]:
            return self._fitted()[past]
        rows = self._rows(np.full(len(table), np.nan), table)
        if table.clock is None:
            warn_if_lost(rows, table.index, self._fit.rows, self._columns, self._clock)
        known = self._training_rows(past, rows.part(0, len(past)))
        if not len(steps):
            return known
        if not self._columns.count:
            future = Rows.of(np.full(steps[-1], np.nan))
        elif steps[-1] == len(steps):
            future = rows.part(len(past))
        else:
            skipped = self._own_clock().following(self._now, len(steps))
            assert skipped is not None  # only a regular clock has steps to skip
            first = skipped.stamps[np.argmax(steps != np.arange(1, len(steps) + 1))]
            raise ValueError(
                f"X skips some of the next {steps[-1]} steps, first that at {skipped.show(first)}, "
                f"and the forecast needs the columns {self._columns.labels} at each. Give X a row "
                "for every step."
            )
        return np.concatenate([known, self._point(future)[steps - 1]])

    def forecast(self, horizon: int, X: Any = None) -> Any:
        """Forecast the next values, by the rule that `point` names.

        Parameters
        ----------
        horizon : int
            The number of steps.
        X : array-like of shape (horizon, n_features), default=None
            The future regressors and threshold variable, if the model has any.

        Returns
        -------
        y : ndarray or Series of shape (horizon,)
            A Series if the data had pandas dates with a frequency, or if X has dates.
        """
        future, clock = self._future(horizon, X)
        return dated(self._point(future), clock, self._series_name)

    def forecast_interval(
        self, horizon: int, X: Any = None, coverage: float = 0.9, *, innovations: str = "residuals"
    ) -> Any:
        """Give an equal-tailed interval for each of the next values.

        It leaves out the uncertainty of the estimates.

        Parameters
        ----------
        horizon : int
            The number of steps.
        X : array-like of shape (horizon, n_features), default=None
            The future regressors and threshold variable, if the model has any.
        coverage : float, default=0.9
            The probability inside each interval.
        innovations : {"residuals", "gaussian"}, default="residuals"
            Resample the residuals of each regime, or draw Gaussians of size `scale_`.

        Returns
        -------
        interval : ndarray or DataFrame of shape (horizon, 2)
            The lower and upper ends, dated like `forecast`.
        """
        _check_not_misplaced(X, "coverage")
        coverage = check_number("coverage", coverage, 0, 1)
        future, clock = self._future(horizon, X)
        blocks = self._paths(future, innovations, check_count("n_paths", self.n_paths))
        ends = paths.interval(blocks, coverage)
        return dated(ends, clock, ["lower", "upper"])

    def sample_paths(
        self, horizon: int, X: Any = None, n_paths: int = 1000, *, innovations: str = "residuals"
    ) -> Any:
        """Simulate the next values.

        The paths come in antithetic pairs from Sobol points, so averages over them settle faster
        than over independent ones.

        Parameters
        ----------
        horizon : int
            The number of steps.
        X : array-like of shape (horizon, n_features), default=None
            The future regressors and threshold variable, if the model has any.
        n_paths : int, default=1000
            The number of paths.
        innovations : {"residuals", "gaussian"}, default="residuals"
            As for `forecast_interval`.

        Returns
        -------
        paths : ndarray or DataFrame of shape (n_paths, horizon)
            If it is a data frame, its columns are the dates.
        """
        _check_not_misplaced(X, "n_paths")
        n_paths = check_count("n_paths", n_paths)
        size = n_paths * check_count("horizon", horizon)
        paths.check_memory(size, f"{n_paths:,} paths of {horizon:,} steps")
        future, clock = self._future(horizon, X)
        values = np.empty((n_paths, horizon))
        for number, block in enumerate(self._paths(future, innovations, n_paths)):
            values[:, number * paths.BLOCK : (number + 1) * paths.BLOCK] = block
        return dated(values.T, clock).T

    def predict_one_step(self, y: Any, X: Any = None) -> Any:
        """Predict each of the values that follow the data seen so far from those before it.

        The estimator does not change.

        Parameters
        ----------
        y : array-like of shape (n_samples,)
            The new values. NaN is bridged.
        X : array-like of shape (n_samples, n_features), default=None
            Their regressors and threshold variable, if the model has any.

        Returns
        -------
        predictions : ndarray or Series of shape (n_samples,)
            A Series if the new values have pandas dates.
        """
        rows, clock = self._new_rows(y, X)
        return dated(self._one_step(rows), clock, self._series_name, like=y if X is None else None)

    def predict_one_step_interval(self, y: Any, X: Any = None, coverage: float = 0.9) -> Any:
        """Give an interval for each of the values that follow the data, from those before it.

        Its ends are quantiles of the training residuals in the row's regime, brought to the row's
        own σ. The estimator does not change.

        Parameters
        ----------
        y : array-like of shape (n_samples,)
            The new values. NaN is bridged.
        X : array-like of shape (n_samples, n_features), default=None
            Their regressors and threshold variable, if the model has any.
        coverage : float, default=0.9
            The probability inside each interval.

        Returns
        -------
        interval : ndarray or DataFrame of shape (n_samples, 2)
            The lower and upper ends, dated like `predict_one_step`.
        """
        _check_not_misplaced(X, "coverage")
        coverage = check_number("coverage", coverage, 0, 1)
        rows, clock = self._new_rows(y, X)
        ends = self._one_step_interval(rows, coverage)
        return dated(ends, clock, ["lower", "upper"], like=y if X is None else None)

    def update(self: Self, y: Any, X: Any = None) -> Self:
        """Move forward over new values without refitting, so that forecasts start after them.

        The fitted attributes go on describing the training rows.

        Parameters
        ----------
        y : float or array-like of shape (n_samples,)
            The new values. NaN is bridged.
        X : array-like of shape (n_samples, n_features), default=None
            Their regressors and threshold variable, if the model has any.

        Returns
        -------
        self : object
        """
        rows, clock = self._new_rows(y, X)
        n_rows, state = len(rows.series), paths.one_step(self._fit.model, self._state, rows)[1]
        others = tuple(one.one_step(rows)[1] for one in self._others)
        if self._clock is None:
            self._now = self._now + np.timedelta64(n_rows, "s")
        else:
            self._now = alignment.time_after(self._clock, self._now, clock, n_rows)
        self._state, self._others = state, others
        return self

    def _simulation_settings(self) -> tuple[str, int, int]:
        return (
            check_choice("point", self.point, ["mean", "median", "skeleton", "series_mean"]),
            check_count("n_paths", self.n_paths),
            draw_seed(self.random_state),
        )

    def _point(self, future: Rows) -> np.ndarray:
        settings = self._simulation_settings()
        return paths.point_forecast(self._fit, self._state, future, *settings)

    def _paths(self, future: Rows, innovations: str, n_paths: int) -> Iterator[np.ndarray]:
        check_choice("innovations", innovations, ["residuals", "gaussian"])
        seed = self._simulation_settings()[2]
        return paths.path_blocks(self._fit, self._state, future, innovations, n_paths, seed)

    def _fitted(self) -> np.ndarray:
        return self._fit.predictions

    def _training_rows(self, places: np.ndarray, given: Rows) -> np.ndarray:
        return predict_training_rows(self._fit, places, given)

    def _one_step(self, rows: Rows) -> np.ndarray:
        return paths.one_step(self._fit.model, self._state, rows)[0]

    def _one_step_interval(self, rows: Rows, coverage: float) -> np.ndarray:
        return paths.one_step_interval(self._fit, self._state, rows, coverage)

    def _rows(self, series: np.ndarray, table: Table | None) -> Rows:
        if self._columns.count and (table is None or not table.values.shape[1]):
            raise ValueError(
                f"The model needs the values of the columns {self._columns.labels} at each new "
                "step. Pass them as X."
            )
        if table is None:
            return Rows.of(series)
        self._columns.check(table, type(self).__name__)
        return make_rows(series, table, self._columns)

    def _future(self, horizon: int, X: Any) -> tuple[Rows, Clock | None]:
        check_is_fitted(self)
        horizon = check_count("horizon", horizon, most=FARTHEST_STEP)
        table = None if X is None else read_table(X, "X", quiet=self._has_repeats())
        if table is not None and len(table) != horizon:
            raise ValueError(f"X has {len(table)} rows, and needs one for each of {horizon} steps.")
        future = self._rows(np.full(horizon, np.nan), table)
        if table is not None and table.clock is not None:
            self._check_follows(table.clock)
            return future, table.clock
        if table is not None and self._clock:
            warn_if_unread(table.index)
        if self._clock is None or not self._clock.is_pandas:
            return future, None
        return future, self._clock.following(self._now, horizon)

    def _new_rows(self, y: Any, X: Any) -> tuple[Rows, Clock | None]:
        check_is_fitted(self)
        quiet = self._has_repeats()
        series = read_series([y] if np.isscalar(y) else y, quiet=quiet)
        table = None if X is None else read_table(X, "X", quiet=quiet or series.clock is not None)
        if table is not None:
            check_same_rows(table, series)
        clock = alignment.shared_clock(table, series)
        if clock is not None:
            self._check_follows(clock)
        elif self._clock:
            warn_if_unread(series.index)
        return self._rows(np.ascontiguousarray(series.values[:, 0]), table), clock

    def _is_the_series(self, table: Table) -> bool:
        series = self._fit.rows.series
        return len(series) >= LEAK_CHECK_FROM and np.array_equal(table.values, series[:, None])

    def _own_clock(self) -> Clock:
        return self._clock or Clock.positions(len(self._fit.predictions))

    def _has_repeats(self) -> bool:
        """Whether times repeated in training, of which `fit` has warned."""
        return has_repeats(self._clock)

    def _check_follows(self, clock: Clock) -> None:
        if self._clock and clock.is_comparable(self._clock):
            alignment.check_same_zones(self._clock, clock)
            alignment.check_follows(self._clock, self._now, clock)

    def _locate(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The training rows that X begins with, and the steps ahead of its other rows."""
        given = table.clock
        if given is not None and (self._clock or not given.is_pandas):
            own = self._own_clock()
            if given.is_comparable(own):
                return alignment.locate(own, self._now, given)
        return np.empty(0, dtype=np.intp), np.arange(1, len(table) + 1)


def _check_not_misplaced(X: Any, name: str) -> None:
    if np.isscalar(X):
        raise ValueError(f"The second argument is X, the future regressors. Write {name}={X!r}.")
