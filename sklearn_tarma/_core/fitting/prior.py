"""The prior on the AR and MA coefficients, which shrinks those that the data say little about.

The loss gains s/2 times the squares of the coefficients and of their distances from their mean over
the regimes. That is a Gaussian prior of fixed weight, so it fades as the series grows.
`stability_penalty.py` raises s while the roots are inadmissible.
"""

from functools import lru_cache

import numpy as np

from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._kernel.constants import AR, MA

SHRINKAGE = 3.0
# A series with a trend has an AR root near 1. The squares of its AR terms count only this much.
UNDER_TREND = 0.02


def precision(terms: Terms, shrinkage: float, has_trend: bool) -> np.ndarray | None:
    """The prior's precision, of shape (n_params, n_params), or None if it is 0."""
    if not shrinkage or not terms.longest_lag:
        return None
    return shrinkage * _unit_penalty(terms.table.tobytes(), UNDER_TREND if has_trend else 1.0)


@lru_cache(maxsize=256)
def _unit_penalty(terms_table: bytes, of_ar: float) -> np.ndarray:
    source, lag, _ = np.frombuffer(terms_table, dtype=np.intc).reshape(3, -1)
    is_held = (source == AR) | (source == MA)
    is_twin = is_held & (source == source[:, None]) & (lag == lag[:, None])
    distances = np.diag(is_held * 1.0) - is_twin / np.maximum(is_twin.sum(axis=0), 1)
    return np.diag((source == MA) + of_ar * (source == AR)) + distances
