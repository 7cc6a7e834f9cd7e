"""Zones, changes of the clocks and offsets with parameters, through fit, pickle and forecast."""

import pickle
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas import offsets

from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, time_axis
from sklearn_tarma._input.results import as_frame
from sklearn_tarma._input.tables import read_table
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("error")

Y = make_tarma(130, case=2, random_state=0)
N = 110  # rows to fit


def dates(freq, start="2020-01-06", periods=130, **options):
    return pd.date_range(start, periods=periods, freq=freq, **options)


def saved_fit(y):
    return pickle.loads(pickle.dumps(RobustTARMARegressor(q=0, threshold=np.inf).fit(y)))


def each(name, options):
    return pytest.mark.parametrize(name, options.values(), ids=options)


@pytest.mark.parametrize(
    "offset",
    [
        offsets.BusinessHour(start=["08:00", "14:00"], end=["12:00", "18:00"]),
        offsets.BusinessHour(start="22:00", end="02:00"),
        offsets.CustomBusinessHour(holidays=["2020-01-27"]),
        offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
        offsets.CustomBusinessDay(calendar=np.busdaycalendar("1111110", ["2020-05-20"])),
        offsets.CustomBusinessMonthBegin(holidays=["2030-01-01", "2030-05-01"]),
        offsets.SemiMonthEnd(day_of_month=10),
        offsets.WeekOfMonth(week=2, weekday=4),
        offsets.FY5253Quarter(weekday=5, startingMonth=1, qtr_with_extra_week=4),
        pd.DateOffset(months=1, days=1),
    ],
    ids=lambda offset: type(offset).__name__,
)
def test_an_offset_keeps_its_parameters(offset):
    index = dates(offset, periods=140)
    assert list(saved_fit(pd.Series(Y[:N], index[:N])).forecast(20).index) == list(index[N:130])


def test_the_forecast_states_the_same_offset():
    offset = offsets.CustomBusinessHour(start="08:00", holidays=["2020-01-27"])
    assert saved_fit(pd.Series(Y, dates(offset))).forecast(5).index.freq == offset


@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2018-07-10", "America/Sao_Paulo"),  # 4 November has no midnight
        ("2021-07-07 02:30", "Europe/Berlin"),  # 31 October has 02:30 twice
        ("2020-12-01 02:30", "Europe/Berlin"),  # 28 March has no 02:30
    ],
)
def test_days_go_on_over_a_time_that_is_skipped_or_comes_twice(start, zone):
    model = saved_fit(pd.Series(Y[:N], dates("D", start, N, tz=zone)))
    found = model.forecast(20).index
    assert list(found.tz_localize(None).normalize()) == list(dates("D", start).normalize()[N:])
    new = pd.Series(Y[N:], found)
    assert model.update(new).forecast(1).index[0].tz_localize(None) == dates("D", start, 131)[-1]


CALENDARS = {
    "days into summer time": dates("D", "2020-12-01", tz="Europe/Berlin"),
    "weekdays into winter time": dates("B", "2021-05-10 09:00", tz="Europe/Berlin"),
    "half hours into winter time": dates("30min", "2021-10-28 15:00", tz="Europe/Berlin"),
    "six local hours": dates("6h", "2021-03-20").tz_localize("Europe/Berlin"),
    "months in a zone": dates("MS", "2010", tz="America/New_York"),
    "first weekdays": dates("BMS"),
    "last weekdays of quarters": dates(pd.offsets.BQuarterEnd(startingMonth=12)),
    "opening hours": dates(pd.offsets.BusinessHour(), "2020-01-06 13:00"),
    "opening hours every day": dates("h", periods=400)[np.arange(400) % 24 > 15][:128],
}
LIBRARIES = {
    "pandas": lambda frame: frame,
    "arrow-backed": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_pandas,
    "pyarrow": pa.table,
}


@each("index", CALENDARS)
@each("held", LIBRARIES)
def test_a_column_of_times_keeps_its_calendar_in_every_library(index, held):
    frame = pd.DataFrame({"time": index, "y": Y[: len(index)]})
    model, later = saved_fit(held(frame[:N])), held(frame[N + 5 :])
    expected = saved_fit(Y[:N]).forecast(len(index) - N)[5:]
    assert_allclose(model.predict(time_axis(later)), expected)
    seasonal = RobustTARMARegressor(q=0, threshold=np.inf, season_length=2)
    expected = seasonal.fit(Y[:N]).update([np.nan] * 5).predict_one_step(Y[N + 5 : len(index)])
    assert_allclose(seasonal.fit(held(frame[:N])).predict_one_step(later), expected)


def test_a_fixed_offset_from_utc_is_kept():
    index = dates("D", tz=timezone(-timedelta(hours=3, minutes=30)))
    found = saved_fit(pd.Series(Y, index)[:N]).forecast(20).index
    assert list(map(str, found)) == list(map(str, index[N:]))


@each("held", LIBRARIES)
def test_a_stream_in_a_zone_resumes_from_a_pickle(held):
    frame = pd.DataFrame({"time": CALENDARS["days into summer time"], "y": Y})
    detector = pickle.loads(pickle.dumps(TARMAOutlierDetector(q=0).fit(held(frame[:N]))))
    expected = TARMAOutlierDetector(q=0).fit(Y[:N]).update(Y[N:])
    assert_array_equal(detector.update(held(frame[N:])), expected)


def test_an_arrow_backed_index_is_read_without_a_copy():
    index = dates("h").astype("timestamp[ns][pyarrow]")
    stamps = read_table(pd.Series(Y, index), "y").clock.stamps
    assert np.shares_memory(stamps, pa.array(index).to_numpy())


@pytest.mark.parametrize(
    ("index", "seasons"),
    [
        (dates("YS"), ()),
        (dates(pd.offsets.QuarterEnd(startingMonth=12)), (4,)),
        (dates(pd.offsets.MonthEnd()), (12,)),
        (dates("BMS"), (12,)),
        (dates("MS").to_period("M"), (12,)),
        (dates("W"), (52,)),
        (dates("D"), (7, 365)),
        (dates("D").delete([10, 50]), (7, 365)),
        (CALENDARS["days into summer time"], (7, 365)),
        (dates("B"), (5,)),
        (dates("h"), (24, 168)),
        (dates(pd.offsets.BusinessHour()), (8, 40)),
        (dates("5min"), (288, 2016)),
    ],
)
def test_the_seasons_that_a_clock_suggests(index, seasons):
    clock = read_table(pd.Series(0.0, index), "y").clock
    assert Timeline.of(clock, len(clock)).seasons() == seasons


@each("held", LIBRARIES)
def test_columns_come_back_as_a_frame_of_the_same_library(held):
    like = held(pd.DataFrame({"y": Y}))
    result = as_frame({"row": np.array([3, 5]), "kind": np.array(["a", "b"])}, like)
    assert type(result) is type(like)
    assert np.asarray(result["kind"]).tolist() == ["a", "b"]
