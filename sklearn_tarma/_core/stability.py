"""Whether a fitted model is invertible, and whether it is ergodic or explosive."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.model import FILTERS, Model, Rows
from sklearn_tarma._kernel.constants import AR, LOWER, UPPER
from sklearn_tarma._kernel.solver import ma_roots_within

# Growth per step. A unit root is estimated with about this error on a few hundred rows.
EXPLOSIVE_GROWTH = 1.005


def at_edge_of_invertibility(model: Model, n_rows: float = np.inf) -> bool:
    """Residuals start from 0, so a root on the unit circle is estimated about 1/√n inside it."""
    edge = max(0.9, min(1 - 2 / n_rows**0.5, 0.98))
    table, params = model.terms.table, model.params
    return not all(ma_roots_within(table, params, g, edge) for g in (LOWER, UPPER))


def is_explosive(model: Model, driver: np.ndarray | None) -> bool:
    """Whether the recursion grows geometrically once it is far out, on either side.

    Far out only the AR terms count, and the threshold is as good as 0. An external threshold
    variable repeats its training values.
    """
    is_ar = model.terms.of(AR)
    sizes = np.abs(model.params)
    if all(sizes[model.terms.of(AR, regime)].sum() <= 1 for regime in (LOWER, UPPER)):
        return False
    far = replace(
        model,
        params=model.params * is_ar,
        threshold=model.threshold if model.delay == 0 else 0.0,
        filter=FILTERS["none"],
    )
    quarter = max(100, 2 * model.memory)
    steps = 4 * quarter
    rows = Rows(
        np.empty(steps),
        np.zeros((steps, model.terms.n_regressors)),
        None if driver is None else np.resize(driver, steps),
    )
    history = np.outer([1.0, -1.0], np.linspace(0.5, 1.0, model.memory))
    calm = np.zeros((2, steps))
    paths = far.recursion(rows).simulate(
        calm, calm, history, np.zeros_like(history), np.zeros(2, dtype=np.intc)
    )
    peaks = np.abs(paths).reshape(2, 4, quarter).max(axis=2)
    if not np.isfinite(peaks).all():
        return True
    with np.errstate(over="ignore"):
        return bool((peaks[:, 3] * EXPLOSIVE_GROWTH ** (-2 * quarter) > peaks[:, 1]).any())
