"""Columns of X that were made from the series, and how they follow a shock to it.

Such a column gives an earlier value of the series away, innovation and all, as no other can. It is
a lag, its rises or its falls; or an error-correction term. With y the change of a price and x that
of its cost, the lagged gap between their levels has

    gap[t] = gap[t − 1] + y[t − 1] − β x[t − 1].

Columns are those of `Rows.exogenous`, where one with two roles is there twice.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model import box_cox

# What an identity may miss by, in σ: rounding, or percentages beside logs. A column that was not
# made from the series misses by the innovations, which is 1.
TOLERANCE = 0.1
TRIM = 0.05  # the share in which it may fail, as after a row that was dropped or edited
LONGEST_OWN_LAG = 24  # that is looked for
MOST_ROWS = 1500  # the last ones show an identity as well as all would


class SignedCopy(NamedTuple):
    """A column that repeats a source, with a slope for each of its signs."""

    column: int
    slopes: np.ndarray  # (2,): below 0 and above
    source: np.ndarray  # (n_rows,): in the rows that have residuals

    def follow(self, shifts: np.ndarray, at: np.ndarray, moved: np.ndarray) -> None:
        """Set it in shifts (n_paths, n_columns), at rows where the source has `moved` so far."""
        before = self.source[at]
        shifts[:, self.column] = (_by_sign(before + moved) - _by_sign(before)) @ self.slopes


class ErrorCorrection(NamedTuple):
    """A column that is linear in the series and the columns. Arrays are (n_columns,)."""

    column: int
    copies: list[SignedCopy]  # itself among them
    lag: int  # of the series, 0 or 1
    gain: float  # the coefficient of the series
    now: np.ndarray  # those of the columns in the same row
    before: np.ndarray  # and in the row before


class Feedback(NamedTuple):
    """The columns that were made from the series."""

    lags: list[tuple[int, SignedCopy]]
    term: ErrorCorrection | None = None
    is_complete: bool = True  # or else some give the series away, but it is not known how they move

    @property
    def reach(self) -> int:
        """The longest lag of the series that a column holds."""
        return max([1, *(lag for lag, _ in self.lags)])

    def apart_from(self, is_set: np.ndarray) -> "Feedback | None":
        """What can follow a shock that itself sets some columns (n_columns,), if any can."""
        lags, term = [(lag, one) for lag, one in self.lags if not is_set[one.column]], self.term
        term = None if term is None or any(is_set[one.column] for one in term.copies) else term
        return Feedback(lags, term) if lags or term else None

    def follow(self, shifts: np.ndarray, responses: np.ndarray, at: np.ndarray) -> None:
        """Move the columns in shifts (n_rows, n_paths, n_columns), whose last rows are `at`.

        `responses` (reach, n_paths) are the shifts of the series in the rows before those.
        """
        for lag, one in self.lags:
            one.follow(shifts[-1], at, responses[-lag])
        if term := self.term:
            shifts[term.lag - 2, :, term.column] += term.gain * responses[-1]
            moved = shifts[-1, :, term.column] + shifts[-1] @ term.now + shifts[-2] @ term.before
            for one in term.copies:
                one.follow(shifts[-1], at, moved)


def find_feedback(fit: Fit) -> Feedback:
    """The identities that the training rows obey."""
    table = fit.given.exogenous
    series = box_cox.transform(fit.rows.series, fit.model.transformation.lmbda)
    lags: list[tuple[int, SignedCopy]] = []
    for lag in range(1, min(LONGEST_OWN_LAG, len(series) // 4) + 1) if table.size else ():
        earlier = np.append(np.full(lag, np.nan), series[:-lag])
        lags += [(lag, one) for one in _copies(fit, earlier, fit.model.scale, table)]
        table = _without(table, [one for _, one in lags])
    return Feedback(lags, *_find_term(fit, series, table)) if table.size else Feedback(lags)


def _copies(fit: Fit, source: np.ndarray, scale: float, table: np.ndarray) -> list[SignedCopy]:
    """The columns that repeat a source (n_rows,), whose innovations have this scale."""
    parts = _by_sign(np.where(np.isnan(fit.rows.series), np.nan, source))  # X is filled in there
    fits = enumerate(_trimmed_regression(own, parts) for own in table.T)
    return [
        SignedCopy(column, slopes, np.nan_to_num(source[fit.first :]))
        for column, (slopes, miss) in fits
        if miss < TOLERANCE * scale * np.abs(slopes).max()
    ]


def _find_term(
    fit: Fit, series: np.ndarray, table: np.ndarray
) -> tuple[ErrorCorrection | None, bool]:
    """Any error-correction term, and whether it leaves no column that gives the series away.

    One that adds up the series is looked for first, and then one that holds its level. Only a
    delayed threshold variable can hold its own row's value.
    """
    is_delayed, is_complete = fit.model.is_external and fit.model.delay > 0, True
    both_rows = np.hstack([table[1:], table[:-1]])
    for ar_coef, lag in product((1, 0), (1, 0) if is_delayed else (1,)):
        own = np.where(np.isnan(np.diff(series)), np.nan, series[1 - lag : len(series) - lag])
        given, alone = (_trimmed_regression(own, one)[1] for one in (both_rows, both_rows[:, :0]))
        # A series that seldom moves is known without any column.
        if given < TOLERANCE * fit.model.scale < alone:
            columns = range(table.shape[1]) if lag else [table.shape[1] - 1]
            terms = (_as_term(fit, own, table, column, ar_coef, lag) for column in columns)
            found = {tuple(one.column for one in term.copies): term for term in terms if term}
            if len(found) == 1:
                return found.popitem()[1], True
            is_complete = False
    return None, is_complete


def _as_term(
    fit: Fit, series: np.ndarray, table: np.ndarray, column: int, ar_coef: int, lag: int
) -> ErrorCorrection | None:
    """A column as that term, if the series (n_rows − 1,) is given away with it and not without."""
    change = table[1:, column] - ar_coef * table[:-1, column]
    copies = _copies(fit, table[:, column], float(np.std(np.diff(table[:, column]))), table)
    others = _without(table, copies)
    others = np.hstack([others[1:], others[:-1]])
    weights, miss = _trimmed_regression(series, np.column_stack([change, others]))
    if not miss < TOLERANCE * fit.model.scale < _trimmed_regression(series, others)[1]:
        return None
    now, before = np.split(-weights[1:] / weights[0], 2)
    before[column] = ar_coef
    return ErrorCorrection(column, copies, lag, 1 / weights[0], now, before)


def _without(table: np.ndarray, copies: list[SignedCopy]) -> np.ndarray:
    return table * ~np.isin(np.arange(table.shape[1]), [one.column for one in copies])


def _by_sign(values: np.ndarray) -> np.ndarray:
    """The negative and the positive part (n_rows, 2)."""
    return np.column_stack([np.minimum(values, 0), np.maximum(values, 0)])


def _trimmed_regression(target: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, float]:
    """Trimmed least squares with a constant: the slopes (n_columns,), and the residuals' size.

    That is infinite where the rows without NaN are so few that they would fit anything.
    """
    table = np.column_stack([columns[-MOST_ROWS:], target[-MOST_ROWS:]])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) <= 2 * (table.shape[1] + 2):
        return np.zeros(columns.shape[1]), np.inf
    kept, n_kept = table, int((1 - TRIM) * len(table))
    for _ in range(3):
        centers, sizes = kept.mean(axis=0), kept.std(axis=0)
        sizes[sizes <= 1e-12 * np.abs(centers)] = np.inf  # a constant
        own = (kept - centers) / sizes
        slopes = np.linalg.lstsq(own[:, :-1], kept[:, -1] - centers[-1], rcond=1e-6)[0] / sizes[:-1]
        misses = np.abs((table - centers) @ np.append(-slopes, 1.0))
        nearest = np.argsort(misses)[:n_kept]
        kept = table[nearest]
    return slopes * np.isfinite(sizes[-1]), float(np.sqrt(np.mean(misses[nearest] ** 2)))
