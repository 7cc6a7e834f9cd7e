"""Local levels, followed down all the columns of a table at once."""

import numpy as np

from libc.math cimport isnan, log

cdef double DIFFUSE = 1e9  # the variance of a level of which nothing is known


def subtract_level(double[:, :] table, double[::1] levels, double rate):
    """Take from each row the exponentially weighted mean of those before it, in place.

    `levels` (n_columns,) are the means before the first row, and move forward too.
    """
    cdef Py_ssize_t t, j
    with nogil:
        for t in range(table.shape[0]):
            for j in range(table.shape[1]):
                table[t, j] -= levels[j]
                levels[j] += rate * table[t, j]


def filter_levels(const double[:, :] table, const double[::1] steps):
    """The Kalman filter of each column as a random walk plus noise of variance 1. NaN is a gap.

    For each variance of the `steps`, it returns the last levels and their variances, as (n_steps,
    n_columns), and the sums (n_steps,) of the squared standardised errors and their log variances.
    """
    cdef Py_ssize_t k, t, j
    states, sums = np.empty((2, steps.shape[0], table.shape[1])), np.zeros((2, steps.shape[0]))
    cdef double[:, :, ::1] state = states
    cdef double[:, ::1] total = sums
    cdef double level, variance, miss
    with nogil:
        for k in range(steps.shape[0]):
            for j in range(table.shape[1]):
                level, variance = 0.0, DIFFUSE
                for t in range(table.shape[0]):
                    variance += steps[k]
                    if isnan(table[t, j]):
                        continue
                    miss = table[t, j] - level
                    total[0, k] += miss * miss / (1.0 + variance)
                    total[1, k] += log(1.0 + variance)
                    variance /= 1.0 + variance
                    level += variance * miss
                state[0, k, j], state[1, k, j] = level, variance
    return *states, *sums
