"""The regressors' methods that look forward from the last row seen."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.simulation import SimulationMixin, check_innovations
from sklearn_tarma._input.arguments import (
    check_count,
    check_number,
    check_probabilities,
)
from sklearn_tarma._input.lost_clock import warn_if_lost
from sklearn_tarma._input.results import dated
from sklearn_tarma._input.tables import Table, read_table
from sklearn_tarma._input.training import LEAK_CHECK_FROM

Self = TypeVar("Self", bound="ForecastingMixin")

NOT_THE_SERIES = (
    "predict takes X, which holds a clock or regressors, never a horizon or the series. Use "
    "forecast(horizon) for the next values, predict_one_step(y) for values that follow the "
    "training data, and fitted_values_ for the training rows."
)


class ForecastingMixin(SimulationMixin):
    """The public face of a `DatedForecaster`."""

    box_cox: Any
    _dated: DatedForecaster

    def predict(self, X: Any) -> np.ndarray:
        """Predict the series at the rows of X.

        This is the method that scikit-learn's tools call; `forecast` is usually more convenient.
        If X has no dates, its rows are the next ``len(X)`` steps. If it has dates, a training date
        gets its one-step prediction, from the training series and that row's values in X. A later
        date gets its forecast, as many steps ahead as the date implies.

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
        table = read_table(X, "X")
        if table.values.shape[1] and (not own.columns.count or _is_the_series(table, own)):
            raise ValueError(NOT_THE_SERIES)
        past, later = own.locate(table)
        if not later.n_steps and not table.values.shape[1]:
            return own.forecaster.in_sample(past)
        rows = own.rows(None, table, type(self).__name__)
        if table.clock is None:
            training = own.timeline.training.gather_rows(own.fit.given)
            warn_if_lost(rows, table.index, training, own.columns, own.clock)
        known = own.forecaster.in_sample(past, rows.part(0, len(past)))
        if not later.n_steps:
            return known
        own.check_no_skips(later)
        future = own.future(rows.part(len(past)), later)
        ahead = own.forecaster.point_forecast(future, *self._simulation_settings())
        return np.concatenate([known, later.gather(ahead)])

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
            A Series if `freq` is set, if the data had regular pandas dates, or if X has pandas
            dates. Dates in X also say which steps are forecast.
        """
        own = dated_forecaster(self)
        future, placement, clock = own.read_future(horizon, X, type(self).__name__)
        values = own.forecaster.point_forecast(future, *self._simulation_settings())
        return dated(placement.gather(values), clock, own.series_name)

    def forecast_interval(
        self, horizon: int, X: Any = None, coverage: float = 0.9, *, innovations: str = "residuals"
    ) -> Any:
        """Give a prediction interval for each of the next values.

        A value is as likely to fall below its interval as above it. A single fit takes its
        estimates as exact. The average of `AutoTARMARegressor` also allows for the error of the
        estimates, and for the choice among the models.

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
        tails = paths.tails(check_number("coverage", coverage, 0, 1))
        return self._quantiles(horizon, X, tails, ["lower", "upper"], innovations)

    def forecast_quantiles(
        self, horizon: int, quantiles: Any, X: Any = None, *, innovations: str = "residuals"
    ) -> Any:
        """Give quantiles of each of the next values, from the paths behind `forecast_interval`.

        Parameters
        ----------
        horizon : int
            The number of steps.
        quantiles : float or list of float
            The probabilities, each between 0 and 1, such as ``[0.1, 0.5, 0.9]``.
        X : array-like of shape (horizon, n_features), default=None
            The future regressors and threshold variable, if the model has any.
        innovations : {"residuals", "gaussian"}, default="residuals"
            As for `forecast_interval`.

        Returns
        -------
        quantiles : ndarray or DataFrame of shape (horizon, n_quantiles)
            Dated like `forecast`. The columns are the probabilities, in the order given.
        """
        levels = check_probabilities("quantiles", quantiles)
        return self._quantiles(horizon, X, levels, levels, innovations)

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
        _check_paths_fit(n_paths, check_count("horizon", horizon))
        own = dated_forecaster(self)
        future, placement, clock = own.read_future(horizon, X, type(self).__name__)
        _check_paths_fit(n_paths, placement.n_steps)
        values = np.empty((n_paths, placement.n_steps))
        for number, block in enumerate(self._paths(own, future, innovations, n_paths)):
            values[:, number * paths.BLOCK : (number + 1) * paths.BLOCK] = block
        return dated(placement.gather(values.T), clock).T

    def predict_one_step(self, y: Any, X: Any = None) -> Any:
        """Predict each new value from all the values before it.

        The new values must follow the data seen so far. The estimator does not change.

        Parameters
        ----------
        y : array-like of shape (n_samples,)
            The new values. NaN marks a missing value.
        X : array-like of shape (n_samples, n_features), default=None
            Their regressors and threshold variable, if the model has any.

        Returns
        -------
        predictions : ndarray or Series of shape (n_samples,)
            A Series if the new values have pandas dates. The last row seen is not a step if it
            comes again: it gets its fitted value, or after an `update` NaN.
        """
        own = dated_forecaster(self)
        rows, placement, clock = own.read_new(y, X, type(self).__name__, self.box_cox == "auto")
        predictions = placement.gather(own.forecaster.one_step(rows))
        if (n_seen := placement.n_before(0)) and own.timeline.is_at_training_end:
            predictions[:n_seen] = own.fitted_values()[-1]
        return dated(predictions, clock, own.series_name, like=y if X is None else None)

    def predict_one_step_interval(self, y: Any, X: Any = None, coverage: float = 0.9) -> Any:
        """Give a prediction interval for each new value, from all the values before it.

        Its ends are quantiles of the training residuals in the row's regime, brought to the row's
        own σ. An average gives the weighted mean of its members' ends. The estimator does not
        change.

        Parameters
        ----------
        y : array-like of shape (n_samples,)
            The new values. NaN marks a missing value.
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
        rows, placement, clock = own.read_new(y, X, type(self).__name__, self.box_cox == "auto")
        ends = placement.gather(own.forecaster.one_step_interval(rows, coverage))
        return dated(ends, clock, ["lower", "upper"], like=y if X is None else None)

    def update(self: Self, y: Any, X: Any = None) -> Self:
        """Move forward over new values without refitting, so that forecasts start after them.

        Dates without a row are gaps, and a row whose time has been seen is not a step. The fitted
        attributes go on describing the training rows.

        Parameters
        ----------
        y : float or array-like of shape (n_samples,)
            The new values. NaN marks a missing value.
        X : array-like of shape (n_samples, n_features), default=None
            Their regressors and threshold variable, if the model has any.

        Returns
        -------
        self : object
        """
        own = dated_forecaster(self)
        self._move_to(own.advance(y, X, type(self).__name__, self.box_cox == "auto"))
        return self

    def _forecaster(self) -> DatedForecaster:
        return self._dated

    def _move_to(self, later: DatedForecaster) -> None:
        self._dated = later

    def _quantiles(
        self, horizon: int, X: Any, levels: list[float], labels: list[Any], innovations: str
    ) -> Any:
        own = dated_forecaster(self)
        future, placement, clock = own.read_future(horizon, X, type(self).__name__)
        n_levels, n_steps = len(levels), placement.n_steps
        paths.check_memory(n_levels * n_steps, f"{n_levels:,} quantiles of {n_steps:,} steps")
        blocks = self._paths(own, future, innovations, check_count("n_paths", self.n_paths))
        return dated(placement.gather(paths.quantiles(blocks, levels)), clock, labels)

    def _paths(
        self, own: DatedForecaster, future: Rows, innovations: str, n_paths: int
    ) -> Iterator[np.ndarray]:
        check_innovations(innovations)
        return own.forecaster.simulate(future, innovations, n_paths, self._simulation_settings()[2])


def dated_forecaster(estimator: ForecastingMixin) -> DatedForecaster:
    """What a fitted regressor forecasts with. Raises if it is not fitted."""
    check_is_fitted(estimator)
    return estimator._forecaster()


def _check_paths_fit(n_paths: int, n_steps: int) -> None:
    paths.check_memory(n_paths * n_steps, f"{n_paths:,} paths of {n_steps:,} steps")


def _is_the_series(table: Table, own: DatedForecaster) -> bool:
    series = own.timeline.training.gather(own.forecaster.series)
    return len(series) >= LEAK_CHECK_FROM and np.array_equal(table.values, series[:, None])


def _check_not_misplaced(X: Any, name: str) -> None:
    if np.isscalar(X):
        raise ValueError(f"The second argument is X, the future regressors. Write {name}={X!r}.")
