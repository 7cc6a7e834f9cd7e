import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_array_equal

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.plot import ComponentsDisplay


@pytest.fixture(scope="module")
def fitted(with_regressor):
    days = pd.date_range("2024", periods=206)
    X, y = (pd.DataFrame(one).set_axis(days) for one in with_regressor)
    y = y.iloc[:, 0].rename("sales") + 4 * (days.day_of_week > 4)
    model = RobustTARMARegressor(q=0, season_length="week", exog_form="errors", box_cox=0)
    return model.fit(X[:200].drop(days[9]), y[:200].drop(days[9])), X[200:]


def test_each_panel_draws_its_column(fitted):
    model, future = fitted
    display = ComponentsDisplay.from_estimator(model, 6, future)
    past, ahead = model.components(), model.forecast_components(6, future)
    assert [ax.get_ylabel() for ax in display.ax_] == ["week", "x", "rest"]
    assert display.ax_[0].get_title("left") == "Components of log(sales)"
    for ax, name, count in zip(display.ax_, past, [21, 199, 199], strict=True):
        for line, table in zip(ax.lines, [past[-count:], ahead], strict=False):
            assert_array_equal(line.get_xdata(), table.index.to_numpy())
            assert_array_equal(line.get_ydata(), table[name])


def test_it_draws_on_the_axes_given(fitted):
    figure, axes = plt.subplots(3)
    display = ComponentsDisplay.from_estimator(fitted[0], n_history=10, ax=axes)
    assert display.figure_ is figure
    assert [len(ax.lines[0].get_xdata()) for ax in axes] == [10] * 3
    with pytest.raises(ValueError, match="one for each"):
        display.plot(axes[:2])
    with pytest.raises(ValueError, match="give its horizon"):
        ComponentsDisplay.from_estimator(fitted[0], X=fitted[1])


def test_a_model_without_components_has_only_the_rest(model):
    display = ComponentsDisplay.from_estimator(model, 1)
    assert_array_equal(display.components["rest"], np.r_[model.fitted_values_, model.forecast(1)])
