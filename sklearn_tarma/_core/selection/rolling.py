"""Forecasts from rolling origins among the last training rows, and the weights that they earn."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.local_level import AroundLevel
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Model, Rows, State

N_ORIGINS = 23  # a prime, so that they fall at different times of the day and the week
N_HORIZONS = 12  # that the origins are spread over
LEAST_HORIZONS = 10  # that a series must hold
LONGEST_HORIZON = 600  # steps
N_PAIRS = 128  # of antithetic paths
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

    def revisions(self, first: AroundLevel) -> np.ndarray:
        """How a regression's part (n_origins, n_rows) changes without the rows after each origin.

        Its mean is left as it was, for the errors' intercept would take that up.
        """
        changes = first.changes_without(self.backs) @ first.design.columns.T
        return changes - np.average(changes[:, first.rows], 1, first.discounts)[:, None]

    def errors(
        self, sample: Sample, model: Model, revisions: np.ndarray | None = None
    ) -> np.ndarray:
        """The forecasts' absolute errors (n_origins, horizon), in the series' units.

        The model is in standard units, and its few coefficients stay as they are. A gap gets NaN,
        and so does an origin within the warm-up.
        """
        rows, first, spread = sample.rows.up_to_last_value(), sample.warm_up, sample.units.spread
        n_rows, lmbda = len(rows.series), sample.transformation.lmbda
        actual, errors = np.full((2, len(self.backs), self.horizon), np.nan)
        start = model.start(rows.part(0, first))
        with np.errstate(all="ignore"):
            for k, origin in enumerate(n_rows - self.backs[self.backs < n_rows - first]):
                own = rows
                if revisions is not None:  # not the start, which an MA root near 1 never forgets
                    change = revisions[k, sample.offset :][:n_rows] / spread
                    own = rows._replace(series=rows.series - change)
                state = model.run(own.part(first, origin), start).state
                future = own.part(origin, origin + self.horizon)
                actual[k] = sample.raw.series[origin:][: self.horizon]
                errors[k] = future.series - np.nan_to_num(_mean(model, future, state), nan=np.inf)
            forecasts = box_cox.invert(box_cox.transform(actual, lmbda) - spread * errors, lmbda)
            return np.abs(actual - forecasts)


def _mean(model: Model, future: Rows, state: State) -> np.ndarray:
    """The mean forecast (horizon,). A threshold's needs paths: its skeleton can be far off."""
    half = np.zeros((1, len(future.series)))
    if model.delay:
        half = np.random.default_rng(0).normal(0, model.scale, (N_PAIRS, len(future.series)))
    shocks = np.vstack([half, -half])
    step = model.recursion(model.inputs(future, state))
    return step.simulate(shocks[None], *model.bundle(state, len(shocks))).mean(axis=0)


def mean_errors(errors: np.ndarray) -> np.ndarray:
    """The mean (n_models,) of errors (n_models, n_origins, horizon), over those that all have."""
    shared = errors[:, ~np.isnan(errors).any(axis=0)]
    with np.errstate(over="ignore"):
        return shared.mean(axis=1) if shared.size else np.ones(len(errors))


def odds(errors: np.ndarray) -> np.ndarray:
    """The weights (n_models,) that mean errors earn, as shares of the best one's."""
    least = errors.min()
    return np.divide(least, errors, out=np.ones(len(errors)), where=errors > least) ** POWER
