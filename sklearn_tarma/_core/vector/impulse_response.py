"""The generalised impulse response of Koop, Pesaran and Potter (1996), and its bootstrap."""

from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from sklearn_tarma._core.forecasting.paths import check_bootstrap, check_memory, evenly_spaced
from sklearn_tarma._core.vector import paths, procedure
from sklearn_tarma._core.vector.model import VectorModel, advanced
from sklearn_tarma._core.vector.procedure import VectorFit

PATHS_PER_DRAW = 1024  # their noise is then small beside that of the estimates


class Impulse(NamedTuple):
    """A shock, and the histories that it strikes."""

    horizon: int
    column: int
    size: float  # in standard deviations
    regime: int | None
    is_orthogonal: bool  # whether it leaves the series before `column` alone at first
    is_cumulative: bool

    def histories(self, fit: VectorFit, n_paths: int) -> np.ndarray:
        """Training windows (n_paths, memory, n_series), twice each for the antithetic pairs."""
        windows = fit.sample().windows
        if self.regime is not None:
            windows = windows[fit.model.regimes(windows) == self.regime]
        return np.repeat(evenly_spaced(windows, (n_paths + 1) // 2), 2, axis=0)

    def imposed_on(self, innovations: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """Gaussian innovations (n_paths, n_series), conditioned on the shock."""
        root = np.linalg.cholesky(covariance)
        axis = np.eye(len(root))[self.column] if self.is_orthogonal else root[self.column]
        axis = axis / np.linalg.norm(axis)
        drawn = innovations @ np.linalg.solve(root.T, axis)
        return innovations + np.outer(self.size - drawn, root @ axis)


def impulse_response(fit: VectorFit, impulse: Impulse, n_paths: int, seed: int) -> np.ndarray:
    """The mean of paths with the shock, less that of paths without it: (horizon, n_series)."""
    paths.check_effort(fit, 2 * n_paths, impulse.horizon)
    return _response(fit.model, impulse, impulse.histories(fit, n_paths), seed)


def bootstrap_responses(
    fit: VectorFit, impulse: Impulse, n_boot: int, seed: int, n_jobs: int | None
) -> np.ndarray:
    """The responses (n_boot, horizon, n_series) of refits to series simulated from the fit.

    Each searches the thresholds again, and holds β and the delay. All strike the same histories.
    """
    paths.check_effort(fit, 2 * PATHS_PER_DRAW, impulse.horizon)
    effort = 2 * PATHS_PER_DRAW * impulse.horizon * paths.size_of_path(fit)
    check_bootstrap(n_boot, impulse.horizon * fit.series.shape[1], effort)
    histories = impulse.histories(fit, PATHS_PER_DRAW)
    held = fit.spec.holding(fit.model.terms)
    spec = held._replace(n_regimes=len(fit.model.coefficients), is_exhaustive=False)

    def of_refit(series: np.ndarray) -> np.ndarray:
        return _response(procedure.fit(series, spec).model, impulse, histories, seed)

    draws = _simulated_series(fit, n_boot, np.random.default_rng([seed, 1]))
    return np.array(Parallel(n_jobs)(delayed(of_refit)(series) for series in draws))


def _response(model: VectorModel, impulse: Impulse, histories: np.ndarray, seed: int) -> np.ndarray:
    def mean_path(is_struck: bool) -> np.ndarray:
        draw = paths.gaussian_innovations(model, np.random.default_rng(seed))
        first = draw(histories)
        first = impulse.imposed_on(first, model.covariance) if is_struck else first
        first = first + model.predict(histories)
        later = paths.simulate(model, advanced(histories, first), draw, impulse.horizon - 1)
        return np.array([first.mean(axis=0), *(rows.mean(axis=0) for rows in later)])

    response = mean_path(True) - mean_path(False)
    return response.cumsum(axis=0) if impulse.is_cumulative else response


def _simulated_series(fit: VectorFit, count: int, rng: np.random.Generator) -> np.ndarray:
    """Series (count, n_steps, n_series) with the data's first window and its gaps."""
    sample = fit.sample()
    first, windows = sample.steps[0], np.repeat(sample.windows[:1], count, axis=0)
    gaps = np.isnan(fit.cleaned[first - fit.spec.memory :])
    check_memory(count * gaps.size, f"{count:,} simulated series")
    draw = paths.resampled_innovations(fit, rng)
    later = np.stack(list(paths.simulate(fit.model, windows, draw, len(fit.series) - first)), 1)
    return np.where(gaps, np.nan, np.concatenate([windows, later], axis=1))
