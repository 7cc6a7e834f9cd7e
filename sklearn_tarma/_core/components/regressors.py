"""A regressor whose effect ends with its row, and is linear between any thresholds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.recursion import Rows


class Regressor(NamedTuple):
    """A `Component` with a slope, and a change of slope above each threshold."""

    name: int  # its position among the regressors
    thresholds: tuple[float, ...] = ()

    @classmethod
    def of(cls, position: int, rows: Rows, thresholds: int | Sequence[float]) -> "Regressor":
        """With these thresholds, or with so many at evenly spaced quantiles inside its range."""
        if not isinstance(thresholds, int):
            return cls(position, tuple(thresholds))
        values = rows.regressors[~np.isnan(rows.series), position]
        shares = (np.arange(thresholds) + 0.5) / max(thresholds, 1)
        found = np.unique(np.quantile(values, shares, method="lower"))
        return cls(position, tuple(found[(values.min() < found) & (found < values.max())].tolist()))

    @property
    def penalty(self) -> None:
        return None

    def columns(self, rows: Rows) -> np.ndarray:
        values = rows.regressors[:, self.name, None]
        return np.hstack([values, np.maximum(values - np.array(self.thresholds), 0.0)])

    def labels(self, label: str) -> list[str]:
        """The names of the coefficients."""
        return [label, *(f"{label}>{threshold:.6g}" for threshold in self.thresholds)]
