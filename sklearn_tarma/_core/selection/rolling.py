"""Forecasts from rolling origins among the last training rows, and the weights that they earn."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.local_level import AroundLevel
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Bundle, Model

N_ORIGINS = 23  # a prime, so that they fall at different times of the day and the week
N_HORIZONS = 12  # that the origins are spread over
LATEST_HORIZONS = 3  # or the latest ones, which lie closer towards the end
LEAST_HORIZONS = 10  # that a series must hold
LONGEST_HORIZON = 600  # steps
N_PAIRS = 128  # of antithetic paths
COVERAGE = 0.8  # of the intervals that are calibrated
POWER = 5  # of the ratio of two errors, which is that of the weights: 15% more halves a weight


class Origins(NamedTuple):
    """Where some forecasts begin, and how far they go."""

    backs: np.ndarray  # (n_origins,), ascending: the rows from each to the last value
    horizon: int

    @classmethod
    def of(cls, n_values: int, horizon: int, usual: int = 1) -> "Origins":
        """Origins over the last of so many values, as widely spread as for the `usual` horizon."""
        horizon = max(min(horizon, n_values // LEAST_HORIZONS, LONGEST_HORIZON), 1)
        span = min(N_HORIZONS * max(horizon, min(usual, LONGEST_HORIZON)), n_values // 2)
        backs = np.linspace(horizon, max(span, horizon), N_ORIGINS)
        return cls(np.unique(backs.round().astype(int)), horizon)

    @classmethod
    def latest(cls, n_rows: int, horizon: int) -> "Origins":
        """Origins up to the last row but one, whose forecasts end where the series does."""
        horizon = max(min(horizon, n_rows // 4, LONGEST_HORIZON), 2)
        backs = 1 + (LATEST_HORIZONS * horizon - 1) * np.linspace(0, 1, N_ORIGINS // 2) ** 1.5
        return cls(np.unique(backs.round().astype(int)), horizon)

    def revisions(self, first: AroundLevel) -> np.ndarray:
        """How a regression's part (n_origins, n_rows) changes without the rows after each origin.

        Its mean is left as it was, for the errors' intercept would take that up.
        """
        changes = first.changes_without(self.backs) @ first.design.columns.T
        return changes - np.average(changes[:, first.rows], 1, first.discounts)[:, None]

    def errors_of(self, fit: Fit) -> np.ndarray:
        """The `errors` of a finished fit."""
        sample = fit.sample()
        return self.errors(sample, sample.in_standard_units(fit.model))

    def errors(
        self, sample: Sample, model: Model, revisions: np.ndarray | None = None
    ) -> np.ndarray:
        """The forecasts' absolute errors (n_origins, horizon), in the series' units.

        The model is in standard units, and its few coefficients stay as they are. A gap gets NaN,
        and so do an origin within the warm-up and a step past the last value.
        """
        half = np.zeros((1, self.horizon))
        if model.delay:  # the mean needs paths, since a threshold's skeleton can be far off
            half = np.random.default_rng(0).normal(0, model.scale, (N_PAIRS, self.horizon))
        actual, lmbda = (
            self._ahead(sample.raw.up_to_last_value().series),
            sample.transformation.lmbda,
        )
        with np.errstate(all="ignore"):
            misses = self.misses(sample, model, np.vstack([half, -half]), revisions).mean(axis=1)
            forecasts = box_cox.transform(actual, lmbda) - sample.units.spread * misses
            return np.abs(actual - box_cox.invert(forecasts, lmbda))

    def misses(
        self, sample: Sample, model: Model, shocks: np.ndarray, revisions: np.ndarray | None = None
    ) -> np.ndarray:
        """The values less the paths (n_origins, n_paths, horizon) that have these shocks.

        All are in standard units, and `shocks` is of shape (n_paths, horizon).
        """
        rows, first = sample.rows.up_to_last_value(), sample.warm_up
        n_rows, targets, states = len(rows.series), self._ahead(rows.series), []
        start = state = model.start(rows.part(0, done := first))
        origins = np.maximum(n_rows - self.backs, first)
        for k in reversed(range(len(origins))):
            own = rows
            if revisions is not None:  # not the start, which an MA root near 1 never forgets
                series = rows.series - revisions[k, sample.offset :][:n_rows] / sample.units.spread
                own, state, done = rows._replace(series=series), start, first
                targets[k] = self._ahead(series)[k]
            state, done = model.run(own.part(done, origins[k]), state).state, origins[k]
            states.append(model.bundle(state, len(shocks)))
        targets[n_rows - self.backs <= first] = np.nan
        later = model.inputs(rows.part(first), start)
        step = model.recursion(later, np.arange(n_rows + self.horizon) % len(later.series))
        bundle = Bundle(*map(np.concatenate, zip(*states[::-1], strict=True)))
        starts = np.repeat(origins - first, len(shocks))
        paths = step.simulate(np.tile(shocks, (1, len(origins), 1)), *bundle, starts)
        paths[np.isnan(paths)] = np.inf
        return targets[:, None] - paths.reshape(len(origins), *shocks.shape)

    def _ahead(self, series: np.ndarray) -> np.ndarray:
        """The values (n_origins, horizon) after each origin, and NaN beyond either end."""
        rows = len(series) - self.backs[:, None] + np.arange(self.horizon)
        return np.where((rows >= 0) & (rows < len(series)), series.take(rows, mode="clip"), np.nan)

    def spread(self, sample: Sample, model: Model, revisions: np.ndarray | None = None) -> float:
        """The factor on the resampled residuals at which the intervals would have held.

        It is a conformal quantile: of each error over the half-width that was expected there.
        """
        trace = model.run(*sample.standard_data)
        pool = model.scale * trace.z[~np.isnan(trace.z)]
        half = np.random.default_rng(0).choice(pool, (N_PAIRS // 2, self.horizon))
        with np.errstate(all="ignore"):
            misses = self.misses(sample, model, np.vstack([half, -half]), revisions)
            errors = np.median(misses, axis=1, keepdims=True)
            scores = np.abs(errors[:, 0]) / np.quantile(np.abs(misses - errors), COVERAGE, axis=1)
        scores = scores[np.isfinite(scores)]
        return float(np.quantile(scores, COVERAGE)) if len(scores) else 1.0


def mean_errors(errors: np.ndarray) -> np.ndarray:
    """The mean (n_models,) of errors (n_models, n_origins, horizon), over those that all have."""
    shared = errors[:, ~np.isnan(errors).any(axis=0)]
    with np.errstate(over="ignore"):
        return shared.mean(axis=1) if shared.size else np.ones(len(errors))


def odds(errors: np.ndarray) -> np.ndarray:
    """The weights (n_models,) that mean errors earn, as shares of the best one's."""
    least = errors.min()
    return np.divide(least, errors, out=np.ones(len(errors)), where=errors > least) ** POWER
