"""The events of a stream against those of the same rows in one call, and feeds that stop."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

from monitored import daily_wave, each_seed, monitor, noise, spans

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def eventful(seed):
    y = daily_wave(5000, seed)
    y.iloc[[2100, 2511, 4700]] += 30
    y.iloc[2730:2790] -= 20
    y.iloc[3000:3050] = y.iloc[2999]
    y.iloc[4000:] += 25
    return y.drop(y.index[3200:3900])


@each_seed
@pytest.mark.parametrize("size", [7, 300, 5000])
@pytest.mark.parametrize("settings", [{}, {"window": 5, "season_length": 24, "d": 1}], ids=str)
def test_a_stream_has_the_events_of_the_batch(seed, size, settings):
    y = eventful(seed)
    detector = monitor(**settings).fit(y[:2000])
    whole = detector.events(y[2000:])
    for start in range(2000, len(y), size):
        detector.update(y[start : start + size])
    found = pickle.loads(pickle.dumps(detector)).events()
    assert len(whole) >= 5 and not found["is_open"].any()
    pd.testing.assert_frame_equal(found.drop(columns="is_open"), whole)


def test_an_event_is_open_until_ordinary_rows_have_followed_it():
    y = noise(2400)
    y[2100:2140] += 12
    detector = monitor().fit(y[:2000])
    assert len(detector.events()) == 0
    detector.update(y[2000:2120])
    assert detector.events()[["start", "end", "is_open"]].tolist() == [(2100, 2119, True)]
    for value in y[2120:2160]:
        detector.update(value)
    assert detector.events()[["start", "end", "is_open"]].tolist() == [(2100, 2139, False)]


def test_only_the_latest_events_are_kept():
    y = noise(40_000) + 30 * (np.arange(40_000) % 101 == 0) * (np.arange(40_000) > 2000)
    detector = monitor(window=1, false_alarm_rate=1e-9).fit(y[:2000])
    detector.update(y[2000:])
    peaks = detector.events()["peak"]
    assert 250 <= len(peaks) < 260 and (np.diff(peaks) == 101).all() and peaks[-1] == 39_996


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_stream_from_polars(zone):
    times = pl.Series(np.datetime64("2024-01-01", "us") + np.arange(900) * np.timedelta64(1, "h"))
    y = noise(900) + 20 * (np.arange(900) == 800)
    frame = pl.DataFrame({"ds": times.dt.replace_time_zone(zone), "y": y})
    detector = monitor().fit(frame[:700])
    assert detector.events().height == 0
    detector.update(frame[700:])
    assert detector.events()["peak", "column"].rows() == [(frame["ds"][800], "y")]


def test_rows_without_dates_in_a_dated_stream_get_the_next_times():
    y = daily_wave(2100, 0)
    y.iloc[2050] += 30
    detector = monitor().fit(y[:2000])
    detector.update(y[2000:].to_numpy())
    assert detector.events()["peak"].tolist() == [y.index[2050]]


def test_a_feed_stops_with_absent_rows_with_nan_or_with_zeros():
    y = daily_wave(3000, 0)
    detector, is_out = (
        monitor().fit(y[:2000]),
        (y.index >= y.index[2500]) & (y.index < y.index[2540]),
    )
    for new in y[~is_out], y.mask(is_out), y.mask(is_out, 0.0):
        events = detector.events(new[2000:])
        assert spans(events) == [(y.index[2500], y.index[2539])]
        assert events["kind"].tolist() == ["stopped"]
    detector.update(y.mask(is_out)[2000:2530])
    assert detector.events()[["kind", "is_open"]].to_numpy().tolist() == [["stopped", True]]


def test_a_usual_gap_is_no_stop():
    y = daily_wave(4000, 0)
    y[(np.arange(4000) % 300 > 280) | (np.abs(np.arange(4000) - 3100) < 40)] = np.nan
    assert spans(monitor().fit(y[:2000]).events(y)) == [(y.index[3061], y.index[3139])]
