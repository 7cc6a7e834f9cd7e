"""A fit described for people, as text and as HTML."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._core import diagnostics, stability
from sklearn_tarma._core.criteria import criterion
from sklearn_tarma._core.fit import Fit
from sklearn_tarma._core.inference import threshold_interval
from sklearn_tarma._kernel.constants import BISQUARE, BOTH, LOWER, SQUARES, STUDENT, UPPER

VERDICTS = {True: "yes", False: "no", None: "not decided by known conditions"}


class Section(NamedTuple):
    title: str
    rows: list[list[str]]
    header: list[str] | None = None  # a section with a header holds numbers


class Summary(str):
    """The text of a summary, which notebooks show as tables."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def summarise(fit: Fit, names: Sequence[str], variable: str) -> Summary:
    """`variable` is the name of what picks the regime."""
    sections = [_overview(fit), *_estimates(fit, names, variable), _checks(fit)]
    summary = Summary(_as_text(sections))
    summary.html = _as_html(sections)
    return summary


def resolved(value: float, unit: float) -> str:
    """A number with enough digits to show a hundredth of the unit, and at least four."""
    if not (np.isfinite(value) and value and 0 < unit < np.inf):
        return f"{value:.4g}"
    digits = np.floor(np.log10(abs(value))) - np.floor(np.log10(unit)) + 3
    return f"{value:.{int(np.clip(digits, 4, 15))}g}"


def _threshold(fit: Fit, value: float) -> str:
    variable = fit.rows.series if fit.rows.driver is None else fit.rows.driver
    return resolved(value, stats.iqr(variable, nan_policy="omit") / 10)


def _overview(fit: Fit) -> Section:
    model, loss = fit.model, fit.loss
    described = {
        SQUARES: "least squares",
        BISQUARE: "bisquare",
        STUDENT: f"Student, df = {loss.df:g}, alpha = {loss.alpha:g}",
    }.get(loss.kind, f"Gaussian, alpha = {loss.alpha:g}")
    rows = [["Loss", described], ["Outlier filter", fit.filter_name]]
    threshold = _threshold(fit, model.threshold)
    if fit.is_searched:
        low, high = (_threshold(fit, end) for end in threshold_interval(fit, 0.95))
        rows += [["Threshold", f"{threshold} (95% interval {low} to {high})"]]
    elif not model.terms.is_linear:
        rows += [["Threshold", f"{threshold} (not searched)"]]
    rows += [["Delay", str(model.delay)]] if model.delay else []
    aic, bic = criterion(fit, "aic"), criterion(fit, "bic")
    rows += [
        ["Rows fitted", f"{np.count_nonzero(fit.counted)} of {len(fit.counted)}"],
        ["Scale", f"{model.scale:.4g}"],
        ["AIC, BIC", ", ".join(resolved(value, abs(bic - aic) / 10) for value in (aic, bic))],
        [
            "Standard errors",
            "sandwich" + ("" if model.terms.is_linear else ", given the threshold"),
        ],
    ]
    return Section("Linear ARMA model" if model.terms.is_linear else "TARMA model", rows)


def _estimates(fit: Fit, names: Sequence[str], variable: str) -> list[Section]:
    model = fit.model
    n_lower, n_upper = np.bincount(fit.regimes[fit.counted], minlength=2)
    threshold = _threshold(fit, model.threshold)
    titles = {
        LOWER: f"Lower regime: {variable} <= {threshold}, {n_lower} rows",
        UPPER: f"Upper regime: {variable} > {threshold}, {n_upper} rows",
        BOTH: "Coefficients" if model.terms.is_linear else "Both regimes",
    }
    errors = np.sqrt(np.abs(np.diag(fit.covariance)))
    with np.errstate(divide="ignore", invalid="ignore"):
        z = model.params / errors
    cells = [
        [name, f"{estimate:.4g}"]
        + (
            [f"{error:.4g}", f"{t:.2f}", _p(2 * stats.norm.sf(abs(t)))]
            if error > 0
            else ["n/a"] * 3
        )
        for name, estimate, error, t in zip(names, model.params, errors, z, strict=True)
    ]
    sections = []
    for regime, title in titles.items():
        rows = [cells[k] for k in np.flatnonzero(model.terms.regimes == regime)]
        if rows or (regime != BOTH and not model.terms.is_linear):
            sections.append(Section(title, rows, ["", "estimate", "std error", "z", "p-value"]))
    return sections


def _checks(fit: Fit) -> Section:
    box, box_pvalue, n_lags = diagnostics.ljung_box(fit)
    edge = (
        ", but at the edge"
        if stability.at_edge_of_invertibility(fit.model, len(fit.predictions))
        else ""
    )
    rows = [
        ["Ergodic", VERDICTS[diagnostics.ergodicity(fit.model, fit.rows.driver)]],
        ["Invertible", VERDICTS[diagnostics.invertibility(fit.model)] + edge],
        [f"Ljung-Box, {n_lags} lags", _outcome(box, box_pvalue)],
        ["Jarque-Bera normality", _outcome(*diagnostics.jarque_bera(fit))],
    ]
    return Section("Checks", rows)


def _outcome(statistic: float, pvalue: float) -> str:
    if np.isnan(statistic):
        return "n/a: the residuals are too few, or constant"
    return f"{statistic:.4g} (p-value {_p(pvalue)})"


def _p(pvalue: float) -> str:
    return "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def _as_text(sections: list[Section]) -> str:
    width = max(len(row[0]) for section in sections for row in section.rows)
    blocks = []
    for title, rows, header in sections:
        cell = "{:>11}" if header else "{}"
        lines = [
            f"  {label:<{width}}  " + " ".join(map(cell.format, rest))
            for label, *rest in ([header, *rows] if header else rows)
        ]
        blocks.append("\n".join([title, *lines]))
    return "\n\n".join(blocks)


def _as_html(sections: list[Section]) -> str:
    def line(cells: list[str], tag: str, align: str) -> str:
        label, *rest = map(escape, cells)
        values = "".join(f'<{tag} style="text-align:{align}">{cell}</{tag}>' for cell in rest)
        return f'<tr><th style="text-align:left">{label}</th>{values}</tr>'

    # A title is a row, since some style sheets put a caption under its table.
    return "\n".join(
        f'<table><thead><tr><th colspan="{len(header or rows[0])}" style="text-align:left">'
        + f"{escape(title)}</th></tr>"
        + (line(header, "th", "right") if header else "")
        + "</thead><tbody>"
        + "".join(line(row, "td", "right" if header else "left") for row in rows)
        + "</tbody></table>"
        for title, rows, header in sections
    )
