"""Notice rows that are taken as the next steps only because they came without their dates."""

from typing import Any

import numpy as np

from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.notices import LostClockWarning, tell
from sklearn_tarma._input.order import has_unread_dates

FEWEST_TELLING = 3  # distinct rows, since one or two may come again by chance
FEWEST_UNREPEATED = 50  # training rows, to show that values do not come again
REMEDY = (
    "If a pipeline step dropped the dates, keep them in a pandas index and call "
    "set_output(transform='pandas'). forecast(horizon, X) gives the next steps without this "
    "warning, and fitted_values_ the training rows."
)


def warn_if_lost(
    given: Rows, index: Any, training: Rows, columns: Columns, clock: Clock | None
) -> None:
    """Warn of rows of X, with this pandas index, that `predict` cannot place by date."""
    if warn_if_unread(index) or not columns.count:
        return
    if clock is not None and clock.has_dates and columns.lacked_clock:
        problem = "y had dates in fit, but X has no clock"
    elif _holds_training_rows(given.exogenous, training.exogenous):
        problem = "X holds the values of training rows, but no clock"
    else:
        return
    tell(f"{problem}, so its rows are taken as the next steps. {REMEDY}", LostClockWarning)


def warn_if_unread(index: Any) -> bool:
    """Warn if a pandas index has dates that are no clock. Returns whether it has."""
    if is_unread := has_unread_dates(index):
        tell(
            f"The index has dates, from {index[0]!r} on, but as text or in a MultiIndex they are "
            "no clock, so the rows are taken as the next steps. To place them by date, use a "
            "DatetimeIndex (pandas.to_datetime), in fit too.",
            LostClockWarning,
        )
    return is_unread


def _holds_training_rows(given: np.ndarray, training: np.ndarray) -> bool:
    """Whether `given` begins with a run that occurs once in training, and so is no cycle."""
    starts = np.flatnonzero((training == given[0]).all(axis=1))
    if len(starts) != 1:
        return False
    # Where no values ever come twice, one row tells, unless it only holds the last values on.
    if starts[0] < len(training) - 1 and _never_repeat(training):
        return True
    run = training[starts[0] : starts[0] + len(given)]
    is_same = np.array_equal(run, given[: len(run)])
    return is_same and len(np.unique(run, axis=0)) >= FEWEST_TELLING


def _never_repeat(rows: np.ndarray) -> bool:
    return len(np.unique(rows, axis=0)) == len(rows) >= FEWEST_UNREPEATED
