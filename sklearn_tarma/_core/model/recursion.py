"""A model with its coefficients, and the recursion that runs it along a series."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.calendar import Calendar
from sklearn_tarma._core.model.local_time import LocalTime, shifts_of
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.threshold_variable import lagged
from sklearn_tarma._core.model.transformation import IDENTITY, Transformation
from sklearn_tarma._core.model.transition import upper_weight
from sklearn_tarma._core.model.variance import CONSTANT, Variance
from sklearn_tarma._kernel.recursion import Recursion


class Filter(NamedTuple):
    """Bounded propagation: later rows see b = σ η(e/σ) and c = m + b in place of e and x.

    η is the identity up to `start` and 0 from `stop`. After `patience` rejections in a row the
    level is taken to have moved, and c is x again until a residual is back within `start`.
    """

    start: float
    stop: float
    patience: int = 4


FILTERS = {"none": Filter(np.inf, np.inf), "bip": Filter(2.5, 4.0)}

# Differences tie with a threshold only up to rounding. This share of σ above it is still lower.
TIE = 1e-7


class Rows(NamedTuple):
    """Consecutive rows, as C-ordered float64 arrays."""

    series: np.ndarray  # (n_rows,), with NaN where missing
    regressors: np.ndarray  # (n_rows, n_regressors)
    threshold_variable: np.ndarray | None = None  # (n_rows,), if it is external
    local_time: LocalTime | None = None  # if a season of whole days follows the wall clock
    calendar: Calendar | None = None  # if a regression may need it
    explained: np.ndarray | None = None  # (n_rows,): a regression's part, in the model's units

    @classmethod
    def of(cls, series: np.ndarray) -> "Rows":
        return cls(series, np.empty((len(series), 0)))

    @property
    def extent(self) -> int:
        """The number of rows from the first value to the last."""
        return int(np.ptp(np.flatnonzero(~np.isnan(self.series)))) + 1

    @property
    def exogenous(self) -> np.ndarray:
        """The regressors and then any threshold variable, as (n_rows, n_columns)."""
        variable = self.threshold_variable
        return self.regressors if variable is None else np.column_stack([self.regressors, variable])

    def part(self, start: int, stop: int | None = None) -> "Rows":
        rows, external = slice(start, stop), self.threshold_variable
        external = None if external is None else external[rows]
        local_time = self.local_time and self.local_time.part(rows)
        calendar = self.calendar and self.calendar.part(rows)
        explained = None if self.explained is None else self.explained[rows]
        regressors = self.regressors[rows]
        return Rows(self.series[rows], regressors, external, local_time, calendar, explained)

    def less_explained(self, values: np.ndarray) -> np.ndarray:
        """Values (n_rows,) in the model's units, less any regression's part."""
        return values if self.explained is None else values - self.explained

    def plus_explained(self, errors: np.ndarray) -> np.ndarray:
        """The inverse of `less_explained`, for errors (..., n_rows)."""
        return errors if self.explained is None else errors + self.explained

    def up_to_last_value(self) -> "Rows":
        """The rows without the gap that they end in, which says nothing about the series."""
        return self.part(0, len(self.series) - int(np.argmin(np.isnan(self.series[::-1]))))


class Bundle(NamedTuple):
    """The states of many paths, one a row, which a simulation moves forward in place."""

    cleaned: np.ndarray
    bounded: np.ndarray
    runs: np.ndarray
    differencing_state: np.ndarray
    variances: np.ndarray


class State(NamedTuple):
    """All that the next row needs to know of the past, oldest first."""

    cleaned: np.ndarray  # of the stationary process
    bounded: np.ndarray
    run: int = 0  # of rejections; under differences it has their sign
    differencing_state: np.ndarray = np.empty(0)  # see Transformation.differencing_state
    regressors: np.ndarray = np.empty((0, 0))  # the last rows, which their differences need
    variance: float | None = None  # the next row's under GARCH, over scale²; None at the start
    # The start and stop of the gaps that later predictions rest on, counted from the next row
    gaps: np.ndarray = np.empty((0, 2), dtype=np.intp)
    threshold_variable: np.ndarray = np.empty(0)  # an external one's last values, for its delay

    @classmethod
    def from_values(cls, values: np.ndarray) -> "State":
        """The state after the first rows, whose residuals are taken to be 0."""
        return cls(values, np.zeros(len(values)))

    @classmethod
    def after(cls, first: Rows, transformation: Transformation) -> "State":
        """The state after first rows that are in the series' own units, and have no gaps."""
        adjusted = transformation.adjust(first.series, first.local_time, first.explained)
        state = cls.from_values(transformation.difference(adjusted)[transformation.span :])
        if first.threshold_variable is not None:
            state = state._replace(threshold_variable=first.threshold_variable)
        if transformation.is_pointwise:
            return state
        return state._replace(
            differencing_state=transformation.differencing_state(adjusted),
            regressors=first.regressors[len(adjusted) - transformation.span :],
        )


