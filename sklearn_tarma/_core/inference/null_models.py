"""The models that the LM tests take as their hypothesis, fitted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.harmonics import Harmonics, waves
from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.candidate_thresholds import rows_in_middle
from sklearn_tarma._core.fitting.preparation import prepare
from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import stability
from sklearn_tarma._core.model.local_time import phases
from sklearn_tarma._core.model.recursion import Model, Rows, Trace, fill_forward
from sklearn_tarma._core.model.spread import EXACT, ROUNDING
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.threshold_variable import lagged
from sklearn_tarma._kernel.constants import AR, BOTH, MA, REGRESSOR
from sklearn_tarma._kernel.suplm import Tester

TOL = 1e-12  # in log-likelihood
MOST_PASSES = 500
# An MA(1) loss often has one minimum inside, and one at the edge of invertibility.
MA_STARTS = (0.0, -0.99, 0.99)
CLEARLY_BETTER = 2.0  # in log-likelihood: a ratio test at about the 5% level
MOST_WAVES = 6  # of each season, that are fitted again: all that a year of months has


class Null(NamedTuple):
    """A model of a stationary series in standard units, in the form that the kernel reads."""

    series: np.ndarray  # NaN where missing, but never before `first`
    regressors: np.ndarray  # (n_rows, n_regressors), differenced with the series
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
    external: np.ndarray | None = None  # (n_delays, n_rows − first): a threshold variable from X
    momentum: bool = False  # whether, without one, the series' change picks the regime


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
        null = null._replace(least_middle=least)
    return _conclude(null, _descend(null), sample, Remark.EXACT in remarks)


def _from_fit(
    fit: Fit, spec: Specification, test_ma: bool, heteroskedastic: bool
) -> tuple[Null, Sample]:
    """A fit as the kernel's null, with its MA terms last."""
    sample = fit.sample()
    model = sample.in_standard_units(fit.model)
    counted_rows, state = sample.standard_data
    trace, first = model.run(counted_rows, state), sample.warm_up
    series, kept = _stationary(sample, model, trace)

    own = sample.transformation.difference(sample.rows.regressors, first=0.0)
    regressors = np.hstack([own, _seasonal_waves(fit, sample)])
    added = [(REGRESSOR, column, BOTH) for column in range(own.shape[1], regressors.shape[1])]
    table = np.column_stack([model.terms.table, *added]).astype(np.intc)
    order = np.lexsort([table[0], table[0] == MA])
    terms = Terms(np.ascontiguousarray(table[:, order]))
    if (n_counted := np.count_nonzero(~np.isnan(series[first:]))) <= len(terms):
        raise ValueError(
            f"The series is too short, or has too many gaps: {n_counted} rows are left for "
            f"{len(terms)} coefficients. Lower p, q, d or season_length, or give more rows."
        )
    delays = spec.delays if terms.is_linear else (model.delay,)
    null = Null(
        series=series,
        regressors=np.ascontiguousarray(regressors),
        kept=kept,
        precisions=(fit.model.scale / fit.scales[sample.offset :]) ** 2,
        first=first,
        terms=terms,
        params=np.append(model.params, np.zeros(len(added)))[order],
        is_free=np.ones(len(terms), dtype=bool),
        is_tested=_tested(terms, spec, test_ma),
        n_projected=len(terms),
        delays=delays,
        scale=model.scale,
        alpha=spec.loss.alpha,
        heteroskedastic=heteroskedastic,
        is_upper=np.append(np.zeros(first, dtype=bool), trace.regimes > 0),
        threshold=model.threshold,
        external=_external(sample, delays, spec.momentum),
        momentum=spec.momentum,
    )
    return null, sample


def _tested(terms: Terms, spec: Specification, test_ma: bool) -> np.ndarray:
    """Mask (n_params,) of one of the null's terms for each input that `spec` does not share."""
    inputs = [(source, lag) for source, lag, _ in terms.table.T]
    split = {(source, lag) for source, lag, _ in spec.terms.table.T[~spec.terms.is_shared]}
    is_tested = np.array([key in split and key not in inputs[:k] for k, key in enumerate(inputs)])
    is_tested &= test_ma | ~terms.of(MA)
    if not is_tested.any():
        raise ValueError(
            "No coefficient may differ by regime, so there is nothing to test. Set "
            "fit_intercept=True or test_ma=True, or share fewer terms."
        )
    return is_tested


def _seasonal_waves(fit: Fit, sample: Sample) -> np.ndarray:
    """The seasons' longest waves (n_rows, n_waves), as regressors that the regimes share.

    A column of X may be seasonal too, and would take the error in the fit's seasons for a
    threshold. With these the statistic allows for that error.
    """
    rows, period = sample.raw, sample.transformation.period
    found = [np.empty((len(rows.series), 0))]
    if not rows.regressors.size and rows.threshold_variable is None:
        return found[0]
    if period > 1 and not sample.transformation.by_difference:
        orders = np.arange(1, period // 2 + 1)[:MOST_WAVES]
        found.append(waves(phases(len(rows.series), period, rows.local_time) / period, orders))
    for one in fit.regression.components if fit.regression else ():
        if isinstance(one, Harmonics):
            found.append(one._replace(orders=one.orders[:MOST_WAVES]).columns(rows))
    columns = np.hstack(found)
    return columns[:, np.ptp(columns, axis=0) > 1e-6]  # the sine of a period of two rows is 0


def _external(sample: Sample, delays: tuple[int, ...], momentum: bool) -> np.ndarray | None:
    """A threshold variable from X as (n_delays, n_rows − warm_up), if there is one."""
    if (variable := sample.rows.threshold_variable) is None:
        return None
    return np.array([lagged(variable, delay, momentum)[sample.warm_up :] for delay in delays])


def _stationary(sample: Sample, model: Model, trace: Trace) -> tuple[np.ndarray, np.ndarray]:
    """The series (n_rows,) that a model's ARMA terms describe, and the shares `Null.kept`.

    The season is held as it was smoothed. A difference from a value that is missing, or that the
    filter altered, holds that value's error beside its own, and so is a gap.
    """
    first, residuals = sample.warm_up, trace.residuals
    cleaned, bounded = trace.cleaned[-len(residuals) :], trace.bounded[-len(residuals) :]
    removed = np.where(np.abs(trace.runs) > model.patience, 0 * residuals, residuals - bounded)
    series = np.append(sample.standard_stationary[:first], cleaned + removed)

    kept = np.ones((len(series), 2))
    cut = np.flatnonzero(np.abs(residuals) > model.filter.start * model.scale)
    kept[first + cut] = np.transpose([(residuals - removed)[cut], bounded[cut]] / residuals[cut])
    unknown = first + np.flatnonzero(removed)  # NaN counts too
    for lag, _ in sample.transformation.difference_weights:
        series[unknown[unknown + lag < len(series)] + lag] = np.nan
    kept[np.isnan(series)] = 0.0
    return series, kept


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
        regressors=sample.rows.regressors,
        kept=np.column_stack([np.where(np.isnan(sample.rows.series), 0.0, 1.0)] * 2),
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
