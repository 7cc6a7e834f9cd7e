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


def _overview(fit: Fit) -> Section:
    model, loss = fit.model, fit.loss
    described = {
        SQUARES: "least squares",
        BISQUARE: "bisquare",
        STUDENT: f"Student, df = {loss.df:g}, alpha = {loss.alpha:g}",
    }.get(loss.kind, f"Gaussian, alpha = {loss.alpha:g}")
    rows = [["Loss", described], ["Outlier filter", fit.filter_name]]
    if fit.is_searched:
        low, high = threshold_interval(fit, 0.95)
        rows += [["Threshold", f"{model.threshold:.6g} (95% interval {low:.4g} to {high:.4g})"]]
    elif not model.terms.is_linear:
        rows += [["Threshold", f"{model.threshold:.6g} (fixed)"]]
    rows += [["Delay", str(model.delay)]] if model.delay else []
    rows += [
        ["Residuals", str(np.count_nonzero(fit.counted))],
        ["Scale", f"{model.scale:.4g}"],
        ["AIC, BIC", f"{criterion(fit, 'aic'):.6g}, {criterion(fit, 'bic'):.6g}"],
    ]
    return Section("Linear ARMA model" if model.terms.is_linear else "TARMA model", rows)


def _estimates(fit: Fit, names: Sequence[str], variable: str) -> list[Section]:
    model = fit.model
    n_lower, n_upper = np.bincount(fit.regimes[fit.counted], minlength=2)
    titles = {
        LOWER: f"Lower regime: {variable} <= {model.threshold:.6g}, {n_lower} rows",
        UPPER: f"Upper regime: {variable} > {model.threshold:.6g}, {n_upper} rows",
        BOTH: "Coefficients" if model.terms.is_linear else "Both regimes",
    }
    errors = np.sqrt(np.abs(np.diag(fit.covariance)))
    with np.errstate(divide="ignore", invalid="ignore"):
        z = model.params / errors
    pvalues = 2 * stats.norm.sf(np.abs(z))
    sections = []
    for regime, title in titles.items():
        rows = [
            [names[k], f"{model.params[k]:.4g}", f"{errors[k]:.4g}", f"{z[k]:.2f}", _p(pvalues[k])]
            for k in np.flatnonzero(model.terms.regimes == regime).tolist()
        ]
        if rows or (regime != BOTH and not model.terms.is_linear):
            sections.append(Section(title, rows, ["", "estimate", "std error", "z", "p-value"]))
    return sections


def _checks(fit: Fit) -> Section:
    box, box_pvalue, n_lags = diagnostics.ljung_box(fit)
    bera, bera_pvalue = diagnostics.jarque_bera(fit)
    edge = ", but at the edge" if stability.at_edge_of_invertibility(fit.model) else ""
    rows = [
        ["Ergodic", VERDICTS[diagnostics.ergodicity(fit.model, fit.rows.driver)]],
        ["Invertible", VERDICTS[diagnostics.invertibility(fit.model)] + edge],
        [f"Ljung-Box, {n_lags} lags", f"{box:.4g} (p-value {_p(box_pvalue)})"],
        ["Jarque-Bera normality", f"{bera:.4g} (p-value {_p(bera_pvalue)})"],
    ]
    return Section("Checks", rows)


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
    def line(cells: list[str], tag: str) -> str:
        rest = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells[1:])
        return f'<tr><th style="text-align:left">{escape(cells[0])}</th>{rest}</tr>'

    return "\n".join(
        f'<table><caption style="caption-side:top;text-align:left"><b>{escape(title)}</b></caption>'
        + (line(header, "th") if header else "")
        + "".join(line(row, "td") for row in rows)
        + "</table>"
        for title, rows, header in sections
    )
