"""The summary as LaTeX, and the coefficients as a data frame."""

import copy
import pickle
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor
from sklearn_tarma._estimators.reports import latex, rendering
from sklearn_tarma.datasets import make_tarma

Y = make_tarma(300, case=4, random_state=0)
ESCAPED = {
    "a_b & 5% #1 {$}": r"a\_b \& 5\% \#1 \{\$\}",
    r"\x^2~": r"\textbackslash{}x\textasciicircum{}2\textasciitilde{}",
    "[a] <= -1 < b|c": r"{[}a] $\le$ $-$1 $<$ b$|$c",
    "*y[t-1]>3": r"{*}y{[}t$-$1]$>$3",
    "Δp₁ σ² ≥ ω": r"$\Delta$p$_1$ $\sigma$$^2$ $\ge$ $\omega$",
    "café\ncovid-19 a--b": r"caf\'{e} covid-19 a-{}-b",
    "€/£ °C ß ø": "€/£ °C ß ø",
}


@pytest.fixture(scope="module")
def summary():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 7)), columns=list(ESCAPED))
    return RobustTARMARegressor().fit(X, Y).summary()


def test_latex_has_every_row_with_its_name_escaped(summary):
    rows = [line.removesuffix(r" \\").split(" & ") for line in summary.as_latex().splitlines()]
    cells = {label: rest for label, *rest in rows}
    assert all(len(cells[name]) == 4 for name in ESCAPED.values())
    (plain,) = (line.split()[1:] for line in summary.splitlines() if "upper.ar1" in line)
    assert cells["upper.ar1"] == list(map(latex.escape, plain))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_without_packages(summary, tmp_path):
    signs = " ".join(map(latex.escape, [*latex.REPLACEMENTS, *"άệőçñ"]))
    body = summary.as_latex() + "\n" + signs
    document = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document, encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, check=True)


def test_a_summary_is_text_whose_copies_keep_every_form(summary):
    assert type(summary.as_text()) is str
    for other in (pickle.loads(pickle.dumps(summary)), copy.copy(summary), copy.deepcopy(summary)):
        assert other == summary.as_text()
        assert (other.as_latex(), other.as_html()) == (summary.as_latex(), summary._repr_html_())


def test_coefficient_table_equals_statsmodels():
    table = RobustTARMARegressor(q=0, alpha=0, threshold=np.inf).fit(Y).coef_table(0.9)
    ols = sm.OLS(Y[1:], sm.add_constant(Y[:-1])).fit(cov_type="HC0")
    expected = np.column_stack([ols.params, ols.bse, ols.tvalues, ols.pvalues, ols.conf_int(0.1)])
    assert list(table.index) == ["intercept", "ar1"]
    assert list(table) == ["estimate", "std_error", "z", "p_value", "ci_lower", "ci_upper"]
    assert_allclose(table, expected, rtol=1e-5)


def test_coefficient_table_of_a_search_and_without_pandas(monkeypatch):
    auto = AutoTARMARegressor(max_p=1, max_q=0, max_delay=1).fit(Y)
    monkeypatch.setattr(rendering, "find_spec", lambda name: None)
    table, best = auto.coef_table(), auto.best_estimator_
    assert table["name"].tolist() == best.param_names_
    assert_allclose(table["ci_upper"], best.conf_int()[:, 1])
