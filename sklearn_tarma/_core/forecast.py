"""Forecasts, by simulating paths a few steps at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from sklearn_tarma._core.fit import Fit
from sklearn_tarma._core.model import FILTERS, Model, Rows, State

BLOCK = 16  # steps simulated at a time, and the dimension of the Sobol points
MOST_VALUES = 2**28  # 2 GiB of float64
MOST_STEPS = 10**10  # over all paths: a few minutes
CACHED_ROWS = 2**14  # filtered at a time, since fresh memory costs as much as the recursion
BITS = 30  # of a Sobol coordinate
FEWEST_IN_POOL = 20  # a regime with fewer residuals draws from those of both

# Given the number of a block, the shocks for the lower and the upper regime: paths × BLOCK each
Shocks = Callable[[int], tuple[np.ndarray, np.ndarray]]


def check_memory(n_values: int, what: str) -> None:
    if n_values > MOST_VALUES:
        raise ValueError(
            f"{what} would take {8 * n_values / 2**30:,.1f} GiB of memory, and the limit is "
            f"{8 * MOST_VALUES // 2**30} GiB. Ask for fewer paths or a shorter horizon."
        )


def one_step(model: Model, state: State, rows: Rows) -> tuple[np.ndarray, State]:
    """Each row's prediction from those before it, and the state after the last."""
    predictions = np.empty(len(rows.series))
    for start in range(0, len(predictions), CACHED_ROWS):
        trace = model.run(rows.part(start, start + CACHED_ROWS), state)
        predictions[start : start + CACHED_ROWS], state = trace.predictions, trace.state
    return trace._replace(predictions=predictions).checked().predictions, state


def point_forecast(
    model: Model, state: State, future: Rows, point: str, n_paths: int, seed: int
) -> np.ndarray:
    """The mean, median or skeleton of the process with Gaussian innovations."""
    # While the regimes are known the recursion is linear, and the three are the same.
    if point == "skeleton" or model.delay == 0 or len(future.series) <= model.delay:
        return _finite(model.run(future, state).predictions, 0)
    model = replace(model, filter=FILTERS["none"])
    reduce = np.mean if point == "mean" else np.median
    shocks = gaussian_shocks(model, n_paths, seed)
    blocks = simulate(model, state, future, n_paths, shocks)
    with np.errstate(over="ignore", invalid="ignore"):
        result = np.concatenate([reduce(block, axis=0) for block in blocks])
    known = model.run(future.part(0, model.delay), state).predictions
    result[: model.delay] = known
    return _finite(result, 0)


def interval(blocks: Iterator[np.ndarray], coverage: float) -> np.ndarray:
    """The equal-tailed interval of the paths at each step, as rows."""
    tails = [(1 - coverage) / 2, (1 + coverage) / 2]
    with np.errstate(over="ignore", invalid="ignore"):
        return _finite(np.hstack([np.quantile(block, tails, axis=0) for block in blocks]), 0).T


def path_blocks(
    fit: Fit, state: State, future: Rows, innovations: str, n_paths: int, seed: int
) -> Iterator[np.ndarray]:
    """Paths with Gaussian innovations, or with residuals resampled by regime.

    Resampled outliers pass through the model's filter, as they did in the data.
    """
    if innovations == "gaussian":
        model = replace(fit.model, filter=FILTERS["none"])
        return simulate(model, state, future, n_paths, gaussian_shocks(model, n_paths, seed))
    return simulate(fit.model, state, future, n_paths, resampled_shocks(fit, n_paths, seed))


def simulate(
    model: Model, state: State, future: Rows, n_paths: int, shocks: Shocks
) -> Iterator[np.ndarray]:
    """Yield the paths in blocks of steps, keeping only what the lags need."""
    check_memory(n_paths * (2 * len(state.cleaned) + 6 * BLOCK), f"{n_paths:,} paths")
    if n_paths * len(future.series) > MOST_STEPS:
        raise ValueError(
            f"{n_paths:,} paths of {len(future.series):,} steps are beyond the limit of "
            f"{MOST_STEPS:,} simulated values. Lower n_paths or the horizon."
        )
    cleaned, bounded = np.tile(state.cleaned, (n_paths, 1)), np.tile(state.bounded, (n_paths, 1))
    runs = np.full(n_paths, state.run, dtype=np.intc)
    for number, start in enumerate(range(0, len(future.series), BLOCK)):
        rows = future.part(start, start + BLOCK)
        lower, upper = (np.ascontiguousarray(s[:, : len(rows.series)]) for s in shocks(number))
        yield _finite(model.recursion(rows).simulate(lower, upper, cleaned, bounded, runs), start)


def gaussian_shocks(model: Model, n_paths: int, seed: int) -> Shocks:
    def shocks(block: int) -> tuple[np.ndarray, np.ndarray]:
        normals = model.scale * ndtri(_uniforms(n_paths, seed, block))
        values = _in_pairs(normals, -normals, n_paths)
        return values, values

    return shocks


def resampled_shocks(fit: Fit, n_paths: int, seed: int) -> Shocks:
    residuals, regimes = fit.residuals[fit.counted], fit.regimes[fit.counted]
    own = [residuals[regimes == regime] for regime in (0, 1)]
    pools = [np.sort(pool if len(pool) >= FEWEST_IN_POOL else residuals) for pool in own]

    def shocks(block: int) -> tuple[np.ndarray, np.ndarray]:
        uniforms = _uniforms(n_paths, seed, block)
        uniforms = _in_pairs(uniforms, 1 - uniforms, n_paths)
        lower, upper = (pool[(uniforms * len(pool)).astype(np.intp)] for pool in pools)
        return lower, upper

    return shocks


def _uniforms(n_paths: int, seed: int, block: int) -> np.ndarray:
    """A point for each pair of paths, strictly inside the unit cube.

    Every model in a search sees the same points, so simulation noise does not pick the winner.
    Later blocks take them in a new order (Owen's Latin supercube sampling) and with a new digital
    shift, so that the shocks along any one path are independent.
    """
    points = _sobol((n_paths + 1) // 2, seed)
    if block:
        rng = np.random.default_rng([seed, block])
        points = points[rng.permutation(len(points))] ^ rng.integers(2**BITS, size=BLOCK)
    return (points + 0.5) / 2**BITS


@lru_cache(maxsize=2)
def _sobol(n_points: int, seed: int) -> np.ndarray:
    """Scrambled Sobol points, as integers."""
    engine = qmc.Sobol(BLOCK, bits=BITS, seed=np.random.default_rng(seed))
    return (engine.random_base2((n_points - 1).bit_length())[:n_points] * 2**BITS).astype(np.int32)


def _in_pairs(values: np.ndarray, mirrored: np.ndarray, n_paths: int) -> np.ndarray:
    """Each row followed by its antithetic one."""
    return np.stack([values, mirrored], axis=1).reshape(-1, BLOCK)[:n_paths]


def _finite(values: np.ndarray, start: int) -> np.ndarray:
    if not (finite := np.isfinite(values)).all():
        step = start + 1 + int(np.argmin(np.atleast_2d(finite).all(axis=0)))
        raise ValueError(
            f"The forecast overflows at step {step}, because the fitted model is explosive. "
            "Use a shorter horizon, or model the logs or the differences of the series."
        )
    return values
