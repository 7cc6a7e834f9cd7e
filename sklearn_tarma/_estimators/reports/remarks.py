"""The warnings that a fit can give."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_tarma._core.fitting.result import Fit, Remark
from sklearn_tarma._input.recording import recording

MESSAGES = {
    Remark.LINEAR_INSTEAD: (
        "No threshold leaves both regimes enough rows, so a linear ARMA model was fitted. Use a "
        "longer series, lower orders or a wider threshold_range, or ask for the linear model "
        "with threshold=np.inf."
    ),
    Remark.TWO_INSTEAD: (
        "No pair of thresholds leaves three regimes enough rows, so the middle one was left out. "
        "Use a longer series, lower orders, a wider threshold_range or thresholds further apart, "
        "or set n_regimes=2."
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
        "The fitted model is explosive: its forecasts can grow without bound. For a series that "
        "grows, set d=1, with box_cox=0 if it grows by a percentage. Otherwise try a lower p. "
        "If only a regime far from the data explodes, forecasts may be sound: see sample_paths."
    ),
    Remark.UNIDENTIFIED: (
        "The coefficients {unidentified} are not identified, because their inputs are constant or "
        "collinear. Forecasts are unaffected, but their standard errors are NaN. Drop constant "
        "columns, one of each set of one-hot columns, and what the model makes itself: lags of y, "
        "and with a season_length any column that repeats with the season."
    ),
    Remark.GRADUAL: (
        "The transition is as gradual as is allowed, so the data never reach the regimes whose "
        "coefficients are reported, and only their blend is well estimated. Try a linear model, "
        "the other smooth transition, or another threshold variable."
    ),
    Remark.ABRUPT: (
        "The transition is as abrupt as is allowed, so the standard errors of its slope and "
        'threshold mean little. Try transition="step", with n_regimes=3 for a band.'
    ),
    Remark.TREND: (
        "The series has a clear trend, which a stationary model does not continue. Set d=1, or "
        "let AutoTARMARegressor choose."
    ),
    Remark.ODD_END: (
        "The last values are far from what the model expected, and it takes them for outliers. If "
        "the level has really moved, the forecasts may be off. With d=1 the third value at a new "
        "level is believed, and with outlier_filter='none' the first."
    ),
    Remark.NEW_LEVEL: (
        "The series ends at a level far from the rest, and a stationary model returns to the old "
        "one. If the level has moved for good, set d=1."
    ),
    Remark.SEASON: (
        "The series has a clear season of {period} rows, which the model misses. Set "
        "season_length={period}, or let AutoTARMARegressor choose."
    ),
}


@contextmanager
def each_warning_once(stacklevel: int) -> Iterator[None]:
    """The many fits of a search would otherwise repeat the same few warnings."""
    with recording() as notices:
        yield
    for (category, text), count in Counter(notices).items():
        suffix = f" ({count} times in the search.)" if count > 1 else ""
        warnings.warn(text + suffix, category, stacklevel=stacklevel + 2)


def warn_about(
    remarks: Sequence[Remark], fit: Fit, names: Sequence[str], prefix: str = "", stacklevel: int = 3
) -> None:
    """Warn at the line that called `fit`. `names` are the coefficients'."""
    for remark in remarks:
        lost = [name for name, v in zip(names, np.diag(fit.covariance), strict=True) if np.isnan(v)]
        numerical = remark in (Remark.NOT_CONVERGED, Remark.MA_AT_EDGE)
        period = fit.season_left() if remark is Remark.SEASON else 1
        message = prefix + MESSAGES[remark].format(unidentified=lost, period=period)
        warnings.warn(
            message, ConvergenceWarning if numerical else UserWarning, stacklevel=stacklevel
        )
