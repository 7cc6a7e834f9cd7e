"""Seasons as sums of sines and cosines, whose periods may be fractions or follow the calendar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.component import Penalty
from sklearn_tarma._core.model.calendar import DAY, Calendar, Period
from sklearn_tarma._core.model.recursion import Rows

SECONDS = {"day": DAY, "week": 7 * DAY, "month": 365.2425 / 12 * DAY, "year": 365.2425 * DAY}
# The shortest season has all the waves of a day of five-minute rows, a later one all that a week of
# hours adds to its day, and the year enough for a peak of a fortnight.
MOST_HARMONICS, MOST_LATER, MOST_OF_YEAR = 144, 72, 26


class Harmonics(NamedTuple):
    """A season, as a `Component`."""

    period: Period
    orders: np.ndarray  # (n_harmonics,), ascending: the waves in one cycle

    @property
    def name(self) -> str:
        return season_name(self.period)

    @property
    def penalty(self) -> Penalty:
        return wave_penalty(self.orders)

    def columns(self, rows: Rows) -> np.ndarray:
        return waves(self._phases(rows), self.orders)

    def effect(self, rows: Rows, coefficients: np.ndarray) -> np.ndarray:
        """The sum (n_rows,) of the columns times these, worked out once for each phase."""
        distinct, places = np.unique(self._phases(rows), return_inverse=True)
        return (_waves(distinct, self.orders) * coefficients).sum(axis=1)[places]

    def _phases(self, rows: Rows) -> np.ndarray:
        assert rows.calendar
        return rows.calendar.in_cycle(self.period, len(rows.series), rows.local_time)


def season_name(period: Period) -> str:
    return period if isinstance(period, str) else f"season_{period:g}"


def length_of(period: Period, calendar: Calendar | None) -> float:
    """The mean number of rows in a cycle."""
    if not isinstance(period, str):
        return period
    assert calendar
    return SECONDS[period] / calendar.mean_step


def harmonics_of(periods: Sequence[Period], calendar: Calendar) -> list[Harmonics]:
    """The seasons from the shortest up, each without the waves that a shorter one has."""
    seasons: list[Harmonics] = []
    taken = np.empty(0)  # frequencies, in cycles a step
    for period in sorted(periods, key=lambda one: length_of(one, calendar)):
        length = length_of(period, calendar)
        steps = SECONDS[period] / calendar.shortest_step if isinstance(period, str) else period
        orders = np.arange(1, int(steps / 2 + 1e-9) + 1)[: 2 * MOST_HARMONICS]
        orders = orders[~np.isclose(orders[:, None] / length, taken, 1e-9, 0).any(axis=1)]
        most = MOST_OF_YEAR if period == "year" else MOST_LATER if seasons else MOST_HARMONICS
        seasons.append(Harmonics(period, orders[:most]))
        taken = np.append(taken, orders[:most] / length)
    return [one for one in seasons if len(one.orders)]


def waves(phases: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """The cosine and the sine of each order (n_rows, 2 n_orders), at phases in [0, 1)."""
    distinct, places = np.unique(phases, return_inverse=True)
    return _waves(distinct, orders)[places]


def _waves(phases: np.ndarray, orders: np.ndarray) -> np.ndarray:
    turns = np.repeat(np.exp(2j * np.pi * phases)[:, None], orders[-1], axis=1)
    return turns.cumprod(axis=1).take(orders - 1, axis=1).view(float)


def wave_penalty(orders: np.ndarray) -> Penalty:
    """The prior of a random walk round the cycle, whose waves fall off with their order."""
    return Penalty(np.repeat(1.0 / orders**2, 2), np.repeat(np.arange(len(orders)), 2))
