"""Quantiles of forecasts, against closed forms and the paths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.compose import TransformedTargetRegressor

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMASearchCV
from sklearn_tarma.datasets import make_tarma

LEVELS = [0.9, 0.05, 0.5]
Y = pd.Series(make_tarma(120, case=2, random_state=0), pd.date_range("2020", periods=120))
LINEAR = RobustTARMARegressor(q=0, threshold=np.inf)


def test_those_of_an_autoregression_are_its_gaussian_ones():
    model = RobustTARMARegressor(q=0, threshold=np.inf).fit(Y.to_numpy())
    spreads = model.scale_ * np.sqrt(np.cumsum(model.params_[1] ** (2 * np.arange(4))))
    exact = model.forecast(4)[:, None] + spreads[:, None] * norm.ppf(LEVELS)
    assert_allclose(model.forecast_quantiles(4, LEVELS, innovations="gaussian"), exact, atol=0.02)


@pytest.mark.parametrize(
    "estimator", [RobustTARMARegressor(), AutoTARMARegressor(), TARMASearchCV(LINEAR, cv=1)]
)
def test_they_are_those_of_the_paths_and_the_interval(estimator):
    found = estimator.fit(Y).forecast_quantiles(20, LEVELS)
    assert list(found) == LEVELS
    assert_array_equal(found.index, estimator.forecast(20).index)
    assert_allclose(found, estimator.sample_paths(20, n_paths=8192).quantile(LEVELS).T)
    assert_allclose(found[0.05], estimator.forecast_interval(20)["lower"])
    assert estimator.forecast_quantiles(20, 0.5).equals(found[[0.5]])


def test_a_decreasing_target_transform_keeps_each_in_its_column():
    negated = TransformedTargetRegressor(LINEAR, func=np.negative, inverse_func=np.negative)
    search = TARMASearchCV(negated, {"regressor__alpha": [0]}, cv=1).fit(Y.to_numpy())
    paths = search.sample_paths(3, n_paths=8192)
    assert_allclose(search.forecast_quantiles(3, LEVELS), np.quantile(paths, LEVELS, axis=0).T)


@pytest.mark.parametrize("wrong", [[], [10, 90], [0.1, 0.1], [0], [[0.1]], "0.5", None, [np.nan]])
def test_wrong_probabilities_are_refused(wrong):
    with pytest.raises((ValueError, TypeError), match="quantiles"):
        RobustTARMARegressor().fit(Y).forecast_quantiles(3, wrong)
