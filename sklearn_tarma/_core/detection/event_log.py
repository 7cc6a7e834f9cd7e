"""The events of a stream, in a fixed amount of memory.

The latest rows are kept, and their events found as in any series. Before the older half is dropped,
its events go into a list, where one that is still going on is joined with its later parts.
"""

from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.detection.event_kinds import KINDS
from sklearn_tarma._core.detection.events import SWITCH, Event, find_events, gains_of_size
from sklearn_tarma._core.detection.one_step import Tracker
from sklearn_tarma._core.detection.readings import Readings
from sklearn_tarma._core.detection.row_scores import Scorer

CONTEXT = 128  # the fewest rows on either side from which an event is told
MOST_EVENTS = 250
NONE: Any = np.int64(0)  # a count whose pickle does not grow with it
# The ordinary rows that take the odds of an anomaly from their ceiling to their floor
CLOSING = int(np.ceil(2 * SWITCH / -gains_of_size(np.ones(1))[0]))


class Dated(NamedTuple):
    event: Event  # with rows counted from the stream's first
    times: np.ndarray  # (3,): of its start, end and peak


class EventLog(NamedTuple):
    """The end of a stream. Each array has room for all it can hold, and is full from its start."""

    readings: Readings
    times: np.ndarray  # of those rows
    first: int  # the number of the first of them
    n_rows: int
    events: np.ndarray  # (MOST_EVENTS, 7): the fields of each `Event`, with its kind's number
    event_times: np.ndarray  # (MOST_EVENTS, 3)
    n_events: int

    @classmethod
    def blank(cls, scorer: Scorer, like: Readings, times: np.ndarray) -> "EventLog":
        """The log before a stream whose readings and times are of these kinds."""
        stops = [one.shortest_stop for one in scorer.monitors.members] if scorer.monitors else []
        room = 4 * max(CONTEXT, scorer.window, *stops)
        readings = Readings(np.zeros((*like.table.shape[:2], room)), np.zeros(room))
        events = (
            np.zeros((MOST_EVENTS, len(Event._fields))),
            np.zeros((MOST_EVENTS, 3), times.dtype),
        )
        return cls(readings, np.zeros(room, times.dtype), NONE, NONE, *events, NONE)

    def after(
        self,
        new: Readings,
        times: np.ndarray,
        scorer: Scorer,
        trackers: list[Tracker],
        cutoff: float,
    ) -> "EventLog":
        """The log with some more rows."""
        room, stop = len(self.times), self.n_rows + len(times)
        table, scores, times = (
            np.concatenate([old[..., : self.n_rows], own, old[..., stop:]], axis=-1)
            for old, own in zip((*self.readings, self.times), (*new, times), strict=True)
        )
        whole = EventLog(Readings(table, scores), times, self.first, stop, *self[4:])
        if stop <= room:
            return whole

        first = self.first + stop - room // 2
        listed = whole.listed(scorer, trackers, cutoff, room // 4)
        listed = [one for one in listed if one.event.start < first + room // 4][-MOST_EVENTS:]
        events, event_times = np.zeros_like(self.events), self.event_times.astype(times.dtype)
        for k, (event, own) in enumerate(listed):
            events[k], event_times[k] = (*event[:4], KINDS.index(event.kind), *event[5:]), own
        table, scores, times = (
            np.tile(own[..., -(room // 2) :], 2) for own in (table, scores, times)
        )
        kept = Readings(table, scores), times, first, NONE + room // 2
        return EventLog(*kept, events, event_times, NONE + len(listed))

    def listed(
        self, scorer: Scorer, trackers: list[Tracker], cutoff: float, context: int | None = None
    ) -> list[Dated]:
        """All the events that are known, in order of time. So many rows only give `context`."""
        context = len(self.times) // 4 if context is None else context
        known = [
            Dated(Event(*map(int, own[:4]), KINDS[int(own[4])], *own[5:]), times)  # type: ignore
            for own, times in zip(
                self.events[: self.n_events].tolist(), self.event_times, strict=False
            )
        ]
        readings = Readings(*(own[..., : self.n_rows] for own in self.readings))
        for found in find_events(scorer, trackers, readings, cutoff, begun=True):
            times, first = self.times[list(found[:3])], self.first
            event = Event(found.start + first, found.end + first, found.peak + first, *found[3:])
            k = next((k for k in range(self.n_events) if known[k].event.meets(event)), None)
            if k is not None:
                whole = known[k].event.joined(event)
                is_new = np.not_equal(whole[:3], known[k].event[:3])
                known[k] = Dated(whole, np.where(is_new, times, known[k].times))
            elif not first or found.end >= context:
                known.append(Dated(event, times))
        return sorted(known, key=lambda one: one.event[:4])

    def is_open(self, event: Event) -> bool:
        """Whether too few values have followed an event to show that it is over."""
        later = self.readings.series[event.series, max(event.end + 1 - self.first, 0) : self.n_rows]
        needed = 1 if event.is_gap else CLOSING
        return bool(event.end >= self.first and np.count_nonzero(~np.isnan(later)) < needed)
