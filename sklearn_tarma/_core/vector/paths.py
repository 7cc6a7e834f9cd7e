"""Joint forecasts, by simulating paths one step at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from sklearn_tarma._core.forecasting.paths import (
    FEWEST_IN_POOL,
    MOST_STEPS,
    check_memory,
    evenly_spaced,
)
from sklearn_tarma._core.vector.model import VectorModel, VectorSample, advanced
from sklearn_tarma._core.vector.procedure import VectorFit

# Given the paths' windows, their next innovations (n_paths, n_series)
Innovations = Callable[[np.ndarray], np.ndarray]

FEWEST_PATHS = 1000  # a step of fewer takes as long as one of so many
# A model is explosive if a path without noise leaves the data by so many ranges in so many steps.
FAR, TRIAL_STEPS, TRIAL_PATHS = 100, 200, 16


def no_innovations(windows: np.ndarray) -> np.ndarray:
    return np.zeros_like(windows[:, 0])


def gaussian_innovations(model: VectorModel, rng: np.random.Generator) -> Innovations:
    """They come in antithetic pairs, so that the mean path of a linear model is exact."""
    root = np.linalg.cholesky(model.covariance)

    def draw(windows: np.ndarray) -> np.ndarray:
        half = rng.standard_normal(((len(windows) + 1) // 2, len(root))) @ root.T
        return np.stack([half, -half], axis=1).reshape(-1, len(root))[: len(windows)]

    return draw


def resampled_innovations(fit: VectorFit, rng: np.random.Generator) -> Innovations:
    """Whole rows of the residuals in each path's regime. An additive outlier is no innovation."""
    model, sample = fit.model, fit.sample()
    sample = sample.part(~fit.is_additive[sample.steps])
    residuals, regimes = model.residuals(sample), model.regimes(sample.windows)
    pools = [residuals[regimes == regime] for regime in range(len(model.coefficients))]
    pools = [pool if len(pool) >= FEWEST_IN_POOL else residuals for pool in pools]
    stacked, sizes = np.vstack(pools), np.array([len(pool) for pool in pools])
    starts = np.cumsum(sizes) - sizes

    def draw(windows: np.ndarray) -> np.ndarray:
        own = model.regimes(windows)
        return stacked[starts[own] + rng.integers(sizes[own])]

    return draw


def simulate(
    model: VectorModel, windows: np.ndarray, innovations: Innovations, horizon: int
) -> Iterator[np.ndarray]:
    """Yield the rows (n_paths, n_series) of each step after the windows."""
    for step in range(1, horizon + 1):
        with np.errstate(over="ignore", invalid="ignore"):
            rows = model.predict(windows) + innovations(windows)
        if not np.isfinite(rows).all():
            raise ValueError(
                f"The paths overflow at step {step}, because the fitted model is explosive. Use a "
                "shorter horizon, or fit the logs or the changes of the series."
            )
        yield rows
        windows = advanced(windows, rows)


def future(
    fit: VectorFit, innovations: Innovations, n_paths: int, horizon: int
) -> Iterator[np.ndarray]:
    """Yield the paths' rows (n_paths, n_series) at each step after the series.

    They begin at the last window without a gap or an additive outlier. From there to the end of the
    series they take the values that are known, and draw the others given those of the same row.
    """
    model, memory = fit.model, fit.spec.memory
    known = np.where(fit.is_additive[:, None], np.nan, fit.cleaned)
    whole = VectorSample.of(known, known, memory - 1).steps
    start = 1 + (whole[-1] if len(whole) else fit.sample().steps[-1])
    check_effort(fit, n_paths, horizon + len(known) - start)
    windows = np.repeat(fit.cleaned[None, start - memory : start], n_paths, axis=0)
    for row in known[start:]:
        rows, seen = next(simulate(model, windows, innovations, 1)), ~np.isnan(row)
        slopes = np.linalg.solve(model.covariance[seen][:, seen], model.covariance[seen])
        rows += (row[seen] - rows[:, seen]) @ slopes
        windows = advanced(windows, np.where(seen, row, rows))
    return simulate(model, windows, innovations, horizon)


def size_of_path(fit: VectorFit) -> int:
    """The values that a path holds, and handles at each step."""
    n_regimes, n_terms, n_series = fit.model.coefficients.shape
    return n_terms + n_series * (2 * fit.spec.memory + n_regimes)


def check_effort(fit: VectorFit, n_paths: int, horizon: int) -> None:
    each = size_of_path(fit)
    check_memory(n_paths * each, f"{n_paths:,} paths")
    if max(n_paths, FEWEST_PATHS) * horizon * each > MOST_STEPS:
        raise ValueError(
            f"{n_paths:,} paths of {horizon:,} steps would take too long. Lower n_paths or the "
            "horizon."
        )


def is_explosive(fit: VectorFit) -> bool:
    """Whether a path without noise, from one of a few training rows, runs far from the data."""
    sample = fit.sample()
    windows = evenly_spaced(sample.windows, TRIAL_PATHS)
    center, limit = sample.values.mean(axis=0), FAR * np.ptp(sample.values, axis=0)
    steps = simulate(fit.model, windows, no_innovations, TRIAL_STEPS)
    return any((np.abs(rows - center) > limit).any() for rows in steps)
