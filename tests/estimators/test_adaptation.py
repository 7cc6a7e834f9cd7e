"""A monitor that is left running: what it learns, and what it must not."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from monitored import daily_wave, each_seed, monitor, noise, spans

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@each_seed
@pytest.mark.parametrize("settings", [{}, {"season_length": 24}, {"box_cox": 0.5}], ids=str)
@pytest.mark.parametrize("shift", [25, -12])
def test_a_lasting_shift_is_one_event_and_hides_no_incident(seed, shift, settings):
    y = daily_wave(4000, seed) + 20
    y.iloc[2300:] += shift
    y.iloc[3500:3503] += 25
    detector = monitor(**settings).fit(y[:2000])
    events = detector.events(y[2000:])
    assert events["start"].tolist() == y.index[[2300, 3500]].tolist()
    assert events["kind"].tolist() == ["level shift", "spike"]
    assert_allclose(events["size"], [shift, 25], atol=5)
    assert np.mean(detector.predict(y[2000:])[450:] < 0) < 0.005


def test_without_adapting_a_shift_is_flagged_for_as_long_as_it_lasts():
    y = daily_wave(8000, 0)
    y.iloc[2300:] += 25
    detector = monitor(adapt=False).fit(y[:2000])
    assert (detector.update(y[2000:])[300:] < detector.offset_).all()
    (event,) = detector.events().itertuples()
    assert (event.start, event.end, event.is_open) == (y.index[2300], y.index[-1], True)


@pytest.mark.parametrize("patience", [20, 400])
def test_adapt_gives_the_rows_that_a_shift_must_last(patience):
    detector = monitor(adapt=patience).fit(noise(2000, 0))
    is_alarm = detector.update(15 + noise(1500, 1)) < detector.offset_
    assert np.count_nonzero(is_alarm) == pytest.approx(patience, abs=5)


@each_seed
def test_the_return_from_a_long_incident_is_no_second_one(seed):
    y = daily_wave(3000, seed)
    y.iloc[2300:2500] -= 20
    assert monitor().fit(y[:2000]).events(y[2000:])["start"].tolist() == [y.index[2300]]


@each_seed
def test_an_incident_at_the_old_level_does_not_bring_that_back(seed):
    y = daily_wave(3500, seed)
    y.iloc[2300:] += 25
    y.iloc[2690:2710] -= 25
    assert (monitor().fit(y[:2000]).predict(y[2000:])[720:] == 1).all()


@each_seed
@pytest.mark.parametrize("factor", [0, 10, 1e6])
def test_a_huge_incident_that_outlasts_the_wait_leaves_no_blindness(seed, factor):
    y = daily_wave(3000, seed)
    y.iloc[2300:2460] *= factor
    y.iloc[2600] += 25
    assert monitor().fit(y[:2000]).predict(y[2000:])[600] == -1


def test_a_share_that_is_flagged_settles_after_a_shift():
    y = daily_wave(5000, 0)
    y.iloc[2300:] += 30
    assert np.mean(monitor(contamination=0.01).fit(y[:2000]).predict(y[2000:])[1000:] < 0) < 0.03


@each_seed
def test_a_counter_that_is_reset_has_its_event_there(seed):
    y = np.random.default_rng(seed).poisson(100, 4000).cumsum() * 1.0
    y[3000:] -= y[3000]
    assert monitor(d=1).fit(y[:1000]).events(y)["start"].tolist() == [pytest.approx(3000, abs=5)]


CHANGES = {
    "a drift": lambda y, t: y + 0.004 * t,
    "a growing season": lambda y, t: 50 + (y - 50) * (1 + t / 12_000),
    "growing noise": lambda y, t: y + noise(len(y), 7, 0) * t / 1000,
}


@each_seed
@pytest.mark.parametrize("change", CHANGES)
def test_slow_change_raises_no_alarm(change, seed):
    y = CHANGES[change](daily_wave(8000, seed), np.maximum(np.arange(8000) - 2000, 0))
    fixed, adaptive = (monitor(adapt=adapt).fit(y[:2000]) for adapt in (False, True))
    assert len(adaptive.events(y[2000:])) <= 1
    assert np.mean(fixed.predict(y[2000:]) < 0) > 0.02


@each_seed
@pytest.mark.parametrize("d", [0, 1])
def test_a_trend_goes_on_without_an_alarm(seed, d):
    y = 0.01 * np.arange(8000) + noise(8000, seed)
    assert len(monitor(d=d).fit(y[:2000]).events(y)) <= 1


@each_seed
def test_more_noise_for_good_is_one_event(seed):
    y = noise(6000, seed) * np.where(np.arange(6000) < 2500, 1, 5)
    y[5000] += 60
    assert [start // 10 for start, _ in spans(monitor().fit(y[:2000]).events(y))] == [250, 500]


@each_seed
def test_an_incident_that_comes_back_is_not_learnt(seed):
    y, starts = daily_wave(12_000, seed), np.arange(2100, 11_900, 250)
    for start in starts:
        y.iloc[start : start + 30] += 16
    detector = monitor().fit(y[:2000])
    is_alarm = detector.update(y[2000:]) < detector.offset_
    assert is_alarm[starts[:, None] - 2000 + np.arange(30)].mean(axis=1).min() > 0.8


@each_seed
def test_a_new_nightly_job_is_normal_after_some_nights(seed):
    y = daily_wave(4000, seed)
    y[(y.index.hour == 3) & (np.arange(4000) > 2400)] += 40
    starts = monitor().fit(y[:2000]).events(y[2000:])["start"]
    assert len(starts) >= 7 and starts.max() < y.index[2400 + 21 * 24]


@each_seed
def test_a_stuck_sensor_teaches_nothing(seed):
    y = daily_wave(4000, seed)
    y.iloc[2300:2390] = y.iloc[2299]
    assert monitor().fit(y[:2000]).events(y[2000:])["kind"].tolist() == ["stuck"]


SETTINGS = [{}, {"direction": "down"}, {"joint": True}, {"scale_window": 50}, {"d": 1}]


@pytest.mark.parametrize("settings", [*SETTINGS, {"season_length": [24, 168]}], ids=str)
def test_a_stream_equals_the_batch_through_a_shift_across_pickles(settings):
    X = pd.DataFrame({"a": daily_wave(2600, 0), "b": daily_wave(2600, 1)})
    X.iloc[1700:2000, 0] -= 25
    X.iloc[2200:, 1] += 25
    X = X.drop(X.index[2100:2130])
    detector = monitor(**settings).fit(X[:1500])
    whole, pieces = detector.score_samples(X[1500:]), []
    for rows in np.split(np.arange(1500, len(X)), [1, 200, *range(270, 290), 600, 601, 800]):
        pieces.append(detector.update(X.iloc[rows]))
        detector = pickle.loads(pickle.dumps(detector))
    assert_allclose(np.concatenate(pieces), whole, rtol=1e-9, atol=1e-12)


@each_seed
def test_a_dated_row_has_one_verdict_wherever_its_export_began(seed):
    y = daily_wave(6000, seed)
    y.iloc[1200:] += 20
    y.iloc[[4500, 5100]] += 25
    y.iloc[5500:5540] -= 15
    detector = monitor().fit(y[:2000])
    first, *others = (detector.predict(y[row:])[-1700:] for row in (0, 1507, 2000, 2611, 3333))
    assert np.count_nonzero(first < 0) >= 40
    for other in others:
        assert_array_equal(other, first)


def test_an_export_from_within_the_stream_is_judged_by_the_level_that_it_has_reached():
    y = daily_wave(4000, 0)
    y.iloc[2300:] += 25
    detector = monitor().fit(y[:2000])
    detector.update(y[2000:])
    assert (detector.predict(y[3900:]) == 1).all()
    assert detector.events(y[2200:])["start"].tolist() == [y.index[2300]]


@pytest.mark.parametrize("n_streamed", [1500, 6000])
def test_the_last_rows_of_a_stream_are_judged_by_the_season_that_it_has_learnt(n_streamed):
    y = daily_wave(1000 + n_streamed, 0)
    y.iloc[1200:] *= 1.5
    detector = monitor().fit(y[:1000])
    detector.update(y[1000:])
    assert all((detector.predict(y[-count:]) == 1).all() for count in (1, 24, 200))
