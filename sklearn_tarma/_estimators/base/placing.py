"""Put training rows on their timeline, which for a few clocks depends on the model's season."""

from collections.abc import Sequence

from sklearn_tarma._core.components.wall_clock import keeps_to_utc
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.selection.transformations import period_of
from sklearn_tarma._input import off_grid
from sklearn_tarma._input.timeline import Timeline


def timeline_for(
    strict: Timeline, series: Sequence[Rows], spec: Specification, finds_season: bool
) -> Timeline:
    """The strict timeline if there is a season to keep in step, or may be; else the relaxed one."""
    if spec.is_seasonal:
        return strict
    relaxed = strict.relaxed()
    if not finds_season:
        return relaxed
    if relaxed.training is strict.training:
        return strict
    hints = strict.seasons()
    periods = (period_of(placed(strict, rows, spec, True), hints) for rows in series)
    return strict if any(period > 1 for period in periods) else relaxed


def placed(
    timeline: Timeline, given: Rows, spec: Specification, finds_season: bool, is_dated: bool = False
) -> Rows:
    """The training rows at their steps, in local time if a season may follow that.

    They have their calendar if the specification needs it, or if `is_dated`.
    """
    if not timeline.training.is_plain:  # so that the message counts rows, and not steps
        box_cox.check_domain(given.series, spec.transformation.lmbda)
    may_have_season = finds_season or spec.is_seasonal
    is_local = may_have_season and timeline.is_strict
    where = given, timeline.training, timeline.first
    is_dated = is_dated or spec.needs_calendar
    rows = timeline.rows(*where, is_local, is_dated)
    if rows.local_time and keeps_to_utc(rows.series, rows.local_time):
        return timeline.rows(*where, False, is_dated)
    return rows


def settled(timeline: Timeline, fits: Sequence[Fit], profiles: Sequence[int] = ()) -> Timeline:
    """The timeline of these fits, and of profiles beside them. It warns of rows out of place."""
    periods = [*profiles, *(fit.model.transformation.period for fit in fits)]
    for fit in fits:
        listed = fit.regression.periods if fit.regression else ()
        periods += [round(period) for period in listed if not isinstance(period, str)]
    is_seasonal = max(periods) > 1 or any(fit.is_seasonal for fit in fits)
    if not is_seasonal and (relaxed := timeline.relaxed()).training is timeline.training:
        timeline = relaxed
    if (clock := timeline.clock) is None:
        return timeline
    timeline.warn_of_extra_rows()
    for period in sorted(set(periods) - {1}):
        if timeline.grid is None:
            off_grid.warn_if_out_of_step(clock, period)
        else:
            off_grid.warn_if_season_counts_closed_times(timeline.grid, period)
    return timeline
