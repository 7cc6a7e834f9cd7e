"""The grid that times lie on: inferred in spite of absent rows and jitter, or named by freq."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas import offsets

from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    TARMATransformer,
)
from sklearn_tarma._input.tables import read_table
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings(
    "ignore", "error::sklearn_tarma._input.notices.ClockWarning"
)

N_ROWS, N = 420, 400
Y = make_tarma(N_ROWS, case=2, random_state=0)
LINEAR = {"q": 0, "threshold": np.inf}


def dates(freq, start="2021-01-04", periods=N_ROWS, **options):
    return pd.date_range(start, periods=periods, freq=freq, **options)


def where(freq, is_open, **options):
    times = dates(freq, periods=20 * N_ROWS, **options)
    return times[is_open(times)][:N_ROWS]


def each(name, options):
    return pytest.mark.parametrize(name, options.values(), ids=options)


def timeline_of(index, freq=None):
    return Timeline.of(read_table(pd.Series(0.0, index), "y").clock, len(index), freq)


def steps_of(timeline):
    n_steps, steps, _ = timeline.training
    return np.arange(n_steps) if steps is None else steps


GRIDS = {
    "minutes": dates("min"),
    "7 minutes": dates("7min", "2021-01-04 00:03"),
    "half past": dates("h", "2021-01-04 00:30"),
    "hours over a change": dates("h", "2021-10-25", tz="America/New_York"),
    "six local hours": dates("6h", "2021-03-01").tz_localize("Europe/Berlin"),
    "local days": dates("D", tz="Europe/Berlin"),
    "days of UTC": dates("D", tz="UTC").tz_convert("Europe/Berlin"),
    "other days": dates("2D"),
    "weekdays": dates("B", "2021-01-04 17:00"),
    "Sunday to Thursday": where("D", lambda t: ~t.day_of_week.isin([4, 5])),
    "Monday to Saturday": where("D", lambda t: t.day_of_week < 6),
    "three weekdays": where("D", lambda t: t.day_of_week.isin([0, 2, 4])),
    "two weekdays": where("D", lambda t: t.day_of_week.isin([1, 4])),
    "office hours": where(
        "h", lambda t: t.hour.isin([8, 9, 10, 11, 13, 14]) & (t.day_of_week < 5), tz="Europe/Rome"
    ),
    "nights": where("h", lambda t: (t.hour > 20) | (t.hour < 4)),
    "weeks": dates("W-THU"),
    "four weeks": dates("28D"),
    "months": dates("MS", "1990"),
    "mid-month": dates("MS", "1990") + pd.Timedelta(days=14, hours=12),
    "month ends": dates(offsets.MonthEnd(), "1990"),
    "last weekdays": dates(offsets.BMonthEnd(), "1990"),
    "quarters": dates("QS-FEB", "1950"),
    "years": dates("YS", "1800"),
}


@each("index", GRIDS)
@pytest.mark.parametrize("share", [0.0, 0.01, 0.2, 0.5])
def test_rows_keep_their_places_whichever_are_absent(index, share):
    for rng in map(np.random.default_rng, range(3)):
        rows = np.union1d(np.flatnonzero(rng.random(N) >= share), [0, N - 1])
        timeline = timeline_of(index[rows])
        assert_array_equal(steps_of(timeline), rows)
        assert list(timeline.due(N_ROWS - N).index()) == list(index[N:])
        assert timeline.seasons() == timeline_of(index[:N]).seasons()


@each("index", GRIDS)
@pytest.mark.parametrize(("early", "late"), [(-4, 4), (0, 6), (1, 9)])
def test_a_scraper_s_stamps_take_their_nearest_places(index, early, late):
    rng = np.random.default_rng(0)
    stamps = index + pd.to_timedelta(rng.uniform(early, late, N_ROWS).round(3), "s")
    rows = np.union1d(np.flatnonzero(rng.random(N) >= 0.1), [0, N - 1])
    timeline = timeline_of(stamps[rows])
    assert_array_equal(steps_of(timeline), rows)
    assert list(timeline.due(N_ROWS - N).index()) == list(index[N:])
    model = RobustTARMARegressor(**LINEAR, season_length=2).fit(pd.Series(Y, stamps).iloc[rows])
    exact = RobustTARMARegressor(**LINEAR, season_length=2).fit(pd.Series(Y, index).iloc[rows])
    later = [N + 1, N + 2, N + 9]
    assert_array_equal(
        model.predict_one_step(pd.Series(Y, stamps).iloc[later]),
        exact.predict_one_step(pd.Series(Y, index).iloc[later]),
    )


def test_an_outage_is_no_closed_hour():
    """Nor are a few rows that happen to be absent at one time of each day."""
    for seed in range(100):
        rng, index = np.random.default_rng(seed), dates("5min", periods=3 * 288)
        is_kept = rng.random(len(index)) > rng.choice([0.02, 0.1, 0.3])
        is_kept[(start := rng.integers(1, 500)) : start + rng.integers(300)] = False
        rows = np.flatnonzero(is_kept)
        assert_array_equal(steps_of(timeline_of(index[rows])), rows - rows[0])


def test_any_day_of_a_month_is_that_month():
    days = pd.to_timedelta(np.random.default_rng(0).integers(28, size=N_ROWS), "D")
    rows = np.delete(np.arange(N), [7, 100])
    assert_array_equal(steps_of(timeline_of((GRIDS["months"] + days)[rows])), rows)
    model = RobustTARMARegressor(**LINEAR).fit(pd.Series(Y, GRIDS["months"])[:N])
    model.update(pd.Series(Y, GRIDS["month ends"])[N : N + 1])
    assert model.forecast(1).index[0] == GRIDS["months"][N + 1]


@pytest.mark.parametrize("unit", ["s", "min", "h"])
def test_random_arrivals_fit_no_grid_and_are_steps(unit):
    for rng in map(np.random.default_rng, range(20)):
        waits = pd.to_timedelta(1 + rng.exponential(20, N).astype(int), unit)
        y = pd.Series(Y[:N], pd.Timestamp("2021") + pd.TimedeltaIndex(np.cumsum(waits)))
        assert timeline_of(y.index).grid is None
    with pytest.warns(UserWarning, match="fit no grid.*season of 4 rows falls out of step"):
        found = RobustTARMARegressor(season_length=4).fit(y).forecast(3)
    assert_array_equal(found, RobustTARMARegressor(season_length=4).fit(Y[:N]).forecast(3))


def test_new_rows_of_another_frequency_are_steps_with_a_warning():
    model = RobustTARMARegressor(**LINEAR).fit(pd.Series(Y, dates("h"))[:N])
    new = pd.Series(Y[N:], dates("20min", dates("h")[N] - pd.Timedelta("40min"), N_ROWS - N))
    with pytest.warns(
        UserWarning, match="next step is at 2021-01-20 16:00.*do not lie on the grid"
    ):
        assert_array_equal(model.predict_one_step(new), model.predict_one_step(Y[N:]))


@pytest.mark.parametrize("n_rows", [1, 5])
def test_a_stray_row_just_after_the_training_rows_gets_a_result(n_rows):
    y = pd.Series(Y, dates("h"))
    stray = pd.Series(0.0, y.index[N - 1 : N] + pd.Timedelta("25min"))
    new = pd.concat([stray, y[N:]])[:n_rows]
    detector, transformer = (make(season_length=24).fit(y[:N]) for make in ESTIMATORS[2:])
    for method in detector.score_samples, detector.clean, transformer.transform:
        with pytest.warns(UserWarning, match="15:25 has no place of its own"):
            found = np.asarray(method(new))
        assert np.isfinite(found).all()
        assert_array_equal(found[1:], np.asarray(method(y[N:]))[: n_rows - 1])


def test_an_open_sunday_does_not_move_the_six_day_week():
    y = pd.Series(Y, GRIDS["Monday to Saturday"])
    sundays = pd.Series(99.0, [y.index[60] - pd.Timedelta("1D"), y.index[408] - pd.Timedelta("1D")])
    longer = pd.concat([y, sundays]).sort_index()
    model, expected = (RobustTARMARegressor(**LINEAR, season_length=6) for _ in range(2))
    with pytest.warns(UserWarning, match="2021-03-14 has no place of its own"):
        model.fit(longer[: N + 1])
    assert (len(model.residuals_), np.isnan(model.residuals_[60])) == (N + 1, True)
    with pytest.warns(UserWarning, match="no place of its own"):
        for row in range(N + 1, len(longer)):
            model.update(longer[row : row + 1])
    assert_array_equal(model.forecast(6), expected.fit(y[:N]).update(y[N:]).forecast(6))


@pytest.mark.parametrize(("name", "period"), [("Monday to Saturday", 7), ("nights", 24)])
def test_a_season_that_counts_closed_times_gets_a_warning(name, period):
    with pytest.warns(UserWarning, match=f"Set season_length={6 if period == 7 else 7},"):
        RobustTARMARegressor(**LINEAR, season_length=period).fit(pd.Series(Y, GRIDS[name]))


TRADING = dates("B", periods=N_ROWS + 9).delete([11, 50, 51, 130, 222, 300, 377, 410, 415])


@pytest.mark.parametrize("make", [RobustTARMARegressor, AutoTARMARegressor])
def test_without_a_season_a_holiday_is_no_step(make):
    y = pd.Series(Y, TRADING)
    model, plain = make().fit(y[:N]), make().fit(Y[:N])
    assert_array_equal(model.fitted_values_, plain.fitted_values_)
    assert_array_equal(model.update(y[N:]).forecast(3), plain.update(Y[N:]).forecast(3))
    detector = TARMAOutlierDetector(window="auto")
    assert_array_equal(detector.fit(y).score_samples(y), detector.fit(Y).score_samples(Y))


@pytest.mark.parametrize(
    "model",
    [
        RobustTARMARegressor(freq="B"),
        RobustTARMARegressor(season_length="auto"),
        AutoTARMARegressor(),
    ],
)
def test_with_a_season_or_freq_a_holiday_is_a_gap(model):
    y = pd.Series(Y + 5 * (TRADING.day_of_week == 4), TRADING)
    assert_array_equal(model.fit(y).forecast(5), model.fit(y.asfreq("B")).forecast(5))


def test_a_few_repeats_are_steps_only_without_a_season():
    y = pd.Series(Y, dates("D"))
    twice = y.iloc[np.sort(np.r_[:N_ROWS, 50, 200])]
    with pytest.warns(UserWarning, match="2021-02-23 repeats in row 51, and each row is taken"):
        found = RobustTARMARegressor().fit(twice).forecast(3)
    assert_array_equal(found, RobustTARMARegressor().fit(twice.to_numpy()).forecast(3))
    with pytest.warns(UserWarning) as caught:
        assert_array_equal(RobustTARMARegressor().fit(twice).update(y[-1:]).forecast(3), found)
    assert "comes again" in str(caught[-1].message)
    seasonal = RobustTARMARegressor(season_length=7)
    with pytest.warns(UserWarning, match="2021-02-23 repeats in row 51.*not a step"):
        found = seasonal.fit(twice).forecast(3)
    assert len(seasonal.fitted_values_) == len(twice)
    assert_array_equal(found, seasonal.fit(y).forecast(3))


@pytest.mark.filterwarnings("default::sklearn_tarma._input.notices.ClockWarning")
def test_deliberate_repeats_are_steps_under_a_season_too():
    y, model = pd.Series(Y, dates("D").repeat(2)[:N_ROWS]), RobustTARMARegressor(season_length=2)
    with pytest.warns(UserWarning, match="each row is taken as a step"):
        found = model.fit(y[: N - 1]).update(y[N - 1 :]).forecast(3)
    assert_array_equal(found, model.fit(Y[: N - 1]).update(Y[N - 1 :]).forecast(3))


@pytest.mark.parametrize("name", ["Monday to Saturday", "three weekdays", "local days"])
def test_a_forecast_is_dated_only_with_freq_unless_the_clock_is_regular(name):
    y = pd.Series(Y, GRIDS[name], name="sales")[:N].drop(GRIDS[name][5])
    plain = RobustTARMARegressor(**LINEAR).fit(y).forecast(5)
    assert isinstance(plain, np.ndarray)
    for held in y, pl.from_pandas(y.reset_index()):
        dated = RobustTARMARegressor(**LINEAR, freq="infer").fit(held).forecast(5)
        assert (list(dated.index), dated.name) == (list(GRIDS[name][N : N + 5]), "sales")
        assert_array_equal(dated, plain)


HOLIDAYS = offsets.CustomBusinessDay(holidays=["2021-03-03", "2022-07-25"])
NAMED = {
    "h": "h",
    "15min": "15min",
    "timedelta": pd.Timedelta("90s"),
    "D": "D",
    "B": "B",
    "W": "W",
    "MS": "MS",
    "QS": "QS",
    "SMS": "SMS",
    "holidays": HOLIDAYS,
    "business hours": offsets.BusinessHour(),
}


@each("freq", NAMED)
def test_freq_names_a_grid_that_the_rows_do_not_show(freq):
    index = dates(freq, "2021-01-04 09:00")
    rows = np.union1d(np.random.default_rng(0).choice(N, 60), [0, N - 1])
    model = RobustTARMARegressor(**LINEAR, freq=freq).fit(pd.Series(Y, index).iloc[rows])
    model = pickle.loads(pickle.dumps(model)).update(pd.Series(Y, index).iloc[[N + 2]])
    blank = np.where(np.isin(np.arange(N + 3), [*rows, N + 2]), Y[: N + 3], np.nan)
    expected = RobustTARMARegressor(**LINEAR).fit(blank[:N]).update(blank[N:]).forecast(9)
    assert list(model.forecast(9).index) == list(index[N + 3 : N + 12])
    assert_allclose(model.forecast(9), expected)


ESTIMATORS = [RobustTARMARegressor, AutoTARMARegressor, TARMAOutlierDetector, TARMATransformer]


@pytest.mark.parametrize("make", ESTIMATORS)
@pytest.mark.parametrize(
    ("freq", "data", "message"),
    [
        ("D", Y, "these rows have none"),
        ("D", pd.Series(Y, dates("h")), "do not keep to freq='D'"),
        ("B", pd.Series(Y, dates("D")), "first at 2021-01-09"),
        ("ms", pd.Series(Y, dates("D")), "gap from 2021-01-04 to 2021-01-05"),
        ("fortnightly", pd.Series(Y, dates("D")), "no frequency that pandas knows"),
        ("-1D", pd.Series(Y, dates("D")), "must step forward"),
        (7, pd.Series(Y, dates("D")), "must be a pandas frequency"),
        ("MS", pd.Series(Y, dates("D") - dates("D")[0]), "needs dates"),
        ("infer", pd.Series(Y, dates("D").repeat(2)[:N_ROWS]), "finds no grid"),
    ],
)
def test_a_freq_that_does_not_suit_is_refused(make, freq, data, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make(freq=freq).fit(data)


def test_freq_reaches_the_models_of_a_search_and_a_panel():
    y = pd.Series(Y, TRADING, name="y")
    expected = RobustTARMARegressor(**LINEAR).fit(y.asfreq("B")).forecast(3)
    search = TARMASearchCV(RobustTARMARegressor(**LINEAR, freq="B"), {"alpha": [0.5]}, cv=1)
    pd.testing.assert_series_equal(search.fit(y).forecast(3), expected)
    table = y.rename_axis("ds").reset_index().assign(unique_id=1)
    for panel in Panel(search), Panel(RobustTARMARegressor(**LINEAR), freq="B"):
        assert_array_equal(panel.fit(table).forecast(3).forecast, expected)


@pytest.mark.parametrize("freq", ["s", "h", "D", HOLIDAYS, offsets.BusinessHour()], ids=str)
@pytest.mark.parametrize("make", ESTIMATORS)
def test_a_mistyped_year_is_refused_at_once_and_changes_nothing(make, freq):
    index = dates(freq, "2021-01-04 09:00")
    y = pd.Series(Y, index[:-1].append(index[-1:] + pd.DateOffset(years=180)))
    model = make(freq=freq if isinstance(freq, offsets.BaseOffset) else None).fit(
        y[:N].asfreq(freq)
    )
    saved, calls = pickle.dumps(model), [model.fit, getattr(model, "update", model.fit)]
    tracemalloc.start()
    for call, rows in zip(calls, [y, y[N:] if hasattr(model, "update") else y], strict=True):
        with pytest.raises(ValueError, match=f"gap from .* to {y.index[-1]:%Y-%m-%d}.*mistyped"):
            call(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    assert pickle.dumps(model) == saved


@pytest.mark.parametrize("index", [None, dates("h", "2020-01-01 00:30")], ids=["none", "another"])
def test_scored_rows_have_their_own_grid_if_the_training_rows_give_none(index):
    detector = TARMAOutlierDetector(season_length=24).fit(
        Y if index is None else pd.Series(Y, index)
    )
    y = pd.Series(Y, dates("h")).mask(np.arange(N_ROWS) % 50 == 7)
    assert_array_equal(detector.score_samples(y.dropna()), detector.score_samples(y)[y.notna()])


@pytest.mark.parametrize("year", [2300, 2605, 3021])
def test_a_year_that_the_training_clock_cannot_hold_is_a_far_gap(year):
    model = RobustTARMARegressor(**LINEAR).fit(pd.Series(Y, dates("D").as_unit("ns")))
    with pytest.raises(ValueError, match=f"to {year}-12-01 has about"):
        model.update(pd.Series(0.0, np.array([f"{year}-12-01"], dtype="M8[s]")))


def test_gaps_that_are_too_long_together_are_refused():
    y = pd.Series(np.resize(Y, 1000), dates("2000s", periods=1000))
    with pytest.raises(ValueError, match="leave about 1,997,001 steps of the grid without a row"):
        RobustTARMARegressor(**LINEAR, freq="s").fit(y)


def test_rows_long_after_the_training_rows_are_scored_as_a_series_of_their_own():
    detector = TARMAOutlierDetector().fit(pd.Series(Y, dates("h")))
    later = pd.Series(Y, dates("h", "2025"))
    assert_array_equal(detector.score_samples(later), detector.score_samples(Y))
