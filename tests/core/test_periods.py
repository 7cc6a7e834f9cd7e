"""Finding the length of a season."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sklearn_tarma._core.components import periods
from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.components.several_periods import find_periods

WITHOUT_SEASON = {
    "noise": lambda rng, n: rng.standard_normal(n),
    "heavy tails": lambda rng, n: rng.standard_t(2, n),
    "random walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "twice integrated": lambda rng, n: rng.standard_normal(n).cumsum().cumsum(),
    "alternating": lambda rng, n: lfilter([1], [1, 0.5], rng.standard_normal(n)),
    "growth": lambda rng, n: np.exp(np.linspace(0, 3, n) + 0.03 * rng.standard_normal(n)),
    "step": lambda rng, n: rng.standard_normal(n) + 10 * (np.arange(n) > 0.4 * n),
    "sparse": lambda rng, n: (rng.random(n) > 0.7) * (1.0 + rng.poisson(3, n)),
}


def seasonal(rng, n, period):
    """A season of twice the noise on a trend, with 3% of spikes and 3% of gaps."""
    rows = np.arange(n)
    y = 3 * np.sin(2 * np.pi * rows / period + 1) + 0.5 * rows + rng.standard_normal(n)
    y[rng.random(n) < 0.03] += 30
    y[rng.random(n) < 0.03] = np.nan
    return y


@pytest.mark.parametrize("kind", WITHOUT_SEASON)
def test_rarely_finds_a_season_where_there_is_none(kind):
    rng = np.random.default_rng(0)
    designs = [(40, [4]), (130, [12]), (500, [])] * 60
    found = [find_period(WITHOUT_SEASON[kind](rng, n), hints) for n, hints in designs]
    assert np.mean(np.array(found) > 1) < 0.05


@pytest.mark.parametrize(
    ("n", "period", "hints"),
    [(48, 4, [4]), (72, 12, [12]), (130, 12, []), (200, 7, [12]), (1000, 24, [24, 168])],
)
def test_finds_the_season_beside_a_trend_spikes_and_gaps(n, period, hints):
    rng = np.random.default_rng(0)
    assert (
        np.mean([find_period(seasonal(rng, n, period), hints) == period for _ in range(50)]) > 0.85
    )


@pytest.mark.parametrize("hints", [[], [24, 168]])
def test_takes_the_week_only_if_it_adds_to_the_day(hints):
    hours = np.arange(168 * 8)
    daily = 3 * np.sin(2 * np.pi * hours / 24) + np.random.default_rng(0).normal(size=len(hours))
    assert find_period(daily, hints) == 24
    assert find_period(daily - 4 * (hours % 168 >= 120), hints) == 168


@pytest.mark.parametrize("unit", [1e-150, 1, 1e150])
def test_exact_pattern_in_any_unit(unit):
    assert find_period(unit * np.resize([1.0, 5, 2, 7, 3], 60)) == 5
    assert find_period(unit * np.resize([1.0, 5, 2, 7], 400)) == 4


@pytest.mark.parametrize(
    "values", [[], [1, 2, 1], [np.nan] * 30, [3] * 30, range(30), [0] * 29 + [1]], ids=str
)
def test_too_little_to_tell(values):
    assert find_period(np.array(values, dtype=float), [0, 1, 4, 100]) == 1


def test_power_by_period_is_the_sum_of_squares_between_phases():
    series = np.random.default_rng(0).standard_normal(101)
    series -= series.mean()
    spectrum = np.abs(np.fft.rfft(series, 202)) ** 2
    by_phase = [m * np.sum(np.bincount(np.arange(101) % m, series) ** 2) for m in range(1, 34)]
    assert_allclose(periods._power_by_period(spectrum, 101)[1:], by_phase, atol=1e-9)


def test_long_smooth_season_beside_an_outage():
    rng, minutes = np.random.default_rng(0), np.arange(20_000)
    y = 4 + np.sin(2 * np.pi * minutes / 1440) + lfilter([0.1], [1, -0.9], rng.normal(size=20_000))
    y[15_000:16_200] = 0
    assert find_period(y) == pytest.approx(1440, rel=0.01)


def test_long_period_is_right_to_the_row():
    rng, wave = np.random.default_rng(0), 10 * np.sin(2 * np.pi * np.arange(3000) / 288)
    found = [find_period(wave + lfilter([1], [1, -0.5], rng.normal(size=3000))) for _ in range(20)]
    assert found.count(288) >= 18


def test_period_of_a_few_cycles_is_not_biased():
    rng, wave = np.random.default_rng(0), 10 * np.sin(2 * np.pi * np.arange(500) / 100)
    found = [find_period(wave + lfilter([1], [1, -0.5], rng.normal(size=500))) for _ in range(20)]
    assert found.count(100) >= 18


def sine(n_rows, period):
    return np.sin(np.arange(n_rows) * 2 * np.pi / period)


@pytest.mark.parametrize(
    ("season", "lengths", "tolerance"),
    [
        (5 * sine(3000, 24) + 3 * (np.arange(3000) // 24 % 7 > 4), [24, 168], 0),
        (5 * sine(2000, 365.25) + 2 * (np.arange(2000) % 7 > 4), [7, 365.25], 0.005),
        (5 * (np.arange(1000) % 52.18 < 3), [52.18], 0.001),
        (3 * sine(2000, 12.42), [12.42], 0.001),
        (2 * sine(500, 10), [10], 0),
        (np.zeros(1000), [], 0),
    ],
    ids=["hours", "days", "weeks", "tide", "whole", "none"],
)
def test_several_periods_and_fractions_are_found(season, lengths, tolerance):
    noises = (np.random.default_rng(seed).normal(size=len(season)) for seed in range(10))
    found = [find_periods(season + lfilter([1], [1, -0.6], noise)) for noise in noises]
    assert sum(one == pytest.approx(lengths, rel=tolerance) for one in found) >= 9
