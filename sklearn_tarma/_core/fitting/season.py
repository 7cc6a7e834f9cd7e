"""The seasonal pattern at the start of a series, and how fast it drifts."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.median_regression import median_regression
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import EXACT, column_medians, median_of, robust_spread
from sklearn_tarma._core.model.transformation import Transformation

GAMMAS = np.array([0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6])
GAMMA_PENALTY = 2.0  # in twice the log-likelihood, as for one coefficient in AIC
MOST_CYCLES = 100  # that choose the drift
CLIP = 3.0  # spreads from a phase's median
PASSES = 3
SMOOTH_FROM = 30  # a season this long has too many phases to estimate each by itself


def with_season(transformation: Transformation, rows: Rows, robust: bool) -> Transformation:
    """The form with its season estimated. `rows` begins with a value."""
    if transformation.period == 1 or transformation.season is not None:
        return transformation
    period, values = transformation.period, box_cox.transform(rows.series, transformation.lmbda)
    if len(values) < 2 * period:
        if transformation.by_difference:
            return transformation
        raise ValueError(
            f"A seasonal profile needs two full seasons, which is {2 * period} rows with "
            f"season_length={period}, and the series has {len(values)}. Set season_length=1."
        )
    if rows.regressors.shape[1]:
        # Else the pattern would take the seasonal part of the regressors' effect.
        changes = [column[period:] - column[:-period] for column in (rows.regressors, values)]
        values = values - rows.regressors @ median_regression(*changes)
    # A moving average cannot follow a trend that bends, but it can follow its slope.
    slopes = np.diff(values, prepend=np.nan)
    if bends := transformation.d == 2 and 2 * np.count_nonzero(np.isnan(slopes)) < len(slopes):
        values = slopes
    table = _around_trend(values, period, CLIP if robust else np.inf)
    season, gamma, share = _backcast(table)
    if bends:
        season = season.cumsum() - season.cumsum().mean()
    if (
        transformation.by_difference
    ):  # the difference removes it; it only helps to judge the first rows
        return replace(transformation, season=season)
    return replace(transformation, season=season, gamma=gamma, season_df=share * (period - 1))


def _around_trend(values: np.ndarray, period: int, clip: float) -> np.ndarray:
    """Cycles × phases: the series less its moving average, with outliers clipped."""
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
    for number in range(PASSES + 1):
        table[:n_rows] = values - trend
        centers = column_medians(by_phase, 0.0)
        misses = (by_phase - centers).ravel()[:n_rows]
        if np.isfinite(clip):
            # With few cycles, a median is one of the values, or near two, so some misses are 0.
            limit = clip * robust_spread(misses[~is_gap]) * (1 + 1 / len(by_phase))
            misses = np.clip(misses, -limit, limit)
        if number == PASSES:
            break
        trend = _moving_average(trend + np.where(is_gap, 0.0, misses) + centers.mean(), period)
    table[:n_rows] = centers[times % period] + misses
    return by_phase


def _moving_average(values: np.ndarray, period: int) -> np.ndarray:
    """Centred, over one period, and over what there is at the ends."""
    edges = np.arange(len(values) + 1)
    sums, middles = np.r_[0.0, values.cumsum()], edges[:-1] + 0.5
    low, high = np.maximum(middles - period / 2, 0), np.minimum(middles + period / 2, len(values))
    return (np.interp(high, edges, sums) - np.interp(low, edges, sums)) / (high - low)


def _backcast(table: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Take each phase for a random walk plus noise, and filter it back to the first cycle.

    Returns the pattern, the likeliest drift, and the share of the pattern that is not noise, by
    which it has been shrunk (James and Stein).
    """
    is_seen, period = ~np.isnan(table), table.shape[1]
    counts, table = is_seen.sum(axis=0), np.where(is_seen, table, 0.0)
    unit = np.abs(table).max() or 1.0
    table = table / unit
    steps = (GAMMAS**2 / (1 - GAMMAS))[:, None]  # their variance, over that of the noise
    level, variance = np.zeros((len(GAMMAS), period)), np.full((len(GAMMAS), period), 1e9)
    squares, logs = np.zeros_like(level), np.zeros_like(level)
    for cycle in range(min(len(table), MOST_CYCLES) - 1, -1, -1):
        variance += steps
        total = 1 + variance * is_seen[cycle]
        miss = (table[cycle] - level) * is_seen[cycle]
        squares += miss * miss / total
        logs += np.log(total)
        variance /= total
        level += variance * miss
    n_misses = max(int(np.maximum(is_seen[:MOST_CYCLES].sum(axis=0) - 1, 0).sum()), 1)
    noise = np.maximum(squares.sum(axis=1) / n_misses, 1e-300)
    best = int(
        np.argmin(n_misses * np.log(noise) + logs.sum(axis=1) + GAMMA_PENALTY * (GAMMAS > 0))
    )
    season, variances = level[best], variance[best]
    if best == 0:
        season, variances = table.sum(axis=0) / np.maximum(counts, 1), 1 / np.maximum(counts, 1)
    seen = counts > 0
    season = np.where(seen, season - season[seen].mean(), 0.0)
    error = noise[best] * np.minimum(variances[seen], 1).mean() * (np.count_nonzero(seen) - 1)
    if error < EXACT * (season @ season):  # all that the first guess leaves of an exact season
        return unit * season, float(GAMMAS[best]), 1.0
    share = max(0.0, 1 - error / max(float(season @ season), 1e-300))
    if period >= SMOOTH_FROM:
        season, share = _strong_harmonics(season, error, share)
        return unit * season, float(GAMMAS[best]), share
    return unit * share * season, float(GAMMAS[best]), share


def _strong_harmonics(season: np.ndarray, error: float, share: float) -> tuple[np.ndarray, float]:
    """Shrink each harmonic by its own share of noise, to 0 if chance could give one as large."""
    period, waves = len(season), np.fft.rfft(season)
    powers, noise = np.maximum(np.abs(waves) ** 2, 1e-300), error * period / (period - 1)
    # A rough pattern is better off with one share for all.
    options = [np.full(len(waves), share)]
    options += [np.maximum(1 - noise / powers, 0.0) * (powers > np.log(period) * noise)]
    shares = min(options, key=lambda s: np.sum((1 - s) ** 2 * powers + 2 * s * noise))
    return np.fft.irfft(shares * waves, period), float(shares[1:].mean())
