"""The codes of problem.pxd, for Python."""

# What a coefficient multiplies
INTERCEPT, AR, MA, REGRESSOR = range(4)

# Where a coefficient applies, as bits
LOWER, UPPER, MIDDLE = 1, 2, 4
BOTH, ALL_THREE = 3, 7

SQUARES, GAUSSIAN, STUDENT, BISQUARE = range(4)

M_SCALE, RMS_SCALE, FIXED_SCALE = range(3)
