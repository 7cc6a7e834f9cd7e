"""What every forecaster can do: a `SingleFit`, an `Average`, and those that wrap another."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model.recursion import Rows


class Forecaster(Protocol):
    """Fitted models at a forecast origin, which is the last row that they have seen.

    It is immutable. `rows` and `future` follow the origin, and results are in the series' units.
    """

    @property
    def leader(self) -> SingleFit:
        """The fit that summaries and plots describe, at the same origin."""

    @property
    def series(self) -> np.ndarray:
        """The training values, of shape (n_rows,)."""

    def alone(self) -> "Forecaster":
        """The same forecaster with the leader in place of any average."""

    def one_step(self, rows: Rows) -> np.ndarray:
        """Each row's prediction from those before it, of shape (n_rows,)."""

    def one_step_interval(self, rows: Rows, coverage: float) -> np.ndarray:
        """The ends of an interval around each of those, of shape (n_rows, 2)."""

    def advance(self, rows: Rows) -> "Forecaster":
        """The forecaster whose origin is the last of these rows."""

    def restart(self, rows: Rows) -> tuple["Forecaster", np.ndarray]:
        """The forecaster at the end of another series, and that one's predictions (n_rows,).

        The first rows have too little past for one, and get NaN.
        """

    def simulate(
        self, future: Rows, innovations: str, n_paths: int, seed: int
    ) -> Iterator[np.ndarray]:
        """Sample paths, in consecutive blocks of shape (n_paths, at most `paths.BLOCK`)."""

    def point_forecast(self, future: Rows, point: str, n_paths: int, seed: int) -> np.ndarray:
        """The forecast of each future row by the rule `point`, of shape (horizon,)."""

    def in_sample(self, places: np.ndarray | slice, given: Rows | None = None) -> np.ndarray:
        """The one-step predictions of these training rows, of shape (n_places,).

        With `given`, they take its regressors and threshold variable in place of their own.
        """
