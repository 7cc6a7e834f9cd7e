"""Dates that disagree with the order of the rows give the right rows, or name the first bad one."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    TARMATransformer,
    metrics,
    time_axis,
)
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2020-01-01", periods=130, name="day")
Y = pd.Series(make_tarma(130, case=2, random_state=0), DAYS, name="y")
X = pd.DataFrame({"price": np.random.default_rng(0).standard_normal(130)}, DAYS)
N = 120  # rows to fit; the next is 30 April
LINEAR = {"q": 0, "threshold": np.inf}

REGRESSORS = {
    "regressor": lambda: RobustTARMARegressor(**LINEAR),
    "auto": lambda: AutoTARMARegressor(1, 0, 1),
    "search": lambda: TARMASearchCV(RobustTARMARegressor(**LINEAR), {"alpha": [0.5]}, cv=1),
}
OF_SERIES = {
    "detector": lambda: TARMAOutlierDetector(**LINEAR),
    "transformer": lambda: TARMATransformer(**LINEAR),
}
LIBRARIES = {
    "pandas index": lambda data: data,
    "pandas column": lambda data: data.reset_index(),
    "arrow-backed": lambda data: data.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "polars": lambda data: pl.from_pandas(data.reset_index()),
    "pyarrow": lambda data: pa.Table.from_pandas(data.reset_index()),
}


def each(name, options):
    return pytest.mark.parametrize(name, options.values(), ids=options)


@each("make", REGRESSORS)
@each("held", LIBRARIES)
def test_a_lagged_x_is_paired_by_position_with_a_warning(make, held):
    with pytest.warns(UserWarning, match="X and y differ") as caught:
        model = make().fit(held(X[3:]), held(Y[:-3]))
    assert "first in row 0: 2020-01-04 and 2020-01-01" in str(caught[0].message)
    expected = make().fit(X[3:].to_numpy(), Y[:-3].to_numpy())
    assert_allclose(model.forecast(1, [[0.5]]), expected.forecast(1, [[0.5]]))


@pytest.mark.parametrize("method", ["update", "predict_one_step"])
def test_new_x_and_y_that_part_on_the_way_are_named_there(method):
    model = RobustTARMARegressor(**LINEAR).fit(X[:N], Y[:N])
    with pytest.warns(UserWarning, match="first in row 2: 2020-05-02 and 2020-05-03"):
        getattr(model, method)(Y[N:].iloc[[0, 1, 3]], X[N : N + 3])


def test_the_same_times_in_other_types_agree():
    for index in (DAYS.to_period(), DAYS.as_unit("s"), DAYS.date, DAYS.tz_localize("Asia/Tokyo")):
        model = RobustTARMARegressor(**LINEAR).fit(X, Y.set_axis(index))
        assert model.n_features_in_ == 1


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
def test_dates_as_text_are_compared_with_a_clock(form):
    text = X.set_axis(DAYS.strftime(form))
    RobustTARMARegressor(**LINEAR).fit(text, Y)
    with pytest.warns(UserWarning, match=f"row 0: {text.index[3]} and 2020-01-01"):
        RobustTARMARegressor(**LINEAR).fit(text[3:], Y[:-3])
    with pytest.warns(UserWarning, match=f"row 0: 2020-01-02 and {text.index[0]}"):
        RobustTARMARegressor(**LINEAR).fit(X[1:], Y.set_axis(text.index)[:-1])


def test_a_month_as_text_agrees_with_any_day_in_it():
    ends = pd.date_range("2000", periods=len(Y), freq=pd.offsets.MonthEnd())
    model = RobustTARMARegressor(**LINEAR).fit(X.set_axis(ends.strftime("%Y-%m")), Y.set_axis(ends))
    assert model.forecast(1, [[0.0]]).index[0] == ends.shift(1)[-1]


@each("make", REGRESSORS)
def test_a_score_names_the_first_pair_of_dates_that_differ(make):
    model = make().fit(X[:N], Y[:N])
    with pytest.warns(UserWarning, match="X and y differ.*2020-04-30 and 2020-05-02"):
        model.score(X[N:-2], Y[N + 2 :])


def test_a_metric_names_the_first_pair_of_dates_that_differ():
    with pytest.warns(UserWarning, match="y_true and y_pred differ.*2020-01-02 and 2020-01-01"):
        metrics.mean_absolute_percentage_error(Y[1:], Y[:-1])


@each("make", REGRESSORS)
@each("held", LIBRARIES)
def test_future_dates_with_a_gap_or_a_repeat(make, held):
    model = make().fit(held(Y[:N]))
    expected = np.asarray(model.forecast(7))
    gap, repeat = (held(X[N:].iloc[rows, :0]) for rows in ([0, 1, 5, 6], [0, 1, 1, 2]))
    assert_allclose(model.predict(gap), expected[[0, 1, 5, 6]])
    assert_allclose(model.forecast(4, gap), expected[[0, 1, 5, 6]])
    for call in (model.predict, lambda rows: model.forecast(4, rows)):
        with pytest.warns(UserWarning, match="2020-05-01 repeats in row 2"):
            assert_allclose(call(repeat), expected[[0, 1, 1, 2]])


@each("held", LIBRARIES)
def test_a_gap_in_trading_days_is_one_longer_than_any_in_training(held):
    trading = Y[(DAYS.day_of_week < 5) & (DAYS != "2020-02-17")]
    model = RobustTARMARegressor(**LINEAR).fit(held(trading[:"2020-04-09"]))
    detector = TARMAOutlierDetector(**LINEAR).fit(held(trading[:"2020-04-09"]))
    after_a_holiday, after_a_week = (held(trading[day:]) for day in ("2020-04-13", "2020-04-17"))
    calls = [model.predict_one_step, detector.score_samples, lambda y: model.predict(time_axis(y))]
    for call in calls:
        call(after_a_holiday)
        with pytest.warns(UserWarning, match="gap from 2020-04-09 to 2020-04-17"):
            call(after_a_week)


def test_random_arrivals_are_seldom_taken_for_gaps():
    rng, n_warned = np.random.default_rng(0), 0
    for _ in range(50):
        y = Y.set_axis(DAYS[0] + pd.to_timedelta(rng.exponential(size=len(Y)).cumsum(), "h"))
        model = RobustTARMARegressor(**LINEAR).fit(y[:N])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model.predict_one_step(y[N:])
        n_warned += bool(caught)
    assert n_warned <= 2


@pytest.mark.parametrize(
    "index", [DAYS.strftime("%Y-%m-%d"), pd.MultiIndex.from_product([["a"], DAYS])]
)
def test_new_dates_that_are_no_clock_are_not_passed_over_in_silence(index):
    new_X, new_y = X.set_axis(index)[N + 2 :], Y.set_axis(index)[N + 2 :]
    dated = RobustTARMARegressor(**LINEAR).fit(X[:N], Y[:N])
    alike = RobustTARMARegressor(**LINEAR).fit(X.set_axis(index)[:N], Y.set_axis(index)[:N])
    for call in (
        lambda: TARMAOutlierDetector(**LINEAR).fit(Y[:N]).update(new_y),
        lambda: dated.predict(new_X),
        lambda: alike.predict(new_X),
        lambda: dated.forecast(len(new_X), new_X),
        lambda: dated.predict_one_step(new_y, new_X),
    ):
        with pytest.warns(UserWarning, match="2020-05-02.*no clock.*next steps"):
            call()


@each("make", REGRESSORS | OF_SERIES)
def test_stacked_series_point_to_panel(make):
    shops = pd.concat({"a": Y, "b": Y[::-1].set_axis(DAYS)}, names=["shop"])
    by_day = shops.droplevel("shop").sort_index(kind="stable")
    for stacked in (shops, shops.swaplevel().sort_index(), by_day, LIBRARIES["polars"](by_day)):
        with pytest.warns(UserWarning) as caught:
            make().fit(stacked)
        assert any("sklearn_tarma.Panel" in str(warning.message) for warning in caught)
    with pytest.raises(ValueError, match=r"goes back in row 130.*sklearn_tarma\.Panel"):
        make().fit(shops.droplevel("shop"))


@each("make", REGRESSORS | OF_SERIES)
@pytest.mark.parametrize("library", ["pandas column", "polars", "pyarrow"])
def test_a_long_table_is_refused_and_points_to_panel(make, library):
    shops = pd.concat({"a": Y, "b": Y}, names=["shop"])
    for table in (shops, shops.swaplevel().sort_index()):
        with pytest.raises(ValueError, match=r"sklearn_tarma\.Panel"):
            make().fit(LIBRARIES[library](table))


def test_a_multiindex_of_one_series_is_no_panel():
    months = pd.date_range("2000", periods=len(Y), freq="MS")
    expected = RobustTARMARegressor(**LINEAR).fit(Y.to_numpy()).params_
    for levels in ([["a"] * len(Y), DAYS], [months.year, months.month]):
        y = Y.set_axis(pd.MultiIndex.from_arrays(levels))
        assert_array_equal(RobustTARMARegressor(**LINEAR).fit(y).params_, expected)
        with pytest.warns(UserWarning, match="oldest first"):
            RobustTARMARegressor(**LINEAR).fit(y[::-1])


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%Y%m%d", "%d-%b-%y"]
)
def test_dates_as_text_are_noticed_only_if_newest_first(form):
    y = Y.set_axis(DAYS.strftime(form))
    RobustTARMARegressor(**LINEAR).fit(y)
    with pytest.warns(UserWarning, match="goes back in time.*oldest first"):
        RobustTARMARegressor(**LINEAR).fit(y[::-1])


MONTHS = pd.period_range("2000-01", periods=len(Y), freq="M")
QUARTERS = pd.period_range("1980Q1", periods=len(Y), freq="Q")
WEEKS = pd.period_range("2000-01-05", periods=len(Y), freq="W")
LABELS = {
    "years": pd.Index(np.arange(1890, 1890 + len(Y))),
    "days as numbers": DAYS.strftime("%Y%m%d").astype(int),
    "2000M01": MONTHS.strftime("%YM%m"),
    "Jan 2000": MONTHS.strftime("%b %Y"),
    "1980Q1": QUARTERS.astype(str),
    "Q1 1980": QUARTERS.strftime("Q%q %Y"),
    "weeks": WEEKS.astype(str),
    "2000-W01": WEEKS.to_timestamp().strftime("%G-W%V"),
    "categories": pd.CategoricalIndex(DAYS.astype(str)),
    "intervals": pd.IntervalIndex.from_arrays(DAYS, DAYS.shift(1)),
}


@each("index", LABELS)
def test_other_labels_of_time_are_noticed_only_if_newest_first(index):
    RobustTARMARegressor(**LINEAR).fit(Y.set_axis(index))
    with pytest.warns(UserWarning, match="goes back in time.*oldest first"):
        RobustTARMARegressor(**LINEAR).fit(Y.set_axis(index[::-1]))


@each("make", REGRESSORS | OF_SERIES)
def test_every_estimator_notices_newest_first(make):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make().fit(Y.set_axis(DAYS.strftime("%Y-%m-%d"))[::-1])
    assert any("oldest first" in str(warning.message) for warning in caught)
    for objects in (DAYS.date, DAYS.to_pydatetime(), list(DAYS.to_period())):
        with pytest.raises(ValueError, match="oldest first"):
            make().fit(Y.set_axis(pd.Index(objects, dtype=object))[::-1])
