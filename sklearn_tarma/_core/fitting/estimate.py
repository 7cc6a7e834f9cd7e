"""What the stages of a fit hand to each other: a task, and the estimate that solves it so far."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.caching import cached_property
from sklearn_tarma._core.fitting.descents import Problem, Solutions, Starts, solve
from sklearn_tarma._core.fitting.guard import guarded
from sklearn_tarma._core.fitting.prior import precision
from sklearn_tarma._core.fitting.rare_events import of_terms
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.sandwich import Sandwich, sandwich
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.recursion import Model, Rows, State, Trace
from sklearn_tarma._core.model.spread import EXACT, ROUNDING, median_of, robust_spread
from sklearn_tarma._core.model.transition import slope_range
from sklearn_tarma._kernel.constants import FIXED_SCALE, M_SCALE, RMS_SCALE
from sklearn_tarma._kernel.dispatch import instruction_set


class Held(NamedTuple):
    """What a search takes as given."""

    threshold: float | None = None  # the other of two, in the data's units
    regime_ratios: tuple[float, ...] = ()  # of each regime's σ to the common one
    row_ratios: np.ndarray | None = None  # (n_rows,): of each row's σ to the common one
    scale: float | None = None  # the common σ, in standard units


@dataclass(frozen=True, eq=False)
class Task:
    """All that a search needs. A later stage revises it, and searches again."""

    sample: Sample
    spec: Specification
    candidates: dict[int, np.ndarray]  # for each delay, its thresholds, ascending
    least_scale: float = EXACT  # in standard units
    held: Held = Held()  # noqa: RUF009 (a tuple)
    n_jobs: int | None = 1
    verbose: int = 0

    def at_delay(self, delay: int) -> "Task":
        """The task with one of its delays."""
        return replace(self, candidates={delay: self.candidates[delay]})

    def problem(self, delay: int, filter_name: str) -> Problem:
        """The kernel's problem for one delay and one filter."""
        sample, spec, held = self.sample, self.spec, self.held
        series, regressors = sample.rows[:2]
        scale, floor = self.scale_equation()
        other, by_regime, by_row = held.threshold, held.regime_ratios, held.row_ratios
        if other is not None:
            other = sample.standard_thresholds(other)
        return Problem(
            series,
            sample.transformation.difference(regressors, first=0.0),
            sample.external_variable(delay),
            counted=sample.counted,
            first=sample.warm_up,
            terms=spec.terms.table,
            delay=delay,
            loss=spec.loss,
            scale=scale,
            scale_floor=floor,
            filter=spec.filter(filter_name),
            instruction_set=instruction_set(),
            transformation=sample.transformation.bare(),
            differences=sample.standard_stationary,
            penalty=self.penalty,
            origin=of_terms(sample.effects, spec.terms) if sample.effects.any() else None,
            held_threshold=other,
            regime_ratios=spec.loss.tilts(np.take(by_regime, [0, 1, -1])) if by_regime else None,
            row_ratios=None if by_row is None else spec.loss.tilts(by_row),
            phase_lags=sample.phase_lags,
            discounts=self.discounts,
            largest_root=spec.largest_root,
            momentum=sample.momentum,
            ranges=self.ranges(delay) if spec.terms.is_smooth else None,
        )

    def ranges(self, delay: int) -> np.ndarray:
        """The ends (2, 2) of a smooth transition's slope and threshold, in standard units."""
        values = self.sample.standard_thresholds(self.sample.threshold_values(delay))
        values = values[~np.isnan(values)]
        slopes = slope_range(self.spec.terms.transition, robust_spread(values - median_of(values)))
        return np.array([slopes, self.sample.standard_thresholds(self.candidates[delay][[0, -1]])])

    @cached_property
    def discounts(self) -> np.ndarray | None:
        """The rows' weights (n_rows,) by their age, with a mean of 1 over those in the loss."""
        counted, n_rows = self.sample.counted, self.sample.extent
        if (weights := self.spec.discounts(n_rows)) is None:
            return None
        return np.append(
            weights / weights[counted[:n_rows]].mean(), np.zeros(len(counted) - n_rows)
        )

    @property
    def penalty(self) -> np.ndarray | None:
        """The prior's precision, of shape (n_params, n_params), or None without a prior."""
        return precision(self.spec.terms, self.spec.shrinkage, self.sample.has_trend)

    def scale_equation(self) -> tuple[int, float]:
        """The kernel's code for how σ is found, and its floor or fixed value in standard units."""
        spec, sample = self.spec, self.sample
        if self.held.scale is not None:
            return FIXED_SCALE, self.held.scale
        if not spec.loss.is_robust:
            return RMS_SCALE, EXACT
        if not isinstance(spec.scale, str):
            return FIXED_SCALE, spec.scale / sample.units.spread
        # With as many coefficients as half the rows, the M-scale can always be made 0.
        is_short = np.count_nonzero(sample.counted) <= 2 * len(spec.terms) + 1
        if spec.scale == "rms" or is_short:
            return RMS_SCALE, EXACT
        return M_SCALE, self.least_scale

    @property
    def has_point_mass(self) -> bool:
        """Whether the M-scale has a floor, because many residuals can be 0."""
        kind, floor = self.scale_equation()
        return kind == M_SCALE and floor > EXACT


