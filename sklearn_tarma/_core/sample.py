"""The training rows, prepared for estimation."""

from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.model import FILTERS, Model, Rows, State, fill_forward
from sklearn_tarma._core.scale import draw_in_detached
from sklearn_tarma._core.terms import Terms
from sklearn_tarma._core.units import Units


@dataclass(frozen=True, eq=False)
class Sample:
    """The training rows as the estimator sees them. Gaps before the first value are dropped."""

    raw: Rows
    rows: Rows  # in standard units
    units: Units
    median: float  # in standard units
    offset: int  # the number of rows dropped
    warm_up: int
    detached: np.ndarray  # the rows whose values are drawn in

    @classmethod
    def prepare(cls, rows: Rows, terms: Terms, loss: Loss, warm_up: int) -> "Sample":
        offset = int(np.argmax(~np.isnan(rows.series)))
        raw = rows.part(offset)
        if np.isnan(raw.series[:warm_up]).any():
            filled = np.concatenate([fill_forward(raw.series[:warm_up]), raw.series[warm_up:]])
            raw = raw._replace(series=filled)
        units = Units.measure(raw, terms)
        standard, median = units.standardise(raw), (units.median - units.center) / units.spread
        drawn = draw_in_detached(standard.series, median) if loss.is_robust else standard.series
        detached = np.flatnonzero((drawn < standard.series) | (drawn > standard.series))
        return cls(raw, standard._replace(series=drawn), units, median, offset, warm_up, detached)

    def seen_by(self, filter_name: str) -> "Sample":
        """The first rows have no prediction, so a filter judges them against the median."""
        distances = np.abs(self.rows.series[: self.warm_up] - self.median)
        if not len(wild := np.flatnonzero(distances > FILTERS[filter_name].stop)):
            return self
        raw, standard = self.raw.series.copy(), self.rows.series.copy()
        raw[wild], standard[wild] = self.units.median, self.median
        return replace(
            self,
            raw=self.raw._replace(series=raw),
            rows=self.rows._replace(series=standard),
        )

    def without_spikes(self) -> Rows:
        """The raw rows with detached values drawn in, unless they last and so are a new level."""
        detached, longest = self.detached, FILTERS["bip"].patience
        if not len(detached) or (detached[longest:] - detached[:-longest] == longest).any():
            return self.raw
        series = self.raw.series.copy()
        series[detached] = self.units.center + self.units.spread * self.rows.series[detached]
        return self.raw._replace(series=series)

    def after_warm_up(self, rows: Rows) -> tuple[Rows, State]:
        """The rows that have residuals, and the state before them, of `raw` or `rows`."""
        return rows.part(self.warm_up), State.from_values(rows.series[: self.warm_up])

    def threshold_variable(self, delay: int) -> np.ndarray:
        """Its raw values at the rows in the loss."""
        series, driver = self.raw.series, self.raw.driver
        if driver is None:
            values = series[self.warm_up - delay : len(series) - delay]
        else:
            values = driver[self.warm_up :]
        return values[~np.isnan(series[self.warm_up :])]

    def standard_thresholds(self, thresholds: np.ndarray) -> np.ndarray:
        external = self.raw.driver is not None
        return thresholds if external else self.units.standardise_values(thresholds)

    def in_data_units(self, model: Model, threshold: float) -> Model:
        matrix, offset = self.units.conversion(model.terms)
        params, scale = matrix @ model.params + offset, model.scale * self.units.spread
        return replace(model, params=params, threshold=threshold, scale=scale)

    def in_standard_units(self, model: Model) -> Model:
        matrix, offset = self.units.conversion(model.terms)
        return replace(
            model,
            params=np.linalg.solve(matrix, model.params - offset),
            threshold=float(self.standard_thresholds(np.array(model.threshold))),
            scale=model.scale / self.units.spread,
        )
