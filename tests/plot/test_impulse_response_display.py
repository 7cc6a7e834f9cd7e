import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma
from sklearn_tarma.plot import ImpulseResponseDisplay

Y = make_tarma(300, case=4, random_state=0)
X = pd.DataFrame({"oil": np.random.default_rng(0).standard_normal(300)})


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


def test_a_shock_to_a_regressor_is_drawn_with_its_bands():
    model = RobustTARMARegressor(q=0, exog="by_regime", n_paths=64).fit(X, Y + X["oil"])
    shock = {"regressor": "oil", "lasting": True, "cumulative": True, "level": 0.8, "n_boot": 10}
    display = ImpulseResponseDisplay.from_estimator(model, 4, shock=2, **shock)
    for band, sign in zip(display.bands_[1], [1, -1], strict=True):
        expected = sign * model.impulse_response_interval(4, 2 * sign, "upper", **shock)
        assert set(band.get_paths()[0].vertices[:, 1]) == set(expected.flat)
    assert display.ax_.get_xlabel() == "Steps after a lasting shock of 2 to oil"
    assert display.ax_.get_ylabel().startswith("Cumulative response")


def test_all_histories_may_share_one_pair_of_lines():
    model = RobustTARMARegressor(n_paths=64).fit(Y)
    ((rise, _),) = ImpulseResponseDisplay.from_estimator(model, 4, by_regime=False).lines_
    assert_array_equal(rise.get_ydata(), model.impulse_response(4))


def test_a_column_that_a_pipeline_transforms_is_not_struck():
    pipeline = make_pipeline(StandardScaler(), RobustTARMARegressor()).fit(X, Y)
    with pytest.raises(ValueError, match="Pass its last step"):
        ImpulseResponseDisplay.from_estimator(pipeline, regressor=0)
