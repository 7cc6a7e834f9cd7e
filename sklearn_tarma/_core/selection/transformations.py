"""Settle a season or a Box-Cox λ that was left to the data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sklearn_tarma._core.components.median_regression import median_regression
from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.fitting.procedure import solve
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.transformation import LONGEST_PERIOD
from sklearn_tarma._core.selection.candidates import Candidate
from sklearn_tarma._core.selection.comparison import LAMBDA_PENALTIES, Tried, compare

MOST_ZEROS = 0.1  # of the rows


def settle(rows: Rows, spec: Specification, hints: Sequence[int] = ()) -> Specification:
    """The specification with nothing left open. `hints` are the seasons of the clock."""
    if spec.finds_period:
        transformation = spec.transformation.with_period(period_of(spec.recent(rows), hints))
        spec = replace(spec, transformation=transformation, finds_period=False)
    if spec.finds_lambda:
        spec = replace(spec, finds_lambda=False)
        spec = replace(
            spec, transformation=replace(spec.transformation, lmbda=_best_lambda(rows, spec))
        )
    return spec


def period_of(rows: Rows, hints: Sequence[int]) -> int:
    """The season that the regressors do not account for."""
    period = find_period(net_of_regressors(rows), hints, rows.local_time)
    return period if period <= LONGEST_PERIOD else 1


def net_of_regressors(rows: Rows) -> np.ndarray:
    """The series (n_rows,) less a rough estimate of the regressors' effect."""
    if not rows.regressors.size:
        return rows.series
    changes = np.diff(rows.regressors, axis=0), np.diff(rows.series)
    return rows.series - rows.regressors @ median_regression(*changes)


def possible_periods(rows: Rows, hints: Sequence[int], found: int) -> tuple[int, ...]:
    """The season that the data show, and the clock's usual one, which they may show too faintly.

    No season is a rival unless the clock and the data agree.
    """
    n_rows = np.count_nonzero(~np.isnan(rows.series))
    usual = [hint for hint in hints[:1] if 2 * hint < n_rows and hint <= LONGEST_PERIOD]
    return tuple(sorted({found, *usual} if found in hints else {1, found, *usual}))


def possible_lambdas(series: np.ndarray) -> list[float | None]:
    """The values of λ to try. A series with many zeros has no density to transform."""
    if np.mean(series == 0) > MOST_ZEROS:
        return [None]
    return [
        lmbda
        for lmbda in LAMBDA_PENALTIES
        if not (box_cox.is_outside(series, lmbda).any() or box_cox.loses_digits(series, lmbda))
    ]


def _best_lambda(rows: Rows, spec: Specification) -> float | None:
    """The Box-Cox λ under which an ARMA(1,1) model has the lowest criterion."""
    lambdas, like = possible_lambdas(rows.series), Candidate.like(spec)._replace(ar=(1,), ma=(1,))
    base = like.specification(replace(spec, scale="m"))
    n_values = np.count_nonzero(~np.isnan(spec.recent(rows).series))
    if len(lambdas) == 1 or n_values - base.warm_up <= 2 * len(base.terms):
        return None
    tried = [
        Tried.of(one, solve(rows, one.specification(base)), first=None)
        for one in (like._replace(lmbda=lmbda) for lmbda in lambdas)
    ]
    return lambdas[int(np.argmin(compare(tried, "aic")))]
