"""The generalised impulse response of Koop, Pesaran and Potter (1996)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.forecasting.feedback import Feedback
from sklearn_tarma._core.model.recursion import FILTERS, Bundle, Rows
from sklearn_tarma._kernel.recursion import Recursion

FEWEST_SHIFTED = 10_000  # paths: where columns are shifted, a step of fewer takes as long


class Impulse(NamedTuple):
    """A shock to the innovation or to columns of X, and the response that is asked for."""

    horizon: int
    size: float  # in scales, or in the columns' own units
    regime: int | None = None  # of the rows that are struck; None takes all
    struck: Rows | None = None  # (horizon rows): 1 where a column is moved; None for the innovation
    cumulative: bool = False
    feedback: Feedback | None = None  # of the columns that were made from the series

    @property
    def shifts_columns(self) -> bool:
        return self.struck is not None or self.feedback is not None

    def effort(self, n_paths: int) -> int:
        """The simulated steps that the response costs, with those of the paths' twins."""
        return max(2 * n_paths, FEWEST_SHIFTED * self.shifts_columns) * self.horizon


def impulse_response(fit: Fit, impulse: Impulse, n_paths: int, seed: int) -> np.ndarray:
    """The mean (horizon,) of paths that are struck, less that of paths left alone.

    Both begin at training rows and share their innovations, which are Gaussian and in antithetic
    pairs, so the response of a linear model is exact. No filter takes a shock out. The response is
    in the model's units.
    """
    twins = TwinPaths(fit, impulse, n_paths, seed)
    with np.errstate(over="ignore", invalid="ignore"):
        if impulse.shifts_columns:
            response = np.array([*twins.with_shifts()])
        else:
            response = np.concatenate([*twins.after_innovation()])
        return paths.finite(response.cumsum() if impulse.cumulative else response, 0)


class TwinPaths:
    """Paths that are struck, each with a twin that is left alone. They can be run once.

    Regressors and an external threshold variable go on as they did, and then start over. In the
    struck paths they are shifted, by the shock or by the series that they were made from.
    """

    def __init__(self, fit: Fit, impulse: Impulse, n_paths: int, seed: int) -> None:
        rows, state = fit.past()
        trace, model = fit.model.run(rows, state), replace(fit.model, filter=FILTERS["none"])
        regime, history = impulse.regime, len(state.cleaned)
        origins = np.flatnonzero((trace.regimes == regime) | (regime is None))
        if not len(origins):
            raise ValueError(
                "No training row is in that regime, so there is no history to start from."
            )
        paths.check_effort(state, 2 * n_paths, impulse.horizon)
        if impulse.effort(n_paths) > paths.MOST_STEPS:
            raise ValueError(
                f"horizon is {impulse.horizon:,}, and the limit is "
                f"{paths.MOST_STEPS // FEWEST_SHIFTED:,} where the shock moves columns of X."
            )
        origins = np.repeat(_spread_over(origins, (n_paths + 1) // 2), 2)

        def begin() -> Bundle:
            # Levels and seasons are the same in both paths, and cancel.
            return model.bundle(state, len(origins))._replace(
                cleaned=sliding_window_view(trace.cleaned, history)[origins],
                bounded=sliding_window_view(trace.bounded, history)[origins],
                variances=(trace.scales[origins] / model.scale) ** 2,
            )

        self.fit, self.model, self.impulse, self.origins = fit, model, impulse, origins
        self.inputs, self.n_rows = model.inputs(rows, state), len(rows.series)
        self.struck, self.alone = begin(), begin()
        self.draw = paths.gaussian_shocks(model, len(origins), seed)

    def after_innovation(self) -> Iterator[np.ndarray]:
        """Yield the response to a first innovation of the shock's size, in blocks of steps."""
        for start, shocks, baseline in self._left_alone():
            if not start:
                shocks[..., 0] = self.impulse.size * self.model.scale
            values = self._recursion.simulate(shocks, *self.struck, self._rows_at(start))
            yield (values - baseline).mean(axis=0)

    def with_shifts(self) -> Iterator[float]:
        """Yield the response step by step, where columns of X are shifted."""
        fit, impulse, feedback = self.fit, self.impulse, self.impulse.feedback
        n_paths, n_columns = len(self.origins), fit.given.exogenous.shape[1]
        struck = np.zeros((impulse.horizon, n_columns))
        if impulse.struck is not None:
            struck = impulse.size * impulse.struck.exogenous
        # The last rows' shifts, which their differences and delay need. Without feedback all paths
        # have the same.
        reach = max(self.model.transformation.span, self.model.delay + self.model.momentum)
        shape = reach + 2, n_paths if feedback else 1, n_columns
        paths.check_memory(prod(shape), f"The columns of {n_paths:,} paths")
        shifts, responses = np.zeros(shape), np.zeros((feedback.reach if feedback else 1, n_paths))
        for start, shocks, baseline in self._left_alone():
            if not start and impulse.struck is None:
                shocks[..., 0] = impulse.size * self.model.scale
            for k, t in enumerate(range(start, start + shocks.shape[-1])):
                shifts[:-1], shifts[-1] = shifts[1:], struck[t]
                if feedback:
                    feedback.follow(shifts, responses, self._rows_at(t))
                response = self._step(t, shocks[..., k : k + 1], shifts) - baseline[:, k]
                responses[:-1], responses[-1] = responses[1:], response
                yield float(response.mean())

    def _step(self, step: int, shocks: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The struck paths' next values (n_paths,), after shifts (n_rows, n_paths, n_columns)."""
        model, at, inputs = self.model, self._rows_at(step), self.inputs
        regressors = model.transformation.difference(shifts[..., : inputs.regressors.shape[1]])[-1]
        variable = model.variable_of(shifts[..., -1])[-1]
        recursion = model.recursion(inputs, at, (regressors, variable))
        values = recursion.simulate(shocks, *self.struck, np.arange(len(at)))[:, 0]
        return values + _regression_effect(self.fit, at, shifts[-1])

    @cached_property
    def _recursion(self) -> Recursion:
        return self.model.recursion(self.inputs, np.arange(self.n_rows + paths.BLOCK) % self.n_rows)

    def _rows_at(self, step: int) -> np.ndarray:
        return (self.origins + step) % self.n_rows

    def _left_alone(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield each block's first step, its innovations, and the twins' (n_paths, n_steps)."""
        horizon = self.impulse.horizon
        for number, start in enumerate(range(0, horizon, paths.BLOCK)):
            shocks = self.draw(number)[..., : horizon - start]
            yield start, shocks, self._recursion.simulate(shocks, *self.alone, self._rows_at(start))


def _regression_effect(fit: Fit, at: np.ndarray, shift: np.ndarray) -> np.ndarray | float:
    """What shifts (n_paths, n_columns) add to any regression, at these rows of `past`."""
    if fit.regression is None or not fit.regression.formula.regressors:
        return 0.0
    before = Rows(np.empty(len(at)), fit.regression.regressors[fit.first + at])
    after = before._replace(regressors=before.regressors + shift[:, : before.regressors.shape[1]])
    pairs = fit.regression.of_regressors()
    return sum((one.columns(after) - one.columns(before)) @ slopes for one, slopes in pairs)


def _spread_over(rows: np.ndarray, count: int) -> np.ndarray:
    """At most `count` rows: all of them equally often, or else evenly spaced ones."""
    if len(rows) <= count:
        return np.repeat(rows, count // len(rows))
    return paths.evenly_spaced(rows, count)
