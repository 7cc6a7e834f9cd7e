"""Bad series and bad tables."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.linear_model import Ridge

from sklearn_tarma import Panel, RobustTARMARegressor

MODEL = RobustTARMARegressor(q=0, n_paths=128)


def test_bad_series_are_left_out_with_one_warning(table, convert):
    a = table[table.unique_id == "a"]
    bad = {
        "too short": a[:2],
        "NaN in every row": a.assign(y=np.nan),
        "infinity": a.assign(y=a.y.where(a.index != 5, np.inf)),
        "2000-03 repeats|2000-03-01 repeats": pd.concat([a, a[2:3]]),
        "no time": a.assign(ds=a.ds.where(a.index != 5)),
    }
    mixed = pd.concat([table, *(rows.assign(unique_id=cause) for cause, rows in bad.items())])
    with pytest.warns(FitFailedWarning, match="5 of 8 series failed") as caught:
        panel = Panel(MODEL).fit(convert(mixed))
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert panel.failures_.keys() == bad.keys()
    for cause, text in panel.failures_.items():
        assert any(words in text for words in cause.split("|"))
    expected = Panel(MODEL).fit(table).forecast(2).forecast
    assert_array_equal(panel.forecast(2)["forecast"], expected)
    assert panel.failures_.keys() == bad.keys()


def test_a_repeated_warning_is_summed_up(table):
    flat = [table[:50].assign(unique_id=f"flat{i}", y=float(i)) for i in range(5)]
    with pytest.warns(UserWarning, match=r"constant.*In 5 of 8 series: 'flat0', 'flat1'") as caught:
        panel = Panel(MODEL).fit(pd.concat([table, *flat]))
    assert len(caught) == 1
    assert list(panel.warnings_) == [f"flat{i}" for i in range(5)]


def test_warnings_as_errors_fail_no_series(table):
    panel = Panel(MODEL)
    with warnings.catch_warnings(), pytest.raises(UserWarning, match="constant"):
        warnings.simplefilter("error")
        panel.fit(table.assign(y=table.y.where(table.unique_id != "b", 1.0)))
    assert list(panel.estimators_) == ["a", "b", "c"]


@pytest.mark.parametrize("missing", [[40], [98], [3, 50, 97]])
def test_forecasts_keep_the_frequency_where_rows_are_missing(table, convert, missing):
    panel = Panel(MODEL).fit(convert(table.drop(index=missing)))
    assert_array_equal(panel.forecast(4)["ds"], Panel(MODEL).fit(table).forecast(4).ds)


def test_a_failed_update_leaves_its_series_where_it_was(table):
    panel = Panel(MODEL).fit(table)
    before = panel.forecast(1)
    new = before.rename(columns={"forecast": "y"})
    new.loc[0, "ds"], new.loc[2, "unique_id"] = pd.Timestamp("1999-12"), "stranger"
    with pytest.warns(FitFailedWarning, match="2 of 3"):
        panel.update(new)
    assert "has seen the series up to 2008-04" in panel.failures_["a"]
    assert "no model" in panel.failures_["stranger"]
    after = panel.forecast(1)
    assert_frame_equal(after.drop(index=1), before.drop(index=1))
    assert after.ds[1] > before.ds[1]


@pytest.mark.parametrize("numbered", [False, True])
def test_future_rows_that_are_short_or_off(priced, numbered):
    if numbered:
        priced["ds"] = priced.groupby("unique_id").cumcount()
    left = priced.groupby("unique_id").cumcount(ascending=False)
    panel, future = Panel(MODEL).fit(priced[left >= 4]), priced[left < 4]
    with pytest.warns(FitFailedWarning, match="Series 'a': X has 0 rows"):
        assert set(panel.forecast(4, future[4:]).unique_id) == {"b", "c"}
    with pytest.warns(UserWarning, match="skips.*first that at (97|2008-02).*'price'.*'a'"):
        found = panel.forecast(3, future.drop(index=97))
    future.loc[97, "price"] = future.price[98]
    assert_array_equal(found.forecast[:3], panel.forecast(4, future).forecast[[0, 2, 3]])


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda t: t.rename(columns={"ds": "date"}), ValueError, "no column 'ds'.*time_col"),
        (lambda t: t.astype({"ds": str}), TypeError, "to_datetime"),
        (lambda t: t.assign(unique_id=t.unique_id[1:]), ValueError, "no id in row 0"),
        (lambda t: t.assign(note="x"), ValueError, "Every series failed.*'note'"),
        (lambda t: t[:0], ValueError, "0 rows"),
        (lambda t: t.to_numpy(), TypeError, "long pandas"),
    ],
)
def test_a_bad_table_is_refused_and_the_old_fit_stays(table, spoil, error, message):
    panel = Panel(MODEL).fit(table)
    with pytest.raises(error, match=message):
        panel.fit(spoil(table))
    assert len(panel.forecast(1)) == 3


def test_bad_arguments(table):
    with pytest.raises(ValueError, match=r"Every series failed.*alpha"):
        Panel(RobustTARMARegressor(alpha=-1)).fit(table)
    with pytest.raises(TypeError, match="got Ridge"):
        Panel(Ridge()).fit(table)
    with pytest.raises(TypeError, match="join them into one"):
        Panel(MODEL, id_col=["unique_id", "ds"]).fit(table)
    with pytest.raises(NotFittedError):
        Panel(MODEL).forecast(1)
    with pytest.raises(ValueError, match=r"coverage=0\.9"):
        Panel(MODEL).fit(table).forecast(1, 0.9)
    with pytest.raises(ValueError, match=r"Every series failed.*hold out 300"):
        Panel(MODEL).backtest(table, 100)


def test_a_single_estimator_points_to_the_panel(table):
    with pytest.raises(ValueError, match="Panel"):
        RobustTARMARegressor().fit(table)
