"""Checks on a fitted model: what theory says of it, and whether its residuals look like noise."""

import numpy as np
from scipy import stats

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model import stability
from sklearn_tarma._core.model.recursion import Model
from sklearn_tarma._kernel.constants import AR, INTERCEPT, LOWER, MA, UPPER
from sklearn_tarma._kernel.solver import ma_roots_within


def ergodicity(model: Model, threshold_variable: np.ndarray | None = None) -> bool | None:
    """Whether the estimated process is ergodic, or None where no known condition decides.

    With one AR lag and delay 1 the region is φ₁ < 1, φ₂ < 1, φ₁φ₂ < 1, and at a unit root the
    drift must point inwards (Chan and Goracci, 2019); a middle regime is bounded, and has no say.
    For any orders Σ max|φ| < 1 suffices (Ling, 1999). Regressors are taken to be stationary.
    """
    terms = model.terms
    table = _polynomials(model, AR)
    lower, upper = table[0], table[-1]
    if np.abs(table).max(axis=0).sum() < 1:
        return True
    if terms.is_linear:
        as_ma = np.array([[MA] * len(lower), range(1, len(lower) + 1), [LOWER] * len(lower)])
        return ma_roots_within(as_ma.astype(np.intc), -lower, LOWER, 1 - 1e-9)
    if terms.longest_lag == model.own_delay == model.memory == 1 and not terms.is_smooth:
        (phi_lower,), (phi_upper,) = lower, upper
        if max(phi_lower, phi_upper, phi_lower * phi_upper) != 1:
            return bool(max(phi_lower, phi_upper, phi_lower * phi_upper) < 1)
        if max(phi_lower, phi_upper) == 1:
            drift = [model.params[terms.of(INTERCEPT, g)].sum() for g in (LOWER, UPPER)]
            return bool((phi_lower < 1 or drift[0] > 0) and (phi_upper < 1 or drift[1] < 0))
    return False if stability.is_explosive(model, threshold_variable) else None


def invertibility(model: Model) -> bool | None:
    """True if known conditions make the model invertible, else None.

    The fit keeps each regime invertible, which settles it when the regimes have the same MA
    terms. Otherwise Σ max|θ| < 1 suffices (Ling and Tong, 2005).
    """
    table = _polynomials(model, MA)
    settled = (table == table[0]).all() or np.abs(table).max(axis=0).sum() < 1
    return True if settled else None


def ljung_box(fit: Fit) -> tuple[float, float, int]:
    """The statistic, its p-value and the number of lags, on the residuals' scores ψ(z).

    For least squares these are the residuals. For a robust fit outliers cannot hide the
    autocorrelation of the rest. Gaps count as zeros.
    """
    counted = fit.counted[fit.first :]
    z = np.where(counted, fit.z[fit.first :], 0.0)
    scores = fit.loss.derivatives(z)[0]
    scores = np.where(counted, scores - scores[counted].mean(), 0.0)
    n_rows, linear = int(np.count_nonzero(counted)), fit.model.terms.linear()
    n_fitted = int(np.count_nonzero(linear.of(AR) | linear.of(MA)))
    n_lags = int(min(max(10, n_fitted + 5), n_rows - 2))
    if n_lags <= n_fitted or not scores.any():
        return np.nan, np.nan, n_lags
    lags = np.arange(1, n_lags + 1)
    correlations = np.array([scores[lag:] @ scores[:-lag] for lag in lags]) / (scores @ scores)
    statistic = float(n_rows * (n_rows + 2) * np.sum(correlations**2 / (n_rows - lags)))
    return statistic, float(stats.chi2.sf(statistic, n_lags - n_fitted)), n_lags


def jarque_bera(fit: Fit) -> tuple[float, float]:
    """The statistic and its p-value, on all the standardised residuals, outliers included."""
    z = fit.z[fit.counted]
    if np.ptp(z) <= 1e-3:
        return np.nan, np.nan
    statistic, pvalue = stats.jarque_bera(z / np.abs(z).max())
    return float(statistic), float(pvalue)


def _polynomials(model: Model, source: int) -> np.ndarray:
    """The coefficients by lag, in a row for each regime."""
    terms = model.terms
    table = np.zeros((len(terms.bits), terms.lag[terms.of(source)].max(initial=0)))
    for row, regime in zip(table, terms.bits, strict=True):
        chosen = terms.of(source, regime)
        row[terms.lag[chosen] - 1] = model.params[chosen]
    return table
