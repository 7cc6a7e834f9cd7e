"""From flagged rows to events: where each anomaly begins and ends, and in which series."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from sklearn_tarma._core.detection import calibration
from sklearn_tarma._core.detection.event_kinds import SPIKE, SPREAD, STOPPED, STUCK, classify
from sklearn_tarma._core.detection.features import FLATLINE, PROFILE
from sklearn_tarma._core.detection.monitor import ALARMING, Monitor
from sklearn_tarma._core.detection.multiscale import WINDOWS
from sklearn_tarma._core.detection.one_step import Tracker, half_square
from sklearn_tarma._core.detection.readings import Readings
from sklearn_tarma._core.detection.rolling import rolling_mean
from sklearn_tarma._core.detection.row_scores import Scorer
from sklearn_tarma._core.model.recursion import runs
from sklearn_tarma._core.model.spread import median_of
from sklearn_tarma._kernel.constants import GAUSSIAN_TYPICAL

# As in a chart, but with the rows on both sides to go by, a fainter anomaly can be followed.
SWITCH, WIDER = 4.0, 3.0
CLEAR = 20.0  # the log-likelihood of an anomaly that needs no alarm of its own; one z of 7 has it
MOSTLY_FLAT = 0.3  # if more of a series' rows are flat, a flatline alone does not name an event


class Event(NamedTuple):
    start: int
    end: int  # inclusive
    peak: int  # the row with the lowest score
    series: int
    kind: str
    score: float  # at the peak
    size: float  # the value less what was expected, in the series' units; NaN without values

    @property
    def is_gap(self) -> bool:
        return bool(np.isnan(self.size))

    def meets(self, other: "Event") -> bool:
        """Whether the two are parts of one event."""
        is_alike = self.series == other.series and self.is_gap == other.is_gap
        return is_alike and self.start <= other.end + 1 and other.start <= self.end + 1

    def joined(self, later: "Event") -> "Event":
        """The whole of which the two are parts, with the kind and the size of its beginning."""
        worse = later if later.score < self.score and later.peak > self.end else self
        return self._replace(end=max(self.end, later.end), peak=worse.peak, score=worse.score)


class Suspect(NamedTuple):
    """A mask of the rows in one series' anomalies, and what `classify` reads, each (n_rows,)."""

    inside: np.ndarray
    squares: np.ndarray
    is_flat: np.ndarray


def find_events(
    scorer: Scorer, trackers: list[Tracker], readings: Readings, cutoff: float, begun: bool = False
) -> list[Event]:
    """The events behind the rows that score below a cutoff, in order of time.

    Unless the series has `begun` before these rows, a gap at their start is no event.
    """
    flagged, events = readings.scores < cutoff, list(_stops(scorer, readings, begun))
    if not flagged.any():
        return sorted(events)
    if scorer.monitors:
        suspects = _by_charts(scorer.monitors.members, readings, flagged)
    else:
        suspects = _by_residuals(scorer, trackers, readings, flagged)
    for k, (inside, squares, is_flat) in enumerate(suspects):
        adjusted, known = readings.adjusted[k], list(events) if k >= len(trackers) else []
        for start, stop in runs(inside):
            if not len(rows := start + np.flatnonzero(~np.isnan(adjusted[start:stop]))):
                continue
            rows, kind = classify(rows, adjusted, squares, is_flat)
            if kind == STUCK and median_of(np.abs(readings.series[k, rows])) == 0:
                kind = STOPPED
            # Under a fixed window, the scores around a spike are nearly equal.
            peak = rows[np.argmin(readings.scores[rows] if scorer.monitors else -squares[rows])]
            where = int(rows[0]), int(rows[-1]), int(peak), k % len(trackers)
            event = Event(
                *where, kind, float(readings.scores[peak]), _size(readings, k, rows, kind)
            )
            if not any(map(event.meets, known)):  # a joint monitor may see the same
                events.append(event)
    return sorted(events)


def _stops(scorer: Scorer, readings: Readings, begun: bool) -> Iterator[Event]:
    """The gaps that are longer than their series' usual ones."""
    monitors = scorer.monitors.members[: len(scorer.local)] if scorer.monitors else []
    for series, monitor in enumerate(monitors):
        for start, stop in runs(np.isnan(readings.series[series])).tolist():
            if stop - start >= monitor.shortest_stop and (start or begun):
                yield Event(start, stop - 1, start, series, STOPPED, 0.0, np.nan)


def _size(readings: Readings, k: int, rows: np.ndarray, kind: str) -> float:
    """An event's largest miss, or its median one if it keeps to a level.

    The misses are the baseline's, unless only the prediction saw the event.
    """
    squares, misses = np.nansum(readings.z[k][:, rows] ** 2, axis=1), readings.misses[k][:, rows]
    own = misses[-1] if 4 * squares[-1] >= squares[0] else misses[0]
    own = own[~np.isnan(own)]
    return float(own[np.abs(own).argmax()]) if kind in (SPIKE, SPREAD) else median_of(own)


