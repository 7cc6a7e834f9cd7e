"""Regressors that are 0, or any one value, on most rows: promotions, holidays, strikes.

At a coefficient of 0 their few rows look like outliers, have no weight, and cannot pull it away.
"""

import numpy as np

from sklearn_tarma._core.components.median_regression import median_regression
from sklearn_tarma._core.model.spread import median_of
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._kernel.constants import AR, REGRESSOR

FEW_ROWS = 30  # on fewer, the residuals say little about a coefficient's error


def event_counts(regressors: np.ndarray) -> np.ndarray:
    """The number of rows (n_regressors,) on which each regressor is not at its median."""
    return np.array([np.count_nonzero(c != median_of(c)) for c in regressors.T], dtype=np.intp)


def rests_on_few_rows(regressors: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Mask (n_regressors,) of the rare events and steps. `inputs` are the differenced columns."""
    versions = regressors, np.diff(regressors, axis=0, prepend=regressors[:1]), inputs
    return np.min([event_counts(one) for one in versions], axis=0) < FEW_ROWS


def event_effects(series: np.ndarray, regressors: np.ndarray, terms: Terms) -> np.ndarray:
    """Starting coefficients (n_regressors,): 0, or for a rare event a median regression's."""
    is_rare = 2 * event_counts(regressors) <= len(regressors)
    if not is_rare.any():
        return np.zeros(len(is_rare))
    lags = [lag for lag in np.unique(terms.lag[terms.of(AR)]) if 2 * lag < len(series)]
    lagged = [np.r_[np.full(lag, np.nan), series[:-lag]] for lag in lags]
    filled = np.nan_to_num(np.column_stack([regressors, *lagged]), nan=np.nanmedian(series))
    return median_regression(filled, series)[: len(is_rare)] * is_rare


def of_terms(by_column: np.ndarray, terms: Terms) -> np.ndarray:
    """A value for each regressor as one for each coefficient (n_params,), and 0 for the rest."""
    result = np.zeros(len(terms))
    result[terms.of(REGRESSOR)] = by_column[terms.lag[terms.of(REGRESSOR)]]
    return result
