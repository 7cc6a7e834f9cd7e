# The small dense algebra between two passes. At six coefficients a call into LAPACK costs more
# than the work, and its threads would make results depend on the machine's load.

cdef double MA_ROOT_BOUND = 0.999  # on the modulus of the inverse roots
cdef int LONGEST_EXACT_TEST = 1000  # the exact test of a polynomial is quadratic in its degree


cdef inline double dot(int size, const double* a, const double* b) noexcept nogil:
    cdef double total = 0.0
    cdef int i
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef double quadratic(int size, const double* matrix, const double* v) noexcept nogil:
    cdef double total = 0.0
    cdef int i
    for i in range(size):
        total += v[i] * dot(size, matrix + i * size, v)
    return total


cdef bint factorise(int size, double* matrix) noexcept nogil:
    """Cholesky in place, with the diagonal inverted. False unless positive definite."""
    cdef int i, j
    cdef double pivot
    cdef double* row
    for i in range(size):
        row = matrix + i * size
        for j in range(i):
            row[j] = (row[j] - dot(j, row, matrix + j * size)) * matrix[j * size + j]
        pivot = row[i] - dot(i, row, row)
        if not pivot > 0:
            return False
        row[i] = 1.0 / sqrt(pivot)
    return True


cdef void solve_lower(int size, const double* factor, double* v) noexcept nogil:
    cdef int i
    for i in range(size):
        v[i] = (v[i] - dot(i, factor + i * size, v)) * factor[i * size + i]


cdef void solve_both(int size, const double* factor, double* v) noexcept nogil:
    cdef int i, j
    solve_lower(size, factor, v)
    for i in range(size - 1, -1, -1):
        v[i] *= factor[i * size + i]
        for j in range(i):
            v[j] -= factor[i * size + j] * v[i]


cdef inline double power(double base, int exponent) noexcept nogil:
    """By squaring, which for a lag is several times as quick as ``pow``."""
    cdef double result = 1.0
    while exponent:
        if exponent & 1:
            result *= base
        base, exponent = base * base, exponent >> 1
    return result


cdef bint roots_within(
    const Terms* terms, const double* params, int regime, double radius, double* poly
) noexcept nogil:
    """Whether a regime's inverse MA roots lie within the radius, by the Schur-Cohn test."""
    cdef int j, k, degree = 0, n_terms = 0
    cdef double last, low, high, total = 0.0
    for k in range(terms.count):
        if terms.source[k] == MA and terms.regimes[k] & regime:
            total += fabs(params[k]) / power(radius, terms.lag[k])
            degree = max(degree, terms.lag[k])
            n_terms += 1
    if total <= 1.0 + 1e-12:
        return True
    if n_terms == 1 or degree > LONGEST_EXACT_TEST or not isfinite(total):
        return False

    memset(poly, 0, (degree + 1) * sizeof(double))
    for k in range(terms.count):
        if terms.source[k] == MA and terms.regimes[k] & regime:
            poly[terms.lag[k]] += params[k] / power(radius, terms.lag[k])
    for k in range(degree, 0, -1):
        last = poly[k]
        if not fabs(last) < 1.0:
            return False
        for j in range(1, k // 2 + 1):
            low, high = poly[j], poly[k - j]
            poly[j] = (low - last * high) / (1.0 - last * last)
            poly[k - j] = (high - last * low) / (1.0 - last * last)
    return True


cdef double root_bound(const Terms* terms) noexcept nogil:
    """The bound, eased with the degree so that a lone seasonal coefficient can reach it too."""
    return pow(MA_ROOT_BOUND, 1.0 / max(longest_lag(terms, MA), 1))


cdef void pull_roots_in(
    const Terms* terms, double* params, int regime, double bound, double* poly
) noexcept nogil:
    """Shrink all of a regime's inverse MA roots by the one factor that meets the bound."""
    cdef int k, n_terms = 0
    cdef double low = bound, high = 0.0
    for k in range(terms.count):
        if terms.source[k] == MA and terms.regimes[k] & regime:
            high += pow(fabs(params[k]), 1.0 / terms.lag[k])
            n_terms += 1
    # That sum is the modulus itself for one term, and bounds it for several.
    if n_terms > 1:
        for _ in range(40):
            if roots_within(terms, params, regime, 0.5 * (low + high), poly):
                high = 0.5 * (low + high)
            else:
                low = 0.5 * (low + high)
        high *= 1.0 + 1e-10
    for k in range(terms.count):
        if terms.source[k] == MA and terms.regimes[k] & regime:
            params[k] *= power(bound / high, terms.lag[k])
