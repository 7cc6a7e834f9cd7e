"""Reach the regressor inside pipelines, target transformers and searches."""

from copy import deepcopy
from dataclasses import dataclass, replace
from inspect import signature
from typing import Any

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._estimators.auto import AutoTARMARegressor
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.forecasting import dated_forecaster
from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._estimators.saved.estimator import SavedEstimator
from sklearn_tarma._input import off_grid
from sklearn_tarma._input.arguments import check_probabilities
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.results import refill
from sklearn_tarma._input.tables import read_series, read_table
from sklearn_tarma._input.times import read_clock

# The methods whose results are no values of the series, and so pass through no target transformer
IN_OWN_UNITS = ("update", "summary", "impulse_response", "components", "forecast_components")


@dataclass(frozen=True)
class Unwrapped:
    """A fitted regressor, and the transformers that X and y pass through to reach it."""

    regressor: RobustTARMARegressor | AutoTARMARegressor
    of_X: tuple[Any, ...] = ()
    of_y: tuple[Any, ...] = ()

    @classmethod
    def of(cls, estimator: Any) -> "Unwrapped":
        check_is_fitted(estimator := thawed(estimator))
        if isinstance(estimator, RobustTARMARegressor | AutoTARMARegressor):
            return cls(estimator)
        if isinstance(estimator, Pipeline):
            inner = cls.of(estimator[-1])
            steps = [step for _, step in estimator.steps[:-1] if step not in (None, "passthrough")]
            return replace(inner, of_X=(*steps, *inner.of_X))
        if isinstance(estimator, TransformedTargetRegressor):
            inner = cls.of(estimator.regressor_)
            return replace(inner, of_y=(estimator.transformer_, *inner.of_y))
        if hasattr(estimator, "best_estimator_"):
            return cls.of(estimator.best_estimator_)
        raise TypeError(
            f"This needs a TARMA regressor, alone or inside a Pipeline, a "
            f"TransformedTargetRegressor or a refitted search, got {type(estimator).__name__}."
        )

    @property
    def dated(self) -> DatedForecaster:
        """What the regressor forecasts with, in its own units."""
        return dated_forecaster(self.regressor)

    def training_series(self) -> np.ndarray:
        """The series (n_steps,), with NaN for each date that had no row."""
        return self._in_outer_units(self.dated.forecaster.series)

    def fitted_values(self) -> np.ndarray:
        return self._in_outer_units(self.dated.fitted_values())

    def moved_up_to(self, X: Any) -> "Unwrapped":
        """A copy that has bridged the steps before X, such as the gap of a ``TimeSeriesSplit``."""
        if X is None or self.of_X or self.regressor.n_features_in_:
            return self
        past, later = self.dated.locate(read_table(X, "X", quiet=True))
        if len(past) or later.steps is None or not later.steps[0]:
            return self
        gap = np.full(later.steps[0], np.nan)
        return replace(self, regressor=copy_for_update(self.regressor).update(gap))

    def restart(self, y: np.ndarray, X: Any) -> np.ndarray:
        """Move the regressor to the end of another series. Returns its predictions (n_rows,)."""
        own, X = self.regressor, None if X is None else self._through_steps(X)
        y = self._in_inner_units(y) if self.of_y else y
        later, predictions = self.dated.restart(y, X, type(own).__name__, own.box_cox == "auto")
        own._move_to(later)
        is_known = ~np.isnan(predictions)  # a target transformer may refuse NaN
        predictions[is_known] = self._in_outer_units(predictions[is_known])
        return predictions

    def predict_at(self, X: Any, clock: Clock) -> np.ndarray:
        """Predict at the times of y, for a regressor whose X comes without a clock."""
        table = replace(read_table(self._through_steps(X), "X", quiet=True), clock=clock)
        if clock.stamps[0] > self.dated.timeline.now:
            result = self.regressor.forecast(len(table), table)
        else:
            result = self.regressor.predict(table)
        return self._in_outer_units(np.asarray(result))

    def call(self, method: str, **arguments: Any) -> Any:
        """Call a method of the regressor, with X, y and the result as the wrappers see them."""
        takes = signature(getattr(self.regressor, method)).parameters
        if (X := arguments.get("X")) is not None:
            arguments["X"] = self._through_steps(X)
            if self.of_X and "y" not in arguments and not read_clock(arguments["X"]):
                self._warn_unless_next(read_clock(X))
        elif self.of_X and self.regressor.n_features_in_ and "X" in takes:
            names = [str(name) for name in getattr(self.of_X[0], "feature_names_in_", ())]
            raise ValueError(
                f"The pipeline needs the values of the columns {names or 'that it was fitted on'} "
                "at each new step. Pass them as X."
            )
        if self.of_y and "y" in arguments:
            arguments["y"] = self._in_inner_units(arguments["y"])
        if self.of_y and "quantiles" in arguments:
            return self._quantiles_in_outer_units(**arguments)
        result = getattr(self.regressor, method)(**arguments)
        if method.endswith("_interval") and self.of_y:
            return self._interval_in_outer_units(result)
        return result if method in IN_OWN_UNITS else self._in_outer_units(result)

    def _warn_unless_next(self, given: Clock | None) -> None:
        """Warn of future dates that would place the rows elsewhere, but do not reach the model."""
        timeline = self.dated.timeline
        if given is None or not timeline.reads(given):
            return
        if timeline.n_seen(given) or not timeline.follow(given, len(given)).placement.is_plain:
            off_grid.warn_of_unplaced(
                given, timeline.due(len(given)), "A pipeline step drops their dates"
            )

    def _through_steps(self, X: Any) -> Any:
        for step in self.of_X:
            X = step.transform(X)
        return X

    def _in_inner_units(self, y: Any) -> Any:
        y = [y] if np.isscalar(y) else y
        table = read_series(y, quiet=True)
        values = table.values
        for transformer in self.of_y:
            values = np.asarray(transformer.transform(values))
        return refill(y, table, values)

    def _in_outer_units(self, result: Any) -> Any:
        if not self.of_y:
            return result
        table = read_table(result, "The forecast", quiet=True)
        values = table.values.reshape(-1, 1)
        for transformer in reversed(self.of_y):
            values = np.asarray(transformer.inverse_transform(values))
        return refill(result, table, values.reshape(table.values.shape))

    def _quantiles_in_outer_units(self, quantiles: Any, **arguments: Any) -> Any:
        """Quantiles in the user's units. A decreasing transform takes each to its mirror image."""
        levels = np.array(check_probabilities("quantiles", quantiles))
        own, mirrored = (
            self.regressor.forecast_quantiles(quantiles=one, **arguments)
            for one in (levels, 1 - levels)
        )
        table = read_table(own, "The quantiles", quiet=True)
        pairs = np.stack([table.values, np.asarray(mirrored)], axis=2)
        ends = self._interval_in_outer_units(pairs.reshape(-1, 2), len(levels)).reshape(pairs.shape)
        return refill(own, table, np.where(levels < 0.5, ends[..., 0], ends[..., 1]))

    def _interval_in_outer_units(self, interval: Any, per_step: int = 1) -> Any:
        """Intervals (n_rows, 2) in the user's units. A decreasing transform swaps the ends."""
        table = read_table(interval, "The interval", quiet=True)
        lower, upper = table.values.T
        points = self._in_outer_units(np.linspace(lower, upper, 9, axis=1))
        steps = np.diff(points)
        if (turns := (steps > 0).any(axis=1) & (steps < 0).any(axis=1)).any():
            tell(
                "The inverse of the target transform is not monotone over the interval of step "
                f"{np.argmax(turns) // per_step + 1}, so its ends do not bound the forecast. Take "
                "quantiles of sample_paths instead.",
                UserWarning,
            )
        return refill(interval, table, np.sort(points[:, [0, -1]]))


def thawed(estimator: Any) -> Any:
    """The estimator inside any ``FrozenEstimator``."""
    return thawed(estimator.estimator) if isinstance(estimator, FrozenEstimator) else estimator


def copy_for_update(model: Any) -> Any:
    """A copy of a fitted model, whose `update` leaves the original where it is.

    This package's estimators replace their state and never write to it, so the two share it.
    """
    if not isinstance(model, SavedEstimator):
        return deepcopy(model)
    own = object.__new__(type(model))
    own.__dict__ = dict(vars(model))
    if hasattr(model, "best_estimator_"):
        own.best_estimator_ = copy_for_update(model.best_estimator_)
    return own
