"""Standard units for the fit, so that the units of the data change nothing."""

from dataclasses import dataclass

import numpy as np

from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import median_of, point_mass_scale, robust_spread
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._core.model.transition import POWERS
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
    variable_center: float  # of the threshold variable
    variable_spread: float

    @classmethod
    def measure(
        cls,
        raw: Rows,
        adjusted: np.ndarray,
        stationary: np.ndarray,
        terms: Terms,
        transformation: Transformation,
        momentum: bool,
    ) -> "Units":
        """The units of some rows, from their adjusted series and its differences (n_rows,)."""
        # Only an intercept can absorb a shift.
        centered = terms.has_intercept
        values = stationary[~np.isnan(stationary)]
        median = median_of(values)
        if transformation.is_pointwise and raw.explained is None:
            spread = robust_spread(values - median) or abs(median) or 1.0
        else:
            spread = _spread_of_adjusted(values - median, raw, adjusted, transformation)
        columns = transformation.difference(raw.regressors)[transformation.span :].T
        medians = np.array([median_of(column) for column in columns])
        spreads = [
            robust_spread(column - middle) or abs(middle) or 1.0
            for column, middle in zip(columns, medians, strict=True)
        ]
        centers = medians * (centered and not transformation.span)
        variable = median * (centered and not momentum), spread
        if (external := raw.threshold_variable) is not None:  # a step needs only its order
            own = robust_spread(external - median_of(external)) if terms.is_smooth else 1.0
            variable = 0.0, own or 1.0
        return cls(median, median * centered, spread, centers, np.array(spreads), *variable)

    def trend(self, adjusted: np.ndarray, transformation: Transformation) -> np.ndarray | float:
        """The series from the first adjusted value on whose differences all equal the centre."""
        if not transformation.span:
            return self.center
        return adjusted[0] + self.center * transformation.ramp(len(adjusted))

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
        offset = is_intercept * self.center
        if terms.is_smooth:
            factors[terms.n_linear] = self.variable_spread ** -POWERS[terms.transition]
        if terms.has_location:
            factors[-1], offset[-1] = self.variable_spread, self.variable_center
        # An intercept takes up the centres of the terms in its regime.
        absorbs = (terms.regimes & terms.regimes[:, None] > 0) & is_intercept[:, None]
        return np.diag(factors) - absorbs * (centers * factors), offset


def _spread_of_adjusted(
    deviations: np.ndarray, raw: Rows, adjusted: np.ndarray, transformation: Transformation
) -> float:
    """The spread of a stationary series' deviations, less what is only rounding error."""
    is_seen, season = ~np.isnan(adjusted), transformation.season
    size = 2 * median_of(np.abs(adjusted[is_seen]))
    size += 0.0 if season is None else float(np.abs(season).max())
    size += 0.0 if raw.explained is None else float(np.abs(raw.explained).max())
    deviations[np.abs(deviations) < ROUNDING * size] = 0.0
    spread = robust_spread(deviations) or size or 1.0
    if raw.explained is None and (transformation.period == 1 or transformation.by_difference):
        return spread
    # If the series has a point mass, most adjusted values differ only by the season.
    values = box_cox.transform(raw.series[is_seen], transformation.lmbda)
    return max(spread, point_mass_scale(values - median_of(values), zero=0.0))
