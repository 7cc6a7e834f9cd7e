"""One series of X as a fitted detector sees it, for a plot to draw."""

from typing import Any

import numpy as np

from sklearn_tarma._estimators.detector import TARMAOutlierDetector
from sklearn_tarma._estimators.reports.inspection import Inspection
from sklearn_tarma._input.columns import Columns


def inspect_series(detector: TARMAOutlierDetector, X: Any, column: str | int | None) -> Inspection:
    """One series of X, by its name or position, as a fitted detector sees it."""
    table = detector._read(X)
    i, (steps, position) = _position_of(detector._columns, column), detector._place(table)
    scores, found = detector._expectations(steps, position)
    tracker, track = detector._trackers[i], scores.tracks[i]
    own = [event for event in detector._events(scores) if event.series == i]
    is_outlier = found.is_blamed[i]
    if detector._scorer.monitors:
        peaks = [event.peak for event in own if not event.is_gap]
        is_outlier = np.isin(np.arange(len(track.z)), peaks)
    name = table.labels[detector._columns.others[i]] if table.labels else None
    arrays = scores.z[i], tracker.regimes(track), tracker.adjusted(track), track.trace, is_outlier
    clock = steps.after.stamps_of(table.clock, steps.placement)
    return Inspection(tracker.fit, track.rows, clock, name, *arrays, own, found.band[:, i])


def _position_of(columns: Columns, column: str | int | None) -> int:
    """The position of a series among the detector's `estimators_`."""
    places, labels = columns.others, columns.labels
    if column is None and len(places) == 1:
        return 0
    for i, place in enumerate(places):
        if column in (place, labels[place]):
            return i
    raise ValueError(
        f"column must be the name or the position of one of the series "
        f"{[labels[place] for place in places]}, got {column!r}."
    )
