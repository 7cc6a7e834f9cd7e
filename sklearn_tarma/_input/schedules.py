"""The times of one series in a long table: where it stands, and when its next rows are due."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from sklearn_tarma._input.alignment import check_same_zones
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.notices import tell

STEP_NUMBERS = "steps"  # the kind of a clock made of whole numbers, which it holds as seconds
FEWEST_REGULAR = 3  # rows that show a frequency
LONGEST_SHARED = 10_000


@dataclass(frozen=True, eq=False)
class Schedule:
    """A regular stretch of a series' clock, and the time of the last row seen."""

    clock: Clock
    last: Any
    is_regular: bool  # whether the stretch is the whole clock

    @classmethod
    def of(cls, clock: Clock) -> "Schedule":
        stretch = _regular_stretch(clock)
        if not (is_regular := len(stretch) == len(clock)):
            tell(
                "The times are not evenly spaced. Each row is taken as the next step all the same, "
                "and forecasts are dated by the usual step. If rows are missing, add them, with "
                "NaN or the true value."
            )
        return cls(stretch, clock.stamps[-1], is_regular)

    def due(self, count: int) -> np.ndarray:
        if (stamps := self.clock.stamps_after(self.last, count)) is None:
            raise ValueError(f"The type of the times cannot hold {count:,} more steps.")
        return stamps

    def n_seen(self, given: Clock) -> int:
        """How many of these rows are no later than the last one seen."""
        kinds = {(one.kind == STEP_NUMBERS, one.has_dates) for one in (self.clock, given)}
        if len(kinds) > 1:
            raise TypeError("The times are not of the kind that fit was given.")
        check_same_zones(self.clock, given)
        return int(np.count_nonzero(given.stamps <= self.last))

    def warn_if_off(self, given: Clock) -> None:
        if not self.is_regular:
            return
        due = self.due(len(given))
        scheduled = self.clock.as_scheduled
        if (rows := np.flatnonzero(scheduled(due) != scheduled(given.stamps))).size:
            tell(
                f"The new rows have the time {show(given, given.stamps[rows[0]])}, where the next "
                f"step is at {show(self.clock, due[rows[0]])}. They are taken as the next steps "
                "all the same. If rows are missing, add them."
            )


def show(clock: Clock, stamp: Any) -> str:
    return str(stamp.astype(np.int64)) if clock.kind == STEP_NUMBERS else clock.show(stamp)


def check_times(clock: Clock) -> None:
    """Raise if a time of sorted rows is missing or repeats, so that their order says nothing."""
    if np.isnat(clock.stamps).any():
        raise ValueError("A row has no time. Give it one, or drop the row.")
    if not clock.is_unique:
        repeat = clock.stamps[np.argmax(clock.stamps[1:] == clock.stamps[:-1])]
        raise ValueError(f"The time {show(clock, repeat)} repeats. Keep one row for each time.")


def _regular_stretch(clock: Clock) -> Clock:
    """The whole clock, or a long part at either end, or else two rows a median step apart."""
    stamps, length = clock.stamps, len(clock)
    while length >= FEWEST_REGULAR:
        for part in (stamps[-length:], stamps[:length]):
            if (stretch := _shared(clock, part)).stamps_after(part[-1], 1) is not None:
                return stretch
        length //= 2
    if len(stamps) < 2:
        raise ValueError("The series is too short: it has one row.")
    row = np.argsort(np.diff(stamps))[(len(stamps) - 2) // 2]
    return _shared(clock, stamps[row : row + 2])


def _shared(clock: Clock, stamps: np.ndarray) -> Clock:
    """One clock for all series with the same times, so that they share its calendar work."""
    if len(stamps) > LONGEST_SHARED or isinstance(clock.frequency, tuple):
        return replace(clock, stamps=stamps.copy())
    return _clock(stamps.tobytes(), stamps.dtype, clock.kind, clock.frequency, clock.zone)


@lru_cache(maxsize=64)
def _clock(ticks: bytes, dtype: np.dtype, kind: str, frequency: Any, zone: str | None) -> Clock:
    return Clock(np.frombuffer(ticks, dtype), kind, frequency, zone)
