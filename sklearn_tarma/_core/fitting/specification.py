"""A model and the way to fit it, apart from any data."""

from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Model
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.transformation import IDENTITY, Transformation


@dataclass(frozen=True, eq=False)
class Specification:
    """What to fit, and how."""

    terms: Terms
    loss: Loss
    delays: tuple[int, ...] = (1,)  # (0,) where the series does not pick the regime
    thresholds: np.ndarray | None = None  # ascending; None takes them from the data
    threshold_range: tuple[float, float] = (0.15, 0.85)
    search: str = "auto"
    scale: str | float = "m"
    filters: tuple[str, ...] = ("none",)
    trim: float = 0.1
    tol: float = 1e-8
    max_iter: int = 200
    skip: int = 0  # the least number of rows before the first residual
    transformation: Transformation = IDENTITY
    finds_period: bool = False  # these two are settled in selection/transformations.py
    finds_lambda: bool = False
    shrinkage: float = 0.0  # the weight of the prior in prior.py
    stabilises: bool = False  # whether stability_penalty.py may raise it
    variance: str = "constant"
    by_pilot: bool = False  # whether pilot.py may cut the search of a long series short
    start: Model | None = None  # if given, the only start

    @property
    def warm_up(self) -> int:
        """k, the number of rows before the first residual."""
        return max(self.transformation.span + max(self.terms.longest_lag, *self.delays), self.skip)

    @property
    def may_filter(self) -> bool:
        """Whether the BIP filter is a candidate. Such a fit gets the robust start."""
        return "bip" in self.filters

    def linear(self) -> "Specification":
        if self.terms.linear() is self.terms and self.delays == (0,):
            return self
        return replace(self, terms=self.terms.linear(), delays=(0,), start=None)

    def with_one_regime_less(self) -> "Specification":
        terms = self.terms.with_one_regime_less()
        return self.linear() if terms.is_linear else replace(self, terms=terms)
