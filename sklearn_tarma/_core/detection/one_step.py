"""Follow a series with a fitted model, to judge each value by what came before it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.detection.phase import estimate_phase
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.calendar import Calendar
from sklearn_tarma._core.model.local_time import LocalTime, shifts_of
from sklearn_tarma._core.model.losses import square
from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows, State, Trace, fill_forward
from sklearn_tarma._core.model.robust_start import NEIGHBOURS, robust_start
from sklearn_tarma._core.model.spread import ROUNDING, median_of, robust_spread
from sklearn_tarma._core.model.transformation import Transformation

# The |z| from which the filter rejects a value in full. A Gaussian gets there once in 16,000 rows.
OUTLYING = FILTERS["bip"].stop
PREDICTIONS = ("expected", "z", "predicted", "scales")  # among the fields of a `Track`
ROWS_THAT_JUDGE = 50  # the first rows, by how much they vary


class Track(NamedTuple):
    """A series as a model saw it. Its arrays but `origins` are of shape (n_rows,)."""

    rows: Rows
    values: np.ndarray  # in the model's units
    expected: np.ndarray  # in the series' own
    z: np.ndarray  # NaN in gaps
    predicted: np.ndarray  # `expected` in the model's units
    scales: np.ndarray  # each row's σ
    start: int  # the rows before this one had too little past for the model
    state: State  # there
    trace: Trace  # of the rest
    origins: np.ndarray  # as from `estimate_phase`
    shifts: np.ndarray | None = None  # of the level, if the model was given the series less those

    def as_run(self) -> Rows:
        """The rows, with any shifts among what is explained."""
        return _shifted(self.rows, self.shifts)

    @property
    def seen(self) -> "Seen":
        return Seen(self.rows, self.values, self.origins)

    def phases(self, period: int) -> np.ndarray:
        return self.seen.phases(period)


class Seen(NamedTuple):
    """The part of a `Track` that needs no prediction."""

    rows: Rows
    values: np.ndarray
    origins: np.ndarray

    def phases(self, period: int) -> np.ndarray:
        """Each row's place (n_rows,) in a season."""
        last = int(self.origins[-1])
        result = np.arange(last, last + len(self.values))
        if len(self.origins) > 1:
            result[: len(self.origins)] += self.origins - last
        if (shifts := shifts_of(self.rows.local_time, period)) is not None:
            result += shifts
        return np.remainder(result, period, out=result)


class Change(NamedTuple):
    """How a series differs from its training rows, at each of some rows (n_rows,)."""

    shifts: np.ndarray  # of its level
    wider: np.ndarray  # its noise over theirs, and at least 1
    ages: np.ndarray  # the rows since its level last jumped


