"""The scorer behind `sklearn_tarma.metrics` and `TARMASearchCV`."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.metrics import get_scorer, get_scorer_names
from sklearn.utils.metadata_routing import MetadataRequest

from sklearn_tarma._core.forecasting.errors import observed, percentage_error, scaled_error
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped
from sklearn_tarma._input.alignment import warn_if_apart, warn_if_scored_apart
from sklearn_tarma._input.arguments import check_choice, check_count
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.tables import read_series
from sklearn_tarma._input.times import read_clock

STRATEGIES = ["multi_step", "one_step"]
SHORT_NAMES = {
    "mae": "neg_mean_absolute_error",
    "mse": "neg_mean_squared_error",
    "rmse": "neg_root_mean_squared_error",
}


@dataclass(frozen=True)
class ForecastScorer:
    """Score forecasts, as the ``scoring`` of any scikit-learn search or cross-validation.

    Higher is better, so an error is negated. Rows whose actual value is NaN do not count.

    Parameters
    ----------
    metric : str or callable, default="mape"
        ``"mape"``, ``"mase"``, ``"mae"``, ``"mse"``, ``"rmse"``, the name of a scikit-learn
        scorer, or a scorer from ``sklearn.metrics.make_scorer``.
    strategy : {"multi_step", "one_step"}, default="multi_step"
        Forecast all the test rows from the end of the training rows, or predict each from the
        actual values before it, without refitting.
    season : int, default=1
        The lag of the naive forecast that scales MASE.

    Notes
    -----
    MASE and ``"one_step"`` need a TARMA regressor, which may be inside a ``Pipeline``, a
    ``TransformedTargetRegressor`` or a search. The rest score any regressor.

    Examples
    --------
    >>> from sklearn.model_selection import TimeSeriesSplit, cross_val_score
    >>> from sklearn_tarma import RobustTARMARegressor, time_axis
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(300, case=1, random_state=0)
    >>> scorer = ForecastScorer("mase", "one_step")
    >>> cv = TimeSeriesSplit(3, test_size=50)
    >>> scores = cross_val_score(RobustTARMARegressor(), time_axis(y), y, cv=cv, scoring=scorer)
    >>> bool((-scores < 1).all())
    True
    """

    metric: str | Callable[..., Any] = "mape"
    strategy: str = "multi_step"
    _: KW_ONLY
    season: int = 1

    def __post_init__(self) -> None:
        check_choice("strategy", self.strategy, STRATEGIES)
        check_count("season", self.season)
        own = ["mape", "mase", *SHORT_NAMES]
        if not callable(self.metric) and self.metric not in [*own, *get_scorer_names()]:
            raise ValueError(
                f"The scoring must be one of {own}, a name from "
                f"sklearn.metrics.get_scorer_names() or a scorer, got {self.metric!r}."
            )

    def __call__(self, estimator: Any, X: Any, y: Any) -> Any:
        """Score a fitted estimator on the rows that follow its training rows."""
        series = read_series(y, quiet=True)
        actual = series.values[:, 0]
        if self.strategy == "multi_step":
            warn_if_scored_apart(X, series)
            predicted = _multi_step(estimator, X, series.clock)
        else:
            predicted = _one_step(Unwrapped.of(estimator), X, y, actual)
        actual, predicted = read_pair(actual, predicted)
        if self.metric == "mape":
            return -percentage_error(actual, predicted)
        if self.metric == "mase":
            training = Unwrapped.of(estimator).training_series()
            return -scaled_error(actual, predicted, training, self.season)
        name = SHORT_NAMES.get(self.metric, self.metric) if isinstance(self.metric, str) else None
        rows = observed(actual)
        return get_scorer(name or self.metric)(_Echo(), predicted[rows, None], actual[rows])

    def get_metadata_routing(self) -> MetadataRequest:
        """Get the request for metadata, of which this scorer takes none.

        Returns
        -------
        request : MetadataRequest
        """
        # `Pipeline.score` passes sample_weight=None, and fails unless some scorer knows the name.
        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="sample_weight", alias=None)
        return request


# Pickles name the class by its public place, which outlives this module's.
ForecastScorer.__module__ = "sklearn_tarma.metrics"


def read_pair(y_true: Any, y_pred: Any) -> tuple[np.ndarray, np.ndarray]:
    """The actual and the predicted values, matched by position."""
    actual, predicted = (
        read_series(y_true, "y_true", quiet=True),
        read_series(y_pred, "y_pred", quiet=True),
    )
    if len(actual) != len(predicted):
        raise ValueError(
            f"y_true has {len(actual)} values and y_pred {len(predicted)}. Give one prediction "
            "for each actual value."
        )
    warn_if_apart(actual, predicted, ("y_true", "y_pred"))
    if (lacking := np.isnan(predicted.values) & ~np.isnan(actual.values)).any():
        raise ValueError(
            f"y_pred has NaN in {predicted.where(lacking)}. Only an actual value may be missing: "
            "drop the row from both."
        )
    return actual.values[:, 0], predicted.values[:, 0]


def _multi_step(estimator: Any, X: Any, clock: Clock | None) -> Any:
    """The forecast of a fold. If X reaches the regressor without a clock, y's places the rows."""
    if clock is None:
        return estimator.predict(X)
    try:
        model = Unwrapped.of(estimator)
    except (TypeError, NotFittedError):  # any other regressor
        return estimator.predict(X)
    # `predict` refuses to skip steps that need regressors, and a fold may have rows absent.
    columns = model.dated.columns
    if model.dated.timeline.reads(clock) and (
        columns.lacked_clock or _has_times(X, columns, clock)
    ):
        return model.predict_at(X, clock)
    return estimator.predict(X)


def _has_times(X: Any, columns: Columns, clock: Clock) -> bool:
    """Whether X has regressors, at the times of this clock."""
    own = read_clock(X) if columns.count else None
    return own is not None and np.array_equal(own.stamps, clock.stamps)


def _one_step(model: Unwrapped, X: Any, y: Any, actual: np.ndarray) -> Any:
    # A search with return_train_score=True passes the training rows, which follow nothing.
    training = model.dated.timeline.training.gather(model.training_series())
    if len(actual) == len(training):
        rounding = 1e-12 * np.nanmax(np.abs(training)) if model.of_y else 0.0
        if np.allclose(actual, training, rtol=0, atol=rounding, equal_nan=True):
            return model.fitted_values()
    return model.moved_up_to(X).call("predict_one_step", y=y, X=X)


class _Echo(RegressorMixin, BaseEstimator):
    """Hands ready predictions to a scikit-learn scorer, which insists on calling `predict`."""

    def predict(self, X: np.ndarray) -> np.ndarray:
        return X[:, 0]
