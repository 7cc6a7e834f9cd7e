"""Bring back a rare event whose rows a fit has taken for outliers after all.

The model passes an event's effect on to later rows. If the series does not, rejecting the event can
add less to the loss than rejecting those rows, and its coefficient is then left to chance.
"""

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.rare_events import of_terms
from sklearn_tarma._core.model.recursion import FILTERS
from sklearn_tarma._core.model.spread import median_of


def with_events_kept(estimate: Estimate) -> Estimate:
    """Move each lost event's coefficient onto its rows, and descend unless that loses them."""
    if not estimate.sample.effects.any() or not (misses := _misses(estimate)).any():
        return estimate
    moved = estimate.with_model(params=estimate.model.params + misses)
    settled = estimate.with_model(params=moved.descend().params[0])
    return (moved if _misses(settled).any() else settled).with_objective_updated()


def _misses(estimate: Estimate) -> np.ndarray:
    """What each coefficient lacks (n_params,), if most of its event's rows are outliers one way."""
    sample, model, trace = estimate.sample, estimate.model, estimate.trace
    rows, state = sample.standard_data
    inputs, terms = model.inputs(rows, state).regressors, model.terms
    misses = np.zeros(len(terms))
    for k in np.flatnonzero(of_terms(sample.effects, terms)):
        column, own = rows.regressors[:, terms.lag[k]], inputs[:, terms.lag[k]]
        applies = np.take(terms.bits, trace.regimes) & terms.regimes[k] > 0
        # A difference meets an event again later, where a rejected one leaves no residual.
        is_event = applies & (column != median_of(column)) & (own != 0) & ~np.isnan(trace.z)
        if median_of(own) or not is_event.any():
            continue
        z = trace.z[is_event] * np.sign(own[is_event])
        side = np.sign(median_of(z))
        if np.mean(side * z > FILTERS["bip"].stop) > 0.5:
            ascending = np.sort(side * trace.residuals[is_event] / own[is_event])
            misses[k] = side * ascending[(len(ascending) - 1) // 2]
    return misses
