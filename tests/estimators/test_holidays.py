"""Holidays: the ways to give them, their effects, and the shape of their day."""

import sys

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMAOutlierDetector

AR1 = {"p": 1, "q": 0, "threshold": np.inf}
DAYS = pd.date_range("2017", "2024-12-31")
NOISE = np.random.default_rng(0).normal(size=len(DAYS))
US = pd.Series(holidays.country_holidays("US", years=range(2016, 2026))).rename(pd.Timestamp)
THANKSGIVING = US.index[US.str.startswith("Thanksgiving")]


def fitted(effect, given, model=None):
    """The forecast for 2024, and the truth."""
    model = model or RobustTARMARegressor(**AR1)
    y = pd.Series(100 + effect + NOISE, DAYS)[:"2023"]
    return model.set_params(holidays=given).fit(y).forecast(366), 100 + effect[-366:]


@pytest.mark.parametrize("model", [None, AutoTARMARegressor()], ids=["regressor", "auto"])
def test_each_holiday_of_a_country_has_its_own_effect(model):
    forecast, truth = fitted(
        -10.0 * DAYS.isin(US.index) + 30 * DAYS.isin(THANKSGIVING), "US", model
    )
    assert np.abs(forecast - truth).max() < 2


@pytest.mark.parametrize(
    "given",
    [
        list(THANKSGIVING.date),
        list(THANKSGIVING.strftime("%Y-%m-%d")),
        THANKSGIVING.to_numpy(),
        THANKSGIVING.tz_localize("Asia/Tokyo"),
        pd.Series(THANKSGIVING),
        {"feast": THANKSGIVING},
        dict.fromkeys(THANKSGIVING, "feast"),
        pd.DataFrame({"date": THANKSGIVING, "name": "feast"}),
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_form_of_a_list_gives_the_same_forecast(given):
    effect = 20.0 * DAYS.isin(THANKSGIVING)
    assert_allclose(fitted(effect, given)[0], fitted(effect, THANKSGIVING)[0])


@pytest.mark.parametrize(
    "columns",
    [
        {"date": THANKSGIVING, "name": "feast", "before": 1, "after": 2},
        {"ds": THANKSGIVING, "holiday": "feast", "lower_window": -1, "upper_window": 2},
    ],
    ids=["ours", "Prophet's"],
)
def test_the_days_beside_a_holiday_have_their_own_effects(columns):
    effect = np.convolve(DAYS.isin(THANKSGIVING), [0, 8, -20, 15, 6], "same")
    forecast, truth = fitted(effect, pd.DataFrame(columns))
    assert np.abs(forecast - truth).max() < 1.5


@pytest.mark.parametrize("horizon", [None, 28])
@pytest.mark.parametrize("sizes", [(-15,), (20, -10), (-10, -10, -10)], ids=str)
def test_effects_that_add_up_to_the_shared_one_stay_whole(sizes, horizon):
    given = {f"feast {k}": DAYS[50 + 30 * k :: 200] for k in range(len(sizes))}
    effect = np.dot(sizes, [DAYS.isin(days) for days in given.values()])
    for seed in range(5):
        y = pd.Series(effect + np.random.default_rng(seed).normal(size=len(DAYS)), DAYS)
        model = RobustTARMARegressor(**AR1, holidays=given, horizon=horizon).fit(y)
        assert np.abs(model.components()["holidays"] - effect).max() < 1.2  # 4 standard errors


def test_a_holiday_that_training_lacks_gets_what_the_others_share():
    given = {**US.to_dict(), pd.Timestamp("2024-08-14"): "new"}
    forecast, _ = fitted(-10.0 * DAYS.isin(US.index), given)
    assert forecast["2024-08-14"] == pytest.approx(90, abs=1)


def test_a_holiday_changes_the_shape_of_its_day():
    hours = pd.date_range("2022", "2023-12-31 23:00", freq="h")
    works = ~hours.normalize().isin(US.index) * np.exp(-(((hours.hour.to_numpy() - 13) / 4) ** 2))
    y = pd.Series(20 * works + np.random.default_rng(0).normal(size=len(hours)), hours)
    model = RobustTARMARegressor(**AR1, season_length="day", holidays="US").fit(y[:"2023-12-23"])
    assert np.abs(model.forecast(192) - 20 * works[-192:]).max() < 1.5


def test_a_week_has_the_holidays_that_fall_in_it():
    y = pd.Series(100 + 20.0 * DAYS.isin(THANKSGIVING) + NOISE, DAYS).resample("W").sum()[1:-1]
    forecast = RobustTARMARegressor(**AR1, holidays=THANKSGIVING).fit(y[:"2023"]).forecast(52)
    assert forecast["2024-12-01"] - forecast.median() == pytest.approx(20, abs=3)


def test_a_closed_day_is_no_outlier_and_an_open_holiday_is():
    y = pd.Series(100 - 30.0 * DAYS.isin(US.index) + NOISE, DAYS)
    y["2024-07-04"] += 30
    detector = TARMAOutlierDetector(q=0, holidays="US", contamination="auto").fit(y[:"2023"])
    flagged = DAYS[-366:][np.asarray(detector.predict(y["2024":])) < 0]
    assert list(flagged) == [pd.Timestamp("2024-07-04")]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("Atlantis", "does not know 'Atlantis'"),
        (["25/12/2020"], "is not a date"),
        (pd.DataFrame({"day": THANKSGIVING}), "Got the columns"),
        (pd.DataFrame({"date": THANKSGIVING, "after": 99}), "whole numbers up to 31"),
    ],
    ids=["country", "text", "columns", "window"],
)
def test_a_bad_list_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        fitted(0 * NOISE, given)


def test_holidays_need_dates_and_a_country_its_package(monkeypatch):
    with pytest.raises(ValueError, match="give y a date index"):
        RobustTARMARegressor(holidays="US").fit(NOISE)
    monkeypatch.setitem(sys.modules, "holidays", None)
    with pytest.raises(ImportError, match=r"sklearn-tarma\[holidays\]"):
        fitted(0 * NOISE, "IT")
