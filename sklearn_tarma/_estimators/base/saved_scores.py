"""The saved form of a detector's scorer and positions: plain values and arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sklearn_tarma._core.detection.features import Features, Past
from sklearn_tarma._core.detection.multiscale import Memory, Scales
from sklearn_tarma._core.detection.rolling import LocalScale
from sklearn_tarma._core.detection.row_scores import Position, Scorer
from sklearn_tarma._core.model.recursion import State


def pack_position(position: Position) -> tuple[Any, ...]:
    states, sizes, squared_scores, memories, row = position
    saved = [(tuple(past), means) for past, means in memories]
    return [tuple(state) for state in states if state], sizes, squared_scores, saved, row


def unpack_position(
    states: list[Any],
    sizes: np.ndarray,
    squared_scores: np.ndarray,
    memories: Sequence[Any] = (),  # format 1 ends before these
    row: int | None = None,
) -> Position:
    restored = [Memory(Past(*past), means) for past, means in memories]
    return Position([State(*state) for state in states], sizes, squared_scores, restored, row)


def pack_scorer(scorer: Scorer) -> dict[str, Any]:
    return {
        "centered": scorer.center,
        "local": [tuple(local) for local in scorer.local],
        "scales": [(tuple(features), *rest) for features, *rest in scorer.scales],
    }


def unpack_scorer(saved: dict[str, Any], position: Position) -> Scorer:
    """The defaults of `LocalScale` are the rule of format 1."""
    n_series, scale_window = position.sizes.shape
    return Scorer(
        window=len(position.squared_scores) + 1,
        center=saved["centered"],
        scale_window=scale_window,
        local=[LocalScale(*local) for local in saved.get("local", [()] * n_series)],
        scales=[Scales(Features(*features), *rest) for features, *rest in saved.get("scales", [])],
    )
