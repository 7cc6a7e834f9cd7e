"""Whether a season follows the wall clock through its changes, or keeps to UTC."""

import numpy as np

from sklearn_tarma._core.components.season import seasonal_table
from sklearn_tarma._core.model.local_time import LocalTime, on_wall, shifts_of
from sklearn_tarma._core.model.spread import column_medians

LOG_LIKELIHOOD_RATIO = 10.0  # from which the rows show that a season keeps to UTC
FEWEST_CYCLES = 3


def keeps_to_utc(series: np.ndarray, local_time: LocalTime) -> bool:
    """Whether daily and weekly profiles fit a series (n_rows,) clearly better in UTC."""
    total, n_values = 0.0, np.count_nonzero(~np.isnan(series))
    for period in (local_time.day, 7 * local_time.day):
        if shifts_of(local_time, period) is not None and n_values >= FEWEST_CYCLES * period:
            local = _mean_absolute_deviation(on_wall(series, period, local_time), period)
            total += n_values * (np.log(local) - np.log(_mean_absolute_deviation(series, period)))
    return bool(total > LOG_LIKELIHOOD_RATIO)


def _mean_absolute_deviation(series: np.ndarray, period: int) -> float:
    """The mean distance from the phase's median, whose log is the deviance of Laplace errors."""
    table = seasonal_table(series, period, spread=_mean_size)
    return max(float(np.nanmean(np.abs(table - column_medians(table, 0.0)))), 1e-300)


def _mean_size(misses: np.ndarray) -> float:
    """A spread that grows with the few rows at a season's steps, which are the ones that tell."""
    return 2 * float(np.abs(misses).mean())
