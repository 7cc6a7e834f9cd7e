"""The band, and its agreement with the alarm, `explain` and `clean`; the side; the false alarms."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import detection
from monitored import daily_wave, each_seed, monitor, noise, spans
from sklearn_tarma import TARMAOutlierDetector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def troubled(seed=0):
    y = daily_wave(3000, seed) + 30
    y.iloc[[2100, 2900]] += [25, -25]
    y.iloc[2300:2340] -= np.minimum(np.arange(40), 14)
    y.iloc[2600:2650] += 7
    y.iloc[2700:2704] = np.nan
    return y


SETTINGS = [
    {},
    {"adapt": False},
    {"box_cox": 0},
    {"d": 1},
    {"direction": "up"},
    {"direction": "down"},
    {"scale_window": 100},
    {"variance": "garch"},
    {"season_length": [24, 168]},
    {"false_alarm_rate": 0.01},
    {"window": 1, "season_length": 24},
    {"window": 1, "season_length": 24, "direction": "up", "box_cox": 0.5, "scale_window": 100},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_the_band_explain_and_clean_agree_with_the_alarm(settings):
    y = troubled()
    detector, new = monitor(**settings).fit(y[:2000]), y[2000:]
    band, flagged, report = detector.expected(new), detector.predict(new) < 0, detector.explain(new)
    assert list(band) == ["expected", "lower", "upper"] and band.index.equals(new.index)
    assert ((band["lower"] <= band["expected"]) & (band["expected"] <= band["upper"])).all()
    assert flagged.any()
    assert_array_equal(flagged, (new < band["lower"]) | (new > band["upper"]))
    assert report["row"].tolist() == np.flatnonzero(flagged).tolist()
    assert_array_equal(report["expected"], band["expected"][flagged])
    assert (report["z"] * np.sign(report["value"] - report["expected"]) > 2).all()
    assert_array_equal(detector.clean(new), new.mask(flagged | new.isna(), band["expected"]))


def test_the_band_of_a_row_does_not_depend_on_its_value():
    y = troubled()
    detector = monitor().fit(y[:2000])
    for stop in 2050, 2101, 2310, 2330:
        other = y[2000:stop].copy()
        other.iloc[-1] += 9
        assert_array_equal(detector.expected(other), detector.expected(y[2000:stop]))


@each_seed
def test_a_slow_dip_is_cleaned_to_near_its_usual_value(seed):
    hours = pd.date_range("2023-05-01", periods=2400, freq="h")
    usual = 500 + 300 * np.sin(hours.hour.to_numpy() * np.pi / 12)
    y = pd.Series(usual + 8 * noise(2400, seed, 0.9), hours)
    y.iloc[2200:2230] -= 180 * np.minimum(np.arange(1, 31) / 10, 1)
    detector = monitor().fit(y[:2000])
    assert (detector.predict(y)[2212:2230] == -1).all()
    assert np.abs(detector.clean(y)[2212:2230] - usual[2212:2230]).max() < 30


@pytest.mark.parametrize("settings", [{"center": True}, {"window": 10}], ids=str)
def test_under_other_windows_a_spike_is_outside_a_band_that_holds_the_rest(settings):
    y = noise(2000, 3)
    y[1500] += 15
    band = monitor(**settings).fit(y[:1000]).expected(y)
    assert np.flatnonzero((y < band["lower"]) | (y > band["upper"])).tolist() == [1500]


def test_the_band_comes_in_the_kind_of_x_with_a_name_for_each_series():
    X = pl.DataFrame({"a": noise(500), "b": 100 + noise(500, 1)})
    band = monitor().fit(X).expected(X)
    assert band.columns == [f"{c}_{end}" for c in "ab" for end in ("expected", "lower", "upper")]
    assert_allclose(band.mean().row(0)[::3], [0, 100], atol=0.3)


@pytest.mark.parametrize("settings", [{}, {"center": True}, {"window": 1}, {"window": 5}], ids=str)
def test_direction_keeps_to_its_side(settings):
    y = noise(3000, 4)
    y[[2100, 2400]] += [14, -14]
    for direction, rows in {"both": [2100, 2400], "up": [2100], "down": [2400]}.items():
        events = monitor(direction=direction, **settings).fit(y[:2000]).events(y[2000:])
        assert (2000 + events["peak"]).tolist() == rows
        assert events["direction"].tolist() == ["up" if row == 2100 else "down" for row in rows]
        assert_allclose(np.abs(events["size"]), 14, atol=3)


@each_seed
def test_a_shift_the_other_way_is_no_event_but_is_the_new_level(seed):
    y = noise(4000, seed)
    y[2300:] -= 20
    y[3500] += 14
    assert spans(monitor(direction="up").fit(y[:2000]).events(y)) == [(3500, 3500)]


@pytest.mark.parametrize("rate", [1e-3, 1e-2])
@pytest.mark.parametrize("settings", [{}, {"direction": "up"}, {"window": 1}], ids=str)
def test_the_false_alarm_rate_holds_on_clean_series(rate, settings):
    kinds = ["The four cases", "AR(1) at 0.9"] if "window" in settings else detection.CLEAN
    found = [detection.alarm_rate(k, "Gaussian", rate, 4, **settings) for k in kinds]
    assert rate / 20 < np.mean(found) < rate * (1.5 if "window" in settings else 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"direction": "high"}, "direction must be one of"),
        ({"false_alarm_rate": 0.5}, "false_alarm_rate must lie in"),
        ({"adapt": 3, "window": "auto"}, "adapt must be at least 10"),
        ({"adapt": "yes"}, "adapt must be one of"),
        ({"adapt": True}, 'adapt=True needs window="auto"'),
        ({"joint": True, "window": 5}, 'joint=True needs window="auto"'),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        TARMAOutlierDetector(**settings).fit(noise(200))
