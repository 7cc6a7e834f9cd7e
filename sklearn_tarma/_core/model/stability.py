"""Whether a fitted model is invertible, and whether it is ergodic or explosive."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows, State
from sklearn_tarma._core.model.transformation import IDENTITY
from sklearn_tarma._core.model.variance import CONSTANT
from sklearn_tarma._kernel.constants import AR, LOGISTIC, STEP
from sklearn_tarma._kernel.solver import ma_roots_within

# Growth per step. A unit root is estimated with about this error on a few hundred rows.
EXPLOSIVE_GROWTH = 1.005

# With this many rows a coefficient, a root near 1 is no accident, and only fast growth counts.
LONG_FROM, FAST_GROWTH = 15, 1.2


def at_edge_of_invertibility(model: Model, n_rows: float = np.inf) -> bool:
    """Whether an MA root is near the unit circle. One on it is estimated about 1/√n away."""
    edge = max(0.9, min(1 - 2 / n_rows**0.5, 0.98))
    table, params = model.terms.table, model.params
    return not all(ma_roots_within(table, params, g, edge) for g in model.terms.bits)


def roots_may_cancel(model: Model, n_rows: float = np.inf) -> bool:
    """Whether the model has an MA root near the unit circle, and AR terms that can cancel it."""
    return model.terms.has_ar and at_edge_of_invertibility(model, n_rows)


def is_explosive(
    model: Model, threshold_variable: np.ndarray | None, growth: float = EXPLOSIVE_GROWTH
) -> bool:
    """Whether the recursion grows geometrically once it is far out, on either side.

    An external threshold variable repeats its training values.
    """
    if not model.terms.has_ar or _ar_size(model) <= 1:
        return False
    far = _far_out(model)
    quarter = max(100, 2 * model.memory)
    steps = 4 * quarter
    if threshold_variable is not None:
        threshold_variable = np.resize(model.variable_of(threshold_variable), steps)
    rows = Rows(np.empty(steps), np.zeros((steps, model.terms.n_regressors)), threshold_variable)
    history = np.outer([1.0, -1.0], np.linspace(0.5, 1.0, model.memory))
    bundle = far.bundle(State.from_values(history[0]), 2)._replace(cleaned=history)
    paths = far.recursion(rows).simulate(np.zeros((1, 2, steps)), *bundle)
    peaks = np.abs(paths).reshape(2, 4, quarter).max(axis=2)
    if not np.isfinite(peaks).all():
        return True
    with np.errstate(over="ignore"):
        return bool((peaks[:, 3] * growth ** (-2 * quarter) > peaks[:, 1]).any())


def _far_out(model: Model) -> Model:
    """The model for a series that is far out, where only the AR terms count.

    To such a series the thresholds are as good as 0, a logistic transition is a step, and an
    exponential one is in its upper regime.
    """
    terms, thresholds = model.terms, model.thresholds
    params = model.params * (terms.of(AR) | (terms.source >= LOGISTIC))
    if model.own_delay:
        thresholds = (0.0 if terms.transition in (STEP, LOGISTIC) else -np.inf,) * len(thresholds)
        terms, params = terms.with_transition(STEP), params[: terms.n_linear]
    plain = replace(model, filter=FILTERS["none"], transformation=IDENTITY, variance=CONSTANT)
    return replace(plain, terms=terms, params=params, thresholds=thresholds)


def runs_away(model: Model, rows: Rows) -> bool:
    """Whether the model is explosive by more than these training rows can vouch for."""
    is_short = len(rows.series) < LONG_FROM * len(model.terms)
    growth = EXPLOSIVE_GROWTH if is_short else FAST_GROWTH
    return is_explosive(model, rows.threshold_variable, growth)


def _ar_size(model: Model) -> float:
    """The largest sum of the sizes of a regime's AR coefficients."""
    sizes = np.abs(model.params)
    return max(sizes.dot(model.terms.of(AR, regime)) for regime in model.terms.bits)
