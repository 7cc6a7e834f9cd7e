"""Choose the orders, the delay, and between one regime and two, by a robust criterion."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.criteria import criterion
from sklearn_tarma._core.estimation import Specification
from sklearn_tarma._core.fit import Fit, Remark, fit
from sklearn_tarma._core.model import Rows

# Each candidate needs this many residuals for each coefficient, or the criteria reward overfit.
ROWS_PER_COEFFICIENT = 5


class Tried(NamedTuple):
    """A fitted candidate. `is_sound` is False if it is explosive or barely invertible."""

    fit: Fit
    is_sound: bool


def affordable(rows: Rows, specs: list[Specification]) -> list[int]:
    """The candidates that the series is long enough for; always the first, the smallest."""
    n_values = np.count_nonzero(~np.isnan(rows.series))
    return [
        i
        for i, spec in enumerate(specs)
        if i == 0 or n_values - spec.warm_up >= ROWS_PER_COEFFICIENT * len(spec.terms)
    ]


def try_candidate(rows: Rows, spec: Specification, warm_up: int) -> Tried | None:
    """Fit on the rows that all candidates share. None if the data allow no threshold."""
    result, remarks = fit(rows, replace(spec, skip=warm_up))
    if result.model.terms.is_linear != spec.terms.is_linear:
        return None
    return Tried(result, not {Remark.EXPLOSIVE, Remark.MA_AT_EDGE} & set(remarks))


def compare(tried: list[Tried], name: str) -> tuple[np.ndarray, int]:
    """The criterion of each candidate at one common σ, and the index of the best.

    That σ is the smallest candidate's at first, and then the leader's: the least σ of all belongs
    to the most overfitted model.
    """
    unsound = np.array([not one.is_sound for one in tried])
    penalty = np.where(unsound & ~unsound.all(), np.inf, 0.0)
    best = 0
    for _ in range(4):
        scale = tried[best].fit.model.scale
        values = np.array([criterion(one.fit, name, scale) for one in tried])
        leader, best = best, int(np.argmin(values + penalty))
        if best == leader:
            break
    return values, best