class Trace(NamedTuple):
    """What the recursion found, as (n_rows,). `cleaned` and `bounded` begin with the old state."""

    predictions: np.ndarray  # in the series' own units
    regimes: np.ndarray
    runs: np.ndarray
    cleaned: np.ndarray
    bounded: np.ndarray
    state: State  # after the last row
    values: np.ndarray  # the series in the model's units, after any Box-Cox transform
    expected: np.ndarray  # and the predictions
    scales: np.ndarray  # each row's σ, in those units

    @property
    def residuals(self) -> np.ndarray:
        return self.values - self.expected

    @property
    def z(self) -> np.ndarray:
        return self.residuals / self.scales

    def checked(self) -> "Trace":
        """Raise if the recursion overflowed."""
        if not np.isfinite(self.predictions.sum()):
            raise ValueError(
                f"The predictions overflow from row {np.argmin(np.isfinite(self.predictions))}: "
                "the fitted model is explosive or not invertible on these data. Lower p or q, or "
                "set d=1 or box_cox=0."
            )
        return self


@dataclass(frozen=True, eq=False)
class Model:
    """Equation (1) of the paper, with regressors, a filter, a transformation and a variance."""

    terms: Terms
    params: np.ndarray
    thresholds: tuple[float, ...]  # ascending, one fewer than the regimes
    delay: int  # of the threshold variable; 0 for a linear model
    scale: float
    filter: Filter = FILTERS["none"]
    transformation: Transformation = IDENTITY
    variance: Variance = CONSTANT
    is_external: bool = False  # whether the delay is that of a column of X
    momentum: bool = False  # whether the threshold variable is a change

    def __post_init__(self) -> None:
        if self.terms.has_location:  # so that whatever moves the coefficients moves the threshold
            object.__setattr__(self, "thresholds", (float(self.params[-1]),))

    @property
    def slope(self) -> float:
        """γ of a smooth transition; infinite for a step."""
        return float(self.params[self.terms.n_linear]) if self.terms.is_smooth else np.inf

    @property
    def own_delay(self) -> int:
        """The delay at which the series itself picks the regime, or 0 if it does not."""
        return 0 if self.is_external else self.delay

    @property
    def threshold(self) -> float:
        """The lowest threshold; infinite for a linear model."""
        return min(self.thresholds, default=np.inf)

    @property
    def boundaries(self) -> tuple[float, ...]:
        """The two thresholds that the kernel applies, infinite where the model has none."""
        if not self.thresholds:
            return np.inf, np.inf
        is_difference = self.momentum or not self.transformation.is_pointwise
        tie = TIE * self.scale * bool(self.own_delay and is_difference and not self.terms.is_smooth)
        return (*(threshold + tie for threshold in self.thresholds), np.inf, np.inf)[:2]

    def regimes_at(self, variable: np.ndarray) -> np.ndarray:
        """The weightiest regime, from 0, at each value of the threshold variable (n_rows,)."""
        if self.terms.is_smooth:
            return self.weights_at(variable).argmax(axis=1).astype(np.int8)
        low, high = self.boundaries
        return (variable > low).view(np.int8) + (variable > high).view(np.int8)

    def weights_at(self, variable: np.ndarray) -> np.ndarray:
        """The regimes' weights (n_rows, n_regimes) at each value of the threshold variable."""
        if not self.terms.is_smooth:
            return np.eye(self.terms.n_regimes)[self.regimes_at(variable)]
        upper = upper_weight(self.terms.transition, self.slope, variable - self.threshold)
        return np.column_stack([1 - upper, upper])

    def coefficients_at(self, weights: np.ndarray) -> np.ndarray:
        """The coefficients (n_rows, n_params) at their regimes' weights (n_rows, n_regimes)."""
        bits = np.array(self.terms.bits[: self.terms.n_regimes])
        return weights @ (self.params * (self.terms.regimes & bits[:, None] > 0))

    def variable_along(self, rows: Rows, state: State) -> np.ndarray:
        """The threshold variable (n_rows,) of rows that follow a state."""
        if (external := self.inputs(rows, state).threshold_variable) is not None:
            return external
        return self.variable_of(self.run(rows, state).cleaned)[len(state.cleaned) :]

    def variable_of(self, values: np.ndarray) -> np.ndarray:
        """Each row's threshold variable (n_rows,), from the series or column that it lags."""
        return lagged(values, self.delay, self.momentum)

    def first_scales(self, rows: Rows, regimes: np.ndarray) -> np.ndarray:
        """The σ (n_first,) of the rows before the first residual, which are in these regimes."""
        if (ratios := self.seasonal_ratios(rows.part(0, len(regimes)))) is not None:
            return self.scale * ratios
        if self.variance.ratios:
            return self.scale * np.take(self.variance.ratios, regimes)
        return np.full(len(regimes), self.scale * self.variance.first**0.5)

    def seasonal_ratios(self, rows: Rows) -> np.ndarray | None:
        """Each row's σ over `scale` (n_rows,), if the variance is seasonal."""
        if not self.variance.seasons:
            return None
        assert rows.calendar
        return self.variance.of_rows(rows.calendar, len(rows.series), rows.local_time)

    @property
    def memory(self) -> int:
        """The number of past rows that a prediction reads."""
        return max(self.terms.longest_lag, self.delay + self.momentum)

    @property
    def patience(self) -> int:
        """The most rejections in a row, as `patience_of` in problem.pxd has it."""
        return min(self.filter.patience, 3) if self.transformation.span else self.filter.patience

    def start(self, first: Rows) -> State:
        """The state after the first rows: at least `memory` and the transformation's span."""
        return State.after(first, self.transformation)

    def inputs(self, rows: Rows, state: State) -> Rows:
        """The rows that follow a state, as the kernel reads them.

        The series is transformed, regressors are differenced, and a threshold variable is lagged.
        """
        transformation, regressors = self.transformation, rows.regressors
        if (variable := self._variable_since(rows, state)) is not None:
            variable = self.variable_of(variable)[len(state.threshold_variable) :]
            rows = rows._replace(threshold_variable=variable)
        if transformation.lmbda is None and not (transformation.span and regressors.shape[1]):
            return rows
        if transformation.span and regressors.shape[1]:
            regressors = np.vstack([state.regressors, regressors])
            regressors = transformation.difference(regressors)[transformation.span :]
        series = box_cox.transform(rows.series, transformation.lmbda)
        return rows._replace(series=series, regressors=regressors)

    def _variable_since(self, rows: Rows, state: State) -> np.ndarray | None:
        """An external threshold variable from the state's values on, if the model reads those."""
        if rows.threshold_variable is None or not (self.delay or self.momentum):
            return None
        return np.concatenate([state.threshold_variable, rows.threshold_variable])

    def recursion(
        self,
        rows: Rows,
        order: np.ndarray | None = None,
        added: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> Recursion:
        """The kernel's recursion, for rows that have been through `inputs`.

        With `order` (n_steps,), it reads the rows of these numbers, which may repeat. `added` are
        then added to those rows' regressors and threshold variable.
        """
        period = self.transformation.period
        if (shifts := shifts_of(rows.local_time, period)) is not None:
            shifts = (shifts % period).astype(np.intc, copy=False)
        picked = slice(None) if order is None else order
        columns = rows.threshold_variable, shifts, self.seasonal_ratios(rows)
        variable, shifts, ratios = (None if one is None else one[picked] for one in columns)
        regressors = rows.regressors[picked]
        if added is not None:
            regressors = regressors + added[0]
            variable = None if variable is None else variable + added[1]
        return Recursion(self, regressors, variable, shifts, ratios)

    def bundle(self, state: State, n_paths: int) -> Bundle:
        """Paths that all begin in one state."""
        return Bundle(
            np.repeat([state.cleaned], n_paths, axis=0),
            np.repeat([state.bounded], n_paths, axis=0),
            np.full(n_paths, state.run, dtype=np.intc),
            np.repeat([state.differencing_state], n_paths, axis=0),
            np.full(n_paths, state.variance or self.variance.first),
        )

    def generate(self, rows: Rows, state: State, shocks: np.ndarray) -> np.ndarray:
        """The series (n_rows,), in the model's units, with these shocks at a σ of `scale`."""
        step = self.recursion(self.inputs(rows, state))
        return rows.plus_explained(step.simulate(shocks[None, None], *self.bundle(state, 1))[0])

    def run(self, rows: Rows, state: State, inflation: np.ndarray | None = None) -> Trace:
        """Predict each row from those before it: equation (2), with gaps bridged.

        `inflation` (n_rows,) multiplies the rows' σ.
        """
        history, n_rows = len(state.cleaned), len(rows.series)
        if history < self.memory:
            raise ValueError(f"The state holds {history} rows, and the model reads {self.memory}.")
        cleaned, bounded = np.empty(history + n_rows), np.empty(history + n_rows)
        cleaned[:history], bounded[:history] = state.cleaned, state.bounded
        inputs, differencing_state = self.inputs(rows, state), state.differencing_state.copy()
        expected, regimes, rejections, scales, variance = self.recursion(inputs).filter(
            rows.less_explained(inputs.series),
            cleaned,
            bounded,
            state.run,
            differencing_state,
            state.variance or self.variance.first,
            inflation,
        )
        if scales is None:
            scales = repeated(self.scale, n_rows)
        if n_rows:
            last = state.regressors
            if last.size:
                last = np.vstack([last, rows.regressors[-len(last) :]])[-len(last) :]
            variable = self._variable_since(rows, state)
            state = State(
                cleaned[n_rows:].copy(),
                bounded[n_rows:].copy(),
                int(rejections[-1]),
                differencing_state,
                last,
                variance,
            )
            if variable is not None:
                state = state._replace(threshold_variable=variable[-self.memory :].copy())
        expected = rows.plus_explained(expected)
        predictions = box_cox.invert(expected, self.transformation.lmbda)
        return Trace(
            predictions,
            regimes,
            rejections,
            cleaned,
            bounded,
            state,
            inputs.series,
            expected,
            scales,
        )


def repeated(value: float, count: int) -> np.ndarray:
    """A read-only array (count,) of one value, in a quarter of the time of ``np.broadcast_to``."""
    return np.ndarray(count, buffer=struct.pack("d", value), strides=(0,))


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop (n_runs, 2) of each run of True in a mask (n_rows,)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def fill_forward(values: np.ndarray) -> np.ndarray:
    """Replace each NaN by the last value before it."""
    return values[np.maximum.accumulate(~np.isnan(values) * np.arange(len(values)))]


def fill_between(values: np.ndarray) -> np.ndarray:
    """Replace each NaN from the straight line between the values on either side."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])
