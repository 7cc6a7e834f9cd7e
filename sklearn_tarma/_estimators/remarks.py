"""The warnings that a fit can give."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_tarma._core.fit import Fit, Remark

MESSAGES = {
    Remark.LINEAR_INSTEAD: (
        "No threshold leaves both regimes enough rows, so a linear ARMA model was fitted. Use a "
        "longer series, lower orders or a wider threshold_range, or ask for the linear model "
        "with threshold=np.inf."
    ),
    Remark.EXACT: (
        "The series is constant or exactly predictable. Forecasts continue it, but the scale, "
        "the standard errors and the intervals mean nothing."
    ),
    Remark.NOT_CONVERGED: (
        "The fit reached its iteration limit before it converged. Raise max_iter, or lower p and q."
    ),
    Remark.MA_AT_EDGE: (
        "The MA part is at the edge of invertibility, so its standard errors are unreliable. The "
        "series may be over-differenced, or AR and MA terms may cancel: try a lower q."
    ),
    Remark.EXPLOSIVE: (
        "The fitted model is explosive: its forecasts can grow without bound. Model the logs or "
        "the differences of the series, or try a lower p."
    ),
    Remark.UNIDENTIFIED: (
        "The coefficients {unidentified} are not identified, because their inputs are constant or "
        "collinear. Forecasts are unaffected, but their standard errors are NaN. Drop constant "
        "columns, one of each set of one-hot columns, and lags of y, which the model makes itself."
    ),
}


@contextmanager
def each_warning_once(stacklevel: int) -> Iterator[None]:
    """The many fits of a search would otherwise repeat the same few warnings."""
    with warnings.catch_warnings(record=True) as caught:
        yield
    for (category, text), count in Counter((w.category, str(w.message)) for w in caught).items():
        suffix = f" ({count} times in the search.)" if count > 1 else ""
        warnings.warn(text + suffix, category, stacklevel=stacklevel + 2)


def warn_about(
    remarks: Sequence[Remark], fit: Fit, names: Sequence[str], prefix: str = "", stacklevel: int = 3
) -> None:
    """Warn at the line that called `fit`. `names` are the coefficients'."""
    for remark in remarks:
        lost = [name for name, v in zip(names, np.diag(fit.covariance), strict=True) if np.isnan(v)]
        numerical = remark in (Remark.NOT_CONVERGED, Remark.MA_AT_EDGE)
        message = prefix + MESSAGES[remark].format(unidentified=lost)
        warnings.warn(
            message, ConvergenceWarning if numerical else UserWarning, stacklevel=stacklevel
        )
