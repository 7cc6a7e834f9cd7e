"""Forecasts from several fits at once, each with a weight."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows, State
from sklearn_tarma._kernel.constants import INTERCEPT

LINEAR_PATHS = 512  # a linear model's mean settles on few
BULK = 4.0  # in σ
DRIFT_UNCERTAINTY = 2.0  # in standard errors: a drift is estimated, and it also changes


class Member(NamedTuple):
    weight: float
    fit: Fit
    state: State  # after the last row seen

    def readable(self, rows: Rows) -> Rows:
        """A value outside this member's Box-Cox domain is a gap to it."""
        is_outside = box_cox.is_outside(rows.series, self.fit.model.transformation.lmbda)
        return rows._replace(series=np.where(is_outside, np.nan, rows.series))

    def one_step(self, rows: Rows) -> tuple[np.ndarray, "Member"]:
        predictions, state = paths.one_step(self.fit.model, self.state, self.readable(rows))
        return predictions, self._replace(state=state)


def blend(members: Sequence[Member], result: Callable[[Member], np.ndarray]) -> np.ndarray:
    total = members[0].weight * result(members[0])
    for one in members[1:]:
        total += one.weight * result(one)
    return total


def point_forecast(
    members: Sequence[Member], future: Rows, point: str, n_paths: int, seed: int
) -> np.ndarray:
    """A differenced member under a transform gives its median for "mean".

    Its mean grows with the variance of its paths, and soon rests on a few absurd ones.
    """

    def own(one: Member) -> np.ndarray:
        model = one.fit.model
        wanders = (
            point == "mean" and model.transformation.span and model.transformation.lmbda is not None
        )
        count = min(n_paths, LINEAR_PATHS) if model.terms.is_linear else n_paths
        kind = "median" if wanders else point
        return paths.point_forecast(one.fit, one.state, future, kind, count, seed)

    return blend(members, own)


def path_blocks(
    members: Sequence[Member], future: Rows, innovations: str, n_paths: int, seed: int
) -> Iterator[np.ndarray]:
    """Each member simulates its share of the paths, allowing for the error of its estimates."""
    ends = (np.cumsum([one.weight for one in members]) * n_paths).round().astype(int)
    blocks = [
        _uncertain_paths(one, future, innovations, int(count), seed)
        for one, count in zip(members, np.diff(ends, prepend=0), strict=True)
        if count
    ]
    # Shuffled, so that any few paths are a fair sample.
    order = np.random.default_rng(seed).permutation(n_paths)
    return (np.concatenate(parts)[order] for parts in zip(*blocks, strict=True))


def _uncertain_paths(
    member: Member, future: Rows, innovations: str, n_paths: int, seed: int
) -> Iterator[np.ndarray]:
    """Residuals understate future errors by Akaike's factor, and their mean is only estimated."""
    _, fit, state = member
    model, shocks = paths.model_and_shocks(fit, innovations, n_paths, seed)
    n_rows = np.count_nonzero(fit.counted)
    size = min(len(model.terms) + model.transformation.season_df, n_rows / 2)
    stretch = np.sqrt((n_rows + size) / (n_rows - size))
    offsets = np.zeros((n_paths, 1))
    if model.transformation.span or model.terms.of(INTERCEPT).any():
        ranks = np.random.default_rng([seed, 0]).permutation(n_paths)
        offsets[:, 0] = ndtri((ranks + 0.5) / n_paths) * model.scale / np.sqrt(n_rows)
        offsets *= DRIFT_UNCERTAINTY if model.transformation.span else 1.0
    if (
        innovations == "residuals"
        and model.transformation.span
        and not model.terms.of(INTERCEPT).any()
    ):
        bound = BULK * model.scale  # centred, or the paths would drift after all
        offsets -= np.clip(paths.residual_pools(fit)[0], -bound, bound).mean()
    return paths.simulate(model, state, future, n_paths, lambda k: stretch * (shocks(k) + offsets))
