"""A column of X that was made from the series, as an error-correction term is.

Such a column obeys an identity in every training row, which says how it follows a shock. With y the
change of a price and x that of its cost, the lagged gap between their levels has

    gap[t] = gap[t − 1] + y[t − 1] − β x[t − 1].
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows

ROUNDED = 1e-3  # of a column's spread: what an identity may miss by, in data of a few decimals


class Feedback(NamedTuple):
    """One column's identity. Its arrays (n_columns,) are for the columns of `side_by_side`."""

    is_made: np.ndarray  # that column, which is there twice if it has two roles
    lag: int  # of the series, 0 or 1
    gain: float  # the coefficient of the series
    now: np.ndarray  # those of the columns in the same row
    before: np.ndarray  # and in the row before

    def follow(self, shifts: np.ndarray, response: np.ndarray) -> None:
        """Move the column in shifts (n_rows, n_paths, n_columns), whose last row is new.

        `response` (n_paths,) is the shift of the series in the row before that.
        """
        shifts[self.lag - 2][:, self.is_made] += self.gain * response[:, None]
        shifts[-1][:, self.is_made] += (shifts[-1] @ self.now + shifts[-2] @ self.before)[:, None]


def side_by_side(rows: Rows) -> np.ndarray:
    """The regressors and then any threshold variable, as (n_rows, n_columns)."""
    variable = rows.threshold_variable
    return rows.regressors if variable is None else np.column_stack([rows.regressors, variable])


def find_feedback(fit: Fit) -> list[Feedback]:
    """The identity of each column that has one. If there are several, none is determined.

    Columns that add up the series are looked for first, and then those that hold its level. Only a
    delayed threshold variable can hold its own row's value.
    """
    table = side_by_side(fit.given)
    series = box_cox.transform(fit.rows.series, fit.model.transformation.lmbda)
    is_seen = ~np.isnan(series[1:] + series[:-1])
    now, before = table[1:][is_seen], table[:-1][is_seen]
    if not table.size or len(now) <= 4 * (table.shape[1] + 1):  # so few rows would fit anything
        return []
    is_delayed = fit.model.is_external and fit.model.delay > 0
    for carry, lag in product((1, 0), (1, 0) if is_delayed else (1,)):
        own = series[1 - lag : len(series) - lag][is_seen]
        if _identity(own, np.hstack([now, before])) is None:
            continue
        found = []
        for column in range(table.shape[1]) if lag else [table.shape[1] - 1]:
            is_made = (table == table[:, [column]]).all(axis=0)
            others = np.hstack([now * ~is_made, before * ~is_made])
            target = now[:, column] - carry * before[:, column]
            weights = _identity(target, np.column_stack([own, others]))
            is_first = is_made.argmax() == column
            if is_first and weights is not None and _identity(target, others) is None:
                of_now, of_before = np.split(weights[1:], 2)
                of_before[column] = carry
                found.append(Feedback(is_made, lag, weights[0], of_now, of_before))
        if found:
            return found
    return []


def _identity(target: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
    """The coefficients of columns (n_rows, n_columns) that give the target up to a constant."""
    target, columns = target - target.mean(), columns - columns.mean(axis=0)
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes == 0] = 1.0
    weights = np.linalg.lstsq(columns / sizes, target, rcond=ROUNDED**2)[0] / sizes
    is_exact = np.linalg.norm(target - columns @ weights) <= ROUNDED * np.linalg.norm(target)
    return weights if is_exact else None
