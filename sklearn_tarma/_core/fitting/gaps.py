"""How much less sure a model is of the rows after a gap.

A gap is bridged by the model's own predictions, whose errors pass into the next rows through the
lags. What they add to those rows' variance is measured, by cutting such gaps into the training
rows. That needs no linear model, and includes what the model misses, such as a slow cycle.
"""

from dataclasses import replace

import numpy as np
from scipy import constants, special

from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows, State, runs
from sklearn_tarma._kernel.constants import MA

MA_ROWS = 24  # beyond the lags, for as long as MA terms are taken to carry an error on
REPLICATIONS = 400  # gaps cut for each length
FEWEST_PASSES, MOST_PASSES = 3, 64
LONGEST_SHARE = 1 / 3  # of the training rows: a longer gap is extrapolated
QUANTILE = 0.9  # of the errors' sizes, which gives their spread


def reach_of(model: Model) -> int:
    """The number of rows after a gap whose predictions it can spoil."""
    lags = max(model.memory + model.transformation.span, 1)
    return lags + MA_ROWS * bool(model.terms.of(MA).any())


def find_gaps(series: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """The start and stop (n_gaps, 2) of each run of NaN, after the `earlier` ones of a `State`."""
    own = runs(np.isnan(series))
    if len(own) and len(earlier) and own[0, 0] == earlier[-1, 1]:
        own[0, 0], earlier = earlier[-1, 0], earlier[:-1]
    return np.concatenate([earlier, own])


def within_reach(gaps: np.ndarray, n_rows: int, reach: int) -> np.ndarray:
    """The gaps (n_gaps, 2) that matter after so many rows, counted from the next row."""
    return gaps[gaps[:, 1] + reach > n_rows] - n_rows


class GapInflation:
    """How much gaps inflate the variance of a model's errors, measured when it is first needed.

    Gaps of 1, 2, 4, ... rows are tried, and the lengths between them interpolated.
    """

    def __init__(self, model: Model, rows: Rows, state: State) -> None:
        trace, self.reach = model.run(rows, state), reach_of(model)
        series = np.where(np.abs(trace.z) > FILTERS["bip"].stop, trace.expected, trace.values)
        self._rows, self._state = rows._replace(series=series), state
        transformation = replace(model.transformation, lmbda=None)
        self._model = replace(model, filter=FILTERS["none"], transformation=transformation)
        self._unbroken = self._model.run(self._rows, state).expected
        self._order = transformation.d + transformation.by_difference
        longest = max(int(LONGEST_SHARE * len(series)), 1)
        self._lengths = np.r_[0, 2 ** np.arange((longest - 1).bit_length()), longest]
        # What each of the first lengths adds to the variance of the next rows, in units of σ²
        self._added = np.zeros((1, self.reach))

    def factors(self, gaps: np.ndarray, n_rows: int) -> np.ndarray:
        """Each row's σ (n_rows,) over what it would be without these gaps (n_gaps, 2)."""
        (starts, stops), reach = gaps.T, self.reach
        lengths, kinds = np.unique(stops - starts, return_inverse=True)
        added, padded = self._added_by(lengths, slice(None)), np.ones(n_rows + 2 * reach)
        for first, kind in zip((stops + reach).tolist(), kinds.tolist(), strict=True):
            padded[first : first + reach] += added[kind]
        variances, rows = padded[reach:][:n_rows], np.arange(n_rows)
        # A missing row has the horizon that it would have had with a value.
        own = np.minimum(stops.searchsorted(rows, "right"), len(gaps) - 1)
        if (inside := rows[(starts[own] < rows) & (rows < stops[own])]).size:
            variances[inside] += self._added_by(inside - starts[own[inside]], slice(1))[:, 0]
        return np.sqrt(variances)

    def _added_by(self, lengths: np.ndarray, later: slice) -> np.ndarray:
        """What gaps (n_gaps,) add to the variance of these later rows, as (n_gaps, n_later)."""
        known, table = self._lengths, self._added
        within = np.minimum(lengths, known[-1])
        above = known.searchsorted(within)
        for length in known[len(table) : above.max() + 1]:
            table = np.vstack([table, np.maximum(table[-1], self._measure(length))])
        self._added = table
        shares = (within - known[above - 1]) / (known[above] - known[above - 1])
        low, high = table[above - 1, later], table[above, later]
        growth = (lengths / within) ** max(2 * self._order - 1, 0)
        return (low + shares[:, None] * (high - low)) * growth[:, None]

    def _measure(self, length: int) -> np.ndarray:
        model, rows, cycle = self._model, self._rows, length + self.reach
        n_rows, sizes = len(rows.series), []
        is_cut = np.arange(n_rows) % cycle < length
        for number in range(min(max(REPLICATIONS * cycle // n_rows, FEWEST_PASSES), MOST_PASSES)):
            # By the golden ratio, which keeps step with no season.
            first = int(number * constants.golden % 1 * min(cycle, max(n_rows - cycle, 1)))
            series, count = rows.series.copy(), n_rows - first
            series[first:][is_cut[:count]] = np.nan
            trace = model.run(rows._replace(series=series), self._state)
            errors = np.full((-(-count // cycle), cycle), np.nan)
            with np.errstate(over="ignore", invalid="ignore"):
                misses = (trace.expected - self._unbroken) / trace.scales
            errors.reshape(-1)[:count] = np.abs(misses[first:])
            sizes.append(errors[:, length:])
        ascending = np.sort(np.concatenate(sizes), axis=0)  # NaN sorts last
        ranks = (QUANTILE * np.count_nonzero(~np.isnan(ascending), axis=0)).astype(np.intp)
        quantiles = np.nan_to_num(ascending[ranks, np.arange(self.reach)]).clip(max=1e100)
        return (quantiles / special.ndtri((1 + QUANTILE) / 2)) ** 2
