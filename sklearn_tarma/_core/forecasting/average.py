"""The forecaster that averages several fits, each with a weight."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
from scipy.special import ndtri

from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import akaike_factor
from sklearn_tarma._core.model.variance import CONSTANT

TRUST = 0.7  # in a spread from a few rolling origins, as its share of the logarithm
LINEAR_PATHS = 512  # a linear model's mean settles on few
BULK = 4.0  # in σ
DRIFT_UNCERTAINTY = 2.0  # in standard errors: a drift is estimated, and it also changes


@dataclass(frozen=True, eq=False)
class Average:
    """A `Forecaster` whose paths allow for the choice of model and the error of its estimates."""

    members: tuple[SingleFit, ...]  # the leader first
    weights: tuple[float, ...]  # which sum to 1; the leader's may be 0
    spreads: tuple[float | None, ...] = ()  # any calibrated factor on each one's shocks

    @property
    def leader(self) -> SingleFit:
        return self.members[0]

    @property
    def series(self) -> np.ndarray:
        return self.leader.series

    def alone(self) -> SingleFit:
        return self.leader

    def one_step(self, rows: Rows) -> np.ndarray:
        return self._blend(lambda one: one.one_step(rows))

    def one_step_interval(self, rows: Rows, coverage: float) -> np.ndarray:
        return self._blend(lambda one: one.one_step_interval(rows, coverage))

    def advance(self, rows: Rows) -> "Average":
        return replace(self, members=tuple(one.advance(rows) for one in self.members))

    def restart(self, rows: Rows) -> tuple["Average", np.ndarray]:
        members, predictions = zip(*(one.restart(rows) for one in self.members), strict=True)
        of_member = dict(zip(self.members, predictions, strict=True))
        return replace(self, members=members), self._blend(of_member.__getitem__)

    def simulate(
        self, future: Rows, innovations: str, n_paths: int, seed: int
    ) -> Iterator[np.ndarray]:
        """Paths from the mixture, in which each member simulates its share."""
        ends = (np.cumsum(self.weights) * n_paths).round().astype(int)
        counts = np.diff(ends, prepend=0).tolist()
        blocks = [
            _uncertain_paths(one, future, innovations, count, seed, spread)
            for one, count, spread in zip_longest(self.members, counts, self.spreads)
            if count
        ]
        # Shuffled, so that any few paths are a fair sample.
        order = np.random.default_rng(seed).permutation(n_paths)
        return (np.concatenate(parts)[order] for parts in zip(*blocks, strict=True))

    def point_forecast(self, future: Rows, point: str, n_paths: int, seed: int) -> np.ndarray:
        """The weighted mean of the members' forecasts, of shape (horizon,).

        A differenced member under a Box-Cox transform gives its median for "mean", which would grow
        with the variance of its paths, and soon rest on a few absurd ones. So does one that was
        fitted for a horizon, and so judged by its absolute errors.
        """

        def own(member: SingleFit) -> np.ndarray:
            terms, transformation = member.fit.model.terms, member.fit.model.transformation
            is_bent = point == "mean" and transformation.lmbda is not None
            by_median = is_bent and (transformation.span or member.fit.horizon)
            if member.fit.horizon and member.fit.model.variance.seasons:  # as it was judged
                steady = replace(member.fit.model, variance=CONSTANT)
                member = replace(member, fit=replace(member.fit, model=steady))
            count = min(n_paths, LINEAR_PATHS) if terms.is_linear else n_paths
            return member.point_forecast(future, "median" if by_median else point, count, seed)

        return self._blend(own)

    def in_sample(self, places: np.ndarray | slice, given: Rows | None = None) -> np.ndarray:
        return self._blend(lambda one: one.in_sample(places, given))

    def _blend(self, result: Callable[[SingleFit], np.ndarray]) -> np.ndarray:
        """The weighted sum of the members' results."""
        pairs = zip(self.weights, self.members, strict=True)
        first, *others = (weight * result(one) for weight, one in pairs if weight)
        return sum(others, first)


def _uncertain_paths(
    member: SingleFit, future: Rows, innovations: str, n_paths: int, seed: int, spread: float | None
) -> Iterator[np.ndarray]:
    """A member's blocks of paths, widened for the error of its estimates.

    Residuals understate future errors by Akaike's factor, and their mean is only estimated. A
    calibrated `spread` takes most of that factor's place.
    """
    fit, state = member.fit, member.state
    model, shocks = paths.model_and_shocks(fit, innovations, n_paths, seed)
    n_rows = int(np.count_nonzero(fit.counted))
    stretch = akaike_factor(n_rows, len(model.terms) + fit.regression_size)
    if spread is not None:
        stretch = stretch ** (1 - TRUST) * spread**TRUST
    offsets = np.zeros((n_paths, 1))
    if model.transformation.span or model.terms.has_intercept:
        ranks = np.random.default_rng([seed, 0]).permutation(n_paths)
        offsets[:, 0] = ndtri((ranks + 0.5) / n_paths) * model.scale / np.sqrt(n_rows)
        offsets *= DRIFT_UNCERTAINTY if model.transformation.span else 1.0
    lacks_drift = model.transformation.span and not model.terms.has_intercept
    if innovations == "residuals" and lacks_drift:
        bound = BULK * model.scale  # centred, or the paths would drift after all
        offsets -= np.clip(paths.residual_pools(fit)[0], -bound, bound).mean()
    return paths.simulate(
        fit, model, state, future, n_paths, lambda k: stretch * (shocks(k) + offsets)
    )
