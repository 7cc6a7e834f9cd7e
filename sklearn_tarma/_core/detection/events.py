"""From flagged rows to events: where each anomaly begins and ends, and in which series."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from sklearn_tarma._core.detection.event_kinds import classify
from sklearn_tarma._core.detection.features import FLATLINE, PROFILE, RESIDUAL
from sklearn_tarma._core.detection.limits import USUAL
from sklearn_tarma._core.detection.multiscale import ALARMING, Memory, Scales
from sklearn_tarma._core.detection.one_step import Track, Tracker, half_square
from sklearn_tarma._core.detection.rolling import rolling_mean
from sklearn_tarma._core.detection.row_scores import Position, Scorer, Scores
from sklearn_tarma._core.model.recursion import runs

SWITCH = 4.0  # in log-likelihood, the penalty for an anomaly to begin, and to end
CLEAR = 20.0  # the log-likelihood of an anomaly that needs no alarm of its own; one z of 7 has it
WIDER = 3.0  # how many times its usual size a deviation is presumed to be in an anomaly
MOSTLY_FLAT = 0.3  # if more of a series' rows are flat, a flatline alone does not name an event
USUAL_SQUARE = special.ndtri((1 + USUAL) / 2) ** 2


class Event(NamedTuple):
    start: int
    end: int  # inclusive
    peak: int  # the row with the lowest score
    series: int
    kind: str


class Suspect(NamedTuple):
    """A mask of the rows in one series' anomalies, and what `classify` reads, each (n_rows,)."""

    inside: np.ndarray
    adjusted: np.ndarray
    squares: np.ndarray
    is_flat: np.ndarray


def find_events(
    scorer: Scorer,
    trackers: list[Tracker],
    tracks: list[Track],
    position: Position,
    result: Scores,
    flagged: np.ndarray,
) -> list[Event]:
    """The events behind the flagged rows, in order of time. `position` is that before the rows."""
    if scorer.scales:
        suspects = _by_features(scorer, tracks, position.memories, result.z, flagged)
    else:
        window = len(position.squared_scores) + 1
        suspects = _by_residuals(trackers, tracks, result.z, flagged, window, scorer.center)
    events = []
    for series, (inside, adjusted, squares, is_flat) in enumerate(suspects):
        for start, stop in runs(inside):
            if len(rows := start + np.flatnonzero(~np.isnan(adjusted[start:stop]))):
                rows, kind = classify(rows, adjusted, squares, is_flat)
                # Under a fixed window, the scores around a spike are nearly equal.
                peak = rows[np.argmin(result.scores[rows] if scorer.scales else -squares[rows])]
                events.append(Event(int(rows[0]), int(rows[-1]), int(peak), series, kind))
    return sorted(events)


def _by_residuals(
    trackers: list[Tracker],
    tracks: list[Track],
    z: list[np.ndarray],
    flagged: np.ndarray,
    window: int,
    center: bool,
) -> Iterator[Suspect]:
    """Under a fixed window, blame the series with the largest z², and any other that is far out."""
    means = np.array([rolling_mean(half_square(own), np.zeros(window - 1), center) for own in z])
    far_out = special.chdtri(window, 1e-4) / window / 2
    at_fault = flagged & ((means == means.max(axis=0)) | (means > far_out))
    for tracker, track, own, blamed in zip(trackers, tracks, z, at_fault, strict=True):
        squares = 2 * half_square(own)
        inside = extents(blamed, gains_of_size(squares), window - 1) if window > 1 else blamed
        is_flat = np.diff(track.values, prepend=np.nan) == 0
        is_flat &= np.mean(np.diff(tracker.fit.rows.series) == 0) <= MOSTLY_FLAT
        yield Suspect(inside, tracker.adjusted(track) - tracker.usual[0], squares, is_flat)


def _by_features(
    scorer: Scorer,
    tracks: list[Track],
    memories: list[Memory],
    z: list[np.ndarray],
    flagged: np.ndarray,
) -> Iterator[Suspect]:
    """Under window="auto", blame the feature that is nearest to its limit, and any beyond it."""
    found = list(map(_weigh, scorer.scales, tracks, memories, z, [scorer.center] * len(z)))
    bar = np.minimum(np.max([shares[list(ALARMING)].max(axis=0) for shares, _ in found], axis=0), 1)
    for scales, track, (shares, squared_scores) in zip(scorer.scales, tracks, found, strict=True):
        squares = USUAL_SQUARE * squared_scores[:FLATLINE] / scales.usual[0, :FLATLINE, None]
        is_flat = squared_scores[FLATLINE] > 0.5
        gains = {feature: gains_of_size(squares[feature]) for feature in (RESIDUAL, PROFILE)}
        gains[FLATLINE] = gains_of_flatline(is_flat, scales.typical[FLATLINE])
        at_fault = flagged & (shares[list(ALARMING)].max(axis=0) >= bar)
        inside = np.zeros(len(flagged), dtype=bool)
        for feature in ALARMING:
            gains[feature][np.isnan(track.values)] = 0.0
            # A feature that is half way there may be the one that sees where the anomaly begins.
            raised = shares[feature] >= bar / 2
            inside |= stretches(at_fault & raised, raised, gains[feature], scales.reach)
        inside |= at_fault & ~_within(inside, scales.reach)
        if scales.typical[FLATLINE] > MOSTLY_FLAT and not (shares[FLATLINE] >= bar)[flagged].any():
            is_flat[:] = False
        features = scales.features
        season = features.center[track.phases(len(features.center))]
        adjusted = track.values - features.level - season
        yield Suspect(inside, adjusted, squares[[RESIDUAL, PROFILE]].max(axis=0), is_flat)


def _weigh(
    scales: Scales, track: Track, memory: Memory, z: np.ndarray, center: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The evidence as a share of its limit, and the squared scores, each (n_features, n_rows)."""
    squared_scores = scales.squared_scores(track, z, memory)[0]
    evidence = scales.evidence(squared_scores.copy(), memory.means, center)[0]
    return evidence / scales.limits[:, None], np.nan_to_num(squared_scores, copy=False)


def gains_of_size(squares: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio (n_rows,) for an anomaly, of rows with these z²."""
    return (1 - WIDER**-2) * squares / 2 - np.log(WIDER)


def gains_of_flatline(is_flat: np.ndarray, usual: float) -> np.ndarray:
    """The log-likelihood ratio (n_rows,) for a flatline, in which half as many rows move."""
    usual = max(usual, 0.01)
    return np.log(0.5) + is_flat * np.log1p(1 / usual)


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
