"""The generalised impulse response of Koop, Pesaran and Potter (1996)."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.model.recursion import FILTERS, Bundle


def impulse_response(
    fit: Fit, horizon: int, shock: float, regime: int | None, n_paths: int, seed: int
) -> np.ndarray:
    """The mean of paths whose first innovation is the shock, less that of paths left alone.

    Both begin at training rows and share their later innovations, which are Gaussian and in
    antithetic pairs, so the response of a linear model is exact. The shock is an innovation, so
    no filter takes it out. The response is in the model's units.
    """
    rows, state = fit.past()
    trace, model = fit.model.run(rows, state), replace(fit.model, filter=FILTERS["none"])
    origins = np.flatnonzero(trace.regimes == regime if regime is not None else trace.regimes >= 0)
    if not len(origins):
        raise ValueError("No training row is in that regime, so there is no history to start from.")
    origins = np.repeat(_spread_over(origins, (n_paths + 1) // 2), 2)
    n_paths, history = len(origins), len(state.cleaned)
    paths.check_effort(state, 2 * n_paths, horizon)

    def begin() -> Bundle:
        # Levels and seasons are the same in both paths, and cancel.
        return model.bundle(state, n_paths)._replace(
            cleaned=sliding_window_view(trace.cleaned, history)[origins],
            bounded=sliding_window_view(trace.bounded, history)[origins],
            variances=(trace.scales[origins] / model.scale) ** 2,
        )

    # Regressors and an external threshold variable go on as they did, and then start over.
    inputs, n_rows = model.inputs(rows, state), len(rows.series)
    step = model.recursion(inputs, np.arange(n_rows + paths.BLOCK) % n_rows)
    struck, alone, draw = begin(), begin(), paths.gaussian_shocks(model, n_paths, seed)
    response = []
    for number, start in enumerate(range(0, horizon, paths.BLOCK)):
        shocks, at = draw(number)[..., : horizon - start], (origins + start) % n_rows
        baseline = step.simulate(shocks, *alone, at)
        if not start:
            shocks[..., 0] = shock * model.scale
        with np.errstate(over="ignore", invalid="ignore"):
            response.append((step.simulate(shocks, *struck, at) - baseline).mean(axis=0))
    return paths.finite(np.concatenate(response), 0)


def _spread_over(rows: np.ndarray, count: int) -> np.ndarray:
    """At most `count` rows: all of them equally often, or else evenly spaced ones."""
    if len(rows) <= count:
        return np.repeat(rows, count // len(rows))
    return rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]
