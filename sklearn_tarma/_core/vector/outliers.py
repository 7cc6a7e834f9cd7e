"""Keep additive outliers out of the lags, and leave innovation outliers in them.

An additive outlier is a wrong value. In the rows after it, it is a leverage point that no weight on
the residual repairs. An innovation outlier is a real shock, and the rows after it are the most
telling of all. What follows an outlier shows which it is.
"""

from functools import cache

import numpy as np
from scipy import special, stats

from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.spread import column_medians, robust_spread
from sklearn_tarma._core.vector.model import (
    VectorModel,
    VectorSample,
    advanced,
    mahalanobis,
    windows_before,
    within_reach,
)

FALSE_ALARMS = 0.001  # the share of Gaussian rows that are taken for outliers
LONGEST_RUN = 8  # of outliers that are judged. After so many, the level is taken to have moved.
# Heavy tails, so that a further outlier does not decide, while a near miss still beats a far one
EVIDENCE = Loss.named("student", 0, 5)
EM_STEPS = 20


@cache
def cutoff(n_series: int) -> float:
    """The Mahalanobis distance beyond which a row is an outlier."""
    return float(stats.chi.isf(FALSE_ALARMS, n_series))


def are_outliers(model: VectorModel, residuals: np.ndarray) -> np.ndarray:
    """Mask (n_rows,) of the residuals (n_rows, n_series) beyond the cutoff."""
    return mahalanobis(residuals, model.covariance) > cutoff(residuals.shape[1])


def beside_jumps(series: np.ndarray) -> np.ndarray:
    """Mask (n_steps,) of the rows before and after a huge change. It needs no model."""
    changes = np.diff(series, axis=0)
    changes -= column_medians(changes)
    spreads = np.array([robust_spread(own[~np.isnan(own)]) for own in changes.T])
    jumps = (np.abs(changes) > cutoff(series.shape[1]) * spreads).any(axis=1)
    return np.append(jumps, False) | np.append(False, jumps)


def clean(model: VectorModel, series: np.ndarray, memory: int) -> np.ndarray:
    """The series (n_steps, n_series), with its additive outliers replaced by their predictions.

    Each round judges the first outlier of each cluster, since the next may be only its echo.
    """
    cleaned, is_judged = series.copy(), np.zeros(len(series), dtype=bool)
    log_odds, largest_shock = None, 0.0
    for _ in range(LONGEST_RUN):
        sample, is_open = VectorSample.of(series, cleaned, memory), np.zeros_like(is_judged)
        is_open[sample.steps] = are_outliers(model, model.residuals(sample))
        is_open &= ~is_judged
        steps = np.flatnonzero(is_open & ~within_reach(np.append(False, is_open[:-1]), memory - 1))
        if not len(steps):
            break
        windows = windows_before(cleaned, steps, memory)
        expected = model.predict(windows)
        evidence = _loss_after(model, series, steps, advanced(windows, series[steps]))
        evidence -= _loss_after(model, series, steps, advanced(windows, expected))
        log_odds = _prior_log_odds(evidence) if log_odds is None else log_odds
        is_additive, is_last = evidence + log_odds >= 0, evidence == 0
        # Nothing follows the last row, so it is believed only if as large a shock has been seen.
        sizes = mahalanobis(series[steps] - expected, model.covariance)
        largest_shock = sizes[~is_additive & ~is_last].max(initial=largest_shock)
        is_additive |= is_last & (sizes > largest_shock)
        cleaned[steps[is_additive]], is_judged[steps] = expected[is_additive], True
    return cleaned


def _loss_after(
    model: VectorModel, series: np.ndarray, steps: np.ndarray, windows: np.ndarray
) -> np.ndarray:
    """The loss (n_rows,) of the rows that follow some steps, given the windows that end there."""
    n_ahead, total = windows.shape[1] + 1, np.zeros(len(steps))
    padded = np.pad(series, ((0, n_ahead), (0, 0)), constant_values=np.nan)
    for ahead in range(1, n_ahead + 1):
        values, expected = padded[steps + ahead], model.predict(windows)
        distances = mahalanobis(values - expected, model.covariance)
        total += EVIDENCE.value(np.nan_to_num(distances))
        is_ordinary = distances <= cutoff(series.shape[1])
        windows = advanced(windows, np.where(is_ordinary[:, None], values, expected))
    return total


def _prior_log_odds(evidence: np.ndarray) -> float:
    """That an outlier of this series is additive, by EM from each one's log likelihood ratio."""
    log_odds = 0.0
    for _ in range(EM_STEPS):
        n_additive = special.expit(evidence + log_odds).sum()
        log_odds = float(special.logit((n_additive + 0.5) / (len(evidence) + 1)))
    return log_odds
