"""The robust TARMA regressor."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

from sklearn_tarma._core import fit as core
from sklearn_tarma._core.criteria import criterion
from sklearn_tarma._core.model import State
from sklearn_tarma._core.specification import Specification
from sklearn_tarma._estimators import persistence
from sklearn_tarma._estimators.clock import Clock
from sklearn_tarma._estimators.columns import Columns
from sklearn_tarma._estimators.forecasting import ForecastingMixin
from sklearn_tarma._estimators.inference import InferenceMixin
from sklearn_tarma._estimators.parameters import ModelParameters, with_model_parameters
from sklearn_tarma._estimators.remarks import warn_about
from sklearn_tarma._estimators.training import Training
from sklearn_tarma._estimators.validation import check_choice
from sklearn_tarma._kernel.constants import REGRESSOR


@with_model_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class RobustTARMARegressor(ForecastingMixin, InferenceMixin, RegressorMixin, ModelParameters):
    """Threshold ARMA model with two regimes, fitted by robust M-estimation.

    Rows are consecutive time steps, oldest first. `y` is the series, and `X` is what is known
    about each row from outside: regressors, a clock, or both. The model makes its own lags.

    Parameters
    ----------
    {model_parameters}
    exog : {"shared", "by_regime"}, default="shared"
        Whether a regressor has one coefficient, or one in each regime.
    point : {"mean", "median", "skeleton"}, default="mean"
        The point forecast: the mean or median of paths with Gaussian innovations, or the path
        without noise.
    n_paths : int, default=8192
        The number of paths behind forecasts and their intervals. A power of 2 is best.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the simulation. The fit draws no random numbers.

    Attributes
    ----------
    params_ : ndarray of shape (n_params,)
        Lower intercept and AR, upper intercept and AR, lower MA, upper MA, shared terms,
        regressors. MA terms enter with a plus sign.
    param_names_ : list of str
        Such as ``"lower.intercept"``, ``"upper.ar1"`` and ``"shared.ma12"``.
    std_errors_ : ndarray of shape (n_params,)
        From the sandwich. NaN where a coefficient is not identified.
    cov_params_ : ndarray of shape (n_params, n_params)
        The sandwich covariance.
    coef_ : ndarray of shape (n_regressors,) or (2, n_regressors)
        The regressors' coefficients, in a row for each regime if they differ by regime.
    threshold_ : float
        Infinite for a linear model.
    delay_ : int
        0 if the model is linear or a column of X picks the regime.
    scale_ : float
        σ.
    objective_ : float
        The loss summed over the rows, equation (4) of the paper. At α = 0 it is the negative
        log-likelihood.
    aic_, bic_ : float
        The robust criteria. They compare fits with the same loss, α and rows.
    outlier_filter_ : {"none", "bip"}
        The filter in use.
    threshold_profile_ : ndarray of shape (n_candidates, 2)
        The solved candidates and their objective, for the chosen delay and filter.
    n_iter_ : int
        The passes over the series in the descent that ended at the estimate.
    fitted_values_ : ndarray of shape (n_samples,)
        One-step predictions. The first k, for the largest lag or delay k, are the values.
    residuals_ : ndarray of shape (n_samples,)
        NaN where the series is.
    weights_ : ndarray of shape (n_samples,)
        From 1 down to 0; exp(−α z²/2) for the Gaussian loss. A gap has 0.
    regimes_ : ndarray of shape (n_samples,)
        0 for the lower regime, 1 for the upper.
    n_features_in_ : int
        The number of columns of X, not counting a clock.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names.

    References
    ----------
    Goracci, Ferrari, Giannerini and Ravazzolo, "Robust estimation for Threshold Autoregressive
    Moving-Average models", arXiv:2211.08205.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_tarma.datasets import load_lynx
    >>> y = np.log10(load_lynx().data)
    >>> model = RobustTARMARegressor(p=2, q=0, delay=2, alpha=0).fit(y)
    >>> round(model.threshold_, 2)
    3.31
    >>> model.forecast(3).round(1)
    array([3.3, 2.9, 2.7])
    """

    exog: str = "shared"
    point: str = "mean"
    n_paths: int = 8192
    random_state: Any = 0

    _internal = ("_fit", "_columns", "_clock", "_series_name", "_state", "_now")

    def fit(self, X: Any = None, y: Any = None) -> "RobustTARMARegressor":
        """Fit the model, as ``fit(y)`` or ``fit(X, y)``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), default=None
            Regressors, a clock, or both. If it is the only argument, it is the series.
        y : array-like of shape (n_samples,), default=None
            The series. NaN is bridged.

        Returns
        -------
        self : object
        """
        training = Training.read(X, y, self.threshold_variable, type(self).__name__)
        spec = self._specification_for(training.columns)
        fit, remarks = core.fit(training.rows, spec, self.n_jobs, self.verbose)
        warn_about(remarks, fit, parameter_names(fit, training.columns))
        return self._adopt(fit, training.columns, training.clock, training.series_name)

    def _specification_for(self, columns: Columns) -> Specification:
        self._simulation_settings()
        by_regime = check_choice("exog", self.exog, ["shared", "by_regime"]) == "by_regime"
        return self._specification(len(columns.others), by_regime)

    def _adopt(
        self, fit: core.Fit, columns: Columns, clock: Clock | None, series_name: str | None
    ) -> "RobustTARMARegressor":
        """Take a result as this estimator's fit."""
        model, residuals = fit.model, fit.residuals
        objectives = fit.loss.objective(fit.profile[:, 1], int(np.count_nonzero(fit.counted)))
        coefficients = model.params[model.terms.of(REGRESSOR)]
        is_by_regime = len(coefficients) > len(columns.others)
        self._set_fitted(
            {
                "_fit": fit,
                "_columns": columns,
                "_clock": clock,
                "_series_name": series_name,
                "_state": fit.state,
                "_now": clock.stamps[-1] if clock else np.timedelta64(len(residuals) - 1, "s"),
                "params_": model.params.copy(),
                "param_names_": parameter_names(fit, columns),
                "std_errors_": np.sqrt(np.abs(np.diag(fit.covariance))),
                "cov_params_": fit.covariance.copy(),
                "coef_": coefficients.reshape(2, -1) if is_by_regime else coefficients,
                "threshold_": model.threshold,
                "delay_": model.delay,
                "scale_": model.scale,
                "objective_": float(objectives.min()),
                "aic_": criterion(fit, "aic"),
                "bic_": criterion(fit, "bic"),
                "outlier_filter_": fit.filter_name,
                "threshold_profile_": np.column_stack([fit.profile[:, 0], objectives]),
                "n_iter_": fit.n_iter,
                "fitted_values_": fit.predictions.copy(),
                "residuals_": residuals,
                "weights_": np.fmax(fit.loss.weight(residuals / model.scale), 0.0),
                "regimes_": fit.regimes.astype(np.intp),
                **columns.attributes(),
            }
        )
        return self

    def _threshold_variable_name(self) -> str:
        if self._columns.driver is not None:
            return self._columns.labels[self._columns.driver]
        return f"{self._series_name or 'y'}[t-{self._fit.model.delay}]"

    def _pack(self) -> dict[str, Any]:
        return {
            "fit": persistence.pack_fit(self._fit),
            "columns": persistence.pack_columns(self._columns),
            "clock": persistence.pack_clock(self._clock),
            "series_name": self._series_name,
            "state": tuple(self._state),
            "now": self._now,
        }

    def _unpack(self, saved: dict[str, Any]) -> None:
        fit, clock = persistence.unpack_fit(saved["fit"]), persistence.unpack_clock(saved["clock"])
        self._adopt(fit, Columns(*saved["columns"]), clock, saved["series_name"])
        self._state, self._now = State(*saved["state"]), saved["now"]


def parameter_names(fit: core.Fit, columns: Columns) -> list[str]:
    return fit.model.terms.names([columns.labels[column] for column in columns.others])
