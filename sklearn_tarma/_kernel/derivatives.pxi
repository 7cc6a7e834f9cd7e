# The derivatives behind the sandwich, for recursion.pyx.
#
# The second derivatives of m obey the recursion of G with another input. So their sum, weighted
# by ψ, is the sum of that input weighted by the recursion run backwards on ψ.

cdef struct Gains:  # the derivatives in m of what a row passes on
    double cleaned
    double bounded
    double season
    double shift
    double cleaned_bend  # the second derivatives
    double bounded_bend
    double season_bend
    double shift_bend


cdef Gains gains_at(
    Recursion model, Py_ssize_t t, Py_ssize_t before, const double* residuals,
    const signed char* runs, double scale,
) noexcept nogil:
    """`before` is the last row in the same phase of the season."""
    cdef Gains gains = Gains(0.0, -1.0, -model.differencing.gamma, 0.0, 0.0, 0.0, 0.0, 0.0)
    cdef Filtered step
    if isnan(residuals[t]):
        return Gains(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if not model.rejects(residuals[t], scale):
        return gains
    step = model.bound(residuals[t], scale)
    gains.season, gains.bounded, gains.bounded_bend = 0.0, -step.slope, step.bend / scale
    if abs(runs[t]) > model.patience:
        return gains
    gains.cleaned, gains.cleaned_bend = 1.0 - step.slope, gains.bounded_bend
    if model.differencing.span and abs(runs[t]) == model.patience:
        gains.shift, gains.shift_bend = -gains.cleaned, -gains.cleaned_bend
    elif model.differencing.by_difference and before >= 0 and not isnan(residuals[before]):
        if runs[t] * runs[before] > 0:
            gains.season, gains.season_bend = -gains.cleaned, -gains.cleaned_bend
    return gains


cdef inline Py_ssize_t feeds(const Terms* terms, int k, Py_ssize_t t, int bit) noexcept nogil:
    """The earlier row that term k reads at row t, or a negative number if there is none."""
    if terms.source[k] != AR and terms.source[k] != MA:
        return -1
    return t - terms.lag[k] if terms.regimes[k] & bit else -1


cdef object run_backwards(
    Recursion model, const double[::1] residuals, const signed char[::1] regimes,
    const signed char[::1] runs, const double[:] scales, const double[::1] psi,
    const int[:] phase_lags,
):
    """Each row's weight for the second derivative of its m, and for G Gᵀ through the filter."""
    cdef Py_ssize_t t, past, n = residuals.shape[0]
    cdef const Differencing* differencing = &model.differencing
    result = np.zeros((2, n))
    cdef double[:, ::1] weights = result
    # Until its turn comes, a row's two weights hold the adjoints of its u and its b.
    cdef double[:, ::1] parts = np.zeros((2, 1 if differencing.is_pointwise else n))
    cdef double of_u, of_b, of_m, of_base, of_level = 0.0, of_season = 0.0, of_shift = 0.0
    cdef Gains gains
    cdef int k
    with nogil:
        for t in range(n - 1, -1, -1):
            gains = gains_at(model, t, t - phase_lags[t], &residuals[0], &runs[0], scales[t])
            of_u, of_b = weights[0, t], weights[1, t]
            if not differencing.is_pointwise:
                of_level, of_season = parts[0, t], parts[1, t]
            weights[0, t] = of_m = (
                psi[t] + (of_u + of_level) * gains.cleaned + of_b * gains.bounded
                + of_season * gains.season + of_shift * gains.shift
            )
            weights[1, t] = (
                (of_u + of_level) * gains.cleaned_bend + of_b * gains.bounded_bend
                + of_season * gains.season_bend + of_shift * gains.shift_bend
            )
            for k in range(model.terms.count):
                past = feeds(&model.terms, k, t, model.bit[regimes[t]])
                if past >= 0:
                    weights[<int>(model.terms.source[k] == MA), past] += model.params[k] * of_m
            if differencing.is_pointwise:
                continue
            of_base = of_m - of_u
            of_shift += of_base - of_level
            if t >= phase_lags[t]:
                parts[1, t - phase_lags[t]] += of_season + of_base - of_level
            for k in range(differencing.n_lags):
                if t >= differencing.lag[k]:
                    parts[0, t - differencing.lag[k]] += differencing.weight[k] * of_base
    return result


cdef inline void add_multiple(
    double* total, double factor, const double* values, Py_ssize_t size
) noexcept nogil:
    """Four at a time, with the loads first, so that the compiler may use vectors."""
    cdef Py_ssize_t i
    cdef double a, b, c, d
    for i in range(0, size - 3, 4):
        a, b = total[i] + factor * values[i], total[i + 1] + factor * values[i + 1]
        c, d = total[i + 2] + factor * values[i + 2], total[i + 3] + factor * values[i + 3]
        total[i], total[i + 1], total[i + 2], total[i + 3] = a, b, c, d
    for i in range(size - size % 4, size):
        total[i] += factor * values[i]


@cython.final
cdef class Gradient:
    """G, the derivative of a row's prediction, carried along the rows that `filter` has seen.

    Its entries are for the model's coefficients, and then for those of a regression's columns.
    """

    cdef Recursion model
    cdef const double[::1] residuals, cleaned, bounded
    cdef const signed char[::1] regimes, runs
    cdef const double[:] scales
    cdef const int[:] phase_lags
    cdef Py_ssize_t mask, size
    cdef double[:, :, ::1] ring  # the derivatives of u, b, the level and the season
    cdef double[::1] base, shift

    def __init__(
        self, Recursion model, residuals, cleaned, bounded, regimes, runs, scales, phase_lags,
        Py_ssize_t n_columns=0,
    ):
        cdef Py_ssize_t reach = max(longest_lag(&model.terms, AR), longest_lag(&model.terms, MA))
        cdef Py_ssize_t t
        reach = max(reach, model.delay + model.momentum)
        self.model, self.residuals, self.cleaned, self.bounded = model, residuals, cleaned, bounded
        self.regimes, self.runs, self.scales, self.phase_lags = regimes, runs, scales, phase_lags
        for t in range(0 if model.differencing.is_pointwise else self.phase_lags.shape[0]):
            reach = max(reach, model.differencing.span, self.phase_lags[t])
        self.mask, self.size = 1, model.terms.count + n_columns
        while self.mask < reach:
            self.mask = 2 * self.mask + 1
        self.ring = np.zeros((4, self.mask + 1, self.size))
        self.base, self.shift = np.zeros(self.size), np.zeros(self.size)

    cdef inline double* at(self, int part, Py_ssize_t t) noexcept nogil:
        return &self.ring[part, t & self.mask, 0]

    cdef void advance(self, Py_ssize_t t, const double* columns, double* G) noexcept nogil:
        """Write row t's G. A column enters like the base: beside u, and not through its lags."""
        cdef const Terms* terms = &self.model.terms
        cdef const Differencing* differencing = &self.model.differencing
        cdef Py_ssize_t i, size = self.size, count = terms.count, before = t - self.phase_lags[t]
        cdef Py_ssize_t row = self.cleaned.shape[0] - self.residuals.shape[0] + t
        cdef int j, k, bit = self.model.bit[self.regimes[t]]
        cdef double* base = &self.base[0]
        cdef double* shift = &self.shift[0]
        cdef double* season = self.at(3, before)
        cdef double* of_u = self.at(0, t)
        cdef double* of_b = self.at(1, t)
        cdef double earlier, share
        cdef double upper = 0.0  # the weight of a smooth transition
        cdef bint is_smooth = terms.transition != STEP
        cdef Gains gains = gains_at(
            self.model, t, before, &self.residuals[0], &self.runs[0], self.scales[t]
        )

        for i in range(count):
            base[i] = 0.0
        for i in range(count, size):
            base[i] = G[i] = columns[i - count]
        if not differencing.is_pointwise:
            add_multiple(base, 1.0, season, size)
            add_multiple(base, 1.0, shift, size)
            for j in range(differencing.n_lags):
                add_multiple(
                    base, differencing.weight[j], self.at(2, t - differencing.lag[j]), size
                )
            for i in range(count, size):
                G[i] = base[i]
        for k in range(count):
            G[k] = base[k] + 1e-100  # see OFF in sweep.pxi
        if is_smooth:
            upper = self.through_weight(t, &self.cleaned[row], &self.bounded[row], G)
        for k in range(terms.n_linear):
            share = terms.regimes[k] & bit != 0
            if is_smooth and (terms.regimes[k] == LOWER or terms.regimes[k] == UPPER):
                share = upper if terms.regimes[k] == UPPER else 1.0 - upper
            if not share:
                continue
            G[k] += share * self.model.input(k, t, &self.cleaned[row], &self.bounded[row])
            if terms.source[k] == AR or terms.source[k] == MA:
                add_multiple(
                    G, share * self.model.params[k],
                    self.at(terms.source[k] == MA, t - terms.lag[k]), size,
                )

        for i in range(size):
            of_u[i] = gains.cleaned * G[i] - base[i]
            of_b[i] = gains.bounded * G[i]
        if differencing.is_pointwise:
            return
        for i in range(size):
            earlier = season[i]
            self.at(2, t)[i] = gains.cleaned * G[i] - earlier - shift[i]
            self.at(3, t)[i] = earlier + gains.season * G[i]
            shift[i] += gains.shift * G[i]
        add_multiple(self.at(2, t) + count, -1.0, columns, size - count)

    cdef double through_weight(
        self, Py_ssize_t t, const double* cleaned, const double* bounded, double* G
    ) noexcept nogil:
        """Add to G what comes through a smooth transition's weight, and return that weight."""
        cdef Weight weight = self.model.weight(t, cleaned)
        cdef double contrast = (
            self.model.predict_in(t, 1, cleaned, bounded)
            - self.model.predict_in(t, 0, cleaned, bounded)
        )
        cdef double by_variable = contrast * weight.by_variable
        G[self.model.terms.n_linear] += contrast * weight.by_slope
        if self.model.terms.has_location:
            G[self.model.terms.n_linear + 1] -= by_variable
        if not self.model.external:
            add_multiple(G, by_variable, self.at(0, t - self.model.delay), self.size)
            if self.model.momentum:
                add_multiple(G, -by_variable, self.at(0, t - self.model.delay - 1), self.size)
        return weight.value

    def table(self, const double[:, ::1] columns, const double[:, :] first_differences):
        """Every row's G, as (n_rows, n_params + n_columns). It can be called once.

        `columns` begin with the rows before the first residual, whose differences are given too.
        """
        cdef Py_ssize_t t, i, n = self.residuals.shape[0], first = columns.shape[0] - n
        cdef Py_ssize_t count = self.model.terms.count
        result = np.empty((n, self.size))
        cdef double[:, ::1] G = result
        with nogil:
            for t in range(max(-first, -self.mask), 0):
                for i in range(columns.shape[1]):
                    self.at(0, t)[count + i] = -first_differences[first + t, i]
                    self.at(2, t)[count + i] = -columns[first + t, i]
            for t in range(n):
                self.advance(t, &columns[first + t, 0], &G[t, 0])
        return result

    def sums(self, const double[::1] psi, const double[::1] curvature):
        """The derivatives in λ of Σ ρ(e), given ψ = dρ/de and d²ρ/de² at each row.

        Each row's σ is held. Returns the gradient, the Hessian, its Gauss-Newton part Σ ρ'' G Gᵀ,
        and Σ ψ² G Gᵀ. It can be called once, and without columns. For a smooth transition the
        Gauss-Newton part stands in for the Hessian, as is usual in nonlinear least squares.
        """
        cdef const Terms* terms = &self.model.terms
        cdef Py_ssize_t t, past
        cdef int i, j, k, size = terms.count
        result = np.zeros(size), *[np.zeros((size, size)) for _ in range(3)]
        cdef double[::1] gradient = result[0], G = np.empty(size)
        cdef double[:, ::1] second = result[1], gram = result[2], outer = result[3]
        cdef double[:, ::1] weights = run_backwards(
            self.model, self.residuals, self.regimes, self.runs, self.scales, psi, self.phase_lags
        ) if terms.transition == STEP else np.zeros((2, psi.shape[0]))
        cdef double weight

        with nogil:
            for t in range(self.residuals.shape[0]):
                self.advance(t, NULL, &G[0])
                for k in range(size):
                    past = feeds(terms, k, t, self.model.bit[self.regimes[t]])
                    if past >= 0:
                        add_multiple(
                            &second[k, 0], -weights[0, t], self.at(terms.source[k] == MA, past),
                            size,
                        )
                for i in range(size):
                    gradient[i] -= psi[t] * G[i]
                    for j in range(i + 1):
                        weight = G[i] * G[j]
                        gram[i, j] += curvature[t] * weight
                        outer[i, j] += psi[t] * psi[t] * weight
                for i in range(size if weights[1, t] != 0 else 0):
                    for j in range(size):
                        second[i, j] -= 0.5 * weights[1, t] * G[i] * G[j]

            for i in range(size):
                for j in range(i + 1):
                    gram[j, i], outer[j, i] = gram[i, j], outer[i, j]
                    second[i, j] = second[j, i] = second[i, j] + second[j, i] + gram[i, j]
        return result
