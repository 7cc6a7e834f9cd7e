"""A panel of regressors against a loop over its series."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from sklearn_tarma import AutoTARMARegressor, Panel, RobustTARMARegressor, TARMASearchCV
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODEL = RobustTARMARegressor(n_paths=128)


def in_pandas(frame):
    return frame if isinstance(frame, pd.DataFrame) else frame.to_pandas()


def series(table, name):
    return table[table.unique_id == name].set_index("ds")


def split(table, n_last):
    is_late = table.groupby("unique_id").cumcount(ascending=False) < n_last
    return table[~is_late], table[is_late]


@pytest.mark.parametrize(
    "estimator",
    [MODEL, AutoTARMARegressor(1, 1, 1), TARMASearchCV(MODEL, {"alpha": [0, 0.5]}, cv=1)],
    ids=lambda estimator: type(estimator).__name__,
)
def test_forecasts_are_those_of_a_loop(table, convert, estimator):
    panel = Panel(estimator).fit(given := convert(table))
    result = panel.forecast(3, coverage=0.8)
    assert type(result) is type(given)
    assert list(panel.estimators_) == ["a", "b", "c"]
    assert panel.failures_ == {}
    assert list(in_pandas(result)) == ["unique_id", "ds", "forecast", "lower", "upper"]
    for name in "ac":
        alone, found = clone(estimator).fit(series(table, name).y), series(in_pandas(result), name)
        assert_array_equal(found.index, alone.forecast(3).index)
        assert_array_equal(found.forecast, alone.forecast(3))
        assert_array_equal(found[["lower", "upper"]], alone.forecast_interval(3, coverage=0.8))


def test_regressors_are_matched_by_id_time_and_name(priced, convert):
    past = split(priced, 6)[0]
    panel = Panel(MODEL).fit(convert(past))
    with pytest.raises(ValueError, match=r"future values of the columns \['price'\]"):
        panel.forecast(4)
    found = in_pandas(panel.forecast(4, convert(priced[["price", "ds", "unique_id"]])))
    own = series(priced, "b")
    expected = clone(MODEL).fit(own[["price"]][:-6], own.y[:-6]).forecast(4, own[["price"]][-6:-2])
    assert_array_equal(series(found, "b").forecast, expected)
    assert_array_equal(series(found, "b").index, expected.index)


def test_a_pipeline_gets_text_columns(priced):
    table = priced.assign(level=np.where(priced.pop("price") > 0, "high", "low"))
    encoder = make_column_transformer((OneHotEncoder(drop="first", sparse_output=False), ["level"]))
    search = TARMASearchCV(make_pipeline(encoder, MODEL), {}, cv=1)
    past, future = split(table, 3)
    own = series(table, "a")
    alone = clone(search).fit(own[["level"]][:-3], own.y[:-3]).forecast(3, own[["level"]][-3:])
    assert_array_equal(Panel(search).fit(past).forecast(3, future).forecast[:3], alone)


def test_update_moves_only_the_series_given(table, convert):
    past, late = split(table, 5)
    panel = Panel(MODEL).fit(convert(past))
    before = in_pandas(panel.forecast(2))
    assert panel.update(convert(late[late.unique_id == "b"])) is panel
    after, y = in_pandas(panel.forecast(2)), series(table, "b").y
    expected = clone(MODEL).fit(y[:-5]).update(y[-5:]).forecast(2)
    assert_array_equal(series(after, "b").forecast, expected)
    assert_array_equal(series(after, "b").index, expected.index)
    assert_frame_equal(series(after, "a"), series(before, "a"))


@pytest.mark.parametrize("refit", [True, False])
def test_backtest(priced, convert, refit):
    panel = Panel(MODEL)
    found = in_pandas(panel.backtest(convert(priced), 4, 2, step=3, refit=refit, coverage=0.9))
    assert list(found) == ["unique_id", "ds", "cutoff", "y", "forecast", "lower", "upper"]
    assert not hasattr(panel, "estimators_")
    own, found = series(priced, "c"), series(found, "c")
    X, y = own[["price"]], own.y
    assert_array_equal(found.cutoff, np.repeat(own.index[[-8, -5]], 4))
    assert_array_equal(found.y, y[found.index])
    model = clone(MODEL).fit(X[:-7], y[:-7])
    assert_array_equal(found.forecast[:4], model.forecast(4, X[-7:-3]))
    model = model.fit(X[:-4], y[:-4]) if refit else model.update(y[-7:-4], X[-7:-4])
    assert_array_equal(found.forecast[4:], model.forecast(4, X[-4:]))


CLOCKS = {
    "month ends": pd.date_range("2000", periods=63, freq=pd.offsets.MonthEnd()),
    "weekdays": pd.date_range("2024-01-03", periods=63, freq="B"),
    "days over a change of the clocks": pd.date_range("2024-01-30", periods=63, tz="Europe/Rome"),
    "hours": pd.date_range("2024-03-28 13:00", periods=63, freq="h", tz="Europe/Rome"),
    "dates": pd.Index(pd.date_range("2024", periods=63, freq="W").date),
    "durations": pd.to_timedelta(np.arange(63), "min"),
    "years": pd.Index(np.arange(1900, 1963), dtype="int32"),
    "every fifth step": pd.Index(np.arange(63) * 5),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_times_go_on_in_their_own_type(convert, clock):
    whole = pd.DataFrame({"shop": 7, "t": CLOCKS[clock], "v": make_tarma(63, random_state=0)})
    panel = Panel(MODEL, "shop", "t", "v").fit(convert(whole[:58])).update(convert(whole[58:60]))
    expected = in_pandas(convert(whole[60:])).sort_values("t", ignore_index=True)
    assert_frame_equal(in_pandas(panel.forecast(3))[["shop", "t"]], expected[["shop", "t"]])
    assert_frame_equal(
        in_pandas(panel.backtest(convert(whole), 3, 1))[["shop", "t", "v"]], expected
    )


def test_periods_categories_and_an_index(table):
    plain = Panel(MODEL).fit(table).forecast(2)
    kind = pd.CategoricalDtype(["c", "unused", "b", "a"])
    table = table.astype({"unique_id": kind}).assign(ds=table.ds.dt.to_period("M"))
    found = Panel(MODEL).fit(table.set_index(["unique_id", "ds"])).forecast(2)
    expected = plain.astype({"unique_id": kind}).assign(ds=plain.ds.dt.to_period("M"))
    assert_frame_equal(found, expected)


def test_a_pickle_goes_on_where_the_panel_was(table, convert):
    past, late = split(table, 4)
    earlier, last = split(late, 2)
    panel = Panel(MODEL).fit(convert(past)).update(convert(earlier))
    saved = pickle.dumps(panel)
    assert b"sklearn_tarma._" not in saved
    opened = pickle.loads(saved)
    assert vars(opened).keys() == vars(panel).keys()
    both = (in_pandas(one.update(convert(last)).forecast(2)) for one in (opened, panel))
    assert_frame_equal(*both, check_exact=True)
    assert repr(pickle.loads(pickle.dumps(clone(panel)))) == repr(panel)


def test_progress_is_shown_only_if_asked(table, capsys):
    Panel(MODEL).fit(table)
    assert capsys.readouterr().err == ""
    Panel(MODEL, verbose=1).fit(table)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("n_rows", [60, 72], ids=["not begun", "too few to fit"])
def test_a_young_series_keeps_the_windows_that_it_is_long_enough_for(table, refit, n_rows):
    young = table[-n_rows:].assign(unique_id="young")
    both, panel = pd.concat([table, young]), Panel(MODEL)
    with pytest.warns(UserWarning, match=r"too short for the first \d of 5 windows.*'young'"):
        found = panel.backtest(both, 14, 5, refit=refit)
    n_windows = {60: 3, 72: 4}[n_rows]  # with 18 and 16 rows before them
    assert found.groupby("unique_id").cutoff.nunique().tolist() == [5, 5, 5, n_windows]
    assert not panel.failures_
    alone = panel.backtest(young, 14, n_windows, refit=refit)
    assert_frame_equal(found[found.unique_id == "young"].reset_index(drop=True), alone)


def test_future_rows_may_hold_only_their_times(table, convert):
    panel = Panel(MODEL).fit(convert(split(table, 3)[0]))
    assert_frame_equal(in_pandas(panel.forecast(3, convert(table))), in_pandas(panel.forecast(3)))


def test_columns_may_be_named_by_numbers(table):
    found = Panel(MODEL, 2, 0, 1).fit(table.set_axis([2, 0, 1], axis=1)).forecast(2)
    assert_array_equal(found, Panel(MODEL).fit(table).forecast(2))


def test_quantiles_are_those_of_each_model(priced, convert):
    past, future = split(priced, 4)
    panel = Panel(MODEL).fit(convert(past))
    found = in_pandas(panel.forecast_quantiles(4, [0.9, 0.025], convert(future.drop(columns="y"))))
    assert list(found) == ["unique_id", "ds", "0.9", "0.025"]
    own = panel.estimators_["b"].forecast_quantiles(4, [0.9, 0.025], series(future, "b")[["price"]])
    assert_array_equal(series(found, "b")[["0.9", "0.025"]], own)


def test_a_list_of_coverages_gives_an_interval_for_each(table):
    panel = Panel(MODEL).fit(table)
    for call in (panel.forecast, lambda *args, **kwargs: panel.backtest(table, *args, **kwargs)):
        found = call(3, coverage=[0.8, 0.975])
        assert list(found)[-5:] == ["forecast", "lower_80", "upper_80", "lower_97.5", "upper_97.5"]
        alone = call(3, coverage=0.8)
        assert_array_equal(found[["lower_80", "upper_80"]], alone[["lower", "upper"]])
