"""All that events are made from, as one table that a stream can keep the end of."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.detection.features import FLATLINE, PROFILE, RESIDUAL
from sklearn_tarma._core.detection.monitor import ALARMING
from sklearn_tarma._core.detection.one_step import Tracker
from sklearn_tarma._core.detection.row_scores import Scorer, Scores
from sklearn_tarma._core.model import box_cox


class Readings(NamedTuple):
    """Some scored rows. There is a channel for each series, or for each monitor.

    A fixed window has one reference, the prediction. A monitor has its baseline as well.
    """

    table: np.ndarray  # (n_channels, n_fields, n_rows), with the fields in the order below
    scores: np.ndarray  # (n_rows,)

    @classmethod
    def of(cls, scorer: Scorer, trackers: list[Tracker], result: Scores) -> "Readings":
        table, tracks = [], result.tracks
        for k, monitor in enumerate(scorer.monitors.members if scorer.monitors else ()):
            signal, phases, verdicts, _, is_alarm, is_by_baseline = result.judgements[k]
            series = k % len(tracks)
            track, lmbda = tracks[series], trackers[series].model.transformation.lmbda
            misses = [signal.values - verdicts[own].centers for own in (RESIDUAL, PROFILE)]
            if lmbda is not None:
                given = track.rows.series
                misses = [given - box_cox.invert(track.values - own, lmbda) for own in misses]
            adjusted = signal.values - monitor.features.center[phases]
            z, evidence = monitor.z(result.judgements[k]), (verdicts[k].evidence for k in ALARMING)
            z[RESIDUAL, is_by_baseline] = 0.0
            flags = verdicts[FLATLINE].scores, is_alarm
            table.append([track.rows.series, adjusted, *misses, *z, *evidence, *flags])
        if not scorer.monitors:
            for tracker, track, own in zip(trackers, tracks, result.z, strict=True):
                given, adjusted = track.rows.series, tracker.adjusted(track) - tracker.usual[0]
                table.append([given, adjusted, given - track.expected, own])
        return cls(np.array(table), result.scores)

    @property
    def series(self) -> np.ndarray:
        """The values (n_channels, n_rows), as given."""
        return self.table[:, 0]

    @property
    def adjusted(self) -> np.ndarray:
        """Those in the model's units, less the training rows' level and season."""
        return self.table[:, 1]

    @property
    def misses(self) -> np.ndarray:
        """The values less each reference, as (n_channels, n_references, n_rows)."""
        return self.table[:, 2 : 2 + self._n_references]

    @property
    def z(self) -> np.ndarray:
        """Those in standard deviations."""
        return self.table[:, 2 + self._n_references : 2 + 2 * self._n_references]

    @property
    def evidence(self) -> np.ndarray:
        """That of a monitor's alarming charts, as (n_channels, n_charts, n_rows)."""
        return self.table[:, 6:9]

    @property
    def is_flat(self) -> np.ndarray:
        return self.table[:, 9] > 0.5

    @property
    def is_alarm(self) -> np.ndarray:
        return self.table[:, 10] > 0.5

    @property
    def _n_references(self) -> int:
        return 1 if self.table.shape[1] == 4 else 2
