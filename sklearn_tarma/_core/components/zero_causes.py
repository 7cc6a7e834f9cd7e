"""The chance of a zero, from what is known of a row in advance.

Each season, the holidays and each regressor may cause one, with a chance for each of its classes,
such as the days of the week. A row is 0 if any of them does: a noisy-OR model, estimated by EM.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.dates import day_keys
from sklearn_tarma._core.components.harmonics import length_of
from sklearn_tarma._core.components.holidays import Holidays
from sklearn_tarma._core.model.calendar import DAY, Period, Phases
from sklearn_tarma._core.model.recursion import Rows

EM_STEPS = 40
DIGITS = 3  # of a chance, so that a closed day's is exactly 1
NEARLY_SURE = 0.9
LEAP_DAY = 31 + 28  # as `day_keys` names it. It counts as the day before
QUINTILES = np.arange(5) / 5  # which cut a regressor into classes
FEWEST_RECENT = 12  # rows that may show the chances to have changed


class Cause(NamedTuple):
    """A way to sort rows into classes, and the chance (n_classes,) that each causes a zero.

    With no other field set there is one class.
    """

    chances: np.ndarray
    season: Phases | None = None
    holidays: Holidays | None = None  # each kind is a class, or with two classes any holiday is
    column: int | None = None  # of the regressors
    edges: np.ndarray | None = None  # (n_classes - 1,): the upper ends of its classes

    @classmethod
    def blank(cls, n_classes: int, **way: object) -> "Cause":
        return cls(np.zeros(n_classes), **way)  # type: ignore[arg-type]

    def only_sure(self) -> "Cause":
        return self._replace(chances=self.chances * (self.chances >= NEARLY_SURE))

    def classes(self, rows: Rows) -> np.ndarray:
        """The class (n_rows,) of each row."""
        if self.edges is not None:
            return self.edges.searchsorted(rows.regressors[:, self.column])
        if not (self.season or self.holidays):
            return np.zeros(len(rows.series), dtype=np.intp)
        assert rows.calendar
        if self.holidays:
            marks = self.holidays.marks(rows.calendar).sum(axis=1) > 0
            if len(self.chances) == 2:
                return marks[:, self.holidays.is_proper].any(axis=1).astype(np.intp)
            return marks.any(axis=1) * (1 + marks.argmax(axis=1))
        assert self.season
        if self.season.period == "year" and rows.calendar.shortest_step <= DAY:
            dates = day_keys("year", rows.calendar.dates)[0]
            return dates - (dates == LEAP_DAY)
        return self.season.at(rows.calendar, len(rows.series), rows.local_time)


ANY_ROW = Cause.blank(1)


def possible_causes(
    rows: Rows, seasons: Sequence[Period], holidays: Holidays | None
) -> list[Cause]:
    """Those that the seasons, the holidays and the regressors offer."""
    found = []
    for period in dict.fromkeys(seasons):
        size = round(length_of(period, rows.calendar))
        if period == "year" and rows.calendar and rows.calendar.shortest_step <= DAY:
            size = 12 * 31
        found.append(Cause.blank(size, season=Phases(period, size)))
    if holidays is not None and len(holidays.is_proper):
        found += [Cause.blank(n, holidays=holidays) for n in (2, 1 + len(holidays.is_proper))]
    for column, values in enumerate(rows.regressors.T):
        edges = np.unique(np.nanquantile(values, QUINTILES, method="lower"))
        found.append(Cause.blank(len(edges) + 1, column=column, edges=edges))
    return found


def chance_of_zero(causes: Sequence[Cause], rows: Rows) -> np.ndarray:
    """Each row's chance, of shape (n_rows,)."""
    if not causes:
        return np.zeros(len(rows.series))
    return _of_any(np.array([one.chances[one.classes(rows)] for one in causes])).round(DIGITS)


