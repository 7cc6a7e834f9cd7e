"""The seasonal naive forecast, which others are measured against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri


class Naive(NamedTuple):
    """The forecast that repeats the last season (Hyndman and Athanasopoulos, 2021, chapter 5)."""

    values: np.ndarray  # (n_steps,)
    quantiles: np.ndarray  # (n_steps, n_levels): Gaussian, for a seasonal random walk
    scale: float  # its mean absolute error in training, which is MASE's unit; NaN if that is 0

    @classmethod
    def of(
        cls, series: np.ndarray, steps: np.ndarray, season: int, levels: Sequence[float]
    ) -> "Naive":
        """The forecast of some rows (n_steps,), numbered as the series' own are.

        It takes the last value in each one's phase, or if there is none the last of all.
        """
        seen = np.flatnonzero(~np.isnan(series))
        latest = np.full(season, -1)
        np.maximum.at(latest, seen % season, seen)
        sources = np.where(latest < 0, seen[-1], latest)[steps % season]
        moves = series[season:] - series[:-season]
        moves = moves[~np.isnan(moves)]
        scale, variance = np.mean([np.abs(moves), moves**2], axis=1) if len(moves) else [np.nan] * 2
        spreads = np.sqrt(variance * np.ceil((steps - sources) / season))
        quantiles = series[sources, None] + spreads[:, None] * ndtri(levels)
        return cls(series[sources], quantiles, float(scale) or np.nan)
