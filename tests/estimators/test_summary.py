"""The summary, read back as text and as HTML."""

import pickle
import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma

Y = make_tarma(300, case=4, random_state=0)


def read(summary):
    """Cells by label, by title of the section."""
    sections = {}
    for block in summary.split("\n\n"):
        title, *lines = block.splitlines()
        rows = (re.split(r"\s{2,}", line.strip()) for line in lines)
        sections[title] = {label: cells for label, *cells in rows if label != "estimate"}
    return sections


def numbers(text):
    return [float(word) for word in re.findall(r"-?\d[\d.]*(?:e[+-]\d+)?", text)]


@pytest.fixture(scope="module")
def with_regressors():
    X = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 2)), columns=["<b>a&b", "rate"])
    return RobustTARMARegressor(p={"shared": 1}, threshold_variable="rate").fit(X, Y)


def test_estimates_are_those_of_the_model():
    model = RobustTARMARegressor().fit(
        pd.Series(np.where(np.arange(300) == 9, np.nan, Y), name="oil")
    )
    (_, overview), *regimes, (_, checks) = read(model.summary()).items()
    assert overview["Rows fitted"] == ["298 of 300"]
    assert float(overview["Scale"][0]) == pytest.approx(model.scale_, rel=1e-3)
    assert numbers(*overview["AIC, BIC"]) == pytest.approx([model.aic_, model.bic_], abs=0.01)
    assert checks["Ergodic"] == checks["Invertible"] == ["yes"]

    assert len(regimes) == 2
    for regime, (title, rows) in enumerate(regimes):
        count = np.count_nonzero(np.delete(model.regimes_, [0, 9]) == regime)
        sign = ["<=", ">"][regime]
        assert title.endswith(f"regime: oil[t-1] {sign} {model.threshold_:.4g}, {count} rows")
        assert list(rows) == [n for n in model.param_names_ if n.startswith(title[:5].lower())]
        for name, (estimate, error, z, pvalue) in rows.items():
            k, test = model.param_names_.index(name), model.wald_test(name)
            assert float(estimate) == pytest.approx(model.params_[k], rel=1e-3)
            assert float(error) == pytest.approx(model.std_errors_[k], rel=1e-3)
            assert abs(float(z)) == pytest.approx(np.sqrt(test.statistic), abs=0.01)
            assert float(pvalue.lstrip("<")) == pytest.approx(test.pvalue, abs=0.001)


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e9)])
def test_threshold_and_criteria_are_resolved_in_any_units(factor, shift):
    model = RobustTARMARegressor().fit(factor * Y + shift)
    overview = read(model.summary())["TARMA model"]
    threshold, _, *interval = numbers(*overview["Threshold"])
    expected = [model.threshold_, *model.threshold_interval()]
    np.testing.assert_allclose([threshold, *interval], expected, rtol=0, atol=1e-3 * factor)
    aic, bic = numbers(*overview["AIC, BIC"])
    assert bic - aic == pytest.approx(model.bic_ - model.aic_, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "label", "text"),
    [
        ({"alpha": 0}, "Loss", "least squares"),
        ({"loss": "student", "df": 3}, "Loss", "Student, df = 3, alpha = 0.5"),
        ({"loss": "bisquare"}, "Loss", "bisquare"),
        ({"outlier_filter": "bip"}, "Outlier filter", "bip"),
        ({"threshold": 0.2}, "Threshold", "0.2 (not searched)"),
        ({"delay": [1, 2]}, "Delay", "1"),
    ],
)
def test_settings_are_named(settings, label, text):
    assert read(RobustTARMARegressor(**settings).fit(Y).summary())["TARMA model"][label] == [text]


def test_a_linear_model_has_no_regimes():
    summary = RobustTARMARegressor(threshold=np.inf).fit(Y).summary()
    assert list(read(summary)) == ["Linear ARMA model", "Coefficients", "Checks"]
    assert "threshold" not in summary.lower()


def test_shared_terms_and_an_outside_threshold_variable(with_regressors):
    sections = read(with_regressors.summary())
    assert list(sections["Both regimes"]) == ["shared.ar1", "<b>a&b"]
    assert list(sections)[1].startswith("Lower regime: rate <= ")
    assert "Delay" not in sections["TARMA model"]


def test_html_is_well_formed_and_says_the_same(with_regressors):
    summary, sections = with_regressors.summary(), {}
    for table in ElementTree.fromstring(f"<div>{summary._repr_html_()}</div>"):
        (title,), *rows = ([cell.text for cell in row] for row in table.iter("tr"))
        sections[title] = {label: cells for label, *cells in rows if label}
    assert sections == read(summary)
    assert repr(summary) == str(summary)
    assert pickle.loads(pickle.dumps(summary))._repr_html_() == summary._repr_html_()


@pytest.mark.parametrize(
    "y",
    [
        np.ones(20),
        np.append(np.ones(19), 1.1),
        np.tile([0, 1, 5, 2], 20),
        Y[:5],
        np.where(np.arange(300) == 100, 1e90, Y),
        np.random.default_rng(0).poisson(0.5, 200),
        np.diff(np.random.default_rng(0).standard_normal(200)),
        1.05 ** np.arange(300) + Y,
    ],
)
@pytest.mark.parametrize("alpha", [0, 0.5])
def test_an_awkward_fit_has_a_summary_without_nan(y, alpha):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = RobustTARMARegressor(alpha=alpha).fit(y)
        warnings.simplefilter("error")
        summary = model.summary()
    assert "Checks" in read(summary)
    assert not re.search(r"\b(nan|inf)\b", summary)
