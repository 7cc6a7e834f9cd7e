"""Results that keep within the series' range."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor

pytestmark = pytest.mark.filterwarnings("ignore:The (series|MA part)")

FALLING = 100 - np.arange(96.0) + np.random.default_rng(0).normal(size=96)
NEW = np.array([3.0, 2, 1, 0.5, 0.2, 0.1])
RESULTS = {
    "forecast": lambda model: model.forecast(30),
    "predict": lambda model: model.predict(np.empty((30, 0))),
    "interval": lambda model: model.forecast_interval(30),
    "paths": lambda model: model.sample_paths(30, n_paths=64),
    "one step": lambda model: model.predict_one_step(NEW),
    "one-step interval": lambda model: model.predict_one_step_interval(NEW),
    "fitted": lambda model: model.fitted_values_,
    "updated": lambda model: pickle.loads(pickle.dumps(model)).update(NEW).forecast(9),
    "components": lambda model: model.forecast_components(30).sum(axis=1),
}


@pytest.mark.parametrize("estimator", [RobustTARMARegressor(d=1), AutoTARMARegressor(box_cox=None)])
def test_every_result_is_the_free_one_held_within_the_bounds(estimator):
    free = clone(estimator).set_params(bounds=None).fit(FALLING)
    with pytest.warns(UserWarning, match="values of the series lie outside"):
        held = clone(estimator).set_params(bounds=(2, 90)).fit(FALLING)
    assert "2 to 90" in held.summary()
    for result in RESULTS.values():
        assert np.min(result(free)) < 2 or np.max(result(free)) > 90
        assert_allclose(result(held), np.clip(result(free), 2, 90), atol=0.02)


def test_the_mean_to_add_up_is_that_of_the_paths():
    model = RobustTARMARegressor(d=1, point="series_mean", bounds=(0, None)).fit(FALLING)
    assert_allclose(model.forecast(9), model.sample_paths(9, n_paths=8192).mean(axis=0), atol=1e-9)


@pytest.mark.parametrize("average", [True, False])
def test_the_automatic_floor_holds_until_a_value_is_negative(average):
    auto = AutoTARMARegressor(box_cox=None, average=average).fit(FALLING)
    assert auto.forecast(30).min() == auto.best_estimator_.forecast(30).min() == 0
    new = 4.5 - np.arange(10)
    at_once = auto.predict_one_step(new)
    for value, predicted in zip(new, at_once, strict=True):
        assert_array_equal(auto.predict_one_step([value]), [predicted])
        auto.update(value)
    assert at_once[5] == 0
    assert at_once[6] < 0
    assert auto.forecast(1) < -4
    assert AutoTARMARegressor().fit(FALLING - 10).forecast(9).max() < 0


@pytest.mark.parametrize("wrong", [0, (1, 1), (2, 1), (0,), "positive", (0, np.nan), ("0", 1)])
@pytest.mark.parametrize("kind", [RobustTARMARegressor, AutoTARMARegressor])
def test_wrong_bounds_are_refused(kind, wrong):
    with pytest.raises((TypeError, ValueError), match="bounds"):
        kind(bounds=wrong).fit(FALLING)
