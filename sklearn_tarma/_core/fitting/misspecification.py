"""A clear trend, season or new level that a fit was not told to expect."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.model.spread import median_of, robust_spread

BLOCKS = 6
STRAIGHT = 0.9  # the least correlation of the blocks' medians with time
RISE = 2.5  # from the first row to the last, in spreads around the line
REBOUND = 0.7  # of the autocorrelations, which a third of the variance in a smooth season gives
ODD = 5.0
LAST_ROWS = 20_000


def ends_oddly(z: np.ndarray) -> bool:
    """Whether the last residual is an outlier, or the last three are large and on one side."""
    return bool(abs(z[-1]) > ODD or (z[-3:] * np.sign(z[-1])).min() > ODD / 2)


def ends_far_out(series: np.ndarray, regressors: np.ndarray) -> bool:
    """Whether the last two values are far from the rest, and no regressor accounts for it."""
    return _holds_net_of(regressors, _is_far_out, series)


def has_trend(series: np.ndarray, regressors: np.ndarray) -> bool:
    """Whether the series climbs or falls steadily, and no regressor accounts for it."""
    return _holds_net_of(regressors, _is_steady, series)


def _holds_net_of(
    regressors: np.ndarray, test: Callable[[np.ndarray], bool], series: np.ndarray
) -> bool:
    is_seen = ~np.isnan(series)
    values = series[is_seen]
    if len(values) < 2 * BLOCKS or not test(values):
        return False
    if not regressors.size:
        return True
    design = np.column_stack([regressors[is_seen], np.ones(len(values))])
    return test(values - design @ np.linalg.lstsq(design, values, rcond=None)[0])


def _is_far_out(values: np.ndarray) -> bool:
    deviations = values - median_of(values)
    least = (deviations[-2:] * np.sign(deviations[-1])).min()
    return bool(least > 0 and least > ODD * robust_spread(deviations))


def _is_steady(values: np.ndarray) -> bool:
    width = len(values) // BLOCKS
    blocks = np.sort(values[-BLOCKS * width :].reshape(BLOCKS, width), axis=1)
    medians = (blocks[:, (width - 1) // 2] + blocks[:, width // 2]) / 2
    medians -= medians.mean()
    times = np.arange(BLOCKS) - (BLOCKS - 1) / 2
    slope = medians @ times / (times @ times)
    if slope**2 * (times @ times) <= STRAIGHT**2 * (medians @ medians):
        return False
    around = values - slope / width * np.arange(len(values))
    return bool(abs(slope) * BLOCKS > RISE * robust_spread(around - median_of(around)))


def season_left(series: np.ndarray, residuals: np.ndarray) -> int:
    """The length of a season that dominates the series and is still in the residuals, or 1."""
    values = series[-LAST_ROWS:]
    if not len(seen := values[is_seen := ~np.isnan(values)]):
        return 1
    values = np.where(is_seen, values - median_of(seen), 0.0)
    n_rows, bound = len(values), 4 * robust_spread(values)
    if n_rows < 2 * BLOCKS or not bound:
        return 1
    values, times = (values / bound).clip(-1, 1), np.arange(n_rows) - (n_rows - 1) / 2
    values -= values.mean() + times * (times @ values) / (times @ times)
    size = fft.next_fast_len(2 * n_rows, real=True)
    covariances = fft.irfft(np.abs(fft.rfft(values, size)) ** 2, size)[: n_rows // 3 + 1]
    rebound = (covariances - np.minimum.accumulate(covariances)).max()
    if rebound <= max(REBOUND, 5 / np.sqrt(n_rows)) * covariances[0]:
        return 1
    return find_period(residuals[-LAST_ROWS:])
