"""The LM statistic for a threshold at every split of the rows, and its bootstrap.

The null is an ARMA model, with one regime or two, whose later rows see c = m + κ₁e and b = κ₂e.
Both shares are 1 at an ordinary row and 0 at a gap; at an outlier they are what the filter kept.
A refit holds them, and each row's regime and precision: 1/σ², relative to that of `scale`.
A draw keeps the data's regressors, and any external threshold variable.

G is the derivative of m in the coefficients: their inputs, passed through a linear recursion. Z is
the same for the tested inputs in the lower regime only. So raising the threshold past a row adds
that row's impulse response to Z, and the sums behind the statistic are updated, not formed anew.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, expm1, fabs, isfinite, isnan, pow, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from sklearn_tarma._kernel.problem cimport (
    AR, LOWER, MA, REGRESSOR, UPPER, Terms, as_terms, longest_lag,
)

include "algebra.pxi"

cdef double COLLINEAR = 1e-10  # a column with less than this share of its square left adds nothing
cdef double FADED = 1e-7  # where an impulse response is cut
cdef double WORK_BETWEEN_SIGNAL_CHECKS = 5e7  # in products: about a tenth of a second
# The statistic is insensitive to the estimate to first order, so a draw's refit can be rough.
cdef double DRAW_TOL = 1e-3  # in log-likelihood
cdef int DRAW_PASSES = 30


cdef struct Ranked:
    double value
    Py_ssize_t row


cdef int by_value(const void* a, const void* b) noexcept nogil:
    cdef const Ranked* left = <const Ranked*>a
    cdef const Ranked* right = <const Ranked*>b
    if left.value != right.value:
        return 1 if left.value > right.value else -1
    return (left.row > right.row) - (left.row < right.row)


cdef void factorise_rank(int size, double* matrix, const double* squares) noexcept nogil:
    """Like `factorise`, but a collinear column gets an inverse pivot of 0, which drops it.

    `squares` is a matrix whose diagonal has the columns' original sizes.
    """
    cdef int i, j
    cdef double pivot, least
    cdef double* row
    for i in range(size):
        row, least = matrix + i * size, COLLINEAR * squares[i * (size + 1)]
        for j in range(i):
            row[j] = (row[j] - dot(j, row, matrix + j * size)) * matrix[j * size + j]
        pivot = row[i] - dot(i, row, row)
        row[i] = 1.0 / sqrt(pivot) if pivot > least else 0.0


@cython.final
cdef class Tester:
    """A `Null` of _core/inference/null_models.py, and a thread's memory."""

    cdef const int[:, ::1] table
    cdef const double[::1] observed, estimate, precisions
    cdef const double[:, ::1] regressors, external
    cdef const unsigned char[::1] is_free, cancelled
    cdef const int[::1] tested, delays
    cdef Terms terms
    cdef Py_ssize_t n_rows, first, least_middle
    cdef int size, n_tested, n_projected
    cdef double threshold, scale, alpha, effort
    cdef bint heteroskedastic, is_external, momentum
    # The series in hand, and the last pass over it
    cdef double[::1] series, residuals, cleaned, bounded, weights, score
    cdef double[:, ::1] kept, derivatives, gram
    cdef unsigned char[::1] regimes  # as bits
    cdef double curvature  # Σ ψ' / Σ w
    # The refit
    cdef double[::1] params, trial, step, direction, poly
    cdef double[:, ::1] metric, factor  # the Gram matrix at `params`, and its Cholesky factor
    # The statistic
    cdef double[::1] variances, response, inputs, overlap, vector
    cdef bint is_altered  # whether any row has a share other than 1
    cdef Py_ssize_t n_lower  # the rows in the null's lower regime
    cdef double[:, ::1] spread, adjoint, lower, cross, squares, middle
    cdef Ranked[::1] order

    def __init__(self, null, cancelled=None):
        self.table, self.observed, self.estimate = null.terms.table, null.series, null.params
        self.terms = as_terms(self.table)
        self.is_free = null.is_free.view(np.uint8)
        self.tested = np.flatnonzero(null.is_tested).astype(np.intc)
        self.delays = np.array(null.delays, dtype=np.intc)
        self.regressors, self.momentum = null.regressors, null.momentum
        self.external, self.is_external = null.external, null.external is not None
        self.first, self.scale, self.alpha = null.first, null.scale, null.alpha
        self.heteroskedastic, self.precisions = null.heteroskedastic, null.precisions
        self.threshold, self.least_middle = null.threshold, null.least_middle
        self.regimes = np.where(null.is_upper, UPPER, LOWER).astype(np.uint8)
        self.cancelled = np.zeros(1, dtype=np.uint8) if cancelled is None else cancelled
        self.n_rows = n = len(null.series)
        self.size = size = len(null.params)
        self.n_tested = n_tested = self.tested.shape[0]
        self.n_projected = null.n_projected

        self.series, self.cleaned = np.array(null.series), np.array(null.series)
        self.kept, self.params = np.array(null.kept, order="C"), np.array(null.params)
        self.residuals, self.bounded, self.weights, self.variances, self.response = np.zeros((5, n))
        self.score, self.trial, self.step, self.direction = np.zeros((4, size))
        self.inputs, self.overlap, self.vector = np.zeros((3, n_tested))
        self.gram, self.metric, self.factor, self.spread = np.zeros((4, size, size))
        self.squares, self.middle = np.zeros((2, n_tested, n_tested))
        self.derivatives, self.lower = np.zeros((n, size)), np.zeros((n_tested, n))
        self.adjoint, self.cross = np.zeros((n, 2 * size + 1)), np.zeros((n_tested, 2 * size + 1))
        self.poly = np.zeros(longest_lag(&self.terms, MA) + 1)
        self.order = np.zeros(n, dtype=np.dtype([("value", "f8"), ("row", "p")], align=True))

    def fit(self, double tol, int max_passes):
        """Descend from the null's coefficients.

        Returns the coefficients, the loss, the residuals (0 at a gap) and the cleaned series.
        """
        cdef double loss
        with nogil:
            loss = self.descend(tol, max_passes)
        return np.array(self.params), loss, np.array(self.residuals), np.array(self.cleaned)

    def profile(self, const unsigned char[:, ::1] splits):
        """The statistics at the null's coefficients, in the shape of `splits`.

        ``splits[d, i]`` asks, of the d-th delay, for the split with i + 1 rows in the lower regime.
        """
        result = np.zeros((splits.shape[0], splits.shape[1]))
        cdef double[:, ::1] statistics = result
        cdef int d
        with nogil:
            self.descend(INFINITY, 0)
            self.project()
            for d in range(self.delays.shape[0]):
                self.scan(d, &splits[d, 0], &statistics[d, 0])
        return result

    def threshold_variables(self):
        """The threshold variable under the null, as (n_delays, n_rows − first)."""
        result = np.empty((self.delays.shape[0], self.n_rows - self.first))
        cdef double[:, ::1] values = result
        cdef Py_ssize_t t
        cdef int d
        self.run(&self.estimate[0])
        for d in range(self.delays.shape[0]):
            for t in range(self.first, self.n_rows):
                values[d, t - self.first] = self.variable(d, t)
        return result

    def gradients(self, const double[::1] factors=None):
        """G at the null's coefficients, as (n_rows − first, n_params).

        With `factors` (n_rows − first,), it is Z for the inputs times those, in every regime.
        """
        result = np.zeros((self.n_rows, self.size))
        cdef double[:, ::1] columns = result
        cdef Py_ssize_t t
        cdef int k
        self.run(&self.estimate[0])
        if factors is None:
            return np.array(self.derivatives[self.first:])
        for t in range(self.first, self.n_rows):
            for k in range(self.size):
                columns[t, k] = factors[t - self.first] * self.input(k, t)
            self.propagate(&self.estimate[0], t, &columns[t, 0])
        return result[self.first:]

    def resample(self, const unsigned char[:, ::1] splits, const double[:, ::1] shocks,
                 const int[:, ::1] picks):
        """The largest statistic of each draw, after a refit; infinite if the draw overflows.

        `shocks` has rows of e at precision 1, κ₁ and κ₂. A draw takes those in its row of `picks`.
        """
        result = np.zeros(picks.shape[0])
        cdef double[::1] largest = result, statistics = np.zeros(self.n_rows)
        cdef Py_ssize_t draw
        cdef int d
        with nogil:
            for draw in range(picks.shape[0]):
                self.simulate(&shocks[0, 0], &picks[draw, 0])
                if not isfinite(self.descend(DRAW_TOL, DRAW_PASSES)):
                    largest[draw] = INFINITY
                    continue
                self.project()
                for d in range(self.delays.shape[0]):
                    largest[draw] = max(self.scan(d, &splits[d, 0], &statistics[0]), largest[draw])
        return result

    cdef inline int is_cancelled(self, double effort) except -1 nogil:
        """Ctrl-C reaches only the main thread. The others are told through `cancelled`."""
        self.effort += effort
        if self.effort > WORK_BETWEEN_SIGNAL_CHECKS:
            self.effort = 0.0
            with gil:
                PyErr_CheckSignals()
        return self.cancelled[0]

    cdef inline double input(self, int k, Py_ssize_t t) noexcept nogil:
        if self.terms.source[k] == AR:
            return self.cleaned[t - self.terms.lag[k]]
        if self.terms.source[k] == MA:
            return self.bounded[t - self.terms.lag[k]]
        return self.regressors[t, self.terms.lag[k]] if self.terms.source[k] == REGRESSOR else 1.0

    cdef inline double variable(self, int d, Py_ssize_t t) noexcept nogil:
        """Row t's threshold variable at the d-th delay."""
        if self.is_external:
            return self.external[d, t - self.first]
        t -= self.delays[d]
        return self.cleaned[t] - self.cleaned[t - 1] if self.momentum else self.cleaned[t]

    cdef inline bint applies(self, int k, Py_ssize_t t) noexcept nogil:
        return self.terms.regimes[k] & self.regimes[t] != 0

    cdef inline double gain(self, int k, Py_ssize_t t) noexcept nogil:
        """The derivative of what term k reads at row t, in the m of the row that it reads."""
        if not self.applies(k, t):
            return 0.0
        if self.terms.source[k] == AR:
            return 1.0 - self.kept[t - self.terms.lag[k], 0]
        return -self.kept[t - self.terms.lag[k], 1] if self.terms.source[k] == MA else 0.0

    cdef inline void propagate(
        self, const double* params, Py_ssize_t t, double* row
    ) noexcept nogil:
        """Add to row t of G or Z what comes through the earlier rows, which lie just before it."""
        cdef const double* earlier
        cdef double factor
        cdef int i, k, size = self.size
        for k in range(size):
            factor = params[k] * self.gain(k, t)
            if factor != 0:
                earlier = row - self.terms.lag[k] * size
                for i in range(size):
                    row[i] += factor * earlier[i]

    cdef void simulate(self, const double* shocks, const int* picks) noexcept nogil:
        """Make a series from the null's first rows, with its gaps.

        Those rows have shocks too, which the refit takes for 0 as it must for the data.
        """
        cdef Py_ssize_t t
        cdef const double* shock
        cdef double prediction, residual
        cdef int k
        for t in range(self.n_rows):
            shock, prediction = shocks + 3 * <Py_ssize_t>picks[t], 0.0
            residual = shock[0] / sqrt(self.precisions[t])
            if t < self.first:
                self.bounded[t] = shock[2] * residual
                continue
            self.regimes[t] = UPPER if self.variable(0, t) > self.threshold else LOWER
            for k in range(self.size):
                if self.applies(k, t):
                    prediction += self.estimate[k] * self.input(k, t)
            self.cleaned[t], self.bounded[t] = prediction + shock[1] * residual, shock[2] * residual
            if not isnan(self.observed[t]):
                self.series[t] = prediction + residual
                self.kept[t, 0], self.kept[t, 1] = shock[1], shock[2]
        memset(&self.bounded[0], 0, self.first * sizeof(double))

    cdef double run(self, const double* params) except? -1 nogil:
        """One pass. Returns Σ ρ(z), and leaves Σ ψ G and Σ w G Gᵀ."""
        cdef Py_ssize_t t
        cdef int i, j, k, size = self.size
        cdef double prediction, residual, z, z2, weight, factor
        cdef double loss = 0.0, total_weight = 0.0, total_slope = 0.0
        cdef double* row
        memset(&self.score[0], 0, size * sizeof(double))
        memset(&self.gram[0, 0], 0, size * size * sizeof(double))
        for t in range(self.first, self.n_rows):
            row, prediction = &self.derivatives[t, 0], 0.0
            for k in range(size):
                factor = self.input(k, t) if self.applies(k, t) else 0.0
                prediction += params[k] * factor
                row[k] = factor if self.is_free[k] else 0.0
            self.propagate(params, t, row)
            if isnan(self.observed[t]):
                self.cleaned[t], self.bounded[t] = prediction, 0.0
                continue

            residual = self.series[t] - prediction
            self.cleaned[t] = (
                self.series[t] if self.kept[t, 0] == 1 else prediction + self.kept[t, 0] * residual
            )
            self.residuals[t], self.bounded[t] = residual, self.kept[t, 1] * residual
            z, weight = residual / self.scale, 1.0
            z2 = z * z * self.precisions[t]
            if self.alpha > 0:
                factor = expm1(-0.5 * self.alpha * z2)
                weight, loss = 1.0 + factor, loss - factor / self.alpha
            else:
                loss += 0.5 * z2
            total_weight += weight
            total_slope += weight - self.alpha * weight * z2
            self.weights[t] = weight = weight * self.precisions[t]
            for i in range(size):
                factor = weight * row[i]
                self.score[i] += factor * z
                for j in range(i + 1):
                    self.gram[i, j] += factor * row[j]
        for i in range(size):
            for j in range(i):
                self.gram[j, i] = self.gram[i, j]
        self.curvature = total_slope / total_weight
        self.is_cancelled(<double>self.n_rows * size * size)
        return loss if isfinite(total_slope) else INFINITY

    cdef double descend(self, double tol, int max_passes) except? -1 nogil:
        """Gauss-Newton with step halving, from the null's coefficients. Returns the loss."""
        cdef double loss, length = 1.0, lowest = self.run(&self.estimate[0])
        cdef bint moved = True
        memcpy(&self.params[0], &self.estimate[0], self.size * sizeof(double))
        for _ in range(max_passes):
            if moved:
                self.factorise_gram()
                length = 1.0 / max(self.curvature, 0.25)
            if not self.plan(length) > tol or self.cancelled[0]:
                break
            loss = self.run(&self.trial[0])
            moved = loss < lowest
            if moved:
                lowest = loss
                memcpy(&self.params[0], &self.trial[0], self.size * sizeof(double))
            else:
                length *= 0.5
        return lowest if moved else self.run(&self.params[0])

    cdef void factorise_gram(self) noexcept nogil:
        """Factorise as L Lᵀ, and set `direction` to L⁻¹ times the score."""
        cdef int size = self.size
        memcpy(&self.metric[0, 0], &self.gram[0, 0], size * size * sizeof(double))
        memcpy(&self.factor[0, 0], &self.gram[0, 0], size * size * sizeof(double))
        memcpy(&self.direction[0], &self.score[0], size * sizeof(double))
        factorise_rank(size, &self.factor[0, 0], &self.metric[0, 0])
        solve_lower(size, &self.factor[0, 0], &self.direction[0])

    cdef double plan(self, double length) noexcept nogil:
        """Set the trial point, and return about what it should gain.

        The MA terms come last, so the back substitution finds them first. If they stop at the
        edge of their region, it goes on to give the best values of the others for that edge.
        """
        cdef int i, j, regime, size = self.size
        cdef double bound = root_bound(&self.terms)
        for i in range(size - 1, -1, -1):
            self.step[i] = length * self.direction[i]
            for j in range(i + 1, size):
                self.step[i] -= self.factor[j, i] * self.step[j]
            self.step[i] *= self.factor[i, i]
            self.trial[i] = self.params[i] + self.scale * self.step[i]
            if self.terms.source[i] != MA or (i and self.terms.source[i - 1] == MA):
                continue
            for regime in range(<int>LOWER, UPPER + 1):
                if roots_within(&self.terms, &self.trial[0], regime, bound, &self.poly[0]):
                    continue
                pull_roots_in(&self.terms, &self.trial[0], regime, bound, &self.poly[0])
                for j in range(i, size):
                    self.step[j] = (self.trial[j] - self.params[j]) / self.scale
        return 0.5 * quadratic(size, &self.metric[0, 0], &self.step[0])

    cdef int project(self) except -1 nogil:
        """Prepare, from the last pass, what every split needs.

        Let Q be G made orthonormal under the weights w, v the rows' variances of ψ, and S = QᵀvQ.
        Then B = ZᵀwQ and C = Zᵀ(vQ − wQS/2) give the variance of the score as ZᵀvZ − BCᵀ − CBᵀ.
        The recursion, run backwards on the factors beside Z, turns these into sums over inputs.
        """
        cdef Py_ssize_t t, past
        cdef int i, j, k, size = self.size, width = 2 * size + 1
        cdef double psi, factor, total = 0.0, total_weight = 0.0
        cdef double* row
        self.factorise_gram()
        for i in range(self.n_projected, size):
            self.factor[i, i] = self.direction[i] = 0.0
        self.is_altered, self.n_lower = False, 0
        for t in range(self.first, self.n_rows):
            psi = self.weights[t] * self.residuals[t] / self.scale
            self.variances[t] = psi * psi
            total += psi * psi / self.precisions[t]
            total_weight += self.weights[t] / self.precisions[t]
            self.n_lower += self.regimes[t] == LOWER
            self.is_altered |= self.kept[t, 0] != 1 or self.kept[t, 1] != 1

        memset(&self.spread[0, 0], 0, size * size * sizeof(double))
        for t in range(self.first, self.n_rows):
            if not self.heteroskedastic:
                self.variances[t] = self.weights[t] * total / total_weight
            row = &self.derivatives[t, 0]
            solve_lower(size, &self.factor[0, 0], row)
            for i in range(size):
                for j in range(size):
                    self.spread[i, j] += self.variances[t] * row[i] * row[j]

        for t in range(self.first, self.n_rows):
            row = &self.derivatives[t, 0]
            for i in range(size):
                self.adjoint[t, i] = self.weights[t] * row[i]
                self.adjoint[t, size + i] = (
                    self.variances[t] * row[i]
                    - 0.5 * self.weights[t] * dot(size, &self.spread[i, 0], row)
                )
            self.adjoint[t, 2 * size] = self.weights[t] * (
                self.residuals[t] / self.scale - dot(size, &self.direction[0], row)
            )
        for t in range(self.n_rows - 1, self.first, -1):
            for k in range(size):
                past = t - self.terms.lag[k]
                factor = self.params[k] * self.gain(k, t)
                for i in range(width if factor != 0 and past >= self.first else 0):
                    self.adjoint[past, i] += factor * self.adjoint[t, i]
        self.is_cancelled(3.0 * self.n_rows * size * size)
        return 0

    cdef Py_ssize_t respond(self, Py_ssize_t row) noexcept nogil:
        """Fill `response` with what a unit input at a row adds to Z, and return its length."""
        cdef Py_ssize_t j, lag, length = 1, memory = longest_lag(&self.terms, MA)
        cdef double total
        cdef int k
        if self.is_altered:
            memory = max(memory, longest_lag(&self.terms, AR))
        self.response[0] = 1.0
        for j in range(1, self.n_rows - row):
            if j >= length + memory:
                break
            total = 0.0
            for k in range(self.size):
                lag = self.terms.lag[k]
                if 0 < lag <= j:
                    total += self.params[k] * self.gain(k, row + j) * self.response[j - lag]
            self.response[j] = total
            if fabs(total) > FADED:
                length = j + 1
        return length

    cdef double scan(self, int d, const unsigned char* splits, double* statistics) except? -1 nogil:
        """Move the rows below the d-th delay's split one by one. Returns the largest statistic.

        A split within `least_middle` rows of the null's own threshold is passed over.
        """
        cdef Py_ssize_t rank, row, length = 0, n_ranks = self.n_rows - self.first
        cdef int n_tested = self.n_tested
        cdef double largest = 0.0
        cdef bint rows_differ = self.is_altered or self.threshold < INFINITY
        for rank in range(n_ranks):
            row = self.first + rank
            self.order[rank] = Ranked(value=self.variable(d, row), row=row)
        qsort(&self.order[0], n_ranks, sizeof(Ranked), by_value)
        while n_ranks and not splits[n_ranks - 1]:
            n_ranks -= 1

        memset(&self.lower[0, 0], 0, n_tested * self.n_rows * sizeof(double))
        memset(&self.cross[0, 0], 0, n_tested * (2 * self.size + 1) * sizeof(double))
        memset(&self.squares[0, 0], 0, n_tested * n_tested * sizeof(double))
        if not rows_differ:
            length = self.respond(self.first)  # and every other row responds alike
        for rank in range(n_ranks):
            row = self.order[rank].row
            if rows_differ:
                length = self.respond(row)
            self.add_row(row, min(length, self.n_rows - row))
            if splits[rank] and fabs(rank + 1 - self.n_lower) >= self.least_middle:
                statistics[rank] = self.statistic()
                largest = max(statistics[rank], largest)
            if self.is_cancelled(<double>(length + n_tested * n_tested) * self.size):
                break
        return largest

    cdef void add_row(self, Py_ssize_t row, Py_ssize_t length) noexcept nogil:
        """Update Z, the lower triangle of ZᵀvZ, and B, C and the score in `cross`."""
        cdef const double* response = &self.response[0]
        cdef const double* variances = &self.variances[row]
        cdef double* column
        cdef double value, total, old
        cdef Py_ssize_t t
        cdef int i, j
        for i in range(self.n_tested):
            value, total, column = self.input(self.tested[i], row), 0.0, &self.lower[i, row]
            for t in range(length):
                old = column[t]
                column[t] = old + value * response[t]
                total += variances[t] * response[t] * (old + column[t])
            self.inputs[i], self.overlap[i] = value, 0.5 * total
            for j in range(i + 1):
                self.squares[i, j] += value * self.overlap[j] + self.overlap[i] * self.inputs[j]
            for j in range(2 * self.size + 1):
                self.cross[i, j] += value * self.adjoint[row, j]

    cdef double statistic(self) noexcept nogil:
        cdef int i, j, size = self.size, n_tested = self.n_tested
        for i in range(n_tested):
            self.vector[i] = self.cross[i, 2 * size]
            for j in range(i + 1):
                self.middle[i, j] = (
                    self.squares[i, j] - dot(size, &self.cross[i, 0], &self.cross[j, size])
                    - dot(size, &self.cross[i, size], &self.cross[j, 0])
                )
        factorise_rank(n_tested, &self.middle[0, 0], &self.squares[0, 0])
        solve_lower(n_tested, &self.middle[0, 0], &self.vector[0])
        return dot(n_tested, &self.vector[0], &self.vector[0])
