"""Whole days that stand out in their season, too sharply for its waves to follow."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.components.component import Penalty
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import EXACT, median_of

FEWEST_TIMES = 3  # that a day must have come
NEIGHBOURS = 9  # days, whose median a day stands out from


class Dates(NamedTuple):
    """Such days, as a `Component` that shares the name of their season."""

    name: str  # "year", "month" or "week"
    kinds: np.ndarray  # (n_columns,): rows of `day_keys`
    keys: np.ndarray  # (n_columns,)

    @property
    def penalty(self) -> Penalty:
        return Penalty(np.ones(len(self.keys)), np.arange(len(self.keys)))

    def columns(self, rows: Rows) -> np.ndarray:
        assert rows.calendar
        return (self.keys == day_keys(self.name, rows.calendar.dates)[self.kinds].T).astype(float)


WEEKDAYS = Dates("week", np.zeros(7, dtype=int), np.arange(7))


def day_keys(season: str, dates: np.ndarray) -> np.ndarray:
    """The ways (n_kinds, n_rows) to name a day, as whole numbers, with −1 where one does not apply.

    A day of the month counts from its start or its end. A day of the year is a date, a date that
    falls on a weekend, the n-th such weekday of its month, or the last.
    """
    weekday, months = (dates.astype(int) + 3) % 7, dates.astype("M8[M]")
    if season == "week":
        return weekday[None]
    day = (dates - months).astype(int)
    days_left = (months + np.timedelta64(1, "M") - dates).astype(int) - 1
    if season == "month":
        return np.array([day, days_left])
    month = months.astype(int) % 12
    date, own = 31 * month + day, 7 * month + weekday
    on_weekend, is_last = np.where(weekday > 4, date, -1), np.where(days_left < 7, own, -1)
    return np.array([date, on_weekend, 5 * own + day // 7, is_last])


def find_dates(season: str, dates: np.ndarray, errors: np.ndarray) -> Dates | None:
    """The days on which errors (n_rows,) stand out by more than chance would give any day.

    The clearest is taken first, and its median taken out, so that it does not pass for another.
    """
    is_seen = ~np.isnan(errors)
    rest = errors[is_seen] - ndimage.median_filter(errors[is_seen], NEIGHBOURS, mode="mirror")
    keys = day_keys(season, dates[is_seen])
    usual, stride = max(float(np.abs(rest).mean()), EXACT), int(keys.max()) + 1
    ascending = rest.argsort()
    kinds, places = np.nonzero(keys[:, ascending] >= 0)
    rows = ascending[places]
    cells = (kinds * stride + keys[kinds, rows]).astype(np.int16)  # which sort the quickest
    members, counts = rows[cells.argsort(kind="stable")], np.bincount(cells)
    names = np.flatnonzero(counts)
    starts, counts = (counts.cumsum() - counts)[names], counts[names]
    bar = np.sqrt(2 * np.log(len(names)))  # Donoho and Johnstone's universal threshold

    def evidence(values: np.ndarray, first: np.ndarray, count: np.ndarray) -> np.ndarray:
        """Each run of ascending values' median over its standard error, for Gaussian noise."""
        medians = (values[first + (count - 1) // 2] + values[first + count // 2]) / 2
        spreads = np.add.reduceat(np.abs(values - np.repeat(medians, count)), first) / count
        return np.abs(medians) * np.sqrt(count) / (np.pi / 2 * np.maximum(spreads, usual))

    clearness, found = evidence(rest[members], starts, counts) * (counts >= FEWEST_TIMES), []
    for k in np.argsort(-clearness, kind="stable")[: np.count_nonzero(clearness > bar)]:
        own = members[starts[k] :][: counts[k]]
        if evidence(np.sort(rest[own]), np.zeros(1, int), counts[k : k + 1])[0] > bar:
            rest[own] -= median_of(rest[own])
            found.append(names[k])
    return Dates(season, *np.divmod(np.sort(found), stride)) if found else None
