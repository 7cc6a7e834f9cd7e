"""The seasonal profile of a series: the one estimator behind forecasts and detection.

It is a robust classical decomposition. `seasonal_table` takes out the trend and winsorises, and
`Season.of` turns that table into a profile, which is shrunk by its share of noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.spread import EXACT, column_medians, median_of, robust_spread
from sklearn_tarma._kernel.smoothing import filter_levels

GAMMAS = np.array([0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6])  # of seasonal smoothing
GAMMA_PENALTY = 2.0  # in twice the log-likelihood, as for one coefficient in AIC
MOST_CYCLES = 100  # that choose γ
CLIP = 3.0  # spreads from a phase's median
PASSES = 3
SMOOTH_FROM = 30  # a season this long has too many phases to estimate each by itself


class Season(NamedTuple):
    """A seasonal component, as it is in the first cycle."""

    profile: np.ndarray  # (period,), with a mean of 0
    gamma: float  # the share of each later residual that goes into its phase
    df: float  # the effective number of coefficients

    @classmethod
    def of(cls, table: np.ndarray, evolves: bool = True) -> "Season":
        """The season of a `seasonal_table`, or of some cycles. Unless it `evolves`, γ is 0."""
        unit = float(np.nanmax(np.abs(table), initial=0.0)) or 1.0
        profile, gamma, error = _backcast(table / unit, GAMMAS if evolves else GAMMAS[:1])
        profile, share = _shrunk(profile, error)
        return cls(unit * profile, gamma, share * (len(profile) - 1))


def seasonal_table(
    values: np.ndarray,
    period: int,
    clip: float = CLIP,
    spread: Callable[[np.ndarray], float] = robust_spread,
) -> np.ndarray:
    """A series (n_rows,) less its moving average, as (n_cycles, period) with NaN in gaps.

    Each value is winsorised at `clip` times the misses' `spread` from the median of its phase.
    """
    n_rows, is_gap = len(values), np.isnan(values)
    times = np.arange(n_rows)
    rises = (values[period:] - values[:-period]) / period
    rises = rises[~np.isnan(rises)]
    values = values - (median_of(rises) if len(rises) else 0.0) * times
    values = values - median_of(values[~is_gap])
    table = np.full(-(-n_rows // period) * period, np.nan)
    by_phase = table.reshape(-1, period)

    # The first trend is a cycle's median, which spikes do not move.
    table[:n_rows] = values
    whole = column_medians(by_phase[: n_rows // period].T)
    middles = (np.arange(len(whole)) + 0.5) * period - 0.5
    known = ~np.isnan(whole)
    trend = np.interp(times, middles[known], whole[known])
    moving_average = _moving_average(n_rows, period)
    for number in range(PASSES + 1):
        table[:n_rows] = values - trend
        centers = column_medians(by_phase, 0.0)
        misses = (by_phase - centers).ravel()[:n_rows]
        if np.isfinite(clip):
            # With few cycles, a median is one of the values, or near two, so some misses are 0.
            limit = clip * spread(misses[~is_gap]) * (1 + 1 / len(by_phase))
            misses = np.minimum(np.maximum(misses, -limit), limit)
        if number == PASSES:
            break
        trend = moving_average(trend + np.where(is_gap, 0.0, misses) + centers.sum() / period)
    table[:n_rows] = centers[times % period] + misses
    return by_phase


def _moving_average(n_rows: int, period: int) -> Callable[[np.ndarray], np.ndarray]:
    """The centred moving average (n_rows,) over one period, or over what there is at the ends."""
    edges = np.arange(n_rows + 1.0)
    ends = np.add.outer([0.5 - period / 2, 0.5 + period / 2], edges[:-1]).clip(0, n_rows)
    sums, widths = np.zeros(n_rows + 1), ends[1] - ends[0]

    def average(values: np.ndarray) -> np.ndarray:
        values.cumsum(out=sums[1:])
        low, high = np.interp(ends, edges, sums)
        return (high - low) / widths

    return average


def _backcast(table: np.ndarray, gammas: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Take each phase for a random walk plus noise, and filter it back to the first cycle.

    Returns the profile (period,), the likeliest γ, and the profile's expected squared error.
    """
    is_seen, period = ~np.isnan(table), table.shape[1]
    counts, first = is_seen.sum(axis=0), is_seen[:MOST_CYCLES].sum(axis=0)
    steps = gammas**2 / (1 - gammas)  # their variance, over that of the noise
    level, variance, squares, logs = filter_levels(table[:MOST_CYCLES][::-1], steps)
    n_misses = max(int(first.sum()) - np.count_nonzero(first), 1)
    noise = np.maximum(squares / n_misses, 1e-300)
    deviances = n_misses * np.log(noise) + logs + GAMMA_PENALTY * (gammas > 0)
    best = int(np.argmin(deviances))
    profile, variances = level[best], variance[best]
    if best == 0:
        variances = 1 / np.maximum(counts, 1)
        profile = table.sum(axis=0, where=is_seen) * variances
    if not (seen := counts > 0).any():
        return np.zeros(period), 0.0, 0.0
    error = noise[best] * np.minimum(variances[seen], 1).mean() * (np.count_nonzero(seen) - 1)
    return np.where(seen, profile - profile[seen].mean(), 0.0), float(gammas[best]), error


def _shrunk(profile: np.ndarray, error: float) -> tuple[np.ndarray, float]:
    """A profile (period,) less its share of noise (James and Stein), and the share that is left.

    In a long season each harmonic gets its own share, and 0 if chance could give one as large,
    unless one share for all has the lower risk by Stein's estimate.
    """
    period, size = len(profile), float(profile @ profile)
    if error < EXACT * size:  # all that the first guess leaves of an exact season
        return profile, 1.0
    share = max(0.0, 1 - error / max(size, 1e-300))
    if period < SMOOTH_FROM:
        return share * profile, share
    waves = np.fft.rfft(profile)
    powers, noise = np.maximum(np.abs(waves) ** 2, 1e-300), error * period / (period - 1)
    options = [np.full(len(waves), share)]
    options += [np.maximum(1 - noise / powers, 0.0) * (powers > np.log(period) * noise)]
    shares = min(options, key=lambda s: np.sum((1 - s) ** 2 * powers + 2 * s * noise))
    return np.fft.irfft(shares * waves, period), float(shares[1:].mean())
