"""The columns of X that a shock strikes, and at which steps."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting.feedback import TRIM
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._input.arguments import check_count
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.notices import tell

LONGEST_COPY = 60  # the lags at which copies of a column are looked for


def struck_rows(regressor: Any, lasting: bool, horizon: int, columns: Columns) -> Rows:
    """The next `horizon` rows, with 1 where the shock moves a column and 0 elsewhere.

    `regressor` is a column's name or position, or a dict of those with their lags.
    """
    is_one = isinstance(regressor, str | Integral) and not isinstance(regressor, bool)
    if not (is_one or (isinstance(regressor, Mapping) and regressor)):
        raise TypeError(
            "regressor must be a column's name or position, or a dict of columns with their lags, "
            f"such as {{'oil': 0, 'oil_lag1': 1}}. Got {type(regressor).__name__}."
        )
    lags = {regressor: 0} if is_one else regressor
    positions = [columns.position(key, f"regressor={key!r}") for key in lags]
    if len(set(positions)) < len(positions):
        raise ValueError(f"regressor names a column twice: {regressor!r}. Give each one lag.")
    table = np.zeros((horizon, columns.count))
    for position, (key, lag) in zip(positions, lags.items(), strict=True):
        first = check_count(f"The lag of {key!r}", lag, least=0)
        table[first : horizon if lasting else first + 1, position] = 1.0
    variable = None if columns.threshold_column is None else table[:, columns.threshold_column]
    return Rows(np.full(horizon, np.nan), table[:, columns.others], variable)


def warn_of_lagged_copies(regressor: Any, training: Rows, columns: Columns) -> None:
    """Warn if one column is struck, and others of the training rows are its lags."""
    if isinstance(regressor, Mapping):
        return
    values = dict(zip(columns.others, training.regressors.T, strict=True))
    if columns.threshold_column is not None and training.threshold_variable is not None:
        values[columns.threshold_column] = training.threshold_variable
    own = values.pop(columns.position(regressor, "regressor"))
    own = np.where(np.isnan(training.series), np.nan, own)
    copies = {
        columns.labels[column] if columns.names else column: lag
        for column, other in values.items()
        if (lag := _lag_between(own, np.where(np.isnan(own), np.nan, other))) is not None
    }
    if copies:
        alone = {regressor: 0}
        tell(
            f"The columns {list(copies)} are lags of {regressor!r}, but the shock leaves them as "
            f"they were. Pass regressor={alone | copies} to strike them too, or regressor={alone} "
            "if that is meant.",
            UserWarning,
        )


def _lag_between(column: np.ndarray, other: np.ndarray) -> int | None:
    """The shortest lag at which `other` repeats a column (n_rows,), but for a few dropped rows."""
    for lag in range(min(LONGEST_COPY, len(column) // 2) + 1):
        misses = np.abs(other[lag:] - column[: len(column) - lag])
        is_telling = other[lag:] != np.nanmedian(other)  # any two rare events agree in most rows
        if np.count_nonzero(misses > 0) < TRIM * np.count_nonzero(is_telling & (misses == 0)):
            return lag
    return None
