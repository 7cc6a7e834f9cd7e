"""What the summary of a fit says."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting.bounded import Bounded
from sklearn_tarma._core.forecasting.forecaster import Forecaster
from sklearn_tarma._core.forecasting.hurdle import Hurdle
from sklearn_tarma._core.inference import diagnostics
from sklearn_tarma._core.inference.garch_errors import garch_errors
from sklearn_tarma._core.inference.hypotheses import threshold_interval
from sklearn_tarma._core.model import stability
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._core.model.transition import TRANSITION_NAMES
from sklearn_tarma._core.selection.criteria import criterion_of
from sklearn_tarma._estimators.reports.rendering import (
    COEFFICIENT_HEADER,
    Section,
    Summary,
    coefficient_rows,
    format_pvalue,
    resolved,
)
from sklearn_tarma._kernel.constants import BISQUARE, EXPONENTIAL, LOGISTIC, SQUARES, STUDENT

THRESHOLD_LABELS = [[], ["Threshold"], ["Lower threshold", "Upper threshold"]]
GARCH_NAMES = ["garch.omega", "garch.a", "garch.b"]
WEIGHTS = {
    LOGISTIC: "1 / (1 + exp(-slope * (s - threshold)))",
    EXPONENTIAL: "1 - exp(-slope * (s - threshold)^2)",
}
VERDICTS = {True: "yes", False: "no", None: "not decided by known conditions"}


def summarise(forecaster: Forecaster, names: Sequence[str], variable: str) -> Summary:
    """The summary of its leading fit. `variable` is the name of the threshold variable."""
    fit = forecaster.leader.fit
    sections = [_overview(fit), *_estimates(fit, names, variable), *_garch(fit), _checks(fit)]
    sections[0].rows.extend(_range(forecaster))
    return Summary.of(sections)


def describe_loss(loss: Loss) -> str:
    return {
        SQUARES: "least squares",
        BISQUARE: "bisquare",
        STUDENT: f"Student, df = {loss.df:g}, alpha = {loss.alpha:g}",
    }.get(loss.kind, f"Gaussian, alpha = {loss.alpha:g}")


def regime_ranges(variable: str, ends: Sequence[str]) -> list[str]:
    """Each regime's values of the threshold variable, for one threshold or two."""
    between = [f"{ends[0]} < {variable} <= {ends[-1]}"] * (len(ends) - 1)
    return [f"{variable} <= {ends[0]}", *between, f"{variable} > {ends[-1]}"]


def _threshold(fit: Fit, value: float) -> str:
    variable = fit.rows.threshold_variable
    if variable is None:
        variable = fit.model.transformation.difference(fit.adjusted())
    return resolved(value, stats.iqr(variable, nan_policy="omit") / 10)


def _overview(fit: Fit) -> Section:
    model = fit.model
    rows = [
        ["Loss", describe_loss(fit.loss)],
        ["Outlier filter", fit.filter_name],
        *_transformation(model.transformation),
        *_regression(fit),
    ]
    if model.terms.is_smooth:
        rows += [["Transition", TRANSITION_NAMES[model.terms.transition]]]
        rows += [["Upper regime's weight", WEIGHTS[model.terms.transition]]]
    labels = THRESHOLD_LABELS[len(model.thresholds)]
    given = ["", ", given the threshold", ", given the thresholds"][len(labels)]
    for which, threshold in enumerate(model.thresholds):
        note = "not searched"
        if fit.is_searched:
            low, high = (_threshold(fit, end) for end in threshold_interval(fit, 0.95, which))
            note = f"95% interval {low} to {high}"
        rows += [[labels[which], f"{_threshold(fit, threshold)} ({note})"]]
    rows += [["Delay", str(model.delay)]] if model.delay else []
    aic, bic = criterion_of(fit, "aic"), criterion_of(fit, "bic")
    rows += [
        ["Rows fitted", f"{np.count_nonzero(fit.counted)} of {len(fit.counted)}"],
        *_variance(fit),
        ["AIC, BIC", ", ".join(resolved(value, abs(bic - aic) / 10) for value in (aic, bic))],
        ["Standard errors", "sandwich" if model.terms.has_location else f"sandwich{given}"],
    ]
    kind = "linear ARMA" if model.terms.is_linear else "TARMA"
    kind = "smooth transition ARMA" if model.terms.is_smooth else kind
    title = f"Regression with {kind} errors" if fit.regression else f"{kind} model"
    return Section(title[0].upper() + title[1:], rows)


def _range(forecaster: Forecaster) -> list[list[str]]:
    """A row for bounds that were given, and one for any zeros that were not fitted."""
    if isinstance(forecaster, Bounded):
        own = [["Bounds", f"{forecaster.low:g} to {forecaster.high:g}"]]
        return own * (not forecaster.is_inferred) + _range(forecaster.inner)
    if isinstance(forecaster, Hurdle) and forecaster.zeros.are_gaps and len(forecaster.zero_rows):
        return [["Structural zeros", f"{len(forecaster.zero_rows)} rows"]]
    return []


