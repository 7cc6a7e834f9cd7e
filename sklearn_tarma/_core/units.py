"""Standard units for the fit, so that the units of the data change nothing."""

from dataclasses import dataclass

import numpy as np

from sklearn_tarma._core.model import Rows
from sklearn_tarma._core.scale import median_of, robust_spread
from sklearn_tarma._core.terms import Terms
from sklearn_tarma._kernel.constants import AR, INTERCEPT, REGRESSOR


@dataclass(frozen=True, eq=False)
class Units:
    """The centre and spread of the series and of each regressor."""

    median: float
    center: float
    spread: float
    regressor_centers: np.ndarray
    regressor_spreads: np.ndarray

    @classmethod
    def measure(cls, rows: Rows, terms: Terms) -> "Units":
        # Only an intercept can absorb a shift.
        centered = bool(terms.of(INTERCEPT).any())
        columns = [rows.series[~np.isnan(rows.series)], *rows.regressors.T]
        medians = np.array([median_of(column) for column in columns])
        spreads = np.array(
            [
                robust_spread(column - median) or abs(median) or 1.0
                for column, median in zip(columns, medians, strict=True)
            ]
        )
        centers = medians * centered
        return cls(
            float(medians[0]), float(centers[0]), float(spreads[0]), centers[1:], spreads[1:]
        )

    def standardise(self, rows: Rows) -> Rows:
        regressors = (rows.regressors - self.regressor_centers) / self.regressor_spreads
        return Rows(self.standardise_values(rows.series), regressors, rows.driver)

    def standardise_values(self, values: np.ndarray) -> np.ndarray:
        return (values - self.center) / self.spread

    def conversion(self, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
        """The matrix and offset that take coefficients from standard units to the data's."""
        is_intercept, is_regressor = terms.of(INTERCEPT), terms.of(REGRESSOR)
        columns = terms.lag[is_regressor]
        factors = np.where(is_intercept, self.spread, 1.0)
        factors[is_regressor] = self.spread / self.regressor_spreads[columns]
        centers = np.where(terms.of(AR), self.center, 0.0)
        centers[is_regressor] = self.regressor_centers[columns]

        matrix = np.diag(factors)
        for k in np.flatnonzero(is_intercept):
            matrix[k] -= (terms.regimes & terms.regimes[k] > 0) * centers * factors
        return matrix, is_intercept * self.center
