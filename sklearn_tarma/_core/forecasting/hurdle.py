"""The two-part forecaster: whether a row is 0, and its value if it is not."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.components.zeros import NO_RUN, Runs, Zeros
from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.forecasting.forecaster import Forecaster
from sklearn_tarma._core.forecasting.single_fit import SALES_MEAN, SingleFit
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import POINT_MASS_SHARE


@dataclass(frozen=True, eq=False)
class Hurdle:
    """A `Forecaster` around one of the values (Cragg, 1971)."""

    inner: Forecaster
    zeros: Zeros
    zero_rows: np.ndarray  # (n_zeros,): the numbers of the training rows that are 0
    run: Runs  # (1,): at the origin

    @classmethod
    def of(cls, inner: Forecaster, zeros: Zeros, training: Rows) -> "Hurdle":
        run = zeros.runs(training).part(slice(-1, None))
        return cls(inner, zeros, np.flatnonzero(training.series == 0), run)

    @property
    def leader(self) -> SingleFit:
        return self.inner.leader

    @property
    def series(self) -> np.ndarray:
        series = self.inner.series.copy()
        series[self.zero_rows] = 0.0
        return series

    def alone(self) -> "Hurdle":
        return replace(self, inner=self.inner.alone())

    def one_step(self, rows: Rows) -> np.ndarray:
        runs = self.zeros.runs(rows, self.run).part(slice(-1))
        chances = self._inlier_chances(rows, runs, 1)
        return self.inner.one_step(self.zeros.values_of(rows)) * (1 - chances)

    def one_step_interval(self, rows: Rows, coverage: float) -> np.ndarray:
        """The inner interval, with 0 for an end whose tail the chance of a zero fills."""
        runs = self.zeros.runs(rows, self.run).part(slice(-1))
        ends = self.inner.one_step_interval(self.zeros.values_of(rows), coverage)
        ends = np.where(self._chances(rows, runs, 1)[:, None] > paths.tails(coverage), 0.0, ends)
        return np.sort(ends)

    def advance(self, rows: Rows) -> "Hurdle":
        if not (self.run.lengths[0] or np.count_nonzero(rows.series == 0)):
            return Hurdle(self.inner.advance(rows), self.zeros, self.zero_rows, self.run)
        run = self.zeros.runs(rows, self.run).part(slice(-1, None))
        return replace(self, inner=self.inner.advance(self.zeros.values_of(rows)), run=run)

    def restart(self, rows: Rows) -> tuple["Hurdle", np.ndarray]:
        """Where zeros leave too few values to start from, those go on from the training rows."""
        positive, runs = self.zeros.values_of(rows), self.zeros.runs(rows)
        try:
            inner, values = self.inner.restart(positive)
        except ValueError:
            if positive is rows:
                raise
            inner, values = self.inner.advance(positive), self.inner.one_step(positive)
        chances = self._inlier_chances(rows, runs.part(slice(-1)), 1)
        return replace(self, inner=inner, run=runs.part(slice(-1, None))), values * (1 - chances)

    def simulate(
        self, future: Rows, innovations: str, n_paths: int, seed: int
    ) -> Iterator[np.ndarray]:
        """The inner paths, in each of which the present run ends at a step of its own."""
        usual = self.zeros.usual_chances(future)
        lasting = self.zeros.lasting(self.run, _steps(future))
        rng = np.random.default_rng([seed, 1])
        ranks = rng.permutation(n_paths)[:, None] + 0.5
        for number, block in enumerate(self.inner.simulate(future, innovations, n_paths, seed)):
            steps = slice(number * paths.BLOCK, (number + 1) * paths.BLOCK)
            if usual[steps].any():
                shuffled = rng.permuted(np.broadcast_to(ranks, block.shape), axis=0)
                block[shuffled < n_paths * usual[steps]] = 0.0
            block[ranks < n_paths * lasting[steps]] = 0.0
            yield block

    def point_forecast(self, future: Rows, point: str, n_paths: int, seed: int) -> np.ndarray:
        """The mean of intermittent demand keeps its skew, as that of any point mass does."""
        if point == "series_mean":
            values = self.inner.point_forecast(future, point, n_paths, seed)
            return values * (1 - self._chances(future, self.run, _steps(future)))
        chances = self._inlier_chances(future, self.run, _steps(future))
        is_intermittent = self.zeros.are_gaps and (chances % 1).any()
        own = SALES_MEAN if point == "mean" and is_intermittent else point
        values = self.inner.point_forecast(future, own, n_paths, seed)
        if point == "mean":
            return values * (1 - chances)
        if point == "median" and (is_mixed := (chances > 0) & (chances < 0.5)).any():
            blocks = replace(self, run=NO_RUN).simulate(future, "gaussian", n_paths, seed)
            values = np.where(is_mixed, paths.quantiles(blocks, [0.5])[:, 0], values)
        return values * (chances < 0.5)

    def in_sample(self, places: np.ndarray | slice, given: Rows | None = None) -> np.ndarray:
        values = self.inner.in_sample(places, given)
        if not len(self.zero_rows):
            return values
        rows = self.leader.fit.given._replace(series=self.series)
        runs = self.zeros.runs(rows).part(slice(-1))
        if given is not None:
            rows = rows._replace(regressors=rows.regressors.copy())
            rows.regressors[places] = given.regressors
        return values * (1 - self._inlier_chances(rows, runs, 1)[places])

    def _chances(self, rows: Rows, runs: Runs, steps: np.ndarray | int) -> np.ndarray:
        """The chance (n_rows,) of a zero, at rows that lie so many steps after these runs."""
        usual = self.zeros.usual_chances(rows)
        return 1 - (1 - usual) * (1 - self.zeros.lasting(runs, steps))

    def _inlier_chances(self, rows: Rows, runs: Runs, steps: np.ndarray | int) -> np.ndarray:
        """`_chances` without what is an outlier: a rare zero, a pause, an unlikely reopening."""
        usual = self.zeros.usual_chances(rows)
        is_closed = self.zeros.is_closure(runs) & (self.zeros.lasting(runs, steps) >= 0.5)
        return np.where(is_closed, 1.0, usual * (usual >= POINT_MASS_SHARE))


def _steps(future: Rows) -> np.ndarray:
    return np.arange(1, len(future.series) + 1)
