"""The stage of a fit that lets σ change from row to row: by regime, by season, or by GARCH."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.garch import LEAST_RATIO, fit_garch, likeliest
from sklearn_tarma._core.fitting.search import search
from sklearn_tarma._core.fitting.seasonal_variance import seasonal_scales
from sklearn_tarma._core.model.spread import ROUNDING, m_scale, point_mass_scale
from sklearn_tarma._core.model.variance import Variance
from sklearn_tarma._kernel.constants import M_SCALE

MOST_SEARCHES = 4
PASSES_PER_TURN = 5  # about what a turn takes, and so counts for in `max_iter`
# The largest change of a row's σ in one turn, as a share:
ROUGH = 0.02  # enough for a search, and too little to warn of
SETTLED = 1e-5
LONGEST_CYCLE = 4  # at a jump of the filtered loss the turns go round, and that is an end too
# With fewer rows for each coefficient, a regime's M-scale follows its overfit down.
ROWS_PER_COEFFICIENT = 5


def with_changing_variance(estimate: Estimate) -> Estimate:
    """From an estimate with a constant σ to one with the variance that the task asks for."""
    task, spec = estimate.task, estimate.task.spec
    is_single = spec.variance == "by_regime" and spec.terms.is_linear
    is_single |= spec.variance == "seasonal" and not spec.seasons
    if spec.variance == "constant" or is_single or estimate.model.scale <= ROUNDING:
        return estimate
    if spec.variance == "seasonal" and spec.horizon is not None:  # in stages, as two_stages.py
        return _with_variance_refitted(estimate).with_objective_updated()
    estimate = _alternate(estimate)
    if spec.variance == "garch" and not spec.loss.is_robust and estimate.filter_name == "none":
        model = likeliest(estimate.model, *estimate.sample.standard_data, task.penalty)
        return replace(estimate, model=model).with_objective_updated()
    return estimate


def _alternate(estimate: Estimate) -> Estimate:
    """Settle σ, and search with its ratios held, until the search repeats its choices."""
    task = estimate.task
    for _ in range(MOST_SEARCHES):
        before = _settle(estimate, ROUGH)
        held = before.held_variance()
        if held.regime_ratios:  # as the rows change regimes, their common scale moves
            held = held._replace(scale=None)
        estimate = replace(search(replace(task, held=held), before), task=task)
        estimate = estimate.with_model(variance=before.model.variance)
        if _choices(estimate) == _choices(before):
            break
    return _settle(estimate, SETTLED)


def _choices(estimate: Estimate) -> tuple[tuple[float, ...], int, str]:
    return estimate.thresholds, estimate.model.delay, estimate.filter_name


def _settle(estimate: Estimate, enough: float) -> Estimate:
    """Fit σ to the residuals and the coefficients at that σ, until no σ moves by `enough`."""
    earlier = [np.zeros(1)]
    for _ in range(max(estimate.task.spec.max_iter // PASSES_PER_TURN, 2)):
        estimate = _with_variance_refitted(estimate)
        scales, end = estimate.trace.scales, estimate.descend()
        change = min(np.abs(before / scales - 1).max() for before in earlier)
        earlier = [scales, *earlier[: LONGEST_CYCLE - 1]]
        estimate = estimate.with_model(params=end.params[0])
        if change < enough:
            break
    converged = bool(end.converged[0] and change < ROUGH)
    return replace(estimate, converged=converged).with_objective_updated()


def _with_variance_refitted(estimate: Estimate) -> Estimate:
    """The estimate with the σ of its present residuals."""
    (kind, floor), model, trace = estimate.task.scale_equation(), estimate.model, estimate.trace
    residuals, robust = trace.residuals, kind == M_SCALE
    is_seen = ~np.isnan(residuals)
    scale = max(_scale_of(residuals[is_seen], robust), floor)
    if estimate.task.spec.variance == "garch":
        garch = fit_garch(residuals / scale, robust, floor / scale, model.variance.garch)
        return estimate.with_model(scale=scale, variance=Variance(garch=garch))
    if estimate.task.spec.variance == "seasonal":
        variance = _seasonal(estimate, residuals / scale, robust, max(floor / scale, LEAST_RATIO))
        return estimate.with_model(scale=scale, variance=variance)
    ratios = []
    for g, bit in enumerate(model.terms.bits):
        own = residuals[is_seen & (trace.regimes == g)]
        is_ample = len(own) >= ROWS_PER_COEFFICIENT * np.count_nonzero(model.terms.regimes == bit)
        size = _scale_of(own, robust and bool(is_ample)) if len(own) else scale
        ratios.append(max(size / scale, floor / scale, LEAST_RATIO))
    return estimate.with_model(scale=scale, variance=Variance(ratios=tuple(ratios)))


def _seasonal(estimate: Estimate, residuals: np.ndarray, robust: bool, floor: float) -> Variance:
    """The variance under which residuals (n_rows,), in units of their scale, have a σ of 1."""
    rows = estimate.sample.standard_data[0]
    first, *others = seasonal_scales(residuals, rows, estimate.task.spec.seasons, robust)
    model = replace(estimate.model, variance=Variance(seasons=(first, *others)))
    z = residuals / model.seasonal_ratios(rows)
    ratios = np.maximum(first.ratios * _scale_of(z[~np.isnan(z)], robust), floor)
    return Variance(seasons=(first._replace(ratios=ratios), *others))


def _scale_of(residuals: np.ndarray, robust: bool) -> float:
    if robust:
        return max(m_scale(residuals), point_mass_scale(residuals))
    return float(np.sqrt(np.mean(residuals**2)))
