"""Measures of forecast error. Rows whose actual value is missing do not count."""

import warnings
from collections.abc import Sequence

import numpy as np


def observed(actual: np.ndarray) -> np.ndarray:
    """Mask of the rows that can be scored."""
    mask = ~np.isnan(actual)
    if not mask.any():
        raise ValueError(
            f"All {len(actual)} actual values are NaN, so there is nothing to score. Score a "
            "stretch of the series that has values."
        )
    return mask


def percentage_error(actual: np.ndarray, predicted: np.ndarray) -> float:
    """MAPE as a fraction, without the actuals of 0, whose term is undefined."""
    rows = observed(actual)
    n_rows, n_zeros = np.count_nonzero(rows), np.count_nonzero(actual == 0)
    if n_zeros == n_rows:
        raise ValueError(
            f"MAPE is undefined, because all {n_rows} actual values are 0. Use MASE or the mean "
            "absolute error."
        )
    if n_zeros:
        warnings.warn(
            f"MAPE leaves out {n_zeros} of {n_rows} actual values, which are 0. MASE and the mean "
            "absolute error use them all.",
            stacklevel=3,
        )
    rows &= actual != 0
    return float(np.mean(np.abs((actual[rows] - predicted[rows]) / actual[rows])))


def scaled_error(
    actual: np.ndarray, predicted: np.ndarray, training: np.ndarray, season: int
) -> float:
    """MASE: the mean absolute error, over that of the naive forecast on the training series."""
    moves = np.abs(training[season:] - training[:-season])
    moves = moves[~np.isnan(moves)]
    if not moves.any():
        raise ValueError(
            f"MASE is undefined, because no two values of the training series that are {season} "
            "step(s) apart differ. Use the mean absolute error, or a shorter season."
        )
    return float(np.mean(np.abs(actual - predicted)[observed(actual)]) / moves.mean())


def quantile_loss(actual: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Twice the mean pinball loss (n_rows,) of quantiles (n_rows, n_levels).

    If they all coincide, and the levels are symmetric, it is the absolute error.
    """
    misses = actual[:, None] - quantiles
    return 2 * np.mean(misses * (np.array(levels) - (misses < 0)), axis=1)
