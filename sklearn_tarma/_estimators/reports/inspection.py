"""One series as a fitted estimator sees it, for a plot to draw."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.detection.events import Event
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model.recursion import Rows, Trace
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._input.clock import Clock


class Inspection(NamedTuple):
    """Its arrays are of shape (n_steps,), with a gap for each date that has no row."""

    fit: Fit
    rows: Rows
    clock: Clock | None
    name: object  # the series' label, if it has one
    z: np.ndarray  # NaN where there is no residual
    regimes: np.ndarray
    adjusted: np.ndarray  # the series in the model's units, less the season
    trace: Trace  # of the rows after the warm-up
    is_outlier: np.ndarray | None = None  # as a detector has it
    events: Sequence[Event] = ()
    band: np.ndarray | None = None  # (3, n_steps): a detector's expected, lower and upper values

    @classmethod
    def of_training(cls, dated: DatedForecaster) -> "Inspection":
        """A regressor's training rows."""
        fit = dated.fit
        z, trace = np.where(fit.counted, fit.z, np.nan), fit.model.run(*fit.past())
        name = dated.series_name
        clock = dated.timeline.stamps_of(dated.clock, dated.timeline.training)
        return cls(fit, fit.rows, clock, name, z, fit.regimes, fit.adjusted(), trace)
