"""A σ for each part of a season, against the truth and the NumPy twin."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference
from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMAOutlierDetector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore:The MA part")

HOURS = pd.date_range("2024-03-04", periods=2424, freq="h", tz="Europe/Rome")
SIGMA = np.where(HOURS.hour < 8, 1.0, 5.0)
NOISE = SIGMA * np.random.default_rng(0).normal(size=len(HOURS))
LOAD = pd.Series(100 + 20 * np.sin(HOURS.hour * np.pi / 12) + NOISE, HOURS)
PAST, NEXT = slice(-24), slice(-24, None)
SEASONAL = {"variance": "seasonal", "q": 0, "threshold": np.inf}
SETTINGS = [
    {"season_length": 24},
    {"season_length": ["day", "week"], "horizon": 24},
    {"season_length": [24], "half_life": 500, "alpha": 0},
    {"season_length": 24, "threshold": None, "outlier_filter": "bip"},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_scales_and_intervals_follow_the_hours_on_the_wall_clock(settings):
    model = RobustTARMARegressor(**SEASONAL | settings).fit(LOAD[PAST])
    model = pickle.loads(pickle.dumps(model))
    assert_allclose(model.scales_, SIGMA[PAST], rtol=0.35)
    for ends in model.forecast_interval(24), model.predict_one_step_interval(LOAD[NEXT]):
        assert_allclose(ends["upper"] - ends["lower"], 2 * 1.645 * SIGMA[NEXT], rtol=0.35)
    assert_allclose(
        np.diff(model.update(LOAD[-24:-19]).forecast_interval(19))[:, 0],
        3.29 * SIGMA[-19:],
        rtol=0.35,
    )
    assert "Seasonal variance" in model.summary()


def test_the_filter_uses_each_rows_own_scale_as_the_twin_does():
    y = np.resize([1.0, 1, 6, 6], 400) * np.random.default_rng(0).normal(size=400)
    y[[41, 120, 201]] += 9
    model = RobustTARMARegressor(variance="seasonal", season_length=[4], outlier_filter="bip").fit(
        y
    )
    twin = reference.recursion(
        y - model.components()["season_4"].to_numpy(),
        reference.terms_of(model.param_names_),
        model.params_,
        model.thresholds_,
        model.delay_,
        scale=model.scale_,
        variance=lambda number, *_: model.scales_[number + 1] / model.scale_,
    )
    assert_allclose(model.residuals_[20:], twin.e[-380:], atol=1e-8)
    assert model.weights_[[41, 120, 201]].max() < 0.01


def test_a_shock_has_the_size_of_its_rows_scale():
    model = RobustTARMARegressor(**SEASONAL, season_length=24).fit(LOAD)
    assert_allclose(model.impulse_response(1), model.scales_[1:].mean(), rtol=1e-6)


@pytest.mark.parametrize("dated", [True, False])
def test_a_detector_judges_a_row_by_its_hour(dated):
    y = LOAD[700:] + 8.0 * np.isin(np.arange(700, len(LOAD)), [2401, 2412])
    y = y if dated else y.to_numpy()
    detector = TARMAOutlierDetector(**SEASONAL, season_length=24, contamination="auto").fit(y[:-50])
    assert_array_equal(np.flatnonzero(detector.predict(y[-100:]) < 0), [77])
    assert_array_equal(np.flatnonzero(detector.update(y[-50:]) < detector.offset_), [27])


@pytest.mark.parametrize("variance", [None, "auto"])
@pytest.mark.parametrize("amplitude", [0, 20])
def test_the_automatic_model_finds_noisy_months(variance, amplitude):
    months = pd.date_range("2000", periods=288, freq="MS")
    spread = np.where(months.month.isin([3, 4, 10, 11]), 8, 1)
    for rng in map(np.random.default_rng, range(3)):
        y = 100 + amplitude * np.cos(months.month * np.pi / 6) + spread * rng.normal(size=288)
        auto = AutoTARMARegressor(variance=variance).fit(pd.Series(y, months))
        width = np.diff(auto.forecast_interval(12))
        assert width[spread[:12] == 8].mean() > 2.5 * width[spread[:12] == 1].mean()


def test_the_automatic_model_finds_noisy_hours_and_only_those():
    auto = AutoTARMARegressor().fit(LOAD[PAST])
    assert_allclose(np.diff(auto.forecast_interval(24))[:, 0], 3.29 * SIGMA[NEXT], rtol=0.4)
    steady = LOAD - NOISE + NOISE / SIGMA
    assert AutoTARMARegressor().fit(steady).best_params_["variance"] == "constant"


def test_it_needs_a_season():
    with pytest.raises(ValueError, match="needs a season"):
        RobustTARMARegressor(variance="seasonal").fit(LOAD)
