"""The filter of a fit for which the data, and not the user, chose to do without one."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Filter, Model, Rows, State, Trace

# In σ. Rejecting a real move spoils the next rows too, and real residuals do reach 4.
LEAST_BOUND = 5.0
MARGIN = 1.25  # over the largest residual that propagated


def guarded(
    model: Model, loss: Loss, rows: Rows, state: State, trace: Trace
) -> tuple[Model, Trace]:
    """The model with a filter that rejects outright, from the bound that suits the training rows.

    Data with few outliers or none say little about how they propagate. Unguarded, one new spike
    would throw the forecasts, and make outliers of the rows after it. So the bound is 5, unless the
    training outliers propagated, and a bound beyond them all has the lower loss. The last row is no
    evidence, since no row follows it. `trace` is the model's, and the new one is returned with it.
    """
    sizes = np.abs(trace.z)
    least = replace(model, filter=Filter(LEAST_BOUND, LEAST_BOUND))
    if not np.count_nonzero(sizes >= LEAST_BOUND / MARGIN):
        return least, trace
    narrow = least.run(rows, state)
    largest = float(sizes[~np.isnan(sizes)][:-1].max(initial=0.0)) * MARGIN
    if largest <= LEAST_BOUND:
        return least, narrow
    wider = replace(model, filter=Filter(largest, largest))
    wide = wider.run(rows, state)

    def total(one: Trace) -> float:
        return float(np.nansum(loss.tilted_value(one.z, one.scales / model.scale)))

    return (wider, wide) if total(wide) < total(narrow) else (least, narrow)
