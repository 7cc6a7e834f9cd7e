"""Find the grid of times that have rows absent, stray rows, or a few seconds of jitter."""

from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.grid import TOLERANCE, Grid
from sklearn_tarma._input.lattices import MONDAY, MONTH, WEEK, Cycle, Lattice, Months
from sklearn_tarma._input.zones import DAY

ON_GRID_SHARE = 0.9  # the share of the rows that must have a place of their own
CONSECUTIVE_SHARE = 0.25  # the share of the rows that must be one step after the last
SPARSEST = 10  # places for each row, apart from the longest few gaps
FEW_GAPS = 3
CLOSED_SHARE = 0.1  # a closed hour or weekday has at most this share of the rows of the busiest
CLOSED_LEVEL = 1e-3  # the test's chance of taking absent rows for a closed stretch
MOST_SLOTS = 86_400  # in a day
ROUND_TIMES = np.array(  # in ms: a day, an hour, and the usual parts of those
    [86_400_000, 3_600_000, *np.outer([60_000, 1000], [30, 15, 10, 5, 1]).flat, 100, 10, 1],
    "m8[ms]",
)


def infer_grid(clock: Clock) -> Grid | None:
    """The coarsest grid that nearly all rows lie on, by the usual step and the hours in use."""
    stamps = clock.fine_stamps()
    if not len(steps := np.diff(np.unique(stamps))):
        return None
    usual, zone = _usual_step(steps), clock.local
    for step in _candidate_steps(usual, steps):
        grids = []
        for on_wall in [bool(step >= DAY), bool(step < DAY)] if zone else [False]:
            times = zone.to_wall(stamps) if zone and on_wall else stamps
            lattices: list[Lattice] = [Cycle.every(step, snapped(times, step)[0])]
            if clock.has_dates and (on_wall or not zone):
                lattices = [_opening_hours(times, step) or lattices[0]]
                lattices += month_lattices(times, round(usual / MONTH))
            grids += [Grid(lattice, zone, on_wall) for lattice in lattices]
        if grid := closest((grid for grid in grids if fits(grid, stamps, is_dense=True)), stamps):
            return grid
    return None


def fits(grid: Grid, stamps: np.ndarray, is_dense: bool) -> bool:
    """Whether nearly all rows have a place of their own and, if asked, many places a row."""
    places, is_on, _ = grid.locate(stamps)
    if len(taken := np.unique(places[is_on])) < ON_GRID_SHARE * len(stamps):
        return False
    moves = np.sort(np.diff(taken))
    if not is_dense or not len(moves):
        return True
    return np.mean(moves == 1) >= CONSECUTIVE_SHARE and moves[:-FEW_GAPS].sum() <= SPARSEST * len(
        taken
    )


def closest(grids: Iterable[Grid], stamps: np.ndarray) -> Grid | None:
    """The first of the grids that are nearest to the stamps. Opening hours go before all hours."""

    def misfit(grid: Grid) -> tuple[bool, float]:
        lattice = grid.lattice
        misses = grid.times_of(stamps) - lattice.times(grid.locate(stamps).places)
        return not lattice.has_opening_hours, float(np.abs(misses / DAY).sum())

    grids = list(grids)
    return min(grids, key=misfit) if len(grids) > 1 else next(iter(grids), None)


