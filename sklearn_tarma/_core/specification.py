"""A model and the way to fit it, apart from any data."""

from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.terms import Terms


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

    @property
    def warm_up(self) -> int:
        """k, the number of rows before the first residual."""
        return max(self.terms.longest_lag, *self.delays, self.skip)

    def linear(self) -> "Specification":
        return replace(self, terms=self.terms.linear(), delays=(0,))
