"""The score of ``window="auto"``, from the monitors of all the series.

It is minus all the evidence as a share of the charts' limits, which ranks the rows, and 1 less at
an alarm. So the cutoff is −1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.detection.calibration import Settings
from sklearn_tarma._core.detection.features import Signal
from sklearn_tarma._core.detection.joint import Joint, at_fault
from sklearn_tarma._core.detection.monitor import Comparison, Judgement, Memory, Monitor
from sklearn_tarma._core.detection.one_step import Seen, Track
from sklearn_tarma._core.detection.profile import Seasons

CUTOFF = -1.0
WAKE = 20  # rows, in which a chart has all but surely seen an anomaly end


class Monitors(NamedTuple):
    """A monitor for each series, and after those one more for each if they are judged jointly."""

    members: list[Monitor]
    joint: Joint | None = None

    @classmethod
    def of(
        cls,
        tracks: list[Track],
        scales: list[np.ndarray],
        periods: Sequence[tuple[int, ...]],
        wanders: Sequence[bool],
        settings: Settings,
        is_joint: bool,
    ) -> "Monitors":
        """From the training rows' tracks and σ. The monitors share the chance of a false alarm."""
        is_joint &= len(tracks) > 1
        settings = settings._replace(chance=settings.chance / (len(tracks) * (1 + is_joint)))
        signals = list(map(_signal, tracks, scales))

        def monitor(signal: Signal, series: int, does_wander: bool) -> Monitor:
            stop = len(signal.values) - int(np.argmin(np.isnan(signal.values[::-1])))
            seasons = Seasons.within(
                periods[series], stop, tracks[series].rows.part(0, stop).local_time
            )
            return Monitor.of(signal.part(stop), seasons, settings, does_wander)

        own = cls(list(map(monitor, signals, range(len(signals)), wanders)))
        if not is_joint:
            return own
        joint = Joint.of(signals, centers := own._centers(tracks))
        # Centred windows would carry what one series' own alarm explains to the rows around it.
        longest = own._longest(len(tracks))
        settings = settings._replace(center=False, is_joint=True)
        rests = [monitor(rest, longest, any(wanders)) for rest in joint.signals(signals, centers)]
        return cls(own.members + rests, joint)

    def start(self, row: int | None) -> list[Memory]:
        return [monitor.start(row) for monitor in self.members]

    def compare(self, seen: list[Seen], before: list[Memory], for_band: bool) -> list[Comparison]:
        """Each series' rows against its baseline."""
        return [
            one.compare(
                own.values, own.rows.less_explained(own.values), one.phases(own), memory, for_band
            )
            for one, own, memory in zip(self.members, seen, before, strict=False)
        ]

    def judge(
        self,
        tracks: list[Track],
        scales: list[np.ndarray],
        compared: list[Comparison],
        before: list[Memory],
    ) -> tuple[list[Judgement], list[Memory]]:
        """Each member's judgement of some rows, and its memory after them."""
        signals, n_series = list(map(_signal, tracks, scales)), len(tracks)
        origins = [track.origins for track in tracks]
        found = list(map(Monitor.judge, self.members, signals, compared, origins))
        judgements, memories = [one for one, _ in found], [memory for _, memory in found]
        if self.joint is None:
            return judgements, memories

        # A series that is off by itself is no news of the others, nor is the wake of that.
        rows = np.arange(len(scales[0]))
        is_own = np.any([one.is_alarm for one in judgements], axis=0)
        n_calm = rows - np.maximum.accumulate(np.where(is_own, rows, -1 - before[-1].n_calm))
        rests, joint = self.joint.signals(signals, self._centers(tracks), before[-1].last), []
        phases = compared[self._longest(n_series)].phases
        for_band = compared[0].profile.windows is not None
        for one, rest, memory in zip(
            self.members[n_series:], rests, before[n_series:], strict=True
        ):
            judgement, memory = one.judge(
                rest, one.compare(rest.series, rest.values, phases, memory, for_band)
            )
            joint.append(judgement)
            memories.append(memory._replace(n_calm=int(n_calm[-1])))
        is_alarm = np.array([one.is_alarm for one in joint]) & (n_calm > WAKE)
        kept = at_fault(is_alarm, np.array([one.evidence for one in joint]))
        joint = [own._replace(is_alarm=mask) for own, mask in zip(joint, kept, strict=True)]
        return judgements + joint, memories

    def losses(self, judgements: list[Judgement]) -> np.ndarray:
        """Minus the score of each row (n_rows,)."""
        total, is_alarm = judgements[0].evidence.copy(), judgements[0].is_alarm
        for other in judgements[1:]:
            total, is_alarm = total + other.evidence, is_alarm | other.is_alarm
        total /= sum(monitor.limit for monitor in self.members)
        np.minimum(total, -CUTOFF, out=total, where=~is_alarm)
        return np.add(total, is_alarm, out=total)

    def _centers(self, tracks: list[Track]) -> list[np.ndarray]:
        pairs = zip(self.members, tracks, strict=False)
        return [monitor.features.center[monitor.phases(track.seen)] for monitor, track in pairs]

    def _longest(self, n_series: int) -> int:
        """The series with the longest season, which the joint monitors follow."""
        return int(np.argmax([len(one.features.center) for one in self.members[:n_series]]))


def _signal(track: Track, scales: np.ndarray) -> Signal:
    predicted = track.rows.less_explained(track.predicted)
    if track.start:  # what is expected of the first rows comes from themselves, but for a spike
        is_own = (np.arange(len(predicted)) < track.start) & ~(np.abs(track.z) > 0)
        predicted = np.where(is_own, np.nan, predicted)
    return Signal(track.values, track.rows.less_explained(track.values), predicted, scales)
