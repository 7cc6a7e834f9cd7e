"""From format 3, which holds a clock and the time reached, to format 4, which holds a timeline.

A regular clock gets its grid. On any other the model has counted rows, and goes on doing so.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sklearn_tarma._input.cadence import regular_grid
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.recent import RecentScores
from sklearn_tarma._input.schedules import Schedule, usual_grid
from sklearn_tarma._input.timeline import Timeline

Saved = dict[str, Any]


def upgrade(state: Saved) -> Saved:
    """The state of a fitted estimator, in format 4. Its keys tell which estimator it is."""
    fitted = state["fitted"]
    for key in ("forecaster", "average"):
        if "now" in (fitted.get(key) or {}):
            fitted = fitted | {key: _dated(fitted[key])}
    if "tracker" in fitted:
        fitted = _series(fitted)
    if "schedules" in fitted:
        pairs = zip(fitted["schedules"], fitted["estimators"].values(), strict=True)
        fitted = fitted | {"schedules": [_schedule(*pair) for pair in pairs]}
    return state | {"fitted": fitted}


def _dated(saved: Saved) -> Saved:
    fit = saved["forecaster"].get("members", [saved["forecaster"]])[0]["fit"]
    timeline = _timeline(saved["clock"], len(fit["predictions"]), saved["now"])
    if fit["model"]["transformation"].get("period", 1) == 1:
        timeline = timeline.relaxed()
    kept = {name: value for name, value in saved.items() if name not in ("clock", "now")}
    return kept | {"timeline": timeline}


def _series(saved: Saved) -> Saved:
    """The state of a detector or a transformer, whose models have been lifted already."""
    timeline = saved["estimators"][0]._dated.timeline
    periods = [one.season_length_ for one in saved["estimators"]]
    periods += [len(one["features"]["center"]) for one in saved.get("scorer", {}).get("scales", ())]
    timeline = replace(timeline, is_strict=max(periods) > 1)
    if (clock := timeline.clock) is None:
        return saved | {"timeline": timeline, "now": timeline, "recent": None}
    trained = _at(timeline, clock.stamps[-1])
    now = _at(timeline, saved["now"]) if "now" in saved else None
    return saved | {"timeline": trained, "now": now, "recent": RecentScores.blank(clock)}


def _schedule(saved: Saved, model: Any) -> Schedule:
    """A panel's schedule, whose clock was a regular part of the series' own."""
    clock = _clock(saved["clock"])
    recent = RecentScores.blank(clock) if hasattr(model, "score_samples") else None
    if saved["is_regular"] and (timeline := _timeline(saved["clock"], 0, saved["last"])).grid:
        return Schedule(timeline, recent=recent)
    timeline = replace(Timeline.counting(len(clock), clock), now=saved["last"])
    return Schedule(timeline, usual_grid(clock), recent=recent)


def _clock(saved: Saved) -> Clock:
    return Clock(**{name: value for name, value in saved.items() if name != "record"})


def _timeline(saved: Saved | None, n_rows: int, now: Any) -> Timeline:
    """`now` is the time of the last row seen, or without a clock its position in seconds."""
    if saved is None:
        return replace(Timeline.counting(n_rows), place=int(now.astype(int)))
    clock = _clock(saved)
    if regular_grid(clock) is None:
        return _at(Timeline.counting(len(clock), clock), now)
    return _at(Timeline.of(clock, len(clock)), now)


def _at(timeline: Timeline, now: Any) -> Timeline:
    if timeline.grid is None:
        return replace(timeline, now=now)
    return replace(timeline, now=now, place=int(timeline.grid.locate(np.array([now])).places[0]))
