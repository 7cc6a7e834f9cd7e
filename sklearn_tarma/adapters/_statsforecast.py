"""The model protocol of statsforecast, which takes no import of it."""

import warnings
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from sklearn_tarma._estimators.tuning.wrappers import Unwrapped, movable
from sklearn_tarma.adapters._fitted import fit_clone, moved_over, one_step

Levels = Sequence[float] | None
Forecasts = dict[str, np.ndarray]


class StatsForecastModel:
    """A TARMA regressor for ``StatsForecast(models=[...])``.

    It works with levels, regressors, fitted values and cross-validation, refitted or not. The
    intervals are the regressor's own, and never conformal ones. statsforecast gives a model no
    dates, so a season must be given to the estimator, or found in the values.

    Parameters
    ----------
    estimator : estimator
        A `RobustTARMARegressor`, `AutoTARMARegressor` or `TARMASearchCV`.
    alias : str, default="TARMA"
        The name of its columns in the results.

    Attributes
    ----------
    model_ : estimator
        The fitted clone.
    """

    uses_exog = True
    prediction_intervals: Any = None  # statsforecast sets it, when asked for conformal intervals

    def __init__(self, estimator: Any, alias: str = "TARMA") -> None:
        self.estimator, self.alias = estimator, alias

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> "StatsForecastModel":
        """Make a copy."""
        return copy(self)

    def fit(self, y: np.ndarray, X: np.ndarray | None = None) -> "StatsForecastModel":
        """Fit a clone of the estimator to one series."""
        self.model_, self._y = fit_clone(self.estimator, y, X), np.array(y)
        return self

    def predict(self, h: int, X: np.ndarray | None = None, level: Levels = None) -> Forecasts:
        """Forecast `h` steps, with an interval for each level in percent."""
        return self._forecasts(self.model_, h, X, level)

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
        return self.new().fit(y, X).forward(y, h, X, X_future, level, fitted)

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
            predictions = Unwrapped.of(model := movable(self.model_)).start_anew(y, X)
        result = self._forecasts(model, h, X_future, level)
        if fitted:
            assert predictions is not None
            result |= _fitted(y, predictions, level)
        return result

    def _forecasts(self, model: Any, h: int, X: Any, level: Levels) -> Forecasts:
        if self.prediction_intervals is not None:
            warnings.warn(
                f"{self.alias} gives its own intervals, not conformal ones.", stacklevel=2
            )
        ends = {one: model.forecast_interval(h, X, coverage=one / 100).T for one in level or ()}
        return {"mean": model.forecast(h, X)} | _named("", ends)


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
    """How many rows `y` begins with that end the training rows.

    Values that also occur earlier, as a run of zeros does, may be the same by chance, and give 0.
    """
    trained, y = (np.nan_to_num(one.astype(float), nan=np.inf) for one in (trained, np.asarray(y)))
    for count in range(min(len(trained), len(y)), 0, -1):
        if trained[-count] == y[0] and np.array_equal(trained[-count:], y[:count]):
            return 0 if y[:count].tobytes() in trained[:-1].tobytes() else count
    return 0
