"""The monitor of one series under ``window="auto"``: a chart for each of its four features."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.detection import calibration
from sklearn_tarma._core.detection.chart import NEVER, Chart, ChartState, Inputs, Verdicts
from sklearn_tarma._core.detection.features import (
    FLATLINE,
    LEVEL,
    PROFILE,
    RESIDUAL,
    Features,
    Signal,
)
from sklearn_tarma._core.detection.limits import FEWEST_MOVES
from sklearn_tarma._core.detection.one_step import Change, Seen
from sklearn_tarma._core.detection.profile import Seasons
from sklearn_tarma._core.model.recursion import runs
from sklearn_tarma._kernel.constants import PROBATION

# The level only adds to a score: it repeats the profile's feature, or else ignores a real season.
ALARMING = (RESIDUAL, PROFILE, FLATLINE)
BASELINES = (PROFILE, LEVEL)  # the charts whose level is the series' own
TOLERANCE = 0.25  # of the usual deviation: a change that the model need not be told of


class Memory(NamedTuple):
    """All that a monitor needs to know of the past."""

    charts: list[ChartState]
    last: float  # value
    # For a series of its own: whether its level is still to be taken from its first value
    is_unplaced: bool = False
    n_calm: int = NEVER  # for a joint monitor: the rows since a series had an alarm of its own

    def at_level(self, level: float) -> "Memory":
        own = [s._replace(level=level) if k in BASELINES else s for k, s in enumerate(self.charts)]
        return Memory(own, self.last)


class Comparison(NamedTuple):
    """Some rows against the baseline, which the model needs to know of before it predicts them."""

    phases: np.ndarray
    profile: Verdicts
    level: Verdicts
    flatline: Verdicts
    scales: np.ndarray  # (n_rows,): the profile's spread over that of the training rows
    memory: Memory  # after the rows, but for the residual's chart


class Judgement(NamedTuple):
    """What a monitor made of some rows."""

    signal: Signal
    phases: np.ndarray
    verdicts: list[Verdicts]  # for each feature
    evidence: np.ndarray  # (n_rows,): the sum of theirs, and 0 in gaps
    is_alarm: np.ndarray  # (n_rows,)
    is_by_baseline: np.ndarray  # (n_rows,): whether the residual had no say


class Band(NamedTuple):
    """What was expected of some rows, each of shape (n_rows,). A value outside it is an alarm."""

    expected: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Monitor(NamedTuple):
    features: Features
    charts: list[Chart]
    center: bool
    shortest_stop: int  # the rows without a value that are more than the usual gap

    @classmethod
    def of(
        cls, signal: Signal, seasons: Seasons, settings: calibration.Settings, wanders: bool
    ) -> "Monitor":
        """The monitor of training rows. Where the level `wanders`, no baseline can stay fixed."""
        is_seen = ~np.isnan(signal.values)
        patience = settings.patience or calibration.usual_patience(int(is_seen.sum()))
        adapts = settings.patience != 0 or wanders
        span = min(calibration.MEMORY * patience, int(is_seen.sum())) * adapts
        features, deviations = Features.of(signal, seasons, span)
        size = float(np.abs(signal.values[is_seen]).max())
        charts = calibration.calibrate(features, deviations, size, settings)
        if adapts:
            charts = calibration.with_learning(charts, features, seasons.periods, patience, wanders)
        return cls(features, charts, settings.center, _shortest_stop(is_seen))

    @property
    def limit(self) -> float:
        return sum(chart.limit for chart in self.charts)

    @property
    def side(self) -> int:
        return self.charts[PROFILE].side

    def phases(self, seen: Seen) -> np.ndarray:
        """Each row's place (n_rows,) in the season."""
        return seen.phases(len(self.features.center))

    def start(self, row: int | None) -> Memory:
        """The memory before a series of its own, whose first row has this number in training."""
        memory = Memory([chart.start() for chart in self.charts], np.nan, row is None)
        if row is None:
            return memory
        levels = self.features.levels
        return memory.at_level(levels[np.clip(row // self.features.stride, 0, len(levels) - 1)])

    def either(self, memory: Memory, later: Memory) -> Memory:
        """A memory that changes to a later one's baseline, if the very next value is at that."""
        age = PROBATION * self.charts[PROFILE].learning.patience - 1
        charts = [
            own._replace(old_level=other.level, old_scale=other.scale, age=age)
            for own, other in zip(memory.charts, later.charts, strict=True)
        ]
        return memory._replace(charts=charts) if age > 0 else memory

    def compare(
        self,
        series: np.ndarray,
        values: np.ndarray,
        phases: np.ndarray,
        memory: Memory,
        for_band: bool,
    ) -> Comparison:
        """Run the charts that need no prediction over the rows (n_rows,) of a `Signal`."""
        profile, level, flatline = self.features.inputs(series, values, phases, memory.last)
        if memory.is_unplaced:
            memory = self._placed(memory, profile.values - profile.centers)

        def follow(k: int, inputs: Inputs, is_muted: np.ndarray) -> tuple[Verdicts, ChartState]:
            chart, state = self.charts[k], memory.charts[k]
            return chart.follow(inputs, phases, is_muted, state, self.center, for_band)

        # A stuck sensor would teach the other charts that there is no noise.
        flat = follow(FLATLINE, flatline, np.zeros(len(phases), dtype=bool))
        is_stuck = flat[0].is_alarm
        found = follow(PROFILE, profile, is_stuck), follow(LEVEL, level, is_stuck), flat
        states = [memory.charts[RESIDUAL], *(state for _, state in found)]
        after = Memory(states, float(series[-1]), memory.is_unplaced)
        scales = found[0][0].widths / profile.spreads
        return Comparison(phases, found[0][0], found[1][0], flat[0], scales, after)

    def change(self, compared: Comparison) -> Change:
        """How far the baseline has moved, beyond the training rows' levels and a tolerance."""
        levels, margin = compared.profile.levels, TOLERANCE * min(self.charts[PROFILE].units)
        low, high = self.features.level_range
        shifts = levels - np.minimum(np.maximum(levels, low - margin), high + margin)
        return Change(shifts, np.maximum(compared.scales - TOLERANCE, 1.0), compared.profile.ages)

    def judge(self, signal: Signal, compared: Comparison) -> tuple[Judgement, Memory]:
        """Add the residual's chart, and give the verdict of them all."""
        phases, profile, level, flatline, _, memory = compared
        if self.features.least_rate:  # lags cannot predict a rare count
            residual, state, is_by_baseline = (
                profile,
                memory.charts[PROFILE],
                np.ones_like(phases, bool),
            )
        else:
            residual, state, is_by_baseline = self._by_residuals(signal, compared)
        is_watched = profile.scores * self.side > 0 if self.side else True
        is_alarm = profile.is_alarm | residual.is_alarm | (flatline.is_alarm & is_watched)
        evidence = residual.evidence + profile.evidence + level.evidence + flatline.evidence
        evidence[np.isnan(signal.values)] = 0.0
        verdicts = [residual, profile, level, flatline]
        judgement = Judgement(signal, phases, verdicts, evidence, is_alarm, is_by_baseline)
        return judgement, Memory([state, *memory.charts[1:]], *memory[1:])

    def z(self, judgement: Judgement) -> np.ndarray:
        """The residual, and the distance from the baseline, (2, n_rows) in standard deviations."""
        return np.array(
            [judgement.verdicts[k].scores / self.charts[k].z_unit for k in (RESIDUAL, PROFILE)]
        )

    def band(self, judgement: Judgement) -> Band:
        """The values that neither the residual's chart nor the profile's would have flagged.

        What is expected is the model's prediction. It is the baseline where that is the more exact,
        and during an anomaly, which the model follows.
        """
        residual, profile = judgement.verdicts[:2]
        near, far = self.charts[RESIDUAL].band(residual), self.charts[PROFILE].band(profile)
        both = np.array([np.maximum(near[0], far[0]), np.minimum(near[1], far[1])])
        lower, upper = np.where(judgement.is_by_baseline | ~(both[0] <= both[1]), far, both)
        is_predicted = (lower <= residual.centers) & (residual.centers <= upper)
        is_predicted &= ~judgement.is_by_baseline
        expected = np.where(is_predicted, residual.centers, profile.centers.clip(lower, upper))
        return Band(expected, lower, upper)

    def _by_residuals(
        self, signal: Signal, compared: Comparison
    ) -> tuple[Verdicts, ChartState, np.ndarray]:
        """The residual chart's verdicts and state, and a mask of the rows where it has no say."""
        phases, profile, _, flatline, _, memory = compared
        inputs, chart = self.features.residuals(signal, phases), self.charts[RESIDUAL]
        # The model's lags follow a series off its baseline, and are surprised by its return.
        is_muted = profile.is_during | flatline.is_alarm | flatline.is_during
        for_band, grown = profile.windows is not None, compared.scales * (profile.ages == 0)
        found, state = chart.follow(
            inputs, phases, is_muted, memory.charts[RESIDUAL], self.center, for_band, grown
        )
        # Where the baseline is the more exact, the residual could only add false alarms.
        usual_miss = sum(self.charts[PROFILE].units) * profile.widths
        is_muted |= usual_miss <= sum(chart.units) * found.widths
        return found._replace(is_alarm=found.is_alarm & ~is_muted), state, is_muted

    def _placed(self, memory: Memory, adjusted: np.ndarray) -> Memory:
        """The memory at that level of the training rows which is nearest to the first value."""
        if not len(seen := adjusted[~np.isnan(adjusted)]):
            return memory
        levels = self.features.levels
        is_training = np.isclose(seen[0], self.features.first, rtol=1e-9, atol=0)
        return memory.at_level(levels[0 if is_training else np.abs(levels - seen[0]).argmin()])


def _shortest_stop(is_seen: np.ndarray) -> int:
    """Twice the length of a gap that has come often enough to be a habit."""
    lengths = np.sort(np.diff(runs(~is_seen)).ravel())[::-1]
    habit = lengths[FEWEST_MOVES - 1 :][:1].sum()
    return max(2 * int(habit), calibration.SHORTEST_FLATLINE)
