# The plain structures that pass between the solver and the builds of the sweep.
# The enumerations are mirrored in constants.py.

cdef enum:  # what a coefficient multiplies
    INTERCEPT = 0
    AR = 1
    MA = 2
    REGRESSOR = 3

cdef enum:  # a smooth transition's coefficients, which come last
    LOGISTIC = 4  # its slope, under the code of its shape
    EXPONENTIAL = 5
    LOCATION = 6  # its threshold, unless that is held
    STEP = 7  # which has none

cdef enum:  # where a coefficient applies, as bits
    LOWER = 1
    UPPER = 2
    BOTH = 3
    MIDDLE = 4
    ALL_THREE = 7

cdef enum:
    SQUARES = 0
    GAUSSIAN = 1
    STUDENT = 2
    BISQUARE = 3

cdef enum:
    M_SCALE = 0
    RMS_SCALE = 1
    FIXED_SCALE = 2

# The sums of one sweep. With z = e/σ, G = -∂e/∂λ, ' for d/dz and _s for d/d(log σ):
cdef enum:
    LOSS = 0  # Σ ρ(z)
    LOSS_SLOPE = 1  # Σ ρ(z)_s
    SPREAD = 2  # Σ χ(z), which the scale equation sets to half the number of rows
    SPREAD_SLOPE = 3  # Σ χ(z)_s
    N_TOTALS = 4

# The totals are followed by a table of padded(K) columns, one for each coefficient. Its rows:
cdef enum:
    SCORE = 0  # Σ ρ'(z) G
    SCORE_SLOPE = 1  # Σ (σ ρ'(z))_s G / σ
    SPREAD_SCORE = 2  # Σ χ'(z) G
    GRAM = 3  # from here, the lower triangle of Σ h G Gᵀ, where h is ρ'' kept positive


cdef struct Terms:
    int count
    const int* source
    const int* lag  # for a regressor, its column
    const int* regimes
    int transition
    int n_linear  # the coefficients before the transition's
    bint has_location


cdef struct Differencing:  # see _core/model/transformation.py
    bint is_pointwise  # no differences and no season
    int n_lags
    int[5] lag  # the differences are the level less Σ weight · level[t - lag]
    double[5] weight
    int span  # the longest of these lags
    int period
    bint by_difference  # whether the season is differenced
    double gamma  # the seasonal smoothing γ


cdef struct Ratio:  # a row's own σ over the candidate's, r, as equation (4) has it
    double inverse  # 1/r
    double weight  # r^-α, a factor of ρ
    double offset  # (1 - r^-α)/α, or log r at α = 0, which is added to that


cdef struct Problem:
    Terms terms
    Differencing differencing
    Py_ssize_t n_rows
    Py_ssize_t first  # the first row with a residual
    Py_ssize_t n_counted
    Py_ssize_t n_regressors
    const double* series  # NaN where missing, but never before `first`
    const double* differences  # of the series, for the lags before `first`
    const double* penalty  # K × K: the loss gains λᵀ penalty λ / 2. Or NULL
    const double* regressors  # n_rows × n_regressors
    const double* threshold_variable  # the external threshold variable, or NULL
    const int* phase_lags  # from `first` on, the rows back to the same phase; NULL for the period
    int longest_phase_lag
    const unsigned char* counted  # whether the row enters the loss
    const Ratio* regime_ratios  # lower, middle and upper. Or NULL
    const Ratio* row_ratios  # or NULL
    const double* discounts  # each row's weight in the loss and the scale equation, or NULL
    const double* ranges  # the least and greatest of each of the transition's coefficients
    bint holds_threshold  # whether the model has a second threshold
    double held_threshold  # the middle regime lies between this and the candidate's
    int delay
    bint momentum  # whether the series picks the regime by its change
    int loss
    int scale
    double alpha
    double df
    double filter_from  # η is the identity up to here; infinite without the filter
    double filter_to  # and 0 from here
    int patience  # rejections in a row after which the data are believed again


# One build of the sweep. Its arrays hold the lanes of one quantity side by side.
cdef struct Sweep:
    int lanes
    void* (*allocate)(const Problem*) noexcept nogil
    void (*run)(
        const Problem*, void* work, const double* thresholds, const double* scales,
        const double* params, double* sums,
    ) noexcept nogil


cdef inline int padded(int n_params) noexcept nogil:
    """The products of a sweep are formed in blocks of three."""
    return (n_params + 2) // 3 * 3


cdef inline int n_sums(int n_params) noexcept nogil:
    return N_TOTALS + (GRAM + padded(n_params)) * padded(n_params)


cdef inline Terms as_terms(const int[:, ::1] table) noexcept:
    """View a 3 × K table of sources, lags and regimes."""
    cdef int count = <int>table.shape[1], n_linear = count
    while n_linear and table[0, n_linear - 1] >= LOGISTIC:
        n_linear -= 1
    return Terms(
        count=count, source=&table[0, 0], lag=&table[1, 0], regimes=&table[2, 0],
        transition=table[0, n_linear] if n_linear < count else STEP, n_linear=n_linear,
        has_location=count - n_linear == 2,
    )


cdef inline Differencing as_differencing(source) except *:
    cdef Differencing differencing
    cdef int j
    differencing.is_pointwise = source.is_pointwise
    differencing.span, differencing.period = source.span, source.period
    differencing.by_difference, differencing.gamma = source.by_difference, source.gamma
    weights = source.difference_weights
    differencing.n_lags = len(weights)
    for j in range(differencing.n_lags):
        differencing.lag[j], differencing.weight[j] = weights[j]
    return differencing


cdef inline int patience_of(const Differencing* differencing, int patience) noexcept nogil:
    """A differenced series wanders off while it is rejected, so its third rejection is a shift."""
    return min(patience, 3) if differencing.span else patience


cdef inline int longest_lag(const Terms* terms, int source) noexcept nogil:
    cdef int k, longest = 0
    for k in range(terms.count):
        if terms.source[k] == source:
            longest = max(longest, terms.lag[k])
    return longest
