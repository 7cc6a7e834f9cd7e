"""The generalised impulse response of Koop, Pesaran and Potter (1996)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.model.recursion import FILTERS, Bundle, Rows
from sklearn_tarma._kernel.recursion import Recursion


class Impulse(NamedTuple):
    """A shock to the innovation or to columns of X, and the response that is asked for."""

    horizon: int
    size: float  # in scales, or in the columns' own units
    regime: int | None = None  # of the rows that are struck; None takes all
    struck: Rows | None = None  # (horizon rows): 1 where a column is moved; None for the innovation
    cumulative: bool = False


def impulse_response(fit: Fit, impulse: Impulse, n_paths: int, seed: int) -> np.ndarray:
    """The mean (horizon,) of paths that are struck, less that of paths left alone.

    Both begin at training rows and share their innovations, which are Gaussian and in antithetic
    pairs, so the response of a linear model is exact. No filter takes a shock out. The response is
    in the model's units.
    """
    pairs = Pairs(fit, impulse, n_paths, seed)
    with np.errstate(over="ignore", invalid="ignore"):
        if impulse.struck is None:
            response = np.concatenate([*pairs.after_innovation()])
        else:
            response = np.array([*pairs.after_shift(impulse.struck)])
        return paths.finite(response.cumsum() if impulse.cumulative else response, 0)


class Pairs:
    """Paths that are struck, each with a twin that is left alone. They can be run once.

    Regressors and an external threshold variable go on as they did, and then start over.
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
        origins = np.repeat(_spread_over(origins, (n_paths + 1) // 2), 2)
        paths.check_effort(state, 2 * len(origins), impulse.horizon)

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

    def after_shift(self, struck: Rows) -> Iterator[float]:
        """Yield the response to a shift of these columns, step by step.

        At any one step all paths have the same shift, and so it is added to every row.
        """
        size, read = self.impulse.size, _as_inputs(self.fit, struck)
        for start, shocks, baseline in self._left_alone():
            for k, t in enumerate(range(start, start + shocks.shape[-1])):
                step = self.model.recursion(_shifted(self.inputs, read, t, size))
                at = self._rows_at(t)
                values = step.simulate(shocks[..., k : k + 1], *self.struck, at)[:, 0]
                direct = _regression_effect(self.fit, at, size * struck.regressors[t])
                yield float(np.mean(values - baseline[:, k] + direct))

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


def _as_inputs(fit: Fit, struck: Rows) -> Rows:
    """A shift of the columns as the recursion reads it, after their differences and delay.

    Those are linear, so the shift passes through them by itself, from a past of zeros.
    """
    n_first, variable = fit.first - fit.offset, struck.threshold_variable
    padded = Rows(
        np.ones(n_first + len(struck.series)),
        np.pad(struck.regressors[:, : fit.rows.regressors.shape[1]], [(n_first, 0), (0, 0)]),
        None if variable is None else np.pad(variable, (n_first, 0)),
    )
    return fit.model.inputs(padded.part(n_first), fit.model.start(padded.part(0, n_first)))


def _shifted(inputs: Rows, shift: Rows, step: int, size: float) -> Rows:
    """The inputs, with `size` times one row of `shift` added to each."""
    inputs = inputs._replace(regressors=inputs.regressors + size * shift.regressors[step])
    if inputs.threshold_variable is None or shift.threshold_variable is None:
        return inputs
    moved = inputs.threshold_variable + size * shift.threshold_variable[step]
    return inputs._replace(threshold_variable=moved)


def _regression_effect(fit: Fit, at: np.ndarray, shift: np.ndarray) -> np.ndarray | float:
    """What a shift (n_regressors,) adds to any regression, at these rows (n_paths,) of `past`."""
    if fit.regression is None or not fit.regression.formula.regressors:
        return 0.0
    before = Rows(np.empty(len(at)), fit.regression.regressors[fit.first + at])
    after = before._replace(regressors=before.regressors + shift)
    pairs = fit.regression.of_regressors()
    return sum((one.columns(after) - one.columns(before)) @ slopes for one, slopes in pairs)


def _spread_over(rows: np.ndarray, count: int) -> np.ndarray:
    """At most `count` rows: all of them equally often, or else evenly spaced ones."""
    if len(rows) <= count:
        return np.repeat(rows, count // len(rows))
    return rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]
