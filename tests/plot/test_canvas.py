import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMASearchCV, plot
from sklearn_tarma.plot import ForecastDisplay, OutlierDisplay, ThresholdProfileDisplay


@pytest.mark.parametrize("display", [ForecastDisplay, ThresholdProfileDisplay])
def test_a_display_draws_on_the_axes_given(model, display):
    figure, axes = plt.subplots(2)
    assert display.from_estimator(model, ax=axes[1]).figure_ is figure
    assert [ax.has_data() for ax in axes] == [False, True]
    assert len(plt.get_fignums()) == 1
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        display.from_estimator(model, ax=axes)


@pytest.mark.parametrize("display", [ForecastDisplay, OutlierDisplay, ThresholdProfileDisplay])
def test_a_display_needs_a_fitted_tarma_model(display):
    with pytest.raises(NotFittedError):
        display.from_estimator(RobustTARMARegressor())
    with pytest.raises(TypeError, match="needs a TARMA regressor"):
        display.from_estimator(LinearRegression().fit([[0], [1]], [0, 1]))


NAME = r"sales ($) vs. budget_% ($) in \$"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", plot.__all__)
def test_a_name_with_dollar_signs_stays_text(y, name):
    series, more = y[:120].rename(NAME), {}
    if name == "OutlierDisplay":
        model, more = TARMAOutlierDetector().fit(series), {"X": series}
    elif name == "AlphaPathDisplay":
        grid = {"alpha": [0, 1], "threshold_variable": [NAME]}
        X = pd.DataFrame({NAME: np.sin(np.arange(120))}, series.index)
        model = TARMASearchCV(RobustTARMARegressor(), grid, cv=1).fit(X, series)
    else:
        model = RobustTARMARegressor(season_length=12).fit(series)
    figure = getattr(plot, name).from_estimator(model, **more).figure_
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(drawn := io.StringIO(), format="svg")
    assert NAME in drawn.getvalue()


def test_importing_the_displays_does_not_import_matplotlib():
    code = "import sys, sklearn_tarma.plot; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_without_matplotlib_the_error_names_the_extra(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(ImportError, match=r"sklearn-tarma\[plot\]"):
            ForecastDisplay.from_estimator(model)
