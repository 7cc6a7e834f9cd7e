"""The sandwich covariance on its way to the data's units."""

import numpy as np
from numpy.testing import assert_array_equal

from sklearn_tarma._core.fitting.sandwich import Sandwich, in_data_units


def test_a_variance_that_rounding_has_made_negative_is_not_identified():
    errors = Sandwich(np.array([[2.0, 1.0], [1.0, -1.0]]), np.empty((2, 0)), 2.0)
    found = in_data_units(errors, np.diag([3.0, 1.0]))
    assert_array_equal(found, [[18.0, np.nan], [np.nan, np.nan]])
