"""A whole fit: the estimate, and what to do when the data resist it."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.changing_variance import estimate_model
from sklearn_tarma._core.fitting.delay_and_filter import Estimate, find_candidates
from sklearn_tarma._core.fitting.guard import guarded
from sklearn_tarma._core.fitting.lost_events import with_events_kept
from sklearn_tarma._core.fitting.misspecification import ends_far_out, ends_oddly
from sklearn_tarma._core.fitting.preparation import prepare
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.sandwich import in_data_units, sandwich
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.stability_penalty import with_stability_penalty
from sklearn_tarma._core.fitting.threshold_pairs import with_partners
from sklearn_tarma._core.model import box_cox, stability
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import EXACT, ROUNDING, point_mass_scale, room_for
from sklearn_tarma._core.model.terms import check_size

INTERMITTENT = 0.2  # the share of zeros


def fit(
    rows: Rows, spec: Specification, n_jobs: int | None = 1, verbose: int = 0
) -> tuple[Fit, list[Remark]]:
    """Fit the specification, with fewer regimes if the rows cannot support them all."""
    check_size(spec.terms)
    remarks: list[Remark] = []
    check_length(rows, spec.linear())
    sample = prepare(rows, spec.terms, spec.loss, spec.warm_up, spec.transformation)
    candidates = find_candidates(sample, spec) if spec.warm_up < len(sample.raw.series) else {}
    if spec.terms.n_regimes == 3 and not (candidates := with_partners(sample, spec, candidates)):
        result, remarks = fit(rows, spec.with_one_regime_less(), n_jobs, verbose)
        is_said = Remark.EXACT in remarks or Remark.LINEAR_INSTEAD in remarks
        return result, remarks if is_said else [Remark.TWO_INSTEAD, *remarks]
    if not candidates:
        result, remarks = fit(rows, spec.linear(), n_jobs, verbose)
        return result, remarks if Remark.EXACT in remarks else [Remark.LINEAR_INSTEAD, *remarks]

    found = estimate_model(sample, spec, candidates, EXACT, n_jobs, verbose)
    residuals, floor = found.residuals, EXACT
    if np.abs(residuals).max() <= ROUNDING:
        found = replace(found, standard=replace(found.standard, scale=EXACT))
        remarks = [Remark.EXACT]
    elif found.standard.scale <= ROUNDING and isinstance(spec.scale, str):
        # Half the rows are predicted exactly, and the M-scale has collapsed.
        floor = max(point_mass_scale(residuals, ROUNDING), EXACT)
        found = estimate_model(sample, spec, candidates, floor, n_jobs, verbose)
    elif (floor := _room_for_demand(found, spec)) > EXACT:
        found = estimate_model(sample, spec, candidates, floor, n_jobs, verbose)
    if spec.stabilises and not remarks:
        found = with_stability_penalty(sample, spec, candidates, found, floor, n_jobs)
    if not remarks:
        found = with_events_kept(found, spec)
    if remarks or (found.has_point_mass and spec.thresholds is None):
        found = _between_values(found)
    result = _assemble(rows, spec, found)
    return result, remarks or _remarks(result, found)


def check_length(rows: Rows, spec: Specification) -> None:
    observed = np.flatnonzero(~np.isnan(rows.series))
    n_counted = np.count_nonzero(observed >= observed[:1].sum() + spec.warm_up)
    if n_counted <= len(spec.terms):
        needed = spec.warm_up + len(spec.terms) + 1
        lags = "p, q, d or season_length" if spec.transformation.span else "p or q"
        raise ValueError(
            f"The series is too short: it has {len(observed)} values (n_samples={len(rows.series)})"
            f", and even a linear model with these terms needs {needed}: {spec.warm_up} to start "
            f"and more than its {len(spec.terms)} coefficients. Lower {lags}, or give more rows."
        )


def _room_for_demand(found: Estimate, spec: Specification) -> float:
    """The least σ for a series with many zeros, which a fit can take for the bulk of the data."""
    values = found.sample.raw.series[found.sample.warm_up :]
    if found.has_point_mass or spec.scale != "m" or np.mean(values == 0) < INTERMITTENT:
        return EXACT
    sizes = np.abs(found.residuals[values[~np.isnan(values)] != 0])
    return max(room_for(sizes), EXACT) if len(sizes) and spec.loss.is_robust else EXACT


def _between_values(found: Estimate) -> Estimate:
    """Where forecasts land on the data's values, a threshold must not lie on one of them."""
    values = found.sample.threshold_values(found.standard.delay)
    thresholds, profiles = list(found.thresholds), tuple(one.copy() for one in found.profiles)
    for k, (threshold, profile) in enumerate(zip(found.thresholds, profiles, strict=False)):
        if threshold in values:
            thresholds[k] = float(threshold + values[values > threshold].min()) / 2
            profile[profile[:, 0] == threshold, 0] = thresholds[k]
    return replace(found, thresholds=tuple(thresholds), profiles=profiles)


