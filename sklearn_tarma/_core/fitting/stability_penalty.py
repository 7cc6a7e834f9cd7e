"""Refit a model whose forecasts would run away, or whose terms cancel, with more shrinkage."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.changing_variance import estimate_model
from sklearn_tarma._core.fitting.delay_and_filter import Estimate
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import stability
from sklearn_tarma._core.model.spread import EXACT
from sklearn_tarma._kernel.constants import AR

FACTOR, STEPS = 4.0, 7
STRONG_EVIDENCE = 10.0  # in log-likelihood


def with_stability_penalty(
    sample: Sample,
    spec: Specification,
    candidates: dict[int, np.ndarray],
    found: Estimate,
    floor: float,
    n_jobs: int | None,
) -> Estimate:
    """Shrink harder for as long as the model runs away or its terms cancel.

    The first estimate stays if the data insist on it. The evidence is in the residuals' mean size,
    since a short series can have a low robust loss by disowning half of its rows.
    """
    stabler, n_rows = found, int(np.count_nonzero(~np.isnan(found.trace.values)))
    for _ in range(STEPS):
        model, rows = stabler.standard, stabler.sample.rows.part(sample.warm_up)
        cancels = model.terms.of(AR).any() and stability.at_edge_of_invertibility(model, n_rows)
        if not (cancels or stability.runs_away(model, rows, stabler.trace)):
            return stabler
        spec = replace(spec, shrinkage=FACTOR * spec.shrinkage)
        stabler = estimate_model(sample, spec, candidates, floor, n_jobs)
        if (n_rows - len(spec.terms)) * np.log(_misfit(stabler) / _misfit(found)) > STRONG_EVIDENCE:
            break
    return found


def _misfit(found: Estimate) -> float:
    """The mean absolute residual, with the largest tenth drawn in."""
    sizes = np.sort(np.abs(found.residuals))
    return float(np.minimum(sizes, sizes[~(len(sizes) // 10)]).mean()) + EXACT
