"""scikit-learn's R², with a look at the dates of the rows that it pairs."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import check_consistent_length

from sklearn_tarma._input.alignment import warn_if_scored_apart
from sklearn_tarma._input.tables import read_table


class DatedRegressorMixin(RegressorMixin):
    """A regressor whose `score` warns if X and y are on different dates."""

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the R² of `predict`.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            A clock, the regressors, or both.
        y : array-like of shape (n_samples,)
            The actual values. A row with NaN does not count.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        score : float
        """
        series = read_table(y, "y", quiet=True)
        warn_if_scored_apart(X, series)
        predictions = self.predict(X)
        check_consistent_length(series.values, predictions, sample_weight)
        if not (is_known := ~np.isnan(series.values).any(axis=1)).any():
            raise ValueError("y has NaN in every row, so there is nothing to score.")
        weights = None if sample_weight is None else np.asarray(sample_weight)[is_known]
        return r2_score(series.values[is_known], predictions[is_known], sample_weight=weights)