def choose_causes(rows: Rows, possible: Sequence[Cause]) -> tuple[Cause, ...]:
    """The causes that BIC takes, one after another, for the rows' values."""
    is_seen = ~np.isnan(rows.series)
    is_zero = rows.series[is_seen] == 0
    if not is_zero.any():
        return ()
    extent = rows.extent
    tables = [
        (one, one.classes(rows)[is_seen])
        for one in (ANY_ROW, *possible)
        if not one.season or length_of(one.season.period, rows.calendar) < extent
    ]

    def fitted(numbers: list[int]) -> tuple[float, list[int], tuple[Cause, ...]]:
        causes, chances = _by_em([tables[k] for k in numbers], is_zero)
        return _bic(causes, chances, is_zero), numbers, causes

    best = fitted([0])
    while True:
        larger = (fitted([*best[1], k]) for k in range(len(tables)) if k not in best[1])
        if (rival := min(larger, key=lambda one: one[0], default=best))[0] >= best[0]:
            return best[2]
        best = rival


def choose_recent_causes(rows: Rows, possible: Sequence[Cause]) -> tuple[Cause, ...]:
    """The causes of all the rows, or of the last half, quarter and so on, if those have changed."""
    best, lead = choose_causes(rows, possible), 0.0
    places, overall = np.flatnonzero(~np.isnan(rows.series)), chance_of_zero(best, rows)
    count = len(places) if best else 0
    while (count := count // 2) >= FEWEST_RECENT:
        recent, own = rows.part(places[-count]), places[-count:]
        causes, is_zero = choose_causes(recent, possible), rows.series[own] == 0
        chances = chance_of_zero(causes, recent)[own - own[0]]
        gain = _bic((), overall[own], is_zero) - _bic(causes, chances, is_zero)
        if (gain := gain - 2 * np.log(len(places))) > lead:  # a change point counts double
            best, lead = causes, gain
    return best


def _by_em(
    tables: list[tuple[Cause, np.ndarray]], is_zero: np.ndarray
) -> tuple[tuple[Cause, ...], np.ndarray]:
    """The causes with their chances for rows in these classes, and each row's chance (n_rows,)."""
    ends = np.cumsum([len(one.chances) for one, _ in tables])
    # All the causes' classes are numbered in turn, and zeros in the same ones are taken together.
    classes = np.array([own for _, own in tables]) + np.append(0, ends[:-1])[:, None]
    counts = np.bincount(classes.ravel(), minlength=ends[-1]).clip(1)
    of_zeros, repeats = _distinct(classes[:, is_zero])
    # One zero in a class is no pattern, and is left to the first cause, which all rows share.
    chances = 1.0 * (np.bincount(classes[:, is_zero].ravel(), minlength=ends[-1]) > 1)
    chances[0], of_each = 1.0, np.ones(1)
    for _ in range(EM_STEPS if len(tables) > 1 else 1):
        shares = chances[of_zeros] * (repeats / of_each)
        chances = np.bincount(of_zeros.ravel(), shares.ravel(), len(counts)) / counts
        of_each = _of_any(chances[of_zeros])
    pairs = zip(tables, np.split(chances, ends[:-1]), strict=True)
    return tuple(one._replace(chances=own) for (one, _), own in pairs), _of_any(chances[classes])


def _distinct(classes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns (n_causes, n_distinct) of classes, and how often each comes."""
    ascending = classes[:, np.lexsort(classes)]
    starts = np.flatnonzero(np.diff(ascending, prepend=-1).any(axis=0))
    return ascending[:, starts], np.diff(starts, append=classes.shape[1])


def _of_any(chances: np.ndarray) -> np.ndarray:
    """The chance (n_rows,) that any cause acts, given each one's (n_causes, n_rows)."""
    return 1 - np.multiply.reduce(1 - chances)


def _bic(causes: Sequence[Cause], chances: np.ndarray, is_zero: np.ndarray) -> float:
    """Only the classes that cause zeros count as parameters."""
    size = sum(np.count_nonzero(one.chances.round(DIGITS)) for one in causes)
    likelihoods = np.where(is_zero, chances, 1 - chances).clip(10.0**-DIGITS)
    return float(size * np.log(len(is_zero)) - 2 * np.log(likelihoods).sum())
