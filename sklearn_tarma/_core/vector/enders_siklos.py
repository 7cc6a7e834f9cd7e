"""Enders and Siklos's (2001) tests of cointegration with asymmetric adjustment.

The residual z of the long-run regression follows Δz[t] = ρ z[t−1] + lags of Δz + e[t], with one ρ
at or below the threshold and another above it.
"""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.vector.model import VectorModel, VectorSample, VectorTerms, windows_before
from sklearn_tarma._core.vector.regression import (
    COLLINEAR,
    least_squares,
    less_projection,
    orthonormal,
)
from sklearn_tarma._core.vector.screening import Screened
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._core.vector.thresholds import Candidates


class Adjustment(NamedTuple):
    """The regression of one series, real or drawn."""

    beta: np.ndarray  # (n_series − 1,)
    threshold: float
    rates: np.ndarray  # (2,): ρ below and above
    t_values: np.ndarray  # (2,)
    phi: float  # the F statistic of both ρ being 0
    symmetry: float  # that of their being equal
    profile: np.ndarray  # (n_candidates, 2): each threshold and its Φ


def adjustment(series: np.ndarray, data: Screened, spec: VectorSpecification) -> Adjustment | None:
    """Both regressions for a series with the rows of the data. None if no threshold will do.

    The threshold is the one with the least sum of squares (Chan, 1993), and so the largest Φ.
    """
    beta, z = _long_run(series, spec)
    steps = data.sample.steps[data.is_used]
    sample = VectorSample(steps, windows_before(z, steps, spec.memory), z[steps])
    regressors, changes, variable = spec.terms._replace(beta=np.empty(0)).design(sample)
    regressors = regressors[:, 1:]  # z has the mean 0, and so no intercept
    order, thresholds, counts = Candidates.of(variable, regressors.shape[1], spec)
    if not len(thresholds):
        return None
    regressors, changes = regressors[order], changes[order, 0]
    levels, lags, basis = regressors[:, 0], regressors[:, 1:], orthonormal(regressors)
    residuals = less_projection(changes, basis)

    # A second ρ is one more regressor: the level in the lower regime, less its projection.
    products = levels[:, None] * np.column_stack([residuals, levels, basis])
    sums = np.cumsum(products, axis=0)[counts - 1]
    lengths = sums[:, 1] - np.square(sums[:, 2:]).sum(axis=1)
    gains = sums[:, 0] ** 2 / np.where(lengths > COLLINEAR * (levels @ levels), lengths, np.inf)
    squares = residuals @ residuals - gains
    variances = squares / (len(changes) - regressors.shape[1] - 1)
    short_run = orthonormal(lags)
    unexplained = less_projection(changes, short_run)
    phis = (unexplained @ unexplained - squares) / (2 * variances)

    best = int(np.argmax(gains))
    is_lower = np.arange(len(levels)) < counts[best]
    split = less_projection(levels[:, None] * np.column_stack([is_lower, ~is_lower]), short_run)
    inverse = np.linalg.pinv(split.T @ split)
    rates = inverse @ split.T @ unexplained
    return Adjustment(
        beta,
        float(thresholds[best]),
        rates,
        rates / np.sqrt(variances[best] * np.diag(inverse)),
        float(phis[best]),
        float(gains[best] / variances[best]),
        np.column_stack([thresholds, phis]),
    )


def bootstrap(
    data: Screened,
    spec: VectorSpecification,
    null: VectorModel,
    n_boot: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Φ, t-max and the symmetry F (n_draws, 3) of draws from a null model, each estimated anew.

    A draw that leaves a given threshold too few rows on one side is dropped, as the data would be.
    """
    found = (adjustment(series, data, spec) for series in data.draws(null, n_boot, rng))
    return np.reshape(
        [(one.phi, one.t_values.max(), one.symmetry) for one in found if one], (-1, 3)
    )


def without_cointegration(data: Screened, terms: VectorTerms) -> VectorModel:
    """The VAR of the changes, as an error correction model whose adjustment is 0."""
    model, (regressors, changes, _) = data.linear_model(terms), terms.design(data.sample)
    own = least_squares(np.delete(regressors, 1, axis=1), changes, 1.0 * data.is_used)
    return model._replace(coefficients=np.insert(own, 1, 0.0, axis=0)[None])


def _long_run(series: np.ndarray, spec: VectorSpecification) -> tuple[np.ndarray, np.ndarray]:
    """β, and the residual (n_steps, 1) of the first series from a constant and the others."""
    is_complete = ~np.isnan(series).any(axis=1)
    centered, beta = series - series[is_complete].mean(axis=0), spec.terms.beta
    if spec.finds_beta:
        rows = centered[is_complete]
        beta = least_squares(rows[:, 1:], rows[:, :1], np.ones(len(rows)))[:, 0]
    assert beta is not None
    return beta, centered[:, :1] - centered[:, 1:] @ beta[:, None]
