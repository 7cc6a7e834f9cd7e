"""Sparse counts, which are judged by a Poisson distribution around their rate."""

import numpy as np
from scipy import special

from sklearn_tarma._core.model.spread import POINT_MASS_SHARE, quantile

MOSTLY_UP_TO, MOSTLY = 100, 0.9  # larger counts are near enough to Gaussian, and have use for lags
PRIOR_COUNT = 0.5  # Jeffreys': a rate is at least this over the rows that it was taken from
BISECTIONS = 50


def are_sparse_counts(values: np.ndarray) -> bool:
    """Whether values (n,) without NaN are modest whole numbers, many of them 0 and some 1."""
    return bool(
        np.mean(values == 0) >= POINT_MASS_SHARE
        and (values == 1).any()
        and values.min() >= 0
        and (values == np.round(values)).all()
        and quantile(values, MOSTLY) <= MOSTLY_UP_TO
    )


def deviance_residuals(values: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The signed root (n_rows,) of each count's Poisson deviance, about a standard normal."""
    return np.copysign(np.sqrt(2 * np.abs(special.kl_div(values, rates))), values - rates)


def at_deviance(residuals: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The values (..., n_rows) that have these `deviance_residuals`, or else 0."""
    low, high = np.zeros_like(residuals), rates + np.abs(residuals) * np.sqrt(rates) + residuals**2
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_low = deviance_residuals(middle, rates) < residuals
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return low
