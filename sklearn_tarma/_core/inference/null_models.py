"""The models that the supLM tests take as their hypothesis, fitted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.candidate_thresholds import rows_in_middle
from sklearn_tarma._core.fitting.preparation import prepare
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import stability
from sklearn_tarma._core.model.recursion import Model, Rows, fill_forward
from sklearn_tarma._core.model.spread import EXACT, ROUNDING
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._kernel.constants import AR, MA
from sklearn_tarma._kernel.suplm import Tester

TOL = 1e-12  # in log-likelihood
MOST_PASSES = 500
# An MA(1) loss often has one minimum inside, and one at the edge of invertibility.
MA_STARTS = (0.0, -0.99, 0.99)
CLEARLY_BETTER = 2.0  # in log-likelihood: a ratio test at about the 5% level


class Null(NamedTuple):
    """A model of a series in standard units, in the form that the kernel reads."""

    series: np.ndarray  # NaN where missing, but never before `first`
    kept: np.ndarray  # two columns: the shares of each residual that AR and MA terms see
    precisions: np.ndarray  # of each row: `scale` over its own σ, squared
    first: int  # the first row with a residual
    terms: Terms
    params: np.ndarray
    is_free: np.ndarray  # whether each coefficient is estimated
    is_tested: np.ndarray  # whether it may differ by regime under the alternative
    n_projected: int  # the statistic allows for the estimation of this many leading coefficients
    delays: tuple[int, ...]
    scale: float
    alpha: float
    heteroskedastic: bool
    is_upper: np.ndarray  # whether each row is above the threshold
    threshold: float = np.inf
    least_middle: int = 0  # the fewest rows between that threshold and a candidate


class End(NamedTuple):
    """Where a descent ended."""

    params: np.ndarray
    loss: float
    residuals: np.ndarray
    cleaned: np.ndarray


class FittedNull(NamedTuple):
    null: Null
    sample: Sample
    residuals: np.ndarray  # 0 at a gap
    cleaned: np.ndarray
    simulated: np.ndarray  # the coefficients that the bootstrap draws from
    remarks: list[Remark]


def fit_arma(rows: Rows, spec: Specification, test_ma: bool, heteroskedastic: bool) -> FittedNull:
    """The null model of the regressor's linear fit.

    Where AR and MA roots nearly cancel, minima along that ridge fit about equally well, and at
    those far out on it the test has little power. So the minimum that is reached from the pure AR
    fit stands, unless the lowest is clearly better.
    """
    fit, remarks = procedure.fit(rows, replace(spec.linear(), skip=spec.warm_up))
    null, sample = _from_fit(fit, spec, test_ma, heteroskedastic)
    is_ma = null.terms.of(MA)
    pure_ar = _descend(null._replace(params=null.params * ~is_ma, is_free=~is_ma))
    nearest, lowest = _descend(null._replace(params=pure_ar.params)), _descend(null)
    end = nearest if nearest.loss < lowest.loss + CLEARLY_BETTER else lowest
    return _conclude(null, end, sample, Remark.EXACT in remarks)


def fit_tarma(rows: Rows, spec: Specification, test_ma: bool, heteroskedastic: bool) -> FittedNull:
    """The null model of a fit without a middle regime, whose threshold and delay then stand."""
    fit, remarks = procedure.fit(rows, spec.with_one_regime_less())
    null, sample = _from_fit(fit, spec, test_ma, heteroskedastic)
    if fit.model.terms.is_linear:
        null = null._replace(least_middle=len(null.series))
    else:
        least = rows_in_middle(int(np.count_nonzero(fit.counted)), spec.terms, spec.threshold_range)
        null = null._replace(delays=(fit.model.delay,), least_middle=least)
    return _conclude(null, _descend(null), sample, Remark.EXACT in remarks)


def _from_fit(
    fit: Fit, spec: Specification, test_ma: bool, heteroskedastic: bool
) -> tuple[Null, Sample]:
    """A fit as the kernel's null, with its MA terms last. Terms that `spec` shares go untested."""
    sample = fit.sample()
    model = sample.in_standard_units(fit.model)
    counted_rows, state = sample.standard_data
    trace, first = model.run(counted_rows, state), sample.warm_up

    kept, residuals = _shares_at_gaps(sample), counted_rows.series - trace.predictions
    cut = np.flatnonzero(np.abs(residuals) > model.filter.start * model.scale)
    seen = [trace.cleaned[first + cut] - trace.predictions[cut], trace.bounded[first + cut]]
    kept[first + cut] = np.transpose(seen / residuals[cut])

    order = np.argsort(model.terms.source, kind="stable")
    terms = Terms(np.ascontiguousarray(model.terms.table[:, order]))
    inputs = [(source, lag) for source, lag, _ in terms.table.T]
    split = {(source, lag) for source, lag, _ in spec.terms.table.T[~spec.terms.is_shared]}
    is_tested = np.array([key in split and key not in inputs[:k] for k, key in enumerate(inputs)])
    null = Null(
        series=sample.rows.series,
        kept=kept,
        precisions=(fit.model.scale / fit.scales[sample.offset :]) ** 2,
        first=first,
        terms=terms,
        params=model.params[order],
        is_free=np.ones(len(terms), dtype=bool),
        is_tested=is_tested & (test_ma | ~terms.of(MA)),
        n_projected=len(terms),
        delays=spec.delays,
        scale=model.scale,
        alpha=spec.loss.alpha,
        heteroskedastic=heteroskedastic,
        is_upper=np.append(np.zeros(first, dtype=bool), trace.regimes > 0),
        threshold=model.threshold,
    )
    return null, sample


