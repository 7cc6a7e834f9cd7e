"""The methods that describe a regressor's fit, or the leading fit of an average."""

from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting import decomposition
from sklearn_tarma._core.inference.garch_errors import GarchErrors, garch_errors
from sklearn_tarma._estimators.base.forecasting import dated_forecaster
from sklearn_tarma._estimators.base.responses import ResponseMixin
from sklearn_tarma._estimators.reports.components import as_table, named
from sklearn_tarma._estimators.reports.rendering import Summary, coefficient_frame
from sklearn_tarma._estimators.reports.summary import GARCH_NAMES, summarise
from sklearn_tarma._input.notices import tell


class DescriptionMixin(ResponseMixin):
    """A forecasting estimator with a summary, components and impulse responses."""

    def summary(self) -> Summary:
        """Describe the fit: estimates by regime, criteria, and checks of model and residuals.

        Returns
        -------
        summary : str
            Text for `print`, which notebooks show as HTML tables. Its methods ``as_latex()``,
            ``as_html()`` and ``as_text()`` give it in each form.
        """
        own = dated_forecaster(self)
        return summarise(own.forecaster, own.parameter_names, own.threshold_variable_name)

    def coef_table(self, level: float = 0.95) -> Any:
        """Tabulate the coefficients, with the standard errors and tests of `summary`.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level of the intervals, which take the threshold as given.

        Returns
        -------
        table : DataFrame of shape (n_params, 6)
            By name: ``estimate``, ``std_error``, ``z``, ``p_value``, ``ci_lower`` and ``ci_upper``.
            Where pandas is not installed, it is a structured array with the field ``name`` too.
            A GARCH variance adds the rows ``garch.omega``, ``garch.a`` and ``garch.b``.
        """
        own = dated_forecaster(self)
        names, estimates, errors = own.parameter_names, own.fit.params, own.fit.std_errors
        if garch := _told(garch_errors(own.fit)):
            names, estimates = names + GARCH_NAMES, np.r_[estimates, garch.estimates]
            errors = np.r_[errors, garch.errors]
        return coefficient_frame(names, estimates, errors, level)

    def variance_std_errors(self) -> dict[str, float]:
        """Give the sandwich standard errors of a GARCH variance's parameters.

        They take the residuals as given. If the estimate is on a boundary, such as a = 0 or
        a + b = 1, it is not normal: they are then NaN, and a warning says why.

        Returns
        -------
        errors : dict
            Of ``"omega"``, ``"a"`` and ``"b"``, as in `variance_params_`.
        """
        if not (garch := _told(garch_errors(dated_forecaster(self).fit))):
            raise ValueError(
                'Only a GARCH variance has standard errors. Fit with variance="garch".'
            )
        return dict(zip(["omega", "a", "b"], garch.errors.tolist(), strict=True))

    def components(self) -> Any:
        """Split the fitted values into the seasons, the holidays, each regressor and the rest.

        The columns sum to `fitted_values_`, or under a Box-Cox transform to their transform. The
        ``"rest"`` is the level and what the recursion predicts. It also holds the season of a
        seasonal difference, and what lasts of an effect under ``exog_form="arx"``. Of an average,
        the other columns and the transform are those of the leading model.

        Returns
        -------
        components : DataFrame of shape (n_samples, n_components)
            On the dates of the training rows, if they had any. Seasons are named as in `seasons_`.
            Where pandas is not installed, it is a structured array.
        """
        own = dated_forecaster(self)
        parts, total = decomposition.of_training(own.fit), own.forecaster.in_sample(slice(None))
        return as_table(named(own, parts, total, own.timeline.training), own.clock)

    def forecast_components(self, horizon: int, X: Any = None) -> Any:
        """Split the forecast as `components` does the fitted values.

        Parameters
        ----------
        horizon : int
            The number of steps.
        X : array-like of shape (horizon, n_features), default=None
            The future regressors and threshold variable, if the model has any.

        Returns
        -------
        components : DataFrame of shape (horizon, n_components)
            Dated like `forecast`, to which it sums, or under a Box-Cox transform to its transform.
        """
        own = dated_forecaster(self)
        future, placement, clock = own.read_future(horizon, X, type(self).__name__)
        total = own.forecaster.point_forecast(future, *self._simulation_settings())
        parts = decomposition.of_future(own.forecaster.leader, future)
        return as_table(named(own, parts, total, placement), clock)


def _told(garch: GarchErrors | None) -> GarchErrors | None:
    """The same, after a warning if there are no standard errors."""
    if garch and garch.reason:
        tell(f"The GARCH parameters have no standard errors: {garch.reason}.", UserWarning)
    return garch