def _regression(fit: Fit) -> list[list[str]]:
    """A row for the half-life, the regressors' form, each season and the holidays."""
    rows = [["Half-life", f"{fit.half_life:g} rows"]] if fit.half_life else []
    if fit.model.terms.n_regressors:
        differenced = ", differenced with the series" * bool(fit.model.transformation.span)
        rows.append(["Regressors' form", f"arx{differenced}"])
    if fit.regression is None:
        return rows
    lengths, sizes = fit.seasons(), dict[str, float]()
    for one, size in zip(fit.regression.components, fit.regression.sizes, strict=True):
        if isinstance(one.name, str):
            sizes[one.name] = sizes.get(one.name, 0.0) + size
    for name, size in sizes.items():
        cycle = f"{lengths[name]:.5g} rows, " if name in lengths else ""
        label = "Season" if name.startswith("season") else name.capitalize()
        rows.append([label, f"{cycle}worth {size:.1f} coefficients"])
    return rows


def _transformation(transformation: Transformation) -> list[list[str]]:
    rows = [] if transformation.lmbda is None else [["Box-Cox power", f"{transformation.lmbda:g}"]]
    rows += [["Differences", str(transformation.d)]] if transformation.d else []
    if transformation.by_difference:
        return [*rows, ["Season", f"{transformation.period} rows, differenced"]]
    gamma = (
        f"that takes up {transformation.gamma:.0%} of each error"
        if transformation.gamma
        else "that stays fixed"
    )
    return rows + [["Season", f"{transformation.period} rows, in a profile {gamma}"]] * (
        transformation.period > 1
    )


def _variance(fit: Fit) -> list[list[str]]:
    model = fit.model
    values = model.variance.named_params(model.scale, model.terms.regime_names)
    if len(values) == 1 and not model.variance.seasons:
        return [["Scale", f"{model.scale:.4g}"]]
    listed = ", ".join(f"{name.removesuffix('.scale')} {v:.4g}" for name, v in values.items())
    if model.variance.ratios:
        return [["Scale", listed]]
    scales = fit.scales[fit.counted]
    span = f"{model.scale:.4g}, from {scales.min():.4g} to {scales.max():.4g} by row"
    if model.variance.seasons:
        return [
            ["Scale", span],
            ["Seasonal variance", f"worth {model.variance.size:.1f} coefficients"],
        ]
    return [["Scale", span], ["GARCH(1,1)", listed]]


def _where(fit: Fit, variable: str) -> list[str]:
    """For each regime, the values of the threshold variable at which it has the most weight."""
    model = fit.model
    ends = [_threshold(fit, threshold) for threshold in model.thresholds]
    if model.terms.transition == EXPONENTIAL:
        reach = f"{np.sqrt(np.log(2) / model.slope):.4g} of {ends[0]}"
        return [f"mostly for {variable} within {reach}", f"mostly for {variable} beyond {reach}"]
    return ["mostly for " * model.terms.is_smooth + one for one in regime_ranges(variable, ends)]


def _estimates(fit: Fit, names: Sequence[str], variable: str) -> list[Section]:
    terms, place = fit.model.terms, np.arange(len(fit.params))
    counts = np.bincount(fit.regimes[fit.counted], minlength=3)
    groups = []
    for g, where in enumerate([] if terms.is_linear else _where(fit, variable)):
        title = f"{terms.regime_names[g].capitalize()} regime: {where}, {counts[g]} rows"
        groups.append((title, terms.regimes == terms.bits[g]))
    if (is_shared := terms.is_shared[: terms.n_linear]).any():
        title = ["Coefficients", "Both regimes", "All regimes"][terms.n_regimes - 1]
        groups.append((title, is_shared))
    if terms.is_smooth:
        title = f"Transition in s = {variable}"
        groups.append((title, (terms.n_linear <= place) & (place < len(terms))))
    if len(fit.params) > len(terms):
        groups.append(("Regressors", place >= len(terms)))
    cells = coefficient_rows(names, fit.params, fit.std_errors)
    return [
        Section(title, [cells[k] for k in np.flatnonzero(own)], COEFFICIENT_HEADER)
        for title, own in groups
    ]


def _garch(fit: Fit) -> list[Section]:
    if (garch := garch_errors(fit)) is None:
        return []
    title = "GARCH(1,1) variance" + f": {garch.reason}" * bool(garch.reason)
    rows = coefficient_rows(GARCH_NAMES, garch.estimates, garch.errors)
    return [Section(title, rows, COEFFICIENT_HEADER)]


def _checks(fit: Fit) -> Section:
    box, box_pvalue, n_lags = diagnostics.ljung_box(fit)
    edge = (
        ", but at the edge"
        if stability.at_edge_of_invertibility(fit.model, len(fit.predictions))
        else ""
    )
    rows = [
        ["Ergodic", VERDICTS[diagnostics.ergodicity(fit.model, fit.rows.threshold_variable)]],
        ["Invertible", VERDICTS[diagnostics.invertibility(fit.model)] + edge],
        [f"Ljung-Box, {n_lags} lags", _outcome(box, box_pvalue)],
        ["Jarque-Bera normality", _outcome(*diagnostics.jarque_bera(fit))],
    ]
    return Section("Checks", rows)


def _outcome(statistic: float, pvalue: float) -> str:
    if np.isnan(statistic):
        return "n/a: the residuals are too few, or constant"
    return f"{statistic:.4g} (p-value {format_pvalue(pvalue)})"
