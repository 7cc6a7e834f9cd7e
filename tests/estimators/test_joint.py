"""Columns that are judged together."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from monitored import daily_wave, each_seed, monitor, noise
from sklearn_tarma._core.detection.joint import robust_correlation

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PARTED = slice(2500, 2548)


def metrics(names, seed, ar=0.8, season=0):
    """Any two correlate at 0.99."""
    common = noise(3000, seed, ar) * np.sqrt(1 - ar**2) + season * daily_wave(3000, 9).round(-1)
    columns = {
        name: common + 0.1 * noise(3000, 10 * seed + k + 5, 0) for k, name in enumerate(names)
    }
    return pd.DataFrame(columns) * np.logspace(0, 3, len(names))


@each_seed
@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("ar", [0, 0.8])
def test_two_metrics_that_part_are_both_named(seed, ar, center):
    X = metrics("ab", seed, ar).assign(other=noise(3000, 99))
    X.iloc[PARTED, 1] = metrics("ab", seed + 50, ar)["b"][PARTED]
    events = monitor(joint=True, center=center).fit(X[:2000]).events(X[2000:])
    assert sorted(events["column"]) == ["a", "b"]
    assert_allclose(X.index.get_indexer(events["start"]), PARTED.start, atol=5)
    assert len(monitor(center=center).fit(X[:2000]).events(X[2000:])) == 0


@each_seed
def test_of_several_the_one_that_strays_is_named_and_explained(seed):
    X = metrics("abcd", seed)
    usual = X["c"].copy()
    X.iloc[PARTED, 2] += 100
    detector, new = monitor(joint=True).fit(X[:2000]), X[2000:]
    events, report = detector.events(new), detector.explain(new)
    assert events[["column", "direction"]].to_numpy().tolist() == [["c", "up"]]
    assert events["size"][0] == pytest.approx(100, rel=0.2)
    assert set(report["column"]) == {"c"} and len(report) > 40
    assert (detector.clean(new)["c"] - usual)[report.index].abs().max() < 50
    band = detector.expected(new)
    assert_array_equal(
        ~new["c"].between(band["c_lower"], band["c_upper"]), detector.predict(new) < 0
    )


@each_seed
@pytest.mark.parametrize("center", [False, True])
def test_a_spike_or_a_shift_in_one_column_is_that_columns_alone(seed, center):
    X = metrics("ab", seed)
    X.iloc[2200, 0] += 15
    X.iloc[2500:, 0] += 15
    X.iloc[2100:2104, 1] = np.nan
    events = monitor(joint=True, center=center).fit(X[:2000]).events(X[2000:])
    assert events[["start", "column"]].to_numpy().tolist() == [
        [X.index[r], "a"] for r in (2200, 2500)
    ]


@each_seed
def test_clean_metrics_raise_nothing(seed):
    X = metrics("abc", seed, season=0.1)
    assert len(monitor(joint=True).fit(X[:1500]).events(X)) == 0


@each_seed
def test_scattered_gaps_do_not_hide_a_parting(seed):
    X = metrics("ab", seed)
    X.iloc[PARTED, 0] += 1.5
    X = X.mask(np.random.default_rng(seed).random(X.shape) < 0.1)
    assert np.mean(monitor(joint=True).fit(X[:1500]).predict(X)[PARTED] < 0) > 0.6


def test_copies_constants_and_one_column():
    y = noise(600)
    for X in np.column_stack([y, y]), np.column_stack([y, np.ones(600)]), y:
        assert len(monitor(joint=True).fit(X[:400]).events(X)) == 0


def test_columns_that_never_meet_are_refused():
    X = np.column_stack([noise(400), noise(400, 1)])
    X[:200, 0] = X[200:, 1] = np.nan
    with pytest.raises(ValueError, match="every series has a value"):
        monitor(joint=True).fit(X)


def test_the_covariance_resists_a_tenth_of_outliers():
    truth = np.array([[1, 0.99], [0.99, 1]])
    rows = np.random.default_rng(0).multivariate_normal([0, 0], truth, 5000).T
    rows[1, :500] *= -1
    assert_allclose(np.linalg.inv(robust_correlation(rows)), np.linalg.inv(truth), rtol=0.15)
