"""The Diebold-Mariano test of whether two forecasts are equally accurate."""

from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from sklearn_tarma._input.alignment import warn_if_apart
from sklearn_tarma._input.arguments import check_choice, check_count
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.tables import read_series

ForecastLoss = Callable[[np.ndarray, np.ndarray], np.ndarray]

LOSSES: dict[str, ForecastLoss] = {
    "squared": lambda actual, forecast: (actual - forecast) ** 2,
    "absolute": lambda actual, forecast: np.abs(actual - forecast),
}
ROUNDING = 1e-12  # as a share of the largest loss


class DieboldMarianoResult(NamedTuple):
    """The result of `diebold_mariano_test`.

    Attributes
    ----------
    statistic : float
        Student's t under the hypothesis. It is negative if the first forecast has the lower loss.
    pvalue : float
    df : int
        One less than the number of actual values.
    mean_difference : float
        The first forecast's mean loss less the second's.
    """

    statistic: float
    pvalue: float
    df: int
    mean_difference: float


def diebold_mariano_test(
    y_true: Any,
    y_pred1: Any,
    y_pred2: Any,
    *,
    horizon: int = 1,
    loss: str | ForecastLoss = "squared",
    alternative: str = "two-sided",
) -> DieboldMarianoResult:
    """Test whether two forecasts have the same expected loss.

    This is the test of Diebold and Mariano (1995), with the small-sample correction of Harvey,
    Leybourne and Newbold (1997). It is not meant for nested models with estimated coefficients,
    such as a linear model and its threshold form, where it seldom favours the larger model.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        The actual values at consecutive times, oldest first. A row with NaN is left out, and the
        other rows keep their places in time.
    y_pred1, y_pred2 : array-like of shape (n_samples,)
        Two forecasts of each value, both made `horizon` steps before it. The successive steps of
        one long forecast are not such a series. Any pandas indexes must be equal, and a forecast
        may be NaN only where `y_true` is.
    horizon : int, default=1
        How many steps ahead the forecasts were made. The long-run variance allows for
        autocorrelation at the lags below this. If that estimate is not positive, the test warns and
        uses Bartlett's weights.
    loss : {"squared", "absolute"} or callable, default="squared"
        The squared or absolute error, or a function ``loss(y_true, y_pred)`` that takes arrays and
        returns each row's loss.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        ``"less"`` is that the first forecast has the lower loss, and so is the better one.

    Returns
    -------
    result : DieboldMarianoResult
        With `statistic` and `pvalue`. Forecasts with the same loss in every row get a p-value of 1
        and a warning.

    Examples
    --------
    >>> from sklearn_tarma.datasets import load_lynx
    >>> y = np.log10(load_lynx().data)
    >>> last_year, last_cycle = y[9:-1], y[:-10]
    >>> diebold_mariano_test(y[10:], last_year, last_cycle).pvalue < 0.05
    True
    """
    horizon = check_count("horizon", horizon)
    check_choice("alternative", alternative, ["two-sided", "less", "greater"])
    if not callable(loss):
        loss = LOSSES[check_choice("loss", loss, list(LOSSES))]
    actual, *forecasts = _read(y_true=y_true, y_pred1=y_pred1, y_pred2=y_pred2)
    is_known = ~np.isnan(actual)
    if (n_rows := int(is_known.sum())) <= horizon:
        raise ValueError(
            f"The test needs more actual values than horizon={horizon}, and y_true has {n_rows}."
        )
    first, second = (_losses(loss, actual[is_known], one[is_known]) for one in forecasts)
    unit = float(np.abs([first, second]).max()) or 1.0
    differential = (first - second) / unit
    mean = float(differential.mean())
    if np.abs(differential).max() <= ROUNDING:
        tell("The forecasts have the same loss in every row, so the p-value is 1.", UserWarning)
        return DieboldMarianoResult(0.0, 1.0, n_rows - 1, 0.0)
    if np.ptp(differential) <= ROUNDING:
        raise ValueError(
            f"The losses differ by {mean * unit:g} in every row, so there is no sampling error to "
            "test."
        )

    deviations = np.zeros(len(actual))  # a gap keeps its place, so that the lags are true ones
    deviations[is_known] = differential - mean
    correction = (n_rows - horizon) * (n_rows - horizon + 1) / n_rows**2
    statistic = mean * n_rows * float(np.sqrt(correction / _variance_of_sum(deviations, horizon)))
    less, greater = stats.t.cdf([statistic, -statistic], n_rows - 1).tolist()
    pvalues = {"two-sided": 2 * min(less, greater), "less": less, "greater": greater}
    return DieboldMarianoResult(statistic, pvalues[alternative], n_rows - 1, mean * unit)


def _read(**given: Any) -> list[np.ndarray]:
    """The actual values and then the forecasts, each (n_rows,), if their rows match."""
    tables = {name: read_series(data, name, quiet=True) for name, data in given.items()}
    for (name, table), (other_name, other) in combinations(tables.items(), 2):
        if len(table) != len(other):
            raise ValueError(
                f"{name} has {len(table)} values and {other_name} {len(other)}. Give both "
                "forecasts of each actual value."
            )
        if table.index is None or other.index is None:
            warn_if_apart(table, other, (name, other_name))
        elif (apart := np.asarray(table.index, object) != np.asarray(other.index, object)).any():
            row = int(np.argmax(apart))
            raise ValueError(
                f"The indexes of {name} and {other_name} differ, first in row {row}: "
                f"{table.index[row]} and {other.index[row]}. Label each forecast with the time "
                "that it is for, or pass arrays to pair the rows by position."
            )
    for name, table in tables.items():
        if (lacking := np.isnan(table.values) & ~np.isnan(tables["y_true"].values)).any():
            raise ValueError(
                f"{name} has NaN in {table.where(lacking)}. To leave the row out, make y_true NaN "
                "there too."
            )
    return [table.values[:, 0] for table in tables.values()]


def _losses(loss: ForecastLoss, actual: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    """The loss (n_rows,) of each forecast (n_rows,), checked."""
    losses = np.asarray(loss(actual, forecast), dtype=float)
    if losses.shape != actual.shape or not np.isfinite(losses).all():
        raise ValueError(
            f"loss must return a finite number for each of the {len(actual)} rows, got "
            f"{np.array2string(losses, threshold=6)}."
        )
    return losses


def _variance_of_sum(deviations: np.ndarray, horizon: int) -> float:
    """n_rows times the long-run variance of deviations (n_rows,) that are MA(horizon − 1)."""
    lags = np.arange(1, horizon)
    squares = deviations @ deviations
    products = np.array([deviations[lag:] @ deviations[:-lag] for lag in lags])
    if (variance := squares + 2 * products.sum()) > ROUNDING * squares:
        return float(variance)
    tell(
        f"The long-run variance at horizon={horizon} is not positive, as can happen with few "
        "forecasts. The lags got Bartlett's weights instead, and the p-value is less reliable.",
        UserWarning,
    )
    return float(squares + 2 * (1 - lags / horizon) @ products)
