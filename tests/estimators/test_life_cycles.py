"""Forecasts of series whose past is from another stage of their life."""

import numpy as np
import pandas as pd
import pytest

import life_cycles
from sklearn_tarma import AutoTARMARegressor

pytestmark = pytest.mark.filterwarnings("ignore")


def monthly(values):
    return pd.Series(values, pd.date_range("2019", periods=len(values), freq="MS"))


@pytest.mark.parametrize("seed", range(6))
def test_growth_that_ended_years_ago_is_not_forecast(seed):
    usual = 1 + 1000 / (1 + np.exp(-(np.arange(72) - 36) / 3))
    y = monthly(usual * np.random.default_rng(seed).lognormal(0, 0.03, 72))
    assert np.abs(AutoTARMARegressor().fit(y).forecast(12) - 1000).max() < 200


def test_rivals_keep_the_effect_of_a_regressor():
    rng, steps = np.random.default_rng(0), np.arange(84)
    X = pd.DataFrame({"promotion": rng.random(84) < 0.3}, dtype=float)
    usual = 1000 / (1 + np.exp(-(steps - 30) / 4)) + 200 * X["promotion"]
    auto = AutoTARMARegressor(exog_form="errors").fit(X[:72], (usual + rng.normal(0, 5, 84))[:72])
    assert np.isinf(auto.results_["criterion"]) @ auto.results_["weight"] > 0.2
    assert np.abs(auto.forecast(12, X[72:]) - usual[72:]).max() < 40


def test_one_bubble_is_no_seasonal_variance():
    bubble = 1.3 ** np.r_[np.zeros(40), np.arange(12), np.arange(11, 3, -1)]
    y = monthly(20 * bubble * np.random.default_rng(0).lognormal(0, 0.04, 60))
    assert AutoTARMARegressor().fit(y).forecast_interval(6)["upper"].max() < 2 * y.max()


def test_few_life_cycles_get_an_absurd_forecast():
    """At the benchmark's rate of about 1%, three in sixty would be rare."""
    absurd, inside = np.array([life_cycles.outcome(seed) for seed in range(60)]).T
    assert absurd.sum() < 3
    assert inside[2 :: len(life_cycles.CURVES)].mean() > 0.8  # after a reversal
