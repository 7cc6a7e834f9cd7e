import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma
from sklearn_tarma.plot import ThresholdProfileDisplay


def test_the_estimate_is_at_the_lowest_point_and_the_interval_is_shaded(model):
    display = ThresholdProfileDisplay.from_estimator(model, level=0.99)
    thresholds, objectives = display.line_.get_data()
    assert (np.diff(thresholds) > 0).all()
    assert thresholds[objectives.argmin()] == display.estimate_.get_xdata()[0] == model.threshold_
    shade = display.interval_.get_window_extent().transformed(display.ax_.transData.inverted())
    assert_allclose(shade.intervalx, model.threshold_interval(0.99))
    assert display.interval_.get_label() == "99% interval"
    assert display.ax_.get_xlabel() == "Threshold of price[t-1]"


@pytest.mark.parametrize("threshold", [0.2, np.inf])
def test_a_fixed_threshold_has_no_profile(y, threshold):
    with pytest.raises(ValueError, match="was not searched"):
        ThresholdProfileDisplay.from_estimator(RobustTARMARegressor(threshold=threshold).fit(y))


def test_each_of_two_thresholds_has_its_profile():
    model = RobustTARMARegressor(q=0, n_regimes=3).fit(make_tarma(300, case=4, random_state=0))
    lower = ThresholdProfileDisplay.from_estimator(model)
    for k, display in enumerate([lower, lower.upper]):
        assert display.ax_ is lower.ax_
        assert (display.line_.get_xydata() == model.threshold_profiles_[k]).all()
        assert display.estimate_.get_xdata()[0] == model.thresholds_[k]


def test_an_interval_that_runs_to_an_outlier_leaves_the_profile_readable():
    y = np.random.default_rng(0).standard_normal(200).cumsum()
    y[100] += 100
    display = ThresholdProfileDisplay.from_estimator(RobustTARMARegressor(q=0, d=1).fit(y))
    assert np.ptp(display.interval) > 90
    assert np.ptp(display.ax_.get_xlim()) < 2 * np.ptp(display.thresholds)
    assert display.ax_.get_xlabel() == "Threshold of diff(y)[t-1]"
