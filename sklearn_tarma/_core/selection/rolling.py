"""Forecasts from rolling origins among the last training rows, and the weights that they earn."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.local_level import AroundLevel
from sklearn_tarma._core.fitting.procedure import Solution
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Model
from sklearn_tarma._core.model.spread import quantiles_of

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
        weights = np.bincount(first.rows, first.discounts, changes.shape[1])
        changes -= (changes @ weights / weights.sum())[:, None]
        return changes

    def errors_of(self, solution: Solution) -> np.ndarray:
        return self.errors(solution.estimate.sample, solution.model)

    def errors(
        self, sample: Sample, model: Model, revisions: np.ndarray | None = None
    ) -> np.ndarray:
        """The forecasts' absolute errors (n_origins, horizon), in the series' units.

        The model is in standard units, and its few coefficients stay as they are. A gap gets NaN,
        and so do an origin within the warm-up and a step past the last value.
        """
        shocks = np.zeros((1, self.horizon))
        if model.delay:  # the mean needs paths, since a threshold's skeleton can be far off
            half = np.random.default_rng(0).normal(0, model.scale, (N_PAIRS, self.horizon))
            shocks = np.vstack([half, -half])
        with np.errstate(all="ignore"):
            misses = self.misses(sample, model, shocks, revisions).sum(axis=2)
            misses *= sample.units.spread / len(shocks)
            if (lmbda := sample.transformation.lmbda) is None:
                return np.abs(misses)
            rows = sample.extent - self.backs[:, None] + np.arange(self.horizon)
            actual = sample.raw.series.take(rows, mode="clip")
            return np.abs(actual - box_cox.invert(box_cox.transform(actual, lmbda) - misses, lmbda))

    def misses(
        self, sample: Sample, model: Model, shocks: np.ndarray, revisions: np.ndarray | None = None
    ) -> np.ndarray:
        """The values less the paths (n_origins, horizon, n_paths) that have these shocks.

        All are in standard units, and `shocks` is of shape (n_paths, horizon).
        """
        (rows, start), n_rows = sample.standard_data, sample.extent - sample.warm_up
        series = rows.series[None, :n_rows]
        if revisions is not None:  # not of the start, which an MA root near 1 never forgets
            own = revisions[::-1, sample.offset + sample.warm_up :][:, :n_rows]
            series = series - own / sample.units.spread
        recursion, origins = model.recursion(model.inputs(rows, start)), n_rows - self.backs[::-1]
        return recursion.misses(series, start, model.variance.first, origins, shocks)[::-1]

    def spread(self, estimate: Estimate, revisions: np.ndarray | None = None) -> float:
        """The factor on the resampled residuals at which the intervals would have held.

        It is a conformal quantile: of each error over the half-width that was expected there.
        """
        model, z = estimate.model, estimate.trace.z
        half = np.random.default_rng(0).choice(z[~np.isnan(z)], (N_PAIRS // 2, self.horizon))
        shocks = model.scale * np.vstack([half, -half])
        with np.errstate(all="ignore"):
            if model.terms.is_linear and model.variance.kind == "constant":
                # Such paths spread alike from every origin.
                centers = self.misses(estimate.sample, model, 0 * shocks[:1], revisions)
                misses = -_responses(estimate, shocks).T
            else:
                centers, misses = (
                    np.zeros(1),
                    self.misses(estimate.sample, model, shocks, revisions),
                )
            medians = quantiles_of(misses, [0.5])
            scores = np.abs(centers + medians) / quantiles_of(np.abs(misses - medians), [COVERAGE])
        scores = scores[np.isfinite(scores)]
        return float(np.quantile(scores, COVERAGE)) if len(scores) else 1.0


def _responses(estimate: Estimate, shocks: np.ndarray) -> np.ndarray:
    """What shocks (n_paths, horizon) add to a linear model's paths."""
    model, (rows, start) = estimate.model, estimate.sample.standard_data
    shocks = np.vstack([shocks, 0 * shocks[0]])
    recursion = model.recursion(model.inputs(rows, start), np.zeros(shocks.shape[1], dtype=int))
    paths = recursion.simulate(shocks[None], *model.bundle(start, len(shocks)))
    return paths[:-1] - paths[-1]


def mean_errors(errors: np.ndarray) -> np.ndarray:
    """The mean (n_models,) of errors (n_models, n_origins, horizon), over those that all have."""
    shared = errors[:, ~np.isnan(errors).any(axis=0)]
    with np.errstate(over="ignore"):
        return shared.mean(axis=1) if shared.size else np.ones(len(errors))


def odds(errors: np.ndarray) -> np.ndarray:
    """The weights (n_models,) that mean errors earn, as shares of the best one's."""
    least = errors.min()
    return np.divide(least, errors, out=np.ones(len(errors)), where=errors > least) ** POWER
