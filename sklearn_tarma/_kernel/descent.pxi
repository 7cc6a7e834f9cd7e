# One candidate's way to the estimate: λ minimises the loss at fixed σ, and σ solves the scale
# equation at λ. Each pass is followed by one step in both.
#
# The step in λ is Gauss-Newton in a trust region. Close to the solution a secant term supplies
# the curvature that Gauss-Newton leaves out, which matters where AR and MA roots nearly cancel.
# The step in log σ is Newton's, and allows for the step in λ.

cdef double RIDGE = 1e-12  # lets collinear regressors through
cdef double CAUTION = 1e-3  # the ridge far from a solution
cdef double JOINT_REACH = 0.25  # a longer step in log σ is taken alone
cdef double JUMP_WIDTH = 1e-5  # a trust region this small has closed in on a jump of the loss
cdef double LONGEST_REACH = 2.0
cdef double SECANT_FROM = 0.01  # the expected gain per row under which the loss is near quadratic
cdef double MANY_STEPS = 40.0
cdef double SLOPE_FACTOR = 3.0  # the most that one step multiplies or divides a slope by

cdef enum:
    CONVERGED = 0
    EXHAUSTED = 1
    FAILED = 2
    OUTRUN = 3
    RUNNING = 4


cdef struct Settings:
    double tol
    double scale_floor
    double root_bound
    int max_iter


cdef struct Scratch:  # shared by the lanes, which take their steps in turn
    double* system
    double* target
    double* vector
    double* other
    double* on_boundary
    double* poly


cdef struct Descent:
    Py_ssize_t job
    int n_iter
    # The last accepted point and its sums
    double* params
    double scale
    double[N_TOTALS] totals
    double* score
    double* score_slope
    double* spread_score
    double* gram
    double* secant
    # The step on trial; `step` is in units of σ
    double* trial
    double* step
    double scale_step
    double gain  # the fall in the loss that the step promises
    double length  # in the metric of the trust region
    bint damped
    # Safeguards
    double radius
    double reach  # the longest step in log σ
    double scale_gap  # the step in log σ that the scale equation asks for


cdef double log_objective(const Problem* problem, const Descent* d) noexcept nogil:
    """Equation (4) on a log scale, where units are a shift and α = 0 is a limit.

    It is taken at the end of the last, untried step, which is much more exact than the point
    itself. Under the filter derivatives can be wild, so they are trusted only within bounds.
    """
    cdef double loss = d.totals[<int>LOSS] - d.gain
    cdef double slope = max(d.totals[<int>LOSS_SLOPE], problem.alpha * loss - problem.n_counted)
    cdef double mean = (loss + min(slope, 0.0) * d.scale_step) / problem.n_counted
    if problem.alpha > 0:
        mean = -log1p(-min(problem.alpha * mean, 1.0 - 1e-16)) / problem.alpha
    return log(d.scale) + d.scale_step + mean


cdef inline double clip(double value, double bound) noexcept nogil:
    return max(-bound, min(value, bound))


cdef inline double metric(const Problem* problem, const Descent* d, int k) noexcept nogil:
    return d.gram[k * (problem.terms.count + 1)] + 1e-12 * problem.n_counted


cdef double step_length(const Problem* problem, const Descent* d) noexcept nogil:
    cdef double total = 0.0
    cdef int k
    for k in range(problem.terms.count):
        total += metric(problem, d, k) * d.step[k] * d.step[k]
    return sqrt(total / problem.n_counted)


cdef void solve_step(
    const Problem* problem, Descent* d, Scratch* s, double damping, bint with_pins
) noexcept nogil:
    """Solve the damped system. A coefficient on the boundary keeps the step that it has.

    Where AR and MA terms cancel, as at most starts, the system is singular, and rounding error
    would steer the step. A ridge that fades with the score prevents that.
    """
    cdef int i, j, attempt = 0, size = problem.terms.count
    cdef double steepness = 0.0
    for i in range(size):
        steepness += s.target[i] * s.target[i] / metric(problem, d, i)
    cdef double ridge = RIDGE + CAUTION * min(steepness / problem.n_counted, 1.0)
    while True:
        for i in range(size * size):
            s.system[i] = d.gram[i] + d.secant[i]
        for i in range(size):
            s.system[i * (size + 1)] += (damping + ridge) * metric(problem, d, i)
            s.vector[i] = s.target[i]
        for i in range(size if with_pins else 0):
            if s.on_boundary[i]:
                for j in range(size):
                    s.vector[j] -= s.system[j * size + i] * d.step[i]
                    s.system[j * size + i] = s.system[i * size + j] = 0.0
                s.system[i * (size + 1)] = 1.0
                s.vector[i] = d.step[i]
        if factorise(size, s.system):
            break
        attempt += 1
        for i in range(size * size):
            d.secant[i] = 0.6 * d.secant[i] if attempt < 4 else 0.0
        if attempt > 4:
            ridge *= 100.0
        if attempt > 20:
            memset(d.step, 0, size * sizeof(double))
            return
    solve_both(size, s.system, s.vector)
    memcpy(d.step, s.vector, size * sizeof(double))


