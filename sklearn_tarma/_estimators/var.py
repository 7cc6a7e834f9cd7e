"""The threshold vector autoregression."""

from dataclasses import dataclass

from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._estimators.base.several_series import SeveralSeries
from sklearn_tarma._estimators.base.vector import VectorEstimator
from sklearn_tarma._estimators.base.vector_parameters import with_shared_docs


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class ThresholdVAR(VectorEstimator):
    """Vector autoregression with two or three regimes, fitted robustly.

    Each series depends on the past of all, with coefficients that switch when one of them crosses
    a threshold. It suits stationary series. For those that wander together, see `ThresholdVECM`.
    :doc:`/several_series` has examples of both.

    Parameters
    ----------
    lags : int or list of int, default=1
        The order, or a list of the lags.
    threshold_variable : str or int, default=0
        The column of Y whose past picks the regime, by name or position.
    {vector_parameters}

    Attributes
    ----------
    coef_ : ndarray of shape (n_regimes, n_series, n_terms)
        For each regime and equation: the intercept, then every series at each lag in turn.
    param_names_ : list of str
        Such as ``"lower.y1.intercept"``, and ``"upper.y1.y2.lag1"`` for the effect of y2 on y1.
    {vector_attributes}

    Examples
    --------
    >>> import numpy as np
    >>> Y = np.random.default_rng(0).standard_normal((500, 2))
    >>> for t in range(1, 500):  # the second series follows the first only above 0.5
    ...     Y[t, 1] += 2 * Y[t - 1, 0] * (Y[t - 1, 0] > 0.5)
    >>> model = ThresholdVAR(lags=1).fit(Y)
    >>> round(model.threshold_, 1)
    0.5
    >>> model.forecast(3).shape
    (3, 2)
    """

    threshold_variable: str | int = 0

    def _specification_for(self, series: SeveralSeries) -> VectorSpecification:
        return self._specification(series.position("threshold_variable", self.threshold_variable))
