"""What the estimators of several series share: the fit, its attributes and its description."""

from typing import Any, TypeVar

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.inference.hypotheses import HypothesisResult, wald_test
from sklearn_tarma._core.vector import procedure
from sklearn_tarma._core.vector.model import mahalanobis
from sklearn_tarma._core.vector.procedure import VectorFit
from sklearn_tarma._core.vector.sandwich import sandwich
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._estimators.base.several_series import SeveralSeries
from sklearn_tarma._estimators.base.vector_forecasting import VectorForecastingMixin
from sklearn_tarma._estimators.base.vector_parameters import VectorParameters, beta_as_given
from sklearn_tarma._estimators.reports.rendering import Summary, coefficient_frame
from sklearn_tarma._estimators.reports.vector import parameter_names, summarise, warn_about
from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._input.arguments import check_jobs
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.restrictions import read_restrictions

Self = TypeVar("Self", bound="VectorEstimator")


class VectorEstimator(VectorForecastingMixin, VectorParameters):
    """A threshold model of several series. A subclass says which, in `_specification_for`."""

    params_: np.ndarray
    param_names_: list[str]
    std_errors_: np.ndarray
    cov_params_: np.ndarray

    _internal = ("_fit", "_series")

    def fit(self: Self, Y: Any, y: None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        Y : array-like of shape (n_samples, n_series)
            The series, oldest row first, with or without dates. A row with NaN is left out, and so
            are those that have it in their lags.
        y : None
            Ignored, with a warning. scikit-learn's pipelines need the argument.

        Returns
        -------
        self : object
        """
        if y is not None:
            tell(
                f"{type(self).__name__} ignores y, and models the columns of its first argument. "
                "It takes no regressors: put all the series in one table, and call fit(Y).",
                UserWarning,
            )
        self._simulation_settings()
        check_jobs(self.n_jobs)
        series, values = SeveralSeries.read(Y, self.freq)
        spec = self._specification_for(series)
        series.check_fits(values, spec)
        fit = procedure.fit(values, spec)
        attributes = _attributes(fit, series)
        warn_about(fit, spec, series.names, attributes["std_errors_"])
        self._set_fitted(attributes)
        return self

    def summary(self) -> Summary:
        """Describe the fit: the estimates by regime, and the covariance of the innovations.

        Returns
        -------
        summary : str
            Text for `print`, which notebooks show as HTML tables. It has ``as_latex()`` too.
        """
        check_is_fitted(self)
        return summarise(self._fit, self._series.names, self.std_errors_)

    def coef_table(self, level: float = 0.95) -> Any:
        """Tabulate the coefficients of every regime and equation.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals, which take the thresholds and any β as given.

        Returns
        -------
        table : DataFrame of shape (n_params, 6)
            As that of `RobustTARMARegressor.coef_table`, by the names in `param_names_`.
        """
        check_is_fitted(self)
        return coefficient_frame(self.param_names_, self.params_, self.std_errors_, level)

    def wald_test(self, R: Any, value: Any = None) -> HypothesisResult:
        """Test linear restrictions, within or across equations, with the sandwich covariance.

        The test takes the thresholds and any β as given. A searched threshold makes the regimes
        look more different than they are, so it cannot test whether there is one.

        Parameters
        ----------
        R : str, list of str, or array-like of shape (n_restrictions, n_params)
            Equations in `param_names_`, such as ``"lower.y1.ect = upper.y1.ect"``; names alone; or
            the matrix of ``R @ params_ == value``.
        value : float or array-like of shape (n_restrictions,), default=None
            What each name, or each row of the matrix, equals. None is 0.

        Returns
        -------
        result : HypothesisResult
            With `statistic`, `pvalue` and `df`.
        """
        check_is_fitted(self)
        hypothesis = read_restrictions(R, value, self.param_names_, self.std_errors_)
        return wald_test(self.params_, self.cov_params_, *hypothesis)

    def _specification_for(self, series: SeveralSeries) -> VectorSpecification:
        raise NotImplementedError

    def _pack(self) -> dict[str, Any]:
        return {"fit": pack(self._fit), "series": pack(self._series)}

    def _unpack(self, saved: dict[str, Any]) -> None:
        self._set_fitted(_attributes(unpack(saved["fit"]), unpack(saved["series"])))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


def _attributes(fit: VectorFit, series: SeveralSeries) -> dict[str, Any]:
    """All that an estimator holds of a fit. Results by row are for the rows as they were given."""
    model, sample, given = fit.model, fit.sample(), series.timeline.training
    coefficients, covariance = model.coefficients.swapaxes(1, 2), sandwich(fit)
    residuals, thresholds = model.residuals(sample), model.thresholds

    def by_row(values: np.ndarray, other: Any) -> np.ndarray:
        at_steps = np.full((len(fit.series), *values.shape[1:]), other)
        at_steps[sample.steps] = values
        rows = given.gather(at_steps)
        rows[given.extra_rows] = other
        return rows

    return {
        "_fit": fit,
        "_series": series,
        "coef_": coefficients.copy(),
        "params_": coefficients.flatten(),
        "param_names_": parameter_names(model, series.names),
        "std_errors_": np.sqrt(np.diag(covariance)),
        "cov_params_": covariance,
        "covariance_": model.covariance.copy(),
        "threshold_": float(thresholds.min(initial=np.inf)),
        "thresholds_": thresholds.copy(),
        "delay_": model.terms.delay if len(thresholds) else 0,
        "fitted_values_": by_row(sample.values - residuals, np.nan),
        "residuals_": by_row(residuals, np.nan),
        "weights_": by_row(fit.spec.loss.weight(mahalanobis(residuals, model.covariance)), 0.0),
        "regimes_": by_row(model.regimes(sample.windows), -1),
        "additive_outliers_": by_row(fit.is_additive[sample.steps], False),
        **({} if model.terms.beta is None else {"beta_": beta_as_given(model.terms.beta)}),
        **series.columns.attributes(),
    }
