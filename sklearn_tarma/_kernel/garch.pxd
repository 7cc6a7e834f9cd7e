# The step of the GARCH(1,1) recursion, which the model's recursion and the likelihood share.

from libc.math cimport isnan


cdef struct Garch:  # the fields of `_core.model.variance.Garch`
    double omega
    double a
    double b
    double bound  # on z², which is infinite for the plain recursion
    double gain  # makes up for the bound, so that a Gaussian z has the mean effect 1


cdef inline double excess(const Garch* g, double z2) noexcept nogil:
    """How far z² is into the corner of the bound, from 0 at 0.8 of it to 1 at 1.2."""
    return 0.0 if z2 <= 0.8 * g.bound else min(2.5 * z2 / g.bound - 2.0, 1.0)


cdef inline double effect(const Garch* g, double z2) noexcept nogil:
    """min(z², bound) with its corner rounded, since a search would stall on a sharp one."""
    cdef double rest = 1.0 - excess(g, z2)
    return z2 if rest == 1.0 else g.bound * (1.0 - 0.2 * rest * rest)


cdef inline double next_variance(const Garch* g, double variance, double residual) noexcept nogil:
    """At a gap the squared residual has its expected size."""
    if isnan(residual):
        return g.omega + (g.a + g.b) * variance
    cdef double square = residual * residual
    if square > 0.8 * g.bound * variance:
        square = variance * effect(g, square / variance)
    return g.omega + g.a * g.gain * square + g.b * variance
