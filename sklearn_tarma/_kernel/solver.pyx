"""Solve for many candidates at once: each takes a vector lane, and frees it when it is done.

No lane sees another, so a result does not depend on which candidates share a call.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, exp, fabs, isfinite, log, log1p, pow, sqrt
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from sklearn_tarma._kernel.problem cimport (
    FIXED_SCALE, GRAM, LOSS, LOSS_SLOPE, LOWER, MA, N_TOTALS, SCORE, SCORE_SLOPE, SPREAD,
    SPREAD_SCORE, SPREAD_SLOPE, UPPER, Problem, Sweep, Terms, as_terms, longest_lag, n_sums, padded,
)

include "algebra.pxi"
include "descent.pxi"

cdef enum:
    MOST_LANES = 8
    WORK_BETWEEN_SIGNAL_CHECKS = 200_000_000  # in products: about a tenth of a second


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

    def __cinit__(self, build, problem):
        self.sweep = <const Sweep*>PyCapsule_GetPointer(build.capsule, "sweep")
        self.read(problem)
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
            other=self.take(size), pinned=self.take(size), poly=self.take(degree + 1),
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
        cdef const double[::1] series = source.series
        cdef const double[:, ::1] regressors = source.regressors
        cdef const double[::1] driver = source.driver
        cdef const unsigned char[::1] counted = source.counted.view(np.uint8)
        cdef Problem* p = &self.problem
        self.arrays = source
        p.terms = as_terms(source.terms)
        p.n_rows, p.first = series.shape[0], source.first
        p.n_counted = np.count_nonzero(source.counted[p.first:])
        p.series, p.counted = &series[0], &counted[0]
        p.n_regressors = regressors.shape[1]
        p.regressors = &regressors[0, 0] if p.n_regressors else NULL
        p.driver = &driver[0] if driver is not None else NULL
        p.delay, p.scale = source.delay, source.scale
        p.loss, p.alpha, p.df = source.loss
        p.filter_from, p.filter_to, p.patience = source.filter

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
        return self.own_sums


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
          const double[::1] start_scales, double tol, int max_iter,
          const unsigned char[::1] cancelled):
    """Descend from each start, until `cancelled[0]` is set.

    Returns the coefficients, scales, rankings, numbers of passes, whether each converged, and
    whether it is pinned against the bound on the MA roots.
    """
    cdef Lanes lanes = Lanes(build, problem)
    cdef const Problem* p = &lanes.problem
    cdef Settings settings = Settings(
        tol=tol, scale_floor=problem.scale_floor, root_bound=root_bound(&p.terms), max_iter=max_iter
    )
    cdef int lane, status, size = p.terms.count, n_busy = 0
    cdef Py_ssize_t waiting = 0, n_jobs = thresholds.shape[0]
    cdef double effort = 0.0
    cdef Descent* d

    result = (
        np.array(starts), np.array(start_scales), np.full(n_jobs, np.inf),
        np.zeros(n_jobs, dtype=np.intc), np.zeros(n_jobs, dtype=bool), np.zeros(n_jobs, dtype=bool),
    )
    cdef double[:, ::1] params = result[0]
    cdef double[::1] scales = result[1], rankings = result[2]
    cdef int[::1] n_iter = result[3]
    cdef unsigned char[::1] converged = result[4].view(np.uint8), pinned = result[5].view(np.uint8)

    with nogil:
        for lane in range(lanes.sweep.lanes):
            lanes.descents[lane].job = -1
        while (waiting < n_jobs or n_busy) and not cancelled[0]:
            for lane in range(lanes.sweep.lanes):
                d = &lanes.descents[lane]
                if d.job < 0 and waiting < n_jobs:
                    d.job, waiting, n_busy = waiting, waiting + 1, n_busy + 1
                    lanes.thresholds[lane] = thresholds[d.job]
                    start(p, &settings, d, &lanes.scratch, &starts[d.job, 0], scales[d.job])
                if d.job >= 0:
                    lanes.load(lane, d.trial, d.scale * exp(d.scale_step))
                else:
                    # An idle lane must not send every row through the filter.
                    lanes.scales[lane] = INFINITY
            lanes.run()

            for lane in range(lanes.sweep.lanes):
                d = &lanes.descents[lane]
                if d.job < 0:
                    continue
                status = advance(p, &settings, d, &lanes.scratch, lanes.sums_of(lane))
                if status == RUNNING:
                    continue
                if status != FAILED:
                    memcpy(&params[d.job, 0], d.params, size * sizeof(double))
                    scales[d.job], rankings[d.job] = d.scale, ranking(p, d)
                    pinned[d.job] = is_pinned(p, &settings, d, &lanes.scratch)
                n_iter[d.job], converged[d.job] = d.n_iter, status == CONVERGED
                d.job, n_busy = -1, n_busy - 1

            effort += <double>(p.n_rows + size * lanes.sweep.lanes) * (n_sums(size) + 100)
            if effort > WORK_BETWEEN_SIGNAL_CHECKS:
                effort = 0.0
                with gil:
                    PyErr_CheckSignals()
    return result


def ma_roots_within(const int[:, ::1] table, const double[::1] params, int regime, double bound):
    """Whether a regime's MA polynomial keeps clear of the unit circle, in the solver's measure."""
    cdef Terms terms = as_terms(table)
    cdef int degree = longest_lag(&terms, MA)
    cdef double[::1] poly = np.empty(degree + 1)
    return roots_within(&terms, &params[0], regime, pow(bound, 1.0 / max(degree, 1)), &poly[0])
