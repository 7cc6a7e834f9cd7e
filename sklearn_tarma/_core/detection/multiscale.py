"""The score of ``window="auto"``: evidence from each feature, summed over windows of all lengths.

A window's evidence is the log of its mean squared score over the usual, and about 0 below that.
The score is minus all the evidence as a share of the features' limits, which ranks the rows, and 1
less if a feature is beyond its own limit, which raises the alarm. So the cutoff is −1.
"""

from typing import NamedTuple

import numpy as np
from scipy import constants, ndimage, signal

from sklearn_tarma._core.detection import limits
from sklearn_tarma._core.detection.features import (
    FEATURES,
    FLATLINE,
    PROFILE,
    RESIDUAL,
    Features,
    Past,
)
from sklearn_tarma._core.detection.one_step import Track
from sklearn_tarma._core.model.spread import median_of, quantile

WINDOWS = 3 ** np.arange(7)
# The longer a window, the less its mean varies, so the longest counts twice as much as one row.
WEIGHTS = np.geomspace(1, 2, len(WINDOWS))[:, None].repeat(len(FEATURES), axis=1)
WEIGHTS[0, RESIDUAL] = 1.5  # which alone tells a spike from the rows beside it
FEWEST_WINDOWS = 15  # the training rows must hold this many, to show what is usual
SHORTEST_FLATLINE = 9  # rows; chance makes shorter stretches
# The largest squared score that a row brings to longer windows. Else a spike would ring on and on.
CAP = 1000.0
MOST_ROWS = 8191  # that a quantile is taken from
# The level only adds to a score: it repeats the profile's feature, or else ignores a real season.
ALARMING = (RESIDUAL, PROFILE, FLATLINE)
CUTOFF = -1.0


class Memory(NamedTuple):
    """All that the next row's evidence needs to know of the past."""

    past: Past
    means: np.ndarray  # (n_windows, n_features)


