"""scikit-learn's R², with a look at the dates of the rows that it pairs."""

from typing import Any

from sklearn.base import RegressorMixin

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
            The actual values.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each row.

        Returns
        -------
        score : float
        """
        series = read_table(y, "y", quiet=True)
        warn_if_scored_apart(X, series)
        return super().score(X, series.values, sample_weight)
