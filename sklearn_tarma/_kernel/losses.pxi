# The loss ρ and the scale's χ, with their derivatives, for one row in every lane.
# _core/model/losses.py has the same functions on arrays.

cdef const double BISQUARE_LOSS_BOUND = 4.685061  # 95% efficient at the Gaussian
cdef const double BISQUARE_SCALE_BOUND = 1.547645  # consistent at the Gaussian, breaks down at 50%


cdef struct Shape:
    vec value
    vec weight  # the first derivative, divided by z
    vec curvature  # the second derivative


cdef inline void squares(vec z2, Shape* out) noexcept nogil:
    out.value = 0.5 * z2
    out.weight = splat(1.0)
    out.curvature = splat(1.0)


cdef inline void gaussian(vec z2, double alpha, Shape* out) noexcept nogil:
    """Equation (4), shifted and scaled to (1 - exp(-α z²/2)) / α."""
    cdef vec drop = vexpm1((-0.5 * alpha) * z2)
    out.value = drop * (-1.0 / alpha)
    out.weight = drop + 1.0
    out.curvature = out.weight * (1.0 - alpha * z2)


cdef inline void student(vec z2, double alpha, double df, Shape* out) noexcept nogil:
    cdef vec inverse = splat(1.0) / (df + z2)
    cdef vec drop
    out.value = (0.5 * (df + 1.0)) * vlog1p(z2 * (1.0 / df))
    out.weight = (df + 1.0) * inverse
    if alpha > 0:
        drop = vexpm1(-alpha * out.value)
        out.value = drop * (-1.0 / alpha)
        out.weight = out.weight * (drop + 1.0)
    out.curvature = out.weight * (1.0 - (2.0 + alpha * (df + 1.0)) * z2 * inverse)


cdef inline void bisquare(vec z2, double bound, double height, Shape* out) noexcept nogil:
    cdef double unit = 1.0 / (bound * bound)
    cdef vec rest = vmax(1.0 - z2 * unit, splat(0.0))
    cdef vec rest2 = rest * rest
    out.value = height - height * rest2 * rest
    out.weight = (6.0 * height * unit) * rest2
    out.curvature = (6.0 * height * unit) * rest * (5.0 * rest - 4.0)


cdef void loss_shapes(
    const Problem* problem, Py_ssize_t n_rows, const vec* z, Shape* out
) noexcept nogil:
    cdef double alpha = problem.alpha, df = problem.df, bound = BISQUARE_LOSS_BOUND
    cdef Py_ssize_t i
    if problem.loss == GAUSSIAN:
        for i in range(n_rows):
            gaussian(z[i] * z[i], alpha, &out[i])
    elif problem.loss == SQUARES:
        for i in range(n_rows):
            squares(z[i] * z[i], &out[i])
    elif problem.loss == STUDENT:
        for i in range(n_rows):
            student(z[i] * z[i], alpha, df, &out[i])
    else:
        for i in range(n_rows):
            bisquare(z[i] * z[i], bound, bound * bound / 6.0, &out[i])


cdef inline void scale_shape(int scale, vec z2, Shape* out) noexcept nogil:
    if scale == M_SCALE:
        bisquare(z2, BISQUARE_SCALE_BOUND, 1.0, out)
    else:
        squares(z2, out)
