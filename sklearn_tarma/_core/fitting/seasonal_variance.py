"""Estimate a σ for each part of each season, shrunk towards the common one."""

from collections.abc import Sequence

import numpy as np

from sklearn_tarma._core.components.harmonics import length_of
from sklearn_tarma._core.model.calendar import Calendar, Period, Phases
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.variance import SeasonalScale

PARTS = {"day": 24, "week": 7, "month": 10, "year": 12}  # at the most
FEWEST_CYCLES = 8  # for a season longer than a day of hours to have a σ for each row, and not 12
BOUND = 2.0  # on z², which lets over a third of a part's rows be outliers
SWEEPS = 20
MEAN_BOUNDED, SLOPE = 0.7422, 0.8552  # its mean for a Gaussian z, and the derivative in log σ
LEAST_SQUARE = 1e-4  # of a part's mean z², which bounds one sweep's step


def seasonal_scales(
    residuals: np.ndarray, rows: Rows, seasons: Sequence[Period], robust: bool
) -> tuple[SeasonalScale, ...]:
    """The factors on σ of each season, for residuals (n_rows,) in units of their scale.

    Backfitting evens out the parts' winsorised mean squares. Each season's logs are then shrunk by
    their share of noise (James and Stein), measured between the visits to one part.
    """
    calendar, is_seen = rows.calendar or Calendar(0), ~np.isnan(residuals)
    cuts = [_phases(period, calendar, int(is_seen.sum())) for period in seasons]
    parts = [one.at(calendar, len(residuals), rows.local_time)[is_seen] for one in cuts]
    logs, z = [np.zeros(one.size) for one in cuts], residuals[is_seen]
    bound, usual = (BOUND, MEAN_BOUNDED) if robust else (np.inf, 1.0)
    for _ in range(SWEEPS):
        for log, own in zip(logs, parts, strict=True):
            means = _means(np.minimum(z**2, bound) / usual, own, len(log), empty=1.0)
            log += (step := np.log(np.maximum(means, LEAST_SQUARE)) / 2)
            z = z * np.exp(-step)[own]
    scores = np.minimum(z**2, bound) / (SLOPE if robust else 2.0)
    return tuple(map(_shrunk, cuts, logs, parts, [scores] * len(cuts)))


def _phases(period: Period, calendar: Calendar, n_values: int) -> Phases:
    length = round(length_of(period, calendar))
    if isinstance(period, str):
        return Phases(period, min(length, PARTS[period]))
    is_ample = length <= PARTS["day"] or n_values >= FEWEST_CYCLES * length
    return Phases(period, length if is_ample else PARTS["year"])


def _shrunk(cut: Phases, logs: np.ndarray, parts: np.ndarray, scores: np.ndarray) -> SeasonalScale:
    """A visit is a run of rows in one part. Their `scores` for log σ depend on each other."""
    is_first = np.diff(parts, prepend=-1) != 0
    visited = parts[is_first]
    visits = _means(scores, np.cumsum(is_first) - 1, len(visited))
    counts = np.bincount(visited, minlength=cut.size)
    n_parts = np.count_nonzero(counts)
    if n_parts < 2 or len(visits) <= n_parts:
        return SeasonalScale(cut, np.ones(cut.size), 0.0)
    within = np.sum((visits - _means(visits, visited, cut.size)[visited]) ** 2)
    noise = within / (len(visits) - n_parts) / counts[counts > 0]
    deviations = logs[counts > 0] - logs[parts].mean()
    signal = max(np.sum(deviations**2) / (n_parts - 1) - noise.mean(), 0.0)
    shares, ratios = signal / np.maximum(signal + noise, LEAST_SQUARE), np.ones(cut.size)
    ratios[counts > 0] = np.exp(shares * deviations)
    return SeasonalScale(cut, ratios, float(shares.mean() * (n_parts - 1)))


def _means(values: np.ndarray, groups: np.ndarray, size: int, empty: float = 0.0) -> np.ndarray:
    """The mean (size,) of the values (n,) in each group."""
    counts = np.bincount(groups, minlength=size)
    return np.where(counts > 0, np.bincount(groups, values, size) / counts.clip(1), empty)
