"""A fit of several series described for people: its names, its summary and its warnings."""

from collections.abc import Sequence

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from sklearn_tarma._core.model import threshold_variable
from sklearn_tarma._core.model.spread import MOSTLY_TIED
from sklearn_tarma._core.vector.model import VectorModel
from sklearn_tarma._core.vector.outliers import are_outliers
from sklearn_tarma._core.vector.paths import is_explosive
from sklearn_tarma._core.vector.procedure import VectorFit
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._estimators.reports.rendering import (
    COEFFICIENT_HEADER,
    Section,
    Summary,
    coefficient_rows,
    resolved,
)
from sklearn_tarma._estimators.reports.summary import THRESHOLD_LABELS, describe_loss, regime_ranges
from sklearn_tarma._input.notices import tell

REGIME_NAMES = [(), ("lower", "upper"), ("lower", "middle", "upper")]  # by the thresholds' number


def parameter_names(model: VectorModel, series: Sequence[str]) -> list[str]:
    """Such as ``lower.petrol.crude.lag1``: the regime, the equation and the term."""
    terms = ["intercept"] + ["ect"] * (model.terms.beta is not None)
    terms += [f"{name}.lag{lag}" for lag in model.terms.lags for name in series]
    regimes = [f"{name}." for name in REGIME_NAMES[len(model.thresholds)]] or [""]
    return [f"{regime}{name}.{term}" for regime in regimes for name in series for term in terms]


def summarise(fit: VectorFit, series: Sequence[str], errors: np.ndarray) -> Summary:
    """The summary of a fit of these series, whose coefficients have these standard errors."""
    model, windows = fit.model, fit.sample().windows
    unit = stats.iqr(model.terms.variable(windows)) / 10
    ends = [resolved(threshold, unit) for threshold in model.thresholds]
    estimates = model.coefficients.swapaxes(1, 2).ravel()
    rows = coefficient_rows(parameter_names(model, series), estimates, errors)
    counts, size = np.bincount(model.regimes(windows)), model.coefficients[0].size
    titles = [
        f"{title}, {count} rows"
        for title, count in zip(_regime_titles(model, series, ends), counts, strict=True)
    ]
    regimes = [
        Section(title, rows[regime * size : (regime + 1) * size], COEFFICIENT_HEADER)
        for regime, title in enumerate(titles)
    ]
    covariances = [
        [name, *(f"{value:.4g}" for value in row)]
        for name, row in zip(series, model.covariance, strict=True)
    ]
    innovations = Section("Covariance of the innovations", covariances, ["", *series])
    return Summary.of([_overview(fit, series, ends), *regimes, innovations])


def warn_about(
    fit: VectorFit, asked: VectorSpecification, series: Sequence[str], errors: np.ndarray
) -> None:
    """Say where the fit is not what was asked for, or is not to be trusted."""
    n_regimes, sample = len(fit.model.coefficients), fit.sample()
    lost = np.array(parameter_names(fit.model, series))[np.isnan(errors)].tolist()
    is_still = (sample.values == sample.windows[:, -1]).mean(axis=0) >= MOSTLY_TIED
    if n_regimes < asked.n_regimes:
        tell(
            f"No threshold leaves {asked.n_regimes} regimes enough rows, so "
            f"{'a linear model was' if n_regimes == 1 else 'two were'} fitted. Use a longer "
            "series, fewer lags, a wider threshold_range or another threshold.",
            UserWarning,
        )
    warn_if_collapsed(fit, asked)
    if not fit.has_converged:
        tell("The weights did not settle. Lower alpha, or use fewer lags.", ConvergenceWarning)
    if lost:
        tell(
            f"The coefficients {lost} are not identified, because their inputs are constant or "
            "collinear in that regime. Their standard errors are NaN.",
            UserWarning,
        )
    if fit.spec.loss.is_robust and is_still.any():
        tell(
            f"The series {np.array(series)[is_still].tolist()} often stand still, and a robust fit "
            "gives their moves less weight, so it may understate how they respond. Compare with "
            "alpha=0, or take rows that are further apart.",
            UserWarning,
        )
    if fit.is_additive[-1]:
        tell(
            "The last row is far from what the model expected, and forecasts take it for a wrong "
            "value. If it is a real shock, they will be off until a later row shows that.",
            UserWarning,
        )
    if is_explosive(fit):
        tell(
            "The fitted model is explosive: its forecasts can grow without bound. Fit the logs or "
            "the changes of series that grow, or use fewer lags or a narrower threshold_range.",
            UserWarning,
        )


def warn_if_collapsed(fit: VectorFit, asked: VectorSpecification) -> None:
    if fit.spec.loss != asked.loss:
        tell(
            f"With alpha={asked.loss.alpha:g} the weights gather on a few rows that can be fitted "
            "exactly, so least squares was used. Lower alpha, or use more rows or fewer lags.",
            UserWarning,
        )


def _overview(fit: VectorFit, series: Sequence[str], ends: list[str]) -> Section:
    model, sample, loss = fit.model, fit.sample(), fit.spec.loss
    rows = [["Loss", describe_loss(loss)]]
    given = ["the threshold" + "s" * (len(ends) > 1)] * bool(ends)
    if (beta := model.terms.beta) is not None:
        others = "".join(
            f" {'-' if b >= 0 else '+'} {abs(b):.6g} {name}"
            for b, name in zip(beta, series[1:], strict=True)
        )
        note = "estimated" if fit.spec.finds_beta else "given"
        rows.append(["Long-run relation", f"ect = {series[0]}{others} ({note})"])
        rows.append(["Equations and lags", "of the changes"])
        given.append("beta")
    rows += [[*pair] for pair in zip(THRESHOLD_LABELS[len(ends)], ends, strict=True)]
    rows.append(["Rows fitted", f"{len(sample.steps)} of {len(fit.series)}"])
    if loss.is_robust:
        is_additive = fit.is_additive[sample.steps]
        n_shocks = np.count_nonzero(are_outliers(model, model.residuals(sample)) & ~is_additive)
        rows.append(["Outliers", f"{is_additive.sum()} additive, {n_shocks} innovation"])
    rows.append(["Log det of covariance", f"{np.linalg.slogdet(model.covariance)[1]:.4f}"])
    rows.append(["Standard errors", "sandwich" + f", given {' and '.join(given)}" * bool(given)])
    kind = "VAR" if beta is None else "error correction model"
    return Section(f"{'Threshold' if ends else 'Linear'} {kind}", rows)


def _regime_titles(model: VectorModel, series: Sequence[str], ends: list[str]) -> list[str]:
    if not ends:
        return ["Coefficients"]
    name = series[model.terms.column] if model.terms.beta is None else "ect"
    variable = threshold_variable.describe(name, model.terms.delay, model.terms.momentum)
    ranges = zip(REGIME_NAMES[len(ends)], regime_ranges(variable, ends), strict=True)
    return [f"{regime.capitalize()} regime: {where}" for regime, where in ranges]
