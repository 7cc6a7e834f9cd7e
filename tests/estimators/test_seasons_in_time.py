"""A season stays in step through absent rows, repeats and changes of the clocks."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMATransformer,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore", "error::sklearn_tarma._input.notices.ClockWarning"
)
each_seed = pytest.mark.parametrize("seed", range(3))


def monitor(**settings):
    return TARMAOutlierDetector(window="auto", contamination="auto", **settings)


def office_load(seed, times, in_utc=False):
    hours = (times.tz_convert("UTC") if in_utc else times).hour
    usual = 20.0 + 60 * ((hours >= 8) & (hours < 17))
    return pd.Series(usual + np.random.default_rng(seed).normal(0, 2, len(times)), times), usual


def daily_wave(seed, n_rows=2400):
    times = pd.date_range("2023-05-01", periods=n_rows, freq="h")
    noise = np.random.default_rng(seed).normal(0, 2, n_rows)
    return pd.Series(50 + 30 * np.sin(times.hour * np.pi / 12) + noise, times)


def weekly_shop(n_rows=260):
    days = pd.date_range("2024-01-01", periods=n_rows)
    noise = np.random.default_rng(0).normal(size=n_rows)
    return pd.Series(50 + 20 * (days.day_of_week >= 5) + noise, days)


def berlin(start, end, freq="h"):
    return pd.date_range(start, end, freq=freq, tz="Europe/Berlin")


@each_seed
@pytest.mark.parametrize("in_utc", [False, True])
def test_a_season_keeps_to_the_clock_that_it_kept_to_at_the_last_change(seed, in_utc):
    y, usual = office_load(seed, berlin("2022-10-10", "2023-03-29"), in_utc)
    forecast = AutoTARMARegressor(max_p=1, max_q=0).fit(y[:-96]).forecast(96)
    assert np.abs(forecast - usual[-96:]).max() < 3


@pytest.mark.parametrize("in_utc", [False, True])
@pytest.mark.parametrize("days", [1, 10])
def test_a_day_after_a_change_shows_which_clock_a_smooth_season_keeps_to(in_utc, days):
    times = berlin("2023-02-20", "2023-04-15")
    usual = 30 * np.sin((times.tz_convert("UTC") if in_utc else times).hour * np.pi / 12)
    n_rows = np.searchsorted(times, times[0] + pd.Timedelta(days=34 + days, hours=2))
    for rng in map(np.random.default_rng, range(5)):
        y = pd.Series(usual + rng.normal(0, 2, len(times)), times)[:n_rows]
        forecast = RobustTARMARegressor(q=0, threshold=np.inf, season_length=24).fit(y).forecast(48)
        assert np.abs(forecast - usual[n_rows:][:48]).max() < 3


@pytest.mark.parametrize("span", [("2023-02-20", "2023-03-29"), ("2023-09-25", "2023-11-01")])
@pytest.mark.parametrize(
    ("freq", "settings"),
    [
        ("h", {"season_length": 24}),
        ("h", {"season_length": 168, "d": 1, "box_cox": 0}),
        ("h", {"season_length": 24, "seasonal": "difference", "p": 0, "q": [24]}),
        ("15min", {"season_length": "auto"}),
    ],
)
def test_without_a_change_in_training_a_season_follows_local_time(span, freq, settings):
    y, usual = office_load(0, berlin(*span, freq))
    n_rows = np.searchsorted(y.index, y.index[-1] - pd.Timedelta(days=5))
    model = RobustTARMARegressor(threshold=np.inf, **settings).fit(y[:n_rows])
    model, horizon = pickle.loads(pickle.dumps(model)), len(y) - n_rows
    paths = np.median(model.sample_paths(horizon, n_paths=64), axis=0)
    for found in model.forecast(horizon), paths, model.predict_one_step(y[n_rows:]):
        assert np.abs(found - usual[n_rows:]).max() < 25
    model.update(y.to_numpy()[n_rows:-24])
    assert np.abs(model.forecast(24) - usual[-24:]).max() < 25


def test_a_season_of_no_whole_days_counts_hours():
    times = berlin("2023-03-01", "2023-04-10")
    y = 20.0 * (np.arange(len(times)) % 11 == 0) + np.random.default_rng(0).normal(size=len(times))
    model = RobustTARMARegressor(season_length="auto")
    assert_array_equal(model.fit(pd.Series(y, times)).forecast(20), model.fit(y).forecast(20))
    assert model.season_length_ == 11


@each_seed
@pytest.mark.parametrize("start", ["2023-01-01", "2023-08-06"])
def test_a_change_of_the_clocks_raises_no_alarm(seed, start):
    y = office_load(seed, pd.date_range(start, periods=2600, freq="h", tz="Europe/Berlin"))[0]
    detector = monitor().fit(y[:1850])
    assert len(detector.events(y)) == len(detector.events(y[2000:])) == 0
    assert (detector.update(y[1850:]) >= detector.offset_).all()
    assert len(monitor().fit(y).events(y)) == 0


@pytest.mark.parametrize("held", [pd.DataFrame, pl.from_pandas])
def test_the_hour_that_comes_twice_is_judged_twice(held):
    y = office_load(0, berlin("2023-10-01", "2023-10-31"))[0]
    second = int(np.flatnonzero(y.index.tz_localize(None).duplicated())[0])
    y.iloc[second] += 40
    table = y.rename("load").reset_index()
    detector = monitor().fit(held(table[:600]))
    scores = [detector.update(held(table[row : row + 1]))[0] for row in range(600, len(y))]
    assert 600 + np.argmin(scores) == second
    assert scores[second - 601] > detector.offset_ > min(scores)
    assert_allclose(scores, monitor().fit(held(table[:600])).update(held(table[600:])))


def test_each_column_keeps_to_its_own_clock():
    times = berlin("2022-10-10", "2023-03-29")
    both = pd.DataFrame({name: office_load(0, times, name == "utc")[0] for name in ("here", "utc")})
    transformer = TARMATransformer(season_length=24, output="residual").fit(both[:-96])
    assert np.abs(transformer.transform(both[-96:])).max() < 10


def test_local_times_without_their_zone_keep_their_hours():
    """They lack an hour in spring, and repeat one in autumn."""
    y, usual = office_load(0, berlin("2023-03-01", "2023-11-10"))
    with pytest.warns(UserWarning, match="2023-10-29 02:00 repeats"):
        model = RobustTARMARegressor(season_length=24).fit(y.tz_localize(None)[:-24])
    assert np.abs(model.forecast(24) - usual[-24:]).max() < 3


@each_seed
def test_a_stream_recovers_from_absent_hours(seed):
    y = daily_wave(seed)
    detector = monitor().fit(y[:2000])
    assert len(detector.events(y[2000:].drop(y.index[2100:2106]))) == 0
    detector.update(y[2000:2100])
    assert (detector.update(y[2105:]) >= detector.offset_).all()


@each_seed
def test_outages_in_training_hide_neither_the_day_nor_a_spike(seed):
    y = daily_wave(seed)
    y.iloc[2200] += 30
    spike, y = y.index[2200], y.drop(y.index[np.r_[500:505, 1200:1209]])
    detector = monitor().fit(y[:2000])
    assert detector.season_lengths_ == [24]
    events = detector.events(y)
    assert ((events["start"] <= spike) & (spike <= events["end"])).any()


@pytest.mark.parametrize("again", [[140], [135, 136, 139, 140, 141, 142], [141, 141, 142]], ids=str)
@pytest.mark.parametrize("is_regular", [True, False])
def test_a_row_that_comes_again_is_not_a_step_and_keeps_its_score(again, is_regular):
    y = weekly_shop()
    if not is_regular:
        waits = np.random.default_rng(0).uniform(0.1, 2, len(y)).cumsum()
        y = pd.Series(y.diff(7).fillna(0).to_numpy(), y.index[0] + pd.to_timedelta(waits, "D"))
    model, once = (AutoTARMARegressor().fit(y[:138]).update(y[138:141]) for _ in range(2))
    detector = monitor().fit(y[:138])
    expected = detector.score_samples(y)
    detector.update(y[138:141])
    detector = pickle.loads(pickle.dumps(detector))
    for estimator in model, detector:
        with pytest.warns(UserWarning, match=f"{y.index[again[0]]:%Y-%m-%d}.*not a step"):
            scores = estimator.update(y.iloc[again] + 99 * (np.array(again) < 141))
    assert_allclose(scores, expected[again])
    assert_allclose(detector.update(y[again[-1] + 1 :]), expected[again[-1] + 1 :])
    assert_array_equal(
        model.update(y[again[-1] + 1 :]).forecast(7), once.update(y[141:]).forecast(7)
    )


def test_slices_by_label_that_share_a_row_keep_the_week_in_one_step_predictions():
    y, day = weekly_shop(), "2024-06-01"
    model = RobustTARMARegressor(season_length=7).fit(y[:day])
    with pytest.warns(UserWarning, match="comes again"):
        found = model.predict_one_step(y[day:])
    assert_array_equal(found, [model.fitted_values_[-1], *model.predict_one_step(y[day:][1:])])


def test_a_row_that_had_no_score_or_is_long_past_gets_none():
    y = daily_wave(0)
    detector = monitor().fit(y[:2000].drop(y.index[1990]))
    with pytest.warns(UserWarning, match="comes again, or late"):
        scores = detector.update(y.iloc[[5, 1989, 1990, 2000]])
    assert np.isnan(scores).tolist() == [True, False, True, False]