def _by_residuals(
    scorer: Scorer, trackers: list[Tracker], readings: Readings, flagged: np.ndarray
) -> Iterator[Suspect]:
    """Under a fixed window, blame the series with the largest z², and any other that is far out."""
    halves, window = [half_square(own) for own in scorer.watched(readings.z[:, 0])], scorer.window
    means = np.array([rolling_mean(own, np.zeros(window - 1), scorer.center) for own in halves])
    far_out = special.chdtri(window, 1e-4) / window / 2
    at_fault = flagged & ((means == means.max(axis=0)) | (means > far_out))
    for tracker, series, own, blamed in zip(
        trackers, readings.series, halves, at_fault, strict=True
    ):
        inside = extents(blamed, gains_of_size(2 * own), window - 1) if window > 1 else blamed
        is_flat = np.diff(series, prepend=np.nan) == 0
        is_flat &= np.mean(np.diff(tracker.fit.rows.series) == 0) <= MOSTLY_FLAT
        yield Suspect(inside, 2 * own, is_flat)


def _by_charts(
    monitors: list[Monitor], readings: Readings, flagged: np.ndarray
) -> Iterator[Suspect]:
    """Under window="auto", blame the series with an alarm, or else the one nearest to a limit."""
    limits = np.array([[monitor.charts[k].limit for k in ALARMING] for monitor in monitors])
    all_shares = readings.evidence / limits[:, :, None]
    nearest = all_shares.max(axis=1)
    bar = np.minimum(nearest.max(axis=0), 1)
    blamed = flagged & np.where(readings.is_alarm.any(axis=0), readings.is_alarm, nearest >= bar)
    for k, (monitor, shares, at_fault) in enumerate(zip(monitors, all_shares, blamed, strict=True)):
        z, is_flat = readings.z[k], readings.is_flat[k]
        squares = np.square(np.where(z * monitor.side >= 0, z, 0.0))
        # A baseline that lags a trend is off in every row, which is no anomaly.
        squares[PROFILE] *= min(GAUSSIAN_TYPICAL / (monitor.charts[PROFILE].typical or 1.0), 1.0)
        usually_flat = monitor.charts[FLATLINE].typical
        gain, penalty = calibration.gains_of_flatline(usually_flat)
        gains = np.array([*gains_of_size(squares), gain * is_flat - penalty])
        gains[:, np.isnan(readings.adjusted[k])] = 0.0
        inside, reach = np.zeros_like(flagged), WINDOWS[len(monitor.charts[0].usual) - 1]
        for share, own in zip(shares, gains, strict=True):
            # A feature that is half way there may be the one that sees where the anomaly begins.
            raised = share >= bar / 2
            inside |= stretches(at_fault & raised, raised, own, reach)
        inside |= at_fault & ~_within(inside, reach)
        if usually_flat > MOSTLY_FLAT and not (shares[-1] >= bar)[flagged].any():
            is_flat = np.zeros_like(flagged)
        yield Suspect(inside, squares.max(axis=0), is_flat)


def gains_of_size(squares: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio (n_rows,) for an anomaly, of rows with these z²."""
    gain, penalty = calibration.gains_of_size(WIDER)
    return gain * squares - penalty


def extents(flagged: np.ndarray, gains: np.ndarray, reach: int) -> np.ndarray:
    """The `stretches`, and the flagged rows that none of them accounts for."""
    inside = stretches(flagged, flagged, gains, reach)
    return inside | (flagged & ~_within(inside, reach))


def stretches(flagged: np.ndarray, raised: np.ndarray, gains: np.ndarray, reach: int) -> np.ndarray:
    """Mask of the anomalies that got these rows flagged.

    A window flags rows beside an anomaly too, and a causal one is late. So the rows within reach
    are divided into ordinary and anomalous stretches, in the likeliest way (Viterbi).
    """
    inside = np.zeros(len(flagged), dtype=bool)
    labels = ndimage.label(raised)[0]
    for start, stop in runs(_within(np.isin(labels, np.unique(labels[flagged])), reach)):
        part = gains[start:stop]
        inside[start:stop] = _odds(part) + _odds(part[::-1])[::-1] - part > 0
    # In the wake of an anomaly all scores are `raised`, so a faint stretch there is chance.
    labels, found = labels * flagged, np.zeros(len(flagged), dtype=bool)
    totals = [(float(gains[start:stop].sum()), start, stop) for start, stop in runs(inside)]
    explained = {0}
    for total, start, stop in sorted(totals, reverse=True):
        own = set(np.unique(labels[start:stop]).tolist())
        found[start:stop] = bool(own - (explained if total < CLEAR else {0}))
        explained |= own
    return found


def _within(mask: np.ndarray, reach: int) -> np.ndarray:
    return ndimage.maximum_filter1d(mask, 2 * min(reach, len(mask)) + 1) if mask.any() else mask


def _odds(gains: np.ndarray) -> np.ndarray:
    """The log odds that each row is anomalous, from it and the rows before."""
    odds = accumulate(
        gains.tolist(),
        lambda last, gain: gain + (SWITCH if last > SWITCH else max(last, -SWITCH)),
        initial=-SWITCH,
    )
    return np.fromiter(odds, float, len(gains) + 1)[1:]
