"""The methods that describe a regressor's fit, or the leading fit of an average."""

from numbers import Integral
from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting.impulse_response import impulse_response
from sklearn_tarma._estimators.base.forecasting import ForecastingMixin, dated_forecaster
from sklearn_tarma._estimators.reports.summary import Summary, summarise
from sklearn_tarma._input.arguments import check_count, check_number, draw_seed
from sklearn_tarma._input.clock import FARTHEST_STEP


class DescriptionMixin(ForecastingMixin):
    """A forecasting estimator with a summary and impulse responses."""

    def summary(self) -> Summary:
        """Describe the fit: estimates by regime, criteria, and checks of model and residuals.

        Returns
        -------
        summary : str
            Text for `print`, which notebooks show as HTML tables.
        """
        own = dated_forecaster(self)
        return summarise(own.fit, own.parameter_names, own.threshold_variable_name)

    def impulse_response(
        self, horizon: int, shock: float = 1.0, regime: str | int | None = None
    ) -> np.ndarray:
        """Give the generalised response to a shock (Koop, Pesaran and Potter, 1996).

        That is the expected path after the shock less the expected path without it, averaged over
        the training rows as histories. For a linear model it is the MA(∞) weights times the shock.
        It is simulated from `n_paths` paths, on which regressors and an external threshold variable
        go on as they did in the data.

        Parameters
        ----------
        horizon : int
            The number of steps, starting with that of the shock.
        shock : float, default=1.0
            The innovation, in scales: units of the row's own σ.
        regime : {"lower", "middle", "upper"} or int, default=None
            Strike only the rows of this regime, by its name or its number in `regimes_`.

        Returns
        -------
        response : ndarray of shape (horizon,)
            Of the series itself, not its differences. Under a Box-Cox transform, of the transformed
            series: with logs, 0.01 is 1%.
        """
        fit = dated_forecaster(self).fit
        return impulse_response(
            fit,
            check_count("horizon", horizon, most=FARTHEST_STEP),
            check_number("shock", shock, -1e100, 1e100),
            None if regime is None else _regime_number(regime, fit.model.terms.regime_names),
            check_count("n_paths", self.n_paths),
            draw_seed(self.random_state),
        )


def _regime_number(regime: Any, names: tuple[str, ...]) -> int:
    if isinstance(regime, str) and regime in names:
        return names.index(regime)
    if (
        isinstance(regime, Integral)
        and not isinstance(regime, bool)
        and 0 <= int(regime) < max(len(names), 1)
    ):
        return int(regime)
    if not names:
        raise ValueError(f"The model is linear, so it has no regime {regime!r}. Pass regime=None.")
    raise ValueError(
        f"regime must be None, one of {list(names)} or its number from 0, got {regime!r}."
    )
