# One pass over the series for as many candidates as there are vector lanes: the residual and
# gradient recursion, and the sums that a Gauss-Newton step needs (see problem.pxd).
#
# The pass advances a tile of rows at a time, so that memory does not grow with the series.
# In the notation of the manual: m is the prediction, e = x - m the residual, b the bounded
# residual, c = m + b the cleaned value, and G = ∂m/∂λ.

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, isnan
from libc.stdlib cimport malloc
from libc.string cimport memset

from sklearn_tarma._kernel.problem cimport (
    ALL_THREE, AR, BOTH, GAUSSIAN, GRAM, INTERCEPT, LOGISTIC, LOSS, LOSS_SLOPE, LOWER, M_SCALE, MA,
    MIDDLE, N_TOTALS, REGRESSOR, SCORE, SCORE_SLOPE, SPREAD, SPREAD_SCORE, SPREAD_SLOPE, SQUARES,
    STEP, STUDENT, UPPER, Differencing, Problem, Ratio, Sweep, longest_lag, n_sums, padded,
)


cdef extern from "lanes.h" nogil:
    # Cython sees a double, and so writes plain operators, which C applies lane by lane.
    ctypedef double vec
    enum: LANES
    const char* INSTRUCTION_SET
    vec splat(double x)
    vec where_le(vec a, vec b, vec yes, vec no)
    bint all_le(vec a, vec b)
    vec in_register(vec x)
    vec vabs(vec x)
    vec vmin(vec a, vec b)
    vec vmax(vec a, vec b)
    vec vexpm1(vec x)
    vec vlog1p(vec x)


include "losses.pxi"

cdef enum:
    TILE = 16
    CACHE_LINE = 64
    SPARE_INPUTS = 3  # beyond one a coefficient: an intercept, and two lags that pick the regime

cdef enum:  # how the regimes share a row
    ONE_STEP = 0
    TWO_STEPS = 1
    SMOOTH = 2

# Stands in for 0 as the indicator of the other regime. With a true 0, that regime's gradient
# would decay into subnormal numbers, which are a hundred times slower.
cdef double OFF = 1e-100

cdef int[6] FIRST_ORDER_SOURCES = [INTERCEPT, AR, INTERCEPT, AR, MA, MA]
cdef int[6] FIRST_ORDER_REGIMES = [LOWER, LOWER, UPPER, UPPER, LOWER, UPPER]


cdef struct Row:  # what later rows need to know of this one
    vec cleaned
    vec bounded
    vec cleaned_gain  # ∂c/∂m
    vec bounded_gain  # ∂b/∂m
    vec cleaned_by_log_scale  # ∂c/∂(log σ) at fixed m
    vec bounded_by_log_scale  # ∂b/∂(log σ) at fixed m
    vec level  # see differencing.pxi
    vec season
    vec side  # of a rejection, under a seasonal difference


cdef struct Input:  # one value that enters the prediction, with its coefficients
    vec lower
    vec upper
    vec active
    vec value
    vec middle


cdef struct Regime:  # where one row lies among the regimes
    vec variable
    vec low  # the thresholds
    vec high
    vec weight  # of the upper regime under a smooth transition, and its derivatives
    vec by_slope
    vec by_variable


cdef struct Ratios:  # the `Ratio` of one row in every lane
    vec inverse
    vec weight
    vec offset


cdef struct Work:
    Py_ssize_t mask  # the rings hold mask + 1 rows
    int width  # of a row of `gradients`: the padded G, then ∂m/∂(log σ)
    int ar_start, ma_start, n_inputs  # the inputs are: intercept, regressors, AR lags, MA lags
    bint first_order  # whether this is the paper's TARMA(1,1)
    bint varies  # whether rows have their own σ
    int[2] delayed  # the inputs that make a smooth transition's variable, if the series does
    int* lag  # of each input
    int* input_of  # each coefficient
    Input* inputs
    Row* rows
    vec* gradients
    vec* z  # of the tile
    Ratios* ratios  # of the tile
    Shape* losses  # of the tile
    vec* curvatures  # of the tile
    vec* factors  # of the tile: three a row, for the table's rows before GRAM
    unsigned char* altered  # whether c differs from x in any lane
    # See differencing.pxi
    unsigned char* parts  # as bits, those whose derivatives a row has in `state`
    vec* state
    vec* change  # the derivatives of one row's c


