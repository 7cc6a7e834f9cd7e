"""The rules under which detectors and transformers of older formats keep their answers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sklearn_tarma._core.detection.one_step import OUTLYING, Track, Tracker
from sklearn_tarma._core.model.recursion import FILTERS, Filter, Model, Rows, State, fill_forward
from sklearn_tarma._core.model.transformation import Transformation

MISS = 0.05  # of the largest residual; below it, a row is as good as predicted exactly
MOST_MISSES = 4


@dataclass(frozen=True, eq=False)
class Format2Tracker(Tracker):
    """A tracker whose fit took σ from the few rows that it missed, which would hide them."""

    @cached_property
    def model(self) -> Model:
        """The fit's model, with a smaller σ if it missed a lone spike or a counter's dips."""
        fit = self.fit
        if not fit.has_point_mass:
            return fit.model
        sizes, series = np.abs(fit.residuals[fit.counted]), fit.rows.series
        misses = sizes[sizes > MISS * sizes.max()]
        rests = 2 * np.count_nonzero(np.diff(series) == 0) > len(series)
        if not 0 < len(misses) <= min(1 if rests else MOST_MISSES, len(sizes) / 5):
            return fit.model
        return replace(fit.model, scale=min(fit.model.scale, MISS * float(misses.min())))


@dataclass(frozen=True, eq=False)
class Format1Tracker(Tracker):
    """A tracker with a guard of its own, which judges first rows by the training rows' spread."""

    @cached_property
    def model(self) -> Model:
        """The fit's model with a guard that, unlike guard.py's, takes the last row as evidence."""
        fit, scale = self.fit, self.fit.model.scale
        if fit.filter_name != "none" or fit.model.filter == FILTERS["none"]:
            return fit.model
        largest = max(float(np.nanmax(np.abs(fit.residuals))) / scale * (1 + 1e-9), OUTLYING)
        past = fit.past()

        def loss(model: Model) -> float:
            return float(np.nansum(fit.loss.value(model.run(*past).z)))

        bounds = largest, OUTLYING
        return min((replace(fit.model, filter=Filter(bound, bound)) for bound in bounds), key=loss)

    def opening(self, track: Track) -> slice:
        return slice(0)

    def _begin(
        self, rows: Rows, transformation: Transformation, scales: np.ndarray, looks_ahead: bool
    ) -> tuple[State, np.ndarray, np.ndarray]:
        center, spread = self.usual
        first, given = np.full(len(self.fit.state.cleaned), center), rows.series[: len(scales)]
        first[: len(given)] = fill_forward(given)
        if np.isfinite(self.model.filter.stop):
            first[np.abs(first - center) > OUTLYING * spread] = center
        return State.from_values(first), np.full(len(given), center), (given - center) / spread

    def _before(
        self, first: np.ndarray, transformation: Transformation, count: int, rows: Rows
    ) -> np.ndarray:
        return np.full(count, self.center)
