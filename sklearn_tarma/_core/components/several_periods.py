"""All the seasons of a series without dates: one at a time, each of which may be a fraction."""

import numpy as np

from sklearn_tarma._core.components import periods
from sklearn_tarma._core.components.harmonics import MOST_OF_YEAR, waves

MOST_PERIODS = 3
LAST_ROWS = 30_000
MOST_PARTS = 12  # of a whole period, that a fractional one is looked for among
DAYS = 7  # in a week
# In log-likelihood: what a fraction must gain on the nearest whole number, which chance gives once
# in a thousand times
FRACTION_GAIN = 5.4


def find_periods(values: np.ndarray) -> list[float]:
    """The rows in each season of a series (n_rows,), ascending. NaN is a gap.

    Of nested seasons only the longest is listed, unless it is seven of another: a week of days.
    """
    found: list[float] = []
    whole = rest = periods.whitened(values[-LAST_ROWS:])
    while rest is not None and len(found) < MOST_PERIODS:
        if (period := next(periods.nested_periods(rest), 1)) == 1:
            break
        if (length := _fraction(rest, period)) in found:
            break
        found.append(length)
        rest = periods.whitened(rest - _season(rest, length))
    found = [one for one in found if not any(_is_part(one, other) for other in found)]
    for week in [int(one) for one in found if one % DAYS == 0 and one > DAYS]:
        assert whole is not None
        if periods.p_value(whole, week // DAYS) < periods.SEARCH_LEVEL:
            found.append(week // DAYS)
    return sorted(set(found))


def _is_part(period: float, longer: float) -> bool:
    return longer > period and longer % period == 0


def _fraction(series: np.ndarray, period: int) -> float:
    """The length of a season whose whole cycles fit about `period` rows, to a hundredth of a row.

    A season of 52.18 rows passes for one of 52, or for one of 261 that has only every fifth line.
    """
    counts = [count for count in range(2, MOST_PARTS + 1) if 2 * count <= period]
    enough = (k for k in counts if periods.p_value(series, period, k) > periods.ADDS_NOTHING)
    length = period / max(enough, default=1)
    spectrum, n_rows = periods.level_spectrum(series)[1], len(series)
    orders = np.arange(1, 1 + min(periods.FIRST_LINES, int(length / 2)))
    weights = 1 / spectrum[(2 * (len(spectrum) - 1) * orders / length).astype(int)]

    def strength(length: float) -> float:
        sums = (series @ waves(np.arange(n_rows) % length / length, orders)).view(complex)
        return float(np.maximum(weights * np.abs(sums) ** 2, periods.FAINT).sum())

    reach = max(length**2 / (2 * n_rows), 0.5 * (length == period and period > MOST_PARTS))
    while reach > length**2 / (500 * n_rows):
        length = max(np.maximum(length + reach * np.linspace(-1, 1, 9), 2), key=strength)
        reach /= 4
    length = round(float(length), 2)
    return length if strength(length) > strength(round(length)) + FRACTION_GAIN else round(length)


def _season(series: np.ndarray, length: float) -> np.ndarray:
    """The part (n_rows,) of a series that repeats with this length, by least squares."""
    rows = np.arange(len(series))
    if isinstance(length, int):
        return (np.bincount(rows % length, series) / np.bincount(rows % length))[rows % length]
    columns = waves(rows % length / length, np.arange(1, 1 + min(MOST_OF_YEAR, int(length / 2))))
    return columns @ np.linalg.lstsq(columns.T @ columns, series @ columns, rcond=None)[0]
