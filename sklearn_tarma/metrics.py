"""Forecast errors, and scorers for scikit-learn's searches and cross-validation.

`mape_scorer` and `mase_scorer` score a forecast of all the test rows. `one_step_mape_scorer`,
`one_step_mase_scorer` and `one_step_mae_scorer` predict each test row from the values before it.
`ForecastScorer` makes any other.

`average_precision_scorer` and `roc_auc_scorer` score a detector against labels of either
convention: 1 for an outlier among zeros, or scikit-learn's −1 among ones.
"""

from typing import Any

from sklearn_tarma._core.forecasting.errors import percentage_error, scaled_error
from sklearn_tarma._estimators.tuning.ranking import OutlierScorer
from sklearn_tarma._estimators.tuning.scoring import ForecastScorer, read_pair
from sklearn_tarma._input.arguments import check_count
from sklearn_tarma._input.tables import read_series
from sklearn_tarma._input.timeline import Timeline

__all__ = [
    "ForecastScorer",
    "average_precision_scorer",
    "mape_scorer",
    "mase_scorer",
    "mean_absolute_percentage_error",
    "mean_absolute_scaled_error",
    "one_step_mae_scorer",
    "one_step_mape_scorer",
    "one_step_mase_scorer",
    "roc_auc_scorer",
]

mape_scorer = ForecastScorer("mape")
mase_scorer = ForecastScorer("mase")
one_step_mae_scorer = ForecastScorer("mae", "one_step")
one_step_mape_scorer = ForecastScorer("mape", "one_step")
one_step_mase_scorer = ForecastScorer("mase", "one_step")
average_precision_scorer = OutlierScorer("average_precision")
roc_auc_scorer = OutlierScorer("roc_auc")


def mean_absolute_percentage_error(y_true: Any, y_pred: Any) -> float:
    """Compute the MAPE, leaving out actual values of 0 with a warning that counts them.

    scikit-learn's function of this name divides by 2.2e-16 there, so that one such row decides a
    search. On other data the two agree.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        The actual values. NaN is left out. It is an error if all the others are 0.
    y_pred : array-like of shape (n_samples,)
        The forecasts, in the same order.

    Returns
    -------
    error : float
        A fraction: 1.0 is 100%.

    Examples
    --------
    >>> mean_absolute_percentage_error([1.0, -2.0], [1.5, -2.0])
    0.25
    """
    return percentage_error(*read_pair(y_true, y_pred))


def mean_absolute_scaled_error(y_true: Any, y_pred: Any, y_train: Any, *, season: int = 1) -> float:
    """Compute the MASE: the mean absolute error over that of the naive forecast in training.

    Parameters
    ----------
    y_true : array-like of shape (n_samples,)
        The actual values. NaN is left out.
    y_pred : array-like of shape (n_samples,)
        The forecasts, in the same order.
    y_train : array-like of shape (n_training_samples,)
        The series that the model was fitted to. A date without a row is a gap.
    season : int, default=1
        The naive forecast repeats the value this many steps before.

    Returns
    -------
    error : float

    Examples
    --------
    >>> mean_absolute_scaled_error([1.0, 0.0], [2.0, 0.0], y_train=[0.0, 2.0, 0.0])
    0.25
    """
    table, season = read_series(y_train, "y_train"), check_count("season", season)
    placement = Timeline.alone(table.clock, len(table), is_strict=season > 1).training
    return scaled_error(*read_pair(y_true, y_pred), placement.spread(table.values[:, 0]), season)