cdef double fit_in_radius(const Problem* problem, Descent* d, Scratch* s) noexcept nogil:
    """Raise the damping until the step fits the trust region (Moré and Sorensen, 1983)."""
    cdef int k, size = problem.terms.count
    cdef double length, damping = 0.0
    for _ in range(10):
        solve_step(problem, d, s, damping, False)
        length = step_length(problem, d)
        if not length > 1.25 * d.radius:
            break
        for k in range(size):
            s.other[k] = metric(problem, d, k) * d.step[k]
        solve_lower(size, s.system, s.other)
        damping += (
            (length / d.radius - 1.0) * length * length * problem.n_counted
            / dot(size, s.other, s.other)
        )
    return damping


cdef inline int beyond_bound(
    const Problem* problem, const double* params, double bound, Scratch* s
) noexcept nogil:
    """The first regime with an inverse MA root beyond the bound, or 0."""
    if not roots_within(&problem.terms, params, LOWER, bound, s.poly):
        return LOWER
    if not roots_within(&problem.terms, params, UPPER, bound, s.poly):
        return UPPER
    if problem.holds_threshold and not roots_within(&problem.terms, params, MIDDLE, bound, s.poly):
        return MIDDLE
    return 0


cdef bint pin_transition(const Problem* problem, Descent* d, Scratch* s) noexcept nogil:
    """Stop a slope or a threshold at the end of its range, and say whether one had left it."""
    cdef int k, first = problem.terms.n_linear
    cdef double low, high
    for k in range(first, problem.terms.count):
        low, high = problem.ranges[2 * (k - first)], problem.ranges[2 * (k - first) + 1]
        if k == first:
            low, high = max(low, d.params[k] / SLOPE_FACTOR), min(high, d.params[k] * SLOPE_FACTOR)
        if not s.on_boundary[k] and (d.trial[k] < low or d.trial[k] > high):
            d.trial[k], s.on_boundary[k] = low if d.trial[k] < low else high, 1.0
            d.step[k] = (d.trial[k] - d.params[k]) / d.scale
            return True
    return False


cdef bint keep_feasible(
    const Problem* problem, const Settings* settings, Descent* d, Scratch* s, double damping
) noexcept nogil:
    """Set the trial point. Coefficients that would leave their region stop at its edge."""
    cdef const Terms* terms = &problem.terms
    cdef int k, regime
    memset(s.on_boundary, 0, terms.count * sizeof(double))
    for _ in range(4 + problem.holds_threshold + terms.count - terms.n_linear):
        for k in range(terms.count):
            if not s.on_boundary[k]:
                d.trial[k] = d.params[k] + d.scale * d.step[k]
        if pin_transition(problem, d, s):
            solve_step(problem, d, s, damping, True)
            continue
        regime = beyond_bound(problem, d.trial, settings.root_bound, s)
        if not regime:
            return True
        pull_roots_in(terms, d.trial, regime, settings.root_bound, s.poly)
        for k in range(terms.count):
            if terms.source[k] == MA and terms.regimes[k] & regime:
                s.on_boundary[k] = 1.0
                d.step[k] = (d.trial[k] - d.params[k]) / d.scale
        solve_step(problem, d, s, damping, True)
    return False


cdef bint is_on_boundary(
    const Problem* problem, const Settings* settings, const Descent* d, Scratch* s
) noexcept nogil:
    """Whether an MA root is at the bound, or at most half as far again from the unit circle."""
    return beyond_bound(problem, d.params, 1.5 * settings.root_bound - 0.5, s) != 0


