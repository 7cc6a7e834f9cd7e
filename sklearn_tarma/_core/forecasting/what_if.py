"""One-step predictions of training rows, had other things been known about them from outside."""

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._kernel.constants import AR, INTERCEPT, MA, REGRESSOR


def predict_training_rows(fit: Fit, places: np.ndarray, given: Rows) -> np.ndarray:
    """Each row keeps its own past, and takes the regressors and threshold variable `given`.

    The first rows, which have too little past, stay their own predictions.
    """
    model, predictions = fit.model, fit.predictions[places]
    is_modelled = places >= fit.first
    places, regressors = places[is_modelled], given.regressors[is_modelled]
    before = fit.regimes[places]
    after = (
        before
        if given.threshold_variable is None
        else model.regimes_at(given.threshold_variable[is_modelled])
    )
    old, new = (
        model.params * (model.terms.regimes & np.take(model.terms.bits, regimes)[:, None] > 0)
        for regimes in (before, after)
    )
    is_regressor = model.terms.of(REGRESSOR)
    columns = model.terms.lag[is_regressor]
    seen = model.transformation.difference(fit.rows.regressors)[places]
    inputs = (
        seen + (regressors - fit.rows.regressors[places])
        if model.transformation.span
        else regressors
    )
    change = (
        new[:, is_regressor] * inputs[:, columns] - old[:, is_regressor] * seen[:, columns]
    ).sum(axis=1)
    if (after != before).any():
        change += ((new - old) * _own_past(fit, places)).sum(axis=1)
    expected = fit.predictions if fit.expected is None else fit.expected
    predictions[is_modelled] = box_cox.invert(expected[places] + change, model.transformation.lmbda)
    return predictions


def _own_past(fit: Fit, places: np.ndarray) -> np.ndarray:
    """What each coefficient multiplied in these rows, and 0 for those of regressors."""
    sample, terms = fit.sample(), fit.model.terms
    trace = fit.model.run(*sample.raw_data())
    rows = places - len(fit.predictions) + len(trace.cleaned)
    inputs = np.zeros((len(places), len(terms)))
    inputs[:, terms.of(INTERCEPT)] = 1
    for source, values in ((AR, trace.cleaned), (MA, trace.bounded)):
        inputs[:, terms.of(source)] = values[rows[:, None] - terms.lag[terms.of(source)]]
    return inputs
