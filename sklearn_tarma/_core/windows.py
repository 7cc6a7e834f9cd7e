"""Rolling statistics for outlier scores. Each takes the rows before its own, to suit streams."""

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.scale import MAD_TO_SD

# Of the model's scale. Without a floor, the first move after a flat stretch would be infinite.
LEAST_LOCAL_SCALE = 0.1


def local_scale(z: np.ndarray, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The robust size of the ``len(before)`` residuals before each row, and the new `before`.

    Gaps are passed over.
    """
    window, observed = len(before), ~np.isnan(z)
    sizes = np.concatenate([before, MAD_TO_SD * np.abs(z[observed])])
    medians = ndimage.median_filter(sizes, size=window)[window // 2 :]
    scales = np.ones(len(z))
    scales[observed] = np.maximum(medians[: len(sizes) - window], LEAST_LOCAL_SCALE)
    return scales, sizes[-window:].copy()


def rolling_mean(values: np.ndarray, before: np.ndarray, center: bool) -> np.ndarray:
    """The mean of the values that are not NaN, over windows of ``len(before) + 1`` rows."""
    window = len(before) + 1
    ahead = (window - 1) // 2 if center else 0
    padded = np.concatenate([before[ahead:], values, np.full(ahead, np.nan)])
    observed = ~np.isnan(padded)
    counts = _rolling_sum(observed.astype(float), window)
    return _rolling_sum(np.where(observed, padded, 0.0), window) / np.maximum(counts, 1)


def _rolling_sum(values: np.ndarray, window: int) -> np.ndarray:
    """Each window is the end of one block and the start of the next.

    A running sum would subtract, and after one huge value the rest would be rounding error.
    """
    blocks = np.zeros((len(values) // window + 1, window))
    blocks.ravel()[: len(values)] = values
    sums = np.cumsum(blocks[:-1, ::-1], axis=1)[:, ::-1]
    sums[:, 1:] += np.cumsum(blocks[1:, :-1], axis=1)
    return sums.ravel()[: len(values) - window + 1]
