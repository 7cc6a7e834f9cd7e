"""What lies between a series and the stationary process that the TARMA model describes.

With x the Box-Cox transform of the series less any regression, m the period and w the weights of
`difference_weights`:

    base[t] = season[t − m] + shift + Σ w[j] level[t − j]
    x[t]    = base[t] + u[t]                                u is the TARMA process
    level[t]  = cleaned x[t] − season[t − m] − shift        so u is the differenced level
    season[t] = season[t − m] + γ e[t]                      with e clipped where the filter starts

The shift takes up the third rejection in a row on one side. Under a seasonal difference, the
season takes up a rejection that repeats the one a period before. Where the clocks change,
season[t − m] stands for the last row in the same phase: see local_time.py.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import factorial

import numpy as np

from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.local_time import LocalTime, phases

LONGEST_PERIOD = 20_000


@dataclass(frozen=True, eq=False)
class Transformation:
    """A Box-Cox λ, differences and a season. The default is the series itself."""

    lmbda: float | None = None
    d: int = 0
    period: int = 1
    by_difference: bool = False  # whether the season is differenced
    gamma: float = 0.0  # seasonal smoothing: the share of a residual that goes into the season
    season: np.ndarray | None = None  # (period,): that of the first rows, once it is estimated
    season_df: float = 0.0  # what it is worth in coefficients

    @property
    def difference_weights(self) -> tuple[tuple[int, float], ...]:
        """The lags and weights of 1 − (1 − B)^d (1 − B^m)^D."""
        return _difference_weights((1,) * self.d + (self.period,) * self.by_difference)

    @property
    def span(self) -> int:
        """The number of rows that differencing uses up."""
        return self.d + self.period * self.by_difference

    @property
    def is_pointwise(self) -> bool:
        """Whether there is no differencing state: no differences, and no season."""
        return self.d == 0 and self.period == 1

    @property
    def is_identity(self) -> bool:
        return self.is_pointwise and self.lmbda is None

    def describe(self, name: str, has_regression: bool = False) -> str:
        """The series that the model's lags and thresholds refer to, as in ``diff(log(y))``."""
        steps = [] if self.lmbda is None else ["boxcox" if self.lmbda else "log"]
        steps += ["errors"] * has_regression
        if self.period > 1:
            steps.append(f"diff{self.period}" if self.by_difference else "deseason")
        for step in steps + ["diff"] * self.d:
            name = f"{step}({name})"
        return name

    def bare(self) -> "Transformation":
        """The transformation of a series that has been through `adjust`."""
        return self if self.lmbda is None and self.season is None else self._bare

    @cached_property
    def _bare(self) -> "Transformation":
        return replace(self, lmbda=None, season=None)

    def with_period(self, period: int) -> "Transformation":
        return replace(self, period=period, by_difference=self.by_difference and period > 1)

    def starting_at(self, phase: int) -> "Transformation":
        """The transformation for rows that begin `phase` rows after the first."""
        if self.season is None:
            return self
        return replace(self, season=np.roll(self.season, -phase))

    def adjust(
        self,
        series: np.ndarray,
        local_time: LocalTime | None = None,
        explained: np.ndarray | None = None,
    ) -> np.ndarray:
        """The Box-Cox transform of a series (n_rows,), less a regression and the initial season."""
        values = box_cox.transform(series, self.lmbda)
        if explained is not None:
            values = values - explained[: len(values)]
        if self.season is None:
            return values
        return values - self.season[phases(len(values), self.period, local_time)]

    def restore(
        self,
        adjusted: np.ndarray,
        local_time: LocalTime | None = None,
        explained: np.ndarray | None = None,
    ) -> np.ndarray:
        """The inverse of `adjust`."""
        if self.season is not None:
            adjusted = adjusted + self.season[phases(len(adjusted), self.period, local_time)]
        if explained is not None:
            adjusted = adjusted + explained[: len(adjusted)]
        return box_cox.invert(adjusted, self.lmbda)

    def difference(self, values: np.ndarray, first: float = np.nan) -> np.ndarray:
        """The differences of values (n_rows, ...), with `first` in the rows that have none."""
        if not ((span := self.span) and values.size):
            return values
        result = np.empty(values.shape)
        result[:span] = first
        if len(values) > span:
            earlier = [w * values[span - lag : -lag] for lag, w in self.difference_weights]
            np.subtract(values[span:], sum(earlier[1:], earlier[0]), out=result[span:])
        return result

    def ramp(self, n_rows: int) -> np.ndarray:
        """A series whose differences are all 1."""
        order, stride = self.d + self.by_difference, self.period if self.by_difference else 1
        return np.arange(n_rows, dtype=float) ** order / (factorial(order) * stride)

    def differencing_state(self, adjusted: np.ndarray) -> np.ndarray:
        """The differencing state after these first adjusted values.

        That is the shift, the number of rows seen, the last levels, the season and, under a
        seasonal difference, the sides of the last period's rejections. The last three are rings,
        which row t reads and writes at t modulo their length.
        """
        if self.is_pointwise:
            return np.empty(0)
        n_rows, span = len(adjusted), self.span
        result = np.zeros(2 + span + self.period * (1 + self.by_difference))
        result[1] = n_rows
        if span:
            result[2 + np.arange(n_rows - span, n_rows) % span] = adjusted[-span:]
        if self.season is not None:
            result[2 + span :][: self.period] = self.season
        return result

    def next_season(self, differencing_state: np.ndarray) -> np.ndarray:
        """The season (period,) as it was last smoothed, beginning with the next row's phase."""
        if self.period == 1 or self.by_difference:
            return np.zeros(self.period)
        ring, n_rows = differencing_state[2 + self.span :][: self.period], differencing_state[1]
        return np.roll(ring, -int(n_rows))


@lru_cache
def _difference_weights(lags: tuple[int, ...]) -> tuple[tuple[int, float], ...]:
    polynomial = np.ones(1)
    for lag in lags:
        polynomial = np.r_[polynomial, np.zeros(lag)] - np.r_[np.zeros(lag), polynomial]
    return tuple((int(j), float(-polynomial[j])) for j in np.flatnonzero(polynomial)[1:])


IDENTITY = Transformation()