def snapped(times: np.ndarray, step: np.timedelta64) -> np.ndarray:
    """The times (n,), each moved to the nearest of the multiples of a step that suit them best.

    That is a round time if the jitter allows, since a scraper is always a little late.
    """
    step = step + 0 * (times[0] - times[0])
    rests = (times - times[0]) % step
    turn = np.angle(np.exp(2j * np.pi * (rests / step)).mean()) / (2 * np.pi)
    start = step * turn - step // 2
    rests = np.sort((rests - start) % step + start)
    middle = rests[len(rests) // 2]
    slack = min(4 * np.sort(np.abs(rests - middle))[len(rests) // 2], step * TOLERANCE / 2)
    origin = times[0] + middle
    since = origin - np.zeros(1, origin.dtype)[0]
    origin += next((own - since for own in _rounded(since, slack)), 0 * step)
    return origin + (times - origin + step // 2) // step * step


def month_lattices(times: np.ndarray, stride: int) -> list[Months]:
    """The ways to step by so many months: from their start or their end, and by working days."""
    if stride < 1:
        return []
    found, days = [], snapped(times, DAY)
    months = days.astype("M8[M]")
    counts = (months - months[0]).astype(int)
    first = months[0] + np.bincount(counts % stride).argmax()
    for is_working, from_end in product([False, True], repeat=2):
        plain = Months(first.astype(times.dtype), 1, 0 * (days[0] - days[0]), from_end, is_working)
        shift = np.sort(days - plain.times((months - first).astype(int)))[len(days) // 2]
        if (0 * DAY <= shift < DAY) if is_working else (abs(shift - from_end * DAY) < 28 * DAY):
            found.append(Months(plain.origin, stride, shift, from_end, is_working))
    return found


def _usual_step(steps: np.ndarray) -> np.timedelta64:
    """The middle one of the shortest steps that are common."""
    steps = np.sort(steps)
    short = steps[len(steps) // 5]
    near = steps[(steps > 0.6 * short) & (steps <= 1.6 * short)]
    return near[len(near) // 2] if len(near) else short


def _candidate_steps(usual: np.timedelta64, steps: np.ndarray) -> list[np.timedelta64]:
    """The usual step, from its roundest form on, and what may be left of it by closed times."""
    common = np.gcd.reduce(steps.view(np.int64)).astype(steps.dtype)
    found = [
        *_rounded(usual, usual * TOLERANCE / 2),
        usual,
        *[DAY] * bool(DAY < usual < WEEK),
        common,
    ]
    found = [step.astype(steps.dtype) for step in found]
    return [step for number, step in enumerate(found) if step not in found[:number]]


def _rounded(duration: np.timedelta64, slack: np.timedelta64) -> Iterator[Any]:
    """The round durations within some slack of this one, the roundest first."""
    for unit in ROUND_TIMES.astype(duration.dtype):
        if unit and abs((near := (duration + unit // 2) // unit * unit) - duration) <= slack:
            yield near


def _opening_hours(times: np.ndarray, step: np.timedelta64) -> Cycle | None:
    """The weekdays and the times of day that are in use, unless all are."""
    if DAY % step or (a_day := int(DAY // step)) > min(MOST_SLOTS, SPARSEST**2 * len(times)):
        return None
    since = np.unique(snapped(times, step)) - MONDAY
    places = since // step
    hours = _in_use(places, a_day)
    weekdays = _in_use(np.unique(places[hours[places % a_day]] // a_day), 7)
    if hours.all() and weekdays.all():
        return None
    return Cycle.weekly(np.flatnonzero(weekdays), since[0] % step + np.flatnonzero(hours) * step)


def _in_use(places: np.ndarray, cycle: int) -> np.ndarray:
    """Mask (cycle,) of the slots that are open, from the distinct places of the rows.

    A stretch of slots is closed if it has passed twice, and has fewer rows than chance would leave.
    """
    rounds, slots = np.divmod(places, cycle)
    seen, order = np.bincount(slots, minlength=cycle), np.arange(cycle)
    passed = len(np.unique(rounds)) - (order < slots[0]) - (order > slots[-1])
    is_open = seen > CLOSED_SHARE * seen.max()
    present = (seen[is_open].sum() + 1) / (passed[is_open].sum() + 2)
    stretches = np.cumsum(is_open) % np.count_nonzero(is_open)
    rows, chances, twice = (
        np.bincount(stretches, own * ~is_open).astype(int) for own in (seen, passed, passed > 1)
    )
    is_closed = (twice > 0) & (cycle * special.bdtr(rows, chances, present) < CLOSED_LEVEL)
    return is_open | ~is_closed[stretches]
