"""Restrictions that are written as equations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._input.restrictions import read_restrictions
from sklearn_tarma.datasets import make_tarma

NAMES = ["a", "b", "a.b", "price", "price>3.5", "day = Mon, or (not)", "a-b", "7", "2nd", "x", "x"]


def read(R, value=None):
    matrix, values = read_restrictions(R, value, NAMES, np.ones(len(NAMES)))
    weights = [{NAMES[k]: row[k] for k in np.flatnonzero(row)} for row in matrix]
    return list(zip(weights, values, strict=True))


@pytest.mark.parametrize(
    ("R", "expected"),
    [
        ("a = b", [({"a": 1, "b": -1}, 0)]),
        ("a+2*b==1", [({"a": 1, "b": 2}, 1)]),
        ("−(a - 3*b)/2 + 01 = a.b*1e-1 - .5", [({"a": -0.5, "b": 1.5, "a.b": -0.1}, -1.5)]),
        ("a = b = 2", [({"a": 1, "b": -1}, 0), ({"b": 1}, 2)]),
        ("a = 1, b", [({"a": 1}, 1), ({"b": 1}, 0)]),
        (["a = 1", "2*2nd"], [({"a": 1}, 1), ({"2nd": 2}, 0)]),
        ("price + price>3.5 = 0", [({"price": 1, "price>3.5": 1}, 0)]),
        ("day = Mon, or (not) = 3", [({"day = Mon, or (not)": 1}, 3)]),
        ("`a-b` = a - b + 7.0*`7`", [({"a-b": 1, "a": -1, "b": 1, "7": -7}, 0)]),
        (["a-b", "7"], [({"a-b": 1}, 0), ({"7": 1}, 0)]),
    ],
)
def test_equations_are_read(R, expected):
    assert read(R) == expected


def test_value_is_for_what_has_no_right_hand_side():
    assert read(["a", "a + b - 1"], [2, 3]) == [({"a": 1}, 2), ({"a": 1, "b": 1}, 4)]
    with pytest.raises(ValueError, match="leave value=None"):
        read("a = b", 1)


@pytest.mark.parametrize(
    ("R", "message"),
    [
        ("a = bb + 1", r"no coefficients named \['bb'\]"),
        ("2 a = 1", r"no coefficients named \['2 a'\]"),
        ("a >= b", "Inequalities cannot be tested"),
        ("a != b", "Inequalities cannot be tested"),
        ("a * b = 1", "not linear"),
        ("a / (1 - b) = 1", "not linear"),
        ("a^2 = 1", "not linear"),
        ("a / 0 = 1", "not finite"),
        ("a = 1e999", "not finite"),
        ("a = b, b = a", "linearly dependent"),
        ("a = 0, a = 1", "linearly dependent"),
        ("a = a", "restricts no coefficient"),
        ("a = 0,5", "restricts no coefficient"),
        ("a =", "cannot be read"),
        ("(a = b)", "cannot be read"),
        ("(a)(b)", "cannot be read"),
        ("", "cannot be read"),
        ("a-b = 0", "a coefficient or arithmetic"),
        ("a = 7", "a coefficient or arithmetic"),
        ("x = 0", "Several coefficients are named 'x'"),
    ],
)
def test_bad_equations_are_refused(R, message):
    with pytest.raises(ValueError, match=message):
        read(R)


def test_tests_by_name_equal_statsmodels_and_the_matrix():
    y = make_tarma(300, case=4, random_state=0)
    model = RobustTARMARegressor(q=0, alpha=0, threshold=0.2).fit(y)
    low = y[:-1] <= 0.2
    design = np.column_stack([low, low * y[:-1], ~low, ~low * y[:-1]])
    ols = sm.OLS(y[1:], pd.DataFrame(design, columns=model.param_names_)).fit(cov_type="HC0")
    text = "lower.ar1 = upper.ar1, lower.intercept + 2*upper.intercept = 1"
    assert_allclose(model.wald_test(text).statistic, ols.wald_test(text, scalar=True).statistic)
    assert model.score_test(text) == model.score_test([[0, 1, 0, -1], [1, 0, 2, 0]], [0, 1])
