"""The detector with window="auto", and its events."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import detection
import monitoring
from monitored import monitor as auto
from monitored import noise
from sklearn_tarma import Panel, TARMAOutlierDetector
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore:The MA part", "ignore:The fitted model is expl")


SEASONS = {
    "none": np.zeros(1),
    "smooth": 4 * np.sin(np.arange(96) * np.pi / 48),
    "sharp": 15.0 * (np.arange(24) < 5),
}


def series(season, n=3000, seed=0):
    return 50 + np.resize(SEASONS[season], n) + noise(n, seed)


def with_anomalies(season):
    y = series(season)
    y[500] += 14
    y[1000:1100] += 8
    y[1600:1700] += 4 * noise(100, 1, ar=0)
    y[2400:2460] = y[2399]
    return y


TRUTH = [(500, 500), (1000, 1099), (1600, 1699), (2400, 2459)]
KINDS = ["spike", "level shift", "change of spread", "stuck"]


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("season", SEASONS)
def test_each_anomaly_is_one_event_of_its_kind(season, center):
    y = with_anomalies(season)
    for training in y, series(season, seed=5):
        detector = auto(center=center).fit(training)
        events, scores = detector.events(y), detector.score_samples(y)
        assert detector.season_lengths_ == [len(SEASONS[season])]
        assert events["kind"].tolist() == KINDS
        assert_allclose(events[["start", "end"]].tolist(), TRUTH, atol=8)
        assert events[0][["start", "end", "peak"]].tolist() == (500, 500, 500)
        assert_array_equal(events["score"], scores[events["peak"]])
        assert (events["score"] < detector.offset_).all()


def test_near_spikes_are_two_events_and_a_huge_one_hides_nothing():
    y = series("none")
    y[[1000, 1040, 1500]] += [1e12, 12, -12]
    events = auto().fit(y).events(y)
    assert events[["start", "end", "kind"]].tolist() == [
        (r, r, "spike") for r in (1000, 1040, 1500)
    ]


@pytest.mark.parametrize("window", [1, 10, "auto"])
def test_events_name_the_series_at_fault(window):
    X = pd.DataFrame({name: noise(1000, seed) for seed, name in enumerate("abc")})
    X.loc[300, "b"] += 15
    X.loc[700, ["a", "c"]] -= 15
    events = auto(window=window).fit(X).events(X)
    assert list(events) == ["start", "end", "peak", "score", "kind", "column", "direction", "size"]
    assert len(events) <= 4  # 3,000 clean values may well have one beyond the cutoff
    found = events.nsmallest(3, "score").sort_index()[["start", "end", "column", "kind"]]
    found = found.to_numpy().tolist()
    assert found == [[300, 300, "b", "spike"], [700, 700, "a", "spike"], [700, 700, "c", "spike"]]
    assert auto(window=window).fit(X).events(X[:200]).shape == (0, 8)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-01", periods=3000, freq="h"),
        pd.date_range("2024-03-01", periods=3000, freq="h", tz="Europe/Rome"),
        pd.period_range("2024-03-01", periods=3000, freq="D"),
    ],
    ids=["naive", "zoned", "periods"],
)
def test_events_have_the_dates_of_x(index):
    y = pd.Series(with_anomalies("none"), index, name="load")
    events, plain = auto().fit(y).events(y), auto().fit(y.to_numpy()).events(y.to_numpy())
    for field in "start", "end", "peak":
        assert events[field].tolist() == index[plain[field]].tolist()
    assert set(events["column"]) == {"load"}
    assert len(auto().fit(y).events(y[:400])) == 0


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_events_of_polars_and_of_a_panel(zone):
    times = pl.Series(np.datetime64("2024-01-01", "us") + np.arange(3000) * np.timedelta64(1, "h"))
    frame = pl.DataFrame({"ds": times.dt.replace_time_zone(zone), "y": with_anomalies("none")})
    events = auto().fit(frame).events(frame)
    assert events["start"][0] == frame["ds"][500]
    assert events["kind"].to_list() == KINDS
    stacked = frame.with_columns(unique_id=pl.lit("a"))
    assert Panel(auto()).fit(stacked).events(stacked)["end"].equals(events["end"])


@pytest.mark.parametrize("errors", detection.ERRORS)
def test_less_than_one_false_event_in_5000_rows(errors):
    assert np.mean([detection.false_event_rate(k, errors, 2000, 8) for k in detection.CLEAN]) < 1


def test_what_recurs_in_every_cycle_is_no_event():
    rng, hours = np.random.default_rng(0), np.arange(6000)
    nightly_job = 20 * (hours % 96 == 7) + rng.standard_normal(6000)
    closed_at_night = rng.poisson(30 * (hours % 120 > 9)).astype(float)
    for y in nightly_job, closed_at_night:
        assert len(auto().fit(y[:3000]).events(y)) <= 1
    nightly_job[96 * 40 + 7] -= 20
    assert 96 * 40 + 7 in auto().fit(nightly_job[:3000]).events(nightly_job)["peak"]


@pytest.mark.parametrize("center", [False, True])
def test_spikes_stay_found(center):
    def method(y):
        return detection.detector(y, window="auto", center=center)

    assert detection.spike_precision(method, 6, 5) >= 0.9


def test_it_beats_the_distance_from_the_median_on_real_series(data_dir):
    short = [pair for pair in monitoring.collection(data_dir, "cloud") if len(pair[0]) < 2000]
    names = 'window="auto"', "Distance from the median"
    own, plain = (monitoring.mean_precision(monitoring.METHODS[name], short) for name in names)
    assert own > plain


SETTINGS = [{}, {"scale_window": 50}, {"d": 1}, {"variance": "garch", "box_cox": 0}]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("season", SEASONS)
def test_a_stream_equals_the_whole_across_a_pickle(season, settings):
    X = np.column_stack([with_anomalies(season)[:1800], series("none", 1800, 3)])
    X[[1310, 1311, 1350], 0] = X[1350, 1] = np.nan
    detector = auto(**settings).fit(X[:1301])
    whole, pieces = detector.score_samples(X)[1301:], []
    for piece in np.split(X[1301:], [1, 2, 3, 9, 10, 49, 50, 300]):
        pieces.append(detector.update(piece))
        detector = pickle.loads(pickle.dumps(detector))
    assert_allclose(np.concatenate(pieces), whole, rtol=1e-9, atol=1e-12)
    assert whole[1350 - 1301] == 0
    size = len(pickle.dumps(detector))
    detector.update(np.tile(X, (3, 1)))
    assert len(pickle.dumps(detector)) == pytest.approx(size, abs=200)


@pytest.mark.parametrize("first", [0, 1234])
@pytest.mark.parametrize("season", SEASONS)
def test_no_score_uses_a_later_row(season, first):
    y = with_anomalies(season)
    y[first] += 20
    detector = auto().fit(y[:1200])
    whole = detector.score_samples(y[first:])
    for count in 1, 2, 3, 7, 30, 200, 900:
        assert_allclose(detector.score_samples(y[first:][:count]), whole[:count], atol=1e-12)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("season", ["smooth", "sharp"])
def test_other_rows_find_their_place_in_the_season(season, dated):
    y = series(season, 4000)
    y[3500] += 12
    X = pd.Series(y, pd.date_range("2024-01-01", periods=4000, freq="15min")) if dated else y
    detector = auto().fit(X[:2011])
    for first in 7, 1003, 2011, 2050, 3333:
        peaks = np.asarray(detector.events(X[first:])["peak"]).tolist()
        assert peaks == ([np.asarray(X.index[[3500]]).item()] if dated else [3500 - first])


def test_a_slice_without_dates_seldom_begins_with_an_alarm():
    """Its first rows fit some wrong phase too, if their level is taken to have moved."""
    alarms = []
    for seed in range(20, 26):
        y = series("smooth", 2100, seed)
        detector = auto().fit(y[:2011])
        alarms += [(detector.predict(y[row : row + 60]) < 0).any() for row in range(7, 2000, 53)]
    assert np.mean(alarms) < 0.02


@pytest.mark.parametrize("period", [24, 96])
def test_rare_counts_beside_a_nightly_job_are_no_events(period):
    for seed in range(3):
        counts = np.random.default_rng(seed).poisson(0.05, 3000)
        y = counts + 100.0 * (np.arange(3000) % period == 3)
        assert len(auto().fit(y).events(y)) <= 1


def test_a_given_season_is_the_season():
    detector = auto(season_length=48).fit(series("sharp"))
    assert detector.season_lengths_ == [48] == [detector.estimators_[0].season_length_]


@pytest.mark.parametrize("adapt", [500, False])
def test_with_differences_a_lasting_shift_becomes_the_level(adapt):
    detector = auto(d=1, adapt=adapt).fit(noise(1000))
    is_alarm = detector.update(12 + noise(3000, 1)) < detector.offset_
    assert is_alarm[: adapt or 50].all()
    assert not is_alarm[1000:].any()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("unit", [1e-90, 1e90])
def test_scores_do_not_depend_on_the_unit(unit):
    y = with_anomalies("smooth")
    assert_allclose(
        auto().fit(unit * y).score_samples(unit * y), auto().fit(y).score_samples(y), atol=1e-3
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_constant_series_has_no_event_until_it_moves():
    y = np.full(300, 7.0)
    detector = auto().fit(y)
    assert len(detector.events(y)) == 0
    y[200] = 8
    for fitted in detector, auto().fit(y):
        assert fitted.events(y)[["peak", "kind"]].tolist() == [(200, "spike")]


def test_contamination_is_still_the_share_flagged():
    y = with_anomalies("smooth")
    assert np.mean(auto(contamination=0.02).fit_predict(y) < 0) == pytest.approx(0.02, abs=1e-3)


def test_a_long_series_is_fitted_about_as_well_after_a_pilot():
    y = make_tarma(12_000, case=2, random_state=0)
    quick, full = (auto(threshold_search=s).fit(y).estimators_[0] for s in ("auto", "refine"))
    assert len(quick.threshold_profile_) == 1 < len(full.threshold_profile_)
    assert_allclose(quick.params_, full.params_, atol=0.03)
    assert quick.scale_ == pytest.approx(full.scale_, rel=0.01)


def test_bad_uses_are_refused():
    with pytest.raises(ValueError, match="window"):
        TARMAOutlierDetector(window="long").fit(series("none"))
    with pytest.raises(ValueError, match="center=False"):
        auto(center=True).fit(series("none")).update(1.0)
