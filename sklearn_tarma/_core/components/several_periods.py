"""All the seasons of a series without dates: one at a time, each of which may be a fraction."""

import numpy as np
from scipy import fft, optimize

from sklearn_tarma._core.components import periods
from sklearn_tarma._core.components.harmonics import waves

MOST_PERIODS = 3
LAST_ROWS = 30_000
MOST_PARTS = 12  # of a whole period, that a fractional one is looked for among
DAYS = 7  # in a week
# In log-likelihood: what a fraction must gain on the nearest whole number, which chance gives once
# in a thousand times
FRACTION_GAIN = 5.4


def find_periods(values: np.ndarray) -> list[float]:
    """The rows in each season of a series (n_rows,), ascending. NaN is a gap.

    Of nested seasons only the longest is listed, but a week and its days are kept apart.
    """
    found: list[float] = []
    days: list[float] = []
    rest = whole = periods.whitened(values[-LAST_ROWS:])
    while rest is not None and whole is not None and len(found) < MOST_PERIODS:
        period = next(periods.nested_periods(rest), 1)
        if period % DAYS == 0 and period > DAYS:
            if periods.p_value(whole, period // DAYS) < periods.SEARCH_LEVEL:
                days.append(period // DAYS)
            elif periods.p_value(rest, DAYS) < periods.SEARCH_LEVEL:
                period = DAYS  # whose multiple passed for a month or a year as well
        if period == 1 or (length := _fraction(rest, period)) in found:
            break
        found.append(length)
        rest = periods.whitened(_less_season(rest, length))
    longest = [one for one in found if not any(other > one and other % one == 0 for other in found)]
    days = [day for day in days if DAYS * day in longest] + [DAYS] * (DAYS in found)
    return sorted({*longest, *days})


def _fraction(series: np.ndarray, period: int) -> float:
    """The length of a season whose whole cycles fit about `period` rows, by Whittle's likelihood.

    A season of 52.18 rows passes for one of 52, or for one of 261 that has only every fifth line.
    """
    counts = [count for count in range(2, MOST_PARTS + 1) if 2 * count <= period]
    enough = (k for k in counts if periods.p_value(series, period, period / k) > periods.HINT_LEVEL)
    length = period / max(enough, default=1)
    count, reach = min(periods.FIRST_LINES, int(length / 2)), length**2 / (2 * len(series))
    if not (rest := _less_waves(series, length, count)).any():
        return period
    background = periods.level_spectrum(rest)[1]

    def misfit(length: float) -> float:
        spectrum = fft.rfft(_less_waves(series, length, count), 2 * (len(background) - 1))
        return float((np.abs(spectrum) ** 2 / background).sum() * len(series) / len(background) / 2)

    bounds, options = (length - reach, length + reach), {"xatol": reach / 200}
    best = optimize.minimize_scalar(misfit, bounds=bounds, method="bounded", options=options)
    if misfit(round(best.x)) - best.fun < FRACTION_GAIN:
        return round(best.x)
    return round(float(best.x), max(2, int(2 - np.log10(reach))))


def _less_season(series: np.ndarray, length: float) -> np.ndarray:
    """A series (n_rows,) less all that repeats with this length."""
    if not isinstance(length, int):
        return _less_waves(series, length, min(2 * periods.FIRST_LINES, int(length / 2)))
    phases = np.arange(len(series)) % length
    return series - (np.bincount(phases, series) / np.bincount(phases))[phases]


def _less_waves(series: np.ndarray, length: float, count: int) -> np.ndarray:
    """The residuals (n_rows,) of least squares on a line and the first harmonics of a length."""
    line = np.vander(np.linspace(-1, 1, len(series)), 2)
    columns = np.hstack([line, waves(np.arange(len(series)) / length % 1, np.arange(count) + 1)])
    return series - columns @ np.linalg.lstsq(columns.T @ columns, series @ columns, rcond=None)[0]
