"""The forecaster of one fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.fitting.preparation import with_season
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting import paths
from sklearn_tarma._core.forecasting.what_if import predict_training_rows
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows, State, fill_between
from sklearn_tarma._core.model.robust_start import robust_start

CACHED_ROWS = 2**14  # filtered at a time, since fresh memory costs as much as the recursion
GLITCH = 10.0  # in σ: what a series with a point mass leaves out of its mean
SALES_MEAN = "sales_mean"  # that mean, as a `point`


@dataclass(frozen=True, eq=False)
class SingleFit:
    """A `Forecaster` that takes its estimates as exact."""

    fit: Fit
    state: State  # at the origin

    @classmethod
    def of(cls, fit: Fit) -> "SingleFit":
        """The forecaster at the last training row."""
        return cls(fit, fit.origin)

    @property
    def leader(self) -> "SingleFit":
        return self

    @property
    def series(self) -> np.ndarray:
        return self.fit.rows.series

    def alone(self) -> "SingleFit":
        return self

    def one_step(self, rows: Rows) -> np.ndarray:
        return self._filter(rows)[0]

    def one_step_interval(self, rows: Rows, coverage: float) -> np.ndarray:
        model, tails = self.fit.model, paths.tails(coverage)
        trace = self.fit.follow(self._readable(rows), self.state).checked()
        pools = paths.residual_pools(self.fit)
        quantiles = [np.quantile(pool, tails, method="inverted_cdf") for pool in pools]
        margins = np.array(quantiles) / model.scale
        ends = trace.expected[:, None] + trace.scales[:, None] * margins[trace.regimes]
        return box_cox.invert(ends, model.transformation.lmbda)

    def advance(self, rows: Rows) -> "SingleFit":
        return SingleFit(self.fit, self._filter(rows)[1])

    def restart(self, rows: Rows) -> tuple["SingleFit", np.ndarray]:
        """The coefficients stay. The first values and the initial season are the series' own."""
        fit, rows = self.fit, self.fit.explain(self._readable(rows))
        offset, count = int(np.argmax(~np.isnan(rows.series))), fit.first - fit.offset
        own, transformation = rows.part(offset), replace(fit.model.transformation, season=None)
        has_profile = transformation.period > 1 and not transformation.by_difference
        fewest = max(count + 1, 2 * transformation.period * has_profile)
        n_values = np.count_nonzero(~np.isnan(rows.series))
        if n_values <= count or len(own.series) < fewest:
            raise ValueError(
                f"The series is too short: it has {n_values} values, and the model needs {fewest}."
            )
        transformation = with_season(transformation, own, fit.loss.is_robust)
        values = fill_between(transformation.adjust(own.series, own.local_time, own.explained))
        if fit.has_robust_start:
            values = robust_start(values, count, transformation)
        first = own.part(0, count)
        series = transformation.restore(values[:count], first.local_time, first.explained)
        start = State.after(first._replace(series=series), transformation)
        predictions, state = SingleFit(fit, start)._filter(own.part(count))
        return SingleFit(fit, state), np.append(np.full(offset + count, np.nan), predictions)

    def simulate(
        self, future: Rows, innovations: str, n_paths: int, seed: int
    ) -> Iterator[np.ndarray]:
        model, shocks = paths.model_and_shocks(self.fit, innovations, n_paths, seed)
        return paths.simulate(self.fit, model, self.state, future, n_paths, shocks)

    def point_forecast(self, future: Rows, point: str, n_paths: int, seed: int) -> np.ndarray:
        """The skeleton, the mean or median with Gaussian innovations, or the residuals' mean."""
        model, lmbda = self.fit.model, self.fit.model.transformation.lmbda
        future = self.fit.explain(future)
        # It goes on from the bridged values, after a gap as after a rejected spike.
        source = SingleFit(self.fit, self.state._replace(gaps=self.state.gaps[:0]))
        if point.endswith("mean") and lmbda is not None and lmbda < 0:
            point = "median"  # the mean is infinite
        if point == SALES_MEAN or (point == "mean" and self.fit.has_point_mass):
            source, point = source._without_glitches(), "series_mean"
        if point == "series_mean":
            innovations, n_known = "residuals", 0
        elif point == "mean" and lmbda is not None:
            innovations, n_known = "gaussian", 0
        else:
            # While the regimes are known the recursion is linear, and the three are the same.
            innovations, n_known = "gaussian", model.own_delay
            if point == "skeleton" or not n_known or len(future.series) <= n_known:
                return paths.finite(model.run(future, self.state).predictions, 0)
        reduce = np.median if point == "median" else np.mean
        blocks = source.simulate(future, innovations, n_paths, seed)
        with np.errstate(over="ignore", invalid="ignore"):
            result = np.concatenate([reduce(block, axis=0) for block in blocks])
        result[:n_known] = model.run(future.part(0, n_known), self.state).predictions
        return paths.finite(result, 0)

    def in_sample(self, places: np.ndarray | slice, given: Rows | None = None) -> np.ndarray:
        if given is None:
            return self.fit.predictions[places].copy()
        return predict_training_rows(self.fit, np.arange(len(self.fit.predictions))[places], given)

    def _filter(self, rows: Rows) -> tuple[np.ndarray, State]:
        """The rows' one-step predictions (n_rows,), and the state after the last."""
        rows, state = self._readable(rows), self.state
        predictions = np.empty(len(rows.series))
        for start in range(0, len(predictions), CACHED_ROWS):
            trace = self.fit.follow(rows.part(start, start + CACHED_ROWS), state)
            predictions[start : start + CACHED_ROWS], state = trace.predictions, trace.state
        return trace._replace(predictions=predictions).checked().predictions, state

    def _readable(self, rows: Rows) -> Rows:
        """The rows with a gap for each value outside the domain of the transform."""
        if (lmbda := self.fit.model.transformation.lmbda) is None:
            return rows
        return rows._replace(series=box_cox.inside(rows.series, lmbda))

    def _without_glitches(self) -> "SingleFit":
        """The forecaster whose pool of residuals lacks the very largest."""
        fit = self.fit
        ordinary = np.where(np.abs(fit.z) > GLITCH, np.nan, fit.rows.series)
        return replace(self, fit=replace(fit, rows=fit.rows._replace(series=ordinary)))
