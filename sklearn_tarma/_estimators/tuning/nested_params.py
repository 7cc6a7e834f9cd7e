"""Find and set the parameters of an estimator that may lie inside others."""

from typing import Any

from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline


def path_to_regressor(estimator: Any) -> str:
    """The prefix of the innermost estimator's parameters, such as ``"model__"``."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        return f"{name}__{path_to_regressor(last)}"
    if isinstance(estimator, TransformedTargetRegressor):
        return f"regressor__{path_to_regressor(estimator.regressor)}"
    return ""


def freq_of(estimator: Any) -> Any:
    """The `freq` of an estimator, or of the one inside it."""
    settings = estimator.get_params()
    return next(
        (settings[name] for name in _freq_names(settings) if settings[name] is not None), None
    )


def with_freq(estimator: Any, freq: Any) -> Any:
    """A clone with this `freq`, also in the estimators inside it."""
    return clone(estimator).set_params(**dict.fromkeys(_freq_names(estimator.get_params()), freq))


def _freq_names(settings: dict[str, Any]) -> list[str]:
    return [name for name in settings if name.rpartition("__")[2] == "freq"]
