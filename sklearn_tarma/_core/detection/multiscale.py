"""Evidence of an anomaly, summed over windows of all lengths.

A window's evidence is the log of its mean squared score over the usual, and about 0 below that.
`_kernel/chart.pyx` has the same sum for rows that come one at a time.
"""

import numpy as np
from scipy import ndimage, signal

from sklearn_tarma._kernel.constants import CAP

WINDOWS = 3 ** np.arange(7)
# The longer a window, the less its mean varies, so the longest counts twice as much as one row.
WEIGHTS = np.geomspace(1, 2, len(WINDOWS))
FEWEST_WINDOWS = 15  # the training rows must hold this many, to show what is usual


def windows_for(n_rows: int) -> np.ndarray:
    """The windows (n_windows,) that so many training rows can calibrate."""
    return WINDOWS[: np.searchsorted(WINDOWS, max(n_rows // FEWEST_WINDOWS, 1), "right")]


def own_weights(n_windows: int, center: bool) -> np.ndarray:
    """A row's weight (n_windows,) in the mean of each of its own windows."""
    return 1 / WINDOWS[:n_windows] if center else 2 / (WINDOWS[:n_windows] + 1)


def window_mean(squares: np.ndarray, window: int, center: bool, before: float) -> np.ndarray:
    """Means (n_rows,) over centred windows, or with exponential weights of that age."""
    if window == 1:
        return squares.copy()
    if center:
        return ndimage.uniform_filter1d(np.minimum(squares, CAP), window)
    weight = 2 / (window + 1)
    start = [(1 - weight) * before]
    return signal.lfilter([weight], [1, weight - 1], np.minimum(squares, CAP), zi=start)[0]


def evidence(ratios: np.ndarray) -> np.ndarray:
    """A smooth max(log(ratios), 0)."""
    return np.log1p(np.square(np.square(ratios))) / 4
