"""From format 2, which holds tuples by position, to format 3, which holds records by name."""

from math import inf
from typing import Any
from weakref import WeakKeyDictionary

from sklearn_tarma._kernel.constants import ALL_THREE, BOTH, LOWER, MIDDLE, UPPER

Saved = dict[str, Any]

# What format 3 calls each place of a tuple. A shorter tuple leaves the rest at their defaults.
PLACES = {
    "Clock": "stamps kind frequency zone name",
    "Columns": "count names threshold_column lacked_clock",
    "Features": "center spread peaks rests level stride n_samples units flat",
    "Filter": "start stop patience",
    "Garch": "omega a b bound gain",
    "Keys": "frame ids",
    "Layout": "id time target others",
    "LocalScale": "floor surge",
    "Loss": "kind alpha df",
    "Memory": "past means",
    "Past": "row samples last",
    "Position": "states sizes squared_scores memories row",
    "Rows": "series regressors threshold_variable",
    "Scales": "features typical usual limits",
    "Schedule": "clock last is_regular",
    "State": "cleaned bounded run differencing_state regressors variance",
    "Transformation": "lmbda d period by_difference gamma season season_df",
    "Variance": "ratios garch",
}

# The rest of an average, from the regressor that held it to the estimator that is opened next.
_OTHERS: WeakKeyDictionary[Any, list[Any]] = WeakKeyDictionary()


def upgrade(state: Saved, estimator: Any) -> Saved:
    """The state of a fitted estimator, in format 3. Its keys tell which estimator it is."""
    fitted = state["fitted"]
    if "results_" in fitted:
        return _automatic(state)
    if "fit" in fitted:
        if fitted["others"]:
            _OTHERS[estimator] = fitted["others"]
        fitted = _regressor(fitted)
    elif "positions" in fitted:
        fitted = _series(fitted) | _detector(fitted)
    elif "rules_of_format_1" in fitted:
        fitted = _series(fitted)
    elif "schedules" in fitted:
        fitted = _panel(fitted)
    return state | {"fitted": fitted}


def _record(kind: str, values: Any) -> Any:
    if values is None:
        return None
    return {"record": kind} | dict(zip(PLACES[kind].split(), values, strict=False))


def _regressor(saved: Saved) -> Saved:
    dated = {
        "record": "DatedForecaster",
        "forecaster": _single_fit(saved["fit"], saved["state"]),
        "columns": _record("Columns", saved["columns"]),
        "clock": _record("Clock", saved["clock"]),
        "series_name": saved["series_name"],
        "now": saved["now"],
    }
    return {"forecaster": dated, "coef": saved["coef"]}


def _automatic(state: Saved) -> Saved:
    """An automatic regressor's state, whose `best_estimator_` held the rest of the average."""
    best, average = state["fitted"]["best_estimator_"], None
    if "weight" in state["fitted"]["results_"]:
        dated, others = best._dated, _OTHERS.get(best, [])
        weights = [weight for weight, _, _ in others]
        members = [_single_fit(fit, own) for _, fit, own in others]
        forecaster = {
            "record": "Average",
            "members": (dated.forecaster, *members),
            "weights": (1 - sum(weights), *weights),
        }
        average = vars(dated) | {"record": "DatedForecaster", "forecaster": forecaster}
    settings = {name: getattr(best, name) for name in ("point", "n_paths", "random_state")}
    return state | {
        "settings": state["settings"] | settings,
        "fitted": {"attributes": state["fitted"], "average": average},
    }


def _single_fit(fit: Saved, state: tuple[Any, ...]) -> Saved:
    return {"record": "SingleFit", "fit": _fit(fit), "state": _record("State", state)}


def _fit(saved: Saved) -> Saved:
    same = "filter_name first predictions regimes covariance effective_size n_iter expected"
    profiles = saved["profile"], saved["upper_profile"]
    return {name: saved[name] for name in same.split()} | {
        "record": "Fit",
        "model": _model(saved),
        "loss": _record("Loss", saved["loss"]),
        "rows": _record("Rows", saved["rows"]),
        "state": _record("State", saved["state"]),
        "start": _record("State", saved["start"]),
        "profiles": tuple(profile for profile in profiles if profile is not None),
        "has_point_mass": saved["is_sticky"],
        "own_scales": saved["scales"],
        "has_robust_start": saved["filter_name"] == "bip",  # a guarded fit had none
    }


def _model(saved: Saved) -> Saved:
    thresholds, bits = (saved["threshold"], saved["upper_threshold"]), (LOWER, MIDDLE, UPPER)
    has_two, is_linear = thresholds[1] == inf, set(saved["terms"][2]) in ({BOTH}, {ALL_THREE})
    ratios, garch = saved["variance"]
    return {name: saved[name] for name in ("params", "delay", "scale")} | {
        "record": "Model",
        "terms": {"record": "Terms", "table": saved["terms"], "bits": bits[:: 1 + has_two]},
        "thresholds": () if is_linear else thresholds[: 2 - has_two],
        "filter": _record("Filter", saved["filter"]),
        "transformation": _record("Transformation", saved["form"]),
        "variance": _record("Variance", (ratios, _record("Garch", garch))),
    }


def _series(saved: Saved) -> Saved:
    return {
        "estimators": saved["estimators"],
        "columns": _record("Columns", saved["columns"]),
        "tracker": "Format1Tracker" if saved["rules_of_format_1"] else "Format2Tracker",
    }


def _detector(saved: Saved) -> Saved:
    trained, position = (_position(*own) for own in saved["positions"])
    scorer = {
        "record": "Scorer",
        "window": len(trained["squared_scores"]) + 1,
        "center": saved["centered"],
        "scale_window": trained["sizes"].shape[1],
        "local": [_record("LocalScale", local) for local in saved["local"]],
        "scales": [
            _record("Scales", (_record("Features", features), *rest))
            for features, *rest in saved["scales"]
        ],
    }
    same = {name: saved[name] for name in ("weights", "offset", "now", "saw_01")}
    return same | {"trained": trained, "position": position, "scorer": scorer}


def _position(states: Any, sizes: Any, squares: Any, memories: Any, row: int | None) -> Saved:
    states = [_record("State", state) for state in states]
    memories = [_record("Memory", (_record("Past", past), means)) for past, means in memories]
    return _record("Position", (states, sizes, squares, memories, row))


def _panel(saved: Saved) -> Saved:
    """A panel's state, in which series that shared a clock go on sharing it."""
    clocks = {id(clock): _record("Clock", clock) for clock, *_ in saved["schedules"]}
    return saved | {
        "layout": _record("Layout", saved["layout"]),
        "keys": _record("Keys", saved["keys"] or None),
        "schedules": [
            _record("Schedule", (clocks[id(clock)], *rest)) for clock, *rest in saved["schedules"]
        ],
    }
