"""The season and the model that ``window="auto"`` works with."""

from collections.abc import Sequence
from dataclasses import replace

from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.detection.profile import outruns_lags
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
    if spec.formula.seasons:  # the profile is then for the spread, and what the regression leaves
        return spec, period
    series = on_wall(rows.series, period, rows.local_time)
    is_wanted = spec.finds_period or outruns_lags(series, period)
    own = period if is_wanted and period <= LONGEST_PERIOD else 1
    transformation = spec.transformation.with_period(own)
    return replace(spec, transformation=transformation, finds_period=False), period
