"""What was expected of each value, the band around that, and which values are at fault."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.detection.calibration import GATE
from sklearn_tarma._core.detection.features import FLATLINE
from sklearn_tarma._core.detection.monitor import Judgement, Monitor
from sklearn_tarma._core.detection.one_step import OUTLYING, Track, Tracker
from sklearn_tarma._core.detection.row_scores import Scorer, Scores
from sklearn_tarma._core.model import box_cox


class Expectations(NamedTuple):
    """Each but the band is of shape (n_series, n_rows)."""

    band: np.ndarray  # (3, n_series, n_rows): the expected, lower and upper values, as given
    z: np.ndarray  # with the sign of the value less what was expected
    is_stuck: np.ndarray
    is_wrong: np.ndarray  # the values in flagged rows that are plainly so, and can be replaced
    is_blamed: np.ndarray  # those, and in any other flagged row the most outlying value

    @classmethod
    def of(
        cls, scorer: Scorer, trackers: list[Tracker], result: Scores, cutoff: float
    ) -> "Expectations":
        """For rows that were scored `for_band`."""
        tracks = result.tracks
        if scorer.monitors:
            bands, z, is_stuck, is_alarm = _by_monitors(scorer.monitors.members, tracks, result)
        else:
            bands, z = _by_window(scorer, tracks, result, cutoff), np.array(result.z)
            is_stuck = is_alarm = np.zeros(z.shape, dtype=bool)
        for band, tracker, track in zip(bands, trackers, tracks, strict=True):
            band[:] = box_cox.invert(band, tracker.model.transformation.lmbda)
            if not scorer.monitors:
                band[0] = track.expected

        sizes = np.fmax(np.abs(scorer.watched(z)), -1.0)
        # Under centred windows, the rows beside an anomaly have an alarm too.
        is_wrong = is_stuck | (is_alarm & (sizes > GATE))
        is_wrong |= (sizes > OUTLYING) & ~is_alarm.any(axis=0)
        is_blamed = is_wrong.copy()
        worst = np.argmax(np.where(is_alarm, np.inf, sizes), axis=0)
        is_blamed[worst, np.arange(len(worst))] |= ~is_wrong.any(axis=0)
        if scorer.window == 1 and not scorer.monitors:
            is_wrong = is_blamed
        flagged = result.scores < cutoff
        return cls(bands.swapaxes(0, 1), z, is_stuck, is_wrong & flagged, is_blamed & flagged)


def _by_window(scorer: Scorer, tracks: list[Track], result: Scores, cutoff: float) -> np.ndarray:
    """The bands (n_series, 3, n_rows) of a value that lies among ordinary ones."""
    others = len(tracks) * scorer.window - 1
    bound = np.sqrt(max(-2 * cutoff * scorer.window - others, 0.0))
    ends = [0.0, -np.inf if scorer.side > 0 else -bound, np.inf if scorer.side < 0 else bound]
    pairs = zip(tracks, result.scales, strict=True)
    return np.array([track.predicted + np.outer(ends, scales) for track, scales in pairs])


def _by_monitors(
    monitors: list[Monitor], tracks: list[Track], result: Scores
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The bands (n_series, 3, n_rows), z, and the masks of the flatlines and of all alarms."""
    pairs, n_series = list(zip(monitors, result.judgements, strict=True)), len(tracks)
    bands = np.array([monitor.band(judgement) for monitor, judgement in pairs])
    z = np.array([_largest_z(*pair) for pair in pairs])
    is_alarm = np.array([judgement.is_alarm for _, judgement in pairs])
    is_stuck = is_alarm & [judgement.verdicts[FLATLINE].is_alarm for _, judgement in pairs]
    for series, track in enumerate(tracks):
        bands[series] = track.rows.plus_explained(bands[series])
    for series, joint in enumerate(range(n_series, len(pairs))):
        # A value that is wrong only beside the other series is expected where they put it.
        rows, others = is_alarm[joint], tracks[series].values - pairs[joint][1].signal.values
        bands[series][:, rows] = (bands[joint] + others)[:, rows]
        z[series, rows] = z[joint, rows]
        is_alarm[series] |= rows
    return bands[:n_series], z[:n_series], is_stuck[:n_series], is_alarm[:n_series]


def _largest_z(monitor: Monitor, judgement: Judgement) -> np.ndarray:
    """The z (n_rows,) of the chart with the alarm, or else the larger."""
    residual, profile = monitor.z(judgement)
    by_residual, by_profile = judgement.verdicts[:2]
    is_larger = (np.abs(residual) > np.abs(profile)) & ~judgement.is_by_baseline
    is_tied = by_residual.is_alarm == by_profile.is_alarm
    is_residual = (is_tied & is_larger) | (~is_tied & by_residual.is_alarm)
    return np.asarray(np.where(is_residual, residual, profile))
