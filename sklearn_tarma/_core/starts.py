"""Where the descents begin. No start is random."""

from functools import lru_cache

import numpy as np

from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.model import FILTERS
from sklearn_tarma._core.problem import Problem
from sklearn_tarma._core.terms import Terms
from sklearn_tarma._kernel.constants import AR, FIXED_SCALE, LOWER, MA, RMS_SCALE, SQUARES, UPPER

# The first AR and MA coefficients of the lower and of the upper regime. Where AR and MA roots
# nearly cancel the loss has several minima, and these starts lie along that ridge.
FIXED_STARTS = [
    ((0.0, 0.0), (0.0, 0.0)),
    ((0.7, -0.7), (-0.7, 0.7)),
    ((1.0, 0.0), (1.0, 0.0)),
    ((-0.7, 0.7), (-0.7, 0.7)),
    ((-0.7, 0.7), (0.7, -0.7)),
    ((0.9, -0.9), (0.9, -0.9)),
    ((-0.7, 0.0), (-0.7, 0.0)),
]


def trimmed_problem(problem: Problem, median: float, trim: float) -> Problem:
    """The paper's start: least squares, with the most extreme values at weight 0."""
    distances = np.abs(problem.series - median)
    kept = distances[problem.counted]
    rank = int(np.ceil((1 - trim) * len(kept))) - 1
    return problem._replace(
        counted=problem.counted & (distances <= np.partition(kept, rank)[rank]),
        loss=Loss(SQUARES),
        scale=RMS_SCALE,
        filter=FILTERS["none"],
    )


def fixed_starts(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The distinct fixed starts that the model has terms for: their coefficients and scales."""
    params = _fixed_params(problem.terms.tobytes())
    scale = problem.scale_floor if problem.scale == FIXED_SCALE else max(1.0, problem.scale_floor)
    return params, np.full(len(params), scale)


@lru_cache(maxsize=256)
def _fixed_params(terms_table: bytes) -> np.ndarray:
    terms = Terms(np.frombuffer(terms_table, dtype=np.intc).reshape(3, -1))
    table = np.array(FIXED_STARTS)
    params = np.zeros((len(table), len(terms)))
    for g, regime in enumerate((LOWER, UPPER)):
        for part, source in enumerate((AR, MA)):
            if len(chosen := np.flatnonzero(terms.of(source, regime))):
                params[:, chosen[np.argmin(terms.lag[chosen])]] = table[:, g, part]
    return np.array(list(dict.fromkeys(map(tuple, params.tolist()))))