include "differencing.pxi"
include "transition.pxi"


cdef void* carve(char** cursor, size_t size) noexcept nogil:
    cdef char* start = cursor[0] + (CACHE_LINE - <size_t>cursor[0] % CACHE_LINE) % CACHE_LINE
    cursor[0] = start + size
    return start


cdef int input_at(Work* work, int start, int lag) noexcept nogil:
    """The input with this lag among those from `start` on, which is added if there is none."""
    cdef int j = start
    while j < work.n_inputs and work.lag[j] != lag:
        j += 1
    if j == work.n_inputs:
        work.lag[j] = lag
        work.n_inputs += 1
    return j


cdef void add_inputs(const Problem* problem, Work* work, int source) noexcept nogil:
    """Give each distinct lag of one source an input, which all regimes then use."""
    cdef int k, start = work.n_inputs
    for k in range(problem.terms.count):
        if problem.terms.source[k] == source:
            work.input_of[k] = input_at(work, start, problem.terms.lag[k])


cdef void* allocate(const Problem* problem) noexcept nogil:
    """All the memory that passes over this problem need, in one block for free()."""
    cdef int k, n_params = problem.terms.count, n_slots = n_params + SPARE_INPUTS
    cdef int width = padded(n_params) + 1
    cdef int reach = max(
        longest_lag(&problem.terms, AR), longest_lag(&problem.terms, MA),
        problem.delay + problem.momentum, problem.differencing.span, problem.longest_phase_lag,
    )
    cdef size_t ring = TILE
    while ring <= <size_t>reach:
        ring *= 2

    cdef size_t run_size = 0 if problem.differencing.is_pointwise else width * sizeof(vec)
    cdef size_t size = (
        sizeof(Work) + 14 * CACHE_LINE + TILE * (5 * sizeof(vec) + sizeof(Shape) + sizeof(Ratios))
        + n_slots * (2 * sizeof(int) + sizeof(Input))
        + ring * (sizeof(Row) + width * sizeof(vec) + 2) + (ring * N_PARTS + 1) * run_size
    )
    cdef Work* work = <Work*>malloc(size)
    if work == NULL:
        return NULL
    memset(work, 0, size)
    cdef char* cursor = <char*>(work + 1)
    work.mask, work.width = ring - 1, width
    work.lag = <int*>carve(&cursor, n_slots * sizeof(int))
    work.input_of = <int*>carve(&cursor, n_slots * sizeof(int))
    work.inputs = <Input*>carve(&cursor, n_slots * sizeof(Input))
    work.rows = <Row*>carve(&cursor, ring * sizeof(Row))
    work.gradients = <vec*>carve(&cursor, ring * width * sizeof(vec))
    work.z = <vec*>carve(&cursor, TILE * sizeof(vec))
    work.ratios = <Ratios*>carve(&cursor, TILE * sizeof(Ratios))
    work.losses = <Shape*>carve(&cursor, TILE * sizeof(Shape))
    work.curvatures = <vec*>carve(&cursor, TILE * sizeof(vec))
    work.factors = <vec*>carve(&cursor, 3 * TILE * sizeof(vec))
    work.altered = <unsigned char*>carve(&cursor, ring)
    work.parts = <unsigned char*>carve(&cursor, ring)
    work.state = <vec*>carve(&cursor, ring * N_PARTS * run_size)
    work.change = <vec*>carve(&cursor, run_size)

    add_inputs(problem, work, INTERCEPT)
    work.n_inputs = 1  # a model without intercepts keeps the input, with coefficients of 0
    add_inputs(problem, work, REGRESSOR)
    work.ar_start = work.n_inputs
    add_inputs(problem, work, AR)
    if problem.terms.transition != STEP and problem.threshold_variable == NULL:
        for k in range(1 + problem.momentum):
            work.delayed[k] = input_at(work, work.ar_start, problem.delay + k)
    work.ma_start = work.n_inputs
    add_inputs(problem, work, MA)
    for k in range(problem.terms.n_linear, n_params):
        work.input_of[k] = work.n_inputs + k - problem.terms.n_linear
    work.varies = problem.regime_ratios != NULL or problem.row_ratios != NULL
    work.first_order = (
        n_params == 6 and work.n_inputs == 3 and work.ar_start == 1
        and problem.differencing.is_pointwise
        and not work.varies and not problem.holds_threshold
    )
    for k in range(6 if work.first_order else 0):
        work.first_order &= (
            problem.terms.source[k] == FIRST_ORDER_SOURCES[k]
            and problem.terms.regimes[k] == FIRST_ORDER_REGIMES[k] and problem.terms.lag[k] <= 1
        )
    return work


