"""A panel of detectors or transformers against a loop over its series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_tarma import Panel, RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def in_pandas(frame):
    return frame if isinstance(frame, pd.DataFrame) else frame.to_pandas()


def rows_of(result, name):
    result = in_pandas(result)
    return result[result.unique_id == name].sort_values("ds")


@pytest.mark.parametrize(
    ("method", "column"),
    [("score_samples", "score"), ("decision_function", "decision"), ("predict", "label")],
)
def test_each_row_gets_its_series_answer(table, convert, method, column):
    given = convert(table)
    result = getattr(Panel(TARMAOutlierDetector()).fit(given), method)(given)
    assert type(result) is type(given)
    assert in_pandas(result)[["unique_id", "ds"]].equals(in_pandas(given)[["unique_id", "ds"]])
    y = rows_of(table, "b").y
    expected = getattr(TARMAOutlierDetector().fit(y), method)(y)
    assert_array_equal(rows_of(result, "b")[column], expected)


def test_rows_without_a_model_score_nan_under_their_own_index(table):
    table.index = table.index[::-1] // 2
    panel = Panel(TARMAOutlierDetector()).fit(table[table.unique_id != "b"])
    with pytest.warns(RuntimeWarning, match="'b': It has no model"):
        scores = panel.score_samples(table)
    assert scores.index.equals(table.index)
    assert_array_equal(scores.score.isna(), table.unique_id == "b")


def test_a_stream(table, convert):
    is_late = table.ds >= "2007-06"
    panel = Panel(TARMAOutlierDetector(window=3)).fit(convert(table[~is_late]))
    scores = panel.update(convert(table[is_late]))
    y = rows_of(table, "c").y.to_numpy()
    expected = TARMAOutlierDetector(window=3).fit(y[:89]).update(y[89:])
    assert_array_equal(rows_of(scores, "c").score, expected)


TIMES = {
    "dates": lambda times: times,
    "zoned": lambda times: times.dt.tz_localize("Europe/Rome"),
    "steps": lambda times: 12 * times.dt.year + times.dt.month,
}


@pytest.mark.parametrize("window", [1, "auto"])
@pytest.mark.parametrize("times", TIMES)
def test_events_name_the_series_and_the_times(table, convert, times, window):
    table["ds"] = TIMES[times](table.ds)
    detector = TARMAOutlierDetector(window=window, contamination="auto")
    panel = Panel(detector).fit(convert(table))
    table.loc[[40, 260], "y"] += 30
    given = convert(table)
    found = panel.events(given)
    assert type(found) is type(given)
    found, known = in_pandas(found), in_pandas(given)
    assert list(found) == [
        "unique_id",
        "start",
        "end",
        "peak",
        "score",
        "kind",
        "column",
        "direction",
        "size",
    ]
    assert found.peak.dtype == known.ds.dtype
    worst = found.nsmallest(2, "score").sort_values("unique_id")
    assert worst[["unique_id", "peak"]].values.tolist() == table.iloc[[40, 260], :2].values.tolist()
    assert set(worst.kind) == {"spike"}
    assert set(worst.column) == {"y"}


def test_no_events_give_an_empty_table(table, convert):
    calm = convert(table.assign(y=np.random.default_rng(0).uniform(size=len(table))))
    found = in_pandas(Panel(TARMAOutlierDetector(contamination="auto")).fit(calm).events(calm))
    assert found.shape == (0, 9)
    assert found.start.dtype == in_pandas(calm).ds.dtype


def test_features(table, convert):
    found = Panel(TARMATransformer()).fit_transform(convert(table))
    y = rows_of(table, "a").set_index("ds")[["y"]]
    alone = TARMATransformer().fit(y)
    features = rows_of(found, "a")[alone.get_feature_names_out()]
    assert_array_equal(features, np.asarray(alone.transform(y)))


def test_a_panel_has_only_the_methods_of_its_estimator():
    assert not hasattr(Panel(TARMAOutlierDetector()), "forecast")
    assert not hasattr(Panel(RobustTARMARegressor()), "score_samples")


@pytest.mark.parametrize("times", TIMES)
def test_the_band_and_the_events_of_streams(table, convert, times):
    is_late = table.ds >= "2007-01"
    table["ds"] = TIMES[times](table.ds)
    panel = Panel(TARMAOutlierDetector(window="auto", contamination="auto"))
    panel.fit(convert(table[~is_late]))
    assert in_pandas(panel.events()).shape == (0, 10)
    spike = table[is_late & (table.unique_id == "b")].sort_values("ds").index[4]
    table.loc[spike, "y"] += 30
    band = in_pandas(panel.expected(convert(table)))
    assert np.flatnonzero(table.y.to_numpy() > band.upper).tolist() == [table.index.get_loc(spike)]
    panel.update(convert(table[is_late]))
    found = in_pandas(panel.events())
    assert found[["unique_id", "peak"]].values.tolist() == [["b", table.ds[spike]]]
    assert found[["direction", "is_open"]].values.tolist() == [["up", False]]


@pytest.mark.parametrize("times", TIMES)
def test_absent_rows_are_a_stop_at_their_own_times(times):
    ds = TIMES[times](pd.Series(pd.date_range("2000", periods=300, freq="MS")))
    y = np.random.default_rng(0).normal(size=(300, 2))
    table = pd.DataFrame({"unique_id": 1, "ds": ds, "y": y[:, 0], "x": y.sum(axis=1)})
    panel = Panel(TARMAOutlierDetector(window="auto", contamination="auto", joint=True))
    panel.fit(table[:200])
    found = panel.events(table[200:].drop(range(240, 260)))
    panel.update(table[200:].drop(range(240, 260)))
    for own in found, panel.events():
        assert own[["start", "end", "kind"]].values.tolist() == [[ds[240], ds[259], "stopped"]] * 2
    assert list(panel.expected(table))[2:5] == ["y_expected", "y_lower", "y_upper"]
