"""Rolling statistics for outlier scores. Each takes the rows before its own, to suit streams."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.model.spread import MAD_TO_SD

RECENT_ROWS = 7


class LocalScale(NamedTuple):
    """The robust size of the residuals before each row. Gaps are passed over."""

    # In the model's σ. Without a floor, the first move after a flat stretch would be infinite.
    floor: float = 0.1
    # A median needs half its window to notice a noisy stretch. So where the last few residuals are
    # this many times its size, they give the scale.
    surge: float = 5.0

    def scales(self, z: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's local scale (n_rows,), from the sizes `before` (window,), and the new ones."""
        window, observed = len(before), ~np.isnan(z)
        sizes = np.concatenate([before, MAD_TO_SD * np.abs(z[observed])])
        medians = _medians_before(sizes, window)
        if window > RECENT_ROWS and np.isfinite(self.surge):
            recent = _medians_before(sizes[window - RECENT_ROWS :], RECENT_ROWS)
            medians = np.where(recent > self.surge * medians, recent, medians)
        scales = np.ones(len(z))
        scales[observed] = np.maximum(medians, self.floor)
        return scales, sizes[-window:].copy()


def _medians_before(values: np.ndarray, window: int) -> np.ndarray:
    """The median of the window before each value, as (n_values − window,)."""
    return ndimage.median_filter(values, size=window)[window // 2 :][: len(values) - window]


def rolling_mean(values: np.ndarray, before: np.ndarray, center: bool) -> np.ndarray:
    """The mean of the values that are not NaN, over windows of ``len(before) + 1`` rows."""
    window = len(before) + 1
    ahead = (window - 1) // 2 if center else 0
    padded = np.concatenate([before[ahead:], values, np.full(ahead, np.nan)])
    observed = ~np.isnan(padded)
    counts = _rolling_sum(observed.astype(float), window)
    return _rolling_sum(np.where(observed, padded, 0.0), window) / np.maximum(counts, 1)


def _rolling_sum(values: np.ndarray, window: int) -> np.ndarray:
    """The sums (n_values − window + 1,), each from the end of one block and the start of the next.

    A running sum would subtract, and after one huge value the rest would be rounding error.
    """
    blocks = np.zeros((len(values) // window + 1, window))
    blocks.ravel()[: len(values)] = values
    sums = np.cumsum(blocks[:-1, ::-1], axis=1)[:, ::-1]
    sums[:, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return sums.ravel()[: len(values) - window + 1]
