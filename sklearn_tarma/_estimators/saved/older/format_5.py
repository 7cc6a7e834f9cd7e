"""From format 5 to format 6, in which a detector has monitors and a log of its stream's events.

A detector with ``window="auto"`` keeps its models, its seasons' lengths and its place in the
stream. Its monitors are made anew from the training rows, which the models hold.
"""

from typing import Any

import numpy as np

from sklearn_tarma._core.detection.features import PROFILE
from sklearn_tarma._core.detection.monitors import CUTOFF
from sklearn_tarma._core.detection.one_step import Tracker
from sklearn_tarma._core.detection.rolling import LocalScale
from sklearn_tarma._estimators.base.alarms import Alarms
from sklearn_tarma._estimators.saved.older.trackers import Format2Tracker

Saved = dict[str, Any]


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

    memories = []
    pasts = (saved[name]["memories"] for name in ("trained", "position"))
    for memory, then, now in zip(result.position.memories, *pasts, strict=True):
        moved = np.median(now["past"]["samples"]) - np.median(then["past"]["samples"])
        level = memory.charts[PROFILE].level + float(moved)
        memories.append(memory.at_level(level)._replace(last=now["past"]["last"]))
    observed = ~np.isnan([track.values for track in tracks]).all(axis=0)
    return {
        "scorer": scorer,
        "offset": alarms.cutoff(scorer, result.scores[observed]),
        "trained": saved["trained"] | {"memories": result.position.memories},
        "position": saved["position"] | {"memories": memories},
    }
