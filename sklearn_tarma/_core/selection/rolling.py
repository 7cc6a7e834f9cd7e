"""Forecasts from rolling origins among the last training rows, and the weights that they earn."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.local_level import AroundLevel
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Model, Rows

N_ORIGINS = 23  # a prime, so that they fall at different times of the day and the week


class Origins(NamedTuple):
    """Where some forecasts begin, and how far they go."""

    backs: np.ndarray  # (n_origins,), ascending: the rows from each to the last value
    horizon: int

    @classmethod
    def of(cls, span: int, horizon: int) -> "Origins":
        """Origins spread over the `span` rows up to the last value."""
        return cls(np.unique(np.linspace(horizon, span, N_ORIGINS).round().astype(int)), horizon)

    def actual(self, rows: Rows) -> np.ndarray:
        """The values (n_origins, horizon) after each origin."""
        return rows.up_to_last_value().series[np.arange(self.horizon) - self.backs[:, None]]

    def revisions(self, first: AroundLevel) -> np.ndarray:
        """How a regression's part (n_origins, n_rows) changes without the rows after each origin.

        Its mean is left as it was, for the errors' intercept would take that up.
        """
        changes = first.changes_without(self.backs) @ first.design.columns.T
        return changes - np.average(changes[:, first.rows], 1, first.discounts)[:, None]

    def forecasts(
        self, sample: Sample, model: Model, revisions: np.ndarray | None = None
    ) -> np.ndarray:
        """The skeletons (n_origins, horizon) in the series' units, of a model in standard units.

        Its few coefficients stay as they are. An origin within its warm-up gets NaN.
        """
        rows, horizon, first = sample.rows.up_to_last_value(), self.horizon, sample.warm_up
        n_rows, spread = len(rows.series), sample.units.spread
        errors = np.full((len(self.backs), horizon), np.nan)
        for k, origin in enumerate(n_rows - self.backs[self.backs < n_rows - first]):
            series = rows.series.copy()
            if revisions is not None:
                series -= revisions[k, sample.offset :][:n_rows] / spread
            errors[k], series[origin:] = series[origin : origin + horizon], np.nan
            hidden = rows._replace(series=series)
            state = model.start(hidden.part(0, first))
            with np.errstate(all="ignore"):
                errors[k] -= model.run(hidden.part(first, origin + horizon), state)[7][-horizon:]
        lmbda = sample.transformation.lmbda
        with np.errstate(all="ignore"):
            actual = box_cox.transform(self.actual(sample.raw), lmbda)
            return box_cox.invert(actual - spread * errors, lmbda)