cdef void begin(const Problem* problem, Work* work, const vec* params) noexcept nogil:
    """Load the coefficients, and the rows before the first residual."""
    cdef Py_ssize_t back, k
    cdef Input* entry
    memset(work.inputs, 0, (problem.terms.count + SPARE_INPUTS) * sizeof(Input))
    work.inputs[0].value = splat(1.0)
    for k in range(problem.terms.count):
        entry = &work.inputs[work.input_of[k]]
        if problem.terms.regimes[k] & LOWER:
            entry.lower = entry.lower + params[k]
        if problem.terms.regimes[k] & UPPER:
            entry.upper = entry.upper + params[k]
        if problem.terms.regimes[k] & MIDDLE:
            entry.middle = entry.middle + params[k]

    memset(work.rows, 0, (work.mask + 1) * sizeof(Row))
    memset(work.gradients, 0, (work.mask + 1) * work.width * sizeof(vec))
    memset(work.altered, 0, work.mask + 1)
    for back in range(1, min(problem.first, work.mask) + 1):
        work.rows[-back & work.mask].cleaned = splat(problem.differences[problem.first - back])
    if not problem.differencing.is_pointwise:
        begin_differencing(problem, work)


cdef inline vec variable_at(const Problem* problem, Work* work, Py_ssize_t position) noexcept nogil:
    """The value that picks the regime."""
    if problem.threshold_variable != NULL:
        return splat(problem.threshold_variable[problem.first + position])
    cdef vec value = work.rows[(position - problem.delay) & work.mask].cleaned
    if problem.momentum:
        return value - work.rows[(position - problem.delay - 1) & work.mask].cleaned
    return value


cdef inline vec weighted(
    int shape, const Regime* r, vec lower, vec middle, vec upper
) noexcept nogil:
    """The regimes' values at a row's weights. Those of a step are 0 and 1, so it only selects."""
    if shape == ONE_STEP:
        return where_le(r.variable, r.low, lower, upper)
    if shape == TWO_STEPS:
        return where_le(r.variable, r.low, lower, where_le(r.variable, r.high, middle, upper))
    return (1.0 - r.weight) * lower + r.weight * upper


cdef inline void find_ratios(
    const Problem* problem, Py_ssize_t t, const Regime* regime, Ratios* out
) noexcept nogil:
    cdef const Ratio* r = problem.regime_ratios
    if r == NULL:
        r = problem.row_ratios + t
        out.inverse, out.weight, out.offset = splat(r.inverse), splat(r.weight), splat(r.offset)
        return
    out.inverse = weighted(
        TWO_STEPS, regime, splat(r[0].inverse), splat(r[1].inverse), splat(r[2].inverse)
    )
    out.weight = weighted(
        TWO_STEPS, regime, splat(r[0].weight), splat(r[1].weight), splat(r[2].weight)
    )
    out.offset = weighted(
        TWO_STEPS, regime, splat(r[0].offset), splat(r[1].offset), splat(r[2].offset)
    )