def fit_integrated(rows: Rows, spec: Specification, heteroskedastic: bool) -> FittedNull:
    """An ARMA(1,1) with its AR coefficient held at 1, by least squares.

    The statistic allows for the estimated drift only: under a unit root the level is asymptotically
    orthogonal to the MA term (Chan, Giannerini, Goracci and Tong, 2024).
    """
    procedure.check_length(rows, spec.linear())
    terms = spec.terms.linear()
    sample = prepare(rows, terms, spec.loss, spec.warm_up)
    steps = np.diff(fill_forward(sample.rows.series))
    null = Null(
        series=sample.rows.series,
        kept=_shares_at_gaps(sample),
        precisions=np.ones(len(sample.rows.series)),
        first=sample.warm_up,
        terms=terms,
        params=np.empty(0),
        is_free=~terms.of(AR),
        is_tested=~terms.of(MA),
        n_projected=1,
        delays=spec.delays,
        scale=max(float(np.abs(steps - steps.mean()).mean()), EXACT),
        alpha=0.0,
        heteroskedastic=heteroskedastic,
        is_upper=np.zeros(len(sample.rows.series), dtype=bool),
    )
    ends = [_descend(null._replace(params=np.array([steps.mean(), 1.0, ma]))) for ma in MA_STARTS]
    end = min(ends, key=lambda end: end.loss)
    fitted = _conclude(null, end, sample, np.abs(end.residuals).max() <= ROUNDING)

    # The statistic is largest without drift, so draws with a drift that is only noise would make
    # the test reject too often. They get one only if BIC would keep it.
    drift, _, ma = end.params
    n_rows, variance = len(steps), np.mean(end.residuals[null.first :] ** 2)
    if n_rows * drift**2 < np.log(n_rows) * variance * ((1 + ma) ** 2 + 2 * abs(ma) / n_rows):
        return fitted._replace(simulated=np.array([0.0, 1.0, ma]))
    return fitted


def _shares_at_gaps(sample: Sample) -> np.ndarray:
    return np.repeat(np.where(np.isnan(sample.rows.series), 0.0, 1.0)[:, None], 2, axis=1)


def _descend(start: Null) -> End:
    """The descent that the bootstrap's draws get too, so that data and draws are alike."""
    return End(*Tester(start).fit(TOL, MOST_PASSES))


def _conclude(null: Null, end: End, sample: Sample, is_exact: bool) -> FittedNull:
    if not np.isfinite(end.loss):
        raise ValueError(
            "The residuals of the null model overflow. The series spans too many orders of "
            "magnitude: take logs."
        )
    delay = 0 if null.terms.is_linear else null.delays[0]
    thresholds = (null.threshold,)[: null.terms.n_regimes - 1]
    model = Model(null.terms, end.params, thresholds, delay, null.scale)
    holds = {
        Remark.EXACT: is_exact,
        Remark.MA_AT_EDGE: stability.at_edge_of_invertibility(model, len(end.residuals)),
        Remark.EXPLOSIVE: stability.is_explosive(model, None),
    }
    remarks = [remark for remark, applies in holds.items() if applies]
    null = null._replace(params=end.params)
    return FittedNull(null, sample, end.residuals, end.cleaned, end.params, remarks)
