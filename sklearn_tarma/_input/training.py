"""The rule for X and y: y is the series, and X is what is known about each row from outside."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning

from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._input.alignment import shared_clock
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.columns import Columns, check_complete
from sklearn_tarma._input.order import warn_of_order
from sklearn_tarma._input.tables import LARGEST, Table, read_series, read_table

# scikit-learn's checks pass a column of X as y on 10 rows, and expect a fit.
LEAK_CHECK_FROM = 11


@dataclass(frozen=True, eq=False)
class Training:
    """The arguments of a regressor's `fit`, read and checked. The rows are copies, as given."""

    rows: Rows
    columns: Columns
    clock: Clock | None
    series_name: str | None

    @classmethod
    def read(
        cls, X: Any, y: Any, threshold_variable: Any, owner: str, exog: Any = "shared"
    ) -> "Training":
        if y is None and X is not None:
            X = read_table(X, "y")
        X, y = split_arguments(X, y, owner)
        series = read_series(y)
        exogenous = Table(np.empty((len(series), 0))) if X is None else _read_exogenous(X, series)
        check_observed(series, 0, "y")
        columns = Columns.of(exogenous, threshold_variable, exog)
        if columns.count and series.clock and not exogenous.clock:
            columns = replace(columns, lacked_clock=True)
        rows = make_rows(series.values[:, 0].copy(), exogenous, columns)
        _check_no_leak(rows.series, exogenous, columns)
        label = series.labels[0] if series.labels else None
        name = label if isinstance(label, str) else None
        return cls(rows, columns, shared_clock(None if X is None else exogenous, series), name)


def split_arguments(X: Any, y: Any, owner: str) -> tuple[Any, Any]:
    """X and y, from ``fit(X, y)`` or from ``fit(y)``, whose series arrives as X."""
    if y is not None:
        return X, y
    if X is None or read_table(X, "y", quiet=True).values.shape[1] != 1:
        raise ValueError(
            f"{owner} requires y to be passed, but the target y is None. Call fit(y) with one "
            "series, or fit(X, y) with regressors or a clock in X."
        )
    return None, X


def make_rows(series: np.ndarray | None, exogenous: Table, columns: Columns) -> Rows:
    """The rows as given. Where the series has a gap X may have one too, but not in future rows."""
    is_gap = None if series is None or not columns.count else np.isnan(series)
    series = np.full(len(exogenous), np.nan) if series is None else series
    if not columns.count:
        return Rows.of(series)
    check_complete(exogenous, columns.others, "A regressor", is_gap)
    regressors = np.ascontiguousarray(exogenous.values[:, columns.others])
    return Rows(series, regressors, columns.threshold_variable_of(exogenous, is_gap))


def check_observed(table: Table, column: int, name: str) -> None:
    """A series to fit needs a value, and a size at which squares do not underflow."""
    values = table.values[:, column]
    if np.isnan(values).all():
        raise ValueError(f"{name} is NaN in every row, from row 0 on. There is nothing to fit.")
    if 0 < np.nanmax(values) - np.nanmin(values) < 1 / LARGEST:
        raise ValueError(f"{name} varies by less than the limit of {1 / LARGEST:g}. Rescale it.")


def check_same_rows(exogenous: Table, series: Table) -> None:
    if len(exogenous) != len(series):
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {len(exogenous)} and {len(series)} "
            "rows. X needs one row for each value of y."
        )


def _read_exogenous(X: Any, series: Table) -> Table:
    exogenous = read_table(X, "X", quiet=True)
    if not (exogenous.clock and series.clock):  # two clocks are compared instead
        warn_of_order(exogenous.clock, exogenous.index)
    if exogenous.is_flat:
        raise ValueError(
            "X has one dimension. The series goes in y alone, as in fit(y). If X is a regressor: "
            "Reshape your data with X.reshape(-1, 1), or X.to_frame()."
        )
    if exogenous.values.shape[1] == 0 and exogenous.clock is None and exogenous.labels is None:
        raise ValueError(
            f"X has 0 feature(s) (shape={exogenous.values.shape}) while a minimum of 1 is "
            "required. Without regressors, pass X=None or X=time_axis(y)."
        )
    check_same_rows(exogenous, series)
    if not series.is_flat and series.labels is None and exogenous.values.size:
        warnings.warn(
            "A column-vector y was passed when a 1d array was expected. Use y.ravel().",
            DataConversionWarning,
            stacklevel=4,
        )
    return exogenous


def copies_of(series: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mask of the columns that are the series itself, perhaps rescaled."""
    if np.count_nonzero(observed := ~np.isnan(series)) < LEAK_CHECK_FROM:
        return np.zeros(values.shape[1], dtype=bool)
    target = _direction(series[observed])
    return np.abs([_direction(column[observed]) @ target for column in values.T]) > 1 - 1e-11


def _check_no_leak(series: np.ndarray, exogenous: Table, columns: Columns) -> None:
    if columns.count and (copies := copies_of(series, exogenous.values)).any():
        raise ValueError(
            f"Column {columns.labels[np.argmax(copies)]!r} of X is y itself, perhaps rescaled. y "
            "is the series, and X is only what is known about each row from outside: regressors, "
            "a clock, or both. The model makes its own lags. Call fit(y), or use X=time_axis(y) "
            "in a search."
        )


def _direction(values: np.ndarray) -> np.ndarray:
    """A unit vector that a shift or a rescaling leaves alone; 0 for a constant."""
    centered = values - values.mean()
    if not np.ptp(values):
        return np.zeros(len(values))
    centered /= np.abs(centered).max()
    return centered / np.linalg.norm(centered)
