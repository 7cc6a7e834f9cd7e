"""Rank many structures roughly, by least squares on the series that a robust fit has cleaned.

The residuals of a long autoregression stand in for the innovations, which makes every model a
regression (Hannan and Rissanen, 1982). Only the best few are then fitted in earnest.
"""

from itertools import pairwise, product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.caching import cached_property
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.model.recursion import FILTERS, Model, Trace
from sklearn_tarma._core.selection.candidates import Lags, Space, up_to
from sklearn_tarma._core.selection.criteria import THRESHOLD_DF, criterion

# Each candidate needs this many residuals for each coefficient, or the criteria reward overfit.
ROWS_PER_COEFFICIENT = 5
LONGEST_ORDER = 24
N_THRESHOLDS = 16
LAST_ROWS = 20_000
RIDGE = 1e-12

Structure = tuple[Lags, Lags]  # AR and MA


class Split(NamedTuple):
    """A threshold that the screen has found."""

    gain: float  # in the criterion, over the best linear structure
    delay: int
    quantile: float  # of the threshold variable


class Screen:
    """The regressions of one stationary series on its past, among them any `rival` structure."""

    def __init__(
        self,
        sample: Sample,
        model: Model,
        trace: Trace,
        space: Space,
        name: str,
        rival: Structure = ((), ()),
    ) -> None:
        (rows, state), period = sample.standard_data, min(space.periods, key=lambda m: (m == 1, m))
        n_rows = min(len(rows.series), LAST_ROWS)
        values, is_usable = trace.cleaned[-n_rows:], np.abs(trace.z[-n_rows:]) < FILTERS["bip"].stop
        values = (values - values.mean()) / (values.std() or 1.0)
        self.space, self.name, self.rival = space, name, rival
        self.longest = max(space.max_p, min(LONGEST_ORDER, n_rows // 12) * space.has_long_lags)
        is_long = max(space.max_p, space.max_q) < period < n_rows / 4
        self.period = period if space.has_long_lags and is_long else 0

        # The columns: 1, regressors, lags of the series, lags of the innovations, and the series
        exogenous = model.inputs(rows, state).regressors[-n_rows:]
        exogenous = (exogenous - exogenous.mean(axis=0)) / np.maximum(exogenous.std(axis=0), 1e-300)
        self.fixed = list(range(1 + exogenous.shape[1]))
        order = max(self.longest, space.max_q, space.max_delay, min(n_rows // 6, 8))
        self.lags = sorted({*up_to(order), self.period, *rival[0]} - {0})
        self.of_ar = {lag: k for k, lag in enumerate(self.lags, len(self.fixed))}
        self.of_ma = {lag: k + len(self.lags) for lag, k in self.of_ar.items()}
        past = np.column_stack([np.ones(n_rows), exogenous, _lagged(values, self.lags)])
        gram = past[is_usable].T @ past[is_usable]
        target = past[is_usable].T @ values[is_usable]
        innovations = values - past @ np.linalg.solve(_ridged(gram), target)
        table = np.column_stack([past, _lagged(innovations, self.lags), values])
        is_usable[: min(space.max_p, n_rows // 4)] = False
        self.table = table[is_usable]
        self.gram = self.table.T @ self.table

    @cached_property
    def linear(self) -> dict[Structure, float]:
        """A criterion for each linear structure that the rows can support, the lowest first."""
        space = self.space
        orders = [*product(range(space.max_p + 1), range(space.max_q + 1))]
        orders += [(p, 0) for p in range(space.max_p + 1, self.longest + 1)]
        structures = [(up_to(p), up_to(q)) for p, q in orders]
        short = up_to(space.max_p)
        long = [lag for lag in self.lags if max(space.max_p, space.max_q) < lag <= self.longest]
        best = list(self._rank([(short, (lag,)) for lag in long]))[:1]
        lags = sorted({self.period, *(ma[0] for _, ma in best)} - {0})
        for lag, p in product(lags, range(space.max_p + 1)):
            structures += [((*up_to(p), lag), ()), (up_to(p), (lag,))]
            structures += [((*up_to(p), lag), (1,)), (up_to(p), (1, lag))] * (space.max_q > 0)
            structures += [((*up_to(p), lag, lag + 1), ())] * (lag + 1 in self.lags)
        return self._rank([*structures, self.rival])

    def _rank(self, structures: list[Structure]) -> dict[Structure, float]:
        structures = [one for one in structures if self._is_supported(self._size(one))]
        if not structures:
            return {}
        sizes, zero = list(map(self._size, structures)), len(self.gram)
        # Padded to one size with a column that is 0, and gets a coefficient of 0
        gram, zeros = np.zeros((zero + 1, zero + 1)), [zero] * max(sizes)
        gram[:zero, :zero] = self.gram
        padded = np.array([(self._columns(one) + zeros)[: len(zeros)] for one in structures])
        grams = gram[padded[:, :, None], padded[:, None]]
        left = self.gram[-1, -1] - _explained(grams, gram[zero - 1, padded])
        # A lag that was picked from many counts as two coefficients.
        picked = [self._is_picked(ar) or self._is_picked(ma) for ar, ma in structures]
        values = self._criterion(left, np.add(sizes, picked))
        return dict(sorted(zip(structures, values.tolist(), strict=True), key=itemgetter(1)))

    def gains_of_thresholds(self, quantiles: tuple[float, float]) -> dict[Structure, Split]:
        """The best threshold of each of some small structures, and of the best linear one."""
        space, found, n_rows = self.space, {}, len(self.table)
        structures: list[Structure] = [(up_to(p), ()) for p in range(space.max_p + 1)]
        structures += [(up_to(p), up_to(min(space.max_q, 1))) for p in (0, min(space.max_p, 1))]
        structures = list(dict.fromkeys([*structures, *list(self.linear)[:1]]))
        structures = [one for one in structures if self._is_supported(2 * self._size(one))]
        if not structures:
            return {}
        places = np.linspace(*quantiles, N_THRESHOLDS) * n_rows
        cuts = sorted({min(max(int(place), 1), n_rows - 1) for place in places.tolist()})
        used = sorted({len(self.gram) - 1}.union(*map(self._columns, structures)))
        table, lowers = self.table[:, used], []
        for delay in up_to(self.space.max_delay):
            ascending = table[np.argsort(self.table[:, self.of_ar[delay]], kind="stable")]
            parts = (ascending[start:stop] for start, stop in pairwise([0, *cuts]))
            lowers.append([part.T @ part for part in parts])
        lower = np.cumsum(lowers, axis=1)
        both = np.array(
            [lower, self.gram[np.ix_(used, used)] - lower]
        )  # (2, n_delays, n_cuts, ...)
        for one in structures:
            columns = np.searchsorted(used, self._columns(one))
            explained = _explained(both[..., columns[:, None], columns], both[..., -1, columns])
            left = self.gram[-1, -1] - explained.sum(axis=0)
            delay, cut = divmod(int(left.argmin()), len(cuts))
            size = 2 * len(columns) - (len(self.fixed) - 1) + THRESHOLD_DF
            gain = min(self.linear.values()) - float(self._criterion(left[delay, cut], size))
            found[one] = Split(gain, delay + 1, cuts[cut] / n_rows)
        return found

    def _is_picked(self, lags: Lags) -> bool:
        return len(lags) < max(lags, default=0) and self.period not in lags

    def _size(self, structure: Structure) -> int:
        return len(self.fixed) + len(structure[0]) + len(structure[1])

    def _columns(self, structure: Structure) -> list[int]:
        ar, ma = structure
        return self.fixed + [self.of_ar[lag] for lag in ar] + [self.of_ma[lag] for lag in ma]

    def _is_supported(self, n_coefficients: int) -> bool:
        return len(self.table) >= ROWS_PER_COEFFICIENT * n_coefficients

    def _criterion(self, squares: np.ndarray, sizes: np.ndarray | int) -> np.ndarray:
        n_rows = len(self.table)
        objective = n_rows / 2 * np.log(np.maximum(squares / n_rows, 1e-9))
        return criterion(self.name, objective, sizes, n_rows)


def _lagged(values: np.ndarray, lags: list[int] | Lags) -> np.ndarray:
    """The lags of centred values, as (n_rows, n_lags), with 0 before the first."""
    table = np.zeros((len(values), len(lags)))
    for column, lag in zip(table.T, lags, strict=True):
        column[lag:] = values[: max(len(values) - lag, 0)]
    return table


def _ridged(gram: np.ndarray) -> np.ndarray:
    """A Gram matrix (k, k), or a stack of them, made regular in place."""
    diagonals = np.einsum("...ii->...i", gram)
    diagonals += RIDGE * max(diagonals.max(), 1.0)
    return gram


def _explained(grams: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The explained sum of squares (...,) of regressions with (..., k, k) and (..., k)."""
    return (np.linalg.solve(_ridged(grams), targets[..., None])[..., 0] * targets).sum(axis=-1)
