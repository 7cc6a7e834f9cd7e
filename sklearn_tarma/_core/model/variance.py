"""How σ changes from row to row: by regime, by season, or by a GARCH(1,1) recursion.

Everything here is relative to the model's `scale`, and so free of the data's units.
"""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.calendar import Calendar, Phases
from sklearn_tarma._core.model.local_time import LocalTime

# The most that a row's z² adds to later variances: about the 97.5% point of χ², as in Muler and
# Yohai (2008). Its corner is rounded from 4 to 6.
BOUND = 5.0
MEAN_EFFECT = 0.9524516602429  # of a Gaussian z


class Garch(NamedTuple):
    """σ²[t + 1] = ω + a · gain · min(e²[t], bound · σ²[t]) + b σ²[t]. The step is in garch.pxd."""

    omega: float
    a: float
    b: float
    bound: float = np.inf
    gain: float = 1.0

    @classmethod
    def bounded(cls, omega: float, a: float, b: float) -> "Garch":
        """A recursion whose gain gives a Gaussian z its full mean effect (Boudt et al., 2013)."""
        return cls(omega, a, b, BOUND, 1 / MEAN_EFFECT)

    @property
    def first(self) -> float:
        """The variance of the first row, as if the row before had `scale` for its σ and its e."""
        return self.omega + self.a + self.b


class SeasonalScale(NamedTuple):
    """A factor on σ for each part of a season."""

    phases: Phases
    ratios: np.ndarray  # (n_parts,)
    df: float  # what they are worth in coefficients


class Variance(NamedTuple):
    """A model of σ, with at most one field set. The default is a constant σ."""

    ratios: tuple[float, ...] = ()  # of each regime's σ to `scale`
    garch: Garch | None = None
    seasons: tuple[SeasonalScale, ...] = ()  # whose factors multiply

    @property
    def kind(self) -> str:
        if self.seasons:
            return "seasonal"
        return "garch" if self.garch else "by_regime" if self.ratios else "constant"

    @property
    def first(self) -> float:
        return self.garch.first if self.garch else 1.0

    @property
    def size(self) -> float:
        """The number of parameters beyond a constant's one."""
        if self.seasons:
            return sum(1 + one.df for one in self.seasons)
        return 2 if self.garch else max(len(self.ratios) - 1, 0)

    def of_rows(self, calendar: Calendar, n_rows: int, local_time: LocalTime | None) -> np.ndarray:
        """The seasons' factor (n_rows,) on each row's σ."""
        factors = np.ones(n_rows)
        for phases, ratios, _ in self.seasons:
            factors *= ratios[phases.at(calendar, n_rows, local_time)]
        return factors

    def named_params(self, scale: float, regime_names: tuple[str, ...]) -> dict[str, float]:
        """The variance's parameters by name, in the data's units."""
        if self.garch:
            return {"omega": self.garch.omega * scale**2, "a": self.garch.a, "b": self.garch.b}
        if len(self.ratios) > 1:
            pairs = zip(regime_names, self.ratios, strict=True)
            return {f"{name}.scale": ratio * scale for name, ratio in pairs}
        return {"scale": scale}


CONSTANT = Variance()
