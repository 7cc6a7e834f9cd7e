"""Simulated series and their outliers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
from sklearn_tarma.datasets import CASES, contaminate, make_tarma

NAMES = ["lower.intercept", "lower.ar1", "upper.intercept", "upper.ar1", "lower.ma1", "upper.ma1"]


def innovations_of(y, case):
    """From the row where the unknown start has died away."""
    return reference.residuals(y, reference.terms_of(NAMES), CASES[case], 0.2)[80:]


@pytest.mark.parametrize("case", CASES)
def test_the_twin_recovers_the_innovations(case):
    shocks = np.random.default_rng(0).standard_t(3, 200)
    y = make_tarma(200, case=case, innovations=shocks, random_state=0)
    assert_allclose(innovations_of(y, case), shocks[80:], atol=1e-9)


def test_gaussian_innovations_have_the_scale_and_follow_the_seed():
    y = make_tarma(5000, scale=2, random_state=0)
    assert innovations_of(y, 1).std() == pytest.approx(2, rel=0.04)
    assert_array_equal(y, make_tarma(5000, scale=2, random_state=0))
    assert not np.isin(y, make_tarma(5000, scale=2, random_state=1)).any()


def test_other_orders_and_delays():
    names = ["lower.intercept", "lower.ar1", "lower.ar3", "upper.intercept", "shared.ma2"]
    params, shocks = [0.3, 0.4, -0.3, -0.2, 0.5], np.random.default_rng(0).standard_normal(200)
    model = {"p": {"lower": [1, 3]}, "q": {"shared": [2]}, "threshold": 0, "delay": 2}
    y = make_tarma(200, params=params, innovations=shocks, random_state=0, **model)
    found = reference.residuals(y, reference.terms_of(names), params, 0, 2)
    assert_allclose(found[80:], shocks[80:], atol=1e-9)


def test_the_default_outliers_are_the_papers():
    clean = pd.Series(make_tarma(5000, random_state=0), name="x")
    y, is_outlier = contaminate(clean, random_state=0)
    assert_array_equal(np.flatnonzero(is_outlier), np.arange(9, 5000, 10))
    assert_allclose(np.abs(y - clean), 10 * is_outlier)
    assert np.mean((y < clean)[is_outlier]) == pytest.approx(0.95, abs=0.03)
    assert y.name == "x"


def test_innovation_outliers_are_in_the_innovations():
    clean = make_tarma(200, case=4, random_state=0)
    y, is_outlier = contaminate(clean, "innovation", negative=0, case=4, random_state=0)
    assert_allclose(
        innovations_of(y, 4) - innovations_of(clean, 4), 10 * is_outlier[80:], atol=1e-9
    )


def test_replacements_and_patches():
    clean = make_tarma(400, random_state=0)
    y, is_outlier = contaminate(clean, "replacement", negative=0, random_state=0)
    assert_allclose(y, np.where(is_outlier, np.median(clean) + 10, clean))
    y, is_outlier = contaminate(clean, "patchy", patch_length=4, spacing="random", random_state=0)
    assert_array_equal(y != clean, is_outlier)
    assert is_outlier.sum() == 40
    assert (np.ptp(np.flatnonzero(is_outlier).reshape(10, 4), axis=1) == 3).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_tarma(case=5), "case"),
        (lambda: make_tarma(params=[1, 2]), "lower.intercept"),
        (lambda: make_tarma(5000, params=[0, 2], q=0, threshold=np.inf), "explosive"),
        (lambda: contaminate(np.ones(50), "innovation"), "pass case="),
        (lambda: contaminate(np.ones(50), "spiky"), "kind must be one of"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_three_regimes_with_regressors_and_a_scale_each():
    X, shocks = np.random.default_rng(0).normal(size=(2, 50, 2))
    settings = {"threshold": (-0.5, 0.5), "scale": (1, 2, 3), "innovations": shocks[:, 0], "q": 0}
    settings |= {"params": [1, 0.5, 2, 0, 3, -0.5, 4], "random_state": 0}
    y = make_tarma(50, X=X, threshold_variable=0, **settings)
    g = np.searchsorted([-0.5, 0.5], X[1:, 0])
    expected = (g + 1) * (1 + shocks[1:, 0]) + 0.5 * (1 - g) * y[:-1] + 4 * X[1:, 1]
    np.testing.assert_allclose(y[1:], expected)
    assert (make_tarma(50, X=X[:, 1:], threshold_variable=X[:, 0], **settings) == y).all()


def test_garch_innovations():
    z, variance = np.random.default_rng(0).normal(size=30), 2.0
    mean_only = {"params": [0], "p": 0, "q": 0, "threshold": np.inf}
    y = make_tarma(30, **mean_only, garch=(0.2, 0.3, 0.6), innovations=z, burn_in=0)
    for value, shock in zip(y, z, strict=True):
        assert value == pytest.approx(shock * variance**0.5)
        variance = 0.2 + 0.3 * value**2 + 0.6 * variance


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"threshold": (1, 0)}, "ascending pair"),
        ({"threshold": (0, 1)}, "middle.intercept"),
        ({"n_regimes": 3}, r"a pair \(low, high\)"),
        ({"scale": (1, 2, 3)}, "each of the 2 regimes"),
        ({"garch": (0.1, 0.9)}, r"\(omega, a, b\)"),
        ({"X": np.ones((20, 1))}, "'x0'"),
        ({"X": np.ones((19, 1))}, "X has 19 rows"),
        ({"threshold_variable": "z"}, "Pass X too"),
        ({"threshold_variable": np.full(20, np.nan)}, "has NaN"),
    ],
)
def test_bad_regimes_variances_and_regressors(settings, message):
    with pytest.raises(ValueError, match=message):
        make_tarma(20, **settings)
