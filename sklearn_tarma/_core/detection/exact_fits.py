"""The scale by which to judge a series that is predicted exactly, but for a few rows."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model.recursion import Model

MISS = 0.05  # of the largest residual; below it, a row is as good as predicted exactly
MOST_MISSES = 4


def model_for_scores(fit: Fit) -> Model:
    """That of the fit, with a smaller σ if σ comes from those very rows, and would hide them.

    To hide them is right if they are the moves of a series that mostly rests, but not if they are
    the dips of a counter, or a lone spike.
    """
    if not fit.has_point_mass:
        return fit.model
    sizes, series = np.abs(fit.residuals[fit.counted]), fit.rows.series
    misses = sizes[sizes > MISS * sizes.max()]
    rests = 2 * np.count_nonzero(np.diff(series) == 0) > len(series)
    if not 0 < len(misses) <= min(1 if rests else MOST_MISSES, len(sizes) / 5):
        return fit.model
    return replace(fit.model, scale=min(fit.model.scale, MISS * float(misses.min())))
