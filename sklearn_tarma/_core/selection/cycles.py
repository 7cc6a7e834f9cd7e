"""The seasons that a long series may have, and how far ahead such a series is usually forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.harmonics import SECONDS, length_of
from sklearn_tarma._core.components.several_periods import find_periods
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.calendar import DAY, Calendar, Period
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.selection.candidates import Lags
from sklearn_tarma._core.selection.rolling import LEAST_HORIZONS
from sklearn_tarma._core.selection.transformations import net_of_regressors

FOUR_WEEKS, QUARTER = 28, 13  # the usual horizons, in days and in weeks
FORTNIGHT = 14 * DAY  # the longest step of a series that gets a regression on seasons
MONTHS = 12  # a season that divides this is that of months or quarters, and has a profile
MULTIPLES = (1, 2, 3, 5, 7)  # of the shortest cycle, which the errors have as lags
SAME = 0.02  # the relative difference within which a period is one of the calendar's


class Cycles(NamedTuple):
    """What the clock, the values or the user say of a series' rhythm."""

    seasons: tuple[Period, ...]
    shortest: int  # the rows in its shortest cycle, such as a day of hours
    horizon: int

    def lags(self, longest: float) -> Lags:
        """A few that span the errors' memory: the first, parts of the cycle, and its multiples."""
        m = self.shortest
        found = {1, 2, 3, m // 4, m // 2, m - 1, *(a * m + k for a in MULTIPLES for k in (0, 1))}
        return tuple(sorted(lag for lag in found if 0 < lag <= longest))


def find_cycles(
    rows: Rows, given: Specification, calendar: Calendar, hints: Sequence[int], period: int
) -> Cycles | None:
    """The cycles of a series that suits a regression and is long enough for rolling origins.

    `period` is the one given, or that the values bear out best, and `hints` are the clock's.
    """
    recent = given.recent(rows)
    is_short = not is_long(recent, QUARTER)  # for any clock
    if is_short or given.transformation.period > 1 or calendar.mean_step > FORTNIGHT:
        return None
    seasons = given.formula.seasons
    if given.finds_period and (period > 1 or given.formula.holidays is not None):
        seasons = _seasons(recent, calendar, hints, period)
    if not seasons:
        return None
    cycles = _cycles(seasons, calendar, hints)
    return cycles if is_long(recent, cycles.horizon) else None


def usual_horizon(calendar: Calendar, hints: Sequence[int]) -> int | None:
    """That of a clock of hours, days or weeks, whether or not the series has its seasons.

    Trading days and opening hours have none: without a season their rows are only counted.
    """
    is_known = hints and 0 < calendar.shortest_step == calendar.mean_step <= FORTNIGHT
    return _cycles((), calendar, hints).horizon if is_known else None


def _cycles(seasons: tuple[Period, ...], calendar: Calendar, hints: Sequence[int]) -> Cycles:
    if calendar.shortest_step >= 7 * DAY:  # weeks have no cycle but the year, so a month stands in
        return Cycles(seasons, 4, QUARTER)
    shortest = round(min([*hints[:1], *(length_of(one, calendar) for one in seasons)]))
    return Cycles(seasons, shortest, max(2 * shortest, FOUR_WEEKS))


def is_long(rows: Rows, horizon: int) -> bool:
    """Whether the rows hold enough origins for a horizon, or else for 28 steps of it."""
    n_values = np.count_nonzero(~np.isnan(rows.series))
    return bool(n_values >= LEAST_HORIZONS * min(horizon, FOUR_WEEKS))


def _seasons(
    rows: Rows, calendar: Calendar, hints: Sequence[int], period: int
) -> tuple[Period, ...]:
    """Those of the calendar, and any others if the values do not bear out the clock's."""
    named = _of_calendar(calendar)
    if (named and period in (1, *hints)) or (not named and MONTHS % period == 0):
        return tuple(named)
    lengths = np.array([length_of(name, calendar) for name in named])
    found = find_periods(net_of_regressors(rows))
    return (*named, *(one for one in found if not _divides(one, lengths)))


def _of_calendar(calendar: Calendar) -> list[str]:
    """The calendar's seasons that rows so far apart can show. Only days can tell the month's."""
    if calendar.times is None:
        return []
    names = [name for name in SECONDS if SECONDS[name] >= 2 * calendar.mean_step]
    return [name for name in names if name != "month" or calendar.shortest_step == DAY]


def _divides(period: float, lengths: np.ndarray) -> bool:
    """Whether a period is one of these lengths, or one of the first harmonics of one."""
    orders = np.clip((lengths / period).round(), 1, 4)
    return bool((np.abs(orders * period / lengths - 1) < SAME).any())
