"""The model protocol of statsforecast, which takes no import of it."""

import warnings
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from sklearn_tarma._estimators.tuning.wrappers import Unwrapped, copy_for_update
from sklearn_tarma._input.arguments import check_choice, draw_seed
from sklearn_tarma.adapters._conformal import conformal_ends, conformity_scores
from sklearn_tarma.adapters._fitted import fit_clone, moved_over, one_step

Levels = Sequence[float] | None
Forecasts = dict[str, np.ndarray]

CHANCE = 1e-6  # below which an overlap with the training rows is believed
INNOVATIONS = {"normal": "gaussian", "bootstrap": "residuals"}  # by statsforecast's names


class StatsForecastModel:
    """A TARMA regressor for ``StatsForecast(models=[...])``.

    It works with levels, regressors, fitted values, simulation and cross-validation, refitted or
    not, and as the trend forecaster of ``MSTL``. statsforecast gives a model no dates, so a season
    must be given to the estimator, or found in the values.

    Parameters
    ----------
    estimator : estimator
        A `RobustTARMARegressor`, `AutoTARMARegressor` or `TARMASearchCV`.
    alias : str, default="TARMA"
        The name of its columns in the results.
    prediction_intervals : ConformalIntervals, default=None
        Conformal intervals in place of the regressor's own. Each of their windows costs a fit.

    Attributes
    ----------
    model_ : estimator
        The fitted clone.
    """

    uses_exog = True
    # What a pickle of an earlier release may lack
    prediction_intervals: Any = None
    _scores: np.ndarray | None = None  # (n_windows, h), if `fit` was to give conformal intervals

    def __init__(
        self, estimator: Any, alias: str = "TARMA", prediction_intervals: Any = None
    ) -> None:
        self.estimator, self.alias = estimator, alias
        self.prediction_intervals = prediction_intervals

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> "StatsForecastModel":
        """Make a copy."""
        return copy(self)

    def fit(self, y: np.ndarray, X: np.ndarray | None = None) -> "StatsForecastModel":
        """Fit a clone of the estimator to one series."""
        model, scores = fit_clone(self.estimator, y, X), self._scores_of(y, X)
        self.model_, self._y, self._scores = model, np.array(y), scores
        return self

    def predict(self, h: int, X: np.ndarray | None = None, level: Levels = None) -> Forecasts:
        """Forecast `h` steps, with an interval for each level in percent."""
        if level and self.prediction_intervals is not None and self._scores is None:
            warnings.warn(
                f"{self.alias} was fitted without prediction_intervals, so it gives its own "
                "intervals, not conformal ones.",
                stacklevel=2,
            )
        return self._forecasts(self.model_, h, X, level, self._scores)

    def predict_in_sample(self, level: Levels = None) -> Forecasts:
        """Give the one-step predictions of the training rows, with quantiles of their errors."""
        return _fitted(self._y, one_step(self.model_, (), None), level)

    def forecast(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Forecasts:
        """Fit and forecast, and keep nothing."""
        own = self.new()
        own.prediction_intervals = None  # or `fit` would find the scores that `forward` does
        own.fit(y, X).prediction_intervals = self.prediction_intervals
        return own.forward(y, h, X, X_future, level, fitted)

    def forward(
        self,
        y: np.ndarray,
        h: int,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Forecasts:
        """Forecast any series from its end, without refitting.

        One that overlaps the end of the training rows goes on from them. Any other is followed
        from its own first values, and those have no fitted value.
        """
        if seen := _overlap(self._y, y):
            later = y[seen:], None if X is None else X[seen:]
            model = moved_over(self.model_, *later)
            predictions = one_step(self.model_, *later)[-len(y) :] if fitted else None
        else:
            predictions = Unwrapped.of(model := copy_for_update(self.model_)).restart(y, X)
        result = self._forecasts(
            model, h, X_future, level, self._scores_of(y, X) if level else None
        )
        if fitted:
            assert predictions is not None
            result |= _fitted(y, predictions, level)
        return result

    def simulate(
        self,
        h: int,
        n_paths: int,
        y: np.ndarray | None = None,
        X: np.ndarray | None = None,
        X_future: np.ndarray | None = None,
        seed: int | None = None,
        error_distribution: str | None = "normal",
        error_params: dict[str, Any] | None = None,
    ) -> np.ndarray:
        """Simulate paths of shape (n_paths, h), after a fit to `y` if that is given.

        The errors are ``"normal"``, or by ``"bootstrap"`` the residuals of each regime.
        """
        name = check_choice("error_distribution", error_distribution or "normal", list(INNOVATIONS))
        if error_params:
            raise ValueError(f"{self.alias} takes no error_params: its errors' size is fitted.")
        model = copy_for_update(self.model_) if y is None else fit_clone(self.estimator, y, X)
        Unwrapped.of(model).regressor.set_params(random_state=(seed := draw_seed(seed)))
        paths = model.sample_paths(h, X_future, n_paths, innovations=INNOVATIONS[name])
        # Sobol points have an order, which would tie one series' paths to another's.
        return np.random.default_rng(seed).permutation(paths)

    def _forecasts(
        self, model: Any, h: int, X: Any, level: Levels, scores: np.ndarray | None
    ) -> Forecasts:
        result = {"mean": model.forecast(h, X)}
        if scores is not None:
            return self._with_conformal(result, scores, level)
        ends = {one: model.forecast_interval(h, X, coverage=one / 100).T for one in level or ()}
        return result | _named("", ends)

    def _scores_of(self, y: np.ndarray, X: np.ndarray | None) -> np.ndarray | None:
        """A series' conformity scores, if conformal intervals are asked for."""
        if (settings := self.prediction_intervals) is None:
            return None

        def forecast(origin: int) -> np.ndarray:
            past, ahead = (None, None) if X is None else (X[:origin], X[origin:][: settings.h])
            return fit_clone(self.estimator, y[:origin], past).forecast(settings.h, ahead)

        return conformity_scores(forecast, y, settings)

    def _with_conformal(self, fcst: Forecasts, scores: Any, level: Levels) -> Forecasts:
        method = self.prediction_intervals.method
        ends = {one: conformal_ends(fcst["mean"], scores, one, method) for one in level or ()}
        return fcst | _named("", ends)

    # MSTL calls these two on its trend forecaster.

    def _add_conformal_intervals(self, fcst: Forecasts, y: Any, X: Any, level: Levels) -> Forecasts:
        return self._with_conformal(fcst, self._scores_of(y, X), level)

    def _add_predict_conformal_intervals(self, fcst: Forecasts, level: Levels) -> Forecasts:
        return self._with_conformal(fcst, self._scores, level)


def _fitted(y: np.ndarray, predictions: np.ndarray, level: Levels) -> Forecasts:
    ends = {
        one: predictions + np.nanpercentile(y - predictions, [[50 - one / 2], [50 + one / 2]])
        for one in level or ()
    }
    return {"fitted": predictions} | _named("fitted-", ends)


def _named(prefix: str, ends: dict[float, np.ndarray]) -> Forecasts:
    """The intervals' ends under statsforecast's names, from the lowest to the highest."""
    lower = {f"{prefix}lo-{one}": ends[one][0] for one in sorted(ends, reverse=True)}
    return lower | {f"{prefix}hi-{one}": ends[one][1] for one in sorted(ends)}


def _overlap(trained: np.ndarray, y: np.ndarray) -> int:
    """How many rows `y` begins with that end the training rows, or 0 if that may be chance.

    Each run of equal values agrees by chance as often as two training values do.
    """
    trained, y = (np.nan_to_num(np.asarray(one, float), nan=np.inf) for one in (trained, y))
    counts = np.unique(trained, return_counts=True)[1]
    agreement = counts @ (counts - 1) / len(trained) ** 2
    for count in range(min(len(trained), len(y)), 0, -1):
        if trained[-count] == y[0] and np.array_equal(trained[-count:], y[:count]):
            n_runs = 1 + np.count_nonzero(y[1:count] != y[: count - 1])
            return count if count == len(trained) or agreement**n_runs < CHANCE else 0
    return 0
