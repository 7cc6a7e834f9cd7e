"""Conformal intervals, by the two methods that statsforecast's ``ConformalIntervals`` names."""

from collections.abc import Callable
from typing import Any

import numpy as np

FEWEST_WINDOWS = 2


def conformity_scores(
    forecast: Callable[[int], np.ndarray], y: np.ndarray, settings: Any
) -> np.ndarray:
    """The absolute errors (n_windows, h) in the last windows that the series can be fitted for.

    `forecast` is given each origin.
    """
    h, scores, cause = settings.h, [], ""
    for origin in range(len(y) - h, 0, -h)[: settings.n_windows]:
        try:
            scores.append(np.abs(forecast(origin) - y[origin : origin + h]))
        except ValueError as error:
            cause = f" Before the next: {error}"
            break
    if len(scores) < FEWEST_WINDOWS:
        raise ValueError(
            f"Conformal intervals need {FEWEST_WINDOWS} windows of {h} steps, and this series of "
            f"{len(y)} rows gives {len(scores)}.{cause}"
        )
    return np.array(scores)


def conformal_ends(mean: np.ndarray, scores: np.ndarray, level: float, method: str) -> np.ndarray:
    """The ends (2, h) of an interval, at a level in percent, around a forecast (h,)."""
    if len(mean) > scores.shape[1]:
        raise ValueError(
            f"The conformal intervals are for h={scores.shape[1]}, and {len(mean)} steps are asked "
            "for. Raise h in ConformalIntervals."
        )
    scores = scores[:, : len(mean)]
    if method == "conformal_error":
        margin = np.nanpercentile(scores, level, axis=0)
    elif method == "conformal_distribution":
        margin = np.nanpercentile(np.vstack([-scores, scores]), 50 + level / 2, axis=0)
    else:
        raise ValueError(f"The conformal method {method!r} is not known to this adapter.")
    return np.array([mean - margin, mean + margin])
