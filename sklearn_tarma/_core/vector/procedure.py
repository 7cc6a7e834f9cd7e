"""A fit of several series from start to end."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.spread import robust_spread
from sklearn_tarma._core.vector.model import VectorModel, VectorSample, windows_before, within_reach
from sklearn_tarma._core.vector.outliers import are_outliers, beside_jumps, clean
from sklearn_tarma._core.vector.regression import Estimate, descend, orthonormal
from sklearn_tarma._core.vector.search import search
from sklearn_tarma._core.vector.specification import VectorSpecification

MOST_PASSES = 3  # of cleaning the series and searching again
LEAST_SQUARES = Loss.named("gaussian", 0)


class VectorFit(NamedTuple):
    """A model with the series that it was fitted to."""

    model: VectorModel
    spec: VectorSpecification
    series: np.ndarray  # (n_steps, n_series), with NaN in the gaps
    cleaned: np.ndarray  # the same as the lags see it
    has_converged: bool

    def sample(self) -> VectorSample:
        return VectorSample.of(self.series, self.cleaned, self.spec.memory)

    def one_step(self, later: np.ndarray) -> np.ndarray:
        """Predictions (n_steps, n_series) of the next rows; NaN where the lags have a gap."""
        memory = max(self.model.terms.memory, 1)
        whole = np.vstack([self.cleaned[-memory:], later])
        windows = windows_before(whole, np.arange(memory, len(whole)), memory)
        has_gap = np.isnan(windows).any(axis=(1, 2))
        return np.where(has_gap[:, None], np.nan, self.model.predict(windows))

    @property
    def is_additive(self) -> np.ndarray:
        """Mask (n_steps,) of the rows that were kept out of the lags."""
        return _were_replaced(self.series, self.cleaned)


def fit(series: np.ndarray, spec: VectorSpecification) -> VectorFit:
    """Fit a series (n_steps, n_series) for which `first_dependent` finds nothing.

    If a robust fit collapses, the result is that of least squares, and its specification says so.
    """
    if spec.loss.is_robust:
        with suppress(np.linalg.LinAlgError):
            return _robust_fit(series, spec)
    sample, spec = VectorSample.of(series, series, spec.memory), spec._replace(loss=LEAST_SQUARES)
    try:
        model = search(sample, spec, np.ones(len(sample.steps))).model
    except np.linalg.LinAlgError:
        raise ValueError(
            "The residuals of the series are collinear: one follows from the others up to rounding "
            "error, or one wild row outweighs all the rest. Drop that series, or mark that row NaN."
        ) from None
    return VectorFit(model, spec, series, series, True)


def first_dependent(sample: VectorSample, spec: VectorSpecification) -> int | None:
    """The first series that the lags and the series before it give exactly, if there is one."""
    terms, n_series = spec.terms, sample.values.shape[1]
    known = terms.regressors(sample.windows)
    if spec.finds_beta:
        known = np.hstack([known, sample.windows[:, -1]])
    elif terms.beta is not None:
        sample = sample._replace(values=terms.design(sample).targets)
    # Columns get a common size, and then rows do, so that a wild row does not hide all the others.
    columns = np.hstack([known, sample.values])
    columns /= [robust_spread(column) or 1.0 for column in columns.T]
    columns /= np.abs(columns).max(axis=1, keepdims=True)
    ranks = [orthonormal(columns[:, : known.shape[1] + j]).shape[1] for j in range(n_series + 1)]
    return next((j for j in range(n_series) if ranks[j + 1] <= ranks[j]), None)


def _robust_fit(series: np.ndarray, spec: VectorSpecification) -> VectorFit:
    """Start from the rows that are far from any jump. Then clean and search in turns."""
    sample, is_suspect = VectorSample.of(series, series, spec.memory), beside_jumps(series)
    calm = sample.part(~within_reach(is_suspect, spec.memory - 1)[sample.steps - 1])
    if not _can_stand_for(calm, sample, spec):
        calm, is_suspect[:] = sample, False
    estimate = search(calm, spec, np.ones(len(calm.steps)))

    # A row at the start or after a gap has no prediction to be judged by.
    is_suspect[sample.steps] = False
    trusted, cleaned = np.where(is_suspect[:, None], np.nan, series), series
    for _ in range(MOST_PASSES):
        before, cleaned = cleaned, clean(estimate.model, trusted, spec.memory)
        is_same = np.array_equal(_were_replaced(series, before), _were_replaced(series, cleaned))
        sample = VectorSample.of(series, cleaned, spec.memory)
        if is_same and len(sample.steps) == len(estimate.weights):
            break
        estimate = _search_again(sample, spec, estimate.model)
    model = estimate.model
    estimate = descend(sample, model.terms, model.thresholds, spec.loss, estimate.weights)
    return VectorFit(estimate.model, spec, series, cleaned, estimate.has_converged)


def _search_again(sample: VectorSample, spec: VectorSpecification, model: VectorModel) -> Estimate:
    """The better search of two: without the model's outliers, and with them.

    They may be a regime that it has missed.
    """
    is_outlier = are_outliers(model, model.residuals(sample))
    best = search(sample, spec, 1.0 - is_outlier)
    if is_outlier.any():
        with suppress(np.linalg.LinAlgError):
            rival = search(sample, spec, np.ones(len(is_outlier)))
            best = min(best, rival, key=lambda estimate: estimate.log_objective)
    return best


def _can_stand_for(part: VectorSample, sample: VectorSample, spec: VectorSpecification) -> bool:
    """Whether a part has rows enough for every regime, and all that varies in the whole."""
    n_series = sample.values.shape[1]
    needed = min(2 * spec.n_regimes * (spec.terms.count(n_series) + n_series), len(sample.steps))
    return len(part.steps) >= needed and first_dependent(part, spec) is None


def _were_replaced(series: np.ndarray, cleaned: np.ndarray) -> np.ndarray:
    return ((series != cleaned) & ~np.isnan(series)).any(axis=1)
