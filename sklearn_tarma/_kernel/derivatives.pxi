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


def differentiate(
    Recursion model, const double[::1] residuals, const double[::1] cleaned,
    const double[::1] bounded, const signed char[::1] regimes, const signed char[::1] runs,
    const double[:] scales, const double[::1] psi, const double[::1] curvature,
    const int[:] phase_lags,
):
    """The derivatives in λ of Σ ρ(e), given ψ = dρ/de and d²ρ/de² at each row of `filter`.

    Each row's σ is held. `phase_lags` has the rows back to the last one in the same phase. Returns
    the gradient, the Hessian, its Gauss-Newton part Σ ρ'' G Gᵀ, and Σ ψ² G Gᵀ.
    """
    cdef const Terms* terms = &model.terms
    cdef const Differencing* differencing = &model.differencing
    cdef Py_ssize_t t, now, past, before, n = residuals.shape[0], history = cleaned.shape[0] - n
    cdef int i, j, k, bit, is_ma, size = terms.count
    cdef Py_ssize_t mask = 1, reach = max(longest_lag(terms, AR), longest_lag(terms, MA))
    for t in range(0 if differencing.is_pointwise else n):
        reach = max(reach, differencing.span, phase_lags[t])
    while mask < reach:
        mask = 2 * mask + 1
    result = np.zeros(size), *np.zeros((3, size, size))
    cdef double[::1] gradient = result[0]
    cdef double[:, ::1] second = result[1], gram = result[2], outer = result[3]
    cdef double[:, ::1] weights = run_backwards(
        model, residuals, regimes, runs, scales, psi, phase_lags
    )
    # The derivatives of u, b, the level and the season at the last rows
    cdef double[:, :, ::1] ring = np.zeros((4, mask + 1, size))
    cdef double[::1] G = np.empty(size), base = np.zeros(size), shift = np.zeros(size)
    cdef double weight
    cdef Gains gains

    with nogil:
        for t in range(n):
            now, before, bit = t & mask, t - phase_lags[t], model.bit[regimes[t]]
            for i in range(0 if differencing.is_pointwise else size):
                base[i] = ring[3, before & mask, i] + shift[i]
                for j in range(differencing.n_lags):
                    base[i] += differencing.weight[j] * ring[2, (t - differencing.lag[j]) & mask, i]
            for k in range(size):
                G[k] = base[k] + (
                    model.input(k, t, &cleaned[history + t], &bounded[history + t])
                    if terms.regimes[k] & bit else 1e-100  # see OFF in sweep.pxi
                )
            for k in range(size):
                past, is_ma = feeds(terms, k, t, bit), terms.source[k] == MA
                for i in range(size if past >= 0 else 0):
                    G[i] += model.params[k] * ring[is_ma, past & mask, i]
                    second[k, i] -= weights[0, t] * ring[is_ma, past & mask, i]

            gains = gains_at(model, t, before, &residuals[0], &runs[0], scales[t])
            for i in range(size):
                ring[0, now, i] = gains.cleaned * G[i] - base[i]
                ring[1, now, i] = gains.bounded * G[i]
                gradient[i] -= psi[t] * G[i]
                for j in range(i + 1):
                    weight = G[i] * G[j]
                    gram[i, j] += curvature[t] * weight
                    outer[i, j] += psi[t] * psi[t] * weight
            for i in range(size if weights[1, t] != 0 else 0):
                for j in range(size):
                    second[i, j] -= 0.5 * weights[1, t] * G[i] * G[j]
            for i in range(0 if differencing.is_pointwise else size):
                weight = ring[3, before & mask, i]
                ring[2, now, i] = gains.cleaned * G[i] - weight - shift[i]
                ring[3, now, i] = weight + gains.season * G[i]
                shift[i] += gains.shift * G[i]

        for i in range(size):
            for j in range(i + 1):
                gram[j, i], outer[j, i] = gram[i, j], outer[i, j]
                second[i, j] = second[j, i] = second[i, j] + second[j, i] + gram[i, j]
    return result
