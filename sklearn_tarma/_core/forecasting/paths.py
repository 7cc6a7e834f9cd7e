"""Forecasts, by simulating paths a few steps at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows, State
from sklearn_tarma._core.model.spread import quantiles_of

BLOCK = 16  # steps simulated at a time, and the dimension of the Sobol points
MOST_VALUES = 2**28  # 2 GiB of float64
MOST_STEPS = 10**10  # over all paths: a few minutes
MOST_IN_BOOTSTRAP = 10 * MOST_STEPS  # over all its draws
BITS = 30  # of a Sobol coordinate
KEPT_PATHS, KEPT_BLOCKS = 2**13, 4  # of draws: 12 MiB at the most
FEWEST_IN_POOL = 20  # a regime with fewer residuals draws from those of all

# Given the number of a block, the shocks at a σ of `scale`: (1 or n_regimes, n_paths, BLOCK)
Shocks = Callable[[int], np.ndarray]


def check_memory(n_values: int, what: str) -> None:
    if n_values > MOST_VALUES:
        raise ValueError(
            f"{what} would take {8 * n_values / 2**30:,.1f} GiB of memory, and the limit is "
            f"{8 * MOST_VALUES // 2**30} GiB. Ask for fewer paths or a shorter horizon."
        )


def check_effort(state: State, n_paths: int, horizon: int) -> None:
    each = 2 * len(state.cleaned) + len(state.differencing_state) + 6 * BLOCK
    check_memory(n_paths * each, f"{n_paths:,} paths")
    if n_paths * horizon > MOST_STEPS:
        raise ValueError(
            f"{n_paths:,} paths of {horizon:,} steps are beyond the limit of "
            f"{MOST_STEPS:,} simulated values. Lower n_paths or the horizon."
        )


def check_bootstrap(n_boot: int, n_results: int, effort: int) -> None:
    """For draws that each give `n_results` values, and take the effort of so many steps."""
    if n_boot * n_results > MOST_VALUES or n_boot * effort > MOST_IN_BOOTSTRAP:
        raise ValueError(
            f"A band from {n_boot:,} draws would take too long or too much memory at this "
            "horizon. Lower n_boot or the horizon."
        )


def evenly_spaced(histories: np.ndarray, count: int) -> np.ndarray:
    """So many of the histories (n_rows, ...), each about equally often."""
    return histories[(2 * np.arange(count) + 1) * len(histories) // (2 * count)]


def tails(coverage: float) -> list[float]:
    """The levels of the quantiles at the ends of an equal-tailed interval."""
    return [(1 - coverage) / 2, (1 + coverage) / 2]


def quantiles(blocks: Iterator[np.ndarray], levels: Sequence[float]) -> np.ndarray:
    """The quantiles of the paths at each step, of shape (horizon, n_levels)."""
    with np.errstate(over="ignore", invalid="ignore"):
        ends = np.vstack([quantiles_of(block.T, levels) for block in blocks])
    # Paths past the range of a negative Box-Cox λ are infinite, and so is their quantile.
    return np.where(np.isnan(ends), np.inf, ends)


def model_and_shocks(fit: Fit, innovations: str, n_paths: int, seed: int) -> tuple[Model, Shocks]:
    """The model to simulate, and its shocks. Resampled outliers meet the filter, as in the data."""
    if innovations == "gaussian":
        model = replace(fit.model, filter=FILTERS["none"])
        return model, gaussian_shocks(model, n_paths, seed)
    return fit.model, resampled_shocks(fit, n_paths, seed)


def simulate(
    fit: Fit, model: Model, state: State, future: Rows, n_paths: int, shocks: Shocks
) -> Iterator[np.ndarray]:
    """Yield the paths of a fit's `model` in blocks of steps, keeping only what the lags need."""
    check_effort(state, n_paths, len(future.series))
    bundle, future = model.bundle(state, n_paths), model.inputs(fit.explain(future), state)
    inflation = fit.inflation_after(state, len(future.series))
    for number, start in enumerate(range(0, len(future.series), BLOCK)):
        rows = future.part(start, start + BLOCK)
        own = shocks(number)[..., : len(rows.series)]
        factors = None if inflation is None else inflation[start:]
        values = model.recursion(rows).simulate(own, *bundle, inflation=factors)
        yield box_cox.invert(rows.plus_explained(finite(values, start)), model.transformation.lmbda)


