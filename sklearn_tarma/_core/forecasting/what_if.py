"""One-step predictions of training rows, had their exogenous variables been others."""

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._kernel.constants import AR, INTERCEPT, MA, REGRESSOR


def predict_training_rows(fit: Fit, places: np.ndarray, given: Rows) -> np.ndarray:
    """Predictions (n_places,) from each row's own past, and the exogenous variables `given`.

    The first rows, which have too little past, stay their own predictions.
    """
    model, predictions = fit.model, fit.predictions[places]
    is_modelled = places >= fit.first
    places, regressors = places[is_modelled], given.regressors[is_modelled]
    direct = np.zeros(len(places))
    for one, slopes in fit.regression.of_regressors() if fit.regression else ():
        tables = regressors, fit.given.regressors[places]
        theirs, own = (one.columns(Rows(direct, table)) for table in tables)
        direct += (theirs - own) @ slopes
    regressors = regressors[:, : fit.rows.regressors.shape[1]]
    before = fit.regime_weights()[places]
    after = before  # also under a delay, where a row's own value picks a later row's regime
    if given.threshold_variable is not None and not model.delay:
        assert fit.rows.threshold_variable is not None
        earlier = fit.rows.threshold_variable[places - 1] if model.momentum else 0.0
        after = model.weights_at(given.threshold_variable[is_modelled] - earlier)
    old, new = model.coefficients_at(before), model.coefficients_at(after)
    is_regressor = model.terms.of(REGRESSOR)
    columns = model.terms.lag[is_regressor]
    seen = model.transformation.difference(fit.rows.regressors)[places]
    inputs = regressors
    if model.transformation.span:
        inputs = seen + (regressors - fit.rows.regressors[places])
    effects = new[:, is_regressor] * inputs[:, columns] - old[:, is_regressor] * seen[:, columns]
    change = direct + effects.sum(axis=1)
    if (after != before).any():
        change += ((new - old) * _own_past(fit, places)).sum(axis=1)
    expected = fit.predictions if fit.expected is None else fit.expected
    predictions[is_modelled] = box_cox.invert(expected[places] + change, model.transformation.lmbda)
    return predictions


def _own_past(fit: Fit, places: np.ndarray) -> np.ndarray:
    """What each coefficient multiplied, as (n_places, n_params), and 0 for regressors."""
    sample, terms = fit.sample(whole=True), fit.model.terms
    trace = fit.model.run(*sample.raw_data())
    rows = places - len(fit.predictions) + len(trace.cleaned)
    inputs = np.zeros((len(places), len(terms)))
    inputs[:, terms.of(INTERCEPT)] = 1
    for source, values in ((AR, trace.cleaned), (MA, trace.bounded)):
        inputs[:, terms.of(source)] = values[rows[:, None] - terms.lag[terms.of(source)]]
    return inputs
