"""Bring back a rare event whose rows a fit has taken for outliers after all.

The model passes an event's effect on to later rows. If the series does not, rejecting the event can
cost less than rejecting those rows, and its coefficient is then left to chance.
"""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.changing_variance import descend, with_objective_updated
from sklearn_tarma._core.fitting.delay_and_filter import Estimate
from sklearn_tarma._core.fitting.rare_events import of_terms
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.recursion import FILTERS
from sklearn_tarma._core.model.spread import median_of


def with_events_kept(found: Estimate, spec: Specification) -> Estimate:
    """Move each such coefficient onto its rows, and descend from there unless that loses them."""
    if not found.sample.effects.any() or not (misses := _misses(found)).any():
        return found
    model = replace(found.standard, params=found.standard.params + misses)
    moved = replace(found, standard=model)
    end = descend(moved, spec, moved.trace)
    settled = replace(found, standard=replace(model, params=end.params[0]))
    return with_objective_updated(moved if _misses(settled).any() else settled, spec)


def _misses(found: Estimate) -> np.ndarray:
    """What each coefficient lacks, if most of its event's rows are outliers on one side."""
    sample, model, trace = found.sample, found.standard, found.trace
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
