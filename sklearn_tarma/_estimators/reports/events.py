"""A detector's events as the columns of a table."""

from typing import Any

import numpy as np

from sklearn_tarma._core.detection.events import Event
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.results import time_column

TIMES = ("start", "end", "peak")


def event_table(
    events: list[Event], times: np.ndarray, clock: Clock | None, names: np.ndarray
) -> dict[str, Any]:
    """`times` (n_events, 3) are stamps of this clock, or positions. `names` are the series'."""
    sizes = np.array([event.size for event in events], dtype=float)
    return {name: time_column(own, clock) for name, own in zip(TIMES, times.T, strict=True)} | {
        "score": np.array([event.score for event in events], dtype=float),
        "kind": np.array([event.kind for event in events], dtype="U16"),
        "column": names[[event.series for event in events]],
        "direction": np.select([sizes >= 0, sizes < 0], ["up", "down"], "none"),
        "size": sizes,
    }
