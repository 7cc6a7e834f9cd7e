"""Outlier scores for the rows of one or more series."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._core.model import State
from sklearn_tarma._core.tracking import OUTLYING, Track, energy
from sklearn_tarma._core.windows import local_scale, rolling_mean

# The M-scale is as exact as the standard deviation of this share of the rows.
SCALE_EFFICIENCY = 0.54
MEDIAN_EFFICIENCY = 0.37


class Position(NamedTuple):
    """All that the score of the next row needs to know of the past."""

    states: list[State] | list[None]  # one for each series; None before its first row
    sizes: np.ndarray  # series × scale window: the latest residuals' sizes
    energies: np.ndarray  # the latest Σ z²/2, one fewer than the window

    @classmethod
    def initial(cls, n_series: int, window: int, scale_window: int) -> "Position":
        sizes = np.ones((n_series, scale_window))
        return cls([None] * n_series, sizes, np.full(window - 1, np.nan))


class Scores(NamedTuple):
    z: list[np.ndarray]  # for each series, in units of the local scale
    scores: np.ndarray  # −Σ z²/2, averaged over the window; 0 where every series has a gap
    position: Position  # after the last row


def score(tracks: list[Track], position: Position, center: bool) -> Scores:
    z, sizes, energies = [track.z for track in tracks], position.sizes, position.energies
    if sizes.size:
        scales, latest = zip(*map(local_scale, z, sizes), strict=True)
        z, sizes = list(map(np.divide, z, scales)), np.array(latest)
    total = energy(z[0])
    for column in z[1:]:
        total += energy(column)
    if len(energies):
        gaps = np.isnan(z).all(axis=0)
        total[gaps] = np.nan
        latest_energies = np.concatenate([energies, total])[-len(energies) :].copy()
        total, energies = (
            np.where(gaps, 0.0, rolling_mean(total, energies, center)),
            latest_energies,
        )
    states = [track.trace.state for track in tracks]
    return Scores(z, np.subtract(0.0, total, out=total), Position(states, sizes, energies))


def automatic_cutoff(n_rows: int, n_series: int, window: int, scale_window: int) -> float:
    """The score that clean Gaussian rows fall below as seldom as |z| exceeds 4.

    The F distribution allows for the error in the scale.
    """
    exactness = MEDIAN_EFFICIENCY * scale_window if scale_window else SCALE_EFFICIENCY * n_rows
    ratio = stats.f.isf(
        2 * stats.norm.sf(OUTLYING), n_series * window, n_series * max(exactness, 5)
    )
    return float(-n_series * ratio / 2)
