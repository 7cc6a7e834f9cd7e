"""The regressors' methods that look forward from the last row seen."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._input.arguments import check_choice, check_count, check_number, draw_seed
from sklearn_tarma._input.lost_clock import warn_if_lost
from sklearn_tarma._input.results import dated
from sklearn_tarma._input.tables import Table
from sklearn_tarma._input.training import LEAK_CHECK_FROM

Self = TypeVar("Self", bound="ForecastingMixin")

NOT_THE_SERIES = (
    "predict takes X, which holds a clock or regressors, never a horizon or the series. Use "
    "forecast(horizon) for the next values, predict_one_step(y) for values that follow the "
    "training data, and fitted_values_ for the training rows."
)


class ForecastingMixin:
    """The public face of a `DatedForecaster`. Its settings are read at each call."""

    point: str
    n_paths: int
    random_state: Any
    _dated: DatedForecaster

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
        own = dated_forecaster(self)
        if X is None or np.isscalar(X):
            raise ValueError(NOT_THE_SERIES)
        table = own.read(X)
        if table.values.shape[1] and (not own.columns.count or _is_the_series(table, own.fit.rows)):
            raise ValueError(NOT_THE_SERIES)
        past, steps = own.locate(table)
        if not len(steps) and not table.values.shape[1]:
            return own.forecaster.in_sample(past)
        rows = own.rows(np.full(len(table), np.nan), table, type(self).__name__)
        if table.clock is None:
            warn_if_lost(rows, table.index, own.fit.rows, own.columns, own.clock)
        known = own.forecaster.in_sample(past, rows.part(0, len(past)))
        if not len(steps):
            return known
        if not own.columns.count:
            future = Rows.of(np.full(steps[-1], np.nan))
        elif steps[-1] == len(steps):
            future = rows.part(len(past))
        else:
            skipped = own.own_clock.following(own.now, len(steps))
            assert skipped is not None  # only a regular clock has steps to skip
            first = skipped.stamps[np.argmax(steps != np.arange(1, len(steps) + 1))]
            raise ValueError(
                f"X skips some of the next {steps[-1]} steps, first that at {skipped.show(first)}, "
                f"and the forecast needs the columns {own.columns.labels} at each. Give X a row "
                "for every step."
            )
        ahead = own.forecaster.point_forecast(future, *self._simulation_settings())
        return np.concatenate([known, ahead[steps - 1]])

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
        own = dated_forecaster(self)
        future, clock = own.read_future(horizon, X, type(self).__name__)
        values = own.forecaster.point_forecast(future, *self._simulation_settings())
        return dated(values, clock, own.series_name)

    def forecast_interval(
        self, horizon: int, X: Any = None, coverage: float = 0.9, *, innovations: str = "residuals"
    ) -> Any:
        """Give an equal-tailed interval for each of the next values.

        That of one fit takes its estimates as exact. That of an average, as in
        `AutoTARMARegressor`, also allows for their error and for the choice among the models.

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
        own = dated_forecaster(self)
        future, clock = own.read_future(horizon, X, type(self).__name__)
        blocks = self._paths(own, future, innovations, check_count("n_paths", self.n_paths))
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
        own = dated_forecaster(self)
        future, clock = own.read_future(horizon, X, type(self).__name__)
        values = np.empty((n_paths, horizon))
        for number, block in enumerate(self._paths(own, future, innovations, n_paths)):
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
        own = dated_forecaster(self)
        rows, clock = own.read_new(y, X, type(self).__name__)
        predictions = own.forecaster.one_step(rows)
        return dated(predictions, clock, own.series_name, like=y if X is None else None)

    def predict_one_step_interval(self, y: Any, X: Any = None, coverage: float = 0.9) -> Any:
        """Give an interval for each of the values that follow the data, from those before it.

        Its ends are quantiles of the training residuals in the row's regime, brought to the row's
        own σ. An average gives the weighted mean of its members' ends. The estimator does not
        change.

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
        own = dated_forecaster(self)
        rows, clock = own.read_new(y, X, type(self).__name__)
        ends = own.forecaster.one_step_interval(rows, coverage)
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
        own = dated_forecaster(self)
        self._move_to(own.advance(*own.read_new(y, X, type(self).__name__)))
        return self

    def _forecaster(self) -> DatedForecaster:
        return self._dated

    def _move_to(self, later: DatedForecaster) -> None:
        self._dated = later

    def _simulation_settings(self) -> tuple[str, int, int]:
        return (
            check_choice("point", self.point, ["mean", "median", "skeleton", "series_mean"]),
            check_count("n_paths", self.n_paths),
            draw_seed(self.random_state),
        )

    def _paths(
        self, own: DatedForecaster, future: Rows, innovations: str, n_paths: int
    ) -> Iterator[np.ndarray]:
        check_choice("innovations", innovations, ["residuals", "gaussian"])
        return own.forecaster.simulate(future, innovations, n_paths, self._simulation_settings()[2])


def dated_forecaster(estimator: ForecastingMixin) -> DatedForecaster:
    """What a fitted regressor forecasts with. Raises if it is not fitted."""
    check_is_fitted(estimator)
    return estimator._forecaster()


def _is_the_series(table: Table, training: Rows) -> bool:
    series = training.series
    return len(series) >= LEAK_CHECK_FROM and np.array_equal(table.values, series[:, None])


def _check_not_misplaced(X: Any, name: str) -> None:
    if np.isscalar(X):
        raise ValueError(f"The second argument is X, the future regressors. Write {name}={X!r}.")
