"""Solve for many candidates at once: each takes a vector lane, and frees it when it is done.

No lane sees another, so a result does not depend on which candidates share a call.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, NAN, exp, fabs, fmin, isfinite, isnan, log, log1p, pow, rint, sqrt
from libc.stdlib cimport calloc, free, qsort, realloc
from libc.string cimport memcpy, memset

from sklearn_tarma._kernel.problem cimport (
    FIXED_SCALE, GRAM, LOSS, LOSS_SLOPE, LOWER, MA, MIDDLE, N_TOTALS, SCORE, SCORE_SLOPE, SPREAD,
    SPREAD_SCORE, SPREAD_SLOPE, SQUARES, UPPER, Problem, Ratio, Sweep, Terms, as_differencing,
    as_terms, longest_lag, n_sums, padded, patience_of,
)

include "algebra.pxi"
include "descent.pxi"
include "points.pxi"

cdef enum:
    MOST_LANES = 8
    WORK_BETWEEN_SIGNAL_CHECKS = 200_000_000  # in products: about a tenth of a second


cdef struct Goal:  # when a descent stops
    double tol
    int max_iter
    double bar  # the log objective to beat


@cython.final
cdef class Lanes:
    """A problem, a build of the sweep, and the memory of one call."""

    cdef object arrays  # keeps what `problem` points to alive
    cdef Problem problem
    cdef const Sweep* sweep
    cdef void* work
    cdef double* memory
    cdef double* cursor
    # The arguments of the sweep, lanes side by side
    cdef double* thresholds
    cdef double* scales
    cdef double* params
    cdef double* sums
    cdef double* own_sums  # one lane's, contiguous
    cdef Scratch scratch
    cdef Descent[MOST_LANES] descents
    cdef const unsigned char[::1] cancelled
    cdef double scale_floor, boundary_penalty, root_bound, effort

    def __cinit__(self, build, problem, cancelled=None):
        self.cancelled = cancelled
        self.scale_floor, self.boundary_penalty = problem.scale_floor, problem.boundary_penalty
        self.sweep = <const Sweep*>PyCapsule_GetPointer(build.capsule, "sweep")
        self.read(problem)
        self.root_bound = min(root_bound(&self.problem.terms), problem.largest_root)
        self.work = self.sweep.allocate(&self.problem)

        cdef int lane, lanes = self.sweep.lanes, size = self.problem.terms.count
        cdef int degree = longest_lag(&self.problem.terms, MA)
        cdef Descent* d
        self.memory = <double*>calloc(
            (lanes + 1) * (n_sums(size) + 2 * size * size + 7 * size + 2) + degree + 9,
            sizeof(double),
        )
        if self.work == NULL or self.memory == NULL:
            raise MemoryError()
        self.cursor = self.memory + (8 - <size_t>self.memory // sizeof(double) % 8)
        self.thresholds = self.take(lanes)
        self.scales = self.take(lanes)
        self.params = self.take(lanes * size)
        self.sums = self.take(lanes * n_sums(size))
        self.own_sums = self.take(n_sums(size))
        self.scratch = Scratch(
            system=self.take(size * size), target=self.take(size), vector=self.take(size),
            other=self.take(size), on_boundary=self.take(size), poly=self.take(degree + 1),
        )
        for lane in range(lanes):
            d = &self.descents[lane]
            d.params, d.trial, d.step = self.take(size), self.take(size), self.take(size)
            d.score, d.score_slope = self.take(size), self.take(size)
            d.spread_score = self.take(size)
            d.gram, d.secant = self.take(size * size), self.take(size * size)
            self.scales[lane] = 1.0

    def __dealloc__(self):
        free(self.work)
        free(self.memory)

    cdef double* take(self, size_t count) noexcept:
        self.cursor += count
        return self.cursor - count

    cdef read(self, source):
        cdef const double[::1] series = source.series, differences = source.stationary
        cdef const double[:, ::1] penalty = source.penalty
        cdef const double[:, ::1] regressors = source.regressors
        cdef const double[::1] variable = source.threshold_variable
        cdef const unsigned char[::1] counted = source.counted.view(np.uint8)
        cdef const double[:, ::1] by_regime = source.regime_ratios, by_row = source.row_ratios
        cdef const double[::1] discounts = source.discounts
        cdef const double[:, ::1] ranges = source.ranges
        cdef const int[::1] phase_lags = source.phase_lags
        cdef Problem* p = &self.problem
        self.arrays = source
        p.terms, p.differencing = as_terms(source.terms), as_differencing(source.transformation)
        p.penalty = &penalty[0, 0] if penalty is not None else NULL
        p.n_rows, p.first = series.shape[0], source.first
        p.n_counted = np.count_nonzero(source.counted[p.first:])
        p.series, p.differences, p.counted = &series[0], &differences[0], &counted[0]
        p.n_regressors = regressors.shape[1]
        p.regressors = &regressors[0, 0] if p.n_regressors else NULL
        p.threshold_variable = &variable[0] if variable is not None else NULL
        p.phase_lags, p.longest_phase_lag = NULL, p.differencing.period
        if phase_lags is not None:
            p.phase_lags, p.longest_phase_lag = &phase_lags[0], source.phase_lags.max()
        p.regime_ratios = <const Ratio*>&by_regime[0, 0] if by_regime is not None else NULL
        p.row_ratios = <const Ratio*>&by_row[0, 0] if by_row is not None else NULL
        p.discounts = &discounts[0] if discounts is not None else NULL
        p.ranges = &ranges[0, 0] if ranges is not None else NULL
        p.holds_threshold = source.held_threshold is not None
        p.held_threshold = source.held_threshold if p.holds_threshold else INFINITY
        p.delay, p.momentum, p.scale = source.delay, source.momentum, source.scale
        p.loss, p.alpha, p.df = source.loss
        p.filter_from, p.filter_to, p.patience = source.filter
        p.patience = patience_of(&p.differencing, p.patience)

    cdef void load(self, int lane, const double* params, double scale) noexcept nogil:
        cdef int k
        self.scales[lane] = scale
        for k in range(self.problem.terms.count):
            self.params[k * self.sweep.lanes + lane] = params[k]

    cdef void run(self) noexcept nogil:
        self.sweep.run(
            &self.problem, self.work, self.thresholds, self.scales, self.params, self.sums
        )

    cdef const double* sums_of(self, int lane) noexcept nogil:
        cdef int i
        for i in range(n_sums(self.problem.terms.count)):
            self.own_sums[i] = self.sums[i * self.sweep.lanes + lane]
        if self.problem.penalty != NULL:
            self.penalise(lane)
        return self.own_sums

    cdef void penalise(self, int lane) noexcept nogil:
        """Add the penalty to a lane's sums, whose steps are in units of σ."""
        cdef int i, j, size = self.problem.terms.count, columns = padded(size)
        cdef const double* penalty = self.problem.penalty
        cdef const double* params = self.params + lane
        cdef double* table = self.own_sums + N_TOTALS
        cdef double pull, scale = self.scales[lane]
        for i in range(size):
            pull = 0.0
            for j in range(size):
                if not penalty[i * size + j]:
                    continue
                pull += penalty[i * size + j] * params[j * self.sweep.lanes]
                table[(GRAM + i) * columns + j] += scale * scale * penalty[i * size + j]
            self.own_sums[<int>LOSS] += 0.5 * pull * params[i * self.sweep.lanes]
            table[SCORE * columns + i] -= scale * pull
            table[SCORE_SLOPE * columns + i] -= 2.0 * scale * pull

    cdef int descend(self, Points points, Goal goal) except -1 nogil:
        """Take each point to its solution, until `cancelled[0]` is set."""
        cdef const Problem* p = &self.problem
        cdef Settings settings = Settings(
            goal.tol, self.scale_floor, self.root_bound, goal.max_iter
        )
        cdef int lane, status, n_busy = 0, width = self.sweep.lanes, size = p.terms.count
        cdef Py_ssize_t waiting = 0
        cdef Descent* d
        cdef Point* point

        for lane in range(width):
            self.descents[lane].job = -1
        while (waiting < points.count or n_busy) and not self.cancelled[0]:
            for lane in range(width):
                d = &self.descents[lane]
                if d.job < 0 and waiting < points.count:
                    d.job, waiting, n_busy = waiting, waiting + 1, n_busy + 1
                    point = points.at(d.job)
                    self.thresholds[lane] = point.threshold
                    start(p, &settings, d, &self.scratch, params_of(point), point.scale)
                if d.job >= 0:
                    self.load(lane, d.trial, d.scale * exp(d.scale_step))
                else:
                    # An idle lane must not send every row through the filter.
                    self.scales[lane] = INFINITY
            self.run()

            for lane in range(width):
                d = &self.descents[lane]
                if d.job < 0:
                    continue
                status = advance(p, &settings, d, &self.scratch, self.sums_of(lane))
                if status == RUNNING and is_outrun(p, d, goal.bar):
                    status = OUTRUN
                if status != RUNNING:
                    self.finish(&settings, d, status, points.at(d.job))
                    d.job, n_busy = -1, n_busy - 1

            self.effort += <double>(p.n_rows + size * width) * (n_sums(size) + 100)
            if self.effort > WORK_BETWEEN_SIGNAL_CHECKS:
                self.effort = 0.0
                with gil:
                    PyErr_CheckSignals()
        return 0

    cdef void finish(
        self, const Settings* settings, const Descent* d, int status, Point* point
    ) noexcept nogil:
        cdef const Problem* p = &self.problem
        cdef const double* params
        point.n_iter, point.converged = d.n_iter, status == CONVERGED
        point.log_objective, point.on_boundary = INFINITY, False
        if status != FAILED:
            # The untried step of an outrun descent is the better start for its neighbours.
            params = d.trial if status == OUTRUN else d.params
            memcpy(params_of(point), params, p.terms.count * sizeof(double))
            point.scale = d.scale * exp(d.scale_step) if status == OUTRUN else d.scale
            point.on_boundary = is_on_boundary(p, settings, d, &self.scratch)
            # The filter can make two thresholds split the rows alike. Rounding must not decide.
            point.log_objective = log_objective(p, d) + self.boundary_penalty * point.on_boundary
            point.log_objective = rint(1e11 * point.log_objective) / 1e11
            if isnan(point.log_objective):
                point.log_objective = INFINITY


