"""The thresholds that are worth trying."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._kernel.constants import LOWER, MIDDLE, UPPER

ROWS_PER_COEFFICIENT = 2
TIED = 1e-10  # as a share of the range of the bulk of the values
BELOW, ABOVE = 0, 1


def find_candidates(sample: Sample, spec: Specification) -> dict[int, np.ndarray]:
    """The thresholds to try, ascending, for each delay that has any."""
    if spec.warm_up >= len(sample.raw.series):
        return {}
    if spec.terms.is_linear:
        return {0: np.array([np.inf])}
    found = {}
    for delay in spec.delays:
        values = sample.threshold_values(delay)
        own = candidate_thresholds(values, spec.terms, spec.threshold_range, spec.thresholds)
        if spec.terms.n_regimes == 3 and len(own):
            own = Pairs.of(sample, spec, delay, own).usable()
        if len(own):
            found[delay] = own
    return found


class Pairs(NamedTuple):
    """The candidates of one delay, and which of them leave a middle regime enough rows."""

    thresholds: np.ndarray  # (n_candidates,)
    counts: np.ndarray  # (n_candidates,): the rows at or below each
    least: int  # the fewest rows of the middle regime

    @classmethod
    def of(cls, sample: Sample, spec: Specification, delay: int, thresholds: np.ndarray) -> "Pairs":
        values = sample.threshold_values(delay)
        values = np.sort(values[~np.isnan(values)])
        quantiles = spec.threshold_range if spec.thresholds is None else (0.0, 1.0)
        least = rows_in_middle(len(values), spec.terms, quantiles)
        return cls(thresholds, np.searchsorted(values, thresholds, side="right"), least)

    def usable(self) -> np.ndarray:
        """The candidates that can be one of a pair."""
        room = np.maximum(self.counts - self.counts[0], self.counts[-1] - self.counts)
        return self.thresholds[room >= self.least]

    def partners(self, threshold: float, side: int) -> np.ndarray:
        """The candidates on one side of a threshold that can make a pair with it."""
        between = self.counts - self.counts[np.searchsorted(self.thresholds, threshold)]
        return self.thresholds[(between if side == ABOVE else -between) >= self.least]


def rows_needed(terms: Terms, regime: int) -> int:
    """The fewest rows that a regime may have."""
    return max(ROWS_PER_COEFFICIENT * int(np.count_nonzero(terms.regimes == regime)), 3)


def rows_in_middle(n_rows: int, terms: Terms, quantiles: tuple[float, float]) -> int:
    """The fewest rows of a middle regime: the share that the quantiles leave an outer one."""
    share = min(quantiles[0], 1 - quantiles[1])
    return max(int(np.ceil(round(share * n_rows, 9))), rows_needed(terms, MIDDLE))


def first_of_each(ascending: np.ndarray) -> np.ndarray:
    """Mask of the values that differ from the one before."""
    is_new = np.ones(len(ascending), dtype=bool)
    is_new[1:] = ascending[1:] > ascending[:-1]
    return is_new


def candidate_thresholds(
    values: np.ndarray, terms: Terms, quantiles: tuple[float, float], given: np.ndarray | None
) -> np.ndarray:
    """The given thresholds, or else the distinct values between the quantiles, ascending.

    `values` (n_counted,) is the threshold variable at the rows in the loss. Thresholds that leave a
    regime too few of them are dropped.
    """
    values = np.sort(values[~np.isnan(values)])
    least_lower, least_upper = rows_needed(terms, LOWER), rows_needed(terms, UPPER)
    if len(values) < least_lower + least_upper:
        return np.empty(0)
    if given is None:
        values = _with_ties_restored(values)
        first, last = np.multiply(quantiles, len(values) - 1).round(9)
        given = values[int(np.ceil(first)) : int(last) + 1]
    thresholds = given[first_of_each(given)]
    return thresholds[(thresholds >= values[least_lower - 1]) & (thresholds < values[-least_upper])]


def _with_ties_restored(ascending: np.ndarray) -> np.ndarray:
    """The values (n,), with those that differ only by rounding error made equal."""
    tenth = len(ascending) // 10
    is_last = np.ones(len(ascending), dtype=bool)
    is_last[:-1] = ascending[1:] - ascending[:-1] > TIED * (ascending[~tenth] - ascending[tenth])
    return ascending if is_last.all() else ascending[is_last][is_last.cumsum() - is_last]
