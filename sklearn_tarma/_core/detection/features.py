"""Four ways in which a row can be unusual, each with a squared score that is usually below 1.

- residual: the model's one-step error.
- profile: the distance from the seasonal profile, against the spread at that phase.
- level: the distance from the level, which a season that comes and goes does not mislead.
- flatline: 1 if the value has hardly moved, and 0 if it has.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.detection.limits import USUAL
from sklearn_tarma._core.detection.profile import Profile, by_phase
from sklearn_tarma._core.model.local_time import on_wall
from sklearn_tarma._core.model.local_time import phases as phases_of
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import EXACT, median_of, quantile

FEATURES = ("residual", "profile", "level", "flatline")
RESIDUAL, PROFILE, LEVEL, FLATLINE = range(len(FEATURES))

USUAL_SIZE = 0.8  # the quantile of the deviations on one side that has the score 1
FLAT = 0.1  # of the median change
LEVEL_SAMPLES = 511
# In a series that rests at one value, fewer moves than this, in number or as a share, are no habit.
FEWEST_MOVES, LEAST_SHARE = 5, 0.005
LARGEST = 1e30  # size, so that powers of it stay finite


class Past(NamedTuple):
    """What the features remember of earlier rows."""

    row: int  # the number of rows seen
    samples: np.ndarray  # the latest that make the level
    last: float  # value


class Features(NamedTuple):
    """What is usual for one series. The first four fields are of shape (period,)."""

    center: np.ndarray  # as in Profile
    spread: np.ndarray
    peaks: np.ndarray  # what the season's rare highs and lows add to its usual range
    rests: np.ndarray  # for each phase, whether a flatline is usual there
    level: float
    # The level is the median of every stride-th row, over as many rows as there were in training.
    # So it stays put through anomalies, and in the end follows a trend or a lasting shift.
    stride: int
    n_samples: int
    units: np.ndarray  # (3, 2): for the first three features, the usual size below and above
    flat: float  # the largest change that is none

    @classmethod
    def of(cls, rows: Rows, z: np.ndarray, period: int) -> tuple["Features", np.ndarray]:
        """A series' features, and its squared scores (n_features, n_rows) as for new rows.

        The series is in the model's units. The profile and the level are net of any regression.
        """
        values, local_time = rows.less_explained(rows.series), rows.local_time
        profile, misses = Profile.of(values, period, local_time)
        period, observed = len(profile.center), values[~np.isnan(values)]
        phases = phases_of(len(values), period, local_time)
        adjusted = values - profile.center[phases]
        steps = np.abs(np.diff(adjusted[~np.isnan(values)]))
        flat = FLAT * median_of(steps) if len(steps) else 0.0
        is_flat = on_wall(_flatlines(rows.series, np.nan, flat), period, local_time)
        rests = by_phase(is_flat, period) > 0.5 if period > 1 else np.zeros(1, dtype=bool)
        stride = -(-len(values) // LEVEL_SAMPLES)
        n_samples = (len(values) // stride - 1) | 1
        level = median_of(observed)
        usual_range = np.quantile(profile.center, [1 - USUAL, USUAL])
        peaks = profile.center - np.clip(profile.center, *usual_range)
        features = cls(*profile, peaks, rests, level, stride, n_samples, np.ones((3, 2)), flat)

        deviations = features.deviations(rows, z, phases, features.start())[0]
        deviations[PROFILE] += (misses - (adjusted - level)) / profile.spread[phases]
        rounding = EXACT * (float(np.abs(observed).max()) * 1e-4 or 1.0)
        units = list(map(_units, deviations[:FLATLINE], [1e-3, rounding, rounding]))
        features = features._replace(units=np.array(units))
        return features, features.squared_scores(deviations)

    def start(self) -> Past:
        return Past(0, np.full(self.n_samples, self.level), np.nan)

    def deviations(
        self, rows: Rows, z: np.ndarray, phases: np.ndarray, past: Past
    ) -> tuple[np.ndarray, Past]:
        """The signed deviations (n_features, n_rows), with NaN in gaps, and the new past."""
        season, values = self.center[phases], rows.less_explained(rows.series)
        level, samples = self._levels(values - season, past)
        result = np.empty((len(FEATURES), len(values)))
        result[RESIDUAL] = z
        level = np.subtract(values, level, out=level)
        np.divide(level - season, self.spread[phases], out=result[PROFILE])
        np.subtract(level, self.peaks[phases], out=result[LEVEL])
        result[FLATLINE] = _flatlines(rows.series, past.last, self.flat) * ~self.rests[phases]
        return result, Past(past.row + len(values), samples, float(rows.series[-1]))

    def squared_scores(self, deviations: np.ndarray) -> np.ndarray:
        """The `deviations` scaled and squared, in place. Each side has its own unit, for skew."""
        for own, (below, above) in zip(deviations, self.units, strict=False):
            with np.errstate(over="ignore"):
                own /= np.where(own < 0, -below, above)
            np.square(np.minimum(own, LARGEST, out=own), out=own)
        return deviations

    def _levels(self, adjusted: np.ndarray, past: Past) -> tuple[np.ndarray, np.ndarray]:
        """The level before each row (n_rows,), and the samples after the last (n_samples,)."""
        rows = np.arange(-past.row % self.stride, len(adjusted), self.stride)
        rows = rows[~np.isnan(adjusted[rows])]
        samples = np.concatenate([past.samples, adjusted[rows]])
        if len(rows) < 4:  # a stream
            levels = [median_of(samples[k : k + self.n_samples]) for k in range(len(rows) + 1)]
        else:
            middle = slice(self.n_samples // 2, self.n_samples // 2 + len(rows) + 1)
            levels = ndimage.median_filter(samples, self.n_samples)[middle]
        counts = np.diff(np.concatenate([[-1], rows, [len(adjusted) - 1]]))
        return np.repeat(levels, counts), samples[len(rows) :].copy()


def _flatlines(values: np.ndarray, last: float, flat: float) -> np.ndarray:
    changes = np.abs(values - np.concatenate([[last], values[:-1]]))
    return np.where(np.isnan(values), np.nan, changes <= flat)


def _units(deviations: np.ndarray, rounding: float) -> list[float]:
    """The usual size of a deviation below and above. A side without a habit takes the other's."""
    n_rows = np.count_nonzero(~np.isnan(deviations))
    sides = [side[side > rounding] for side in (-deviations, deviations)]
    fewest = min(max(FEWEST_MOVES, LEAST_SHARE * n_rows), n_rows / 4)
    units = [quantile(side, USUAL_SIZE) if len(side) >= fewest else 0.0 for side in sides]
    return [unit or max(*units, rounding) for unit in units]
