"""The kernel's local levels, against SciPy's filter and the Gaussian likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from sklearn_tarma._kernel.smoothing import filter_levels, subtract_level


def test_a_level_is_subtracted_from_some_columns_in_place():
    table = np.random.default_rng(0).normal(size=(50, 4))
    before, levels = table.copy(), np.array([0.5, -1.0, 2.0])
    expected = signal.lfilter([1, -1], [1, 0.2 - 1], before[:, :3] - levels, axis=0)
    subtract_level(table[:, :3], levels, 0.2)
    assert_allclose(table, np.column_stack([expected, before[:, 3]]), atol=1e-12)


@pytest.mark.parametrize("step", [0.0, 0.3])
def test_the_filtered_level_is_the_least_squares_one(step):
    table = np.random.default_rng(0).normal(size=(9, 3)).cumsum(axis=0)
    table[[0, 4, 8], [1, 2, 2]] = np.nan
    levels, variances, squares, _ = filter_levels(table, np.array([step]))
    total = 0.0
    for column, level, variance in zip(table.T, levels[0], variances[0], strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        # Seen from the last level, a value has its noise and the steps since.
        ages = len(table) - 1 - rows
        precision = np.linalg.inv(np.eye(len(rows)) + step * np.minimum.outer(ages, ages))
        assert variance == pytest.approx(1 / precision.sum())
        assert level == pytest.approx(variance * precision.sum(axis=0) @ column[rows])
        total += (column[rows] - level) @ precision @ (column[rows] - level)
    assert squares[0] == pytest.approx(total)
