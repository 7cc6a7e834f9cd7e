"""The season and the model that ``window="auto"`` works with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.components.several_periods import DAYS
from sklearn_tarma._core.detection.counts import MOSTLY_UP_TO, are_sparse_counts
from sklearn_tarma._core.detection.jobs import period_with_jobs
from sklearn_tarma._core.detection.profile import cross_validated, outruns_lags
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.local_time import on_wall
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.transformation import LONGEST_PERIOD


def plan(rows: Rows, spec: Specification, hints: Sequence[int]) -> tuple[Specification, int]:
    """The specification to fit, and the period of the profile.

    A season that nobody asked the model to have stays out of it if its lags can follow it. They
    are then not misled by a cycle that is early, late or larger than usual.
    """
    spec = replace(spec, by_pilot=spec.search == "auto")
    if spec.transformation.period > 1:
        return spec, spec.transformation.period
    period = find_period(rows.series, hints, rows.local_time)
    if period > 1 and are_sparse_counts(rows.series[~np.isnan(rows.series)]):
        period = _best_part(on_wall(rows.series, period, rows.local_time), period)
    period = period_with_jobs(rows.series, period, hints, rows.local_time)
    if spec.formula.seasons:  # the profile is then for the spread, and what the regression leaves
        return spec, period
    series = on_wall(rows.series, period, rows.local_time)
    is_wanted = spec.finds_period or outruns_lags(series, period)
    own = period if is_wanted and period <= LONGEST_PERIOD else 1
    transformation = spec.transformation.with_period(own)
    return replace(spec, transformation=transformation, finds_period=False), period


def _best_part(counts: np.ndarray, period: int) -> int:
    """The divisor of a period by which the cycles of sparse counts best predict each other.

    The spectrum's test presumes noise of one size, and so finds too much in counts.
    """
    held = np.minimum(counts, MOSTLY_UP_TO)

    def error(part: int) -> float:
        return float(np.nanvar(held - (cross_validated(held, part, np.inf)[1] if part > 1 else 0)))

    return min((part for part in range(1, period + 1) if period % part == 0), key=error)


def with_its_day(period: int, hints: Sequence[int]) -> tuple[int, ...]:
    """A period, after that of its day if it is a week by the clock, or may be one without."""
    days = [one for one in (*hints, period / DAYS) if 1 < one < period and period % one == 0]
    return (*(int(day) for day in days[:1] if day % 1 == 0), period)
