"""Saved estimators in the middle of a dated stream, and what they gave for its next rows.

``python tests/saved_streams.py`` wrote ``streams-format3.pkl`` under the release of format 3.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMATransformer,
)
from sklearn_tarma.datasets import make_tarma

PATH = Path(__file__).parent / "data" / "saved" / "streams-format3.pkl"
PAST, SEEN, NEXT = slice(80), slice(80, 85), slice(85, 100)

HOURS = pd.date_range("2021-03-24 10:00", periods=102, freq="h", tz="Europe/Rome")
TIMES = {
    "hours into summer time": HOURS[:100],
    "absent hours": HOURS.delete([20, 41]),
    "steps": pd.Index(2 * np.arange(100)),
    "absent steps": pd.Index(np.delete(np.arange(102), [20, 41])),
}
ESTIMATORS = {
    "regressor": RobustTARMARegressor(q=0, season_length=24, point="skeleton"),
    "average": AutoTARMARegressor(1, 0, point="skeleton"),
    "detector": TARMAOutlierDetector(q=0, season_length=24, window="auto"),
    "transformer": TARMATransformer(q=0, season_length=24),
    "panel": Panel(RobustTARMARegressor(q=0, season_length=24, point="skeleton")),
    "panel of detectors": Panel(TARMAOutlierDetector(q=0)),
}
CASES = [
    (kind, times) for kind in ESTIMATORS for times in TIMES if "panel" in kind or "hours" in times
]


def rows(kind, times, part):
    values = make_tarma(100, case=2, random_state=0) + np.resize([3.0, 0, 0, -1], 100)
    values[[30, 90]] = np.nan
    y = pd.Series(values, TIMES[times].rename("ds"), name="y").iloc[part]
    if "panel" not in kind:
        return y
    # A panel's pickle holds a row of its table, and one pandas cannot open another's zones.
    return (y.tz_convert(None) if "hours" in times else y).reset_index().assign(unique_id=1)


def outputs(estimator, kind, times):
    new = rows(kind, times, NEXT)
    if kind == "transformer":
        return estimator.transform(rows(kind, times, slice(80, 100)))
    if "detector" in kind:
        scores = estimator.update(new)
        return scores["score"].to_numpy() if "panel" in kind else scores
    ahead = [estimator.forecast(30), estimator.update(new).forecast(30)]
    if kind == "panel":
        return [(one["forecast"].to_numpy(), list(map(str, one["ds"]))) for one in ahead]
    return [(np.asarray(one), list(map(str, getattr(one, "index", [])))) for one in ahead]


if __name__ == "__main__":
    saved = {}
    for kind, times in CASES:
        estimator = ESTIMATORS[kind].fit(rows(kind, times, PAST))
        if kind != "transformer":
            estimator.update(rows(kind, times, SEEN))
        saved[kind, times] = pickle.dumps(estimator, protocol=4), outputs(estimator, kind, times)
    PATH.write_bytes(pickle.dumps(saved, protocol=4))
