"""The last stage of a fit: from an estimate to a frozen `Fit` in the data's units."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.gaps import find_gaps, reach_of, within_reach
from sklearn_tarma._core.fitting.misspecification import ends_oddly
from sklearn_tarma._core.fitting.preparation import sample_for
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.sandwich import in_data_units
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.turns import Turn
from sklearn_tarma._core.fitting.two_stages import TwoStages
from sklearn_tarma._core.model import box_cox, stability
from sklearn_tarma._core.model.recursion import Model, Rows
from sklearn_tarma._core.model.spread import EXACT


def assemble(
    rows: Rows, estimate: Estimate, solved: Turn | TwoStages | None, is_reported: bool = True
) -> Fit:
    """The fit of these training rows, with its predictions and its sandwich covariance.

    One that is not reported only forecasts, in an average, and gets NaN for the covariance.
    """
    task, spec, sample = estimate.task, estimate.task.spec, estimate.sample
    (covariance, effective_size), regression = _errors(estimate, solved, is_reported), None
    if solved:
        regression = solved.design.fitted(solved.regression, rows.regressors)
        rows = regression.explain(rows)
    model = sample.in_data_units(estimate.model, estimate.thresholds)
    later, start = sample.raw_data()
    model, trace = estimate.guard(model, later, start, model.run(later, start).checked())
    if n_older := len(rows.series) - len(sample.raw.series) - sample.offset:
        sample = _from_the_start(rows, sample, spec)
        model = replace(model, transformation=sample.transformation)
        later, start = sample.raw_data()
        trace = model.run(later, start).checked()

    state = trace.state
    if np.isnan(later.series).any():
        gaps = find_gaps(later.series, start.gaps)
        state = state._replace(gaps=within_reach(gaps, len(later.series), reach_of(model)))
    values, regimes = _first_rows(rows, sample, model)
    expected = own_scales = None
    if (lmbda := model.transformation.lmbda) is not None:
        expected = np.concatenate([box_cox.transform(values, lmbda), trace.expected])
    if model.variance.kind != "constant":
        own_scales = np.concatenate([model.first_scales(rows, regimes), trace.scales])
    return Fit(
        model=model,
        loss=spec.loss,
        filter_name=estimate.filter_name,
        rows=rows,
        first=len(values),
        predictions=np.concatenate([values, trace.predictions]),
        regimes=np.concatenate([regimes, trace.regimes]),
        state=state,
        covariance=covariance,
        effective_size=effective_size,
        profiles=estimate.profiles,
        n_iter=estimate.n_iter,
        expected=expected,
        has_point_mass=task.has_point_mass,
        start=start,
        own_scales=own_scales,
        has_robust_start=spec.may_filter,
        widens_after_gaps=True,
        regression=regression,
        half_life=spec.half_life,
        horizon=spec.horizon,
        n_older=n_older + estimate.sample.offset if n_older else 0,
    )


def _errors(
    estimate: Estimate, solved: Turn | TwoStages | None, is_reported: bool
) -> tuple[np.ndarray, float]:
    """The covariance (n_params, n_params) in the data's units, and tr(H⁻¹J)."""
    terms = estimate.model.terms
    if not is_reported:
        size = len(terms) + (solved.design.n_free if solved else 0)
        return np.full((size, size), np.nan), np.nan
    covariance = in_data_units(estimate.sandwich, estimate.sample.units.conversion(terms)[0])
    return solved.covariance(covariance) if solved else covariance, estimate.sandwich.effective_size


def _from_the_start(rows: Rows, recent: Sample, spec: Specification) -> Sample:
    """The sample of all the rows, for a model that a half-life has fitted to the last ones."""
    n_values = len(rows.series) - int(np.argmax(~np.isnan(rows.series)))
    transformation = recent.transformation.starting_at(len(recent.raw.series) - n_values)
    return sample_for(rows, replace(spec, transformation=transformation))


def tidied(estimate: Estimate) -> Estimate:
    """The estimate with the σ of an exact fit, and with thresholds that no forecast lands on."""
    if estimate.is_exact:
        return _between_values(estimate.with_model(scale=EXACT))
    if estimate.task.has_point_mass and estimate.task.spec.thresholds is None:
        return _between_values(estimate)
    return estimate


def _between_values(estimate: Estimate) -> Estimate:
    """The estimate with no threshold on a value of the data."""
    if estimate.model.terms.is_smooth:
        return estimate
    values = estimate.sample.threshold_values(estimate.model.delay)
    thresholds, profiles = list(estimate.thresholds), [one.copy() for one in estimate.profiles]
    for k, threshold in enumerate(estimate.thresholds):
        if threshold in values:
            thresholds[k] = float(threshold + values[values > threshold].min()) / 2
            profiles[k][profiles[k][:, 0] == threshold, 0] = thresholds[k]
    return replace(estimate, thresholds=tuple(thresholds), profiles=tuple(profiles))


def _first_rows(rows: Rows, sample: Sample, model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The predictions and the regimes of the rows before the first residual, each (n_first,).

    These rows are their own predictions. Their regime comes from the nearest value there is.
    """
    first = sample.offset + sample.warm_up
    early = np.maximum(np.arange(first) - sample.offset, 0)
    values = rows.series[sample.offset :][early]
    values = np.where(np.isnan(values), sample.raw.series[early], values)
    if rows.threshold_variable is not None:
        return values, model.regimes_at(model.variable_of(rows.threshold_variable[:first]))
    span = model.transformation.span
    variable = model.variable_of(sample.stationary[span : sample.warm_up + 1])
    return values, model.regimes_at(variable[np.maximum(early - span, 0)])


def _ends_oddly(fit: Fit) -> bool:
    if not (is_odd := ends_oddly(fit.z[fit.counted])) or not fit.ends_after_gap:
        return is_odd
    z = fit.follow(*fit.past()).z
    return ends_oddly(z[~np.isnan(z)])


def _slope_at_its_ends(estimate: Estimate) -> dict[Remark, bool]:
    if not (model := estimate.model).terms.is_smooth:
        return {}
    least, greatest = estimate.task.ranges(model.delay)[0]
    return {Remark.GRADUAL: model.slope <= least, Remark.ABRUPT: model.slope >= greatest}


def remarks_on(fit: Fit, estimate: Estimate) -> list[Remark]:
    """What the user should be told about a fit that is not exact."""
    sample, model = estimate.sample, fit.model
    has_moved = not sample.has_trend and sample.has_moved
    holds = {
        Remark.NOT_CONVERGED: not estimate.converged,
        Remark.MA_AT_EDGE: stability.at_edge_of_invertibility(model, len(fit.predictions)),
        Remark.EXPLOSIVE: stability.is_explosive(model, fit.rows.threshold_variable),
        Remark.UNIDENTIFIED: np.isnan(fit.covariance).any(),
        **_slope_at_its_ends(estimate),
        Remark.TREND: sample.has_trend,
        Remark.NEW_LEVEL: has_moved,
        Remark.ODD_END: not has_moved and fit.loss.is_robust and _ends_oddly(fit),
        Remark.SEASON: fit.season_left() > 1,
    }
    return [remark for remark, applies in holds.items() if applies]
