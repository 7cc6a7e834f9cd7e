"""The forecaster that holds another's results within the series' range."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.forecasting.forecaster import Forecaster
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model.recursion import Rows


@dataclass(frozen=True, eq=False)
class Bounded:
    """A `Forecaster` of a censored process: what would lie beyond a bound lies on it."""

    inner: Forecaster
    low: float
    high: float
    is_inferred: bool = False  # from the values so far, so that one below `low` lifts it

    @property
    def leader(self) -> SingleFit:
        return self.inner.leader

    @property
    def series(self) -> np.ndarray:
        return self.inner.series

    def alone(self) -> "Bounded":
        return replace(self, inner=self.inner.alone())

    def one_step(self, rows: Rows) -> np.ndarray:
        return self.inner.one_step(rows).clip(self._lows(rows)[:-1], self.high)

    def one_step_interval(self, rows: Rows, coverage: float) -> np.ndarray:
        ends = self.inner.one_step_interval(rows, coverage)
        return ends.clip(self._lows(rows)[:-1, None], self.high)

    def advance(self, rows: Rows) -> "Bounded":
        low = float(self._lows(rows)[-1])
        return Bounded(self.inner.advance(rows), low, self.high, self.is_inferred)

    def restart(self, rows: Rows) -> tuple["Bounded", np.ndarray]:
        (inner, predictions), lows = self.inner.restart(rows), self._lows(rows)
        later = replace(self, inner=inner, low=float(lows[-1]))
        return later, predictions.clip(lows[:-1], self.high)

    def simulate(
        self, future: Rows, innovations: str, n_paths: int, seed: int
    ) -> Iterator[np.ndarray]:
        return map(self._held, self.inner.simulate(future, innovations, n_paths, seed))

    def point_forecast(self, future: Rows, point: str, n_paths: int, seed: int) -> np.ndarray:
        """The forecast, held in the range. A ``"series_mean"`` is that of paths which are held."""
        forecast = self.inner.point_forecast(future, point, n_paths, seed)
        if point == "series_mean":
            blocks = self.inner.simulate(future, "residuals", n_paths, seed)
            with np.errstate(invalid="ignore"):  # paths are infinite under a negative λ
                moves = [np.nanmean(self._held(block) - block, axis=0) for block in blocks]
            forecast = forecast + np.nan_to_num(np.concatenate(moves), neginf=0.0)
        return self._held(forecast)

    def in_sample(self, places: np.ndarray | slice, given: Rows | None = None) -> np.ndarray:
        return self._held(self.inner.in_sample(places, given))

    def _held(self, values: np.ndarray) -> np.ndarray:
        return values.clip(self.low, self.high)

    def _lows(self, rows: Rows) -> np.ndarray:
        """The lower bound (n_rows + 1,) of each row, and of the next."""
        lows = np.full(len(rows.series) + 1, self.low)
        if self.is_inferred and (is_below := rows.series < self.low).any():
            lows[is_below.argmax() + 1 :] = -np.inf
        return lows