@dataclass(frozen=True, eq=False)
class Estimate:
    """The best model found for a task."""

    task: Task
    model: Model  # in standard units
    thresholds: tuple[float, ...]  # in the data's units
    filter_name: str
    profiles: tuple[np.ndarray, ...]  # as in `Fit`
    n_iter: int
    converged: bool

    @property
    def sample(self) -> Sample:
        return self.task.sample

    @cached_property
    def trace(self) -> Trace:
        """The recursion over the rows after the warm-up, in standard units."""
        return self.model.run(*self.sample.standard_data)

    @cached_property
    def guarded(self) -> tuple[Model, Trace]:
        """The model with the filter that it will forecast with, and its trace."""
        return self.guard(self.model, *self.sample.standard_data, self.trace)

    def guard(self, model: Model, rows: Rows, state: State, trace: Trace) -> tuple[Model, Trace]:
        """`guarded` in any units, from the model in those, its rows and its trace."""
        if self.filter_name == "none" and self.task.spec.may_filter:
            return guarded(model, self.task.spec.loss, rows, state, trace)
        return model, trace

    @cached_property
    def sandwich(self) -> Sandwich:
        """That of the model's coefficients, in standard units."""
        task, data = self.task, self.sample.standard_data
        discounts = None if task.discounts is None else task.discounts[self.sample.warm_up :]
        return sandwich(self.model, task.spec.loss, *data, self.trace, discounts)

    @cached_property
    def residuals(self) -> np.ndarray:
        """The residuals in the loss, in standard units, of shape (n_counted,)."""
        return self.trace.residuals[~np.isnan(self.trace.values)]

    @cached_property
    def is_exact(self) -> bool:
        """Whether every residual is rounding error."""
        return bool(np.abs(self.residuals).max() <= ROUNDING)

    @property
    def log_objective(self) -> float:
        return float(self.profiles[0][:, 1].min())

    def with_model(self, **fields: object) -> "Estimate":
        """The estimate with these fields of its model replaced."""
        return replace(self, model=replace(self.model, **fields))  # type: ignore[arg-type]

    def with_objective_updated(self) -> "Estimate":
        """The estimate with its profiles shifted to the objective that its model has now."""
        loss, trace, scale = self.task.spec.loss, self.trace, self.model.scale
        values = loss.tilted_value(trace.z, trace.scales / scale)
        if self.task.discounts is not None:
            values = values * self.task.discounts[self.sample.warm_up :]
        mean = float(np.nanmean(values))
        shift = loss.log_objective(mean, scale * self.sample.units.spread) - self.log_objective
        return replace(self, profiles=tuple(one + np.array([0.0, shift]) for one in self.profiles))

    def held_variance(self) -> Held:
        """The model's σ, for a search or a descent to hold."""
        if ratios := self.model.variance.ratios:
            return Held(regime_ratios=ratios, scale=self.model.scale)
        by_row = np.r_[np.ones(self.sample.warm_up), self.trace.scales / self.model.scale]
        return Held(row_ratios=by_row, scale=self.model.scale)

    def descend(self) -> Solutions:
        """One descent from the model's coefficients, with its thresholds and each σ held."""
        model, spec = self.model, self.task.spec
        held = self.held_variance()._replace(threshold=next(iter(self.thresholds[1:]), None))
        problem = replace(self.task, held=held).problem(model.delay, self.filter_name)
        start = Starts(np.array([model.threshold]), model.params[None], np.array([model.scale]))
        return solve(problem, start, spec.tol, spec.max_iter)
