import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma
from sklearn_tarma.plot import OutlierDisplay, ThresholdProfileDisplay, TransitionDisplay

Y = make_tarma(400, case=4, transition="logistic", slope=4, random_state=0)
SMOOTH = RobustTARMARegressor(transition="logistic", alpha=0).fit(Y)


def test_the_line_is_the_logistic_weight_over_the_lagged_rows():
    display = TransitionDisplay.from_estimator(SMOOTH, color="red")
    x, weights = display.lines_[0].get_data()
    assert_allclose(weights, expit(SMOOTH.slope_ * (x - SMOOTH.threshold_)))
    assert_allclose(display.values, Y[:-1])
    assert (display.ax_.get_xlabel(), display.lines_[0].get_color()) == ("y[t-1]", "red")


def test_three_regimes_have_two_lines_and_a_linear_model_none():
    display = TransitionDisplay.from_estimator(RobustTARMARegressor(n_regimes=3).fit(Y))
    assert [line.get_label() for line in display.lines_] == ["Middle regime", "Upper regime"]
    with pytest.raises(ValueError, match="linear"):
        TransitionDisplay.from_estimator(RobustTARMARegressor(threshold=np.inf).fit(Y))


def test_the_lag_plot_and_the_profile_are_smooth(model):
    x, y = OutlierDisplay.from_estimator(SMOOTH, panels="lag").curve.T
    w, (a, b, c, d) = expit(SMOOTH.slope_ * (x - SMOOTH.threshold_)), SMOOTH.params_[:4]
    assert_allclose(y, (1 - w) * (a + b * x) + w * (c + d * x))
    assert OutlierDisplay.from_estimator(model, panels="lag").curve is None
    assert ThresholdProfileDisplay.from_estimator(SMOOTH).line_.get_drawstyle() == "default"