cdef double plan_params(
    const Problem* problem, const Settings* settings, Descent* d, Scratch* s, double scale_step
) noexcept nogil:
    """Choose the step in λ, given one in log σ. Returns how far it moves the predictions, in σ."""
    cdef int k, size = problem.terms.count
    cdef double damping, curvature, movement
    cdef bint feasible
    for k in range(size):
        s.target[k] = d.score[k] + d.score_slope[k] * scale_step
    for _ in range(30):
        damping = fit_in_radius(problem, d, s)
        d.length, d.damped = step_length(problem, d), damping > 0
        feasible = keep_feasible(problem, settings, d, s, damping)
        curvature = quadratic(size, d.gram, d.step)
        d.gain = dot(size, s.target, d.step) - 0.5 * (curvature + quadratic(size, d.secant, d.step))
        movement = sqrt(max(curvature, 0.0) / problem.n_counted)
        if feasible and d.gain > 0 and isfinite(d.gain):
            return movement
        if not movement > settings.tol:
            break
        d.radius = 0.25 * min(d.length, d.radius)
    stay(problem, d)
    return 0.0


cdef void stay(const Problem* problem, Descent* d) noexcept nogil:
    memset(d.step, 0, problem.terms.count * sizeof(double))
    memcpy(d.trial, d.params, problem.terms.count * sizeof(double))
    d.gain = 0.0


cdef void measure_scale_gap(
    const Problem* problem, const Settings* settings, Descent* d
) noexcept nogil:
    """Newton's step for log mean χ = log ½, which is exact for the root mean square."""
    cdef double spread = d.totals[<int>SPREAD], fall = -d.totals[<int>SPREAD_SLOPE]
    cdef double gap = -LONGEST_REACH
    if problem.scale == FIXED_SCALE:
        return
    if spread > 0:
        gap = log(2.0 * spread / problem.n_counted) / max(0.05, min(fall / spread, 3.0))
    gap = max(gap, log(settings.scale_floor / d.scale))

    # Under the filter the scale equation has jumps. Shorter steps then close in on the jump.
    if d.n_iter > 6 and gap * d.scale_gap < 0 and fabs(gap) > 0.5 * fabs(d.scale_gap):
        d.reach = 0.5 * min(d.reach, max(fabs(gap), fabs(d.scale_gap)))
    else:
        d.reach = min(1.2 * d.reach, LONGEST_REACH)
    d.scale_gap = gap


cdef double scale_response(const Problem* problem, const Descent* d) noexcept nogil:
    """What the step in λ does to log σ, taking χ to curve in proportion to the loss."""
    cdef int size = problem.terms.count
    cdef double fall = -d.totals[<int>SPREAD_SLOPE], loss_fall = -d.totals[<int>LOSS_SLOPE]
    if problem.scale == FIXED_SCALE or fall <= 0 or loss_fall <= 0:
        return 0.0
    return (
        0.5 * quadratic(size, d.gram, d.step) / loss_fall - dot(size, d.spread_score, d.step) / fall
    )


cdef int plan(
    const Problem* problem, const Settings* settings, Descent* d, Scratch* s, bint retry
) noexcept nogil:
    """Choose the next trial. A retry holds σ, so that its loss can be compared exactly."""
    cdef double wanted = clip(d.scale_gap, d.reach), movement = 0.0
    cdef double to_floor = min(log(settings.scale_floor / d.scale), 0.0)
    if fabs(wanted) > JOINT_REACH:
        stay(problem, d)
    else:
        movement = plan_params(problem, settings, d, s, 0.0 if retry else wanted)

    cdef bint at_jump = problem.filter_from < INFINITY and d.damped and movement <= JUMP_WIDTH
    if movement <= settings.tol or at_jump:
        if fabs(wanted) <= settings.tol < d.scale_gap:
            wanted = settings.tol  # of a jump in the scale equation, always end on the upper side
        elif fabs(wanted) <= settings.tol:
            # A tiny step along a wild derivative promises a gain that is not there.
            d.gain = min(d.gain, problem.n_counted * movement * movement)
            d.scale_step = max(wanted + clip(scale_response(problem, d), settings.tol), to_floor)
            return CONVERGED
        stay(problem, d)
        d.scale_step = wanted
    elif retry:
        d.scale_step = 0.0
    else:
        d.scale_step = max(
            clip(d.scale_gap + scale_response(problem, d), min(d.reach, JOINT_REACH)), to_floor
        )
    return RUNNING


cdef double achieved_gain(
    const Problem* problem, const Descent* d, const double* sums
) noexcept nogil:
    """The fall in the loss that is due to λ. The trapezoid rule removes the part due to σ."""
    cdef double slopes = (
        d.totals[<int>LOSS_SLOPE] + sums[<int>LOSS_SLOPE]
        + dot(problem.terms.count, d.score_slope, d.step)
    )
    return d.totals[<int>LOSS] - sums[<int>LOSS] + 0.5 * d.scale_step * slopes