def gaussian_shocks(model: Model, n_paths: int, seed: int) -> Shocks:
    def shocks(block: int) -> np.ndarray:
        return model.scale * _draws(n_paths, seed, block, normal=True)[None]

    return shocks


def residual_pools(fit: Fit) -> list[np.ndarray]:
    """Each regime's residuals, ascending, as they would be at a σ of `scale`."""
    residuals = (fit.residuals * (fit.model.scale / fit.scales))[fit.counted]
    regimes = fit.regimes[fit.counted]
    own = [residuals[regimes == regime] for regime in range(fit.model.terms.n_regimes)]
    return [np.sort(pool if len(pool) >= FEWEST_IN_POOL else residuals) for pool in own]


def resampled_shocks(fit: Fit, n_paths: int, seed: int) -> Shocks:
    pools = residual_pools(fit)

    def shocks(block: int) -> np.ndarray:
        uniforms = _draws(n_paths, seed, block, normal=False)
        return np.array([pool[(uniforms * len(pool)).astype(np.intp)] for pool in pools])

    return shocks


def _draws(n_paths: int, seed: int, block: int, normal: bool) -> np.ndarray:
    """Draws (n_paths, BLOCK). They take longer than the paths, so the first blocks are kept."""
    is_kept = n_paths <= KEPT_PATHS and n_paths.bit_count() == 1 and block < KEPT_BLOCKS
    return (_antithetic if is_kept else _antithetic.__wrapped__)(n_paths, seed, block, normal)


@lru_cache(maxsize=3 * KEPT_BLOCKS)
def _antithetic(n_paths: int, seed: int, block: int, normal: bool) -> np.ndarray:
    """Draws (n_paths, BLOCK) in which each row is followed by its mirror image."""
    uniforms = _uniforms(n_paths, seed, block)
    pair = [normals := ndtri(uniforms), -normals] if normal else [uniforms, 1 - uniforms]
    return np.stack(pair, axis=1).reshape(-1, BLOCK)[:n_paths]


def _uniforms(n_paths: int, seed: int, block: int) -> np.ndarray:
    """A point for each pair of paths, strictly inside the unit cube.

    Every model in a search sees the same points, so simulation noise does not pick the winner.
    Later blocks take them in a new order (Owen's Latin supercube sampling) and with a new digital
    shift, so that the shocks along any one path are independent.
    """
    n_points = (n_paths + 1) // 2
    points = _sobol(max(n_points - 1, KEPT_PATHS // 2 - 1).bit_length(), seed)[:n_points]
    if block:
        rng = np.random.default_rng([seed, block])
        points = points[rng.permutation(len(points))] ^ rng.integers(2**BITS, size=BLOCK)
    return (points + 0.5) / 2**BITS


@lru_cache(maxsize=2)
def _sobol(exponent: int, seed: int) -> np.ndarray:
    """The first 2 ** exponent scrambled Sobol points, as integers (n_points, BLOCK)."""
    engine = qmc.Sobol(BLOCK, bits=BITS, seed=np.random.default_rng(seed))
    return (engine.random_base2(exponent) * 2**BITS).astype(np.int32)


def finite(values: np.ndarray, start: int) -> np.ndarray:
    if not (is_finite := np.isfinite(values)).all():
        step = start + 1 + int(np.argmin(np.atleast_2d(is_finite).all(axis=0)))
        raise ValueError(
            f"The forecast overflows at step {step}, because the fitted model is explosive. "
            "Use a shorter horizon, or set d=1 or box_cox=0."
        )
    return values
