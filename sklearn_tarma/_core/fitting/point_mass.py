"""The floor on σ for a point mass: zero-inflated demand, a price that rests, a steady counter.

A model can predict such a series exactly most of the time. The M-scale then vanishes, and every
move is an outlier. So the moves alone give the scale, as in a two-part model.
"""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.search import search
from sklearn_tarma._core.model.spread import FEWEST_MOVES, ROUNDING, point_mass_scale
from sklearn_tarma._kernel.constants import M_SCALE

NEGLIGIBLE = 0.1  # in σ: what the prior leaves of a residual that could be 0


def with_point_mass(estimate: Estimate) -> Estimate:
    """Search again with a floor, if a model has found a point mass that the values did not show.

    A fit that is exact but for a few dips, of which each can spoil two rows, stays as it is.
    """
    if estimate.model.scale > ROUNDING or estimate.task.scale_equation()[0] != M_SCALE:
        return estimate
    if np.count_nonzero(np.abs(estimate.residuals) > ROUNDING) < 2 * FEWEST_MOVES:
        return estimate
    for _ in range(2):  # since the search at a vanishing σ can miss rows that a model would fit
        scale = estimate.model.scale
        floor = point_mass_scale(estimate.residuals, max(NEGLIGIBLE * scale, ROUNDING))
        estimate = search(replace(estimate.task, least_scale=floor or scale))
    return estimate
