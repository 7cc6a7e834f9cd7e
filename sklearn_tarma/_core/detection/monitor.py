"""The monitor of one series under ``window="auto"``: a chart for each of its four features."""

from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.detection import calibration
from sklearn_tarma._core.detection.chart import Chart, ChartState, Inputs, Verdicts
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
from sklearn_tarma._kernel.constants import NEVER

# The level only adds to a score: it repeats the profile's feature, or else ignores a real season.
ALARMING = (RESIDUAL, PROFILE, FLATLINE)
BASELINES = (PROFILE, LEVEL)  # the charts whose level is the series' own
# In usual deviations: a change that the model need not be told of, and one that is plain
TOLERANCE, PLAIN = 0.25, 2.0


class Memory(NamedTuple):
    """All that a monitor needs to know of the past."""

    charts: list[ChartState]
    last: float  # value
    # For a series of its own: whether its level is still to be taken from its first value
    is_unplaced: bool = False
    n_calm: int = NEVER  # for a joint monitor: the rows since a series had an alarm of its own
    others: tuple[Any, ...] = ()  # memories that its first value may suit better

    def at_level(self, level: float) -> "Memory":
        own = [s._replace(level=level) if k in BASELINES else s for k, s in enumerate(self.charts)]
        return Memory(own, self.last)


class Comparison(NamedTuple):
    """Some rows against the baseline, which the model needs to know of before it predicts them."""

    phases: np.ndarray
    profile: Verdicts
    level: Verdicts
    flatline: Verdicts
    shifts: np.ndarray  # (n_rows,): of the level, beyond those of training and a tolerance
    scales: np.ndarray  # (n_rows,): the profile's spread over that of the training rows
    memory: Memory  # after the rows, but for the residual's chart

    @property
    def change(self) -> Change:
        return Change(self.shifts, np.maximum(self.scales - TOLERANCE, 1.0), self.profile.ages)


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

    def within_stream(self, memory: Memory, now: Memory, is_late: bool) -> Memory:
        """The memory before rows that may be from a stream, which has come to `now`.

        They begin with the given memory, or if they are `late` in it with the stream's baseline.
        The other one is taken, or that before the stream's last shift, if the first value is there.
        """
        latest = Memory(list(map(Chart.resumed, self.charts, now.charts)), np.nan)
        earlier = latest.at_level(now.charts[PROFILE].old_level)
        first, *others = (latest, memory, earlier) if is_late else (memory, latest, earlier)
        return first._replace(others=tuple(others))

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
        if memory.is_unplaced or memory.others:
            memory = self._placed(memory, profile, phases)

        def follow(k: int, inputs: Inputs, is_muted: np.ndarray) -> tuple[Verdicts, ChartState]:
            chart, state = self.charts[k], memory.charts[k]
            return chart.follow(inputs, phases, is_muted, state, self.center, for_band)

        flat, after_flat = follow(FLATLINE, flatline, np.zeros(len(phases), dtype=bool))
        # A stuck sensor would teach the other charts that there is no noise.
        own, after_own = follow(PROFILE, profile, flat.is_alarm)
        margin = TOLERANCE * (unit := min(self.charts[PROFILE].units))
        low, high = self.features.level_range
        shifts = own.levels - np.minimum(np.maximum(own.levels, low - margin), high + margin)
        # The level's feature is that of the long run, and moves only with a plain shift.
        level = level._replace(centers=level.centers + shifts * (np.abs(shifts) > PLAIN * unit))
        plain, after_plain = follow(LEVEL, level, flat.is_alarm | own.is_during)
        states = [memory.charts[RESIDUAL], after_own, after_plain, after_flat]
        after = Memory(states, float(series[-1]), memory.is_unplaced)
        return Comparison(phases, own, plain, flat, shifts, own.widths / profile.spreads, after)

    def judge(
        self, signal: Signal, compared: Comparison, origins: np.ndarray | None = None
    ) -> tuple[Judgement, Memory]:
        """Add the residual's chart, and give the verdict of them all. `origins` are a `Track`'s."""
        phases, profile, level, flatline, *_, memory = compared
        if self.features.least_rate:  # lags cannot predict a rare count
            residual, state = profile, memory.charts[PROFILE]
            is_by_baseline = np.ones(len(phases), dtype=bool)
        else:
            residual, state, is_by_baseline = self._by_residuals(signal, compared, origins)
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
        self, signal: Signal, compared: Comparison, origins: np.ndarray | None
    ) -> tuple[Verdicts, ChartState, np.ndarray]:
        """The residual chart's verdicts and state, and a mask of the rows where it has no say."""
        phases, profile, _, flatline, *_, memory = compared
        inputs, chart = self.features.residuals(signal, phases), self.charts[RESIDUAL]
        # The model's lags follow a series off its baseline, and are surprised by its return.
        is_muted = profile.is_during | flatline.is_alarm | flatline.is_during
        if origins is not None and len(origins) > 1:  # the errors of a wrong phase end with it
            is_muted[2 : len(origins)] |= np.diff(origins)[:-1] != 0
        for_band, grown = profile.windows is not None, compared.scales * (profile.ages == 0)
        found, state = chart.follow(
            inputs, phases, is_muted, memory.charts[RESIDUAL], self.center, for_band, grown
        )
        # Where the baseline is the more exact, the residual could only add false alarms.
        usual_miss = sum(self.charts[PROFILE].units) * profile.widths
        is_muted |= usual_miss <= sum(chart.units) * found.widths
        return found._replace(is_alarm=found.is_alarm & ~is_muted), state, is_muted

    def _placed(self, memory: Memory, profile: Inputs, phases: np.ndarray) -> Memory:
        """The memory that suits the first value: one of its `others`, if that plainly does better.

        Without a row's number, its level is that of the training rows which is nearest.
        """
        adjusted, others = profile.values - profile.centers, memory.others
        if np.isnan(first := adjusted[row := int(np.argmin(np.isnan(adjusted)))]):
            return memory
        if memory.is_unplaced:
            if np.isclose(first, self.features.first, rtol=1e-9, atol=0):
                return memory.at_level(self.features.levels[0])
            memory = memory.at_level(min(self.features.levels, key=lambda one: abs(one - first)))
        chart, memories = self.charts[PROFILE], (memory, *others)
        misses = [abs(first - chart.learnt(one.charts[PROFILE], phases[row])) for one in memories]
        misses[0] -= PLAIN * max(chart.units) * profile.spreads[row]
        return memories[int(np.argmin(misses))]


def _shortest_stop(is_seen: np.ndarray) -> int:
    """Twice the length of a gap that has come often enough to be a habit."""
    lengths = np.sort(np.diff(runs(~is_seen)).ravel())[::-1]
    habit = lengths[FEWEST_MOVES - 1 :][:1].sum()
    return max(2 * int(habit), calibration.SHORTEST_FLATLINE)
