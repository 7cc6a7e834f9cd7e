"""Give a search the methods of the regressor that it has chosen."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped


def of_best(method: Callable[..., Any]) -> Callable[..., Any]:
    """A method of the regressor, answered by the one in `best_estimator_`."""
    parameters = signature(method)

    @wraps(method)
    def delegate(self: Any, *args: Any, **kwargs: Any) -> Any:
        check_is_fitted(self)
        if not hasattr(self, "best_estimator_"):
            raise ValueError(f"{method.__name__} needs the best model. Search with refit=True.")
        arguments = parameters.bind(self, *args, **kwargs).arguments
        del arguments["self"]
        best = Unwrapped.of(self)
        result = best.call(method.__name__, **arguments)
        return self if result is best.regressor else result

    return delegate


class BestForecastsMixin:
    """The regressor's methods, for an estimator that chooses a `best_estimator_`."""

    forecast = of_best(RobustTARMARegressor.forecast)
    forecast_interval = of_best(RobustTARMARegressor.forecast_interval)
    forecast_quantiles = of_best(RobustTARMARegressor.forecast_quantiles)
    sample_paths = of_best(RobustTARMARegressor.sample_paths)
    predict_one_step = of_best(RobustTARMARegressor.predict_one_step)
    predict_one_step_interval = of_best(RobustTARMARegressor.predict_one_step_interval)
    components = of_best(RobustTARMARegressor.components)
    forecast_components = of_best(RobustTARMARegressor.forecast_components)
    impulse_response = of_best(RobustTARMARegressor.impulse_response)
    update = of_best(RobustTARMARegressor.update)
    summary = of_best(RobustTARMARegressor.summary)

    @property
    def coef_(self: Any) -> np.ndarray:
        """The best model's coefficients of the columns of X, for feature selectors."""
        return self.best_estimator_.coef_
