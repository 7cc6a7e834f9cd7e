"""The events of a stream, in a fixed amount of memory.

The latest rows are kept, and their events found as in any series. Before the older half is dropped,
its events go into a list, where one that is still going on is joined with its later parts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.detection.event_kinds import KINDS
from sklearn_tarma._core.detection.events import SWITCH, Event, gains_of_size
from sklearn_tarma._core.detection.readings import Readings
from sklearn_tarma._core.detection.row_scores import Scorer

CONTEXT = 128  # the fewest rows on either side from which an event is told
MOST_EVENTS = 250
# The ordinary rows that take the odds of an anomaly from their ceiling to their floor
CLOSING = int(np.ceil(2 * SWITCH / -gains_of_size(np.ones(1))[0]))

Finder = Callable[[Readings], list[Event]]


class Dated(NamedTuple):
    event: Event  # with rows counted from the stream's first
    times: np.ndarray  # (3,): of its start, end and peak


class EventLog(NamedTuple):
    """The end of a stream. Each array has room for all it can hold, and is full from its start."""

    readings: Readings
    times: np.ndarray  # of those rows
    events: np.ndarray  # (MOST_EVENTS, 7): the fields of each `Event`, with its kind's number
    event_times: np.ndarray  # (MOST_EVENTS, 3)
    counts: np.ndarray  # (3,): the rows that were dropped, the rows that are held, and the events

    @classmethod
    def blank(cls, scorer: Scorer, like: Readings, kind: np.dtype) -> "EventLog":
        """The log before a stream with such readings, and times of this kind."""
        stops = [one.shortest_stop for one in scorer.monitors.members] if scorer.monitors else []
        room = 4 * max(CONTEXT, scorer.window, *stops)
        readings = Readings(np.zeros((*like.table.shape[:2], room)), np.zeros(room))
        events = np.zeros((MOST_EVENTS, len(Event._fields))), np.zeros((MOST_EVENTS, 3), kind)
        return cls(readings, np.zeros(room, kind), *events, np.zeros(3, dtype=np.int64))

    def after(self, new: Readings, times: np.ndarray, find: Finder) -> "EventLog":
        """The log with some more rows."""
        (first, start, n_events), room = self.counts.tolist(), len(self.times)
        stop = start + len(times)
        table, scores, times = (
            np.concatenate([old[..., :start], own, old[..., stop:]], axis=-1)
            for old, own in zip((*self.readings, self.times), (*new, times), strict=True)
        )
        counts = np.array([first, stop, n_events])
        whole = EventLog(Readings(table, scores), times, self.events, self.event_times, counts)
        return whole if stop <= room else whole._halved(room, find)

    def listed(self, find: Finder) -> list[Dated]:
        """All the events that are known, in order of time."""
        return self._listed(find, len(self.times) // 4)

    def is_open(self, event: Event) -> bool:
        """Whether too few values have followed an event to show that it is over."""
        first, n_rows, _ = self.counts.tolist()
        later = self.readings.series[event.series, max(event.end + 1 - first, 0) : n_rows]
        needed = 1 if event.is_gap else CLOSING
        return bool(event.end >= first and np.count_nonzero(~np.isnan(later)) < needed)

    def _halved(self, room: int, find: Finder) -> "EventLog":
        """A log that has outgrown its room, with half of that filled by its latest rows."""
        first = int(self.counts[:2].sum()) - room // 2
        listed = [
            one for one in self._listed(find, room // 4) if one.event.start < first + room // 4
        ]
        events, event_times = np.zeros_like(self.events), self.event_times.astype(self.times.dtype)
        for k, (event, times) in enumerate(listed := listed[-MOST_EVENTS:]):
            events[k], event_times[k] = (*event[:4], KINDS.index(event.kind), *event[5:]), times
        table, scores, times = (
            np.tile(own[..., -(room // 2) :], 2) for own in (*self.readings, self.times)
        )
        counts = np.array([first, room // 2, len(listed)])
        return EventLog(Readings(table, scores), times, events, event_times, counts)

    def _listed(self, find: Finder, context: int) -> list[Dated]:
        """The events, where so many of the rows held are only `context` for the rest."""
        (first, n_rows, n_events), known = self.counts.tolist(), []
        for (*rows, kind, score, size), times in zip(
            self.events[:n_events], self.event_times, strict=False
        ):
            start, end, peak, series = map(int, rows)
            known.append(
                Dated(Event(start, end, peak, series, KINDS[int(kind)], score, size), times)
            )
        for found in find(Readings(*(own[..., :n_rows] for own in self.readings))):
            times = self.times[list(found[:3])]
            event = Event(found.start + first, found.end + first, found.peak + first, *found[3:])
            k = next((k for k in range(n_events) if known[k].event.meets(event)), None)
            if k is not None:
                whole = known[k].event.joined(event)
                is_new = np.not_equal(whole[:3], known[k].event[:3])
                known[k] = Dated(whole, np.where(is_new, times, known[k].times))
            elif not first or found.end >= context:
                known.append(Dated(event, times))
        return sorted(known, key=lambda one: one.event[:4])
