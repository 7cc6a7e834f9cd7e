"""What a monitor takes for usual: days within weeks, jobs, changing spread, and counts."""

import numpy as np
import pandas as pd
import pytest

from monitored import each_seed, monitor, noise, spans

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@each_seed
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("height", [60, -15])
def test_a_daily_job_is_learnt_from_one_week(seed, dated, height):
    times = pd.date_range("2023-05-01", periods=288 * 10, freq="5min")
    y = pd.Series(20 + noise(len(times), seed, 0) + height * (np.arange(2880) % 288 == 72), times)
    y.iloc[288 * 9 + 72] -= height
    y = y if dated else y.to_numpy()
    detector = monitor().fit(y[: 288 * 7])
    is_alarm = detector.update(y[288 * 7 :]) < detector.offset_
    assert np.argmax(is_alarm) == 648 and len(detector.events()) == 1


def test_a_few_evenly_spaced_spikes_are_no_job():
    y = noise(3000) + 20 * (np.arange(3000) % 600 == 300)
    assert monitor().fit(y).events(y)["peak"].tolist() == [300, 900, 1500, 2100, 2700]


@each_seed
def test_noisy_weekends_neither_alarm_nor_hide_a_weekday_spike(seed):
    days = pd.date_range("2021-01-04", periods=900)
    y = pd.Series(100 + noise(900, seed, 0) * np.where(days.day_of_week > 4, 15, 1), days)
    y.iloc[800] += 20
    assert monitor(season_length=7).fit(y[:700]).events(y)["peak"].tolist() == [days[800]]


@each_seed
def test_the_day_and_the_week_together(seed):
    hours = pd.date_range("2023-05-01", periods=168 * 12, freq="h")
    is_busy = (hours.day_of_week < 5) & (hours.hour > 7) & (hours.hour < 19)
    y = 20 + 10 * (hours.hour == 2) + 60 * is_busy + noise(len(hours), seed, 0) * (1 + 5 * is_busy)
    y = pd.Series(y, hours)
    sunday, night = pd.Timestamp("2023-07-09 12:00"), pd.Timestamp("2023-07-13 04:00")
    y[[sunday, night]] += [60, 18]
    detector = monitor().fit(y[: 168 * 8])
    assert detector.events(y[168 * 8 :])["peak"].tolist() == [sunday, night]
    widths = detector.expected(y[168 * 8 :]).eval("upper - lower")
    assert widths[is_busy[168 * 8 :]].median() > 2.5 * widths[~is_busy[168 * 8 :]].median()


def test_one_dated_row_is_judged_by_its_hour_and_day(data_dir):
    path = data_dir / "nab/realKnownCause/nyc_taxi.csv"
    y = pd.read_csv(path, index_col=0, parse_dates=True)["value"].asfreq("30min")
    detector, morning = monitor().fit(y[:3168]), [y[i : i + 1] for i in range(3468, 3478)]
    assert all(detector.predict(row)[0] == 1 for row in morning)
    assert sum(detector.predict(0.3 * row)[0] == -1 for row in morning) >= 6


WAVE = np.sin(np.arange(7000) * np.pi / 12)
COUNTS = {
    "one row in 200": lambda rng: rng.poisson(0.005, 7000),
    "one row in 20": lambda rng: rng.poisson(0.05, 7000),
    "about 1": lambda rng: rng.poisson(1.0, 7000),
    "overdispersed": lambda rng: rng.negative_binomial(0.5, 0.6, 7000),
    "seasonal": lambda rng: rng.poisson(0.3 * (1 + WAVE)),
    "office hours": lambda rng: rng.poisson(np.where(WAVE > 0.1, 20, 0.02)),
    "by day": lambda rng: rng.poisson(4 * np.maximum(WAVE, 0) ** 2 + 0.02),
}


@each_seed
@pytest.mark.parametrize("kind", COUNTS)
def test_a_burst_is_the_one_event_in_sparse_counts(kind, seed):
    y = COUNTS[kind](np.random.default_rng(seed)) * 1.0
    y[4500] = 30
    assert spans(monitor().fit(y[:3000]).events(y)) == [(4500, 4500)]


@each_seed
def test_a_higher_rate_is_an_event_and_then_the_rate(seed):
    y = np.random.default_rng(seed).poisson(np.where(np.arange(7000) < 4000, 0.05, 3.0)) * 1.0
    detector = monitor().fit(y[:3000])
    assert detector.events(y)["start"].tolist() == [pytest.approx(4000, abs=5)]
    band = detector.expected(y)
    assert band["lower"].min() >= 0
    assert band["expected"][5000:].mean() == pytest.approx(3, rel=0.1)
