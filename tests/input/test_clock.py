import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_score

from sklearn_tarma import RobustTARMARegressor, time_axis
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")

Y = make_tarma(130, case=1, random_state=0)
N = 110  # rows to fit
TRADING_DAY = pd.offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())


def dates(freq, start="2020-01-01", **options):
    return pd.date_range(start, periods=len(Y), freq=freq, **options)


def without_frequency(index):
    return pd.DatetimeIndex(index, freq=None)


REGULAR = {
    "months": dates("MS", name="month"),
    "month ends": dates(pd.offsets.MonthEnd()),
    "quarters": dates(pd.offsets.QuarterEnd(startingMonth=12)),
    "years": dates("YS", "1850"),
    "weeks": dates("W-WED"),
    "weekdays": dates("B"),
    "trading days": dates(TRADING_DAY, "2020-07-10"),
    "5 minutes": dates("5min"),
    "inferred months": without_frequency(dates("MS")),
    "inferred weekdays": without_frequency(dates("B")),
    "mid-month": dates("MS") + pd.Timedelta(days=14),
    "month offset": dates(pd.DateOffset(months=1), "2020-01-15"),
    "days into summer time": dates("D", "2020-12-01", tz="Europe/Rome"),
    "hours into winter time": dates("h", "2020-10-20 06:00", tz="Europe/Rome"),
    "inferred days in a zone": without_frequency(dates("D", "2020-12-01", tz="Europe/Rome")),
    "fixed offset": dates("h", "2020-01-01 00:00+05:30"),
    "periods": pd.period_range("2000-01", periods=len(Y), freq="M"),
    "fiscal quarters": pd.period_range("1990Q1", periods=len(Y), freq="Q-MAR"),
    "early periods": pd.period_range("1500", periods=len(Y), freq="Y"),
    "every other period": pd.period_range("2000-01", periods=2 * len(Y), freq="M")[::2],
    "durations": pd.timedelta_range(0, periods=len(Y), freq="10s"),
}
IRREGULAR = {
    "skipped holidays": without_frequency(REGULAR["trading days"]),
    "random times": dates("D") + pd.to_timedelta(np.arange(len(Y)) ** 2 % 17, unit="h"),
    "repeated stamps": dates("D").repeat(4)[: len(Y)],
    "stamps in pairs": dates("D").repeat(2)[: len(Y)],
    "repeated periods": REGULAR["periods"].repeat(3)[: len(Y)],
}


def assert_same_times(found, expected):
    assert (list(found), found.dtype, found.name) == (list(expected), expected.dtype, expected.name)


def regressor():
    return RobustTARMARegressor(threshold=0.2, n_paths=64)


@pytest.fixture(scope="module")
def plain():
    return regressor().fit(Y[:N])


@pytest.fixture
def monthly():
    y = pd.Series(Y, REGULAR["months"])
    return regressor().fit(y[:N]), y


@pytest.mark.parametrize("index", REGULAR.values(), ids=REGULAR)
def test_a_regular_clock_dates_the_forecasts(plain, index):
    y = pd.Series(Y, index, name="sales")
    model = pickle.loads(pickle.dumps(regressor().fit(y.iloc[:N])))
    forecast = model.forecast(20)
    assert forecast.name == "sales"
    np.testing.assert_array_equal(forecast, plain.forecast(20))
    assert_same_times(forecast.index, index[N:])
    assert_same_times(model.forecast_interval(20).index, index[N:])
    assert_same_times(model.sample_paths(20, n_paths=2).columns, index[N:])
    assert_same_times(model.predict_one_step(y.iloc[N:]).index, index[N:])

    later = model.predict(time_axis(y).iloc[[5, N + 3, N + 15]])
    np.testing.assert_array_equal(later, [plain.fitted_values_[5], *forecast.iloc[[3, 15]]])

    model.update(y.iloc[N : N + 3]).update(Y[N + 3 : N + 5])
    assert_same_times(model.forecast(15).index, index[N + 5 :])


@pytest.mark.filterwarnings("ignore:The time .* repeats in row 1,")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("index", IRREGULAR.values(), ids=IRREGULAR)
def test_on_an_irregular_clock_each_row_is_one_step(plain, index):
    y = pd.Series(Y, index)
    model, X = regressor().fit(y.iloc[:N]), time_axis(y)
    expected = plain.forecast(20)
    assert isinstance(model.forecast(20), np.ndarray)
    np.testing.assert_array_equal(model.forecast(20), expected)
    np.testing.assert_array_equal(model.predict(X.iloc[N:]), expected)
    np.testing.assert_array_equal(model.predict(X.iloc[:N]), plain.fitted_values_)
    np.testing.assert_array_equal(model.predict(X), np.r_[plain.fitted_values_, expected])
    np.testing.assert_array_equal(model.predict_one_step(y.iloc[N:]), plain.predict_one_step(Y[N:]))
    assert_same_times(model.forecast(20, X.iloc[N:]).index, index[N:])


