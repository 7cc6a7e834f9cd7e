# The differencing state, for the sweep. _core/model/transformation.py has the equations.
#
# A shift is added to the last levels, which comes to the same, since their weights sum to 1.
#
# Without seasonal smoothing, the state depends on the coefficients only just after a gap or a
# filtered row. So derivatives, which are laid out like a row of `gradients`, are kept only while
# they may differ from 0. Else each AR term would cost as much as an MA term does.

cdef enum:  # what each row has derivatives of
    BASE = 0
    LEVEL = 1
    SEASON = 2
    N_PARTS = 3


cdef inline vec* part(Work* work, Py_ssize_t position, int which) noexcept nogil:
    return work.state + ((position & work.mask) * N_PARTS + which) * work.width


cdef inline bint has_part(Work* work, Py_ssize_t position, int which) noexcept nogil:
    return work.parts[position & work.mask] >> which & 1


cdef inline void add_to_part(
    Work* work, Py_ssize_t position, int which, vec factor, const vec* derivatives
) noexcept nogil:
    cdef Py_ssize_t k
    cdef vec* total = part(work, position, which)
    if has_part(work, position, which):
        for k in range(work.width):
            total[k] = total[k] + factor * derivatives[k]
        return
    work.parts[position & work.mask] |= 1 << which
    for k in range(work.width):
        total[k] = factor * derivatives[k]


cdef inline Py_ssize_t same_phase(const Problem* problem, Py_ssize_t position) noexcept nogil:
    """The last row before this one in its phase of the season."""
    if problem.phase_lags == NULL:
        return position - problem.differencing.period
    return position - problem.phase_lags[position]


cdef void begin_differencing(const Problem* problem, Work* work) noexcept nogil:
    """The series comes without its initial season, so the seasons start from 0."""
    cdef Py_ssize_t back
    memset(work.parts, 0, work.mask + 1)
    for back in range(1, problem.differencing.span + 1):
        work.rows[-back & work.mask].level = splat(problem.series[problem.first - back])


cdef inline vec base_of(
    const Problem* problem, Work* work, Py_ssize_t position, vec* gradient
) noexcept nogil:
    """Return the row's base, and add to G what comes through it and through earlier bases."""
    cdef const Differencing* differencing = &problem.differencing
    cdef Py_ssize_t j, k, past = same_phase(problem, position), width = work.width
    cdef vec factor, base = work.rows[past & work.mask].season
    cdef const vec* earlier
    work.parts[position & work.mask] = 0
    if has_part(work, past, SEASON):
        add_to_part(work, position, BASE, splat(1.0), part(work, past, SEASON))
    for j in range(differencing.n_lags):
        past, factor = position - differencing.lag[j], splat(differencing.weight[j])
        base = base + factor * work.rows[past & work.mask].level
        if has_part(work, past, LEVEL):
            add_to_part(work, position, BASE, factor, part(work, past, LEVEL))

    earlier = part(work, position, BASE)
    for k in range(width if has_part(work, position, BASE) else 0):
        gradient[k] = gradient[k] + earlier[k]
    for j in range(work.ar_start, work.ma_start):
        if has_part(work, position - work.lag[j], BASE):
            earlier, factor = part(work, position - work.lag[j], BASE), work.inputs[j].active
            for k in range(width):
                gradient[k] = gradient[k] - factor * earlier[k]
    return base


cdef inline void advance_differencing(
    const Problem* problem, Work* work, Py_ssize_t position, vec base, vec prediction, vec z,
    vec run, const vec* gradient,
) noexcept nogil:
    """Split the cleaned value into its parts, and move the season."""
    cdef Py_ssize_t before = same_phase(problem, position)
    cdef double x = problem.series[problem.first + position], gamma = problem.differencing.gamma
    cdef Row* row = &work.rows[position & work.mask]
    cdef vec zero = splat(0.0), bound = splat(problem.filter_from), step, clipped, rate
    cdef vec* by_log_scale

    row.side, row.season = zero, work.rows[before & work.mask].season
    row.level = row.cleaned - row.season
    if has_part(work, before, SEASON):
        add_to_part(work, position, LEVEL, splat(-1.0), part(work, before, SEASON))
        add_to_part(work, position, SEASON, splat(1.0), part(work, before, SEASON))
    if gamma and not isnan(x):
        step = gamma * (x - prediction)
        clipped = where_le(vabs(z), bound, zero, step * bound / vabs(z))
        rate = where_le(vabs(z), bound, splat(-gamma), zero)
        row.season = row.season + where_le(vabs(z), bound, step, clipped)
        add_to_part(work, position, SEASON, rate, gradient)
        by_log_scale = part(work, position, SEASON) + work.width - 1
        by_log_scale[0] = by_log_scale[0] + clipped
    if work.altered[position & work.mask]:
        pass_on_alteration(problem, work, position, run, gradient)
    row.cleaned = row.cleaned - base


cdef void pass_on_alteration(
    const Problem* problem, Work* work, Py_ssize_t position, vec run, const vec* gradient
) noexcept nogil:
    """For a gap or a filtered row: its level, and what a shift or the season takes of it."""
    cdef const Differencing* differencing = &problem.differencing
    cdef Py_ssize_t k, past, width = work.width
    cdef double x = problem.series[problem.first + position]
    cdef Row* row = &work.rows[position & work.mask]
    cdef Row* earlier
    cdef vec* change = work.change
    cdef vec zero = splat(0.0), one = splat(1.0), rejected = x - row.cleaned, shifts, repeats
    for k in range(width):
        change[k] = row.cleaned_gain * gradient[k]
    change[width - 1] = change[width - 1] + row.cleaned_by_log_scale
    add_to_part(work, position, LEVEL, one, change)
    if isnan(x) or not differencing.span:
        return

    shifts = where_le(vabs(vabs(run) - <double>problem.patience), zero, one, zero)
    if not all_le(shifts, zero):
        for past in range(position + 1 - differencing.span, position + 1):
            earlier = &work.rows[past & work.mask]
            earlier.level = earlier.level + shifts * rejected
            add_to_part(work, past, LEVEL, -shifts, change)
    if differencing.by_difference:
        row.side = vmax(vmin(run, one), -one)
        repeats = row.side * work.rows[same_phase(problem, position) & work.mask].side
        repeats = where_le(repeats, zero, zero, one - shifts)
        if not all_le(repeats, zero):
            row.season = row.season + repeats * rejected
            add_to_part(work, position, SEASON, -repeats, change)
