"""Four ways in which a row can be unusual, as the inputs of a chart each.

- residual: the model's one-step error.
- profile: the distance from the level and the seasonal profile, against the spread at that phase.
- level: the distance from the level, which a season that comes and goes does not mislead.
- flatline: 1 if the value has hardly moved, and 0 if it has.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.detection import counts
from sklearn_tarma._core.detection.chart import Inputs
from sklearn_tarma._core.detection.limits import USUAL
from sklearn_tarma._core.detection.profile import Seasons
from sklearn_tarma._core.model.recursion import repeated
from sklearn_tarma._core.model.spread import median_of, robust_spread

FEATURES = ("residual", "profile", "level", "flatline")
RESIDUAL, PROFILE, LEVEL, FLATLINE = range(len(FEATURES))

FLAT = 0.1  # of the median change
CLIP = 3.0  # spreads
CLEARLY = 0.75  # of the residuals' size, which their own profile must bring them below
MOST_LEVELS = 512  # that are kept of the training rows
# As in `Seasons.spread`. The model's σ is nearly right already, so its phases need more evidence.
LEAST_SPREADS = (4.0, 1.5)


class Signal(NamedTuple):
    """A series as a monitor reads it: each (n_rows,), in the model's units."""

    series: np.ndarray
    values: np.ndarray  # the series less any regression's part
    predicted: np.ndarray  # of the values; NaN where the model has too little past
    scales: np.ndarray  # the σ of that

    def part(self, stop: int) -> "Signal":
        return Signal(*(own[:stop] for own in self))


class Features(NamedTuple):
    """What the training rows say of one series. The first five fields have a column a phase."""

    center: np.ndarray  # (period,): the usual value
    bias: np.ndarray  # (period,): the usual residual, if the model leaves the season to its lags
    spreads: np.ndarray  # (2, period): the relative size of a residual, and of a miss of `center`
    plain: np.ndarray  # (period,): the median, plus what the season's rare highs and lows add
    rests: np.ndarray  # (period,): whether a flatline is usual
    levels: np.ndarray  # (n_levels,): what the level added to `center`, at every stride-th row
    stride: int
    level_range: tuple[float, float]  # the lowest and the highest of those
    first: float  # value, less `center`, by which rows without dates are known to be these
    flat: float  # the largest change that is none
    least_rate: float  # of a series of sparse counts, and else 0

    @classmethod
    def of(cls, signal: Signal, seasons: Seasons, span: int) -> tuple["Features", np.ndarray]:
        """A series' features, and its deviations (n_features, n_rows) as new rows will have them.

        The level is the median of `span` rows, or with a span of 0 that of them all.
        """
        values, is_seen = signal.values, ~np.isnan(signal.values)
        phases, spreads = seasons.phases(len(values)), np.ones((2, seasons.period))
        least_rate, n_seen = 0.0, np.count_nonzero(is_seen)
        if counts.are_sparse_counts(values[is_seen]):
            least_rate = counts.PRIOR_COUNT * min(seasons.periods, default=1) / n_seen
            center, span = np.maximum(seasons.rates(values), least_rate), 0
            misses = counts.deviance_residuals(values, center[phases])
        else:
            center, misses = seasons.profile(values)
        adjusted = values - center[phases]
        levels = _running_medians(adjusted, span) if span else np.zeros(len(values))
        misses, errors, bias = misses - levels, misses, np.zeros(seasons.period)
        if not least_rate:
            bias, errors = _bias(values - signal.predicted, seasons)
            errors = errors / signal.scales
            spreads = np.array(list(map(seasons.spread, (errors, misses), LEAST_SPREADS)))

        steps = np.abs(np.diff(adjusted[is_seen]))
        flat = FLAT * median_of(steps) if len(steps) else 0.0
        rests = seasons.usual(_flatlines(signal.series, np.nan, flat)) > 0.5
        peaks = center - np.clip(center, *np.quantile(center, [1 - USUAL, USUAL]))
        plain = peaks + (center.mean() if least_rate else median_of(values[is_seen]))
        stride = -(-len(values) // MOST_LEVELS)
        kept, first = levels[::stride].copy(), float(adjusted[is_seen][0])
        ends = float(kept.min()), float(kept.max())
        features = cls(
            center, bias, spreads, plain, rests, kept, stride, ends, first, flat, least_rate
        )

        by_level = values - plain[phases] - levels
        if least_rate:
            by_level = counts.deviance_residuals(values, plain[phases].clip(least_rate))
        flatlines = features.inputs(signal.series, values, phases, np.nan)[-1].values
        deviations = np.array([*([errors, misses] / spreads[:, phases]), by_level, flatlines])
        if span:
            deviations[PROFILE:FLATLINE, _catches_up(levels, misses, span)] = np.nan
        return features, deviations

    def inputs(
        self, series: np.ndarray, values: np.ndarray, phases: np.ndarray, last: float
    ) -> list[Inputs]:
        """The input of each feature but the residual. `last` is the value before these rows."""
        zeros, ones = repeated(0.0, len(values)), repeated(1.0, len(values))
        return [
            Inputs(values, self.center[phases], self.spreads[PROFILE, phases]),
            Inputs(values, self.plain[phases], ones),
            Inputs(_flatlines(series, last, self.flat) * ~self.rests[phases], zeros, ones),
        ]

    def residuals(self, signal: Signal, phases: np.ndarray) -> Inputs:
        """The residual's input."""
        centers, spreads = self.bias[phases], self.spreads[RESIDUAL, phases]
        return Inputs(signal.values, signal.predicted + centers, signal.scales * spreads)


def _bias(residuals: np.ndarray, seasons: Seasons) -> tuple[np.ndarray, np.ndarray]:
    """The residuals' profile (period,) and their misses of it (n_rows,), if it predicts them."""
    if seasons.periods and not np.isnan(residuals).all():
        bias, misses = seasons.profile(residuals)
        if np.nanmean(np.abs(misses)) < CLEARLY * np.nanmean(np.abs(residuals)):
            return bias, misses
    return np.zeros(seasons.period), residuals


def _running_medians(values: np.ndarray, span: int) -> np.ndarray:
    """The median (n_rows,) of the values before each row, or at first that of the first values."""
    is_seen = ~np.isnan(values)
    stride = -(-span // MOST_LEVELS)
    samples, size = values[is_seen][::stride], span // stride | 1
    padded = np.concatenate([np.full(size, median_of(samples[:size])), samples])
    before = np.cumsum(is_seen) - is_seen
    return ndimage.median_filter(padded, size)[size // 2 + -(-before // stride)]


def _catches_up(levels: np.ndarray, misses: np.ndarray, span: int) -> np.ndarray:
    """Mask (n_rows,) of the rows after a lasting shift that the level has yet to follow."""
    lags = levels[np.minimum(np.arange(len(levels)) + span // 2, len(levels) - 1)] - levels
    seen = misses[~np.isnan(misses)]
    bound = CLIP * robust_spread(seen - median_of(seen))
    return (np.abs(lags - median_of(lags)) > bound) & (np.abs(misses - median_of(seen)) > bound / 2)


def _flatlines(values: np.ndarray, last: float, flat: float) -> np.ndarray:
    changes = np.abs(values - np.concatenate([[last], values[:-1]]))
    return np.where(np.isnan(values), np.nan, changes <= flat)