@dataclass(frozen=True, eq=False)
class Tracker:
    """Follows new rows with a fit."""

    fit: Fit
    # Of a season that the model leaves to its lags: the usual values from the first training row.
    profile: np.ndarray | None = None

    @property
    def model(self) -> Model:
        return self.fit.model

    @cached_property
    def center(self) -> float:
        return median_of(self.fit.rows.series[~np.isnan(self.fit.rows.series)])

    @property
    def period(self) -> int:
        return self.model.transformation.period if self.profile is None else len(self.profile)

    @property
    def longest_period(self) -> int:
        """That of the profile, unless a regression has seasons."""
        if self.fit.regression is None or not self.fit.regression.periods:
            return self.period
        return round(max(self.fit.seasons().values()))

    def follow(
        self, rows: Rows, state: State | None, row: int | None, looks_ahead: bool = True
    ) -> Track:
        """The track of rows that go on from a state, or without one are a series of their own.

        `row` is the first one's number, counted from the first training row, if it is known.
        Unless it `looks_ahead`, not even the first rows are judged or placed by later ones.
        """
        if state is not None:
            return self.go_on(self.see(rows, row), state)
        values = box_cox.transform(rows.series, self.model.transformation.lmbda)
        if row is None and self.fit.regression and self.fit.regression.formula.needs_dates:
            raise ValueError(
                "The model has holidays or seasons of the calendar, so X needs dates, on the grid "
                "of the training rows. Only update takes rows without them, as the next steps."
            )
        origins = self._origins(rows.series, values) if row is None else np.array([row])
        origins = origins[-1:] if looks_ahead else origins
        track = self._follow_from_start(rows, values, int(origins[-1]), looks_ahead)
        if self.fit.is_seasonal:
            for origin in set(origins) - {origins[-1]}:
                own = np.flatnonzero(origins == origin)
                stop = own[-1] + 1
                part = self._follow_from_start(rows.part(0, stop), values[:stop], origin, False)
                for name in PREDICTIONS:
                    getattr(track, name)[own] = getattr(part, name)[own]
        return track._replace(origins=origins)

    def see(self, rows: Rows, row: int | None) -> Seen:
        """Rows that go on from a state, before they are predicted."""
        values = box_cox.transform(rows.series, self.model.transformation.lmbda)
        return Seen(self.fit.explain(rows), values, np.array([row or 0]))

    def go_on(self, seen: Seen, state: State, change: Change | None = None) -> Track:
        """The track of rows that go on from a state, in a series that may have changed.

        Its shift is taken off as a regression's part is, and the filter allows for its noise. So
        the model works in the range that it was fitted in. For a few rows after a jump the lags are
        still off, and there is no prediction.
        """
        rows, values, origins = seen
        if change is None:
            trace = self.fit.follow(rows, state, self.model).checked()
            found = trace.predictions, trace.z, trace.expected, trace.scales
            return Track(rows, values, *found, 0, state, trace, origins)
        shifts = None if self.model.transformation.span else change.shifts
        trace = self.fit.follow(_shifted(rows, shifts), state, self.model, change.wider).checked()
        predicted, scales = trace.expected, trace.scales / change.wider
        z, settling = trace.residuals / scales, 2 * (self.model.memory + FILTERS["bip"].patience)
        if np.count_nonzero(is_off := change.ages <= settling):
            z, predicted = z * ~is_off, np.where(is_off, np.nan, predicted)
        found = trace.predictions, z, predicted, scales
        return Track(rows, values, *found, 0, state, trace, origins, shifts)

    def adapted(self, track: Track, change: Change) -> Track:
        """The track of a series of its own, followed again from where it begins to have changed."""
        has_changed = (change.shifts != 0) | (change.wider > 1) | (change.ages == 0)
        if not has_changed[(start := track.start) :].any():
            return track
        seen = Seen(track.rows.part(start), track.values[start:], track.origins)
        later = self.go_on(seen, track.state, Change(*(own[start:] for own in change)))
        first = int(has_changed[start:].argmax())
        for name in PREDICTIONS:
            getattr(track, name)[start + first :] = getattr(later, name)[first:]
        shifts = None if later.shifts is None else change.shifts
        return track._replace(trace=later.trace, shifts=shifts)

    def regimes(self, track: Track) -> np.ndarray:
        return np.concatenate([self._first_regimes(track.rows, track.start), track.trace.regimes])

    def opening(self, track: Track) -> slice:
        """The first rows of a series of its own, if they all lie to one side for good.

        They are then at a level that the model has not seen, and what it expects is no repair.
        """
        bip = FILTERS["bip"]
        rows = track.start + np.flatnonzero(~np.isnan(track.z[track.start :]))
        if not track.start or len(rows) <= bip.patience:
            return slice(0)
        is_off = np.append(track.z[rows] * np.sign(track.z[rows[0]]) > bip.start, False)
        count = int(np.argmin(is_off))
        return slice(track.start, rows[count - 1] + 1) if count > bip.patience else slice(0)

    def adjusted(self, track: Track) -> np.ndarray:
        """The series (n_rows,) in the model's units, less the model's regression and season."""
        values, transformation = track.rows.less_explained(track.values), self._transformation_at(0)
        if transformation.season is None:
            return values
        return values - transformation.season[track.phases(transformation.period)]

    def _first_regimes(self, rows: Rows, count: int) -> np.ndarray:
        """The regimes (count,) of the first rows: without a past, that of a typical row."""
        if rows.threshold_variable is not None:
            variable = self.model.variable_of(rows.threshold_variable[:count])
            return self.model.regimes_at(variable).astype(np.intp)
        return np.full(count, self._typical_regime)

    @cached_property
    def _typical_regime(self) -> int:
        is_level = self.model.transformation.is_identity and not self.model.momentum
        if is_level and self.fit.regression is None:
            return int(self.model.regimes_at(np.array([self.center]))[0])
        return int(median_of(self.fit.regimes))

    def _follow_from_start(
        self, rows: Rows, values: np.ndarray, row: int, looks_ahead: bool
    ) -> Track:
        if self.fit.rows.calendar:
            rows = rows._replace(calendar=(rows.calendar or Calendar(row))._replace(first=row))
        if self.fit.regression:
            rows = self.fit.regression.explain(rows)
        offset = int(np.argmin(np.isnan(values)))
        offset = len(values) if np.isnan(values[offset]) else offset
        start = min(offset + self.fit.first - self.fit.offset, len(values))
        transformation = self._transformation_at(row + offset)
        scales = self.model.first_scales(rows, self._first_regimes(rows, start))
        later = rows.part(offset)
        state, expected, z = self._begin(later, transformation, scales[offset:], looks_ahead)
        trace = self.fit.follow(rows.part(start), state, self.model).checked()
        first = np.concatenate([self._before(expected, transformation, offset, rows), expected])
        seen = (
            np.concatenate([first, trace.predictions]),
            np.concatenate([np.full(offset, np.nan), z, trace.z]),
            np.concatenate([box_cox.transform(first, transformation.lmbda), trace.expected]),
            np.concatenate([scales, trace.scales]),
        )
        return Track(rows, values, *seen, start, state, trace, np.array([row]))

    def _begin(
        self, rows: Rows, transformation: Transformation, scales: np.ndarray, looks_ahead: bool
    ) -> tuple[State, np.ndarray, np.ndarray]:
        """The state after the first rows, what is expected of them, and their z.

        A series may begin anywhere, so they are taken as they are, unless the next rows show one
        of them to be a spike. Where there are too few of those, the training rows judge.
        """
        count, n_rows = self.fit.first - self.fit.offset, len(scales)
        reach = count + ROWS_THAT_JUDGE + transformation.span
        head = rows.series[: reach if looks_ahead else count] if n_rows else np.array([self.center])
        local_time = _at_least(count, rows.local_time) if n_rows else None
        explained = rows.explained if n_rows else None
        if explained is not None:
            explained = np.pad(explained[:reach], (0, max(count - len(explained), 0)), "edge")
        adjusted = transformation.adjust(head, local_time, explained)
        given = np.pad(fill_forward(adjusted[:count]), (0, max(count - len(head), 0)), "edge")
        first = given
        if not looks_ahead:  # only the training rows' own are known to be spikes
            training = self.fit.rows.part(self.fit.offset, self.fit.offset + reach)
            own = transformation.adjust(training.series, training.local_time, training.explained)
            rounding = 0.0 if explained is None else ROUNDING * self.model.scale
            is_known = np.logical_and.accumulate(np.abs(given - own[:count]) <= rounding)
            first = np.where(is_known, robust_start(own, count, transformation), given)
        elif np.count_nonzero(~np.isnan(head)) >= max(NEIGHBOURS, count + 1):
            first = robust_start(adjusted, count, transformation)
        elif not transformation.span:
            center, spread = self.usual
            first = np.where(np.abs(given - center) > OUTLYING * spread, center, given)
        expected = transformation.restore(first, local_time, explained)
        np.copyto(expected[:n_rows], head[:n_rows], where=first[:n_rows] == adjusted[:n_rows])
        is_filtered = np.isfinite(self.model.filter.stop)
        taken = (
            expected.copy() if is_filtered else transformation.restore(given, local_time, explained)
        )
        begun = Rows.of(taken)._replace(local_time=local_time, explained=explained)
        if rows.threshold_variable is not None:
            begun = begun._replace(threshold_variable=rows.threshold_variable[:count])
        state = State.after(begun, transformation)
        return state, expected[:n_rows], (adjusted[:n_rows] - first[:n_rows]) / scales

    def _before(
        self, first: np.ndarray, transformation: Transformation, count: int, rows: Rows
    ) -> np.ndarray:
        """What is expected in the gaps before the first value: its level, in their seasons."""
        if not (count and len(first)):
            return np.full(count, self.center)
        later = rows.part(count)
        level = transformation.adjust(first[:1], later.local_time, later.explained).repeat(count)
        return transformation.starting_at(-count).restore(level, rows.local_time, rows.explained)

    @cached_property
    def usual(self) -> tuple[float, float]:
        """The median and the spread of the training rows, as `adjusted` gives them."""
        values = self.fit.adjusted()
        center = median_of(values := values[~np.isnan(values)])
        return center, max(robust_spread(values - center), self.model.scale)

    def _transformation_at(self, row: int) -> Transformation:
        """The transformation from this row on. Later rows get the season as last smoothed."""
        transformation, n_rows = self.model.transformation, len(self.fit.predictions)
        if transformation.gamma and 2 * row > n_rows:
            season = transformation.next_season(self.fit.state.differencing_state)
            return replace(transformation, season=season).starting_at(row - n_rows)
        return transformation.starting_at(row - self.fit.offset)

    def _origins(self, series: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The first row's number, by its phase. Rows that repeat the training rows are those."""
        training, season = self.fit.rows.series, self.profile
        if self.fit.regression:  # its last cycle, at the phases of the rows' numbers
            assert self.fit.rows.explained is not None
            season = np.roll(self.fit.rows.explained[-self.longest_period :], len(training))
            season = season + self.usual[0]
        if season is None and self.model.transformation.season is not None:
            season = self.usual[0] + np.roll(self.model.transformation.season, self.fit.offset)
        if season is None or len(season) == 1:
            return np.zeros(1, dtype=np.intp)
        period = len(season)
        count = min(len(series), len(training), max(2 * period, ROWS_THAT_JUDGE))
        differs = np.abs(series[:count] - training[:count]) > 0
        n_same = int(np.argmax(differs)) if differs.any() else len(series)
        if n_same >= count:
            return np.zeros(1, dtype=np.intp)
        phases = estimate_phase(values, season, self.model.scale, [len(training) % period, 0])
        origins = len(training) + (phases - len(training)) % period
        origins[:n_same] = 0
        return origins


def follow(
    trackers: list[Tracker],
    series: list[Rows],
    states: Sequence[State | None],
    row: int | None,
    looks_ahead: bool = True,
) -> list[Track]:
    """The track of each series, from its state, or from nothing."""
    return [
        tracker.follow(rows, state, row, looks_ahead)
        for tracker, rows, state in zip(trackers, series, states, strict=True)
    ]


def _shifted(rows: Rows, shifts: np.ndarray | None) -> Rows:
    return rows if shifts is None else rows._replace(explained=rows.plus_explained(shifts))


def _at_least(count: int, local_time: LocalTime | None) -> LocalTime | None:
    """The local time of some rows, held for as many more as make up this count."""
    if local_time is None or (lacking := count - len(local_time.shifts)) <= 0:
        return local_time
    return local_time._replace(shifts=np.pad(local_time.shifts, (0, lacking), "edge"))


def half_square(z: np.ndarray) -> np.ndarray:
    """z²/2 of each row, and 0 in gaps."""
    result = square(z)
    result *= 0.5
    return np.fmax(result, 0.0, out=result)
