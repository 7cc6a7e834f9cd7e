"""Estimate a σ that changes, in turns with the coefficients and the thresholds.

A search holds each row's σ, or each regime's, relative to the others. Between searches, σ and the
coefficients are settled at the thresholds found.
"""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.delay_and_filter import Estimate, Held, pose
from sklearn_tarma._core.fitting.descents import Solutions, Starts, solve
from sklearn_tarma._core.fitting.garch import LEAST_RATIO, fit_garch, likeliest
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.threshold_pairs import estimate_regimes
from sklearn_tarma._core.model.recursion import Model, Trace
from sklearn_tarma._core.model.spread import EXACT, ROUNDING, m_scale, point_mass_scale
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


def estimate_model(
    sample: Sample,
    spec: Specification,
    candidates: dict[int, np.ndarray],
    least_scale: float = EXACT,
    n_jobs: int | None = 1,
    verbose: int = 0,
) -> Estimate:
    """The best model that the specification allows."""
    settings = least_scale, n_jobs, verbose
    if spec.variance == "by_regime" and len(candidates) > 1:
        # The regimes of a wrong delay all have one σ, and would never point to the right one.
        each = (estimate_model(sample, spec, dict([own]), *settings) for own in candidates.items())
        return min(each, key=lambda one: one.log_objective)
    found = estimate_regimes(sample, spec, candidates, *settings)
    is_single = spec.variance == "by_regime" and spec.terms.is_linear
    if spec.variance == "constant" or is_single or found.standard.scale <= ROUNDING:
        return found

    has_point_mass = found.has_point_mass  # a search that holds σ cannot tell
    for _ in range(MOST_SEARCHES):
        before = _settle(found, spec, least_scale, ROUGH)
        held = _held(before.standard, sample, before.trace)
        if spec.variance == "by_regime":  # as the rows change regimes, their common scale moves
            held = held._replace(scale=None)
        found = estimate_regimes(sample, spec, candidates, *settings, held, before)
        found = replace(found, standard=replace(found.standard, variance=before.standard.variance))
        if _choices(found) == _choices(before):
            break
    found = _settle(replace(found, has_point_mass=has_point_mass), spec, least_scale, SETTLED)
    if spec.variance == "garch" and not spec.loss.is_robust and found.filter_name == "none":
        data, penalty = sample.standard_data, pose(sample, spec).penalty
        found = with_objective_updated(
            replace(found, standard=likeliest(found.standard, *data, penalty)), spec
        )
    return found


def _choices(found: Estimate) -> tuple[tuple[float, ...], int, str]:
    return found.thresholds, found.standard.delay, found.filter_name


def _run(model: Model, sample: Sample) -> Trace:
    return model.run(*sample.standard_data)


def _held(model: Model, sample: Sample, trace: Trace) -> Held:
    if model.variance.ratios:
        return Held(regime_ratios=model.variance.ratios, scale=model.scale)
    ratios = np.concatenate([np.ones(sample.warm_up), trace.scales / model.scale])
    return Held(row_ratios=ratios, scale=model.scale)


def _settle(found: Estimate, spec: Specification, least_scale: float, enough: float) -> Estimate:
    """Fit σ to the residuals and the coefficients at that σ, until neither moves."""
    model, sample = found.standard, found.sample
    spec = replace(spec, delays=(model.delay,), filters=(found.filter_name,))
    common = pose(sample, spec, least_scale)
    trace, earlier = found.trace, [np.zeros(1)]
    for _ in range(max(spec.max_iter // PASSES_PER_TURN, 2)):
        model = _with_variance(
            model, trace, spec.variance, common.scale == M_SCALE, common.scale_floor
        )
        trace = _run(model, sample)
        end = descend(replace(found, standard=model), spec, trace)
        change = min(np.abs(scales / trace.scales - 1).max() for scales in earlier)
        earlier = [trace.scales, *earlier[: LONGEST_CYCLE - 1]]
        model = replace(model, params=end.params[0])
        trace = _run(model, sample)
        if change < enough:
            break
    converged = bool(end.converged[0] and change < ROUGH)
    return with_objective_updated(replace(found, standard=model, converged=converged), spec)


def descend(found: Estimate, spec: Specification, trace: Trace) -> Solutions:
    """From an estimate's coefficients, with its thresholds held, and each σ of its trace."""
    model, sample = found.standard, found.sample
    spec = replace(spec, delays=(model.delay,), filters=(found.filter_name,))
    other = next(iter(found.thresholds[1:]), None)
    problem = pose(sample, spec, held=_held(model, sample, trace)._replace(threshold=other))
    start = Starts(np.array([model.threshold]), model.params[None], np.array([model.scale]))
    return solve(problem, start, spec.tol, spec.max_iter)


def _with_variance(model: Model, trace: Trace, kind: str, robust: bool, floor: float) -> Model:
    residuals = trace.residuals
    is_seen = ~np.isnan(residuals)
    scale = max(_scale_of(residuals[is_seen], robust), floor)
    if kind == "garch":
        garch = fit_garch(residuals / scale, robust, floor / scale, model.variance.garch)
        return replace(model, scale=scale, variance=Variance(garch=garch))
    ratios = []
    for g, bit in enumerate(model.terms.bits):
        own = residuals[is_seen & (trace.regimes == g)]
        is_ample = len(own) >= ROWS_PER_COEFFICIENT * np.count_nonzero(model.terms.regimes == bit)
        size = _scale_of(own, robust and bool(is_ample)) if len(own) else scale
        ratios.append(max(size / scale, floor / scale, LEAST_RATIO))
    return replace(model, scale=scale, variance=Variance(ratios=tuple(ratios)))


def _scale_of(residuals: np.ndarray, robust: bool) -> float:
    if robust:
        return point_mass_scale(residuals, ROUNDING) or m_scale(residuals)
    return float(np.sqrt(np.mean(residuals**2)))


def with_objective_updated(found: Estimate, spec: Specification) -> Estimate:
    """Move the profiles to the objective that the model has now."""
    model, trace = found.standard, found.trace
    mean = float(np.nanmean(spec.loss.tilted_value(trace.z, trace.scales / model.scale)))
    shift = (
        spec.loss.log_objective(mean, model.scale * found.sample.units.spread) - found.log_objective
    )
    return replace(found, profiles=tuple(one + np.array([0.0, shift]) for one in found.profiles))
