"""The parameters that the models of several series share."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

import numpy as np

from sklearn_tarma._core.model.terms import LONGEST_LAG, parse_lags
from sklearn_tarma._core.vector.model import VectorTerms
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._estimators.base.parameters import Documented, ModelParameters, with_docs
from sklearn_tarma._estimators.saved.estimator import SavedEstimator
from sklearn_tarma._input.arguments import check_count, check_number

SHARED_DOCS = {
    "{vector_parameters}": """\
delay : int or list of int, default=1
    The lag of the threshold variable that picks the regime, or a list of lags to search.
momentum : bool, default=False
    Whether it is that variable's change from the row before that picks the regime.
n_regimes : {2, 3}, default=2
    All coefficients differ by regime. The innovations have one covariance.
threshold : float or list of float, default=None
    The lower regime is at or below it. None searches the data's values, a list searches its own,
    and ``np.inf`` gives the linear model. With three regimes, a pair is the two thresholds.
threshold_range : (float, float), default=(0.15, 0.85)
    The quantiles that bound the search of the data's values. A middle regime gets at least the
    smaller of the two shares outside them.
alpha : float, default=0.5
    Robustness: a row whose residuals have the Mahalanobis distance d gets the weight exp(−α d²/2),
    and additive outliers are kept out of the lags. 0 is least squares, or Gaussian likelihood.
freq : str or DateOffset, default=None
    The step of the grid that the dates lie on, as in pandas. None infers it.
point : {"mean", "median", "skeleton", "series_mean"}, default="mean"
    The point forecast, as for the regressor. ``"mean"`` is that of the series without its outliers
    and skew, and ``"series_mean"`` keeps them, as a total of rain or sales needs.
n_paths : int, default=8192
    The number of paths behind forecasts, their intervals and impulse responses.
n_jobs : int, default=None
    The number of joblib workers of the bootstrap. The result does not depend on it.
random_state : int, RandomState, Generator or None, default=0
    Seeds the simulation. The fit draws no random numbers.""",
    "{vector_attributes}": """\
params_ : ndarray of shape (n_params,)
    `coef_`, flattened.
std_errors_ : ndarray of shape (n_params,)
    From the sandwich, given the thresholds and any β. NaN where a coefficient is not identified.
cov_params_ : ndarray of shape (n_params, n_params)
    The sandwich covariance.
covariance_ : ndarray of shape (n_series, n_series)
    That of the innovations. For least squares it is the residuals' mean cross product.
threshold_ : float
    Infinite for a linear model, and the lower one of two.
thresholds_ : ndarray of shape (n_thresholds,)
    All of them, ascending. A linear model has none.
delay_ : int
    0 if the model is linear.
fitted_values_, residuals_ : ndarray of shape (n_samples, n_series)
    One-step predictions, and the series less them. They are NaN in a row that was not fitted: the
    first ones, and those with a gap in them or in their lags.
weights_ : ndarray of shape (n_samples,)
    From 1 down to 0. A row that was not fitted has 0.
regimes_ : ndarray of shape (n_samples,)
    0 for the lowest regime, then 1 and 2. A row that was not fitted has −1.
additive_outliers_ : ndarray of shape (n_samples,)
    True for the rows that were taken for wrong values, and kept out of the lags.
n_features_in_ : int
    The number of series.
feature_names_in_ : ndarray of shape (n_series,)
    Their names, if Y had names. Else they are called ``y1``, ``y2`` and so on.""",
}


def with_shared_docs(cls: Documented) -> Documented:
    return with_docs(cls, SHARED_DOCS)


@dataclass(repr=False, eq=False)
class VectorParameters(SavedEstimator):
    """A dataclass only so that subclasses inherit the signature, which scikit-learn reads."""

    lags: int | Sequence[int] = 1
    _: KW_ONLY
    delay: int | Sequence[int] = 1
    momentum: bool = False
    n_regimes: int = 2
    threshold: float | Sequence[float] | None = None
    threshold_range: tuple[float, float] = (0.15, 0.85)
    alpha: float = 0.5
    freq: Any = None
    point: str = "mean"
    n_paths: int = 8192
    n_jobs: int | None = None
    random_state: Any = 0

    def _specification(
        self, column: int = 0, beta: np.ndarray | None = None, finds_beta: bool = False
    ) -> VectorSpecification:
        """Check the parameters as the regressor does, and put them in the form of the fit."""
        shared = ["delay", "momentum", "n_regimes", "threshold", "threshold_range", "alpha"]
        like = ModelParameters(**{name: getattr(self, name) for name in shared})._specification()
        if isinstance(self.lags, Integral):
            lags = list(range(1, 1 + check_count("lags", self.lags, 0, LONGEST_LAG)))
        else:
            lags = parse_lags("lags", self.lags)
        terms = VectorTerms(tuple(lags), beta, column)
        if like.terms.is_linear:
            return VectorSpecification(terms, like.loss, finds_beta=finds_beta)
        return VectorSpecification(
            terms._replace(delay=like.delays[0], momentum=bool(self.momentum)),
            like.loss,
            like.terms.n_regimes,
            like.delays,
            like.thresholds,
            like.threshold_range,
            finds_beta,
            is_exhaustive=not like.loss.is_robust,  # which searches once, and not in turns
        )


def read_beta(beta: Any, n_series: int) -> np.ndarray:
    """A given β (n_series − 1,), or a placeholder for one that is to be found."""
    if beta is None:
        return np.zeros(n_series - 1)
    values = np.atleast_1d(np.array(beta, dtype=object))
    if values.shape != (n_series - 1,):
        raise ValueError(
            f"beta must have {n_series - 1} number(s), one for each series after the first, as in "
            f"y1 − beta·y2. Got {beta!r}."
        )
    return np.array([check_number("beta", value, -1e100, 1e100) for value in values])


def beta_as_given(beta: np.ndarray) -> float | np.ndarray:
    """β (n_series − 1,) as a user would give it: a number for two series."""
    return float(beta[0]) if len(beta) == 1 else beta.copy()
