"""The grid that dates lie on: from times to places, back, and on to the wall clock's phases."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.model.local_time import LocalTime
from sklearn_tarma._input.lattices import Cycle, Lattice, Months
from sklearn_tarma._input.offsets import Frequency
from sklearn_tarma._input.zones import DAY, HOUR, Zone

# A time is on the grid within this share of a step, or of a day if that is less.
TOLERANCE = 0.25
SPARE_STEPS = 32  # worked out beyond those asked for, so that a stream seldom needs the calendar


class Located(NamedTuple):
    """Where some times lie on a grid. Each array is of shape (n_rows,)."""

    places: np.ndarray  # the nearest; for a time when all is closed, the last before it
    is_on: np.ndarray
    is_closed: np.ndarray  # whether it is over half a step from any place


@dataclass(frozen=True, eq=False)
class Grid:
    """A lattice of times in a zone. A place is a whole number, and the next one is a step later."""

    lattice: Lattice
    zone: Zone | None = None
    on_wall: bool = False  # whether it steps through local times, as days do and hours do not
    frequency: Frequency | None = None  # for the index of a forecast
    _recent: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def locate(self, stamps: np.ndarray) -> Located:
        """The places of some stamps (n_rows,)."""
        lattice, times = self.lattice, self.times_of(stamps)
        before = lattice.floor(times)
        since, until = times - lattice.times(before), lattice.times(before + 1) - times
        places, distances = before + (until < since), np.minimum(since, until)
        step = lattice.shortest_step + 0 * distances[0]
        is_on = distances <= TOLERANCE * min(step, DAY + 0 * step)
        if isinstance(lattice, Months):  # whose rows are often dated on any day of their month
            own, is_in_month = lattice.by_calendar(times)
            return Located(np.where(is_on, places, own), is_on | is_in_month, np.zeros_like(is_on))
        is_closed = distances > step / 2
        return Located(np.where(is_closed, before, places), is_on, is_closed)

    def times_of(self, stamps: np.ndarray) -> np.ndarray:
        """Stamps (n_rows,) in the lattice's terms: its unit, and for days in a zone local times."""
        times = stamps.astype(self.lattice.origin.dtype, copy=False)
        return self.zone.to_wall(times) if self.zone and self.on_wall else times

    def stamps(self, places: np.ndarray) -> np.ndarray:
        """The stamps (n,) of some places, in the lattice's unit."""
        times = self.lattice.times(places)
        return self.zone.from_wall(times) if self.zone and self.on_wall else times

    def run(self, first: int, count: int) -> np.ndarray:
        """The stamps (count,) from a place on, which must not be written to."""
        return self._remembered(self.stamps, first, count)

    def wall(self, first: int, count: int, is_local: bool) -> np.ndarray:
        """The times (count,) on the wall clock. Unless `is_local`, its changes move no hours."""
        if self.zone is None or self.on_wall:
            return self._remembered(self.lattice.times, first, count)
        if is_local or not self._day:
            return self.zone.to_wall(self.run(first, count))
        origin = self.lattice.times(np.zeros(1, dtype=int))
        return self.run(first, count) + (self.zone.to_wall(origin) - origin)

    def local_time(self, first: int, count: int) -> LocalTime | None:
        """Where so many places lie on the wall clock, if its changes can move them."""
        if not self._day:
            return None
        return LocalTime(self._remembered(self._shifts, first, count), self._day)

    @cached_property
    def _day(self) -> int:
        """The steps in a day, on a grid that keeps its step when the clocks change; else 0."""
        lattice = self.lattice
        if self.on_wall or not self.zone or self.zone.is_fixed or not isinstance(lattice, Cycle):
            return 0
        count, rest = np.divmod(DAY, lattice.length)
        return 0 if rest or lattice.length > HOUR else int(count)

    def _shifts(self, places: np.ndarray) -> np.ndarray:
        """By how many steps (n,) the clocks have gone forward since place 0."""
        assert self.zone
        instants = self.lattice.times(np.append(0, places))
        offsets = self.zone.to_wall(instants) - instants
        return ((offsets[1:] - offsets[0]) / self.lattice.mean_step).astype(np.intc)

    def _remembered(
        self, compute: Callable[[np.ndarray], np.ndarray], first: int, count: int
    ) -> np.ndarray:
        if count > SPARE_STEPS:
            return compute(np.arange(first, first + count))
        start, known = self._recent.get(compute.__name__, (first, None))
        if known is None or not 0 <= first - start <= len(known) - count:
            start, known = first, compute(np.arange(first, first + count + SPARE_STEPS))
            self._recent[compute.__name__] = start, known
        return known[first - start :][:count]
