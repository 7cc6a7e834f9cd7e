"""A series of a panel: its model, its schedule, and how its times get to the model.

Dates go to the model, which places the rows itself. Whole numbers are no clock, so the schedule
places those rows, and the model gets NaN for the absent ones.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone, is_regressor
from sklearn.compose import TransformedTargetRegressor

from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.forecasting import ForecastingMixin
from sklearn_tarma._estimators.base.per_column import SeriesEstimator
from sklearn_tarma._estimators.tuning.nested_params import freq_of, with_freq
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped, copy_for_update
from sklearn_tarma._input.clock import STEP_NUMBERS
from sklearn_tarma._input.long_tables import Piece
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.recent import RecentScores
from sklearn_tarma._input.schedules import Schedule
from sklearn_tarma._input.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Member:
    """A fitted series."""

    model: Any
    schedule: Schedule

    @classmethod
    def fit(cls, estimator: Any, piece: Piece) -> "Member":
        if piece.clock.kind != STEP_NUMBERS:
            model = _fitted(estimator, piece)
            if timeline := timeline_of(model):
                return cls(model, Schedule.of(timeline))
            return cls(model, Schedule.of_times(piece.clock, freq_of(estimator)).counted())
        schedule = Schedule.of_times(piece.clock, freq_of(estimator))
        if _refuses_gaps(estimator := with_freq(estimator, None)):
            schedule = schedule.counted()
        timeline = strict = schedule.timeline
        model = _fitted(estimator, _spread(piece, strict.training, estimator))
        if not _has_season(model):
            timeline = strict.relaxed()
        if timeline.training is not strict.training:
            model = _fitted(estimator, _spread(piece, timeline.training, estimator))
        assert timeline.clock
        timeline.warn_of_extra_rows()
        recent = RecentScores.blank(timeline.clock) if hasattr(model, "score_samples") else None
        return cls(model, replace(schedule, timeline=timeline, recent=recent))

    def moved_over(self, piece: Piece) -> tuple["Member", Any]:
        """The series after some more rows, and if it is a detector their scores (n_rows,)."""
        schedule, clock = self.schedule, self.schedule.read(piece.clock)
        if timeline_of(model := copy_for_update(self.model)):
            scores = _updated(model, piece)
            timeline = timeline_of(model) or schedule.timeline
            return Member(model, replace(schedule, timeline=timeline)), scores
        placement, _, after = schedule.timeline.follow(clock, len(piece))
        scores, recent = None, schedule.recent
        if placement.n_steps:
            scores = _updated(model, _spread(piece, placement, model))
        if not is_regressor(model):
            scores = placement.gather(np.empty(0) if scores is None else scores)
        if recent and scores is not None:
            scores, recent = recent.record(clock, scores, placement, after.grid)
        return Member(model, replace(schedule, timeline=after, recent=recent)), scores

    def series(self, piece: Piece) -> tuple[Any, Placement]:
        """The X of a detector or a transformer, and where the piece's rows lie in it."""
        if piece.clock.kind != STEP_NUMBERS:
            return piece.frame, Placement(len(piece))
        stretch = self.schedule.timeline.apart(self.schedule.read(piece.clock), len(piece))[0]
        return _spread(piece, stretch.placement, self.model).frame, stretch.placement

    def times_at(self, steps: np.ndarray, piece: Piece | None) -> np.ndarray:
        """The table's times (n,) at some steps of a piece's `series`, or else of the stream."""
        schedule, timeline = self.schedule, self.schedule.timeline
        assert timeline.clock
        if piece is None and len(steps):
            return schedule.write(schedule.times_at(steps))
        if piece is None or not len(steps):
            return (piece.clock.stamps if piece else schedule.write(timeline.clock.stamps))[:0]
        given = schedule.read(piece.clock)
        placement, _, after = timeline.apart(given, len(piece))[0]
        return schedule.write(after.clock_of_steps(given, placement).stamps[steps])


def timeline_of(model: Any) -> Timeline | None:
    """A fitted model's timeline at the last row that it has seen, if it has dates."""
    if isinstance(model, SeriesEstimator):
        timeline = model._latest_timeline()
    elif own := _dated_forecaster(model):
        timeline = own.timeline
    else:
        return None
    return timeline if timeline.clock and not timeline.clock.is_positions else None


def _has_season(model: Any) -> bool:
    if isinstance(model, SeriesEstimator):
        return model._is_seasonal
    own = _dated_forecaster(model)
    return own is not None and own.fit.is_seasonal


def _dated_forecaster(model: Any) -> DatedForecaster | None:
    if isinstance(model, ForecastingMixin):  # spares each update scikit-learn's check of the fit
        return model._forecaster()
    try:
        return Unwrapped.of(model).dated
    except TypeError:  # a model from elsewhere
        return None


def _refuses_gaps(estimator: Any) -> bool:
    return any(
        isinstance(one, TransformedTargetRegressor) for one in estimator.get_params().values()
    )


def _spread(piece: Piece, placement: Placement, model: Any) -> Piece:
    """The piece without its times, and with NaN in the model's series at the absent rows."""
    others = () if is_regressor(model) else piece.layout.others or ()
    return piece.spread(placement, [piece.layout.target, *others])


def _fitted(estimator: Any, piece: Piece) -> Any:
    model = clone(estimator)
    if not is_regressor(model):
        model.fit(piece.frame)
    elif piece.layout.others:
        model.fit(piece.regressors(), piece.target())
    else:
        model.fit(piece.target())
    return model


def _updated(model: Any, piece: Piece) -> Any:
    if not is_regressor(model):
        return np.asarray(model.update(piece.frame))
    model.update(piece.target(), piece.regressors())
    return None
