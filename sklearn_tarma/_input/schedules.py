"""The times of one series in a long table: where it stands, and when its next rows are due."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from sklearn_tarma._input import numerals
from sklearn_tarma._input.alignment import check_same_zones
from sklearn_tarma._input.cadence import INFER, regular_grid
from sklearn_tarma._input.clock import STEP_NUMBERS, Clock
from sklearn_tarma._input.grid import Grid
from sklearn_tarma._input.lattices import Cycle
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.recent import RecentScores
from sklearn_tarma._input.timeline import Timeline

FEWEST_REGULAR = 3  # rows that show a frequency


@dataclass(frozen=True, eq=False)
class Schedule:
    """A series' timeline, and what it takes to write its future times as the table has them."""

    timeline: Timeline  # the model's, unless the times do not reach that
    usual: Grid | None = None  # which dates the forecasts if the times fit no grid
    n_fields: int = 0  # after the year, if the times are dates written as whole numbers
    recent: RecentScores | None = None  # of a detector that the times do not reach

    @classmethod
    def of(cls, timeline: Timeline) -> "Schedule":
        """The schedule of a timeline that has a clock."""
        assert timeline.clock
        if timeline.grid is not None:
            return cls(timeline)
        tell(
            "The times are not evenly spaced, and fit no grid. Each row is taken as the next step, "
            "and forecasts are dated by the usual step. If they have a grid, name it with freq."
        )
        return cls(timeline, usual_grid(timeline.clock))

    @classmethod
    def of_times(cls, clock: Clock, freq: Any) -> "Schedule":
        """The schedule of times that no model reads, such as whole numbers."""
        if clock.kind != STEP_NUMBERS:
            return cls.of(Timeline.of(clock, len(clock), freq))
        numbers = clock.stamps.view(np.int64)
        if isinstance(freq, Integral):
            return cls.of(Timeline.of(clock, len(clock), np.timedelta64(int(freq), "s")))
        if n_fields := numerals.count_fields(numbers):
            dates = Clock(numerals.to_dates(numbers, n_fields))
            return replace(cls.of(Timeline.of(dates, len(dates), freq)), n_fields=n_fields)
        if freq not in (None, INFER):
            raise ValueError(
                f"freq={freq!r} is for dates, and the times are whole numbers. Give their step as "
                "a number, or convert them with pandas.to_datetime."
            )
        if not numerals.are_parts_of_years(numbers):
            return cls.of(Timeline.of(clock, len(clock), freq))
        tell(
            f"Times such as {numbers[-1]} look like a year with its quarter, week or day. Each row "
            "is taken as the next step, and forecasts are numbered on past the end of the year. "
            "Convert the times to dates, as with pandas.to_datetime."
        )
        return cls(Timeline.counting(len(clock), clock), usual_grid(clock))

    def counted(self) -> "Schedule":
        """The schedule on which each row is a step, for a model that cannot be given gaps."""
        timeline = self.timeline
        assert timeline.clock
        if not timeline.relaxed().training.is_plain:
            tell(
                "The times are not evenly spaced, and this model takes neither them nor NaN, so "
                "each row is taken as the next step. In place of a target transformer, use box_cox."
            )
        counting = Timeline.counting(len(timeline.clock), timeline.clock)
        return replace(self, timeline=counting, usual=self.usual or timeline.grid)

    def read(self, given: Clock) -> Clock:
        """A table's times as the timeline has them."""
        own = self.timeline.clock
        assert own
        if self.n_fields and given.kind == STEP_NUMBERS:
            numbers = given.stamps.view(np.int64)
            if not (is_date := numerals.are_dates(numbers, self.n_fields)).all():
                example = self.write(own.stamps[-1:]).view(np.int64)[0]
                raise ValueError(f"The time {numbers[is_date.argmin()]} is no date like {example}.")
            return Clock(numerals.to_dates(numbers, self.n_fields))
        kinds = {(one.kind == STEP_NUMBERS, one.has_dates) for one in (own, given)}
        if self.n_fields or len(kinds) > 1:
            raise TypeError("The times are not of the kind that fit was given.")
        check_same_zones(own, given)
        return given

    def write(self, stamps: np.ndarray) -> np.ndarray:
        """The inverse of `read`, for stamps (n_rows,)."""
        if not self.n_fields:
            return stamps
        return numerals.to_numbers(stamps, self.n_fields).view("timedelta64[s]")

    def show_now(self) -> str:
        """The time of the last row seen, for a message."""
        assert self.timeline.clock
        return self.timeline.clock.show(self.timeline.now)

    def times_at(self, steps: np.ndarray) -> np.ndarray:
        """The times (n,) of some steps of a stream, counted from the first training row."""
        timeline = self.timeline
        if timeline.grid is None:
            raise ValueError("The times fit no grid, so give events the rows of the stream.")
        return timeline.grid.stamps(timeline.first + steps)

    def due(self, count: int) -> np.ndarray:
        """The times (count,) of the next steps, as the table has them."""
        timeline = self.timeline
        if (grid := self.usual) is not None:
            lattice, now = grid.lattice, grid.times_of(np.array([timeline.now]))
            if isinstance(lattice, Cycle) and not lattice.has_opening_hours:
                grid = replace(grid, lattice=Cycle.every(lattice.length, now[0]))
            timeline = replace(timeline, grid=grid, place=int(grid.lattice.floor(now)[0]))
        if (due := timeline.due(count)) is None:
            raise ValueError(f"The type of the times cannot hold {count:,} more steps.")
        return self.write(due.stamps)


def check_times(clock: Clock, may_repeat: bool = False) -> None:
    """Raise if a time of sorted rows is missing or repeats, so that their order says nothing."""
    if np.isnat(clock.stamps).any():
        raise ValueError("A row has no time. Give it one, or drop the row.")
    if not (may_repeat or clock.is_unique):
        repeat = clock.stamps[np.argmax(clock.stamps[1:] == clock.stamps[:-1])]
        raise ValueError(f"The time {clock.show(repeat)} repeats. Keep one row for each time.")


def usual_grid(clock: Clock) -> Grid | None:
    """The grid of a long regular part at either end, or else of two rows a median step apart."""
    length = len(clock)
    if length < 2:
        raise ValueError("The series is too short: it has one row.")
    while length >= FEWEST_REGULAR:
        if grid := regular_grid(clock.part(-length)) or regular_grid(clock.part(0, length)):
            return grid
        length //= 2
    row = np.argsort(np.diff(clock.stamps))[(len(clock) - 2) // 2]
    return regular_grid(clock.part(row, row + 2))
