"""The robust TARMA regressor."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.selection.criteria import criterion_of
from sklearn_tarma._core.selection.transformations import settle
from sklearn_tarma._estimators.base.bounds import read_bounds, within
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.dated_score import DatedRegressorMixin
from sklearn_tarma._estimators.base.description import DescriptionMixin
from sklearn_tarma._estimators.base.forecasting import dated_forecaster
from sklearn_tarma._estimators.base.formula import on_clock
from sklearn_tarma._estimators.base.inference import InferenceMixin
from sklearn_tarma._estimators.base.parameters import ModelParameters, with_model_parameters
from sklearn_tarma._estimators.base.placing import placed, settled, timeline_for
from sklearn_tarma._estimators.base.structural_zeros import TwoParts
from sklearn_tarma._estimators.reports.remarks import warn_about
from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.training import Training
from sklearn_tarma._kernel.constants import REGRESSOR


@with_model_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class RobustTARMARegressor(DescriptionMixin, InferenceMixin, DatedRegressorMixin, ModelParameters):
    """Threshold ARMA model with two or three regimes, fitted by robust M-estimation.

    Each regime is an ARMA model, and an earlier value of the series picks the regime by whether it
    is above a threshold. The fit gives little weight to rows far from their prediction, so outliers
    hardly affect it. To have the model chosen for you, use `AutoTARMARegressor`.

    `y` is the series, and `X` is what is known about each row from outside: regressors, dates, or
    both. The model makes its own lags. Rows come oldest first. If they have dates, each is placed
    by its time, and otherwise each is the next step. Read more in :doc:`/forecasting` and
    :doc:`/data`.

    Parameters
    ----------
    {model_parameters}
    exog : {"shared", "by_regime"} or dict, default="shared"
        Whether a regressor has one coefficient, or one in each regime. A dict such as
        ``{"gap": "by_regime"}`` says so for each column, by name or position, and the rest are
        shared. A `threshold_variable` that it names is a regressor too, which `delay` does not lag.
    point : {"mean", "median", "skeleton", "series_mean"}, default="mean"
        The point forecast. ``"mean"`` and ``"median"`` are those of paths with Gaussian
        innovations, and so of the series without its outliers and skew. ``"series_mean"`` draws
        the residuals, outliers included, and is the one to add up to totals. For a series that
        often stands still, ``"mean"`` draws the residuals within 10 σ. ``"skeleton"`` is
        the path without noise.
    n_paths : int, default=8192
        The number of paths behind forecasts and their intervals. A power of 2 is best.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the simulation. The fit draws no random numbers.
    bounds : (float, float) or "auto", default=None
        The series' range, with None for an open end, as in ``(0, None)``. Forecasts, intervals,
        paths and fitted values are held within it. ``"auto"`` holds them at 0 or above, for as long
        as no value has been negative.
    structural_zeros : bool or "auto", default=False
        Whether zeros mean that nothing could happen, as when a shop is closed or out of stock. The
        TARMA model then treats them as missing, and the chance of a zero is estimated separately,
        from the season, holidays, regressors and how long the zeros have lasted. ``"auto"`` does
        this unless the zeros are merely the series' smallest values.

    Attributes
    ----------
    params_ : ndarray of shape (n_params,)
        The coefficients, named by `param_names_`. Their order is: lower intercept and AR, upper
        intercept and AR, lower MA, upper MA, shared terms, regressors, and a smooth transition's
        slope and threshold. With ``exog_form="errors"`` the regressors come last, each followed by
        the change of its slope at any thresholds. A middle regime comes between the others. MA
        terms enter with a plus sign.
    param_names_ : list of str
        Such as ``"lower.intercept"``, ``"upper.ar1"``, ``"shared.ma12"`` and ``"price>3.5"``.
    std_errors_ : ndarray of shape (n_params,)
        The sandwich standard errors. NaN where a coefficient is not identified.
    cov_params_ : ndarray of shape (n_params, n_params)
        The sandwich covariance.
    coef_ : ndarray of shape (n_features,) or (n_regimes, n_features)
        The coefficient of each column of X, in a row for each regime if they differ by regime.
        A column that only picks the regime has 0. A regressor with `exog_thresholds` has its slope
        below the first of them.
    threshold_ : float
        The threshold. It is infinite for a linear model. With three regimes it is the lower one.
    thresholds_ : ndarray of shape (n_thresholds,)
        All the thresholds, ascending. A linear model has none.
    slope_ : float
        γ of a smooth transition, in the threshold variable's own units. Infinite for a step.
    delay_ : int
        The lag that picks the regime. It is 0 if the model is linear, or if a column of X picks the
        regime of its own row.
    scale_ : float
        σ, the robust standard deviation of the residuals. If σ changes from row to row, this is the
        scale of all the residuals together.
    scales_ : ndarray of shape (n_samples,)
        Each row's σ.
    variance_params_ : dict
        ``"scale"``, also for a seasonal variance; or ``"lower.scale"`` and so on for each regime;
        or ``"omega"``, ``"a"`` and ``"b"``, where the next σ² is ω + a e² + b σ².
    season_length_ : int
        The steps in a season, or 1 if there is none. With several seasons it is the longest,
        rounded to whole steps.
    seasons_ : dict
        The mean number of steps in each season, under its name in `components`.
    seasonal_profile_ : ndarray of shape (season_length,)
        The season after the training rows, beginning with the next row's, in the model's units.
        It is 0 for a seasonal difference, and the sum of the seasons if there are several.
    box_cox_ : float or None
        The Box-Cox λ in use.
    objective_ : float
        The loss summed over the rows, equation (4) of the paper. At α = 0 it is the negative
        log-likelihood.
    aic_, bic_ : float
        The robust information criteria; lower is better. They are comparable only between fits
        with the same loss, α, rows, λ and half-life.
    outlier_filter_ : {"none", "bip"}
        The filter in use.
    threshold_profile_ : ndarray of shape (n_candidates, 2)
        Each threshold that was tried and its objective, for the chosen delay and filter.
    threshold_profiles_ : list of ndarray
        That profile for each of `thresholds_`, with the other threshold held fixed.
    n_iter_ : int
        The passes over the series in the descent that ended at the estimate.
    fitted_values_ : ndarray of shape (n_samples,)
        One-step predictions. The first rows, which the lags, the delay and the differences use up,
        hold the series' own values. Under a Box-Cox transform the predictions are medians.
    residuals_ : ndarray of shape (n_samples,)
        The series less `fitted_values_`, and NaN in its gaps.
    weights_ : ndarray of shape (n_samples,)
        Each row's weight in the fit, from 1 for a perfect prediction down to 0 for an outlier or a
        gap. For the Gaussian loss it is exp(−α z²/2), where z is the residual divided by σ.
    regimes_ : ndarray of shape (n_samples,)
        0 for the lower regime and 1 for the upper. With three: 0, 1 and 2. Under a smooth
        transition, the one with more weight.
    regime_weights_ : ndarray of shape (n_samples, n_regimes)
        Each regime's weight in each row: 0 or 1 for a step.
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

    exog: str | Mapping[str | int, str] = "shared"
    point: str = "mean"
    n_paths: int = 8192
    random_state: Any = 0
    bounds: tuple[float | None, float | None] | str | None = None
    structural_zeros: bool | str = False

    if TYPE_CHECKING:  # at run time this would become a parameter
        coef_: np.ndarray = field(init=False)

    _internal = ("_dated",)

    def fit(self, X: Any = None, y: Any = None) -> "RobustTARMARegressor":
        """Fit the model, as ``fit(y)`` or ``fit(X, y)``.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features), default=None
            Regressors, a clock, or both. If it is the only argument, it is the series.
        y : array-like of shape (n_samples,), default=None
            The series. NaN marks a missing value.

        Returns
        -------
        self : object
        """
        training = Training.read(X, y, self.threshold_variable, type(self).__name__, self.exog)
        spec = self._specification_for(training.columns)
        strict = Timeline.of(training.clock, len(training.rows.series), self.freq)
        spec = on_clock(spec, strict, self.holidays)
        parts = TwoParts.of(self.structural_zeros, training.rows, strict, spec)
        timeline = timeline_for(strict, [parts.rows], parts.spec, spec.finds_period)
        rows = placed(timeline, parts.rows, parts.spec, spec.finds_period)
        spec = settle(rows, parts.spec, timeline.seasons() if spec.finds_period else ())
        fit, remarks = procedure.fit(rows, spec, self.n_jobs, self.verbose)
        timeline = settled(timeline, [fit])
        forecaster = within(self.bounds, parts.joined(SingleFit.of(fit), timeline))
        own = DatedForecaster(
            forecaster, training.columns, timeline, training.series_name, parts.has_gaps
        )
        warn_about(parts.worth_telling(remarks), fit, own.parameter_names)
        return self._adopt(own)

    @property
    def regime_weights_(self) -> np.ndarray:
        """Each regime's weight in each training row."""
        own = dated_forecaster(self)
        return own.timeline.training.gather(own.fit.regime_weights())

    def _specification_for(self, columns: Columns) -> Specification:
        self._simulation_settings()
        read_bounds(self.bounds)
        return self._specification(columns, self.exog)

    def _adopt(self, own: DatedForecaster) -> "RobustTARMARegressor":
        """Take this forecaster, and set the fitted attributes from its fit."""
        fit, columns, given = own.fit, own.columns, own.timeline.training
        model, residuals, profiles = fit.model, fit.residuals, fit.objective_profiles()
        weights = np.fmax(fit.loss.weight(residuals / fit.scales), 0.0)
        profile, predictions = own.next_season(), own.forecaster.in_sample(slice(None))
        self._set_fitted(
            {
                "_dated": own,
                "params_": fit.params.copy(),
                "param_names_": own.parameter_names,
                "std_errors_": fit.std_errors,
                "cov_params_": fit.covariance.copy(),
                "coef_": _coefficients(fit, columns),
                "threshold_": model.threshold,
                "thresholds_": np.array(model.thresholds),
                "slope_": model.slope,
                "delay_": model.delay,
                "scale_": model.scale,
                "scales_": given.gather(fit.scales).copy(),
                "variance_params_": model.variance.named_params(
                    model.scale, model.terms.regime_names
                ),
                "season_length_": len(profile),
                "seasonal_profile_": profile,
                "seasons_": fit.seasons(),
                "box_cox_": model.transformation.lmbda,
                "objective_": float(profiles[0][:, 1].min()),
                "aic_": criterion_of(fit, "aic"),
                "bic_": criterion_of(fit, "bic"),
                "outlier_filter_": fit.filter_name,
                "threshold_profile_": profiles[0],
                "threshold_profiles_": profiles[: len(model.thresholds)],
                "n_iter_": fit.n_iter,
                "fitted_values_": given.gather(predictions),
                "residuals_": given.gather_own(own.forecaster.series - predictions, np.nan),
                "weights_": given.gather_own(weights, 0.0),
                "regimes_": given.gather(fit.regimes).astype(np.intp),
                **columns.attributes(),
            }
        )
        return self

    def _pack(self) -> dict[str, Any]:
        return {"forecaster": pack(self._dated), "coef": self.coef_}

    def _unpack(self, saved: dict[str, Any]) -> None:
        self._adopt(unpack(saved["forecaster"]))
        self.coef_ = saved["coef"]


def _coefficients(fit: Fit, columns: Columns) -> np.ndarray:
    """A coefficient for each column of X, as scikit-learn's feature selectors expect."""
    if not columns.others:
        return np.zeros(columns.count)
    terms, others = fit.model.terms, np.array(columns.others, dtype=np.intp)
    table = np.zeros((len(terms.bits), columns.count))
    for row, regime in zip(table, terms.bits, strict=True):
        own = terms.of(REGRESSOR, regime)
        row[others[terms.lag[own]]] = fit.model.params[own]
    if fit.regression and fit.regression.formula.regressors:
        table[:, others] = [slopes[0] for _, slopes in fit.regression.of_regressors()]
    return table[0] if terms.is_shared[terms.of(REGRESSOR)].all() else table
