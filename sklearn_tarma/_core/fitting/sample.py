"""The training rows as the search sees them, and the way back to the data's units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sklearn_tarma._core.fitting.caching import cached_property
from sklearn_tarma._core.fitting.misspecification import ends_far_out, has_trend
from sklearn_tarma._core.fitting.standard_units import Units
from sklearn_tarma._core.model.local_time import phase_lags
from sklearn_tarma._core.model.recursion import FILTERS, TIE, Model, Rows, State
from sklearn_tarma._core.model.robust_start import robust_start
from sklearn_tarma._core.model.spread import EXACT, commonest, point_mass_scale
from sklearn_tarma._core.model.terms import make_terms
from sklearn_tarma._core.model.threshold_variable import lagged
from sklearn_tarma._core.model.transformation import Transformation

MEAN_ONLY = make_terms(0, 0).linear()


@dataclass(frozen=True, eq=False)
class Sample:
    """The training rows from the first value on, as `preparation.prepare` makes them."""

    raw: Rows  # in the data's units, with the gaps of the warm-up filled
    rows: Rows  # in standard units: the adjusted series, less `trend`, over the spread
    units: Units
    transformation: Transformation  # with its initial season
    offset: int  # the number of gaps before the first value
    warm_up: int  # the number of rows before the first residual
    trend: np.ndarray | float  # (n_rows,): the series whose differences are the units' centre
    stationary: np.ndarray  # (n_rows,): the differences of the adjusted series
    effects: np.ndarray  # (n_regressors,): rough, for rare events, in standard units; else 0
    winsorised: np.ndarray  # the numbers of the rows whose values `rows` holds winsorised
    momentum: bool = False  # whether the threshold variable is a change

    @property
    def median(self) -> float:
        """The median of the stationary series, in standard units."""
        return (self.units.median - self.units.center) / self.units.spread

    @cached_property
    def extent(self) -> int:
        """The number of rows up to the last value."""
        return self.rows.extent

    @cached_property
    def counted(self) -> np.ndarray:
        """Mask of the rows in the loss, of shape (n_rows,)."""
        counted = ~np.isnan(self.rows.series)
        counted[: self.warm_up] = False
        return counted

    @cached_property
    def phase_lags(self) -> np.ndarray | None:
        """For the rows that have residuals, as local_time.py gives them."""
        return phase_lags(self.transformation.period, self.rows.part(self.warm_up).local_time)

    def with_robust_start(self) -> "Sample":
        """The sample with any spikes among its warm-up rows replaced, net of the rare events."""
        explained = self.rows.regressors @ self.effects
        rest = self.rows.series - explained
        first = robust_start(rest, self.warm_up, self.transformation)
        if not np.count_nonzero(wild := first != rest[: self.warm_up]):
            return self
        raw, standard = self.raw.series.copy(), self.rows.series.copy()
        wild = np.flatnonzero(wild)
        standard[wild] = first[wild] + explained[wild]
        raw[wild] = self._restore(standard)[wild]
        return replace(
            self, raw=self.raw._replace(series=raw), rows=self.rows._replace(series=standard)
        )

    @cached_property
    def standard_data(self) -> tuple[Rows, State]:
        """The rows that have residuals, and the state before them, in standard units."""
        first = self.rows.part(0, self.warm_up)
        return self.rows.part(self.warm_up), State.after(first, self.transformation.bare())

    def raw_data(self) -> tuple[Rows, State]:
        """`standard_data` in the data's units.

        Winsorised values stay so, unless they last and so are a new level.
        """
        rows, far = self.raw, self.winsorised
        longest = 2 if self.transformation.span else FILTERS["bip"].patience
        if len(far) and not (far[longest:] - far[:-longest] == longest).any():
            rows = rows._replace(series=rows.series.copy())
            rows.series[far] = self._restore(self.rows.series)[far]
        return rows.part(self.warm_up), State.after(rows.part(0, self.warm_up), self.transformation)

    @cached_property
    def standard_stationary(self) -> np.ndarray:
        """The stationary series in standard units, of shape (n_rows,).

        It is exact in the warm-up. Later rows ignore the filter and the seasonal smoothing.
        """
        if not self.transformation.span:
            return self.rows.series
        values, first = self.units.standardise_values(self.stationary), slice(self.warm_up)
        values[first] = self.transformation.difference(self.rows.series[first], first=0.0)
        return values

    @cached_property
    def least_scale(self) -> float:
        """The floor on σ in standard units, if the series often has its commonest or last value.

        Either is a naive forecast, whose errors on the other rows are the moves of a point mass.
        The better one counts.
        """
        span = self.transformation.span
        values, stationary = self.raw.series[span:], self.standard_stationary[span:]
        errors = stationary - self.median, stationary[1:] - stationary[:-1]
        errors[0][values == commonest(values)] = errors[1][values[1:] == values[:-1]] = 0.0
        return min(filter(None, map(point_mass_scale, errors)), default=EXACT)

    @cached_property
    def has_trend(self) -> bool:
        """Whether the series has a clear trend that no difference removes."""
        return not self.transformation.span and has_trend(self.rows.series, self.rows.regressors)

    @cached_property
    def has_moved(self) -> bool:
        """Whether the series ends far from the level that a model without differences keeps to."""
        return not self.transformation.span and ends_far_out(self.rows.series, self.rows.regressors)

    def threshold_values(self, delay: int) -> np.ndarray:
        """The threshold variable at the rows in the loss, in the model's units: (n_counted,)."""
        external = self.raw.threshold_variable
        values = self._smoothed if external is None else external
        return lagged(values, delay, self.momentum)[self.counted]

    def external_variable(self, delay: int) -> np.ndarray | None:
        """Each row's threshold variable (n_rows,) in standard units, if it is a column of X."""
        external = self.rows.threshold_variable
        return None if external is None else lagged(external, delay, self.momentum)

    @cached_property
    def _smoothed(self) -> np.ndarray:
        """The stationary series under seasonal smoothing, by a model with a mean alone."""
        if not self.transformation.gamma:
            return self.stationary
        mean = np.array([self.units.median])
        pilot = Model(MEAN_ONLY, mean, (), 0, 1.0, transformation=self.transformation)
        values = pilot.run(*self.raw_data()).cleaned
        return np.concatenate([self.stationary[: self.transformation.span], values])

    def _restore(self, standard: np.ndarray) -> np.ndarray:
        adjusted = self.trend + self.units.spread * standard
        return self.transformation.restore(adjusted, self.raw.local_time, self.raw.explained)

    def standard_thresholds(self, thresholds: Any) -> Any:
        """A threshold, or an array of them, in standard units."""
        is_difference = self.momentum or not self.transformation.is_pointwise
        tie = TIE * (is_difference and self.raw.threshold_variable is None)
        return (thresholds - self.units.variable_center) / self.units.variable_spread + tie

    def in_data_units(self, model: Model, thresholds: tuple[float, ...]) -> Model:
        """A model in standard units brought to the data's, where it has these thresholds."""
        matrix, offset = self.units.conversion(model.terms)
        return replace(
            model,
            params=matrix @ model.params + offset,
            thresholds=thresholds,
            scale=model.scale * self.units.spread,
            transformation=self.transformation,
        )

    def in_standard_units(self, model: Model) -> Model:
        """The inverse of `in_data_units`."""
        matrix, offset = self.units.conversion(model.terms)
        return replace(
            model,
            params=np.linalg.solve(matrix, model.params - offset),
            thresholds=tuple(map(self.standard_thresholds, model.thresholds)),
            scale=model.scale / self.units.spread,
            transformation=self.transformation.bare(),
        )
