"""One model along one series: filtering, simulation, and the derivatives behind the sandwich.

These share one step. The notation is that of sweep.pxi, which does the same for many models.
Arrays of cleaned values and bounded residuals begin with the history that the lags need.
`state` is the differencing state, which `Transformation.differencing_state` lays out.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isnan, sqrt
from libc.stdlib cimport abs
from libc.string cimport memcpy

from sklearn_tarma._kernel.garch cimport Garch, next_variance
from sklearn_tarma._kernel.problem cimport (
    AR, EXPONENTIAL, INTERCEPT, LOGISTIC, LOWER, MA, REGRESSOR, STEP, UPPER, Differencing, Terms,
    as_differencing, as_terms, longest_lag, patience_of,
)

cdef enum:  # in `state`
    SHIFT = 0
    POSITION = 1
    RINGS = 2


cdef struct Filtered:  # the filter's step, b = σ η(e/σ), at one row
    double cut  # 1 - b/e
    double slope  # η'
    double bend  # η''


cdef struct Weight:  # of the upper regime under a smooth transition, and its derivatives
    double value
    double by_slope
    double by_variable


cdef struct Path:  # a series as far as it has been followed
    double* cleaned  # these two point at the next row
    double* bounded
    double* state  # or NULL
    double variance
    int run


cdef struct Expected:  # what the past says of a row
    double prediction
    double base  # its part from the season, the shift and earlier levels
    double ratio  # the row's σ over `scale`
    int regime


cdef inline Py_ssize_t wrap(Py_ssize_t position, Py_ssize_t length) noexcept nogil:
    """The place in a ring. Most have one place, and a division costs as much as a whole step."""
    return position % length if length > 1 else 0


@cython.final
cdef class Recursion:
    """A model in the form that the step reads.

    `model` is a `Model` of _core/model/recursion.py. `phase_shifts`, unless it is None, has what
    each row adds to its phase in the season, and no negative number. `row_ratios`, unless it is
    None, has each row's σ over `scale`.
    """

    cdef const int[:, ::1] table
    cdef const double[::1] params
    cdef Terms terms
    cdef Differencing differencing
    cdef double low, high, scale, filter_from, filter_to
    cdef bint is_constant, has_garch
    cdef Garch garch
    cdef int delay, patience
    cdef const double[:, ::1] regressors
    cdef const double[::1] threshold_variable
    cdef const int[::1] phase_shifts
    cdef const double[::1] row_ratios
    cdef bint external, momentum, has_phase_shifts, has_row_ratios
    # For each regime: its bit, its σ over `scale`, its intercept, and the indices of its
    # regressors, AR and MA terms in turn
    cdef int[3] bit
    cdef double[3] ratio, intercept
    cdef int[3][4] ends
    cdef int[:, ::1] lag
    cdef double[:, ::1] coefficient

    def __init__(self, model, regressors, threshold_variable, phase_shifts, row_ratios):
        cdef int g, k, group, count, source
        self.table, self.params = model.terms.table, model.params
        self.terms, self.differencing = as_terms(self.table), as_differencing(model.transformation)
        self.low, self.high = model.boundaries
        self.delay, self.momentum, self.scale = model.delay, model.momentum, model.scale
        ratios, garch = model.variance.ratios, model.variance.garch
        self.row_ratios, self.has_row_ratios = row_ratios, row_ratios is not None
        self.has_garch = garch is not None
        self.is_constant = not (ratios or self.has_garch or self.has_row_ratios)
        if self.has_garch:
            self.garch.omega, self.garch.a, self.garch.b, self.garch.bound, self.garch.gain = garch
        self.filter_from, self.filter_to, self.patience = model.filter
        self.patience = patience_of(&self.differencing, self.patience)
        self.regressors, self.threshold_variable = regressors, threshold_variable
        self.external = threshold_variable is not None
        self.phase_shifts, self.has_phase_shifts = phase_shifts, phase_shifts is not None
        self.lag = np.empty((3, self.terms.count), dtype=np.intc)
        self.coefficient = np.empty((3, self.terms.count))
        for g, bit in enumerate(model.terms.bits):
            self.bit[g], self.ratio[g], count = bit, ratios[g] if ratios else 1.0, 0
            for group in range(4):
                source = (INTERCEPT, REGRESSOR, AR, MA)[group]
                for k in range(self.terms.count):
                    if self.terms.source[k] != source or not self.terms.regimes[k] & self.bit[g]:
                        continue
                    if source == INTERCEPT:
                        self.intercept[g] += self.params[k]
                    else:
                        self.lag[g, count] = self.terms.lag[k]
                        self.coefficient[g, count] = self.params[k]
                        count += 1
                self.ends[g][group] = count

    cdef inline double variable(self, Py_ssize_t t, const double* cleaned) noexcept nogil:
        """Row t's threshold variable. `cleaned` points at row t."""
        if self.external:
            return self.threshold_variable[t]
        if self.momentum:
            return cleaned[-self.delay] - cleaned[-self.delay - 1]
        return cleaned[-self.delay]

    cdef Weight weight(self, Py_ssize_t t, const double* cleaned) noexcept nogil:
        """Row t's weight, by the equations of _core/model/transition.py."""
        cdef double slope = self.params[self.terms.n_linear], value, rate
        cdef double distance = self.variable(t, cleaned) - self.low
        if self.terms.transition == LOGISTIC:
            value = 1.0 / (1.0 + exp(-slope * distance))
            rate = value * (1.0 - value)
            return Weight(value, rate * distance, rate * slope)
        value = 1.0 - exp(-slope * distance * distance)
        rate = (1.0 - value) * distance
        return Weight(value, rate * distance, 2.0 * rate * slope)

    cdef inline int regime(self, Py_ssize_t t, const double* cleaned) noexcept nogil:
        """The regime with the most weight in row t, from 0 for the lower."""
        if self.terms.transition == EXPONENTIAL:
            return self.weight(t, cleaned).value > 0.5
        cdef double variable = self.variable(t, cleaned)
        return (variable > self.low) + (variable > self.high)

    cdef inline double own_ratio(self, Py_ssize_t t, int g, double variance) noexcept nogil:
        """Row t's σ over `scale`."""
        if self.has_row_ratios:
            return self.row_ratios[t]
        return sqrt(variance) if self.has_garch else self.ratio[g]

    cdef inline double predict(
        self, Py_ssize_t t, int g, const double* cleaned, const double* bounded
    ) noexcept nogil:
        """The regimes' predictions at their weights, of which a step gives all to regime g."""
        if self.terms.transition == STEP:
            return self.predict_in(t, g, cleaned, bounded)
        return self.blend(t, cleaned, bounded)

    cdef double blend(
        self, Py_ssize_t t, const double* cleaned, const double* bounded
    ) noexcept nogil:
        cdef double weight = self.weight(t, cleaned).value
        cdef double lower = self.predict_in(t, 0, cleaned, bounded)
        return (1.0 - weight) * lower + weight * self.predict_in(t, 1, cleaned, bounded)

    cdef inline double predict_in(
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

    cdef inline bint rejects(self, double residual, double scale) noexcept nogil:
        return self.filter_from < INFINITY and fabs(residual) > self.filter_from * scale

    cdef Filtered bound(self, double residual, double scale) noexcept nogil:
        """What the filter makes of a residual that it rejects, in part or in full."""
        cdef double size = fabs(residual) / scale, width = self.filter_to - self.filter_from
        if size >= self.filter_to:
            return Filtered(cut=1.0, slope=0.0, bend=0.0)
        cdef double u = (size - self.filter_from) / width
        cdef double cut = u * u * (3.0 - 2.0 * u), rate = 6.0 * u * (1.0 - u) / width
        cdef double bend = -2.0 * rate - size * (6.0 - 12.0 * u) / (width * width)
        return Filtered(cut=cut, slope=1.0 - cut - size * rate, bend=copysign(1.0, residual) * bend)

    cdef inline double* season(self, Py_ssize_t t, double* state) noexcept nogil:
        """Row t's place in the ring of the season."""
        cdef Py_ssize_t count = <Py_ssize_t>state[<int>POSITION]
        if self.has_phase_shifts:
            count += self.phase_shifts[t]
        return state + RINGS + self.differencing.span + wrap(count, self.differencing.period)

    cdef inline double base(self, Py_ssize_t t, double* state) noexcept nogil:
        """The part of the prediction that the season, the shift and earlier levels make."""
        cdef Py_ssize_t j, span = self.differencing.span
        cdef Py_ssize_t position = <Py_ssize_t>state[<int>POSITION]
        cdef double total = self.season(t, state)[0] + state[<int>SHIFT]
        for j in range(self.differencing.n_lags):
            total += self.differencing.weight[j] * state[
                RINGS + wrap(position + span - self.differencing.lag[j], span)
            ]
        return total

    cdef inline int absorb(
        self, double x, double prediction, double residual, double scale, int run, double* cleaned,
        double* bounded,
    ) noexcept nogil:
        """Set what later rows see of this one. Returns the run of rejections that ends here."""
        if isnan(x):
            cleaned[0], bounded[0] = prediction, 0.0
            return run
        cleaned[0], bounded[0] = x, residual
        if not self.rejects(residual, scale):
            return 0
        cdef int side = -1 if self.differencing.span and residual < 0 else 1
        run = abs(run) if abs(run) > self.patience else max(side * run, 0)
        bounded[0] = residual * (1.0 - self.bound(residual, scale).cut)
        if run >= self.patience:
            return side * (self.patience + 1)
        cleaned[0] = prediction + bounded[0]
        return side * (run + 1)

    cdef void advance_differencing(
        self, Py_ssize_t t, double x, double residual, double scale, double base, int run,
        double* cleaned, double* state,
    ) noexcept nogil:
        """Split the cleaned value into its parts, and move the shift and the season."""
        cdef Py_ssize_t span = self.differencing.span, position = <Py_ssize_t>state[<int>POSITION]
        cdef double* season = self.season(t, state)
        cdef double bound = self.filter_from * scale, side = 0.0
        if span:
            state[RINGS + wrap(position, span)] = cleaned[0] - season[0] - state[<int>SHIFT]
        if not isnan(x):
            side = (run > 0) - (run < 0)
            season[0] += self.differencing.gamma * max(-bound, min(residual, bound))
            if span and abs(run) == self.patience:
                state[<int>SHIFT] += x - cleaned[0]
            elif self.differencing.by_difference and side * season[self.differencing.period] > 0:
                season[0] += x - cleaned[0]
        if self.differencing.by_difference:
            season[self.differencing.period] = side
        cleaned[0] -= base
        state[<int>POSITION] += 1.0

    cdef inline void expect(self, Py_ssize_t t, const Path* path, Expected* row) noexcept nogil:
        cdef int g = self.regime(t, path.cleaned)
        row.regime, row.prediction = g, self.predict(t, g, path.cleaned, path.bounded)
        row.ratio = 1.0 if self.is_constant else self.own_ratio(t, g, path.variance)
        if path.state:
            row.base = self.base(t, path.state)
            row.prediction += row.base

    cdef inline void take(
        self, Py_ssize_t t, const Expected* row, double x, double residual, double inflation,
        Path* path,
    ) noexcept nogil:
        """Move the path on by a row with the value x."""
        cdef double scale = self.scale * row.ratio
        if self.has_garch:
            path.variance = next_variance(
                &self.garch, path.variance, residual / inflation / self.scale
            )
        path.run = self.absorb(
            x, row.prediction, residual, inflation * scale, path.run, path.cleaned, path.bounded
        )
        if path.state:
            self.advance_differencing(
                t, x, residual, scale, row.base, path.run, path.cleaned, path.state
            )
        path.cleaned += 1
        path.bounded += 1

    cdef inline double draw(
        self, Py_ssize_t t, const double* shocks, Py_ssize_t stride, double inflation, Path* path
    ) noexcept nogil:
        """Extend the path by its regime's shock. Those of the regimes lie `stride` apart."""
        cdef Expected row
        self.expect(t, path, &row)
        cdef double shock = row.ratio * shocks[row.regime * stride] * inflation
        self.take(t, &row, row.prediction + shock, shock, inflation, path)
        return row.prediction + shock

    cdef check(self, Py_ssize_t size):
        cdef const Differencing* differencing = &self.differencing
        cdef Py_ssize_t seasons = differencing.period * (1 + differencing.by_difference)
        if not differencing.is_pointwise and size != RINGS + differencing.span + seasons:
            raise ValueError("The state is that of a model with other differences or seasons.")

    def filter(self, const double[::1] series, double[::1] cleaned, double[::1] bounded, int run,
               double[::1] state, double variance, const double[::1] inflation=None):
        """Predict each value from those before it, filling `cleaned` and `bounded`.

        Returns the predictions, the regimes, the run of rejections and σ at each row, and the next
        variance. A constant σ is not stored. `state` moves forward in place. `inflation` has
        factors of σ for the rows whose predictions rest on a gap.
        """
        cdef Py_ssize_t t, n = series.shape[0], history = cleaned.shape[0] - n
        result = np.empty(n), np.empty(n, dtype=np.int8), np.empty(n, dtype=np.int8)
        cdef bint varies = inflation is not None or not self.is_constant
        own_scales = np.empty(n) if varies else None
        cdef double[::1] predictions = result[0], scales = own_scales
        cdef signed char[::1] regimes = result[1], runs = result[2]
        cdef double factor = 1.0
        cdef Expected row
        cdef Path path = Path(NULL, NULL, NULL, variance, run)
        self.check(state.shape[0])
        if n:
            path.cleaned, path.bounded = &cleaned[history], &bounded[history]
            path.state = NULL if self.differencing.is_pointwise else &state[0]
        with nogil:
            for t in range(n):
                self.expect(t, &path, &row)
                if varies:
                    factor = 1.0 if inflation is None else inflation[t]
                    scales[t] = factor * (self.scale * row.ratio)
                self.take(t, &row, series[t], series[t] - row.prediction, factor, &path)
                predictions[t], regimes[t], runs[t] = row.prediction, row.regime, path.run
        return *result, own_scales, path.variance

    def simulate(self, const double[:, :, :] shocks, double[:, ::1] cleaned,
                 double[:, ::1] bounded, int[::1] runs, double[:, ::1] state,
                 double[::1] variances, const Py_ssize_t[::1] origins=None,
                 const double[::1] inflation=None):
        """Extend each path by its shocks, which are in the units of a row whose σ is `scale`.

        `shocks` is pools × paths × steps, with one pool, or one for each regime. Returns the new
        values. The parts of the state, one row a path, move forward in place. `origins` has the row
        of the regressors and the threshold variable at which each path begins. `inflation` is as
        for `filter`.
        """
        cdef Py_ssize_t k, t, origin, steps = shocks.shape[2], history = cleaned.shape[1]
        cdef Py_ssize_t stride = shocks.strides[0] // <int>sizeof(double) * (shocks.shape[0] > 1)
        result = np.empty((shocks.shape[1], steps))
        cdef double[:, ::1] values = result, past = np.empty((2, history + steps + 1))
        cdef Path path
        self.check(state.shape[1])
        with nogil:
            for k in range(values.shape[0]):
                origin = 0 if origins is None else origins[k]
                for t in range(history):
                    past[0, t], past[1, t] = cleaned[k, t], bounded[k, t]
                path = Path(&past[0, history], &past[1, history], NULL, variances[k], runs[k])
                path.state = NULL if self.differencing.is_pointwise else &state[k, 0]
                for t in range(steps):
                    values[k, t] = self.draw(
                        origin + t, &shocks[0, k, t], stride,
                        1.0 if inflation is None else inflation[t], &path,
                    )
                for t in range(history):
                    cleaned[k, t], bounded[k, t] = past[0, steps + t], past[1, steps + t]
                variances[k], runs[k] = path.variance, path.run
        return result

    def misses(self, const double[:, :] series, start, double variance,
               const Py_ssize_t[:] origins, const double[:, :] shocks):
        """The values less the paths from each origin, as origins × steps × paths.

        `series` is one series that follows the `State` `start`, or one for each of the ascending
        `origins`. `shocks` is paths × steps. An origin that is not after the start gets NaN, and so
        does a step past the last row. A path that overflows misses by infinity.
        """
        cdef const double[::1] cleaned = start.cleaned, bounded = start.bounded
        cdef const double[::1] first_state = start.differencing_state
        cdef Py_ssize_t i, k, t, own, done = 0, n = series.shape[1], history = cleaned.shape[0]
        cdef Py_ssize_t size = 0 if self.differencing.is_pointwise else first_state.shape[0]
        cdef size_t n_bytes = size * sizeof(double)
        result = np.full((origins.shape[0], shocks.shape[1], shocks.shape[0]), NAN)
        cdef double[:, :, ::1] out = result
        cdef double[:, ::1] past = np.empty((2, history + n + 1)), states = np.empty((2, size + 1))
        cdef Path first = Path(&past[0, history], &past[1, history], NULL, variance, start.run)
        cdef Path seen = first, path
        cdef Expected row
        cdef double value
        self.check(first_state.shape[0])
        first.state = &states[0, 0] if size else NULL
        with nogil:
            for t in range(history):
                past[0, t], past[1, t] = cleaned[t], bounded[t]
            for i in range(origins.shape[0]):
                own = i if series.shape[0] > 1 else 0
                if own == i:
                    seen, done = first, 0
                    for t in range(size):
                        states[0, t] = first_state[t]
                for t in range(done, origins[i]):
                    self.expect(t, &seen, &row)
                    self.take(t, &row, series[own, t], series[own, t] - row.prediction, 1.0, &seen)
                done = max(origins[i], 0)
                # A path writes only beyond the origin, where the series will write over it.
                for k in range(shocks.shape[0] if done else 0):
                    path = seen
                    if size:
                        path.state = <double*>memcpy(&states[1, 0], seen.state, n_bytes)
                    for t in range(min(shocks.shape[1], n - done)):
                        value = self.draw(done + t, &shocks[k, t], 0, 1.0, &path)
                        out[i, t, k] = series[own, done + t] - (INFINITY if isnan(value) else value)
        return result

    cdef inline double input(
        self, int k, Py_ssize_t t, const double* cleaned, const double* bounded
    ) noexcept nogil:
        if self.terms.source[k] == AR:
            return cleaned[-self.terms.lag[k]]
        if self.terms.source[k] == MA:
            return bounded[-self.terms.lag[k]]
        return 1.0 if self.terms.source[k] == INTERCEPT else self.regressors[t, self.terms.lag[k]]


include "derivatives.pxi"
