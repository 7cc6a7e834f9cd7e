"""Forecasts of the end of one series from rolling origins, beside what really came."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.forecasting.errors import quantile_loss
from sklearn_tarma._core.forecasting.naive import Naive
from sklearn_tarma._estimators.panel.members import Member
from sklearn_tarma._estimators.panel.report import PartlyFailedWarning
from sklearn_tarma._estimators.panel.tasks import Columns, Request, Result, forecast
from sklearn_tarma._estimators.tuning.nested_params import freq_of
from sklearn_tarma._input.arguments import check_count, check_flag
from sklearn_tarma._input.clock import FARTHEST_STEP
from sklearn_tarma._input.long_tables import Piece
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.schedules import Schedule, check_times
from sklearn_tarma._input.timeline import Timeline

DECILES = {f"decile {k}": k / 10 for k in range(1, 10)}
OF_VERDICT = (
    *("quantile_loss", "naive", "naive_lower", "naive_upper", "naive_quantile_loss"),
    *("scale", "step", "season"),
)


class Plan(NamedTuple):
    """Where the origins lie, and what is done at each."""

    request: Request
    n_windows: int
    step: int
    refit: bool

    @classmethod
    def of(cls, request: Request, n_windows: Any, step: Any, refit: Any) -> "Plan":
        step = request.horizon if step is None else check_count("step", step)
        plan = cls(request, check_count("n_windows", n_windows), step, check_flag("refit", refit))
        check_count("The span of n_windows, in steps,", plan.held_out, most=FARTHEST_STEP)
        return plan

    @property
    def held_out(self) -> int:
        """The steps after the first origin."""
        return self.request.horizon + (self.n_windows - 1) * self.step


class Window(NamedTuple):
    """The forecasts from one origin."""

    rows: slice  # of the series, that were forecast
    steps: np.ndarray  # (n_rows,): how far ahead each lies, from 1
    columns: Columns


def backtest(_: None, piece: Piece, estimator: Any, plan: Plan) -> Result:
    windows = _windows(piece, _timeline(piece, estimator), estimator, plan)
    return _stacked(window.columns for window in windows)


def beside_naive(_: None, piece: Piece, estimator: Any, plan: Plan, season: int | None) -> Result:
    """A backtest with the columns `OF_VERDICT`. Its request has one interval."""
    timeline, request, found = _timeline(piece, estimator), plan.request, []
    levels, deciles = request.levels | DECILES, list(DECILES.values())
    series, hints = timeline.training.spread(piece.values()), timeline.seasons()
    places = timeline.training.gather(np.arange(len(series), dtype=float)).astype(np.intp)
    plan = plan._replace(request=request._replace(levels=levels))
    for rows, steps, columns in _windows(piece, timeline, estimator, plan):
        past = series[: places[rows.start - 1] + 1]
        if season is None:  # for all the windows
            season = hints[0] if hints and hints[0] < len(past) else find_period(past)
        naive = Naive.of(past, places[rows], season, [*levels.values()])
        actual = piece.values()[rows]
        own = np.column_stack([columns.pop(name) for name in DECILES])
        values = (
            *(quantile_loss(actual, own, deciles), naive.values, *naive.quantiles[:, :2].T),
            quantile_loss(actual, naive.quantiles[:, 2:], deciles),
            *(np.full(len(steps), naive.scale), steps, np.full(len(steps), season)),
        )
        found.append(columns | dict(zip(OF_VERDICT, values, strict=True)))
    return _stacked(found)


def _timeline(piece: Piece, estimator: Any) -> Timeline:
    check_times(piece.clock)
    return Schedule.of_times(piece.clock, freq_of(estimator)).timeline


def _windows(piece: Piece, timeline: Timeline, estimator: Any, plan: Plan) -> Iterator[Window]:
    placement = timeline.relaxed().training
    places = placement.gather(np.arange(placement.n_steps, dtype=float)).astype(np.intp)
    origins, member = _first_fit(piece, placement, estimator, plan)
    n_seen = placement.n_before(origins[0])
    for origin in origins:
        start, stop = placement.n_before(origin), placement.n_before(origin + plan.request.horizon)
        if start == stop:
            continue
        if n_seen < start and plan.refit:
            member = Member.fit(estimator, piece.part(0, start))
        elif n_seen < start:
            member = member.moved_over(piece.part(n_seen, start))[0]
        ahead, n_seen = piece.part(start, stop), start
        known = {
            piece.layout.time: ahead.clock.stamps,
            "cutoff": np.full(len(ahead), piece.clock.stamps[start - 1]),
            str(piece.layout.target): ahead.values(),
        }
        request = plan.request._replace(horizon=len(ahead))
        found = forecast(member, ahead, piece.layout.time, request).columns or {}
        yield Window(slice(start, stop), places[start:stop] - origin + 1, known | found)


def _first_fit(
    piece: Piece, placement: Placement, estimator: Any, plan: Plan
) -> tuple[range, Member]:
    """The origins from the first at which the series can be fitted, and that fit."""
    n_steps, horizon, cause = placement.n_steps, plan.request.horizon, ""
    sizes = f"it has {n_steps} steps, and the windows hold out {plan.held_out}."
    origins = range(n_steps - horizon, 0, -plan.step)[: plan.n_windows][::-1]
    for number, origin in enumerate(origins):
        try:
            member = Member.fit(estimator, piece.part(0, placement.n_before(origin)))
        except ValueError as error:
            if origin == origins[-1]:
                raise
            cause = f" Before the last of those: {error}"
            continue
        if n_lost := plan.n_windows - len(origins[number:]):
            text = f"The series is too short for the first {n_lost} of {plan.n_windows} windows"
            tell(f"{text}: {sizes}{cause}", PartlyFailedWarning)
        return origins[number:], member
    raise ValueError(f"The series is too short: {sizes} Lower the horizon.")


def _stacked(windows: Iterable[Columns]) -> Result:
    parts = list(windows)
    return Result(columns={name: np.concatenate([one[name] for one in parts]) for name in parts[0]})
