"""A detector's own arguments, checked, and the scorer and the cutoff that they ask for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.detection.calibration import Settings
from sklearn_tarma._core.detection.limits import CHANCE
from sklearn_tarma._core.detection.monitors import Monitors
from sklearn_tarma._core.detection.one_step import Track, Tracker
from sklearn_tarma._core.detection.planning import with_its_day
from sklearn_tarma._core.detection.row_scores import Scorer
from sklearn_tarma._input.arguments import check_choice, check_count, check_flag, check_number
from sklearn_tarma._input.clock import FARTHEST_STEP

SIDES = {"both": 0, "up": 1, "down": -1}
RATES = 1e-12, 0.05  # of false alarms
LEAST_PATIENCE = 10  # rows, from which a new level and spread can be taken


class Alarms(NamedTuple):
    """The defaults are those of ``window="auto", contamination="auto"``."""

    window: int | None = None
    center: bool = False
    scale_window: int = 0
    contamination: float | None = None
    false_alarm_rate: float | None = None
    side: int = 0
    patience: int | None = None  # as in `Settings`
    is_joint: bool = False

    @classmethod
    def of(cls, detector: Any) -> "Alarms":
        """Check a detector's arguments."""
        window = _count_or_auto("window", detector.window, 1)
        scale_window, share, rate = 0, None, detector.false_alarm_rate
        if detector.scale_window is not None:
            scale_window = check_count("scale_window", detector.scale_window, 2, FARTHEST_STEP)
        if isinstance(detector.contamination, str):
            check_choice("contamination", detector.contamination, ["auto"])
        else:
            share = check_number("contamination", detector.contamination, 0, 0.5, "(]")
        if rate is not None:
            share, rate = None, check_number("false_alarm_rate", rate, *RATES, "[]")
        side = SIDES[check_choice("direction", detector.direction, list(SIDES))]
        if isinstance(adapt := detector.adapt, bool | np.bool_):
            patience = None if adapt else 0
        else:
            patience = _count_or_auto("adapt", adapt, LEAST_PATIENCE)
        is_joint = check_flag("joint", detector.joint)
        for name, is_asked in ("adapt", adapt and adapt != "auto"), ("joint", is_joint):
            if window and is_asked:
                raise ValueError(
                    f'{name}={getattr(detector, name)} needs window="auto", got window={window}.'
                )
        center = check_flag("center", detector.center)
        return cls(window, center, scale_window, share, rate, side, patience, is_joint)

    def scorer(
        self,
        trackers: list[Tracker],
        tracks: list[Track],
        periods: Sequence[int],
        hints: Sequence[int],
    ) -> Scorer:
        """The scorer for these training rows, whose profiles have these periods."""
        scorer = Scorer.of(len(tracks), self.window or 1, self.center, self.scale_window)
        scorer = scorer._replace(side=self.side)
        if self.window:
            return scorer
        scales = scorer.standardise(tracks, scorer.start(0).sizes)[1]
        nested = [with_its_day(period, hints) for period in periods]
        wanders = [bool(tracker.model.transformation.span) for tracker in trackers]
        settings = Settings(self.center, self.side, self.false_alarm_rate or CHANCE, self.patience)
        monitors = Monitors.of(tracks, scales, nested, wanders, settings, self.is_joint)
        return scorer._replace(monitors=monitors)

    def cutoff(self, scorer: Scorer, scores: np.ndarray) -> float:
        """The cutoff, given the scores (n,) of the training rows that have a value."""
        if self.contamination is None:
            return scorer.automatic_cutoff(len(scores), self.false_alarm_rate)
        # Rounding error in a series that is predicted exactly is no outlier.
        return min(float(np.quantile(scores, self.contamination)), -1e-6)


def _count_or_auto(name: str, value: Any, least: int) -> int | None:
    if isinstance(value, str):
        check_choice(name, value, ["auto"])
        return None
    return check_count(name, value, least, FARTHEST_STEP)