def _assemble(rows: Rows, spec: Specification, found: Estimate) -> Fit:
    sample = found.sample
    errors = sandwich(found.standard, spec.loss, *sample.standard_data, found.trace)
    conversion, data = sample.units.conversion(spec.terms), sample.raw_data()
    model = sample.in_data_units(found.standard, found.thresholds)
    trace = model.run(*data).checked()
    if found.filter_name == "none" and "bip" in spec.filters:
        model, trace = guarded(model, spec.loss, *data, trace)

    # The first rows are their own predictions. Their regime comes from the nearest value there is.
    first = sample.offset + sample.warm_up
    early = np.maximum(np.arange(first) - sample.offset, 0)
    values, lmbda = rows.series[sample.offset :][early], model.transformation.lmbda
    values = np.where(np.isnan(values), sample.raw.series[early], values)
    if rows.threshold_variable is None:
        variable = sample.stationary[np.maximum(early - model.delay, model.transformation.span)]
    else:
        variable = rows.threshold_variable[:first]
    expected = np.concatenate([box_cox.transform(values, lmbda), trace.expected])
    regimes, own_scales = model.regimes_at(variable), None
    if model.variance.kind != "constant":
        own_scales = np.concatenate([model.first_scales(regimes), trace.scales])
    return Fit(
        model=model,
        loss=spec.loss,
        filter_name=found.filter_name,
        rows=rows,
        first=first,
        predictions=expected if lmbda is None else np.concatenate([values, trace.predictions]),
        regimes=np.concatenate([regimes, trace.regimes]),
        state=trace.state,
        covariance=in_data_units(errors, conversion[0]),
        effective_size=errors.effective_size,
        profiles=found.profiles,
        n_iter=found.n_iter,
        expected=None if lmbda is None else expected,
        has_point_mass=found.has_point_mass,
        start=data[1],
        own_scales=own_scales,
    )


def _remarks(result: Fit, found: Estimate) -> list[Remark]:
    sample = found.sample
    has_moved = not (sample.transformation.span or sample.has_trend) and ends_far_out(
        *sample.rows[:2]
    )
    holds = {
        Remark.NOT_CONVERGED: not found.converged,
        Remark.MA_AT_EDGE: stability.at_edge_of_invertibility(
            result.model, len(result.predictions)
        ),
        Remark.EXPLOSIVE: stability.is_explosive(result.model, result.rows.threshold_variable),
        Remark.UNIDENTIFIED: np.isnan(result.covariance).any(),
        Remark.TREND: sample.has_trend,
        Remark.NEW_LEVEL: has_moved,
        Remark.ODD_END: not has_moved
        and result.loss.is_robust
        and ends_oddly(result.z[result.counted]),
        Remark.SEASON: result.season_left() > 1,
    }
    return [remark for remark, applies in holds.items() if applies]
