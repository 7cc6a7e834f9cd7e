"""From format 1 to format 2, which added entries and lengthened tuples."""

from math import inf
from typing import Any

from sklearn_tarma._kernel.constants import REGRESSOR

Saved = dict[str, Any]

NEW_IN_FIT = {
    "form": (),
    "expected": None,
    "is_sticky": False,
    "start": None,
    "upper_threshold": inf,
    "upper_profile": None,
    "variance": ((), None),
    "scales": None,
}


def upgrade(state: Saved) -> Saved:
    """The state of a fitted estimator, in format 2. Its keys tell which estimator it is."""
    fitted = state["fitted"]
    if "fit" in fitted:
        fitted = _regressor(fitted)
    if "estimators" in fitted:
        fitted = fitted | {"rules_of_format_1": True}
    if "positions" in fitted:
        fitted = _detector(fitted)
    return state | {"fitted": fitted}


def _regressor(saved: Saved) -> Saved:
    """A regressor's state, whose `coef_` stays without an entry for the threshold variable."""
    fit, (count, _, threshold_column, *_) = saved["fit"], saved["columns"]
    coef, n_regressors = fit["params"][fit["terms"][0] == REGRESSOR], count
    n_regressors -= threshold_column is not None
    return saved | {
        "fit": NEW_IN_FIT | fit,
        "clock": saved["clock"] and _clock(*saved["clock"]),
        "others": [],
        "coef": coef.reshape(-1, n_regressors) if len(coef) > n_regressors else coef,
    }


def _clock(stamps: Any, kind: str, frequency: Any, zone: Any, name: Any) -> tuple[Any, ...]:
    """A clock's fields, in which a frequency of three parts meant business days."""
    if isinstance(frequency, tuple) and len(frequency) == 3:
        arguments = dict(zip(("n", "weekmask", "holidays"), frequency, strict=True))
        frequency = "CustomBusinessDay", arguments
    return stamps, kind, frequency, zone, name


def _detector(saved: Saved) -> Saved:
    """A detector's state, whose local scales have a fixed floor, and no rule for a surge."""
    return saved | {
        "positions": [(*position, [], None) for position in saved["positions"]],
        "local": [(0.1, inf)] * len(saved["estimators"]),
        "scales": [],
        "saw_01": False,
    }
