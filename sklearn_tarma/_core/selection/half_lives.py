"""The half-lives that are worth trying, and the seasons that each can show."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.components.harmonics import length_of
from sklearn_tarma._core.fitting.specification import HALF_LIVES, Specification
from sklearn_tarma._core.model.calendar import Period
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.selection.cycles import Cycles, is_long

IN_HORIZONS = (8, 32, 128)
LONGEST = 5000  # rows, which bounds the time unless a season or the holidays need more
FEWEST_CYCLES = 1.5  # of a season, for it to be told from the level


def half_lives(
    rows: Rows, spec: Specification, cycles: Cycles, years: float = 0.0
) -> list[float | None]:
    """Those that span so many years and what the specification names, ascending.

    None stands for one that is longer than the series. Each also reaches back to a change in every
    regressor, if the longest does, or it would forecast without that regressor's effect.
    """
    lengths = [FEWEST_CYCLES * length_of(one, rows.calendar) for one in spec.formula.seasons]
    if years := max(years, spec.formula.holidays is not None):
        lengths.append(years * length_of("year", rows.calendar))
    usual = [min(count * cycles.horizon, LONGEST) for count in IN_HORIZONS]
    regressors = replace(spec, half_life=usual[-1]).recent(rows).up_to_last_value().regressors
    lengths += [(regressors != regressors[-1])[::-1].argmax(axis=0).max(initial=0) + cycles.horizon]
    least, n_rows = int(np.ceil(max(lengths) / HALF_LIVES)), rows.extent
    found: list[float | None] = []
    for half_life in sorted({max(one, least) for one in usual}):
        recent = replace(spec, half_life=half_life).recent(rows)
        has_cycles = recent.extent >= min(max(lengths) / FEWEST_CYCLES, n_rows)
        if has_cycles and is_long(recent, cycles.horizon):  # in spite of any gaps
            found.append(half_life if half_life < n_rows else None)
        if recent.extent == n_rows:
            break
    return found or [None]


def seasons_within(rows: Rows, cycles: Cycles) -> tuple[Period, ...]:
    """The seasons that go round often enough in these rows."""
    most = rows.extent / FEWEST_CYCLES
    return tuple(one for one in cycles.seasons if length_of(one, rows.calendar) <= most)
