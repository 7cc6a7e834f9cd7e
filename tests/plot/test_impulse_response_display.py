import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma
from sklearn_tarma.plot import ImpulseResponseDisplay

Y = make_tarma(300, case=4, random_state=0)


def test_each_regime_has_a_rise_and_a_mirrored_fall():
    model = RobustTARMARegressor(n_regimes=3, n_paths=512).fit(Y)
    display = ImpulseResponseDisplay.from_estimator(model, 6, shock=2)
    for (rise, fall), name in zip(display.lines_, ["lower", "middle", "upper"], strict=True):
        assert_array_equal(rise.get_ydata(), model.impulse_response(6, 2, name))
        assert_array_equal(fall.get_ydata(), -model.impulse_response(6, -2, name))
        assert name in rise.get_label()


def test_the_lines_of_a_linear_model_coincide():
    model = RobustTARMARegressor(threshold=np.inf).fit(Y)
    ((rise, fall),) = ImpulseResponseDisplay.from_estimator(model, linewidth=3).lines_
    assert_allclose(rise.get_ydata(), fall.get_ydata(), atol=1e-12)
    assert rise.get_linewidth() == 3


def test_the_axis_says_that_the_response_is_in_logs():
    model = RobustTARMARegressor(threshold=np.inf, d=1, box_cox=0).fit(np.exp(Y.cumsum() / 100))
    assert ImpulseResponseDisplay.from_estimator(model).ax_.get_ylabel() == "Response of log(y)"
