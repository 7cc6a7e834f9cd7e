"""One model along one series: filtering, simulation, and the derivatives behind the sandwich.

These share one step. The notation is that of sweep.pxi, which does the same for many models.
Arrays of cleaned values and bounded residuals begin with the history that the lags need.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, copysign, fabs, isnan

from sklearn_tarma._kernel.problem cimport (
    AR, INTERCEPT, MA, REGRESSOR, Terms, as_terms, longest_lag,
)


cdef struct Filtered:  # the filter's step, b = σ η(e/σ), at one row
    double cut  # 1 - b/e
    double slope  # η'
    double bend  # η''


@cython.final
cdef class Recursion:
    """A model in the form that the step reads.

    `model` has the attributes `terms`, `params`, `threshold`, `delay`, `scale` and `filter`.
    """

    cdef const int[:, ::1] table
    cdef const double[::1] params
    cdef Terms terms
    cdef double threshold, scale, filter_from, filter_to
    cdef int delay, patience
    cdef const double[:, ::1] regressors
    cdef const double[::1] driver
    cdef bint external
    # For each regime, its intercept and the indices of its regressors, AR and MA terms in turn
    cdef double[2] intercept
    cdef int[2][4] ends
    cdef int[:, ::1] lag
    cdef double[:, ::1] coefficient

    def __init__(self, model, regressors, driver):
        cdef int g, k, group, count, source
        self.table, self.params = model.terms.table, model.params
        self.terms = as_terms(self.table)
        self.threshold, self.delay, self.scale = model.threshold, model.delay, model.scale
        self.filter_from, self.filter_to, self.patience = model.filter
        self.regressors, self.driver, self.external = regressors, driver, driver is not None
        self.lag = np.empty((2, self.terms.count), dtype=np.intc)
        self.coefficient = np.empty((2, self.terms.count))
        for g in range(2):
            count = 0
            for group in range(4):
                source = (INTERCEPT, REGRESSOR, AR, MA)[group]
                for k in range(self.terms.count):
                    if self.terms.source[k] != source or not self.terms.regimes[k] & (g + 1):
                        continue
                    if source == INTERCEPT:
                        self.intercept[g] += self.params[k]
                    else:
                        self.lag[g, count] = self.terms.lag[k]
                        self.coefficient[g, count] = self.params[k]
                        count += 1
                self.ends[g][group] = count

    cdef inline int regime(self, Py_ssize_t t, const double* cleaned) noexcept nogil:
        """0 for lower, 1 for upper. `cleaned` points at row t."""
        return (self.driver[t] if self.external else cleaned[-self.delay]) > self.threshold

    cdef inline double predict(
        self, Py_ssize_t t, int g, const double* cleaned, const double* bounded
    ) noexcept nogil:
        cdef double total = self.intercept[g]
        cdef int j
        for j in range(self.ends[g][1]):
            total += self.coefficient[g, j] * self.regressors[t, self.lag[g, j]]
        for j in range(self.ends[g][1], self.ends[g][2]):
            total += self.coefficient[g, j] * cleaned[-self.lag[g, j]]
        for j in range(self.ends[g][2], self.ends[g][3]):
            total += self.coefficient[g, j] * bounded[-self.lag[g, j]]
        return total

    cdef inline bint rejects(self, double residual) noexcept nogil:
        return self.filter_from < INFINITY and fabs(residual) > self.filter_from * self.scale

    cdef Filtered bound(self, double residual) noexcept nogil:
        """For a residual that the filter rejects, in part or in full."""
        cdef double size = fabs(residual) / self.scale, width = self.filter_to - self.filter_from
        if size >= self.filter_to:
            return Filtered(cut=1.0, slope=0.0, bend=0.0)
        cdef double u = (size - self.filter_from) / width
        cdef double cut = u * u * (3.0 - 2.0 * u), rate = 6.0 * u * (1.0 - u) / width
        cdef double bend = -2.0 * rate - size * (6.0 - 12.0 * u) / (width * width)
        return Filtered(cut=cut, slope=1.0 - cut - size * rate, bend=copysign(1.0, residual) * bend)

    cdef inline int absorb(
        self, double x, double prediction, double residual, int run, double* cleaned,
        double* bounded,
    ) noexcept nogil:
        """Set what later rows see of this one. Returns the run of rejections that ends here."""
        cleaned[0], bounded[0] = x, residual
        if not self.rejects(residual):
            return 0
        bounded[0] = residual * (1.0 - self.bound(residual).cut)
        if run >= self.patience:
            return self.patience + 1
        cleaned[0] = prediction + bounded[0]
        return run + 1

    def filter(self, const double[::1] series, double[::1] cleaned, double[::1] bounded, int run):
        """Predict each value from those before it, filling `cleaned` and `bounded`.

        Returns the predictions, the regimes, and the run of rejections at each row.
        """
        cdef Py_ssize_t t, n = series.shape[0], history = cleaned.shape[0] - n
        result = np.empty(n), np.empty(n, dtype=np.int8), np.empty(n, dtype=np.int8)
        cdef double[::1] predictions = result[0]
        cdef signed char[::1] regimes = result[1], runs = result[2]
        cdef double prediction
        cdef double* c
        cdef double* b
        cdef int g
        with nogil:
            for t in range(n):
                c, b = &cleaned[history + t], &bounded[history + t]
                g = self.regime(t, c)
                prediction = self.predict(t, g, c, b)
                if isnan(series[t]):
                    c[0], b[0] = prediction, 0.0
                else:
                    run = self.absorb(series[t], prediction, series[t] - prediction, run, c, b)
                predictions[t], regimes[t], runs[t] = prediction, g, run
        return result

    def simulate(self, const double[:, ::1] lower_shocks, const double[:, ::1] upper_shocks,
                 double[:, ::1] cleaned, double[:, ::1] bounded, int[::1] runs):
        """Extend each path by its row of shocks, taking the shock of the regime that it is in.

        Returns the new values. The histories, one row a path, and the runs move forward in place.
        """
        cdef Py_ssize_t path, t, steps = lower_shocks.shape[1], history = cleaned.shape[1]
        result = np.empty((lower_shocks.shape[0], steps))
        cdef double[:, ::1] values = result
        cdef double[::1] c = np.empty(history + steps), b = np.empty(history + steps)
        cdef double prediction, shock
        cdef int g
        with nogil:
            for path in range(values.shape[0]):
                for t in range(history):
                    c[t], b[t] = cleaned[path, t], bounded[path, t]
                for t in range(steps):
                    g = self.regime(t, &c[history + t])
                    prediction = self.predict(t, g, &c[history + t], &b[history + t])
                    shock = upper_shocks[path, t] if g else lower_shocks[path, t]
                    values[path, t] = prediction + shock
                    runs[path] = self.absorb(
                        prediction + shock, prediction, shock, runs[path], &c[history + t],
                        &b[history + t],
                    )
                for t in range(history):
                    cleaned[path, t], bounded[path, t] = c[steps + t], b[steps + t]
        return result

    def differentiate(self, const double[::1] residuals, const double[::1] cleaned,
                      const double[::1] bounded, const signed char[::1] regimes,
                      const signed char[::1] runs, const double[::1] psi,
                      const double[::1] curvature):
        """The derivatives in λ of Σ ρ(e), given ψ = dρ/de and d²ρ/de² at each row of `filter`.

        Returns the gradient, the Hessian, its Gauss-Newton part Σ ρ'' G Gᵀ, and Σ ψ² G Gᵀ.

        The second derivatives of m obey the recursion of G with another input. So their sum,
        weighted by ψ, is the sum of that input weighted by the recursion run backwards on ψ.
        """
        cdef Py_ssize_t t, past, n = residuals.shape[0], history = cleaned.shape[0] - n
        cdef int i, j, k, size = self.terms.count
        cdef Py_ssize_t mask = 1
        while mask < max(longest_lag(&self.terms, AR), longest_lag(&self.terms, MA)):
            mask = 2 * mask + 1
        result = np.zeros(size), *np.zeros((3, size, size))
        cdef double[::1] gradient = result[0]
        cdef double[:, ::1] second = result[1], gram = result[2], outer = result[3]
        cdef double[:, ::1] ring = np.zeros((mask + 1, size))
        cdef double[::1] adjoint = np.array(psi)
        cdef double gain, bend, weight
        cdef const Terms* terms = &self.terms

        with nogil:
            for t in range(n - 1, -1, -1):
                for k in range(size):
                    past = self.feeds(k, t, regimes[t])
                    if past >= 0:
                        gain = self.gain(k, residuals[past], runs[past], &bend)
                        adjoint[past] += self.params[k] * gain * adjoint[t]

            for t in range(n):
                for k in range(size):
                    ring[t & mask, k] = (
                        self.input(k, t, &cleaned[history + t], &bounded[history + t])
                        if terms.regimes[k] & (regimes[t] + 1) else 1e-100  # see OFF in sweep.pxi
                    )
                for k in range(size):
                    past = self.feeds(k, t, regimes[t])
                    if past < 0:
                        continue
                    gain = self.gain(k, residuals[past], runs[past], &bend)
                    past &= mask
                    for i in range(size if gain != 0 else 0):
                        ring[t & mask, i] += self.params[k] * gain * ring[past, i]
                        second[k, i] -= adjoint[t] * gain * ring[past, i]
                    weight = 0.5 * adjoint[t] * self.params[k] * bend
                    for i in range(size if bend != 0 else 0):
                        for j in range(size):
                            second[i, j] -= weight * ring[past, i] * ring[past, j]
                for i in range(size):
                    gradient[i] -= psi[t] * ring[t & mask, i]
                    for j in range(i + 1):
                        weight = ring[t & mask, i] * ring[t & mask, j]
                        gram[i, j] += curvature[t] * weight
                        outer[i, j] += psi[t] * psi[t] * weight

            for i in range(size):
                for j in range(i + 1):
                    gram[j, i], outer[j, i] = gram[i, j], outer[i, j]
                    second[i, j] = second[j, i] = second[i, j] + second[j, i] + gram[i, j]
        return result

    cdef inline Py_ssize_t feeds(self, int k, Py_ssize_t t, int g) noexcept nogil:
        """The earlier row that term k reads at row t, or a negative number if there is none."""
        if self.terms.source[k] != AR and self.terms.source[k] != MA:
            return -1
        return t - self.terms.lag[k] if self.terms.regimes[k] & (g + 1) else -1

    cdef inline double input(
        self, int k, Py_ssize_t t, const double* cleaned, const double* bounded
    ) noexcept nogil:
        if self.terms.source[k] == AR:
            return cleaned[-self.terms.lag[k]]
        if self.terms.source[k] == MA:
            return bounded[-self.terms.lag[k]]
        return 1.0 if self.terms.source[k] == INTERCEPT else self.regressors[t, self.terms.lag[k]]

    cdef inline double gain(self, int k, double residual, int run, double* bend) noexcept nogil:
        """The first derivative in m of what term k reads from a row; the second goes in `bend`."""
        cdef double is_ar = self.terms.source[k] == AR
        cdef Filtered step
        bend[0] = 0.0
        if isnan(residual):
            return is_ar
        if not self.rejects(residual):
            return is_ar - 1.0
        if is_ar and run > self.patience:
            return 0.0
        step = self.bound(residual)
        bend[0] = step.bend / self.scale
        return is_ar - step.slope
