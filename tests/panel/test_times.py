"""A panel places each series' rows by their times."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import TransformedTargetRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore", "error::sklearn_tarma._input.notices.ClockWarning"
)

DAYS = pd.date_range("2024-01-01", periods=200)
NOISE = np.random.default_rng(0).normal(size=200)
USUAL = 50 + 30 * (DAYS.day_of_week == 5)
MODEL = RobustTARMARegressor(q=0, threshold=np.inf)
each_kind_of_time = pytest.mark.parametrize("times", [DAYS, np.arange(200)], ids=["days", "steps"])


def long(times, values, name="a"):
    return pd.DataFrame({"unique_id": name, "ds": times, "y": values})


def test_absent_days_leave_the_peak_on_saturday(convert):
    rows = long(DAYS, USUAL + NOISE)[:-7].drop([20, 47, 71, 99, 130, 158, 185, 190])
    found = Panel(AutoTARMARegressor()).fit(convert(rows)).forecast(7)
    assert_allclose(np.asarray(found["forecast"]), USUAL[-7:], atol=1)


@pytest.mark.parametrize("weekdays", [range(6), [0, 2, 4]], ids=str)
def test_forecasts_are_dated_on_the_days_in_use(convert, weekdays):
    rows = long(DAYS, 50 + 10 * DAYS.day_of_week + NOISE)[DAYS.day_of_week.isin(weekdays)]
    found = Panel(AutoTARMARegressor()).fit(convert(rows[:-6])).forecast(6)
    assert_array_equal(np.asarray(found["ds"]), rows.ds[-6:])
    assert_allclose(np.asarray(found["forecast"]), 50 + 10 * rows.ds[-6:].dt.day_of_week, atol=1)


@each_kind_of_time
def test_a_refused_row_is_a_gap(times):
    y = np.where(np.arange(200) == 140, 0, USUAL + NOISE)
    rows = pd.concat([long(times, y), long(times, y + 1, "b")])
    panel = Panel(RobustTARMARegressor(season_length=7, box_cox=0)).fit(rows[rows.ds < times[140]])
    with pytest.warns(FitFailedWarning, match="needs positive values"):
        panel.update(rows[rows.ds == times[140]])
    for time in times[141:150]:
        panel.update(rows[rows.ds == time])
    found = panel.forecast(14)[:14]
    assert_array_equal(found.ds, times[150:164])
    assert_allclose(found.forecast, USUAL[150:164], atol=1.5)


@each_kind_of_time
def test_rows_that_come_again_are_no_steps(times, convert):
    rows = long(times, USUAL + NOISE)
    panel, once = (Panel(TARMAOutlierDetector(season_length=7)).fit(rows[:150]) for _ in range(2))
    expected = once.update(rows[150:]).score.to_numpy()
    panel.update(rows[150:160])
    with pytest.warns(UserWarning, match="not a step"):
        found = pickle.loads(pickle.dumps(panel)).update(convert(rows.iloc[[158, 159, 160, 160]]))
    order = np.argsort(np.asarray(found["ds"]))
    assert_allclose(np.asarray(found["score"])[order], expected[[8, 9, 10, 10]])
    with pytest.raises(ValueError, match="Keep one row"):
        panel.update(pd.concat([rows[160:161], rows[160:161].assign(y=0.0)]))


@each_kind_of_time
def test_a_mistyped_time_fails_its_series_alone(times):
    rows = pd.concat([long(times, NOISE), long(times, NOISE, "b")], ignore_index=True)
    panel = Panel(MODEL).fit(rows.drop([199, 399]))
    before, new = panel.forecast(1), rows.loc[[199, 399]]
    new.loc[199, "ds"] = times[0] + 300 * (times[199] - times[0])
    with pytest.warns(FitFailedWarning, match="Series 'a': The gap from"):
        panel.update(new)
    assert list(panel.forecast(1).ds == before.ds) == [True, False]


@pytest.mark.parametrize(
    ("form", "freq"), [("%Y%m", "MS"), ("%Y%m%d", "D"), ("%Y%m%d", "B"), ("%Y%m%d%H", "h")]
)
def test_numbers_that_are_dates_go_on_as_dates(convert, form, freq):
    numbers = (
        pd.date_range(end="2024-01-01 03:00", periods=80, freq=freq).strftime(form).astype(int)
    )
    rows = long(numbers, NOISE[:80])
    panel = pickle.loads(pickle.dumps(Panel(MODEL).fit(convert(rows[:68].drop(30)))))
    assert list(np.asarray(panel.update(convert(rows[68:70])).forecast(10)["ds"])) == list(
        numbers[70:]
    )
    with pytest.raises(ValueError, match=f"is no date like {numbers[67]}"):
        panel.update(convert(long([numbers[-1] // 100 * 100 + 77], [0.0])))


def test_without_a_season_a_holiday_among_numbered_days_is_no_step():
    days = pd.bdate_range("2024-01-01", periods=201).delete(50).strftime("%Y%m%d").astype(int)
    found = Panel(MODEL).fit(long(days, NOISE)).forecast(3).forecast
    assert_array_equal(found, MODEL.fit(NOISE).forecast(3))


def test_years_with_their_week_are_steps_with_a_message_to_convert_them():
    weeks = pd.date_range("2021-01-04", periods=200, freq="7D").strftime("%G%V").astype(int)
    with pytest.warns(UserWarning, match="Convert the times to dates"):
        found = Panel(MODEL).fit(long(weeks, NOISE)).forecast(3).forecast
    assert_array_equal(found, MODEL.fit(NOISE).forecast(3))


def test_freq_is_a_number_for_whole_numbers():
    rows = long(2 * np.arange(200), NOISE)
    assert list(Panel(MODEL, freq=1).fit(rows).forecast(2).ds) == [399, 400]
    with pytest.raises(ValueError, match="freq='D' is for dates"):
        Panel(MODEL, freq="D").fit(rows)


def test_times_that_fit_no_grid_are_steps_with_a_warning():
    times = DAYS[0] + pd.to_timedelta(np.abs(NOISE).cumsum(), "D")
    with pytest.warns(UserWarning, match="not evenly spaced"):
        found = Panel(MODEL).fit(long(times, NOISE)).forecast(3)
    assert_array_equal(found.forecast, MODEL.fit(NOISE).forecast(3))
    assert found.ds[0] - times[-1] == found.ds[1] - found.ds[0] > pd.Timedelta(0)


@each_kind_of_time
def test_a_model_that_takes_neither_times_nor_gaps_counts_rows_with_a_warning(times):
    inner = TransformedTargetRegressor(
        make_pipeline(StandardScaler(), MODEL), func=np.log, inverse_func=np.exp
    )
    rows = long(times, USUAL + NOISE).assign(price=NOISE[::-1])
    search, past = TARMASearchCV(inner, cv=1), rows[:190].drop(99)
    with pytest.warns(UserWarning, match="each row is taken as the next step"):
        found = Panel(search).fit(past).forecast(10, rows[190:])
    assert_array_equal(found.ds, times[190:])
    search.fit(past[["price"]], past.y)
    assert_allclose(found.forecast, search.forecast(10, rows[190:][["price"]]))
