"""Where an event begins and ends, and what it is called, on series whose truth is known."""

import numpy as np
import pytest

from sklearn_tarma import TARMAOutlierDetector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_seed = pytest.mark.parametrize("seed", range(3))


def events(y, **settings):
    detector = TARMAOutlierDetector(**{"window": "auto", "contamination": "auto"} | settings)
    return detector.fit(y).events(y)[["start", "end", "kind"]].tolist()


def noise(n, seed):
    return np.random.default_rng(seed).standard_normal(n)


@each_seed
def test_a_quiet_stretch_is_a_change_of_spread(seed):
    y = noise(3000, seed)
    y[1500:1700] = 0.8 + 0.07 * noise(200, seed + 10)
    assert [kind for *_, kind in events(y)] == ["change of spread"]


@each_seed
def test_a_burst_in_a_series_that_mostly_rests_is_not_stuck(seed):
    rng = np.random.default_rng(seed)
    y = (rng.random(3000) < 0.1) * rng.uniform(1, 2, 3000)
    y[1500:1560] = 40 * (np.arange(60) % 12 < 6)
    assert "stuck" not in (kinds := [kind for *_, kind in events(y, window=20)]) and kinds


@each_seed
def test_a_spike_on_a_steep_trend_is_no_level_shift(seed):
    y = 3 * np.arange(600) + noise(600, seed)
    y[300] += 20
    assert events(y, d=1, window=1) == [(300, 300, "spike")]


@each_seed
def test_a_spike_leaves_out_the_ordinary_rows_beside_it(seed):
    y = noise(1000, seed)
    y[500:503] = 3.5, 3.5, 12
    assert events(y, window=10) == [(502, 502, "spike")]


@each_seed
def test_a_spike_keeps_its_second_row_though_the_first_is_far_larger(seed):
    y = noise(1000, seed)
    y[500:502] = 40, 15
    assert events(y) == [(500, 501, "spike")]


def test_rare_spikes_in_a_long_rest_are_no_habit():
    rows, y = [700, 1100, 1950, 2400, 3500, 4250, 4700, 5600], np.zeros(6000)
    y[rows] = 5.0
    assert events(y, center=True) == [(row, row, "spike") for row in rows]


@pytest.mark.parametrize("n_rows", range(3, 8))
def test_a_few_rows_with_a_spike_are_scored(n_rows):
    y = noise(n_rows, 0) + 30 * (np.arange(n_rows) == 2)
    detector = TARMAOutlierDetector(window="auto", p=0, q=0, threshold=np.inf).fit(y)
    assert np.isfinite(detector.score_samples(y)).all()


@each_seed
def test_a_spike_in_the_first_training_row_is_found_without_looking_ahead(seed):
    y = noise(500, seed).cumsum() + 15 * (np.arange(500) == 0)
    assert events(y, d=1)[0][:2] == (0, 0)
