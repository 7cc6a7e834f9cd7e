"""Follow a series with a fitted model, to judge each value by what came before it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fit import Fit
from sklearn_tarma._core.losses import Loss, square
from sklearn_tarma._core.model import FILTERS, Filter, Model, Rows, State, Trace, fill_forward
from sklearn_tarma._core.scale import median_of, robust_spread

# The |z| from which the filter rejects a value in full. A Gaussian gets there once in 16,000 rows.
OUTLYING = FILTERS["bip"].stop
KINDS = ("additive", "level shift", "innovational")
ROWS_THAT_TELL = 10  # after an outlier, the rows that show its kind


class Track(NamedTuple):
    """A series as a model saw it."""

    rows: Rows
    expected: np.ndarray
    z: np.ndarray  # NaN in gaps
    start: int  # the rows before this one had too little past for the model
    trace: Trace  # of the rest


@dataclass(frozen=True, eq=False)
class Tracker:
    """A model, and the series' own centre and spread to judge first rows by."""

    model: Model
    center: float
    spread: float
    warm_up: int

    @classmethod
    def of(cls, fit: Fit) -> "Tracker":
        """Where the data, and not the user, chose to do without the filter, it is tightened."""
        is_wide = fit.filter_name == "none" and fit.model.filter != FILTERS["none"]
        model = _guarded(fit) if is_wide else fit.model
        values = fit.rows.series[~np.isnan(fit.rows.series)]
        center = median_of(values)
        spread = max(robust_spread(values - center), model.scale)
        return cls(model, center, spread, len(fit.state.cleaned))

    def follow(self, rows: Rows, state: State | None) -> Track:
        """Go on from a state, or without one take the rows as a series of their own."""
        start = 0
        if state is None:
            start, state = self._begin(rows.series)
        trace = self.model.run(rows.part(start), state).checked()
        expected = trace.predictions
        if start:
            expected = np.concatenate([np.full(start, self.center), expected])
        z = rows.series - expected
        z[:start] /= self.spread
        z[start:] *= 1 / self.model.scale
        return Track(rows, expected, z, start, trace)

    def regimes(self, track: Track) -> np.ndarray:
        """For the first rows, without a past, the centre stands in for the lagged value."""
        driver = track.rows.driver
        early = np.full(track.start, self.center) if driver is None else driver[: track.start]
        return np.concatenate([early > self.model.threshold, track.trace.regimes]).astype(np.intp)

    def kind(self, track: Track, row: int) -> str:
        """What an outlier looks like: the account of it that best predicts the next rows."""
        later = track.rows.part(row + 1, row + 1 + ROWS_THAT_TELL)
        if np.isnan(later.series).all():
            return "undetermined"
        if row < track.start:
            return "additive"
        past = slice(row - track.start + 1, row - track.start + self.warm_up)
        value, expected = track.rows.series[row], track.expected[row]
        model = replace(self.model, filter=FILTERS["bip"])

        def misfit(cleaned: float, bounded: float, shift: float) -> float:
            state = State(
                np.append(track.trace.cleaned[past], cleaned),
                np.append(track.trace.bounded[past], bounded),
            )
            rows = later._replace(series=later.series - shift)
            z = (rows.series - model.run(rows, state).predictions) / model.scale
            return float(np.nansum(Loss.named("gaussian", 0.25).value(z)))

        jump = value - expected
        misfits = misfit(expected, 0, 0), misfit(expected, 0, jump), misfit(value, jump, 0)
        # In white noise an innovation is an additive outlier, and in a random walk a level shift.
        return KINDS[int(np.argmin(np.add(misfits, [0.0, 0.5, 1.0])))]

    def _begin(self, series: np.ndarray) -> tuple[int, State]:
        observed = ~np.isnan(series[:1] if not np.isnan(series[0]) else series)
        offset = int(np.argmax(observed)) if observed.any() else len(series)
        first = fill_forward(series[offset : offset + self.warm_up])
        if np.isfinite(self.model.filter.stop):
            first[np.abs(first - self.center) > OUTLYING * self.spread] = self.center
        values = np.concatenate([first, np.full(self.warm_up - len(first), self.center)])
        return offset + len(first), State.from_values(values)


def _guarded(fit: Fit) -> Model:
    """The model with a filter that rejects outright, from the bound that suits the training rows.

    Data with few outliers or none say little about how they propagate, and "none" often wins.
    Unguarded, a spike would then make outliers of the rows after it too. If the training outliers
    did propagate, the filter rejects only what is larger than all of them.
    """
    largest = float(np.nanmax(np.abs(fit.residuals))) / fit.model.scale * (1 + 1e-9)
    if largest <= OUTLYING:
        return replace(fit.model, filter=Filter(OUTLYING, OUTLYING))
    rows = fit.rows.part(fit.first)
    state = State.from_values(fit.predictions[fit.first - len(fit.state.cleaned) : fit.first])

    def loss(model: Model) -> float:
        residuals = rows.series - model.run(rows, state).predictions
        return float(np.nansum(fit.loss.value(residuals / model.scale)))

    models = (replace(fit.model, filter=Filter(bound, bound)) for bound in (largest, OUTLYING))
    return min(models, key=loss)


def energy(z: np.ndarray) -> np.ndarray:
    """z²/2, and 0 in gaps."""
    result = square(z)
    result *= 0.5
    return np.fmax(result, 0.0, out=result)
