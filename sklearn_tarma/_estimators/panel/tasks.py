"""What a panel does with one series, through the public methods of its model."""

from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.forecasting.paths import tails
from sklearn_tarma._estimators.panel.members import Member
from sklearn_tarma._input.arguments import check_count, check_probabilities
from sklearn_tarma._input.clock import FARTHEST_STEP
from sklearn_tarma._input.long_tables import Piece
from sklearn_tarma._input.off_grid import warn_of_skips
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.schedules import check_times
from sklearn_tarma._input.tables import read_table
from sklearn_tarma._input.times import read_clock

Columns = dict[str, np.ndarray]
MOST_LEVELS = 1000  # quantiles or intervals, each of which adds columns to the result
EVENT_TIMES = ("start", "end", "peak")
EVENT_FIELDS = {"score": float, "kind": str, "column": str, "direction": str, "size": float}


class Result(NamedTuple):
    member: Member | None = None  # if it is new, or has moved
    columns: Columns | None = None
    rows: np.ndarray | None = None  # of the table, if the columns have a value for each


class Request(NamedTuple):
    """What is wanted of each step ahead."""

    horizon: int
    levels: dict[str, float]  # of the quantiles, under their columns' names
    has_point: bool = True

    @classmethod
    def of(cls, horizon: Any, coverage: Any) -> "Request":
        """A point forecast, and an interval for any coverage, or for each of a list."""
        levels: dict[str, float] = {}
        for share in [] if coverage is None else _levels("coverage", coverage):
            suffix = f"_{100 * share:.12g}" * np.ndim(coverage)
            levels |= zip((f"lower{suffix}", f"upper{suffix}"), tails(share), strict=True)
        return cls(check_count("horizon", horizon, most=FARTHEST_STEP), levels)

    @classmethod
    def of_quantiles(cls, horizon: Any, quantiles: Any) -> "Request":
        levels = {f"{one:.12g}": one for one in _levels("quantiles", quantiles)}
        return cls.of(horizon, None)._replace(levels=levels, has_point=False)

    @property
    def names(self) -> list[str]:
        return ["forecast"] * self.has_point + list(self.levels)


def _levels(name: str, given: Any) -> list[float]:
    levels = check_probabilities(name, given)
    check_count(f"The length of {name}", len(levels), most=MOST_LEVELS)
    return levels


def fit(_: None, piece: Piece, estimator: Any) -> Result:
    check_times(piece.clock)
    return Result(Member.fit(estimator, piece))


def forecast(member: Member, piece: Piece | None, time: str, request: Request) -> Result:
    schedule, timeline, horizon = member.schedule, member.schedule.timeline, request.horizon
    if piece is None:
        stamps, placement, X = schedule.due(horizon), Placement(horizon), None
    else:
        check_times(piece.clock)
        start = timeline.n_seen(clock := schedule.read(piece.clock))
        if len(piece := piece.part(start, start + horizon)) < horizon:
            raise ValueError(
                f"X has {len(piece)} rows after {schedule.show_now()}, and needs one for each of "
                f"{horizon} steps."
            )
        placement = timeline.ahead(clock.part(start, start + horizon), horizon)
        stamps, X = piece.clock.stamps, piece.spread(placement).regressors()
        if X is not None and placement.has_gaps:
            warn_of_skips(
                timeline.first_skipped(placement), placement, list(piece.layout.others or ())
            )
    values = _ahead(member.model, request._replace(horizon=placement.n_steps), X)
    columns = dict(zip(request.names, placement.gather(values).T, strict=True))
    return Result(columns={time: stamps} | columns)


def _ahead(model: Any, request: Request, X: Any) -> np.ndarray:
    """The requested values, of shape (horizon, n_names)."""
    horizon, levels = request.horizon, sorted(set(request.levels.values()))
    found = [model.forecast(horizon, X)] if request.has_point else []
    if levels and hasattr(model, "forecast_quantiles"):
        table = np.asarray(model.forecast_quantiles(horizon, levels, X))
        found += [table[:, levels.index(level)] for level in request.levels.values()]
    else:  # a model from elsewhere may have only intervals
        for level in request.levels.values():
            ends = np.asarray(model.forecast_interval(horizon, X, coverage=abs(2 * level - 1)))
            found.append(ends[:, int(level > 0.5)])
    return np.column_stack(found)


def update(member: Member, piece: Piece) -> Result:
    check_times(piece.clock, may_repeat=piece.has_copies_only())
    member, scores = member.moved_over(piece)
    return Result(member, None if scores is None else {"score": scores}, piece.rows)


def judge(member: Member, piece: Piece, method: str, name: str) -> Result:
    """Call a detector's method that gives a number for each row."""
    check_times(piece.clock)
    X, placement = member.series(piece)
    values = np.asarray(getattr(member.model, method)(X), dtype=float)
    return Result(columns={name: placement.gather(values)}, rows=piece.rows)


def expected(member: Member, piece: Piece, names: list[str]) -> Result:
    check_times(piece.clock)
    X, placement = member.series(piece)
    band = member.model.expected(X)
    found = {name: placement.gather(np.asarray(band[name], dtype=float)) for name in names}
    return Result(columns=found, rows=piece.rows)


def events(member: Member, piece: Piece | None) -> Result:
    """The events of some rows, or of the stream."""
    if piece is None:
        found, fields = member.model.events(), EVENT_FIELDS | {"is_open": bool}
    else:
        check_times(piece.clock)
        found, fields = member.model.events(member.series(piece)[0]), EVENT_FIELDS

    def times(column: Any) -> np.ndarray:
        if len(column) and (clock := read_clock(column)):
            return clock.stamps
        return member.times_at(np.asarray(column, dtype=np.intp), piece)

    columns = {name: times(found[name]) for name in EVENT_TIMES}
    return Result(columns=columns | {n: np.asarray(found[n]).astype(t) for n, t in fields.items()})


def transform(member: Member, piece: Piece) -> Result:
    check_times(piece.clock)
    X, placement = member.series(piece)
    features = read_table(member.model.transform(X), "The features", quiet=True).values
    names = member.model.get_feature_names_out()
    return Result(
        columns=dict(zip(names, placement.gather(features).T, strict=True)), rows=piece.rows
    )
