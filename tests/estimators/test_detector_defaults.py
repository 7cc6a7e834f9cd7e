"""Ordinary series on which a detector's defaults must not spoil good values, or miss bad ones."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from saved_models import FOLDER
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer
from sklearn_tarma.datasets import load_wti, make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def noise(n, seed=0, ar=0.0):
    """An AR(1) series whose innovations have a standard deviation of 1."""
    return lfilter([1], [1, -ar], np.random.default_rng(seed).standard_normal(n + 50))[50:]


def demand(n, zeros, seed):
    """This share of zeros, and otherwise positive counts of about 4."""
    rng = np.random.default_rng(seed)
    return (rng.random(n) > zeros) * (1.0 + rng.poisson(3, n))


@pytest.mark.parametrize("zeros", [0.85, 0.9])
@pytest.mark.parametrize("window", [1, "auto"])
def test_clean_keeps_intermittent_demand(zeros, window):
    """Ordinary sales between days of none are not outliers, and `clean` keeps their total."""
    sales = [demand(400, zeros, seed) for seed in range(5)]
    detector = TARMAOutlierDetector(contamination="auto", window=window)
    cleaned = [detector.fit(y).clean(y) for y in sales]
    assert_allclose(np.sum(cleaned, axis=1) / np.sum(sales, axis=1), 1, atol=0.1)


def test_clean_keeps_the_sales_after_a_launch():
    """After 380 zeros come 20 counts near 10, and `clean` keeps the level of the last 15."""
    ratios = []
    for seed in range(8):
        y = np.r_[np.zeros(380), np.random.default_rng(seed).poisson(10, 20)]
        cleaned = TARMAOutlierDetector(contamination="auto").fit(y).clean(y)
        ratios.append(cleaned[-15:].mean() / y[-15:].mean())
    assert_allclose(ratios, 1, atol=0.3)


# First rows


def test_clean_keeps_the_start_of_a_rising_series():
    """A series climbs smoothly from 0 to 100, and `clean` keeps its first values."""
    y = 100 * (1 - np.exp(-np.arange(300) / 40)) + noise(300)
    cleaned = TARMAOutlierDetector(contamination="auto").fit(y).clean(y)
    assert_allclose(cleaned[:5], y[:5], atol=4)


def test_clean_keeps_the_start_of_a_slice():
    """Rows that `clean` keeps in the whole series are also kept at the start of a slice."""
    y = 50 + noise(400, seed=2, ar=0.98)
    detector = TARMAOutlierDetector(contamination=0.02).fit(y)
    whole = detector.clean(y)
    starts = [row for row in range(0, 370, 10) if whole[row] == y[row]]
    assert_allclose([detector.clean(y[row : row + 30])[0] for row in starts], y[starts], atol=4)


def test_clean_keeps_the_start_of_later_prices():
    """Fitted on early oil prices, `clean` keeps the first of some later ones, given undated."""
    prices = load_wti(monthly=True).data.ravel()
    detector = TARMAOutlierDetector(contamination="auto").fit(prices[:150])
    assert_allclose(detector.clean(prices[250:])[:2], prices[250:252], rtol=0.15)


@pytest.mark.parametrize("kind", ["trend", "persistent"])
def test_spike_in_the_first_rows_is_found_alone(kind):
    """A spike of 15 in row 1 or row 0 is flagged, and the rows beside it keep their values."""
    for row in (1, 0):
        truth = 0.5 * np.arange(300) + noise(300) if kind == "trend" else noise(400, ar=0.98)
        y = truth + 15 * (np.arange(len(truth)) == row)
        detector = TARMAOutlierDetector(contamination="auto").fit(y)
        assert np.flatnonzero(detector.predict(y)[:10] == -1).tolist() == [row]
        assert_allclose(detector.clean(y)[:10], truth[:10], atol=5)


def test_a_modest_spike_in_the_first_row_of_noise_is_found():
    detector = TARMAOutlierDetector(contamination="auto").fit(noise(2000, 99))
    found = [detector.predict(np.r_[5.5, noise(300, seed)])[0] == -1 for seed in range(200)]
    assert np.mean(found) > 0.75


def test_rows_without_dates_go_on_from_training_unless_they_show_another_phase():
    season, kept = np.resize(0.7 * np.sin(np.arange(24) * np.pi / 12), 2450), []
    for seed in range(8):
        y = season + noise(2450, seed)
        detector = TARMAOutlierDetector(season_length=24).fit(y[:2405])
        kept.append(np.isclose(detector.score_samples(y[2405:])[-1], detector.update(y[2405:])[-1]))
    assert np.mean(kept) > 0.6


# Scales that change


def test_a_noisy_stretch_is_flagged_for_a_few_rows_only():
    y = noise(2000) * np.repeat([0.1, 3], [800, 1200])
    flags = TARMAOutlierDetector(scale_window=100, contamination="auto").fit_predict(y)
    assert np.count_nonzero(flags[800:900] == -1) <= 12


def test_quiet_spike_outranks_the_start_of_a_noisy_stretch():
    """With `scale_window`, a spike of 15 local standard deviations is in the top 1%."""
    y = np.random.default_rng(0).standard_normal(2000) * np.repeat([0.1, 3], [800, 1200])
    y[400] = 1.5
    assert TARMAOutlierDetector(scale_window=100, contamination=0.01).fit_predict(y)[400] == -1


@pytest.mark.parametrize("scale_window", [None, 20])
def test_dip_in_a_steady_ramp(scale_window):
    """A counter rises by 1 a day for a month, and a dip of 10 is flagged on whichever day."""
    detector, missed = TARMAOutlierDetector(contamination="auto", scale_window=scale_window), []
    for row in range(3, 30):
        y = np.arange(30.0)
        y[row] -= 10
        if detector.fit_predict(y)[row] == 1:
            missed.append(row)
    assert not missed


@pytest.mark.parametrize(
    ("n_rows", "slope", "rows"), [(12, 0, [7]), (12, 1, [7]), (60, 1, [9, 30, 44])]
)
def test_a_few_dips_do_not_set_the_scale_that_would_hide_them(n_rows, slope, rows):
    y = 5.0 + slope * np.arange(n_rows) - 10 * np.isin(np.arange(n_rows), rows)
    flags = TARMAOutlierDetector(contamination="auto").fit_predict(y)
    assert np.flatnonzero(flags == -1).tolist() == rows


@pytest.mark.parametrize("n_quiet", [1000, 1200])
def test_a_far_quieter_stretch_keeps_its_own_scale(n_quiet):
    y = noise(2000) * np.repeat([1e-3, 3], [n_quiet, 2000 - n_quiet])
    y[400] = 0.015
    assert TARMAOutlierDetector(scale_window=100, contamination="auto").fit_predict(y)[400] == -1


def test_many_flags_in_noisy_stretches_point_to_scale_window():
    y = noise(3000) * np.repeat([1, 5, 1], [1200, 500, 1300])
    with pytest.warns(UserWarning, match="scale_window=100"):
        TARMAOutlierDetector(contamination="auto").fit(y)
    spiky = noise(3000) + 10 * (np.arange(3000) % 23 == 7) * np.sign(noise(3000, 1))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=".*scale_window")
        TARMAOutlierDetector(contamination="auto").fit(spiky)
        TARMAOutlierDetector(contamination="auto", scale_window=100).fit(y)


def test_the_transformer_keeps_first_rows_too():
    prices = load_wti(monthly=True).data.ravel()
    transformer = TARMATransformer(output="clean").fit(prices[:150])
    assert_array_equal(transformer.transform(prices[250:])[:6, 0], prices[250:256])
    y = np.arange(300) / 2 + noise(300)
    spiked = y + 15 * (np.arange(300) == 0)
    assert_allclose(transformer.fit_transform(spiked)[:10, 0], y[:10], atol=4)


def test_a_lone_row_is_judged_by_the_training_rows():
    detector = TARMAOutlierDetector(contamination="auto").fit(noise(300))
    assert [detector.predict([value])[0] for value in (1.0, 20.0)] == [1, -1]


def test_gaps_before_a_trend_get_its_first_level():
    y = np.r_[np.nan, np.nan, np.arange(200) + noise(200)]
    assert_array_equal(TARMAOutlierDetector(d=1).fit(y).clean(y)[:2], y[2])


@pytest.mark.parametrize("shock", [0, 12])
def test_scores_and_forecasts_share_one_guard(shock):
    """With a shock that propagated the bound is its size, and without one it is 4."""
    shocks = noise(500)
    shocks[200] += shock
    y = make_tarma(500, params=[0, 0.8], q=0, threshold=np.inf, innovations=shocks)
    settings = {"q": 0, "threshold": np.inf}
    model, detector = RobustTARMARegressor(**settings).fit(y), TARMAOutlierDetector(**settings)
    new = np.array([0.5, 7.0, 5.0, 30.0, 3.0, 2.0])
    z = (new - model.predict_one_step(new)) / model.scale_
    assert model.outlier_filter_ == "none"
    assert_allclose(detector.fit(y).update(new), -(z**2) / 2)


def test_a_detector_of_format_1_keeps_its_rules_when_saved_again():
    """The figures are what its own release gave, for a far first row and a surge of noise."""
    detector = pickle.loads((FOLDER / "TARMAOutlierDetector-format1.pkl").read_bytes())
    x = np.array([30.0, -28, 33, -31, 29, -30, 32, -27])
    scores = [
        -246.0355,
        -302.1808,
        -373.4261,
        -429.9268,
        -430.4062,
        -379.6984,
        -658.9497,
        -700.8375,
    ]
    for own in detector, pickle.loads(pickle.dumps(detector)):
        assert_allclose(own.score_samples(x), scores, atol=1e-4)
        assert_allclose(own.clean(x)[0], -0.1282, atol=1e-4)
