"""The supremum of the LM statistic over thresholds, and its bootstrap distribution."""

from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from sklearn_tarma._core.fitting.candidate_thresholds import candidate_thresholds
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.inference.null_models import FittedNull, Null
from sklearn_tarma._core.model.recursion import TIE
from sklearn_tarma._core.model.threshold_variable import lagged
from sklearn_tarma._kernel.suplm import Tester

# Each block of draws has its own random stream, so the workers that run them change nothing.
ROWS_PER_BLOCK = 2**15


class Scan(NamedTuple):
    """The statistic at each candidate."""

    delays: np.ndarray
    thresholds: np.ndarray  # in the data's units
    statistics: np.ndarray
    splits: np.ndarray  # for each delay, a mask of the candidates' ranks among the rows


def scan(fitted: FittedNull, spec: Specification) -> Scan:
    """Try the regressor's candidates. A series picks its own regimes as it was cleaned."""
    null, tester = fitted.null, Tester(fitted.null)
    is_counted = ~np.isnan(null.series[null.first :])
    splits = np.zeros((len(null.delays), len(is_counted)), dtype=np.uint8)
    thresholds = np.empty(splits.shape)
    for d, values in enumerate(tester.threshold_variables()):
        order = np.argsort(values, kind="stable")
        found = candidate_thresholds(values[is_counted], spec.terms, spec.threshold_range, None)
        splits[d, np.searchsorted(values[order], found, side="right") - 1] = 1
        thresholds[d] = _in_data_units(values, fitted, null.delays[d])[order]
    n_lower = np.count_nonzero(~null.is_upper[null.first :])
    middles = np.abs(np.arange(1, len(is_counted) + 1) - n_lower)
    at = np.nonzero(splits & (middles >= null.least_middle))
    statistics = tester.profile(splits)
    return Scan(np.array(null.delays)[at[0]], thresholds[at], statistics[at], splits)


def _in_data_units(values: np.ndarray, fitted: FittedNull, delay: int) -> np.ndarray:
    """The threshold variable (n_rows − first,). The data's own values come back exactly."""
    null, sample = fitted.null, fitted.sample
    if null.external is not None:
        return values
    own = lagged(sample.stationary, delay, null.momentum)[null.first :]
    center, spread = 0.0 if null.momentum else sample.units.center, sample.units.spread
    return np.where(np.abs((own - center) / spread - values) < TIE, own, values * spread + center)


def bootstrap(
    fitted: FittedNull, splits: np.ndarray, wild: bool, n_boot: int, seed: int, n_jobs: int | None
) -> np.ndarray:
    """The largest statistic of series that are simulated from the null and then refitted.

    A draw is split at the ranks where the data were, so that ties in the data cost no power. A
    residual takes along the shares that the filter kept: an additive outlier is drawn as one.
    """
    null = fitted.null._replace(params=fitted.simulated)
    shocks = np.column_stack([fitted.residuals * np.sqrt(null.precisions), null.kept])[null.first :]
    if wild:
        shocks = np.concatenate([shocks, shocks * [-1, 1, 1]])
    else:
        shocks = shocks[~np.isnan(null.series[null.first :])]
        if not null.alpha:
            shocks[:, 0] -= shocks[:, 0].mean()

    per_block = max(1, ROWS_PER_BLOCK // len(null.series))
    cancelled = np.zeros(1, dtype=np.uint8)  # joblib cannot stop a running thread after Ctrl-C
    blocks = (
        delayed(_draw)(
            null, splits, shocks, wild, min(per_block, n_boot - done), (seed, done), cancelled
        )
        for done in range(0, n_boot, per_block)
    )
    try:
        return np.concatenate([np.empty(0), *Parallel(n_jobs=n_jobs, prefer="threads")(blocks)])
    finally:
        cancelled[0] = 1


def _draw(
    null: Null,
    splits: np.ndarray,
    shocks: np.ndarray,
    wild: bool,
    count: int,
    stream: tuple[int, int],
    cancelled: np.ndarray,
) -> np.ndarray:
    # A spawned stream, since the user's seed may also have made the series.
    rng = np.random.default_rng(np.random.SeedSequence(stream[0], spawn_key=stream[1:]))
    picks = rng.integers(len(shocks), size=(count, len(null.series)), dtype=np.intc)
    if wild:
        n_rows = len(shocks) // 2
        picks[:, null.first :] = picks[:, null.first :] % 2 * n_rows + np.arange(n_rows)
    return Tester(null, cancelled).resample(splits, shocks, picks)
