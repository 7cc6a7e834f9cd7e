"""What a panel does with one series, through the public methods of its model."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone, is_regressor

from sklearn_tarma._input.long_tables import Piece
from sklearn_tarma._input.schedules import STEP_NUMBERS, Schedule, check_times, show
from sklearn_tarma._input.tables import read_table
from sklearn_tarma._input.times import read_clock

Columns = dict[str, np.ndarray]
EVENT_TIMES, EVENT_TEXTS = ("start", "end", "peak"), ("kind", "column")


@dataclass(eq=False)
class Member:
    """A fitted series."""

    model: Any
    schedule: Schedule


class Result(NamedTuple):
    member: Member | None = None  # if it is new, or has moved
    columns: Columns | None = None
    rows: np.ndarray | None = None  # of the table, if the columns have a value for each


def fit(_: None, piece: Piece, estimator: Any) -> Result:
    check_times(piece.clock)
    model = clone(estimator)
    if not is_regressor(model):
        model.fit(piece.frame)
    elif piece.layout.others:
        model.fit(piece.regressors(), piece.target())
    else:
        model.fit(piece.target())
    return Result(Member(model, Schedule.of(piece.clock)))


def forecast(
    member: Member, piece: Piece | None, time: str, horizon: int, coverage: float | None
) -> Result:
    schedule, X = member.schedule, None
    if piece is None:
        stamps = schedule.due(horizon)
    else:
        check_times(piece.clock)
        start = schedule.n_seen(piece.clock)
        if len(piece := piece.part(start, start + horizon)) < horizon:
            raise ValueError(
                f"X has {len(piece)} rows after {show(schedule.clock, schedule.last)}, and needs "
                f"one for each of {horizon} steps."
            )
        schedule.warn_if_off(piece.clock)
        stamps, X = piece.clock.stamps, piece.regressors(dated=False)
    columns = {time: stamps, "forecast": np.asarray(member.model.forecast(horizon, X))}
    if coverage is not None:
        ends = np.asarray(member.model.forecast_interval(horizon, X, coverage=coverage))
        columns |= {"lower": ends[:, 0], "upper": ends[:, 1]}
    return Result(columns=columns)


def update(member: Member, piece: Piece) -> Result:
    check_times(piece.clock)
    schedule, model = member.schedule, member.model
    if schedule.n_seen(piece.clock):
        raise ValueError(
            f"The new rows start at {show(piece.clock, piece.clock.stamps[0])}, and the model has "
            f"seen the series up to {show(schedule.clock, schedule.last)}. Pass only later rows."
        )
    if piece.clock.kind == STEP_NUMBERS:  # any other clock reaches the model, which checks it
        schedule.warn_if_off(piece.clock)
    if is_regressor(model):
        model.update(piece.target(), piece.regressors())
        columns = None
    else:
        columns = {"score": np.asarray(model.update(piece.frame))}
    member.schedule = replace(schedule, last=piece.clock.stamps[-1])
    return Result(member, columns, piece.rows)


def backtest(
    _: None,
    piece: Piece,
    estimator: Any,
    horizon: int,
    n_windows: int,
    step: int,
    refit: bool,
    coverage: float | None,
) -> Result:
    check_times(piece.clock)
    held_out = horizon + (n_windows - 1) * step
    if held_out >= len(piece):
        raise ValueError(
            f"The series is too short: it has {len(piece)} rows, and the windows hold out "
            f"{held_out}. Lower n_windows, step or the horizon."
        )
    member, windows = None, []
    for origin in range(len(piece) - held_out, len(piece) - horizon + 1, step):
        if member is None or refit:
            member = fit(None, piece.part(0, origin), estimator).member
        else:
            update(member, piece.part(origin - step, origin))
        assert member is not None
        ahead = piece.part(origin, origin + horizon)
        known = {
            piece.layout.time: ahead.clock.stamps,
            "cutoff": np.full(horizon, member.schedule.last),
            str(piece.layout.target): ahead.values(),
        }
        found = forecast(member, ahead, piece.layout.time, horizon, coverage).columns
        windows.append(known | (found or {}))
    return Result(columns={name: np.concatenate([w[name] for w in windows]) for name in windows[0]})


def judge(member: Member, piece: Piece, method: str, name: str) -> Result:
    """Call a detector's method that gives a number for each row."""
    check_times(piece.clock)
    values = np.asarray(getattr(member.model, method)(piece.frame), dtype=float)
    return Result(columns={name: values}, rows=piece.rows)


def events(member: Member, piece: Piece) -> Result:
    check_times(piece.clock)
    found, stamps = member.model.events(piece.frame), piece.clock.stamps

    def times(column: Any) -> np.ndarray:
        clock = read_clock(column) if len(column) else None
        return stamps[np.asarray(column, dtype=np.intp)] if clock is None else clock.stamps

    columns = {name: times(found[name]) for name in EVENT_TIMES}
    columns["score"] = np.asarray(found["score"], dtype=float)
    return Result(columns=columns | {n: np.asarray(found[n]).astype(str) for n in EVENT_TEXTS})


def transform(member: Member, piece: Piece) -> Result:
    check_times(piece.clock)
    features = read_table(member.model.transform(piece.frame), "The features", quiet=True).values
    names = member.model.get_feature_names_out()
    return Result(columns=dict(zip(names, features.T, strict=True)), rows=piece.rows)
