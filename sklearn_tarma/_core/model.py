"""A model with its coefficients, and the recursion that runs it along a series."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.terms import Terms
from sklearn_tarma._kernel.recursion import Recursion


class Filter(NamedTuple):
    """Bounded propagation: later rows see b = σ η(e/σ) and c = m + b in place of e and x.

    η is the identity up to `start` and 0 from `stop`. After `patience` rejections in a row the
    level is taken to have moved, and c is x again until a residual is back within `start`.
    """

    start: float
    stop: float
    patience: int = 4


FILTERS = {"none": Filter(np.inf, np.inf), "bip": Filter(2.5, 4.0)}


class Rows(NamedTuple):
    """Consecutive rows, as C-ordered float64 arrays."""

    series: np.ndarray  # NaN where missing
    regressors: np.ndarray  # one column each, possibly none
    driver: np.ndarray | None = None  # the external threshold variable

    @classmethod
    def of(cls, series: np.ndarray) -> "Rows":
        return cls(series, np.empty((len(series), 0)))

    def part(self, start: int, stop: int | None = None) -> "Rows":
        driver = None if self.driver is None else self.driver[start:stop]
        return Rows(self.series[start:stop], self.regressors[start:stop], driver)


class State(NamedTuple):
    """All that the next row needs to know of the past, oldest first."""

    cleaned: np.ndarray
    bounded: np.ndarray
    run: int = 0  # of rejections

    @classmethod
    def from_values(cls, values: np.ndarray) -> "State":
        """The state after the first rows, whose residuals are taken to be 0."""
        return cls(values, np.zeros(len(values)))


class Trace(NamedTuple):
    """What the recursion found at each row. `cleaned` and `bounded` begin with the old state."""

    predictions: np.ndarray
    regimes: np.ndarray
    runs: np.ndarray
    cleaned: np.ndarray
    bounded: np.ndarray
    state: State  # after the last row

    def checked(self) -> "Trace":
        """Raise if the recursion overflowed."""
        if not np.isfinite(self.predictions.sum()):
            raise ValueError(
                f"The predictions overflow from row {np.argmin(np.isfinite(self.predictions))}: "
                "the fitted model is explosive or not invertible on these data. Lower p or q, or "
                "model the logs or the differences of the series."
            )
        return self


@dataclass(frozen=True, eq=False)
class Model:
    """Equation (1) of the paper, with regressors and a filter."""

    terms: Terms
    params: np.ndarray
    threshold: float
    delay: int  # 0 where the series does not pick the regime
    scale: float
    filter: Filter = FILTERS["none"]

    @property
    def memory(self) -> int:
        """The number of past rows that a prediction reads."""
        return max(self.terms.longest_lag, self.delay)

    def recursion(self, rows: Rows) -> Recursion:
        return Recursion(self, rows.regressors, rows.driver)

    def run(self, rows: Rows, state: State) -> Trace:
        """Predict each row from those before it: equation (2), with gaps bridged."""
        history, n_rows = len(state.cleaned), len(rows.series)
        if history < self.memory:
            raise ValueError(f"The state holds {history} rows, and the model reads {self.memory}.")
        cleaned, bounded = np.empty(history + n_rows), np.empty(history + n_rows)
        cleaned[:history], bounded[:history] = state.cleaned, state.bounded
        predictions, regimes, runs = self.recursion(rows).filter(
            rows.series, cleaned, bounded, state.run
        )
        if n_rows:
            state = State(cleaned[n_rows:].copy(), bounded[n_rows:].copy(), int(runs[-1]))
        return Trace(predictions, regimes, runs, cleaned, bounded, state)


def fill_forward(values: np.ndarray) -> np.ndarray:
    """Replace each NaN by the last value before it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
