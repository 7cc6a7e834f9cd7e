"""The automatic regressor owns its average, and `best_estimator_` is an ordinary regressor."""

import pickle
from copy import deepcopy

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor

pytestmark = pytest.mark.filterwarnings("error")

Y = np.exp(3 + np.cumsum(np.random.default_rng(0).normal(0.02, 0.1, 70)))


def fitted(**settings):
    return AutoTARMARegressor(**settings).fit(Y[:60])


@pytest.mark.parametrize("average", [True, False])
@pytest.mark.parametrize(
    "setting", [{"point": "series_mean"}, {"n_paths": 64}, {"random_state": 7}], ids=str
)
def test_a_setting_of_the_forecasts_takes_effect_without_a_refit(setting, average):
    def results(auto):
        return np.c_[auto.forecast(6), auto.forecast_interval(6)]

    auto = fitted(average=average)
    before = results(auto)
    assert not np.array_equal(results(auto.set_params(**setting)), before)
    assert_array_equal(results(auto), results(fitted(average=average, **setting)))


@pytest.mark.parametrize("change", ["fit", "update"])
def test_a_change_to_the_best_estimator_leaves_the_average_whole_and_says_so(change):
    auto, untouched = fitted(), fitted()
    assert np.count_nonzero(auto.results_["weight"]) > 1
    best = getattr(auto.best_estimator_, change)(Y[:50] if change == "fit" else Y[60:])
    own = best.forecast(6)
    for one in auto, pickle.loads(pickle.dumps(auto)):
        with pytest.warns(UserWarning, match="best_estimator_ has been refitted or updated"):
            ahead = one.update(Y[60:63]).forecast(6)
        assert_array_equal(ahead, deepcopy(untouched).update(Y[60:63]).forecast(6))
        assert_array_equal(one.best_estimator_.forecast(6), own)


def test_without_an_average_the_forecasts_follow_the_best_estimator():
    auto = fitted(average=False)
    assert_array_equal(auto.best_estimator_.fit(Y).forecast(6), auto.forecast(6))


@pytest.mark.parametrize("average", [True, False])
def test_an_update_moves_the_best_estimator_too(average):
    auto = pickle.loads(pickle.dumps(fitted(average=average).update(Y[60:65]))).update(Y[65:])
    alone = RobustTARMARegressor(**auto.best_params_).fit(Y[:60]).update(Y[60:])
    assert_allclose(auto.best_estimator_.forecast(6), alone.forecast(6))


def test_the_best_estimator_is_saved_without_the_rest_of_the_average():
    auto = fitted()
    alone = clone(auto.best_estimator_).fit(Y[:60])
    assert len(pickle.dumps(auto.best_estimator_)) < 1.05 * len(pickle.dumps(alone))
