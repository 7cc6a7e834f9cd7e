"""Structural zeros: their chance by season and over time, and whether a series has them.

A run of zeros that the usual chances do not explain is a pause, such as being out of stock, until
it has lasted long enough to be a closure. The length of either has a Pareto distribution.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.components.zero_causes import (
    NEARLY_SURE,
    Cause,
    chance_of_zero,
    choose_causes,
    choose_recent_causes,
)
from sklearn_tarma._core.model.calendar import DAY
from sklearn_tarma._core.model.recursion import Rows

FEWEST_CLOSED, SHORTEST_CLOSURE = 3, 7 * DAY  # in rows, as for a new level, and in seconds
SURPRISING = 10  # a run is unexplained if it would come once in so many series of this length
PAUSE_SHAPE = 2.0
PRIOR_REOPENINGS = 0.2  # before any closure has been seen to end
NEIGHBOURS, SMALL, SMALL_COUNT = 21, 0.1, 2  # values around a zero, and a share of their median


class Runs(NamedTuple):
    """The run of zeros that ends at each of some rows, as (n_rows,). Gaps do not break one."""

    lengths: np.ndarray
    surprises: np.ndarray  # minus the log of its usual chance

    def part(self, rows: slice) -> "Runs":
        return Runs(self.lengths[rows].copy(), self.surprises[rows].copy())


NO_RUN = Runs(np.zeros(1), np.zeros(1))


class Zeros(NamedTuple):
    """The model of whether a row is 0."""

    causes: tuple[Cause, ...]
    n_values: int  # that it was estimated from
    shortest_closure: float  # in rows
    closure_shape: float = PRIOR_REOPENINGS
    are_gaps: bool = True  # to the model of the values; or else they are its smallest values

    @classmethod
    def of(cls, causes: tuple[Cause, ...], rows: Rows, step: float) -> "Zeros":
        """The model with these causes, for rows that are `step` seconds apart, or 0 if unknown."""
        shortest = max(FEWEST_CLOSED, SHORTEST_CLOSURE / step if step else 0)
        return cls(causes, int(np.count_nonzero(~np.isnan(rows.series))), shortest)

    @classmethod
    def fit(cls, rows: Rows, possible: Sequence[Cause]) -> "Zeros":
        """The model of rows that have their calendar, with some of the possible causes."""
        assert rows.calendar
        spell = np.cumsum(rows.series > 0)  # the number of the run that a zero is in
        sure, inner = _first_causes(rows, spell, possible)
        rough = cls.of(sure + inner, rows, rows.calendar.mean_step)
        whole = rough.whole_runs(rows)
        is_unusual = rough.is_closure(whole) | (rough.is_unexplained(whole) & (spell == spell[-1]))
        is_unusual &= chance_of_zero(sure, rows) == 0
        usual = rows._replace(series=np.where(is_unusual, np.nan, rows.series))
        causes = choose_recent_causes(usual, possible)
        return rough._replace(causes=causes, closure_shape=rough._estimate_shape(whole, spell))

    def runs(self, rows: Rows, before: Runs = NO_RUN) -> Runs:
        """The runs (n_rows + 1,) before each row, and after the last."""
        is_zero = rows.series == 0
        chances = chance_of_zero(self.causes, rows).clip(0.5 / self.n_values)
        is_new = np.r_[False, ~(is_zero | np.isnan(rows.series))]
        starts = np.maximum.accumulate(is_new * np.arange(len(is_new)))

        def since_start(first: np.ndarray, steps: np.ndarray) -> np.ndarray:
            totals = np.r_[first, steps].cumsum()
            return totals - totals[starts] * (starts > 0)

        return Runs(*map(since_start, before, (is_zero, -np.log(chances) * is_zero)))

    def whole_runs(self, rows: Rows) -> Runs:
        """The whole run (n_rows,) that each zero is a part of, and none for other rows."""
        stops = np.append(np.flatnonzero(rows.series > 0), len(rows.series))
        ends = stops[stops.searchsorted(np.arange(len(rows.series)))]
        return Runs(*(one[ends] * (rows.series == 0) for one in self.runs(rows)))

    def is_unexplained(self, runs: Runs) -> np.ndarray:
        return runs.surprises > np.log(SURPRISING * self.n_values)

    def is_closure(self, runs: Runs) -> np.ndarray:
        return self.is_unexplained(runs) & (runs.lengths >= self.shortest_closure)

    def lasting(self, runs: Runs, steps: np.ndarray | int) -> np.ndarray:
        """The chance that unexplained runs last so many steps more, and 0 for any others."""
        shapes = np.where(self.is_closure(runs), self.closure_shape, PAUSE_SHAPE)
        return self.is_unexplained(runs) * (runs.lengths / (runs.lengths + steps)) ** shapes

    def usual_chances(self, rows: Rows) -> np.ndarray:
        """Those (n_rows,) of a zero that the model of the values does not give itself."""
        chances = chance_of_zero(self.causes, rows)
        return chances if self.are_gaps else chances * (chances >= NEARLY_SURE)

    def values_of(self, rows: Rows) -> Rows:
        """The rows as the model of the values gets them."""
        is_gap = self.are_gaps & (rows.series == 0)
        return rows._replace(series=np.where(is_gap, np.nan, rows.series)) if is_gap.any() else rows

    def stand_apart(self, rows: Rows) -> bool:
        """Whether the zeros say nothing of the other values.

        So it is if the rows end in a closure or are mostly 0, or if most zeros lie in a closure or
        far below all the values around them.
        """
        series, is_zero = rows.series, rows.series == 0
        values = series[series > 0]
        if self.is_closure(self.runs(rows))[-1] or is_zero.sum() >= len(values):
            return True
        small = SMALL * ndimage.median_filter(values, 10 * NEIGHBOURS, mode="mirror")
        small = np.maximum(small, SMALL_COUNT * (values % 1 == 0).all())
        is_far = ndimage.minimum_filter(values, NEIGHBOURS) > small
        is_apart = is_far[np.maximum(np.cumsum(series > 0) - 1, 0)]
        return bool((is_apart | self.is_closure(self.whole_runs(rows)))[is_zero].mean() >= 0.5)

    def _estimate_shape(self, whole: Runs, spell: np.ndarray) -> float:
        """The Pareto shape of the closures' lengths, of which one at the end is censored."""
        is_closure = self.is_closure(whole)
        closures, first = np.unique(spell[is_closure], return_index=True)
        durations = np.log(whole.lengths[is_closure][first] / self.shortest_closure)[closures > 0]
        n_ended = np.count_nonzero((closures > 0) & (closures < spell[-1]))
        return float((PRIOR_REOPENINGS + n_ended) / (1 + durations.sum()))


def _first_causes(
    rows: Rows, spell: np.ndarray, possible: Sequence[Cause]
) -> tuple[tuple[Cause, ...], tuple[Cause, ...]]:
    """The causes that are nearly sure in all the rows, and those of the inner rows.

    The runs at either end count only for the former, so that they cannot explain themselves.
    """
    is_inner = (rows.series > 0) | ((spell > 0) & (spell < spell[-1]))
    inner = choose_causes(rows._replace(series=np.where(is_inner, rows.series, np.nan)), possible)
    return tuple(one.only_sure() for one in choose_causes(rows, possible)[1:]), inner
