"""A series in time: the grid of its training rows, and the place that it has reached on it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.model.calendar import Calendar
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._input import cadence, off_grid, spacing
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.far_gaps import check_gaps, gaps_before, longest_gap
from sklearn_tarma._input.grid import Grid, Located
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.seasons import suggest_seasons

LONGEST_SHARED = 10_000  # rows
SECOND = np.timedelta64(1, "s")


class Stretch(NamedTuple):
    """Some rows on a timeline."""

    placement: Placement
    first: int  # the place of the first step
    after: "Timeline"  # at the last of them


@dataclass(frozen=True, eq=False)
class Timeline:
    """Places rows by their times. Without a grid or a clock, each row is the next step."""

    clock: Clock | None  # of the training rows
    grid: Grid | None
    training: Placement
    first: int  # the place of the first training row
    place: int  # that of the last row seen
    now: Any  # and its time, if there is a clock
    is_regular: bool = False  # whether the training rows keep exactly to a plain rule
    is_named: bool = False  # whether the user gave `freq`
    # Whether only the grid makes steps, as a season needs. If not, a day without trading is no
    # step, while a stray row and a repeat in training are.
    is_strict: bool = True

    @classmethod
    def counting(cls, n_rows: int, clock: Clock | None = None) -> "Timeline":
        """The timeline on which each row is a step."""
        now = clock.stamps[-1] if clock else None
        return cls(clock, None, Placement(n_rows), 0, n_rows - 1, now)

    @classmethod
    def of(cls, clock: Clock | None, n_rows: int, freq: Any = None) -> "Timeline":
        """The strict timeline of some training rows, on the grid that `freq` names or they show.

        Series with the same times share one, and so share its work on the calendar.
        """
        if clock is None or n_rows > LONGEST_SHARED:
            return cls._of(clock, n_rows, freq)
        if isinstance(clock.frequency, tuple) or not isinstance(freq, str | None):  # no hash
            return cls._of(clock, n_rows, freq)
        own: tuple[Any, ...] = clock.kind, clock.frequency, clock.zone, clock.name
        return _shared(clock.stamps.tobytes(), clock.stamps.dtype, own, freq)

    @classmethod
    def alone(cls, clock: Clock | None, n_rows: int, is_strict: bool) -> "Timeline":
        """The timeline of a series that is read once. It warns of those out of place."""
        strict = cls.of(clock, n_rows)
        timeline = strict if is_strict else strict.relaxed()
        timeline.warn_of_extra_rows()
        return timeline

    @classmethod
    def _of(cls, clock: Clock | None, n_rows: int, freq: Any) -> "Timeline":
        if clock is None or clock.is_positions:
            off_grid.check_no_freq(freq)
        if clock is None:
            return cls.counting(n_rows)
        blank = replace(cls.counting(n_rows, clock), is_named=freq is not None)
        if freq is not None and not (isinstance(freq, str) and freq == cadence.INFER):
            grid = cadence.named_grid(clock, freq)
        elif regular := cadence.regular_grid(clock):
            last = int(regular.locate(clock.stamps[-1:]).places[0])
            return replace(
                blank, grid=regular, first=last - n_rows + 1, place=last, is_regular=True
            )
        elif likeliest := cadence.likeliest_grid(clock):
            grid = likeliest
        else:
            off_grid.check_nothing_to_infer(freq)
            return blank
        timeline = replace(blank, grid=grid)._trained()
        if freq is not None and not spacing.fits(grid, clock.stamps, is_dense=False):
            raise off_grid.misfit(freq, clock, grid.locate(clock.stamps))
        return timeline

    def relaxed(self) -> "Timeline":
        """The timeline for a model without a season. It keeps `training` if that is no other."""
        if self.is_named or not self.is_strict:
            return self
        loose = replace(self, is_strict=False)
        if self.grid is None or self.training.is_plain:
            return loose
        if not (self.training.extra_rows.size or self.grid.lattice.trading_day):
            return loose
        found = loose._trained()
        return loose if found.training.equals(self.training) else found

    @property
    def dates_forecasts(self) -> bool:
        """Whether a forecast is a pandas object, though no future dates are given."""
        return self.is_named or bool(self.is_regular and self.clock and self.clock.is_pandas)

    @property
    def is_at_training_end(self) -> bool:
        return bool(self.clock and self.now == self.clock.stamps[-1])

    def seasons(self) -> tuple[int, ...]:
        """The season lengths that the grid suggests, the most usual first."""
        if self.clock is None or self.clock.is_positions:
            return ()
        if self.grid is None or self.is_regular:
            return suggest_seasons(self.clock.wall())
        count = int(self.grid.locate(self.clock.stamps[-1:]).places[0]) + 1 - self.first
        return suggest_seasons(replace(self.clock, stamps=self.grid.run(self.first, count)).wall())

    def reads(self, given: Clock | None) -> bool:
        """Whether these times can be compared with those of training."""
        return bool(self.clock and given and given.is_comparable(self.clock))

    def n_seen(self, given: Clock) -> int:
        """How many of some rows are no later than the last one seen."""
        count = int(given.stamps.searchsorted(self.now, "right"))
        if self.grid is None or count == len(given) or self._is_due(given.part(count, count + 1)):
            return count
        if self._is_far(later := given.part(count, count + 1)):
            return count
        places, is_on, _ = self.grid.locate(later.stamps)
        return count + bool(is_on[0] and places[0] <= self.place)

    def is_followed_by(self, given: Clock | None) -> bool:
        """Whether some rows come after the last one seen, and near enough to bridge the gap."""
        if given is None or not self.reads(given) or self.n_seen(given):
            return False
        return not (self.grid and self._is_far(given))

    def follow(self, given: Clock | None, n_rows: int, farthest: int | None = None) -> Stretch:
        """Place the rows that come next. One whose time has been seen is not a step.

        `farthest` is the longest gap that is allowed, if that is not to depend on the series.
        """
        first, last = self.place + 1, self.place + n_rows
        if given is None or not self.reads(given):
            due = self.due(n_rows)
            now = self.now if due is None else due.stamps[-1]
            return Stretch(Placement(n_rows), first, replace(self, place=last, now=now))
        assert self.clock
        if self.grid and given.stamps.dtype != self.clock.stamps.dtype:  # comparing may overflow
            check_gaps(given, self._last, self.grid, farthest or self._longest_gap(given))
        off_grid.check_after_start(self.clock, self.now, given)
        if self.grid is None:
            placement = self._in_turn(given)
            off_grid.warn_of_long_gap(self.clock, self.now, given)
            last = self.place + placement.n_steps
        elif self._is_due(given):
            placement = Placement(n_rows)
        else:
            placement, last = self._on_grid(given, farthest)
        off_grid.warn_of_extra_rows(given, placement, self.clock, self.now)
        now = max(self.now, given.stamps[-1])
        return Stretch(placement, first, replace(self, place=last, now=now))

    def apart(self, given: Clock | None, n_rows: int) -> tuple[Stretch, int | None]:
        """Place rows that are a series of their own.

        Also returns the first one's step, counted from the first training row, if dates tell it.
        """
        if given is None:
            return Stretch(Placement(n_rows), self.first, self), None
        if self.clock and self.grid is None and self.reads(given):
            if self.clock.is_unique:  # else `fit` has warned
                off_grid.warn_of_repeats(given)
            row = min(int(self.clock.stamps.searchsorted(given.stamps[0])), len(self.clock) - 1)
            is_known = self.clock.stamps[row] == given.stamps[0]
            return Stretch(Placement(n_rows), self.first, self), row if is_known else None
        if self.grid and self.reads(given):
            check_gaps(given, given.part(0, 1), self.grid, self._longest_gap(given))
            first = int(self.grid.locate(given.stamps[:1]).places[0])
            if replace(self, place=first - 1)._is_due(given):
                return Stretch(Placement(n_rows), first, self), first - self.first
            if not _are_off_grid(found := self.grid.locate(given.stamps)):
                placement = self._steps(given, found, first - 1, None)
                off_grid.warn_of_extra_rows(given, placement, given, None)
                return Stretch(placement, first, self), first - self.first
        own = Timeline.alone(given, n_rows, self.is_strict)  # training says nothing of these times
        return Stretch(own.training, own.first, own), None

    def warn_of_extra_rows(self) -> None:
        """Say what has become of the training rows that have no place of their own."""
        if self.clock and self.counts_repeats:
            off_grid.warn_of_repeats(self.clock)
        elif self.clock:
            off_grid.warn_of_extra_rows(self.clock, self.training, self.clock, None)

    def check_not_earlier(self, given: Clock | None) -> None:
        """Raise if rows that are to be predicted begin before the last one seen."""
        if given and self.clock and self.reads(given) and given.stamps[0] < self.now:
            raise off_grid.not_following(self.clock, self.now, given)

    def ahead(self, given: Clock | None, n_rows: int, farthest: int | None = None) -> Placement:
        """Place future rows, each at the step of its forecast."""
        if given is None or self.clock is None or not self.reads(given):
            return Placement(n_rows)
        self.check_not_earlier(given)
        if self.n_seen(given) and not (self.counts_repeats and self.grid is None):
            off_grid.warn_of_restart(self.clock, self.now)
            return Placement(n_rows)
        return self.follow(given, n_rows, farthest).placement.all_ahead()

    def rows(
        self, given: Rows, placement: Placement, first: int, is_local: bool, is_dated: bool = False
    ) -> Rows:
        """The given rows at their steps from the place `first` on.

        If asked, they are in local time, and have their calendar.
        """
        rows, count = placement.spread_rows(given), placement.n_steps
        if is_dated:
            rows = rows._replace(calendar=self.calendar(first, count, is_local))
        if self.grid is None or not is_local:
            return rows
        return rows._replace(local_time=self.grid.local_time(first, count))

    def calendar(self, first: int, count: int, is_local: bool = True) -> Calendar:
        """The calendar of so many steps from a place on."""
        if self.grid is None or self.clock is None or not self.clock.has_dates:
            return Calendar(first - self.first)
        lattice = self.grid.lattice
        steps = (float(one / SECOND) for one in (lattice.shortest_step, lattice.mean_step))
        return Calendar(first - self.first, self.grid.wall(first, count, is_local), *steps)

    def due(self, count: int) -> Clock | None:
        """The times of the next steps. None without a grid, or if the clock's type ends first."""
        if self.grid is None or self.clock is None:
            return None
        try:
            stamps = self.grid.run(self.place + 1, count)
        except (ValueError, OverflowError):  # pandas' dates end in 2262 or in 9999
            return None
        return self.clock.with_stamps(stamps, self.grid.frequency)

    def first_skipped(self, placement: Placement) -> str:
        """The time of the first step that some future rows skip, for a message."""
        due = self.due(count := placement.first_gap + 1)
        return due.show(due.stamps[-1]) if due else f"step {count}"

    def stamps_of(self, given: Clock | None, placement: Placement) -> Clock | None:
        """The times (n_steps,) of the steps of some rows, with those of the gaps filled in."""
        if given is None or self.grid is None or placement.steps is None:
            return given
        steps = np.arange(placement.n_steps)
        rows = placement.rows_of(steps)
        stamps, before = given.fine_stamps()[rows], placement.steps[rows] - steps
        if before.any():
            filled = self.grid.stamps(self.grid.locate(stamps).places - before)
            stamps = np.where(before == 0, stamps, filled)
        return given.with_stamps(stamps, given.frequency)

    def clock_of_steps(self, given: Clock, placement: Placement) -> Clock:
        """`stamps_of`, or where that cannot date the steps, the time of each one's row."""
        if self.grid and (filled := self.stamps_of(given, placement)):
            return filled
        return replace(given, stamps=given.stamps[placement.rows_of(np.arange(placement.n_steps))])

    def times_of_steps(self, given: Clock | None, placement: Placement) -> np.ndarray:
        """The stamps (n_steps,) of the steps that come next, or without a clock their numbers."""
        if self.clock is None:
            return np.arange(self.place + 1, self.place + 1 + placement.n_steps)
        if given is None or not self.reads(given):
            due = self.due(placement.n_steps)
            return due.stamps if due else np.full(placement.n_steps, self.now)
        return self.clock_of_steps(given, placement).stamps

    def _trained(self) -> "Timeline":
        """The timeline with its training rows placed on its grid."""
        assert self.clock and self.grid
        check_gaps(self.clock, self.clock.part(0, 1), self.grid, longest_gap(len(self.clock)))
        found = self.grid.locate(self.clock.stamps)
        first, last = int(found.places[0]), int(found.places.max())
        training = self._steps(self.clock, found, first - 1, None, is_training=True)
        return replace(self, training=training, first=first, place=last)

    @property
    def counts_repeats(self) -> bool:
        """Whether a time that repeats in training is another step. Without a grid, later too."""
        assert self.clock
        return (self.grid is None or not self.is_strict) and not self.clock.is_unique

    def _is_due(self, given: Clock) -> bool:
        assert self.grid
        try:
            return bool((given.stamps == self.grid.run(self.place + 1, len(given))).all())
        except (ValueError, OverflowError):
            return False

    def _is_new(self, given: Clock, now: Any) -> np.ndarray:
        """Mask (n_rows,) of the rows whose time has not come before, or is a step all the same."""
        stamps = given.stamps
        if self.counts_repeats and (now is None or self.grid is None):
            return np.ones(len(given), dtype=bool) if now is None else stamps >= now
        is_new = np.append(True, stamps[1:] != stamps[:-1])
        return is_new if now is None else is_new & (stamps > now)

    def _in_turn(self, given: Clock) -> Placement:
        """Each new row as the next step."""
        is_new = self._is_new(given, self.now)
        return Placement.of(np.cumsum(is_new) - 1, is_new)

    def _on_grid(self, given: Clock, farthest: int | None) -> tuple[Placement, int]:
        """The placement of new rows that are not just the next steps, and the last place."""
        assert self.clock and self.grid
        check_gaps(given, self._last, self.grid, farthest or self._longest_gap(given))
        found = self.grid.locate(given.stamps)
        last = max(self.place, int(found.places.max()))
        if _are_off_grid(found):
            placement = self._in_turn(given)
            cause = "They do not lie on the grid of the training rows"
            off_grid.warn_of_unplaced(given, self.due(len(given)), cause)
            return placement, int(np.clip(self.place + placement.n_steps, last - 1, last + 1))
        placement = self._steps(given, found, self.place, self.now)
        off_grid.warn_of_strays(given, found, placement)
        if placement.n_steps < last - self.place:  # it has passed over days without trading
            off_grid.warn_of_long_gap(self.clock, self.now, given)
        return placement, last

    def _steps(
        self, given: Clock, found: Located, before: int, now: Any, is_training: bool = False
    ) -> Placement:
        """The placement of rows that follow the place `before`, which was reached at `now`."""
        assert self.grid
        places, is_new = np.maximum.accumulate(found.places), self._is_new(given, now)
        # Of the rows at one place, the first that is on the grid takes it, or else the first.
        rows = np.flatnonzero(is_new & ~found.is_closed & (places > before))
        rows = rows[np.lexsort((~found.is_on[rows], places[rows]))]
        is_step = np.zeros(len(places), dtype=bool)
        is_step[rows[np.diff(places[rows], prepend=before) > 0]] = True
        moves = np.diff(np.maximum(places, before), prepend=before)
        if not self.is_strict:
            if day := self.grid.lattice.trading_day:
                moves -= np.maximum(moves - 1, 0) // day * day
            is_step |= is_new & (~found.is_on | (now is None and self.counts_repeats))
            is_step |= is_training
            moves = np.maximum(moves, is_step)
        return Placement.of(np.cumsum(moves) - 1, is_step)

    def _is_far(self, given: Clock) -> bool:
        """Whether the gap before some rows is too long to bridge."""
        assert self.grid
        gap = gaps_before(given.part(0, 1), self._last, self.grid)[0]
        return bool(gap > self._longest_gap(given))

    def _longest_gap(self, given: Clock) -> int:
        return longest_gap(self.place + 1 - self.first + len(given))

    @property
    def _last(self) -> Clock:
        """The time of the last row seen."""
        assert self.clock
        return replace(self.clock, stamps=np.array([self.now]))


@lru_cache(maxsize=64)
def _shared(ticks: bytes, dtype: np.dtype, fields: tuple[Any, ...], freq: str | None) -> Timeline:
    clock = Clock(np.frombuffer(ticks, dtype), *fields)
    return Timeline._of(clock, len(clock), freq)


def _are_off_grid(found: Located) -> bool:
    """Whether several rows are mostly off the grid, and so keep to another frequency."""
    n_off = np.count_nonzero(~found.is_on & ~found.is_closed)
    return bool(n_off > 1 and 2 * n_off >= len(found.is_on))
