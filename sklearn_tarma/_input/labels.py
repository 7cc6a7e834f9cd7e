"""Labels of outliers, in either convention: 1 among zeros, or scikit-learn's −1 among ones."""

from typing import Any

import numpy as np

from sklearn_tarma._input.alignment import warn_if_scored_apart
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.tables import read_series


def read_outliers(y: Any, X: Any) -> np.ndarray:
    """Mask of the rows of X that `y` labels as outliers."""
    table = read_series(y, quiet=True)
    warn_if_scored_apart(X, table)
    labels = table.values[:, 0]
    found = np.unique(labels).tolist()
    if found not in ([0], [1], [-1], [0, 1], [-1, 1]):
        raise ValueError(
            "y must label an outlier 1 and other rows 0, or an outlier -1 and other rows 1. It "
            f"has the values {found[:5]}{' and more' * (len(found) > 5)}."
        )
    return labels == (1 if 0 in found else -1)


def are_zeros_and_ones(y: Any) -> bool:
    """Whether `y` is all 0 and 1. It is otherwise ignored, and so may be anything."""
    try:
        return y is not None and np.unique(np.asarray(y)).tolist() in ([0], [0, 1])
    except (TypeError, ValueError):
        return False


def warn_of_direction() -> None:
    tell(
        "The detector was fitted beside labels of 0 and 1, and its decision function is lowest "
        "for outliers. If 1 marks an outlier, scoring='roc_auc' gives 1 - AUC and "
        "'average_precision' ranks the wrong way. Use roc_auc_scorer or average_precision_scorer "
        "from sklearn_tarma.metrics, which take either convention.",
        UserWarning,
    )
