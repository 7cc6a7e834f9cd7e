"""The threshold vector error correction model."""

from collections.abc import Sequence
from dataclasses import dataclass

from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._estimators.base.several_series import SeveralSeries
from sklearn_tarma._estimators.base.vector import VectorEstimator
from sklearn_tarma._estimators.base.vector_parameters import read_beta, with_shared_docs

MOST_SEARCHED = 20  # series; each adds a direction to the search for β, and slows the others


@with_shared_docs
@dataclass(repr=False, eq=False, kw_only=True)
class ThresholdVECM(VectorEstimator):
    """Vector error correction model with two or three regimes, fitted robustly.

    Use it for series that each wander while a combination y₁ − β y₂, the error correction term,
    does not. Their changes depend on that term and on past changes, with coefficients that switch
    when the term crosses a threshold. Give the series in levels, not as changes. Forecasts are in
    levels too. See :doc:`/several_series` for an example.

    Parameters
    ----------
    lags : int or list of int, default=1
        The number of lagged changes, which may be 0, or a list of their lags.
    beta : float or list of float, default=None
        β, with a number for each series after the first. None searches it with the thresholds,
        on a grid around the linear model's estimate.
    {vector_parameters}

    Attributes
    ----------
    beta_ : float or ndarray of shape (n_series - 1,)
        β. It is a number for two series.
    coef_ : ndarray of shape (n_regimes, n_series, n_terms)
        For each regime and equation: the intercept, the adjustment to the error correction term,
        then every series' change at each lag in turn.
    param_names_ : list of str
        Such as ``"lower.y1.ect"``, and ``"upper.y1.y2.lag1"`` for the effect of y2's change on y1.
    {vector_attributes}

    References
    ----------
    Hansen and Seo (2002), "Testing for two-regime threshold cointegration in vector
    error-correction models", Journal of Econometrics 110.

    Examples
    --------
    >>> import numpy as np
    >>> cost, margin = np.random.default_rng(0).standard_normal((2, 500))
    >>> for t in range(1, 500):  # a thin margin is restored at once, and a fat one lingers
    ...     margin[t] += 0.8 * max(margin[t - 1], 0)
    >>> Y = np.column_stack([2 * cost.cumsum() + margin, cost.cumsum()])
    >>> round(ThresholdVECM(lags=1).fit(Y).beta_, 1)
    2.0
    """

    beta: float | Sequence[float] | None = None

    def _specification_for(self, series: SeveralSeries) -> VectorSpecification:
        beta = read_beta(self.beta, series.columns.count)
        spec = self._specification(beta=beta, finds_beta=self.beta is None)
        if spec.finds_beta and spec.n_regimes > 1 and series.columns.count > MOST_SEARCHED:
            raise ValueError(
                f"Y has {series.columns.count:,} series, and β is searched with the thresholds for "
                f"at most {MOST_SEARCHED}. Give beta, such as beta_ of a fit with threshold=np.inf."
            )
        return spec
