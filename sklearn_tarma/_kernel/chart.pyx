"""An adaptive control chart: it judges each row by a baseline, which then learns from the row."""

import numpy as np

from libc.math cimport copysign, exp, fabs, fmax, fmin, isnan, log, log1p, pow, sqrt
from libc.stdlib cimport qsort

from sklearn_tarma._kernel import constants

cdef double CAP = constants.CAP, SWITCH = constants.SWITCH
cdef double USUAL_SIZE = constants.USUAL_SIZE, WINSORISED = constants.WINSORISED
cdef Py_ssize_t PROBATION = constants.PROBATION, RECURRENCES = constants.RECURRENCES
cdef Py_ssize_t NEVER = constants.NEVER
# A scale so many times its last is given up after so many rows in a row that suit the last.
cdef double FAR_WIDER = 4.0
cdef Py_ssize_t QUIET_ROWS = 9
cdef Py_ssize_t SPIKE_ROWS = 2  # an anomaly as brief as this ends with the first ordinary row
cdef double LARGEST = 1e30  # score, so that powers of it stay finite
cdef double GAUSSIAN_TYPICAL = constants.GAUSSIAN_TYPICAL


cdef struct Units:
    double below, above
    double least_rate  # of a series of counts, and else 0


cdef inline double score(const Units *units, double x, double center, double width) noexcept nogil:
    """The deviation in the unit of its side. That of a count is its deviance residual."""
    cdef double rate, deviation = x - center
    if units.least_rate > 0.0:
        rate = fmax(center, units.least_rate)
        deviation = (x * log(x / rate) if x > 0.0 else 0.0) - x + rate
        deviation = copysign(sqrt(2.0 * fabs(deviation)), x - rate)
    deviation /= width * (units.above if deviation > 0.0 else units.below)
    return fmax(fmin(deviation, LARGEST), -LARGEST)


cdef inline double evidence(
    const double *means, const double *usual, const double *weights, Py_ssize_t n
) noexcept nogil:
    cdef double ratio, total = 0.0
    cdef Py_ssize_t k
    for k in range(n):
        ratio = means[k] / usual[k]
        ratio *= ratio
        total += weights[k] * log1p(ratio * ratio)
    return total / 4.0


cdef int ascending(const void *first, const void *second) noexcept nogil:
    cdef double a = (<const double *> first)[0], b = (<const double *> second)[0]
    return (a > b) - (a < b)


cdef inline double quantile(double *values, Py_ssize_t n, double share) noexcept nogil:
    qsort(values, n, sizeof(double), ascending)
    return values[<Py_ssize_t> (share * (n - 1))]


cdef (double, double) describe(
    const Units *units, double[:, ::1] samples, Py_ssize_t n
) noexcept nogil:
    """The shift of an anomaly, and its scale around that. It overwrites the samples."""
    cdef Py_ssize_t i
    cdef double shift = 0.0
    for i in range(n):
        samples[3, i] = samples[0, i] - samples[1, i]
        shift += samples[3, i] / n
    if not units.least_rate > 0.0:
        shift = quantile(&samples[3, 0], n, 0.5)
    for i in range(n):
        samples[3, i] = fabs(score(units, samples[0, i], samples[1, i] + shift, samples[2, i]))
    return shift, quantile(&samples[3, 0], n, USUAL_SIZE)


