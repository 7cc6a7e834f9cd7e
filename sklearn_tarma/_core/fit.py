"""A whole fit: the estimate, what to do when the data resist it, and one frozen result."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from sklearn_tarma._core import stability
from sklearn_tarma._core.covariance import in_data_units, sandwich
from sklearn_tarma._core.estimation import Estimate, estimate, find_candidates
from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.model import FILTERS, Filter, Model, Rows, State
from sklearn_tarma._core.sample import Sample
from sklearn_tarma._core.scale import EXACT, sticky_floor
from sklearn_tarma._core.specification import Specification
from sklearn_tarma._core.terms import check_size

ROUNDING = 10 * EXACT


class Remark(Enum):
    """What the user should be told about a fit."""

    LINEAR_INSTEAD = auto()
    EXACT = auto()
    NOT_CONVERGED = auto()
    MA_AT_EDGE = auto()
    EXPLOSIVE = auto()
    UNIDENTIFIED = auto()


@dataclass(frozen=True, eq=False)
class Fit:
    """The result, in the data's units."""

    model: Model
    loss: Loss
    filter_name: str
    rows: Rows
    first: int  # the first row with a residual
    predictions: np.ndarray
    regimes: np.ndarray
    state: State  # after the last row
    covariance: np.ndarray
    effective_size: float  # tr(H⁻¹J), for the loss in the form of Loss.value
    profile: np.ndarray  # rows of threshold and ranking
    n_iter: int

    @property
    def residuals(self) -> np.ndarray:
        return self.rows.series - self.predictions

    @property
    def counted(self) -> np.ndarray:
        """Mask of the rows in the loss."""
        return ~np.isnan(self.rows.series) & (np.arange(len(self.predictions)) >= self.first)

    @property
    def ranking(self) -> float:
        return float(self.profile[:, 1].min())

    @property
    def is_searched(self) -> bool:
        return len(self.profile) > 1

    def sample(self) -> Sample:
        offset = int(np.argmax(~np.isnan(self.rows.series)))
        sample = Sample.prepare(self.rows, self.model.terms, self.loss, self.first - offset)
        return sample.seen_by(self.filter_name)


def fit(
    rows: Rows, spec: Specification, n_jobs: int | None = 1, verbose: int = 0
) -> tuple[Fit, list[Remark]]:
    """Fit the specification, or the linear model if the rows cannot support two regimes."""
    check_size(spec.terms)
    remarks: list[Remark] = []
    check_length(rows, spec.linear())
    sample = Sample.prepare(rows, spec.terms, spec.loss, spec.warm_up)
    candidates = find_candidates(sample, spec) if spec.warm_up < len(sample.raw.series) else {}
    if not candidates:
        result, remarks = fit(rows, spec.linear(), n_jobs, verbose)
        return result, remarks if Remark.EXACT in remarks else [Remark.LINEAR_INSTEAD, *remarks]

    found = estimate(sample, spec, candidates, EXACT, n_jobs, verbose)
    residuals = _standard_residuals(sample.seen_by(found.filter_name), found.standard)
    if np.abs(residuals).max() <= ROUNDING:
        found, remarks = _settle_exact(sample, found), [Remark.EXACT]
    elif found.standard.scale <= ROUNDING and isinstance(spec.scale, str):
        # Half the rows are predicted exactly, and the M-scale has collapsed.
        floor = max(sticky_floor(residuals, ROUNDING), EXACT)
        found = estimate(sample, spec, candidates, floor, n_jobs, verbose)
    result = _assemble(rows, sample, spec, found)
    return result, remarks or _remarks(result, found)


def check_length(rows: Rows, spec: Specification) -> None:
    observed = np.flatnonzero(~np.isnan(rows.series))
    n_counted = np.count_nonzero(observed >= observed[:1].sum() + spec.warm_up)
    if n_counted <= len(spec.terms):
        needed = spec.warm_up + len(spec.terms) + 1
        raise ValueError(
            f"The series is too short: it has {len(observed)} values (n_samples={len(rows.series)})"
            f", and even a linear model with these terms needs {needed}: {spec.warm_up} to start "
            f"and more than its {len(spec.terms)} coefficients. Lower p or q, or give more rows."
        )


def _standard_residuals(sample: Sample, model: Model) -> np.ndarray:
    rows, state = sample.after_warm_up(sample.rows)
    residuals = rows.series - model.run(rows, state).predictions
    return residuals[~np.isnan(rows.series)]


def _settle_exact(sample: Sample, found: Estimate) -> Estimate:
    """Forecasts will land on the data's values, so the threshold must not lie on one of them."""
    threshold = found.threshold
    if np.isfinite(threshold):
        values = sample.threshold_variable(found.standard.delay)
        if threshold in values:
            threshold = float(threshold + values[values > threshold].min()) / 2
    profile = found.profile.copy()
    profile[profile[:, 0] == found.threshold, 0] = threshold
    standard = replace(found.standard, scale=EXACT)
    return replace(found, standard=standard, threshold=threshold, profile=profile)


def _assemble(rows: Rows, sample: Sample, spec: Specification, found: Estimate) -> Fit:
    seen = sample.seen_by(found.filter_name)
    errors = sandwich(found.standard, spec.loss, *seen.after_warm_up(seen.rows))
    model = sample.in_data_units(found.standard, found.threshold)
    data = seen.after_warm_up(seen.without_spikes())
    trace = model.run(*data).checked()
    if found.filter_name == "none" and "bip" in spec.filters:
        model = _with_wide_filter(model, data[0].series - trace.predictions)
        trace = model.run(*data)

    # The first rows are their own predictions. Their regime comes from the nearest value there is.
    first = sample.offset + sample.warm_up
    early = np.maximum(np.arange(first) - sample.offset, 0)
    if rows.driver is None:
        drivers = sample.raw.series[np.maximum(early - model.delay, 0)]
    else:
        drivers = rows.driver[:first]
    return Fit(
        model=model,
        loss=spec.loss,
        filter_name=found.filter_name,
        rows=rows,
        first=first,
        predictions=np.concatenate([sample.raw.series[early], trace.predictions]),
        regimes=np.concatenate([(drivers > model.threshold).view(np.int8), trace.regimes]),
        state=trace.state,
        covariance=in_data_units(errors, sample.units.conversion(model.terms)[0]),
        effective_size=errors.effective_size,
        profile=found.profile,
        n_iter=found.n_iter,
    )


def _with_wide_filter(model: Model, residuals: np.ndarray) -> Model:
    """Filter only what lies well beyond every residual that was seen to propagate.

    That no filter had the lower loss says nothing of larger values: of the last row, which no
    row follows, or of new ones. One of them must not throw the forecasts.
    """
    largest = np.abs(residuals[~np.isnan(residuals)][:-1]).max(initial=0.0) / model.scale
    stretch, bip = max(1.0, float(largest) / 2), FILTERS["bip"]
    return replace(model, filter=Filter(stretch * bip.start, stretch * bip.stop))


def _remarks(result: Fit, found: Estimate) -> list[Remark]:
    holds = {
        Remark.NOT_CONVERGED: not found.converged,
        Remark.MA_AT_EDGE: stability.at_edge_of_invertibility(
            result.model, len(result.predictions)
        ),
        Remark.EXPLOSIVE: stability.is_explosive(result.model, result.rows.driver),
        Remark.UNIDENTIFIED: np.isnan(result.covariance).any(),
    }
    return [remark for remark, applies in holds.items() if applies]
