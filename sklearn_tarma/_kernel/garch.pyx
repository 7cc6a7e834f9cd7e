"""The likelihood of a GARCH(1,1) recursion, with its gradient by a backward pass."""

import numpy as np

from libc.math cimport INFINITY, isnan, log, log1p

from sklearn_tarma._kernel.garch cimport Garch, effect, excess, next_variance


def misfit(garch, double first, const double[::1] residuals, double df, double factor):
    """Σ (log σ + factor · ρ(z)), where ρ is minus the log of a Student or Gaussian density.

    `first` is the variance of the first row, and an infinite `df` is the Gaussian. Returns the
    sum, the variances, the derivatives in ω, a, b and `first`, and those in the residuals.
    """
    cdef Garch g
    g.omega, g.a, g.b, g.bound, g.gain = garch
    cdef Py_ssize_t t, n = residuals.shape[0]
    result = np.empty(n), np.zeros(4), np.zeros(n)
    cdef double[::1] variances = result[0], gradient = result[1], slopes = result[2]
    cdef double e, z2, bounded, rate, pull, difference_weights, total = 0.0, variance = first
    cdef double later = 0.0  # the derivative of the sum in the next row's variance

    with nogil:
        for t in range(n):
            variances[t] = variance
            variance = next_variance(&g, variance, residuals[t])
        for t in range(n - 1, -1, -1):
            e, variance = residuals[t], variances[t]
            gradient[0] += later
            gradient[2] += later * variance
            if isnan(e):
                gradient[1] += later * variance
                later *= g.a + g.b
                continue
            z2 = e * e / variance
            bounded, rate = effect(&g, z2), 1.0 - excess(&g, z2)
            gradient[1] += later * g.gain * bounded * variance
            difference_weights = g.b + g.a * g.gain * (bounded - rate * z2)
            slopes[t] = 2.0 * later * g.a * g.gain * rate * e
            if df < INFINITY:
                total += 0.5 * (log(variance) + factor * (df + 1.0) * log1p(z2 / df))
                pull = factor * (df + 1.0) / (df + z2)
            else:
                total += 0.5 * (log(variance) + factor * z2)
                pull = factor
            slopes[t] += pull * e / variance
            later = difference_weights * later + 0.5 * (1.0 - pull * z2) / variance
        gradient[3] = later
    return total, *result
