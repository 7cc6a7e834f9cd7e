"""Bounded propagation, as the regressor's user sees it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
from common import THRESHOLD
from robustness import errors
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import load_lynx, load_wti, make_tarma

pytestmark = pytest.mark.filterwarnings("ignore:The MA part", "ignore:The fitted model is expl")


@pytest.mark.parametrize(
    ("kind", "limit"), [("additive", 0.45), ("clean", 0.25), ("innovation", 0.25)]
)
def test_coefficient_error_in_the_papers_design(kind, limit):
    assert errors(kind, 50, threshold=THRESHOLD).mean() <= limit


@pytest.mark.parametrize(
    ("kind", "trial", "margin"), [("clean", 0.19, 0.08), ("additive", 1.70, 0.35)]
)
def test_without_the_filter_additive_outliers_leak_as_in_the_paper(kind, trial, margin):
    """The margins are about three standard errors of the difference between two such studies."""
    found = errors(kind, 40, threshold=THRESHOLD, outlier_filter="none")
    assert found.mean() == pytest.approx(trial, abs=margin)


def test_coefficient_error_with_the_threshold_searched():
    assert np.median(errors("additive", 15), axis=1).mean() <= 0.6


@pytest.mark.parametrize("case", [1, 2, 3, 4])
@pytest.mark.parametrize("outlier_filter", ["bip", "auto"])
def test_a_spike_in_the_last_row_is_forecast_like_a_gap(case, outlier_filter):
    model = RobustTARMARegressor(threshold=THRESHOLD, outlier_filter=outlier_filter)
    y = make_tarma(300, case=case, random_state=0)
    as_gap = model.fit(y).update([np.nan]).forecast(3)
    assert_allclose(model.fit(y).update([30.0]).forecast(3), as_gap)

    expected = model.fit(np.append(y, 30)).fitted_values_[-1]
    intercept, ar = model.params_[:2] if expected <= THRESHOLD else model.params_[2:4]
    assert_allclose(model.forecast(1), intercept + ar * expected)


@pytest.mark.parametrize("row", [0, 1])
@pytest.mark.parametrize("size", [30, 1e3, 1e12])
def test_a_spike_in_the_first_rows_leaves_the_fit_alone(row, size):
    y = make_tarma(300, params=[0, 0.3], q=0, threshold=np.inf, random_state=0)
    model = RobustTARMARegressor(p=2, q=0, threshold=np.inf, outlier_filter="bip")
    clean = model.fit(y).params_
    y[row] = size
    assert_allclose(model.fit(y).params_, clean, atol=0.02)
    assert_array_equal(model.residuals_[:2], 0)
    assert np.abs(model.residuals_).max() < 4


@pytest.mark.filterwarnings("error")
def test_a_descent_that_meets_a_jump_of_the_loss_converges():
    model = RobustTARMARegressor(p=2, q=0, delay=2, outlier_filter="bip")
    assert model.fit(np.log10(load_lynx().data)).n_iter_ < 100


def test_where_auto_keeps_no_filter_the_fit_is_the_unfiltered_one():
    shocks = np.random.default_rng(0).standard_normal(300)
    shocks[9::10] -= 10
    y = make_tarma(300, case=4, innovations=shocks, random_state=0)
    auto, plain = (
        RobustTARMARegressor(outlier_filter=name, shrinkage=1).fit(y) for name in ("auto", "none")
    )
    assert auto.outlier_filter_ == "none"
    assert_array_equal(auto.residuals_, plain.residuals_)
    assert_array_equal(auto.forecast(3), plain.forecast(3))


@pytest.mark.parametrize("shift", [20, 1e6])
def test_the_filter_recovers_after_a_level_shift(shift):
    y = np.cumsum(np.random.default_rng(0).standard_normal(400))
    y[350:] += shift
    model = RobustTARMARegressor(q=0, threshold=np.inf, outlier_filter="bip").fit(y)
    assert np.abs(model.residuals_[360:]).max() < 4 + 0.1 * shift
    assert model.forecast(1)[0] == pytest.approx(y[-1], abs=2 + 0.1 * shift)


def test_the_real_gaps_of_daily_oil_are_bridged_as_by_the_twin():
    y = np.log(load_wti().data[-600:])
    gaps = np.isnan(y)
    model = RobustTARMARegressor(outlier_filter="bip").fit(y)
    assert gaps.sum() > 10
    assert_allclose(model.residuals_[~gaps], reference.model_residuals(model, y)[~gaps], atol=1e-9)
    assert_allclose(model.fitted_values_[1:][gaps[1:]], model.fitted_values_[:-1][gaps[1:]], 0.03)
