"""Standard units for the fit, so that the units of the data change nothing."""

from dataclasses import dataclass

import numpy as np

from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import median_of, robust_spread
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._kernel.constants import AR, INTERCEPT, REGRESSOR

# As a share of the series' size, what differencing it or removing its season leaves of rounding
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Units:
    """The centre and spread of the stationary series and of each regressor."""

    median: float
    center: float
    spread: float
    regressor_centers: np.ndarray
    regressor_spreads: np.ndarray

    @classmethod
    def measure(
        cls, stationary: Rows, terms: Terms, transformation: Transformation, size: float
    ) -> "Units":
        """`size` is that of the values before the form was taken out of them."""
        # Only an intercept can absorb a shift.
        centered = bool(terms.of(INTERCEPT).any())
        values = stationary.series[~np.isnan(stationary.series)]
        median = median_of(values)
        deviations = values - median
        if transformation.is_pointwise:
            spread = robust_spread(deviations) or abs(median) or 1.0
        else:
            deviations[np.abs(deviations) < ROUNDING * size] = 0.0
            spread = robust_spread(deviations) or size or 1.0
        medians = np.array([median_of(column) for column in stationary.regressors.T])
        spreads = [
            robust_spread(column - middle) or abs(middle) or 1.0
            for column, middle in zip(stationary.regressors.T, medians, strict=True)
        ]
        centers = medians * (centered and not transformation.span)
        return cls(median, median * centered, spread, centers, np.array(spreads))

    def standardise_regressors(self, regressors: np.ndarray) -> np.ndarray:
        return (regressors - self.regressor_centers) / self.regressor_spreads

    def standardise_values(self, values: np.ndarray) -> np.ndarray:
        return (values - self.center) / self.spread

    def conversion(self, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
        """The matrix and offset that take coefficients from standard units to the data's."""
        is_intercept, is_regressor = terms.of(INTERCEPT), terms.of(REGRESSOR)
        factors, centers = np.where(is_intercept, self.spread, 1.0), terms.of(AR) * self.center
        if terms.n_regressors:
            columns = terms.lag[is_regressor]
            factors[is_regressor] = self.spread / self.regressor_spreads[columns]
            centers[is_regressor] = self.regressor_centers[columns]
        # An intercept takes up the centres of the terms in its regime.
        absorbs = (terms.regimes & terms.regimes[:, None] > 0) & is_intercept[:, None]
        return np.diag(factors) - absorbs * (centers * factors), is_intercept * self.center