def follow(
    chart,
    state,
    const double[:] values,
    const double[:] centers,
    const double[:] spreads,
    const Py_ssize_t[:] phases,
    const unsigned char[:] is_muted,
    const double[:] least_scales,
    double[:, :, ::1] windows,
):
    """Run a chart over some rows (n_rows,). See `Chart` and `ChartState` for the fields.

    A row that `is_muted` is another chart's to flag: it adds to the evidence, and teaches nothing.
    The scale is raised to `least_scales`, where another chart has found the noise to have grown.
    Returns the fields of `Verdicts` but `windows`, which is filled unless it is None, and those of
    the new state.
    """
    cdef Units units
    units.below, units.above = chart.units
    units.least_rate = chart.least_rate
    cdef const double[::1] usual = chart.usual, weights = chart.weights
    cdef const double[::1] persistence = chart.persistence
    cdef double limit = chart.limit, typical = chart.typical, gate = chart.gate
    cdef double gain = chart.gain, penalty = chart.penalty, side = chart.side
    learning = chart.learning
    cdef Py_ssize_t patience = learning.patience
    cdef bint adopts = learning.adopts
    cdef double level_rate = learning.level_rate, scale_rate = learning.scale_rate
    cdef double least_scale = learning.least_scale

    # What is typical of rare counts changes with their rate, but stays below that of large ones.
    cdef double target = fmax(typical, GAUSSIAN_TYPICAL) if units.least_rate > 0.0 else typical

    cdef Py_ssize_t periods[2]
    cdef double season_rates[2]
    cdef Py_ssize_t j, n_seasons = len(learning.periods)
    if n_seasons > 2:
        raise ValueError("A chart learns at most two seasons.")
    for j in range(n_seasons):
        periods[j], season_rates[j] = learning.periods[j], learning.season_rates[j]

    cdef double level, scale, old_level, old_scale, odds
    cdef Py_ssize_t n_back, age, n_missing, run
    cdef bint is_raised
    level, scale, old_level, old_scale, n_back, age, n_missing, odds, run, is_raised = state[:10]
    arrays = state.means.copy(), state.seasons.copy(), state.samples.copy()
    cdef double[:, ::1] means = arrays[0], seasons = arrays[1], samples = arrays[2]

    cdef Py_ssize_t n = values.shape[0], n_windows = usual.shape[0]
    cdef Py_ssize_t n_samples = samples.shape[1]
    cdef Py_ssize_t stride = (patience - 1) // n_samples + 1 if n_samples else 1
    numbers, masks = np.empty((6, n)), np.zeros((2, n), dtype=np.uint8)
    cdef double[:, ::1] found = numbers
    cdef unsigned char[:, ::1] flags = masks
    cdef Py_ssize_t places[2]
    cdef Py_ssize_t t, k, window, first
    cdef double x, known, old_known, center, own, other, square, watched, rate, share, step, spread
    cdef bint is_gap, is_alarm, is_early, is_wider, keeps = windows is not None

    with nogil:
        for t in range(n):
            x, known, old_known, first = values[t], centers[t], centers[t], 0
            for j in range(n_seasons):
                places[j] = first + phases[t] % periods[j]
                known += seasons[0, places[j]]
                old_known += seasons[2, places[j]]
                first += periods[j]
            if least_scales[t] > scale:
                for k in range(first):
                    seasons[2, k] = seasons[0, k]
                old_known = known
                old_level, old_scale, age, scale = level, scale, patience, least_scales[t]
            is_gap = isnan(x) or isnan(known)
            own = score(&units, x, known + level, spreads[t] * scale)
            is_wider = age < NEVER and scale > FAR_WIDER * old_scale
            if not is_gap and (age < PROBATION * patience or is_wider):
                other = score(&units, x, old_known + old_level, spreads[t] * old_scale)
                n_back = n_back + 1 if other * other < gate else 0
                # It is back where it was before the shift. A wide baseline finds no row odd.
                if n_back and (own * own > 4.0 * gate or (is_wider and n_back >= QUIET_ROWS)):
                    level, old_level, scale, old_scale = old_level, level, old_scale, scale
                    for k in range(first):
                        seasons[0, k], seasons[2, k] = seasons[2, k], seasons[0, k]
                    # If that was only an incident passing through, it is undone as quietly.
                    own, known, n_back = other, old_known, 0
                    age = PROBATION * patience - patience // 2
            center, square = known + level, typical if is_gap else own * own
            watched = fmin(square, typical) if own * side < 0.0 else square

            is_early = patience == 0 or run < patience
            if is_raised and is_early:
                flags[1, t] = evidence(&means[1, 0], &usual[0], &weights[0], n_windows) > limit
            window = 1
            for k in range(n_windows):
                rate = 2.0 / (window + 1)
                share = 0.0
                if n_missing:  # a row also stands for the gap before it, as far as scores persist
                    share = persistence[k] * (1.0 - pow(1.0 - rate, n_missing))
                for j in range(2):
                    means[j, k] = (1.0 - rate - share) * means[j, k]
                if keeps:
                    windows[0, t, k], windows[1, t, k] = means[1, k], rate + share
                for j in range(2):
                    means[j, k] += (rate + share) * watched
                watched, window = fmin(watched, CAP), 3 * window
            found[0, t], found[1, t] = center, spreads[t] * scale
            found[2, t] = x + known if is_gap else own
            found[3, t] = evidence(&means[0, 0], &usual[0], &weights[0], n_windows)
            found[4, t], found[5, t] = level, age
            n_missing = n_missing + 1 if is_gap else 0
            if is_gap:
                continue
            is_alarm = (
                square > gate
                and not is_muted[t]
                and own * side >= 0.0
                and evidence(&means[1, 0], &usual[0], &weights[0], n_windows) > limit
            )
            flags[0, t] = is_alarm and is_early

            # An anomaly lasts from when the log odds of one leave their floor until they return.
            age += 1
            odds = fmin(odds + gain * square - penalty, SWITCH)
            if is_alarm or (own * side < 0.0 and odds >= SWITCH):
                is_raised, odds = True, fmax(odds, 0.0)
            elif is_raised and run <= SPIKE_ROWS and square <= gate:
                odds = -SWITCH
            if odds <= -SWITCH or is_muted[t]:
                for k in range(n_windows if is_raised or is_muted[t] else 0):
                    means[1, k] = fmin(means[1, k], typical)
                is_raised, odds, run = False, -SWITCH, 0
            else:
                if adopts and run % stride == 0:
                    k = run // stride % n_samples
                    samples[0, k], samples[1, k], samples[2, k] = x, center, spreads[t]
                run += 1
            if not adopts or is_muted[t]:
                continue

            if is_raised and run >= patience:
                step, spread = describe(&units, samples, min((run - 1) // stride + 1, n_samples))
                # The scale has grown during the anomaly, which a mere shift has no need of.
                old_level, old_scale, age = level, fmin(scale, fmax(spread, 1.0)), 0
                level, scale = level + step, fmax(spread, fmin(scale, 1.0))
                is_raised, odds, run = False, -SWITCH, 0
                means[:, :] = typical
                for k in range(first):
                    seasons[1, k], seasons[2, k] = 0.0, seasons[0, k]
                continue

            for j in range(n_seasons):
                k = places[j]  # whose second row counts the cycles with an alarm on one side
                step = copysign(1.0, own) if is_alarm else 0.0
                seasons[1, k] = seasons[1, k] + step if seasons[1, k] * step > 0.0 else step
                if fabs(seasons[1, k]) >= RECURRENCES + patience // periods[j]:
                    seasons[0, k] += x - center
                    seasons[1, k], center = 0.0, x

            # Only a row's winsorised size goes into the scale, so that a brief anomaly hardly does.
            step = (fmin(square, 1.0) - target) / fmax(typical, GAUSSIAN_TYPICAL)
            scale = fmax(scale * exp(scale_rate * step), least_scale)
            if is_raised:
                continue
            step = WINSORISED * found[1, t] * fmin(units.below, units.above)
            if units.least_rate > 0.0:
                step *= sqrt(fmax(center, 1.0))
            step = fmax(fmin(x - center, step), -step)
            # A new level rests on few rows at first, like a running mean.
            level += fmax(level_rate, 1.0 / (age + patience)) * step
            for j in range(n_seasons):
                seasons[0, places[j]] += season_rates[j] * step
    return (
        (*numbers, *masks.view(bool)),
        (level, scale, old_level, old_scale, n_back, age, n_missing, odds, run, is_raised, *arrays),
    )