cdef inline void bound(
    const Problem* problem, double x, vec residual, vec z, vec* run, Row* row
) noexcept nogil:
    """The filter's step: b = σ η(z), where η(z) = z (1 - smoothstep(|z|))."""
    cdef double steepness = 1.0 / (problem.filter_to - problem.filter_from)
    cdef vec zero = splat(0.0), one = splat(1.0), size = vabs(z)
    cdef vec u = vmin(vmax((size - problem.filter_from) * steepness, zero), one)
    cdef vec cut = u * u * (3.0 - 2.0 * u)
    cdef vec bend = (6.0 * steepness) * size * u * (1.0 - u)

    cdef vec side = where_le(residual, zero, -one, one) if problem.differencing.span else one
    cdef vec patience = splat(problem.patience), length = vabs(run[0])
    length = where_le(length, patience, vmax(side * run[0], zero), length) + 1.0
    run[0] = where_le(u, zero, zero, side * length)
    cdef vec is_filtered = where_le(vabs(run[0]), patience, one, zero)
    row.bounded = residual * (1.0 - cut)
    row.bounded_gain = cut + bend - 1.0
    row.bounded_by_log_scale = residual * bend
    row.cleaned = x - is_filtered * cut * residual
    row.cleaned_gain = is_filtered * (cut + bend)
    row.cleaned_by_log_scale = is_filtered * row.bounded_by_log_scale


cdef inline bint absorb(
    const Problem* problem, double x, vec prediction, vec inverse_scale, vec* run, Row* row, vec* z
) noexcept nogil:
    """Set what later rows see of this one. Returns False if that is x and e in every lane."""
    cdef vec residual = x - prediction
    if isnan(x):
        z[0] = row.bounded = row.bounded_gain = splat(0.0)
        row.bounded_by_log_scale = row.cleaned_by_log_scale = splat(0.0)
        row.cleaned = prediction
        row.cleaned_gain = splat(1.0)
        return True
    z[0] = residual * inverse_scale
    if problem.filter_from < INFINITY and not all_le(vabs(z[0]), splat(problem.filter_from)):
        bound(problem, x, residual, z[0], run, row)
        return True
    row.cleaned = splat(x)
    row.bounded = residual
    run[0] = splat(0.0)
    return False


