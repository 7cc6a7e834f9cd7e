import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_tarma import RobustTARMARegressor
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
