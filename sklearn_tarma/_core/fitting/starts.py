"""Where the descents begin. No start is random."""

from functools import lru_cache
from math import ceil

import numpy as np

from sklearn_tarma._core.fitting.descents import Problem
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import FILTERS
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._kernel.constants import (
    AR,
    FIXED_SCALE,
    LOWER,
    MA,
    REGRESSOR,
    RMS_SCALE,
    SQUARES,
    UPPER,
)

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
SLOPE_STARTS = (0.5, 0.2, 0.8)  # of a smooth transition: the share of its range, on a log scale


def trimmed_problem(problem: Problem, median: float, trim: float) -> Problem:
    """The paper's start: least squares, with the most extreme values at weight 0."""
    values = problem.stationary
    if problem.origin is not None:
        is_regressor = problem.terms[0] == REGRESSOR
        effects = np.zeros(problem.regressors.shape[1])
        effects[problem.terms[1, is_regressor]] = problem.origin[is_regressor]
        values = values - problem.regressors @ effects
    distances = np.abs(values - median)
    kept = distances[problem.counted]
    rank = ceil((1 - trim) * len(kept)) - 1
    kept.partition(rank)
    return problem._replace(
        counted=problem.counted & (distances <= kept[rank]),
        loss=Loss(SQUARES),
        scale=RMS_SCALE,
        filter=FILTERS["none"],
        regime_ratios=None,
        row_ratios=None,
        discounts=None,
    )


def origin_of(problem: Problem) -> np.ndarray:
    """The coefficients (n_params,) that cold starts are added to, where a threshold is held."""
    origin = np.zeros(problem.terms.shape[1]) if problem.origin is None else problem.origin.copy()
    if problem.ranges is not None:
        origin[-1] = _slope_at(problem.ranges[0], np.array(SLOPE_STARTS[0]))
    return origin


def _slope_at(ends: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return ends[0] * (ends[1] / ends[0]) ** shares


def fixed_starts(problem: Problem) -> tuple[np.ndarray, float]:
    """The distinct fixed starts that the model has terms for: (n_starts, n_params), and their σ."""
    params = _fixed_params(problem.terms.tobytes()) + origin_of(problem)
    if problem.ranges is not None:  # each start in turn gets one of three slopes
        params = np.resize(params, (max(len(params), len(SLOPE_STARTS)), params.shape[1]))
        params[:, -1] = _slope_at(problem.ranges[0], np.resize(SLOPE_STARTS, len(params)))
    scale = problem.scale_floor if problem.scale == FIXED_SCALE else max(1.0, problem.scale_floor)
    return params, scale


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