cdef void recur(
    const Problem* problem, Work* work, Py_ssize_t start, Py_ssize_t stop,
    const vec* thresholds, const vec* inverse_scales, vec* run,
) noexcept nogil:
    """Advance e and G over one tile. Positions count from the first residual."""
    cdef int shape = SMOOTH if problem.terms.transition != STEP else problem.holds_threshold
    cdef bint varies = work.varies
    cdef Py_ssize_t position, t, now, past, j, k
    cdef Py_ssize_t mask = work.mask, width = work.width, n_params = problem.terms.count
    cdef Py_ssize_t ar_start = work.ar_start, ma_start = work.ma_start, n_inputs = work.n_inputs
    cdef const int* lag = work.lag
    cdef const int* input_of = work.input_of
    cdef const int* regimes = problem.terms.regimes
    cdef Input* inputs = work.inputs
    cdef Row* rows = work.rows
    cdef vec* gradient
    cdef const vec* earlier
    cdef vec[8] applies
    cdef Regime r
    cdef vec one = splat(1.0), off = splat(OFF)
    cdef vec prediction, value, active, feedback, by_log_scale, base = off
    cdef vec inverse_scale = inverse_scales[0]

    r.low = r.high = thresholds[0]
    r.weight = r.by_slope = r.by_variable = off
    if shape == TWO_STEPS:
        value = splat(problem.held_threshold)
        r.low, r.high = vmin(r.low, value), vmax(r.high, value)
    applies[<int>BOTH] = applies[<int>ALL_THREE] = one
    for position in range(start, stop):
        t, now = problem.first + position, position & mask
        r.variable = variable_at(problem, work, position)
        if shape == SMOOTH:
            find_weight(problem, work, &r)
        applies[<int>LOWER] = weighted(shape, &r, one, off, off)
        applies[<int>UPPER] = weighted(shape, &r, off, off, one)
        if shape == TWO_STEPS:
            applies[<int>MIDDLE] = weighted(shape, &r, off, one, off)
        if varies:
            find_ratios(problem, t, &r, &work.ratios[position - start])
            inverse_scale = inverse_scales[0] * work.ratios[position - start].inverse

        prediction = weighted(shape, &r, inputs[0].lower, inputs[0].middle, inputs[0].upper)
        for j in range(1, n_inputs):
            if j >= ma_start:
                value = rows[(position - lag[j]) & mask].bounded
            elif j >= ar_start:
                value = rows[(position - lag[j]) & mask].cleaned
            else:
                value = splat(problem.regressors[t * problem.n_regressors + lag[j]])
            active = weighted(shape, &r, inputs[j].lower, inputs[j].middle, inputs[j].upper)
            inputs[j].value = value
            inputs[j].active = active
            prediction = prediction + active * value
        if shape == SMOOTH:
            differentiate_weight(problem, work, &r)

        gradient = work.gradients + now * width
        for k in range(n_params):
            gradient[k] = applies[regimes[k]] * inputs[input_of[k]].value
        by_log_scale = off
        for j in range(ar_start, n_inputs):
            past = (position - lag[j]) & mask
            active = inputs[j].active
            if not work.altered[past]:
                if j < ma_start:
                    continue
                feedback = -active
            elif j < ma_start:
                feedback = active * rows[past].cleaned_gain
                by_log_scale = by_log_scale + active * rows[past].cleaned_by_log_scale
            else:
                feedback = active * rows[past].bounded_gain
                by_log_scale = by_log_scale + active * rows[past].bounded_by_log_scale
            earlier = work.gradients + past * width
            for k in range(0, width - 1, 3):
                gradient[k] = gradient[k] + feedback * earlier[k]
                gradient[k + 1] = gradient[k + 1] + feedback * earlier[k + 1]
                gradient[k + 2] = gradient[k + 2] + feedback * earlier[k + 2]
            by_log_scale = by_log_scale + feedback * earlier[width - 1]
        gradient[width - 1] = by_log_scale

        if not problem.differencing.is_pointwise:
            base = base_of(problem, work, position, gradient)
            prediction = prediction + base
        work.altered[now] = absorb(
            problem, problem.series[t], prediction, inverse_scale, run, &rows[now],
            &work.z[position - start],
        )
        if not problem.differencing.is_pointwise:
            advance_differencing(
                problem, work, position, base, prediction, work.z[position - start], run[0],
                gradient,
            )


cdef void recur_first_order(
    const Problem* problem, Work* work, Py_ssize_t start, Py_ssize_t stop,
    const vec* thresholds, const vec* inverse_scales, vec* run,
) noexcept nogil:
    """`recur` written out for TARMA(1,1), whose whole state then stays in registers."""
    cdef Py_ssize_t position, before = (start - 1) & work.mask
    cdef const Input* inputs = work.inputs
    cdef const Row* last = &work.rows[before]
    cdef bint altered = work.altered[before]
    cdef vec* g = work.gradients + before * 7
    cdef vec g0 = g[0], g1 = g[1], g2 = g[2], g3 = g[3], g4 = g[4], g5 = g[5], by_log_scale = g[6]
    cdef vec one = splat(1.0), off = splat(OFF)
    cdef vec threshold = thresholds[0], inverse_scale = inverse_scales[0]
    cdef vec variable, lower, upper, phi, theta, prediction, feedback, own_by_log_scale
    cdef Row* row = &work.rows[start & work.mask]

    g = work.gradients + (start & work.mask) * 7
    for position in range(start, stop):
        variable = variable_at(problem, work, position)
        lower = where_le(variable, threshold, one, off)
        upper = where_le(variable, threshold, off, one)
        phi = where_le(variable, threshold, inputs[1].lower, inputs[1].upper)
        theta = where_le(variable, threshold, inputs[2].lower, inputs[2].upper)
        prediction = where_le(variable, threshold, inputs[0].lower, inputs[0].upper)
        prediction = prediction + phi * last.cleaned + theta * last.bounded

        feedback, own_by_log_scale = -theta, off
        if altered:
            feedback = phi * last.cleaned_gain + theta * last.bounded_gain
            own_by_log_scale = off + phi * last.cleaned_by_log_scale
            own_by_log_scale = own_by_log_scale + theta * last.bounded_by_log_scale
        g[0] = g0 = lower + feedback * g0
        g[1] = g1 = lower * last.cleaned + feedback * g1
        g[2] = g2 = upper + feedback * g2
        g[3] = g3 = upper * last.cleaned + feedback * g3
        g[4] = g4 = lower * last.bounded + feedback * g4
        g[5] = g5 = upper * last.bounded + feedback * g5
        g[6] = by_log_scale = own_by_log_scale + feedback * by_log_scale

        altered = absorb(
            problem, problem.series[problem.first + position], prediction, inverse_scale, run, row,
            &work.z[position - start],
        )
        last, row, g = row, row + 1, g + 7
    work.altered[(stop - 1) & work.mask] = altered


