# The differencing state, for the sweep. _core/model/transformation.py has the equations.
#
# Each quantity here is a run of `width + 1` vectors: its derivatives, laid out like a row of
# `gradients`, and then its value.

cdef enum:  # what each row keeps
    BASE = 0
    LEVEL = 1
    SEASON = 2
    N_PARTS = 3


cdef inline vec* part(Work* work, Py_ssize_t position, int which) noexcept nogil:
    return work.state + ((position & work.mask) * N_PARTS + which) * (work.width + 1)


cdef inline Py_ssize_t same_phase(const Problem* problem, Py_ssize_t position) noexcept nogil:
    """The last row before this one in its phase of the season."""
    if problem.phase_lags == NULL:
        return position - problem.differencing.period
    return position - problem.phase_lags[position]


cdef void begin_differencing(const Problem* problem, Work* work) noexcept nogil:
    """The series comes without its initial season, so the seasons start from 0."""
    cdef Py_ssize_t back
    memset(work.state, 0, (work.mask + 1) * N_PARTS * (work.width + 1) * sizeof(vec))
    memset(work.shift, 0, (work.width + 1) * sizeof(vec))
    for back in range(1, problem.differencing.span + 1):
        part(work, -back, LEVEL)[work.width] = splat(problem.series[problem.first - back])


cdef inline vec base_of(
    const Problem* problem, Work* work, Py_ssize_t position, vec* gradient
) noexcept nogil:
    """Return the row's base, and add to G what comes through it and through earlier bases."""
    cdef const Differencing* differencing = &problem.differencing
    cdef Py_ssize_t j, k, width = work.width
    cdef vec* base = part(work, position, BASE)
    cdef const vec* earlier = part(work, same_phase(problem, position), SEASON)
    cdef vec factor
    for k in range(width + 1):
        base[k] = earlier[k] + work.shift[k]
    for j in range(differencing.n_lags):
        earlier = part(work, position - differencing.lag[j], LEVEL)
        factor = splat(differencing.weight[j])
        for k in range(width + 1):
            base[k] = base[k] + factor * earlier[k]
    for k in range(width):
        gradient[k] = gradient[k] + base[k]
    for j in range(work.ar_start, work.ma_start):
        earlier, factor = part(work, position - work.lag[j], BASE), work.inputs[j].active
        for k in range(width):
            gradient[k] = gradient[k] - factor * earlier[k]
    return base[width]


cdef inline void advance_differencing(
    const Problem* problem, Work* work, Py_ssize_t position, vec prediction, vec z, vec run,
    const vec* gradient,
) noexcept nogil:
    """Split the cleaned value into its parts, and move the shift and the season."""
    cdef const Differencing* differencing = &problem.differencing
    cdef Py_ssize_t k, width = work.width
    cdef double x = problem.series[problem.first + position]
    cdef Row* row = &work.rows[position & work.mask]
    cdef const vec* before = part(work, same_phase(problem, position), SEASON)
    cdef vec* season = part(work, position, SEASON)
    cdef vec* level = part(work, position, LEVEL)
    cdef vec zero = splat(0.0), one = splat(1.0)
    cdef vec gain = zero, by_log_scale = zero, shifts = zero, repeats = zero, rate = zero
    cdef vec rejected = zero, step = zero, step_by_log_scale = zero, bound, change, size = vabs(run)

    row.side = zero
    if work.altered[position & work.mask]:
        gain, by_log_scale = row.cleaned_gain, row.cleaned_by_log_scale
    if not isnan(x):
        rejected = x - row.cleaned
        if differencing.span:
            shifts = where_le(vabs(size - <double>problem.patience), zero, one, zero)
        if differencing.by_difference:
            row.side = vmax(vmin(run, one), -one)
            repeats = row.side * work.rows[same_phase(problem, position) & work.mask].side
            repeats = where_le(repeats, zero, zero, one - shifts)
        bound = splat(problem.filter_from)
        rate = where_le(vabs(z), bound, splat(differencing.gamma), zero)
        step = differencing.gamma * (x - prediction)
        step_by_log_scale = where_le(vabs(z), bound, zero, step * bound / vabs(z))
        step = where_le(vabs(z), bound, step, step_by_log_scale)

    for k in range(width):
        change = gain * gradient[k]
        if k == width - 1:
            change = change + by_log_scale
        level[k] = change - before[k] - work.shift[k]
        work.shift[k] = work.shift[k] - shifts * change
        season[k] = before[k] - repeats * change - rate * gradient[k]
    season[width - 1] = season[width - 1] + step_by_log_scale
    level[width] = row.cleaned - before[width] - work.shift[width]
    work.shift[width] = work.shift[width] + shifts * rejected
    season[width] = before[width] + repeats * rejected + step
    row.cleaned = row.cleaned - part(work, position, BASE)[width]