cdef void accept(
    const Problem* problem, Descent* d, Scratch* s, const double* sums
) noexcept nogil:
    """Move to the trial point, and learn from the change in the score."""
    cdef int i, j, size = problem.terms.count, columns = padded(size)
    cdef const double* table = sums + N_TOTALS
    cdef double growth = exp(d.scale_step), curvature, along
    cdef double* miss = s.vector
    cdef double* direction = s.other

    for i in range(size):
        miss[i] = (
            d.score[i] - growth * table[SCORE * columns + i]
            + 0.5 * d.scale_step * (d.score_slope[i] + growth * table[SCORE_SLOPE * columns + i])
        )
        d.score[i] = table[SCORE * columns + i]
        d.score_slope[i] = table[SCORE_SLOPE * columns + i]
        d.spread_score[i] = table[SPREAD_SCORE * columns + i]
        for j in range(i + 1):
            d.gram[i * size + j] = d.gram[j * size + i] = table[(GRAM + i) * columns + j]
    memcpy(d.totals, sums, N_TOTALS * sizeof(double))
    memcpy(d.params, d.trial, size * sizeof(double))
    d.scale *= growth

    if d.gain > SECANT_FROM * problem.n_counted:
        memset(d.secant, 0, size * size * sizeof(double))
    elif d.gain > 0:
        # The least change, in the metric of the Gram matrix, that explains the new score.
        for i in range(size):
            direction[i] = dot(size, d.gram + i * size, d.step)
            miss[i] -= direction[i] + dot(size, d.secant + i * size, d.step)
        curvature = dot(size, direction, d.step)
        if curvature > 0:
            along = dot(size, miss, d.step) / curvature
            for i in range(size):
                miss[i] = (miss[i] - 0.5 * along * direction[i]) / curvature
            for i in range(size):
                for j in range(size):
                    d.secant[i * size + j] += miss[i] * direction[j] + direction[i] * miss[j]


cdef void start(
    const Problem* problem, const Settings* settings, Descent* d, Scratch* s,
    const double* params, double scale,
) noexcept nogil:
    cdef int g, regime, size = problem.terms.count
    memcpy(d.params, params, size * sizeof(double))
    for g in range(2 + problem.holds_threshold):
        regime = 1 << g
        if not roots_within(&problem.terms, d.params, regime, settings.root_bound, s.poly):
            pull_roots_in(&problem.terms, d.params, regime, settings.root_bound, s.poly)
    stay(problem, d)
    memset(d.secant, 0, size * size * sizeof(double))
    d.n_iter, d.scale, d.scale_step, d.scale_gap = 0, scale, 0.0, 0.0
    d.radius, d.reach = INFINITY, LONGEST_REACH


cdef int advance(
    const Problem* problem, const Settings* settings, Descent* d, Scratch* s, const double* sums
) noexcept nogil:
    """Judge the trial by the sums of its pass, and plan the next."""
    cdef int i, status
    cdef double gain, slack, total = 0.0
    for i in range(n_sums(problem.terms.count)):
        total += sums[i]
    cdef bint good = isfinite(total)

    d.n_iter += 1
    if d.gain > 0:
        gain = achieved_gain(problem, d, sums)
        # Rounding, and the error of the trapezoid rule
        slack = problem.n_counted * (1e-13 + 0.5 * fabs(d.scale_step * d.scale_step * d.scale_step))
        good = good and gain > -slack
        if not good or gain + slack < 0.1 * d.gain:
            d.radius = 0.3 * min(d.length, d.radius)
        elif d.damped and gain + slack > 0.6 * d.gain:
            d.radius *= 2.0
    elif not good:
        return FAILED

    if good:
        accept(problem, d, s, sums)
        measure_scale_gap(problem, settings, d)
    status = plan(problem, settings, d, s, not good)
    if status == RUNNING and d.n_iter >= settings.max_iter:
        stay(problem, d)
        d.scale_step = max(d.scale_gap, 0.0)  # a scale that is too small would flatter the fit
        return EXHAUSTED
    return status


cdef bint is_outrun(const Problem* problem, const Descent* d, double bar) noexcept nogil:
    """Whether many steps as good as the next would not reach the log objective to beat."""
    cdef double scale_step = max(fabs(d.scale_step), fabs(d.scale_gap))
    cdef double promise = d.gain / problem.n_counted + scale_step * scale_step
    if bar == INFINITY or scale_step > JOINT_REACH:
        return False
    return MANY_STEPS * promise < log_objective(problem, d) - bar