cdef void tilt_losses(Work* work, Py_ssize_t n_rows) noexcept nogil:
    """Make ρ that of the row's own σ."""
    cdef Py_ssize_t i
    cdef Shape* rho
    for i in range(n_rows):
        rho = &work.losses[i]
        rho.value = work.ratios[i].weight * rho.value + work.ratios[i].offset
        rho.weight = work.ratios[i].weight * rho.weight
        rho.curvature = work.ratios[i].weight * rho.curvature


cdef void tilt_factors(Work* work, Py_ssize_t n_rows) noexcept nogil:
    """z moves by G over the row's own σ."""
    cdef Py_ssize_t i, j
    cdef vec inverse
    for i in range(n_rows):
        inverse = work.ratios[i].inverse
        work.curvatures[i] = work.curvatures[i] * inverse * inverse
        for j in range(3 * i, 3 * i + 3):
            work.factors[j] = work.factors[j] * inverse


cdef inline void discount(Shape* shape, double factor) noexcept nogil:
    shape.value = factor * shape.value
    shape.weight = factor * shape.weight
    shape.curvature = factor * shape.curvature


cdef void weigh(
    const Problem* problem, Work* work, Py_ssize_t start, Py_ssize_t stop,
    const vec* inverse_scales, vec* sums,
) noexcept nogil:
    """Add a tile's rows to the totals, and set their weights in the table."""
    cdef Py_ssize_t i
    cdef const unsigned char* counted = problem.counted + problem.first + start
    cdef const vec* by_log_scale = work.gradients + ((start & work.mask) + 1) * work.width - 1
    cdef Shape* rho
    cdef Shape chi
    cdef vec z, slope, psi, chi_prime, inverse_scale = inverse_scales[0]
    cdef vec loss = splat(0.0), loss_slope = loss, spread = loss, spread_slope = loss
    cdef vec* factors
    cdef bint varies = work.varies

    loss_shapes(problem, stop - start, work.z, work.losses)
    if varies:
        tilt_losses(work, stop - start)
    for i in range(stop - start):
        factors = work.factors + 3 * i
        if not counted[i]:
            work.curvatures[i] = splat(0.0)
            factors[0] = factors[1] = factors[2] = splat(0.0)
            continue
        z, rho = work.z[i], &work.losses[i]
        if varies:
            inverse_scale = inverse_scales[0] * work.ratios[i].inverse
        slope = -z - by_log_scale[i * work.width] * inverse_scale
        scale_shape(problem.scale, z * z, &chi)
        if problem.discounts != NULL:
            discount(rho, problem.discounts[problem.first + start + i])
            discount(&chi, problem.discounts[problem.first + start + i])
        psi = rho.weight * z
        chi_prime = chi.weight * z
        loss = loss + rho.value
        loss_slope = loss_slope + psi * slope
        spread = spread + chi.value
        spread_slope = spread_slope + chi_prime * slope
        factors[<int>SCORE] = psi
        factors[<int>SCORE_SLOPE] = psi + rho.curvature * slope
        factors[<int>SPREAD_SCORE] = chi_prime
        # Newton's weight converges much faster than the IRLS weight, but can be negative.
        work.curvatures[i] = vmax(rho.curvature, 0.1 * rho.weight)

    sums[<int>LOSS] = sums[<int>LOSS] + loss
    sums[<int>LOSS_SLOPE] = sums[<int>LOSS_SLOPE] + loss_slope
    sums[<int>SPREAD] = sums[<int>SPREAD] + spread
    sums[<int>SPREAD_SLOPE] = sums[<int>SPREAD_SLOPE] + spread_slope
    if varies:
        tilt_factors(work, stop - start)


