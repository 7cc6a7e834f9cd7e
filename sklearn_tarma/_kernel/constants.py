"""The codes of problem.pxd, for Python."""

# What a coefficient multiplies
INTERCEPT, AR, MA, REGRESSOR = range(4)

# A smooth transition's coefficients come last: its slope, under the code of its shape, and its
# threshold unless that is held. A step has none.
LOGISTIC, EXPONENTIAL, LOCATION, STEP = range(4, 8)

# Where a coefficient applies, as bits
LOWER, UPPER, MIDDLE = 1, 2, 4
BOTH, ALL_THREE = 3, 7

SQUARES, GAUSSIAN, STUDENT, BISQUARE = range(4)

M_SCALE, RMS_SCALE, FIXED_SCALE = range(3)

# Of a control chart. The kernel reads these from here.

# The largest squared score that a row brings to longer windows. Else a spike would ring on and on.
CAP = 500.0
SWITCH = 5.0  # in log-likelihood, the penalty for an anomaly to begin, and to end
NEVER = 2**30  # rows, since what has not happened
USUAL_SIZE = 0.8  # the quantile of the deviations on one side that has the score 1
GAUSSIAN_TYPICAL = 0.4  # about the mean of a Gaussian squared score, winsorised at 1
WINSORISED = 2.0  # in those units, the most that one row teaches the baseline
PROBATION = 3  # times the patience, for which the baseline before a shift is remembered
RECURRENCES = 7  # cycles in a row, after which what happens at one phase is a part of the season
