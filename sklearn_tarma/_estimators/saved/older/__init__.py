"""All that exists only for pickles of older formats. Each module lifts a state by one version."""

from typing import Any

from sklearn_tarma._estimators.saved.older import format_1, format_2, format_3, format_5, format_8
from sklearn_tarma._estimators.saved.older.trackers import Format1Tracker, Format2Tracker

TRACKERS = (Format1Tracker, Format2Tracker)


def upgrade(state: dict[str, Any], estimator: Any) -> dict[str, Any]:
    """The state in today's format, for the blank estimator that is about to take it."""
    state = format_8.upgrade(state)  # of the settings alone, which no earlier step changes
    if state["fitted"] is None:
        return state
    if state["format_version"] == 1:
        state = format_1.upgrade(state)
    if state["format_version"] <= 2:
        state = format_2.upgrade(state, estimator)
    if state["format_version"] <= 3:
        state = format_3.upgrade(state)
    # Formats 5 and 7 only add records, and fields whose defaults suit an older fit. Format 8
    # has a panel's ids and its frame as plain values, and reads the former as well.
    return format_5.upgrade(state) if state["format_version"] <= 5 else state
