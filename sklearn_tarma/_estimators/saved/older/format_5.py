"""From format 5 to format 6, in which a detector has monitors and a log of its stream's events.

A detector with ``window="auto"`` keeps its models, its seasons' lengths and its place in the
stream. Its monitors are made anew from the training rows, which the models hold.
"""

from itertools import repeat
from typing import Any

import numpy as np

from sklearn_tarma._core.detection.features import PROFILE
from sklearn_tarma._core.detection.monitor import Memory, Monitor
from sklearn_tarma._core.detection.monitors import CUTOFF
from sklearn_tarma._core.detection.one_step import Tracker
from sklearn_tarma._core.detection.rolling import LocalScale
from sklearn_tarma._estimators.base.alarms import Alarms
from sklearn_tarma._estimators.saved.older.trackers import Format2Tracker

Saved = dict[str, Any]
LATEST = 25  # of the samples that made the old level


def upgrade(state: Saved) -> Saved:
    """The state of a fitted estimator, in format 6."""
    if "scorer" not in (saved := state["fitted"]):
        return state
    scorer = {name: value for name, value in saved["scorer"].items() if name != "scales"}
    clock = saved["estimators"][0]._dated.timeline.clock
    library = "pandas" if clock and clock.is_pandas else None
    lifted = saved | {"scorer": scorer, "log": None, "like": (library, _names(saved["columns"]))}
    if saved["scorer"]["scales"]:
        lifted |= _monitored(saved, state["settings"]["contamination"])
    return state | {"fitted": lifted}


def _names(columns: Saved) -> np.ndarray:
    places = [k for k in range(columns["count"]) if k != columns.get("threshold_column")]
    return np.array(columns["names"])[places] if columns.get("names") else np.array(places)


def _monitored(saved: Saved, contamination: Any) -> Saved:
    old, kind = saved["scorer"], Format2Tracker if saved["tracker"] == "Format2Tracker" else Tracker
    trackers = [kind(estimator._dated.fit) for estimator in saved["estimators"]]
    tracks = [one.follow(one.fit.rows, None, 0, old["center"]) for one in trackers]
    share = None if saved["offset"] == CUTOFF or isinstance(contamination, str) else contamination
    alarms = Alarms(None, old["center"], old["scale_window"], share)
    periods = [len(scales["features"]["center"]) for scales in old["scales"]]
    scorer = alarms.scorer(trackers, tracks, periods, ())
    scorer = scorer._replace(local=[LocalScale(one["floor"], one["surge"]) for one in old["local"]])
    result = scorer.score(trackers, [track.rows for track in tracks], scorer.start(0))

    assert scorer.monitors
    n_streamed = saved["position"]["row"] - saved["trained"]["row"]
    olds = old["scales"], saved["position"]["memories"], repeat(n_streamed)
    memories = list(map(_streamed, scorer.monitors.members, result.position.memories, *olds))
    observed = ~np.isnan([track.values for track in tracks]).all(axis=0)
    return {
        "scorer": scorer,
        "offset": alarms.cutoff(scorer, result.scores[observed]),
        "trained": saved["trained"] | {"memories": result.position.memories},
        "position": saved["position"] | {"memories": memories},
    }


def _streamed(monitor: Monitor, trained: Memory, scales: Saved, now: Saved, n_rows: int) -> Memory:
    """The memory after a stream of so many rows: at its latest level, if that has moved."""
    features, past, own = scales["features"], now["past"], trained.charts[PROFILE].level
    level = np.median(past["samples"][-LATEST:]) + features["center"].mean()
    level -= monitor.features.center.mean()
    is_known = n_rows >= LATEST * features["stride"]
    has_moved = is_known and abs(level - own) > max(monitor.charts[PROFILE].units)
    return (trained.at_level(float(level)) if has_moved else trained)._replace(last=past["last"])
