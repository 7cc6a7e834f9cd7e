"""The period of a scheduled job: a spike in nearly every cycle, which the spectrum passes over."""

from collections.abc import Sequence
from math import lcm

import numpy as np
from scipy import special

from sklearn_tarma._core.components.periods import SEARCH_CYCLES, SEARCH_LEVEL
from sklearn_tarma._core.detection.profile import Seasons
from sklearn_tarma._core.model.local_time import LocalTime, phases
from sklearn_tarma._core.model.recursion import FILTERS
from sklearn_tarma._core.model.spread import robust_spread
from sklearn_tarma._kernel.constants import RECURRENCES

NEARLY_ALL = 0.75  # of the cycles
N_NEIGHBOURS, N_CANDIDATES = 4, 3  # the spikes ahead whose distances are counted; the commonest


def period_with_jobs(
    values: np.ndarray, period: int, hints: Sequence[int], local_time: LocalTime | None
) -> int:
    """A series' period, or the multiple of it in which its spikes recur.

    A period that the clock suggests needs three cycles, and any other as many as a stream takes to
    accept a job. Fewer incidents may well be evenly spaced.
    """
    if np.isnan(steps := np.diff(values, prepend=np.nan)).all():
        return period
    steps = Seasons.within([period], len(values), local_time).profile(steps)[1]
    bound = FILTERS["bip"].stop * robust_spread(steps[~np.isnan(steps)])
    for rows in np.flatnonzero(steps > bound), np.flatnonzero(steps < -bound):
        apart = np.concatenate([rows[k:] - rows[:-k] for k in range(1, N_NEIGHBOURS + 1)])
        distances, counts = np.unique(apart, return_counts=True)
        common = distances[np.argsort(-counts, kind="stable")[:N_CANDIDATES]].tolist()
        for own in (*hints, *common):
            whole, cycles = lcm(own, period), len(values) // own
            if whole == period or SEARCH_CYCLES * whole > len(values):
                continue
            count = np.bincount(phases(len(values), own, local_time)[rows], minlength=1).max()
            fewest = max(SEARCH_CYCLES if own in hints else RECURRENCES, NEARLY_ALL * cycles)
            # Any phase might have had them, and without a hint any period.
            tries = own if own in hints else own * len(values)
            chance = special.bdtrc(count - 1, cycles + 1, len(rows) / len(values))
            if count >= fewest and tries * chance < SEARCH_LEVEL:
                return whole
    return period
