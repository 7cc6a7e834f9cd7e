"""An automatic search's candidates, as arguments of the regressor and as a table."""

from typing import Any

import numpy as np

from sklearn_tarma._core.selection.candidates import Lags, up_to
from sklearn_tarma._core.selection.outcome import Entry, Outcome


def best_parameters(outcome: Outcome, regressor_names: list[str]) -> dict[str, Any]:
    """The regressor's arguments for the leader."""
    base, regression = outcome.base, outcome.best.fit.regression
    found = _parameters(outcome.entries[outcome.leader]) | {"horizon": base.horizon}
    thresholds = {
        regressor_names[one.name]: list(one.thresholds)
        for one, _ in (regression.of_regressors() if regression else ())
        if one.thresholds
    }
    found["exog_thresholds"] = thresholds or None
    if outcome.is_rolling:
        found |= {"tol": base.tol, "shrinkage": base.shrinkage}
    return found


def results(outcome: Outcome) -> dict[str, np.ndarray]:
    """A column (n_entries,) for each parameter and figure."""
    rows = [
        _parameters(one)
        | {
            "p": max(one.candidate.ar, default=0),
            "q": max(one.candidate.ma, default=0),
            "delay": one.delay,
            "threshold": one.threshold,
            "box_cox": np.nan if one.candidate.lmbda is None else one.candidate.lmbda,
            "half_life": float(one.candidate.half_life or np.inf),
            "exog_thresholds": any(one.candidate.regressors or ()),
            "outlier_filter": one.filter_name,
            "n_params": one.n_params,
            "doubtful": one.has_inadmissible_roots,
            "criterion": value,
        }
        for one, value in zip(outcome.entries, outcome.values, strict=True)
    ]
    return {name: _column([row[name] for row in rows]) for name in rows[0]}


def _parameters(entry: Entry) -> dict[str, Any]:
    candidate = entry.candidate
    seasons = [one if isinstance(one, str) or one % 1 else int(one) for one in candidate.seasons]
    return {
        "p": _order(candidate.ar),
        "q": _order(candidate.ma),
        "delay": entry.delay or 1,
        "threshold": None if candidate.delays else np.inf,
        "d": candidate.d,
        "season_length": seasons or candidate.period,
        "seasonal": "difference" if candidate.by_difference else "profile",
        "box_cox": candidate.lmbda,
        "fit_intercept": candidate.intercept,
        "variance": candidate.variance,
        "exog_form": "arx" if candidate.regressors is None else "errors",
        "half_life": candidate.half_life,
    }


def _order(lags: Lags) -> int | list[int]:
    return len(lags) if lags == up_to(len(lags)) else list(lags)


def _column(values: list[Any]) -> np.ndarray:
    if any(isinstance(one, list) for one in values):
        return np.fromiter(values, dtype=object, count=len(values))
    return np.array(values)
