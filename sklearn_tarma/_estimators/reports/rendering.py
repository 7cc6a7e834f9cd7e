"""Any estimator's results as text, HTML, LaTeX and data frames."""

from collections.abc import Sequence
from html import escape
from importlib.util import find_spec
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._estimators.reports import latex
from sklearn_tarma._input.arguments import check_number
from sklearn_tarma._input.results import as_frame

COEFFICIENT_HEADER = ["", "estimate", "std error", "z", "p-value"]


class Section(NamedTuple):
    """One table of a summary. Each row is a label and its cells."""

    title: str
    rows: list[list[str]]
    header: list[str] | None = None  # a section with a header holds numbers


class Summary(str):
    """The text of a summary, which notebooks show as tables."""

    html: str
    latex: str

    @classmethod
    def of(cls, sections: Sequence[Section]) -> "Summary":
        """The summary that has these sections."""
        summary = cls(_as_text(sections))
        summary.html, summary.latex = _as_html(sections), _as_latex(sections)
        return summary

    def as_text(self) -> str:
        """Give the summary as plain text."""
        return str(self)

    def as_html(self) -> str:
        """Give the summary as HTML tables."""
        return self.html

    def as_latex(self) -> str:
        """Give the summary as LaTeX ``tabular`` environments, which need no package.

        Names are escaped. Scripts other than Latin and Greek are left to the document's fonts.
        """
        return self.latex

    __repr__ = as_text
    _repr_html_ = as_html


def coefficient_rows(
    names: Sequence[str], estimates: np.ndarray, errors: np.ndarray
) -> list[list[str]]:
    """The rows under `COEFFICIENT_HEADER`, from estimates and standard errors (n_params,)."""
    return [
        [name, f"{estimate:.4g}"]
        + ([f"{error:.4g}", f"{z:.2f}", format_pvalue(pvalue)] if error > 0 else ["n/a"] * 3)
        for name, estimate, error, z, pvalue in zip(
            names, estimates, errors, *_z_tests(estimates, errors), strict=True
        )
    ]


def coefficient_frame(
    names: Sequence[str], estimates: np.ndarray, errors: np.ndarray, level: float = 0.95
) -> Any:
    """Estimates and standard errors (n_params,), with z tests and normal intervals, by name.

    It is a pandas data frame, or without pandas a structured array that has the field ``name``.
    """
    z, pvalues = _z_tests(estimates, errors)
    low, high = normal_intervals(estimates, errors, check_number("level", level, 0, 1)).T
    columns = {"estimate": estimates, "std_error": errors, "z": z, "p_value": pvalues}
    columns |= {"ci_lower": low, "ci_upper": high}
    if find_spec("pandas") is None:
        return as_frame({"name": np.array(names)} | columns, None)
    import pandas

    return pandas.DataFrame(columns, index=pandas.Index(names, name="name"))


def normal_intervals(estimates: np.ndarray, errors: np.ndarray, level: float) -> np.ndarray:
    """The intervals (n_params, 2) of normal estimates with standard errors (n_params,)."""
    margin = stats.norm.isf((1 - level) / 2) * errors
    return np.column_stack([estimates - margin, estimates + margin])


def resolved(value: float, unit: float) -> str:
    """A number with enough digits to show a hundredth of the unit, and at least four."""
    if not (np.isfinite(value) and value and 0 < unit < np.inf):
        return f"{value:.4g}"
    digits = np.floor(np.log10(abs(value))) - np.floor(np.log10(unit)) + 3
    return f"{value:.{int(np.clip(digits, 4, 15))}g}"


def format_pvalue(pvalue: float) -> str:
    return "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def _z_tests(estimates: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each z and its two-sided p-value (n_params,), which are NaN without a standard error."""
    z = estimates / np.where(errors > 0, errors, np.nan)
    return z, 2 * stats.norm.sf(np.abs(z))


def _as_text(sections: Sequence[Section]) -> str:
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


def _as_html(sections: Sequence[Section]) -> str:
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


def _as_latex(sections: Sequence[Section]) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(map(latex.escape, cells)) + r" \\"

    # Neighbours with the same header share a table, so that their columns line up.
    tables = []
    for header, group in groupby(sections, key=lambda section: section.header):
        columns = "l" + "r" * (len(header) - 1) if header else "ll"
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline"]
        lines += [line(header), r"\hline"] if header else []
        for title, rows, _ in group:
            heading = rf"\multicolumn{{{len(columns)}}}{{l}}{{\textbf{{{latex.escape(title)}}}}}"
            lines += [heading + r" \\", *map(line, rows), r"\hline"]
        tables.append("\n".join([*lines, r"\end{tabular}"]))
    return "\n\n\\medskip\n".join(tables) + "\n"