class Scales(NamedTuple):
    """One series' features, and what is usual for each over each window."""

    features: Features
    typical: np.ndarray  # (n_features,): the squared score that stands in for a gap
    usual: np.ndarray  # (n_windows, n_features); infinite where the window does not count
    limits: np.ndarray  # (n_features,): the evidence that clean rows seldom reach

    @classmethod
    def of(cls, track: Track, z: np.ndarray, period: int, center: bool, chance: float) -> "Scales":
        known = track.rows._replace(series=track.values).up_to_last_value()
        values, z = known.series, z[: len(known.series)]
        features, squared_scores = Features.of(known, z, period)
        squared_scores[:, limits.lasting_anomalies(squared_scores)] = np.nan
        rows = np.flatnonzero(~np.isnan(squared_scores[RESIDUAL]))
        n_rows = len(rows)
        longest = max(int(np.count_nonzero(~np.isnan(values))) // FEWEST_WINDOWS, 1)
        windows = WINDOWS[: np.searchsorted(WINDOWS, longest, "right")]
        if len(rows) > MOST_ROWS:  # by the golden ratio, which keeps step with no season
            rows = rows[(np.arange(MOST_ROWS) * constants.golden % 1 * len(rows)).astype(int)]
        sample = squared_scores[:, rows]
        spikes = _lone_spikes(sample, z[rows], chance)
        typical = np.minimum(sample, 1.0).mean(axis=1)

        np.copyto(squared_scores, typical[:, None], where=np.isnan(squared_scores))
        lasting = np.array([limits.persistence(own) for own in squared_scores])
        n_independent = n_rows * (1 - lasting) / (1 + lasting)
        medians, usual = np.empty((2, len(windows), len(FEATURES)))
        for k, window in enumerate(windows):
            sample = _mean(squared_scores, window, center, typical)[:, rows]
            medians[k] = [median_of(own) for own in sample]
            usual[k] = [quantile(own, limits.USUAL) for own in sample]
        weights = (1 / windows if center else 2 / (windows + 1))[:, None]  # of one row
        # In a series that mostly rests, a window with one ordinary move is nothing unusual.
        usual = np.maximum(usual, weights)
        lone = spikes * usual[0]
        # A shock that the filter takes for a spike comes back in the next residual.
        echoed = lone * (1 + lasting[PROFILE] * (np.arange(len(FEATURES)) == RESIDUAL))
        lone = np.where(windows[:, None] > 1, np.minimum(echoed, CAP), lone)
        counts = np.minimum(n_independent, n_rows / windows[:, None])
        counts[:, FLATLINE] = np.inf  # a share, whose quantiles are never far off
        reached = limits.reached(medians, usual, weights * lone, counts, chance)
        usual[windows < SHORTEST_FLATLINE, FLATLINE] = np.inf
        bounds = _evidence(reached / usual, WEIGHTS[: len(windows)]).sum(axis=0)
        return cls(features, typical, usual, np.where(bounds > 0, bounds, 1.0))

    @property
    def reach(self) -> int:
        """The longest window."""
        return int(WINDOWS[len(self.usual) - 1])

    def start(self) -> Memory:
        return Memory(self.features.start(), np.tile(self.typical, (len(self.usual), 1)))

    def squared_scores(
        self, track: Track, z: np.ndarray, memory: Memory
    ) -> tuple[np.ndarray, Past]:
        phases = track.phases(len(self.features.center))
        rows = track.rows._replace(series=track.values)
        deviations, past = self.features.deviations(rows, z, phases, memory.past)
        return self.features.squared_scores(deviations), past

    def weigh(
        self, track: Track, z: np.ndarray, memory: Memory, center: bool
    ) -> tuple[np.ndarray, np.ndarray, Memory]:
        """The evidence (n_rows,), a mask of the rows beyond a limit, and the new memory."""
        squared_scores, past = self.squared_scores(track, z, memory)
        evidence, means = self.evidence(squared_scores, memory.means, center)
        is_alarm = np.logical_or.reduce([evidence[k] > self.limits[k] for k in ALARMING])
        return evidence.sum(axis=0), is_alarm, Memory(past, means)

    def evidence(
        self, squared_scores: np.ndarray, means: np.ndarray, center: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The evidence (n_features, n_rows) and the last means. It overwrites `squared_scores`."""
        np.copyto(squared_scores, self.typical[:, None], where=np.isnan(squared_scores))
        total, means = np.zeros_like(squared_scores), means.copy()
        for window, weight, usual, last in zip(WINDOWS, WEIGHTS, self.usual, means, strict=False):
            mean = _mean(squared_scores, int(window), center, last)
            last[:] = mean[:, -1]
            mean /= usual[:, None]
            total += _evidence(mean, weight[:, None])
            del mean
        return total, means


def _lone_spikes(squared_scores: np.ndarray, z: np.ndarray, chance: float) -> np.ndarray:
    """The squared score (n_features,) over the usual that one clean row exceeds by this chance."""
    degrees = np.array([limits.degrees_of_freedom(own) for own in squared_scores[:FLATLINE]])
    # The other features inherit the errors' tails, of which a skew makes one the heavier.
    sides = [
        limits.allowed_degrees(squared_scores[RESIDUAL, side]).max() for side in (z > 0, z < 0)
    ]
    degrees = np.minimum(degrees, min(degrees[RESIDUAL], *sides))
    return np.array([*(limits.lone_spike(own, chance) for own in degrees), 1.0])


def _mean(squared_scores: np.ndarray, window: int, center: bool, before: np.ndarray) -> np.ndarray:
    """Means (n_features, n_rows) over centred windows, or with exponential weights of that age.

    The window of one row comes first, and caps the squared scores in place for the others.
    """
    if window == 1:
        result = squared_scores.copy()
        np.minimum(squared_scores, CAP, out=squared_scores)
        return result
    if center:
        return ndimage.uniform_filter1d(squared_scores, window)
    weight = 2 / (window + 1)
    return signal.lfilter(
        [weight], [1, weight - 1], squared_scores, zi=(1 - weight) * before[:, None]
    )[0]


def _evidence(ratios: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weight times a smooth max(log(ratios), 0), in place."""
    np.square(np.square(ratios, out=ratios), out=ratios)
    return np.multiply(np.log1p(ratios, out=ratios), weight / 4, out=ratios)
