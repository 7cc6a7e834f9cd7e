"""A fitted regressor as the forecasting adapters use it: asked about rows seen, or moved on."""

from typing import Any

import numpy as np
from sklearn.base import clone

from sklearn_tarma._estimators.tuning.wrappers import Unwrapped, copy_for_update


def fit_clone(estimator: Any, y: Any, X: Any) -> Any:
    if not hasattr(estimator, "forecast"):
        raise TypeError(
            "The adapter needs a RobustTARMARegressor, an AutoTARMARegressor or a TARMASearchCV, "
            f"got {type(estimator).__name__}."
        )
    return clone(estimator).fit(y) if X is None else clone(estimator).fit(X, y)


def one_step(model: Any, later: Any, X: Any) -> np.ndarray:
    """The predictions of the training rows, and of the values that came later."""
    own = getattr(model, "fitted_values_", None)
    own = np.asarray(Unwrapped.of(model).fitted_values() if own is None else own)
    return np.concatenate([own, model.predict_one_step(later, X)]) if len(later) else own


def moved_over(model: Any, later: Any, X: Any) -> Any:
    return copy_for_update(model).update(later, X) if len(later) else model
