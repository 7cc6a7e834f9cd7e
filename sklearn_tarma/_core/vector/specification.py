"""What is to be fitted to several series."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.vector.model import VectorTerms


class VectorSpecification(NamedTuple):
    """The checked settings of a fit."""

    terms: VectorTerms  # whose delay and β are placeholders, where those are searched
    loss: Loss
    n_regimes: int = 1
    delays: tuple[int, ...] = (1,)
    thresholds: np.ndarray | None = None  # the candidates, if they are given
    threshold_range: tuple[float, float] = (0.0, 1.0)
    finds_beta: bool = False
    is_exhaustive: bool = False  # whether to try every split of the rows that memory allows

    @property
    def memory(self) -> int:
        """The longest of any delay, so that all are compared on the same rows."""
        return self.terms._replace(delay=max(self.delays)).memory

    def holding(self, terms: VectorTerms) -> "VectorSpecification":
        """The specification that takes β and the delay from these terms."""
        return self._replace(terms=terms, delays=(terms.delay,), finds_beta=False)
