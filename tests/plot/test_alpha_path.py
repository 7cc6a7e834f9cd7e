import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import RobustTARMARegressor, TARMASearchCV
from sklearn_tarma.plot import AlphaPathDisplay

KNOWN = RobustTARMARegressor(threshold=0.2)


def test_errors_are_drawn_positive_in_the_order_of_alpha_with_a_line_for_each_setting(y):
    grid = {"alpha": [1, 0, 0.5], "q": [0, 1]}
    search = TARMASearchCV(KNOWN, grid, scoring="mae", cv=3).fit(y[:190])
    display = AlphaPathDisplay.from_estimator(search)
    errors = -search.cv_results_["mean_test_score"].reshape(3, 2)[[1, 2, 0]]
    for q, line in enumerate(display.lines_):
        assert line.get_label() == f"q={q}"
        assert_allclose(line.get_xydata(), np.column_stack([[0, 0.5, 1], errors[:, q]]))
    assert len({line.get_linestyle() for line in display.lines_}) == 2
    assert_allclose(display.best_.get_xydata(), [[search.best_alpha_, -search.best_score_]])
    assert display.ax_.get_ylabel() == "MAE"


def test_the_band_is_one_standard_error_and_one_fold_has_none():
    alphas, scores = np.array([0.0, 1.0]), np.array([[1.0, 3.0], [4.0, 8.0]])
    (band,) = AlphaPathDisplay(alphas=alphas, scores=scores).plot().bands_
    assert set(map(tuple, band.get_paths()[0].vertices.round(9))) == {
        (0, 1),
        (0, 3),
        (1, 4),
        (1, 8),
    }
    assert not AlphaPathDisplay(alphas=alphas, scores=scores[:, :1]).plot().bands_


@pytest.mark.parametrize(
    ("scoring", "sign"), [(None, 1), ("r2", 1), ("neg_mean_squared_error", -1)]
)
def test_a_stock_search_over_a_pipeline(with_regressor, scoring, sign):
    pipeline = make_pipeline(StandardScaler(), RobustTARMARegressor(q=0, threshold=np.inf))
    grid = {"robusttarmaregressor__alpha": [0, 0.5, 1]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2), scoring=scoring)
    display = AlphaPathDisplay.from_estimator(search.fit(*with_regressor))
    best = [*search.best_params_.values(), sign * search.best_score_]
    assert_allclose(display.best_.get_xydata(), [best])


def test_one_of_several_metrics(y):
    search = TARMASearchCV(KNOWN, {"alpha": [0.3, 0.6]}, scoring=["mae", "rmse"], refit="mae")
    search.fit(y[:190])
    for metric, shown in [(None, "mae"), ("rmse", "rmse")]:
        (line,) = AlphaPathDisplay.from_estimator(search, metric=metric).lines_
        assert_allclose(line.get_ydata(), -search.cv_results_[f"mean_test_{shown}"])
    with pytest.raises(ValueError, match="metric"):
        AlphaPathDisplay.from_estimator(search, metric="mape")


def test_it_needs_a_search_over_alpha(model, y):
    with pytest.raises(TypeError, match="draws a search"):
        AlphaPathDisplay.from_estimator(model)
    with pytest.raises(ValueError, match="did not set 'alpha'"):
        AlphaPathDisplay.from_estimator(TARMASearchCV(KNOWN, {"q": [0, 1]}, cv=1).fit(y))