cdef inline void add_block(
    Py_ssize_t n_rows, const vec* weights, const vec* left, Py_ssize_t left_width,
    const vec* right, Py_ssize_t right_width, vec* top, Py_ssize_t table_width,
) noexcept nogil:
    """Add Σ weight · left rightᵀ to a 3 × 3 block of the table, which stays in registers."""
    cdef vec* middle = top + table_width
    cdef vec* bottom = middle + table_width
    cdef vec a0 = top[0], a1 = top[1], a2 = top[2]
    cdef vec b0 = middle[0], b1 = middle[1], b2 = middle[2]
    cdef vec c0 = bottom[0], c1 = bottom[1], c2 = bottom[2]
    cdef vec a, b, c, r0, r1, r2
    cdef Py_ssize_t i
    for i in range(n_rows):
        a, b, c = in_register(left[0]), in_register(left[1]), in_register(left[2])
        if weights != NULL:
            a, b, c = a * weights[i], b * weights[i], c * weights[i]
        r0, r1, r2 = in_register(right[0]), in_register(right[1]), in_register(right[2])
        a0, b0, c0 = a0 + a * r0, b0 + b * r0, c0 + c * r0
        a1, b1, c1 = a1 + a * r1, b1 + b * r1, c1 + c * r1
        a2, b2, c2 = a2 + a * r2, b2 + b * r2, c2 + c * r2
        left += left_width
        right += right_width
    top[0], top[1], top[2] = a0, a1, a2
    middle[0], middle[1], middle[2] = b0, b1, b2
    bottom[0], bottom[1], bottom[2] = c0, c1, c2


cdef void accumulate(Work* work, Py_ssize_t start, Py_ssize_t stop, vec* table) noexcept nogil:
    cdef Py_ssize_t i, j, width = work.width, columns = work.width - 1
    cdef const vec* tile = work.gradients + (start & work.mask) * width
    for j in range(0, columns, 3):
        add_block(stop - start, NULL, work.factors, 3, tile + j, width, table + j, columns)
        for i in range(j, columns, 3):
            add_block(
                stop - start, work.curvatures, tile + i, width, tile + j, width,
                table + (GRAM + i) * columns + j, columns,
            )


cdef void run_sweep(
    const Problem* problem, void* memory, const double* thresholds, const double* scales,
    const double* params, double* sums,
) noexcept nogil:
    cdef Work* work = <Work*>memory
    cdef Py_ssize_t start, stop = 0, length = problem.n_rows - problem.first
    cdef vec inverse_scale = splat(1.0) / (<const vec*>scales)[0]
    cdef vec run = splat(0.0)
    recursion = recur_first_order if work.first_order else recur
    begin(problem, work, <const vec*>params)
    memset(sums, 0, n_sums(problem.terms.count) * sizeof(vec))
    while stop < length:
        start, stop = stop, min(stop + TILE, length)
        recursion(problem, work, start, stop, <const vec*>thresholds, &inverse_scale, &run)
        weigh(problem, work, start, stop, &inverse_scale, <vec*>sums)
        accumulate(work, start, stop, <vec*>sums + N_TOTALS)


cdef Sweep this_build = Sweep(lanes=LANES, allocate=allocate, run=run_sweep)

capsule = PyCapsule_New(&this_build, "sweep", NULL)
lanes = LANES
instruction_set = INSTRUCTION_SET.decode()
