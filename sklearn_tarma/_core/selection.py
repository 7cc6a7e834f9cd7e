"""Choose the orders, the delay, and between one regime and two, by a robust criterion."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from sklearn_tarma._core.criteria import coefficient_cost, n_charged, price
from sklearn_tarma._core.fit import Fit, Remark, fit
from sklearn_tarma._core.model import Rows
from sklearn_tarma._core.specification import Specification
from sklearn_tarma._core.stability import at_edge_of_invertibility

# Each candidate needs this many residuals for each coefficient, or the criteria reward overfit.
ROWS_PER_COEFFICIENT = 5
# Charges, in coefficients, for fits that are mostly accidents and then forecast badly. Some series
# are really like that, and there such a fit wins by far more.
EXPLOSIVE_COST = 3
CANCELLING_COST = 10  # an MA root on the unit circle, and AR terms that can cancel it


class Structure(NamedTuple):
    """A candidate. The smallest sorts first, and so wins a tie."""

    has_threshold: bool
    q: int
    p: int

    def is_tried_first(self) -> bool:
        """Threshold models with many MA terms are slow, and wait for a reason to be tried."""
        return not self.has_threshold or self.q == 0 or max(self.p, self.q) == 1

    def is_next_to(self, leader: "Structure") -> bool:
        """Whether it is one order from a leader with a threshold, or adds one to a linear one."""
        return abs(self.p - leader.p) + abs(self.q - leader.q) <= leader.has_threshold


class Tried(NamedTuple):
    structure: Structure
    fit: Fit
    doubt: int  # the charge for it


def select(
    rows: Rows, specs: dict[Structure, Specification], name: str, parallel: Parallel
) -> tuple[list[Tried], np.ndarray]:
    """Fit candidates until the leader has no neighbour left. Returns them, and their criteria."""
    n_values = np.count_nonzero(~np.isnan(rows.series))
    waiting = {
        structure
        for structure, spec in specs.items()
        if n_values - spec.warm_up >= ROWS_PER_COEFFICIENT * len(spec.terms)
    } | {min(specs)}
    skip = max(specs[structure].warm_up for structure in waiting)
    tried: list[Tried] = []
    batch = sorted(filter(Structure.is_tried_first, waiting))
    while batch:
        waiting -= set(batch)
        outcomes = parallel(delayed(_try)(rows, s, replace(specs[s], skip=skip)) for s in batch)
        tried = sorted([*tried, *filter(None, outcomes)], key=lambda one: one.structure)
        values = compare(tried, name)
        leader = tried[int(np.argmin(values))].structure
        batch = sorted(structure for structure in waiting if structure.is_next_to(leader))
    return tried, values


def compare(tried: list[Tried], name: str) -> np.ndarray:
    """The criterion of each candidate at one common σ, and in its units.

    That σ is the smallest candidate's at first, and then the leader's: the least σ of all belongs
    to the most overfitted model.
    """
    leader, leaders = 0, set()
    while leader not in leaders:
        leaders.add(leader)
        values = np.array([_at_scale(one, name, tried[leader].fit.model.scale) for one in tried])
        leader = int(np.argmin(values))
    return values


def _try(rows: Rows, structure: Structure, spec: Specification) -> Tried | None:
    """None if the data allow no threshold."""
    result, remarks = fit(rows, spec)
    if result.model.terms.is_linear == structure.has_threshold:
        return None
    if structure.p and at_edge_of_invertibility(result.model):
        return Tried(structure, result, CANCELLING_COST)
    return Tried(structure, result, EXPLOSIVE_COST * (Remark.EXPLOSIVE in remarks))


def _at_scale(tried: Tried, name: str, scale: float) -> float:
    result, alpha = tried.fit, tried.fit.loss.alpha
    # An overfit shrinks its own tr(H⁻¹J), so none pays less than it would with Gaussian errors.
    least = ((1 + alpha) / (1 + 2 * alpha)) ** 1.5
    cost = max(coefficient_cost(result) * (result.model.scale / scale) ** 2, least)
    loss = result.loss.value(result.residuals[result.counted] / scale).sum()
    return 2 * loss + price(result, name) * cost * (n_charged(result) + tried.doubt)
