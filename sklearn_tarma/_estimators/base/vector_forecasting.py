"""The methods that simulate a model of several series: forecasts and impulse responses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.forecasting.paths import check_memory, quantiles, tails
from sklearn_tarma._core.inference.bootstrap import bands
from sklearn_tarma._core.vector import paths
from sklearn_tarma._core.vector.impulse_response import (
    Impulse,
    bootstrap_responses,
    impulse_response,
)
from sklearn_tarma._core.vector.model import mahalanobis
from sklearn_tarma._core.vector.procedure import VectorFit
from sklearn_tarma._estimators.base.inference import read_draws
from sklearn_tarma._estimators.base.responses import band_level, regime_number
from sklearn_tarma._estimators.base.several_series import SeveralSeries
from sklearn_tarma._estimators.base.simulation import SimulationMixin, check_innovations
from sklearn_tarma._estimators.reports.vector import REGIME_NAMES
from sklearn_tarma._input.arguments import (
    check_count,
    check_flag,
    check_number,
    draw_seed,
)
from sklearn_tarma._input.tables import Table, read_table


class VectorForecastingMixin(SimulationMixin):
    """The public face of a `VectorFit`'s paths."""

    n_jobs: int | None
    _fit: VectorFit
    _series: SeveralSeries

    def forecast(self, horizon: int) -> Any:
        """Forecast the next rows of all the series, by the rule that `point` names.

        Parameters
        ----------
        horizon : int
            The number of steps.

        Returns
        -------
        Y : ndarray or DataFrame of shape (horizon, n_series)
            In the container that was fitted, with its names, and with the dates that come next if
            the data's dates tell them.
        """
        point, n_paths, _ = self._simulation_settings()
        if point == "skeleton":
            steps = self._future(horizon, 1, "none")
        else:
            steps = self._future(
                horizon, n_paths, "residuals" if point == "series_mean" else "gaussian"
            )
        center = np.median if point == "median" else np.mean
        values = np.array([center(rows, axis=0) for rows in steps])
        if point == "series_mean":  # the paths lack the additive outliers
            values += np.nanmean(self._fit.series - self._fit.cleaned, axis=0)
        return self._series.forecasts(values)

    def forecast_interval(
        self, horizon: int, coverage: float = 0.9, *, innovations: str = "residuals"
    ) -> Any:
        """Give an equal-tailed interval for each series at each step, from the joint paths.

        It takes the estimates as exact, and leaves no room for additive outliers.

        Parameters
        ----------
        horizon : int
            The number of steps.
        coverage : float, default=0.9
            The probability inside each interval.
        innovations : {"residuals", "gaussian"}, default="residuals"
            Resample whole rows of each regime's residuals, or draw Gaussians with `covariance_`.

        Returns
        -------
        interval : ndarray of shape (horizon, n_series, 2) or DataFrame
            The lower and upper ends, dated like `forecast`. The columns are ``(name, "lower")`` and
            ``(name, "upper")`` in pandas, and else ``name_lower`` and ``name_upper``.
        """
        levels = tails(check_number("coverage", coverage, 0, 1))
        n_paths = self._simulation_settings()[1]
        steps = self._future(horizon, n_paths, check_innovations(innovations))
        return self._series.forecasts(quantiles(steps, levels).reshape(horizon, -1, 2))

    def sample_paths(
        self, horizon: int, n_paths: int = 1000, *, innovations: str = "residuals"
    ) -> np.ndarray:
        """Simulate the next rows, for example to get an interval for the gap between two series.

        Parameters
        ----------
        horizon : int
            The number of steps.
        n_paths : int, default=1000
            The number of paths.
        innovations : {"residuals", "gaussian"}, default="residuals"
            As for `forecast_interval`.

        Returns
        -------
        paths : ndarray of shape (n_paths, horizon, n_series)
        """
        n_paths = check_count("n_paths", n_paths)
        steps = self._future(horizon, n_paths, check_innovations(innovations))
        n_values = int(n_paths) * int(horizon) * self._series.columns.count
        check_memory(n_values, f"{n_paths:,} paths of {horizon:,} steps")
        return np.stack(list(steps), axis=1)

    def predict_one_step(self, Y: Any) -> Any:
        """Predict each of the rows that follow the training rows from those before it.

        The estimator does not change. The new rows enter the lags as they are, outliers included.

        Parameters
        ----------
        Y : array-like of shape (n_samples, n_series)
            The new rows. With dates, a step without a row is a gap.

        Returns
        -------
        predictions : ndarray or DataFrame of shape (n_samples, n_series)
            In the container that was fitted, on Y's index. They are NaN where the lags have a gap.
        """
        table, predictions = self._one_step(Y)
        result = self._series.in_kind(predictions, 1, table.clock)
        if self._series.library == "pandas" and table.index is not None:
            result.index = table.index  # so that Y less its predictions lines up
        return result

    def score(self, Y: Any, y: None = None) -> float:
        """Give the mean Gaussian log-likelihood of the errors of `predict_one_step`.

        With ``cv=TimeSeriesSplit()`` a search can choose `lags` or `n_regimes` by it. It counts
        outliers in full, so it is no guide to `alpha`.

        Parameters
        ----------
        Y : array-like of shape (n_samples, n_series)
            The rows that follow the training rows.
        y : None
            Ignored, as scikit-learn's searches need.

        Returns
        -------
        score : float
        """
        table, predictions = self._one_step(Y)
        errors, covariance = table.values - predictions, self._fit.model.covariance
        if not len(errors := errors[~np.isnan(errors).any(axis=1)]):
            raise ValueError(
                "Every row of Y has a gap in it or in its lags, so none can be scored."
            )
        squares = np.mean(mahalanobis(errors, covariance) ** 2)
        return -float(squares + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2

    def impulse_response(
        self,
        horizon: int,
        shock: float = 1.0,
        regime: str | int | None = None,
        *,
        series: str | int = 0,
        orthogonal: bool = False,
        cumulative: bool = False,
    ) -> Any:
        """Give every series' generalised response to a shock (Koop, Pesaran and Potter, 1996).

        The response is the expected path after the shock minus the expected path without it,
        averaged over the training rows as starting points. Paths may change their regime, so the
        response to a fall need not mirror the response to a rise.

        Parameters
        ----------
        horizon : int
            The number of steps, starting with that of the shock.
        shock : float, default=1.0
            The innovation, in standard deviations. A negative one is a fall.
        regime : {"lower", "middle", "upper"} or int, default=None
            Start only from rows in this regime, given by its name or its number in `regimes_`.
        series : str or int, default=0
            The series that gets the shock, by name or position.
        orthogonal : bool, default=False
            With False, the other series move in the same step by as much as they usually move with
            this one. True gives the Cholesky shock, in which only later columns move in that step.
        cumulative : bool, default=False
            Whether to add up the steps. If Y holds changes, that gives the response of the levels.

        Returns
        -------
        response : ndarray or DataFrame of shape (horizon, n_series)
            Of the series as they were given, also for an error correction model.
        """
        impulse = self._impulse(horizon, shock, regime, series, orthogonal, cumulative)
        response = impulse_response(self._fit, impulse, *self._simulation_settings()[1:])
        return self._series.in_kind(response, 0)

    def impulse_response_interval(
        self,
        horizon: int,
        shock: float = 1.0,
        regime: str | int | None = None,
        *,
        series: str | int = 0,
        orthogonal: bool = False,
        cumulative: bool = False,
        level: float = 0.95,
        n_boot: int = 199,
        random_state: Any = None,
    ) -> Any:
        """Give a bootstrap band for `impulse_response`.

        Each draw refits a simulated set of series, and searches its thresholds. The band holds the
        percentiles of their responses, and is widened on one side by the bias that they show. The
        lags, the delay and any β are taken as given.

        Parameters
        ----------
        horizon, shock, regime, series, orthogonal, cumulative
            As for `impulse_response`.
        level : float, default=0.95
            The confidence level, for each series and step by itself.
        n_boot : int, default=199
            The number of draws, which `n_jobs` workers share. A level of 0.95 needs at least 39.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the draws. None takes the estimator's.

        Returns
        -------
        interval : ndarray of shape (horizon, n_series, 2) or DataFrame
            The lower and upper ends, with the columns of `forecast_interval`.
        """
        impulse = self._impulse(horizon, shock, regime, series, orthogonal, cumulative)
        level = band_level(level, n_boot)
        draws = bootstrap_responses(self._fit, impulse, *read_draws(self, n_boot, random_state))
        response = impulse_response(self._fit, impulse, *self._simulation_settings()[1:])
        return self._series.in_kind(bands(response, draws, level), 0)

    def _one_step(self, Y: Any) -> tuple[Table, np.ndarray]:
        check_is_fitted(self)
        table, timeline = read_table(Y, "Y"), self._series.timeline
        self._series.columns.check(table, type(self).__name__)
        timeline.check_not_earlier(table.clock)
        placement = timeline.follow(table.clock, len(table)).placement
        return table, placement.gather(self._fit.one_step(placement.spread(table.values)))

    def _future(self, horizon: int, n_paths: int, innovations: str) -> Iterator[np.ndarray]:
        check_is_fitted(self)
        rng = np.random.default_rng(draw_seed(self.random_state))
        draw: paths.Innovations = paths.no_innovations
        if innovations == "gaussian":
            draw = paths.gaussian_innovations(self._fit.model, rng)
        elif innovations == "residuals":
            draw = paths.resampled_innovations(self._fit, rng)
        return paths.future(self._fit, draw, n_paths, check_count("horizon", horizon))

    def _impulse(
        self, horizon: Any, shock: Any, regime: Any, series: Any, orthogonal: Any, cumulative: Any
    ) -> Impulse:
        check_is_fitted(self)
        names = REGIME_NAMES[len(self._fit.model.thresholds)]
        return Impulse(
            check_count("horizon", horizon),
            self._series.position("series", series),
            check_number("shock", shock, -1e100, 1e100),
            None if regime is None else regime_number(regime, names),
            check_flag("orthogonal", orthogonal),
            check_flag("cumulative", cumulative),
        )
