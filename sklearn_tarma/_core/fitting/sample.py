"""The training rows, prepared for estimation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sklearn_tarma._core.fitting.left_over import has_trend
from sklearn_tarma._core.fitting.rare_events import event_effects
from sklearn_tarma._core.fitting.season import with_season
from sklearn_tarma._core.fitting.standard_units import Units
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.hampel import hampel_filter
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import (
    FILTERS,
    TIE,
    Model,
    Rows,
    State,
    fill_between,
    fill_forward,
)
from sklearn_tarma._core.model.spread import (
    POINT_MASS_SHARE,
    floor_of_moves,
    median_of,
    point_mass_scale,
    scale_floor,
    winsorise_detached,
)
from sklearn_tarma._core.model.terms import Terms, make_terms
from sklearn_tarma._core.model.transformation import IDENTITY, Transformation

MEAN_ONLY = make_terms(0, 0).linear()


@dataclass(frozen=True, eq=False)
class Sample:
    """The training rows as the estimator sees them. Gaps before the first value are dropped."""

    raw: Rows
    rows: Rows  # in standard units: the adjusted series, less `trend`, over the spread
    units: Units
    median: float  # of the stationary series, in standard units
    offset: int  # the number of rows dropped
    warm_up: int
    detached: np.ndarray  # the rows whose values are drawn in
    transformation: Transformation  # with its pattern
    trend: np.ndarray | float  # whose differences are the centre
    stationary: np.ndarray  # the differences of the adjusted series
    effects: np.ndarray  # of each regressor that is a rare event, roughly, in standard units

    @classmethod
    def prepare(
        cls,
        rows: Rows,
        terms: Terms,
        loss: Loss,
        warm_up: int,
        transformation: Transformation = IDENTITY,
    ) -> "Sample":
        box_cox.check_domain(rows.series, transformation.lmbda)
        if box_cox.loses_digits(rows.series, transformation.lmbda):
            raise ValueError(
                f"box_cox={transformation.lmbda:g} would round away the variation of values of "
                "this size. Rescale the series, so that its values are nearer to 1."
            )
        offset = int(np.argmax(~np.isnan(rows.series)))
        raw = rows.part(offset)
        transformation = with_season(transformation, raw, loss.is_robust)
        adjusted = transformation.adjust(raw.series)
        stationary, is_gap = adjusted, np.isnan(adjusted)
        if is_gap.any():
            bridged = fill_between(adjusted) if transformation.span else fill_forward(adjusted)
            is_gap[:warm_up] = False
            adjusted = np.where(is_gap, np.nan, bridged)
            filled = np.where(np.isnan(raw.series), transformation.restore(adjusted), raw.series)
            raw = raw._replace(series=filled)
            stationary = np.where(is_gap, np.nan, transformation.difference(bridged))
        elif transformation.span:
            stationary = transformation.difference(adjusted)

        exogenous = transformation.difference(raw.regressors, first=0.0)
        size = 0.0 if transformation.is_pointwise else _size(adjusted[~is_gap], transformation)
        units = Units.measure(
            Rows(stationary, exogenous[transformation.span :]), terms, transformation, size
        )
        if transformation.period > 1 and not transformation.by_difference:
            # If the series rests on one value, most adjusted values differ only by the pattern.
            values = box_cox.transform(raw.series[~is_gap], transformation.lmbda)
            least = point_mass_scale(values - median_of(values))
            units = replace(units, spread=max(units.spread, least))
        trend = (
            adjusted[0] + units.center * transformation.ramp(len(adjusted))
            if transformation.span
            else units.center
        )
        series = drawn = (adjusted - trend) / units.spread
        regressors = units.standardise_regressors(raw.regressors)
        median = (units.median - units.center) / units.spread
        effects = np.zeros(regressors.shape[1])
        if loss.is_robust:
            rest = series
            if regressors.size:
                exogenous = units.standardise_regressors(exogenous)
                effects = event_effects(units.standardise_values(stationary), exogenous, terms)
                rest = series - regressors @ effects
            middle = median_of(rest[~is_gap]) if transformation.span or effects.any() else median
            if (held := winsorise_detached(rest, middle)) is not rest:
                drawn = np.where(held == rest, series, held + regressors @ effects)
        detached = np.flatnonzero((drawn < series) | (drawn > series))
        standard = Rows(drawn, regressors, raw.threshold_variable)
        parts = detached, transformation, trend, stationary, effects
        return cls(raw, standard, units, median, offset, warm_up, *parts)

    def seen_by(self, filter_name: str) -> "Sample":
        """The first rows have no prediction, so a filter judges them by their neighbours."""
        if (bound := FILTERS[filter_name].stop) == np.inf:
            return self
        explained = self.rows.regressors @ self.effects
        rest = self.rows.series - explained
        first = hampel_filter(rest, self.warm_up, bound)
        if not len(wild := np.flatnonzero(first != rest[: self.warm_up])):
            return self
        raw, standard = self.raw.series.copy(), self.rows.series.copy()
        standard[wild] = first[wild] + explained[wild]
        raw[wild] = self._restore(standard)[wild]
        return replace(
            self,
            raw=self.raw._replace(series=raw),
            rows=self.rows._replace(series=standard),
        )

    def without_spikes(self) -> Rows:
        """The raw rows with detached values drawn in, unless they last and so are a new level."""
        detached, longest = (
            self.detached,
            2 if self.transformation.span else FILTERS["bip"].patience,
        )
        if not len(detached) or (detached[longest:] - detached[:-longest] == longest).any():
            return self.raw
        series = self.raw.series.copy()
        series[detached] = self._restore(self.rows.series)[detached]
        return self.raw._replace(series=series)

    def after_warm_up(self, rows: Rows) -> tuple[Rows, State]:
        """The rows that have residuals, and the state before them, for rows in standard units."""
        state = self._start if rows is self.rows else self._state_before(rows)
        return rows.part(self.warm_up), state

    @cached_property
    def _start(self) -> State:
        return self._state_before(self.rows)

    def _state_before(self, rows: Rows) -> State:
        return State.after(rows.part(0, self.warm_up), self.transformation.bare())

    def in_own_units(self) -> tuple[Rows, State]:
        """The same for the model in the data's units."""
        rows = self.without_spikes()
        return rows.part(self.warm_up), State.after(rows.part(0, self.warm_up), self.transformation)

    @cached_property
    def standard_stationary(self) -> np.ndarray:
        """Exact in the first rows. Later ones ignore the filter and the season's drift."""
        if not self.transformation.span:
            return self.rows.series
        values = self.units.standardise_values(self.stationary)
        values[: self.warm_up] = self.transformation.difference(
            self.rows.series[: self.warm_up], first=0.0
        )
        return values

    @cached_property
    def has_trend(self) -> bool:
        """Whether there is one that no difference removes."""
        return not self.transformation.span and has_trend(self.rows.series, self.rows.regressors)

    @cached_property
    def scale_floor(self) -> float:
        """The least σ, in standard units."""
        stationary = self.standard_stationary[self.transformation.span :]
        floor = scale_floor(stationary, self.median)
        if self.transformation.is_pointwise:
            return floor
        # A series that rests on one value hardly does so once adjusted.
        values = self.raw.series[self.transformation.span :]
        moves = np.abs(values - median_of(values[~np.isnan(values)])) > 0
        if np.mean(moves) > 1 - POINT_MASS_SHARE:
            return floor
        return max(floor, floor_of_moves(np.where(moves, stationary - self.median, 0.0)))

    def threshold_values(self, delay: int) -> np.ndarray:
        """Its values at the rows in the loss, in the model's units."""
        series, threshold_variable = self.raw.series, self.raw.threshold_variable
        if threshold_variable is None:
            values = self._smoothed[self.warm_up - delay : len(series) - delay]
        else:
            values = threshold_variable[self.warm_up :]
        return values[~np.isnan(series[self.warm_up :])]

    @cached_property
    def _smoothed(self) -> np.ndarray:
        """The stationary series as a model with a mean alone sees it, whose season drifts."""
        if not self.transformation.gamma:
            return self.stationary
        pilot = Model(
            MEAN_ONLY,
            np.array([self.units.median]),
            (),
            0,
            1.0,
            transformation=self.transformation,
        )
        values = pilot.run(*self.in_own_units()).cleaned
        return np.concatenate([self.stationary[: self.transformation.span], values])

    def _restore(self, standard: np.ndarray) -> np.ndarray:
        return self.transformation.restore(self.trend + self.units.spread * standard)

    def standard_thresholds(self, thresholds: np.ndarray) -> np.ndarray:
        if self.raw.threshold_variable is not None:
            return thresholds
        return self.units.standardise_values(thresholds) + TIE * (
            not self.transformation.is_pointwise
        )

    def in_data_units(
        self, model: Model, thresholds: tuple[float, ...], conversion: tuple[np.ndarray, np.ndarray]
    ) -> Model:
        matrix, offset = conversion
        params, scale = matrix @ model.params + offset, model.scale * self.units.spread
        return replace(
            model,
            params=params,
            thresholds=thresholds,
            scale=scale,
            transformation=self.transformation,
        )

    def in_standard_units(self, model: Model) -> Model:
        matrix, offset = self.units.conversion(model.terms)
        return replace(
            model,
            params=np.linalg.solve(matrix, model.params - offset),
            thresholds=tuple(self.standard_thresholds(np.array(model.thresholds)).tolist()),
            scale=model.scale / self.units.spread,
            transformation=self.transformation.bare(),
        )


def _size(adjusted: np.ndarray, transformation: Transformation) -> float:
    """Of the values that the adjusted ones came from."""
    seasonal = 0.0 if transformation.season is None else float(np.abs(transformation.season).max())
    return 2 * median_of(np.abs(adjusted)) + seasonal
