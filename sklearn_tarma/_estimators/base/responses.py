"""The methods that trace a shock through a regressor's fit, or the leading fit of an average."""

from collections.abc import Sequence
from math import ceil
from numbers import Integral
from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting.feedback import Feedback, find_feedback
from sklearn_tarma._core.forecasting.impulse_response import Impulse, impulse_response
from sklearn_tarma._core.forecasting.paths import check_bootstrap
from sklearn_tarma._core.inference import bootstrap
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.forecasting import ForecastingMixin, dated_forecaster
from sklearn_tarma._estimators.base.inference import MOST_DRAWS
from sklearn_tarma._input.arguments import check_count, check_flag, check_number, draw_seed
from sklearn_tarma._input.clock import FARTHEST_STEP
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.shocks import struck_rows, warn_of_lagged_copies


class ResponseMixin(ForecastingMixin):
    """A forecasting estimator with impulse responses."""

    def impulse_response(
        self,
        horizon: int,
        shock: float = 1.0,
        regime: str | int | None = None,
        *,
        regressor: Any = None,
        lasting: bool = False,
        cumulative: bool = False,
    ) -> np.ndarray:
        """Give the generalised response to a shock (Koop, Pesaran and Potter, 1996).

        The response is the expected path after the shock minus the expected path without it,
        averaged over the training rows as starting points. For a linear model it is the MA(∞)
        weights times the shock. It is simulated from `n_paths` paths. On these, the columns of X go
        on as they did in the data, apart from the shock. A column that was made from y, such as a
        lag or an error-correction term, responds with y. :doc:`/reference/impulse_responses` has
        the details.

        Parameters
        ----------
        horizon : int
            The number of steps, starting with that of the shock.
        shock : float, default=1.0
            The size of the innovation, in units of the row's own σ. With `regressor`, the amount
            that is added to that column, in the column's units. A negative shock is a fall.
        regime : {"lower", "middle", "upper"} or int, default=None
            Start only from rows in this regime, given by its name or its number in `regimes_`.
        regressor : str, int or dict, default=None
            The column of X that gets the shock in place of the innovation, by name or position. It
            may be the threshold variable. If several columns are lags of one variable, give a dict
            of their lags, such as ``{"oil": 0, "oil_lag1": 1}``.
        lasting : bool, default=False
            Whether the `regressor` stays moved, or is moved for one step.
        cumulative : bool, default=False
            Whether to add up the steps. If y holds changes, that gives the response of the level.

        Returns
        -------
        response : ndarray of shape (horizon,)
            The response of the series itself, not of its differences. Under a Box-Cox transform it
            is that of the transformed series, so with logs 0.01 is 1%.
        """
        impulse = read_impulse(self, horizon, shock, regime, regressor, lasting, cumulative)
        return responses_to(self, [impulse])[0]

    def impulse_response_interval(
        self,
        horizon: int,
        shock: float = 1.0,
        regime: str | int | None = None,
        *,
        regressor: Any = None,
        lasting: bool = False,
        cumulative: bool = False,
        level: float = 0.95,
        n_boot: int = 199,
        random_state: Any = None,
    ) -> np.ndarray:
        """Give a bootstrap interval for each step of `impulse_response`.

        Series are simulated from the fit and fitted again, with the threshold searched in each.
        The interval holds the percentiles of their responses, and is widened on one side by the
        bias that they show. The orders, the delay and X are taken as given.

        Parameters
        ----------
        horizon, shock, regime, regressor, lasting, cumulative
            As for `impulse_response`.
        level : float, default=0.95
            The confidence level, at each step by itself.
        n_boot : int, default=199
            The number of draws, which the estimator's `n_jobs` workers share. A level of 0.95
            needs at least 39, and 0.99 needs 199.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the draws. None takes the estimator's.

        Returns
        -------
        intervals : ndarray of shape (horizon, 2)
            The lower and upper ends.
        """
        impulse = read_impulse(self, horizon, shock, regime, regressor, lasting, cumulative)
        return response_intervals(self, [impulse], level, n_boot, random_state)[0]


def read_impulse(
    estimator: ResponseMixin,
    horizon: Any,
    shock: Any,
    regime: Any,
    regressor: Any,
    lasting: Any,
    cumulative: Any,
) -> Impulse:
    """The arguments of `impulse_response`, checked."""
    own, struck = dated_forecaster(estimator), None
    horizon = check_count("horizon", horizon, most=FARTHEST_STEP)
    if check_flag("lasting", lasting) and regressor is None:
        raise ValueError("Only a shock to a column of X can last. Name one as regressor.")
    if regressor is not None:
        struck = struck_rows(regressor, lasting, horizon, own.columns)
        warn_of_lagged_copies(regressor, own.fit.given, own.columns)
    return Impulse(
        horizon,
        check_number("shock", shock, -1e100, 1e100),
        None if regime is None else regime_number(regime, own.fit.model.terms.regime_names),
        struck,
        check_flag("cumulative", cumulative),
        _feedback(own, struck),
    )


def _feedback(own: DatedForecaster, struck: Rows | None) -> Feedback | None:
    """That of the columns that were made from the series, unless the shock itself sets them."""
    if not (found := find_feedback(own.fit)).is_complete:
        tell(
            "Some columns of X were made from y, but it is not determined how each follows it, so "
            "the response leaves them as they were. Give an error-correction term as one column, "
            'with exog={name: "by_regime"} in place of its parts.',
            UserWarning,
        )
    moved = (struck or own.fit.given.part(0, 0)).exogenous
    return found.apart_from(np.count_nonzero(moved, axis=0) > 0)


def responses_to(estimator: ResponseMixin, impulses: Sequence[Impulse]) -> np.ndarray:
    """The responses (n_impulses, horizon), from the same innovations."""
    return _statistic(estimator, impulses)(dated_forecaster(estimator).fit)


def response_intervals(
    estimator: ResponseMixin,
    impulses: Sequence[Impulse],
    level: Any,
    n_boot: Any,
    random_state: Any,
) -> np.ndarray:
    """The intervals (n_impulses, horizon, 2) of the responses, from one set of refits."""
    level, statistic = band_level(level, n_boot), _statistic(estimator, impulses)
    effort = sum(one.effort(int(estimator.n_paths)) for one in impulses)
    check_bootstrap(int(n_boot), sum(one.horizon for one in impulses), effort)
    single: Any = getattr(estimator, "best_estimator_", estimator)  # with the settings of a refit
    estimates = statistic(single._dated.fit)
    return bootstrap.bands(estimates, single._refits(statistic, n_boot, random_state), level)


def band_level(level: Any, n_boot: Any) -> float:
    """A band's level, checked, for which the draws must reach into both tails."""
    level = check_number("level", level, 0, 1)
    fewest = ceil(round(2 / (1 - level), 6)) - 1
    if check_count("n_boot", n_boot, most=MOST_DRAWS) < fewest:
        raise ValueError(f"A band at level={level} needs n_boot={fewest} or more, got {n_boot}.")
    return level


def _statistic(estimator: ResponseMixin, impulses: Sequence[Impulse]) -> bootstrap.Statistic:
    settings = check_count("n_paths", estimator.n_paths), draw_seed(estimator.random_state)
    return lambda fit: np.array([impulse_response(fit, one, *settings) for one in impulses])


def regime_number(regime: Any, names: tuple[str, ...]) -> int:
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
