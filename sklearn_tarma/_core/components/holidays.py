"""The effect of holidays: one that they share, each one's own, and the shape of their day."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.component import Penalty
from sklearn_tarma._core.components.harmonics import wave_penalty, waves
from sklearn_tarma._core.model.calendar import DAY, Calendar
from sklearn_tarma._core.model.recursion import Rows

SHARED_HARMONICS, OWN_HARMONICS = 12, 2  # of the day


class Holidays(NamedTuple):
    """A list of days. Each holiday, and each day before or after one, is a kind of its own."""

    days: np.ndarray  # (n_days,) of datetime64[D], ascending
    kinds: np.ndarray  # (n_days,), from 0
    is_proper: np.ndarray  # (n_kinds,): False for a day before or after a holiday
    known: np.ndarray | None = None  # (2,): the first and the last day of a list that is complete

    def marks(self, calendar: Calendar) -> np.ndarray:
        """The days of each kind in each row, as (n_rows, n_sides, n_kinds).

        A row that is longer than a day has two sides, since its date may be its start or its end.
        """
        dates = calendar.dates
        if self.known is not None and not self.known[0] <= dates[0] <= dates[-1] <= self.known[1]:
            raise ValueError(
                f"The country's holidays are listed from {self.known[0]} to {self.known[1]}, and "
                f"these rows run from {dates[0]} to {dates[-1]}. Give holidays a list of dates."
            )
        distinct, places = np.unique(dates, return_inverse=True)
        day = np.timedelta64(1, "D")
        sides = [(distinct, distinct + day)]
        if calendar.shortest_step > DAY:
            step = round(calendar.mean_step / DAY) * day
            sides = [(distinct, distinct + step), (distinct + day - step, distinct + day)]
        counts = np.zeros((len(distinct), len(sides), len(self.is_proper)))
        for side, ends in enumerate(sides):
            start, stop = (self.days.searchsorted(end) for end in ends)
            for k in range(int((stop - start).max())):
                rows = np.flatnonzero(start + k < stop)
                counts[rows, side, self.kinds[start[rows] + k]] += 1
        return counts[places]


class HolidayEffects(NamedTuple):
    """The holidays as a `Component`. One that training lacks gets what they all share."""

    holidays: Holidays
    seen: np.ndarray  # the kinds that have effects of their own
    n_sides: int
    n_harmonics: int  # of a holiday's day; 0 if a row is a day or more

    @classmethod
    def of(cls, holidays: Holidays, rows: Rows) -> "HolidayEffects":
        assert rows.calendar
        marks = holidays.marks(rows.calendar)[~np.isnan(rows.series)]
        n_harmonics = min(int(DAY / rows.calendar.shortest_step / 2), SHARED_HARMONICS)
        return cls(holidays, np.flatnonzero(marks.any(axis=(0, 1))), marks.shape[1], n_harmonics)

    @property
    def name(self) -> str:
        return "holidays"

    @property
    def penalty(self) -> Penalty:
        level = Penalty(np.ones(1), np.zeros(1, dtype=int))
        parts = [level] * (self.n_sides * (2 + len(self.seen)))
        if self.n_harmonics:
            shared, own = map(wave_penalty, self._orders)
            parts += [shared, *[own] * len(self.seen)]
        firsts = np.cumsum([0, *(part.groups[-1] + 1 for part in parts)])
        groups = [first + part.groups for first, part in zip(firsts, parts, strict=False)]
        variances = np.concatenate([part.variances for part in parts])
        return Penalty(variances, np.concatenate(groups), is_nested=True)

    def columns(self, rows: Rows) -> np.ndarray:
        assert rows.calendar
        marks = self.holidays.marks(rows.calendar)
        shared, own = marks[..., self.holidays.is_proper].sum(axis=2), marks[..., self.seen]
        if self.n_sides == 1:  # two holidays on one day make one day off
            shared = np.minimum(shared, 1.0)
        is_weekend = (rows.calendar.elapsed("week") >= 5 / 7)[:, None] & (self.n_sides == 1)
        parts = [shared, shared * is_weekend, own]
        if self.n_harmonics:
            of_all, of_one = (waves(rows.calendar.elapsed("day"), one) for one in self._orders)
            parts += [shared * of_all, own[:, 0, :, None] * of_one[:, None]]
        return np.hstack([part.reshape(len(marks), -1) for part in parts])

    @property
    def _orders(self) -> tuple[np.ndarray, np.ndarray]:
        orders = np.arange(1, self.n_harmonics + 1)
        return orders, orders[:OWN_HARMONICS]
