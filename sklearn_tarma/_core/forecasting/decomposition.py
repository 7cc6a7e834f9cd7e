"""What each season, the holidays and each regressor add to a fit's predictions.

The parts are in the model's units, under a season's name, "holidays", or a regressor's position.
"""

import numpy as np

from sklearn_tarma._core.components.harmonics import season_name
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model.local_time import phases
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._kernel.constants import REGRESSOR

Parts = dict[str | int, np.ndarray]


def of_training(fit: Fit) -> Parts:
    """The parts (n_rows,) of the training rows' one-step predictions."""
    parts = _parts(fit, fit.given, fit.regime_weights())
    if fit.model.transformation.season is None or fit.model.transformation.by_difference:
        return parts
    return {season_name(fit.model.transformation.period): _smoothed_profile(fit), **parts}


def of_future(forecaster: SingleFit, future: Rows) -> Parts:
    """The parts (horizon,) of a forecast. Any regimes are those of its skeleton."""
    fit, state = forecaster.fit, forecaster.state
    variable = fit.model.variable_along(fit.explain(future), state)
    parts = _parts(fit, future, fit.model.weights_at(variable))
    own = fit.model.transformation
    if own.season is None or own.by_difference:
        return parts
    places = phases(len(future.series), own.period, future.local_time)
    return {season_name(own.period): own.next_season(state.differencing_state)[places], **parts}


def _parts(fit: Fit, rows: Rows, weights: np.ndarray) -> Parts:
    """Those of the regression, and what the recursion's regressors add to their own rows."""
    parts = fit.regression.effects(rows) if fit.regression else {}
    terms, coefficients = fit.model.terms, fit.model.coefficients_at(weights)
    for k in np.flatnonzero(terms.of(REGRESSOR)):
        column = int(terms.lag[k])
        parts[column] = parts.get(column, 0.0) + coefficients[:, k] * rows.regressors[:, column]
    return dict(sorted(parts.items(), key=lambda pair: isinstance(pair[0], int)))


def _smoothed_profile(fit: Fit) -> np.ndarray:
    """The profile (n_rows,) as it stood before each row, by the equations of transformation.py."""
    model, rows = fit.model, fit.rows
    own, n_rows = model.transformation.starting_at(-fit.offset), len(rows.series)
    assert own.season is not None
    places = phases(n_rows, own.period, rows.local_time)
    profile = own.season[places]
    if own.gamma:
        trace = model.run(*fit.sample(whole=True).raw_data())
        bound = model.filter.start * trace.scales
        steps = np.pad(np.nan_to_num(np.clip(trace.residuals, -bound, bound)), (fit.first, 0))
        for same in np.split(np.argsort(places, kind="stable"), np.bincount(places).cumsum()):
            profile[same] += own.gamma * (steps[same].cumsum() - steps[same])
    return profile