include "search.pxi"


def evaluate(build, problem, const double[::1] thresholds, const double[:, ::1] params,
             const double[::1] scales):
    """One pass for each candidate. Returns the totals and the table of problem.pxd."""
    cdef Lanes lanes = Lanes(build, problem)
    cdef int size = lanes.problem.terms.count, width = lanes.sweep.lanes
    cdef Py_ssize_t job, first = 0, n_jobs = thresholds.shape[0]
    result = np.empty((n_jobs, n_sums(size)))
    cdef double[:, ::1] out = result
    with nogil:
        while first < n_jobs:
            for job in range(first, min(first + width, n_jobs)):
                lanes.thresholds[job - first] = thresholds[job]
                lanes.load(<int>(job - first), &params[job, 0], scales[job])
            lanes.run()
            for job in range(first, min(first + width, n_jobs)):
                memcpy(&out[job, 0], lanes.sums_of(<int>(job - first)), out.strides[0])
            first += width
    table = result[:, N_TOTALS:].reshape(n_jobs, GRAM + padded(size), padded(size))
    return result[:, :N_TOTALS], table[:, :GRAM + size, :size]


def solve(build, problem, const double[::1] thresholds, const double[:, ::1] starts,
          const double[::1] scales, Goal goal, cancelled):
    """Descend from each start, until `cancelled[0]` is set. Returns the fields of `Solutions`."""
    cdef Lanes lanes = Lanes(build, problem, cancelled)
    cdef Points points = Points(lanes.problem.terms.count)
    cdef Py_ssize_t i
    with nogil:
        for i in range(thresholds.shape[0]):
            points.add(i, thresholds[i], &starts[i, 0], scales[i])
        lanes.descend(points, goal)
    return points.columns()[2:]


def ma_roots_within(const int[:, ::1] table, const double[::1] params, int regime, double bound):
    """Whether a regime's MA polynomial keeps clear of the unit circle, in the solver's measure."""
    cdef Terms terms = as_terms(table)
    cdef int degree = longest_lag(&terms, MA)
    cdef double[::1] poly = np.empty(degree + 1)
    return roots_within(&terms, &params[0], regime, pow(bound, 1.0 / max(degree, 1)), &poly[0])
