"""The control chart against its twin, and its band against its own verdicts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import reference_chart
from sklearn_tarma._core.detection.chart import Chart, Inputs, Learning

N = 1500
PHASES = np.arange(N) % 21


def case(seed):
    """A chart, and rows with gaps, a shift that comes back, a job, and more noise."""
    rng, are_counts = np.random.default_rng(seed), seed % 4 == 3
    learning = Learning(int(rng.integers(20, 150)), True, 0.01, 0.005, 0.5, (3, 21), (0.02, 0.1))
    learning = {0: Learning(), 1: Learning(30)}.get(seed % 7, learning)
    usual, persistence = np.array([1.6, 1.3, 1.0, 0.8]), rng.uniform(0, 0.2, 4) * [0, 1, 1, 1]
    limits = 0.3, persistence, usual, np.geomspace(1, 2, 4), 6.0, 2.4, 0.8, 1.8
    chart = Chart((1.2, 1.4), 0.01 * are_counts, *limits, seed % 3 - 1, learning)
    means = np.full(N, 1.0)
    means[200:400] += 9
    means[700:] += 12 * (PHASES[700:] == 4)
    values = rng.poisson(means) * 1.0 if are_counts else means + rng.standard_normal(N)
    values[1200:] *= 4
    values[rng.random(N) < 0.02] = values[600:630] = np.nan
    inputs = Inputs(values, np.ones(N), rng.uniform(0.8, 1.2, N))
    return chart, inputs, rng.random(N) < 0.002, 2.0 * (np.arange(N) == 500)


@pytest.mark.parametrize("seed", range(21))
def test_the_kernel_equals_its_twin_in_pieces(seed):
    chart, inputs, is_muted, least = case(seed)
    twin = reference_chart.Chart(chart)
    expected = list(map(twin.step, *inputs, PHASES, is_muted, least))
    state, pieces = chart.start(), []
    for rows in np.split(np.arange(N), [1, 250, 251, 615, 1000]):
        part = Inputs(*(own[rows] for own in inputs)), PHASES[rows], is_muted[rows]
        found, state = chart.follow(*part, state, False, False, least[rows])
        pieces.append(found)
    for name in vars(expected[0]):
        found = np.concatenate([getattr(piece, name) for piece in pieces]) * 1.0
        assert_allclose(found, [getattr(row, name) for row in expected], 1e-9, 1e-9, err_msg=name)


@pytest.mark.parametrize("seed", [2, 3, 4, 6, 7, 11])
def test_an_alarm_is_a_value_outside_the_band(seed):
    chart, inputs, _, _ = case(seed)
    found = chart.follow(inputs, PHASES, np.zeros(N, bool), chart.start(), False, True)[0]
    lower, upper = chart.band(found)
    assert_array_equal(found.is_alarm, (inputs.values < lower) | (inputs.values > upper))
