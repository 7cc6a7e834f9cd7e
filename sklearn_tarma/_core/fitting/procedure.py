"""A whole fit, stage by stage."""

import numpy as np

from sklearn_tarma._core.fitting.assembly import assemble, remarks_on
from sklearn_tarma._core.fitting.candidate_thresholds import find_candidates
from sklearn_tarma._core.fitting.changing_variance import with_changing_variance
from sklearn_tarma._core.fitting.estimate import Task
from sklearn_tarma._core.fitting.lost_events import with_events_kept
from sklearn_tarma._core.fitting.point_mass import least_scale, with_point_mass
from sklearn_tarma._core.fitting.preparation import prepare
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.search import search
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.stability_penalty import with_stable_roots
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import EXACT
from sklearn_tarma._core.model.terms import check_size

INSTEAD = {1: Remark.LINEAR_INSTEAD, 2: Remark.TWO_INSTEAD}  # by the regimes that are left


def fit(
    rows: Rows, spec: Specification, n_jobs: int | None = 1, verbose: int = 0
) -> tuple[Fit, list[Remark]]:
    """Fit the specification, with fewer regimes if the rows cannot support them all."""
    check_size(spec.terms)
    check_length(rows, spec.linear())
    estimate = search(supported_task(rows, spec, n_jobs, verbose))
    if estimate.is_exact:
        return assemble(rows, estimate), [Remark.EXACT]
    estimate = with_point_mass(estimate)
    estimate = with_stable_roots(estimate)
    estimate = with_changing_variance(estimate)
    estimate = with_events_kept(estimate)
    result = assemble(rows, estimate)
    remarks, n_regimes = remarks_on(result, estimate), result.model.terms.n_regimes
    return result, remarks if n_regimes == spec.terms.n_regimes else [INSTEAD[n_regimes], *remarks]


def supported_task(
    rows: Rows, spec: Specification, n_jobs: int | None = 1, verbose: int = 0
) -> Task:
    """The task with the most regimes, up to the specification's, that all get enough rows."""
    while True:
        sample = prepare(rows, spec.terms, spec.loss, spec.warm_up, spec.transformation)
        if spec.may_filter:
            sample = sample.with_robust_start()
        if candidates := find_candidates(sample, spec):
            floor = least_scale(sample) if spec.loss.is_robust and spec.scale == "m" else EXACT
            return Task(sample, spec, candidates, floor, n_jobs=n_jobs, verbose=verbose)
        spec = spec.with_one_regime_less()


def check_length(rows: Rows, spec: Specification) -> None:
    """Raise unless the rows have more residuals than the specification has coefficients."""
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
