"""The stage of a fit that strengthens the prior for as long as the roots are inadmissible."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.search import search
from sklearn_tarma._core.model import stability
from sklearn_tarma._core.model.spread import EXACT

FACTOR, STEPS = 4.0, 7
STRONG_EVIDENCE = 10.0  # in log-likelihood


def with_stable_roots(estimate: Estimate) -> Estimate:
    """Shrink harder for as long as the model runs away, or its AR and MA terms cancel.

    The first estimate stays if the data insist on it. The evidence is in the residuals' mean size,
    since a short series can have a low robust loss by disowning half of its rows.
    """
    if not estimate.task.spec.stabilises:
        return estimate
    stabler, n_rows = estimate, len(estimate.residuals)
    for _ in range(STEPS):
        model, task = stabler.model, stabler.task
        rows, _ = stabler.sample.standard_data
        if not (stability.roots_may_cancel(model, n_rows) or stability.runs_away(model, rows)):
            return stabler
        spec = replace(task.spec, shrinkage=FACTOR * task.spec.shrinkage)
        stabler = search(replace(task, spec=spec), stabler)
        evidence = (n_rows - len(spec.terms)) * np.log(_misfit(stabler) / _misfit(estimate))
        if evidence > STRONG_EVIDENCE:
            break
    return estimate


def _misfit(estimate: Estimate) -> float:
    """The mean absolute residual, with the largest tenth winsorised."""
    sizes = np.sort(np.abs(estimate.residuals))
    return float(np.minimum(sizes, sizes[~(len(sizes) // 10)]).mean()) + EXACT
