"""From the argument `structural_zeros` to the model of a series' zeros."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.components.harmonics import length_of
from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.components.zero_causes import DIGITS, possible_causes
from sklearn_tarma._core.components.zeros import Zeros
from sklearn_tarma._core.fitting.result import Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.forecasting.forecaster import Forecaster
from sklearn_tarma._core.forecasting.hurdle import Hurdle
from sklearn_tarma._core.model.calendar import DAY, Calendar, Period
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.transformation import IDENTITY
from sklearn_tarma._estimators.base.placing import placed
from sklearn_tarma._input.timeline import Timeline

FEWEST_POSITIVE = 3  # values, for the rest of the model


def check_structural_zeros(given: Any) -> bool | None:
    """The setting, with None for ``"auto"``."""
    if isinstance(given, str) and given == "auto":
        return None
    if not isinstance(given, bool | np.bool_):
        raise TypeError(f"structural_zeros must be True, False or 'auto', got {given!r}.")
    return bool(given)


class TwoParts(NamedTuple):
    """A series as the model of its values gets it, and any model of its zeros."""

    given: Rows
    rows: Rows  # those with gaps for any structural zeros
    spec: Specification
    zeros: Zeros | None = None

    @classmethod
    def of(cls, setting: Any, given: Rows, strict: Timeline, spec: Specification) -> "TwoParts":
        """The parts that the setting asks for, or that the rows suit."""
        is_asked, series = check_structural_zeros(setting), given.series
        is_possible = not (series < 0).any() and np.count_nonzero(series > 0) >= FEWEST_POSITIVE
        if is_asked and not is_possible:
            raise ValueError(
                f"structural_zeros=True needs a series with at least {FEWEST_POSITIVE} positive "
                "values and no negative one. Set it to 'auto' or False."
            )
        if is_asked is False or not is_possible:
            return cls(given, given, spec)
        calendar = strict.calendar(strict.first, 1)
        if not (series == 0).any():
            return cls(given, given, spec, Zeros.of((), given, calendar.mean_step))
        rows = placed(strict, given, replace(spec, transformation=IDENTITY), True, is_dated=True)
        seasons = _seasons(rows, calendar, strict.seasons(), spec)
        zeros = Zeros.fit(rows, possible_causes(rows, seasons, spec.formula.holidays))
        zeros = zeros._replace(are_gaps=is_asked or zeros.stand_apart(rows))
        is_dated = any(one.season or one.holidays for one in zeros.causes)
        return cls(given, zeros.values_of(given), replace(spec, has_dated_zeros=is_dated), zeros)

    @property
    def has_gaps(self) -> bool:
        """Whether zeros, also later ones, are gaps to the model of the values."""
        return self.zeros is not None and self.zeros.are_gaps

    def joined(self, forecaster: Forecaster, timeline: Timeline) -> Forecaster:
        """The forecaster of the whole series, from that of `rows` on a timeline."""
        if self.zeros is None:
            return forecaster
        whole = forecaster.leader.fit.given._replace(
            series=timeline.training.spread(self.given.series)
        )
        return Hurdle.of(forecaster, self.zeros, whole)

    def worth_telling(self, remarks: list[Remark]) -> list[Remark]:
        """The remarks, without those that only come of taking the zeros out."""
        if self.zeros is None or self.rows is self.given:
            return remarks
        chances = [one.chances.round(DIGITS) for one in self.zeros.causes]
        is_artefact = {
            Remark.LINEAR_INSTEAD: True,
            Remark.EXACT: any((one % 1).any() for one in chances),
            Remark.UNIDENTIFIED: any(one.column is not None for one in self.zeros.causes),
        }
        return [one for one in remarks if not is_artefact.get(one)]


def _seasons(
    rows: Rows, calendar: Calendar, hints: tuple[int, ...], spec: Specification
) -> list[Period]:
    """The user's and the clock's, or without a clock any that the zeros themselves show."""
    seasons: list[Period] = [*spec.formula.seasons, spec.transformation.period]
    seasons += hints or [find_period(np.sign(rows.series))]
    if 0 < calendar.mean_step <= 7 * DAY:
        in_rows = int(length_of("year", calendar))
        seasons = [*(one for one in seasons if one != in_rows), "year"]
    return [one for one in seasons if one != 1]