@pytest.mark.parametrize("index", IRREGULAR.values(), ids=IRREGULAR)
def test_cross_validation_on_an_irregular_clock_equals_that_on_positions(index):
    def scores(y):
        cv = TimeSeriesSplit(4, test_size=7)
        return cross_val_score(regressor(), time_axis(y), y, cv=cv, error_score="raise")

    np.testing.assert_array_equal(scores(pd.Series(Y, index)), scores(Y))


def test_a_holiday_that_first_falls_after_the_training_rows_is_no_step(plain):
    index = pd.bdate_range("2020-01-01", periods=len(Y) + 1).delete(N + 4)
    y = pd.Series(Y, index)
    model = regressor().fit(y.iloc[:N])
    np.testing.assert_array_equal(model.predict_one_step(y.iloc[N:]), plain.predict_one_step(Y[N:]))
    # The training clock is regular, so the day that X skips still counts towards the horizon.
    expected = np.delete(plain.forecast(21), 4)
    np.testing.assert_array_equal(model.predict(time_axis(y).iloc[N:]), expected)


DAYS = REGULAR["weeks"].to_numpy()
CONTAINERS = {
    "pandas column": pd.DataFrame({"day": DAYS}),
    "pandas index": pd.DataFrame(index=DAYS),
    "NumPy": DAYS[:, None],
    "NumPy months": np.arange("2000-01", len(Y), dtype="datetime64[M]")[:, None],
    "polars": pl.DataFrame({"day": DAYS.astype("datetime64[D]")}),
}


@pytest.mark.parametrize("X", CONTAINERS.values(), ids=CONTAINERS)
def test_a_clock_in_any_container_is_never_a_regressor(plain, X):
    model = regressor().fit(X[:N], Y[:N])
    assert model.n_features_in_ == 0
    np.testing.assert_array_equal(model.params_, plain.params_)
    np.testing.assert_array_equal(model.predict(X[N + 4 :]), plain.forecast(20)[4:])


@pytest.mark.parametrize("zone", [None, "dateutil/Europe/Rome"])
def test_date_objects_and_dateutil_zones_are_clocks_too(zone):
    try:
        index = dates("D", tz=zone) if zone else dates("D").date
    except AttributeError:
        pytest.skip("this pandas cannot read the zones of this dateutil")
    y = pd.Series(Y, index)
    assert list(regressor().fit(y[:N]).forecast(20).index) == list(pd.to_datetime(index[N:]))
    with pytest.raises(ValueError, match="oldest first"):
        regressor().fit(y[::-1])


def test_an_integer_index_is_not_a_clock(plain):
    forecast = regressor().fit(pd.Series(Y[:N], np.arange(N)[::-1])).forecast(3)
    assert isinstance(forecast, np.ndarray)
    np.testing.assert_array_equal(forecast, plain.forecast(3))


def test_regressors_are_needed_at_every_step_of_a_regular_clock():
    X = pd.DataFrame({"price": np.cos(np.arange(len(Y)))}, REGULAR["months"])
    model = regressor().fit(X[:N], Y[:N])
    expected = np.r_[model.fitted_values_, model.forecast(20, X[N:])]
    np.testing.assert_array_equal(model.predict(X), expected)
    with pytest.raises(ValueError, match=r"skips some.*\['price'\]"):
        model.predict(X[N + 2 :])


def test_a_clock_that_is_not_ascending_is_refused(monthly):
    model, y = monthly
    message = "goes back in row 1.*sort.*TimeSeriesSplit"
    with pytest.raises(ValueError, match=message):
        regressor().fit(y[::-1])
    with pytest.raises(ValueError, match=message):
        model.predict(time_axis(y)[::-1])
    with pytest.raises(ValueError, match="no time in row 2"):
        regressor().fit(y.set_axis(y.index.where(np.arange(len(y)) != 2)))


@pytest.mark.parametrize("cv", [KFold(3), KFold(3, shuffle=True, random_state=0)])
@pytest.mark.parametrize("y", [Y, pd.Series(Y, REGULAR["months"])], ids=["positions", "dates"])
def test_a_split_that_tests_on_the_past_is_refused(y, cv):
    with pytest.raises(ValueError, match="TimeSeriesSplit"):
        cross_val_score(regressor(), time_axis(y), y, cv=cv, error_score="raise")


@pytest.mark.parametrize("method", ["update", "predict_one_step"])
def test_new_values_must_follow_those_seen(monthly, method):
    model, y = monthly
    with pytest.raises(ValueError, match="Pass only the rows that follow"):
        getattr(model, method)(y.shift(-1, "MS") if method == "update" else y)
    with pytest.raises(ValueError, match="time zone"):
        getattr(model, method)(y[N:].tz_localize("UTC"))


def test_a_time_too_far_ahead_is_refused():
    model = regressor().fit(pd.Series(Y, dates("s")))
    with pytest.raises(ValueError, match="limit of 10,000,000 steps"):
        model.predict(pd.DataFrame(index=pd.to_datetime(["2100-01-01"])))


def test_forecasts_beyond_the_last_date_that_pandas_has_are_undated():
    y = pd.Series(Y, dates("YS", "2100").as_unit("ns"))
    forecast = regressor().fit(y).forecast(9000)
    assert isinstance(forecast, np.ndarray)
    assert forecast.shape == (9000,)
