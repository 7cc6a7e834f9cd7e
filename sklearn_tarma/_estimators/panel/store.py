"""The series of a panel that one process holds, and how joblib's workers share a job on them."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import starmap
from typing import Any, NamedTuple, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

from sklearn_tarma._estimators.panel.members import Member
from sklearn_tarma._estimators.panel.report import Report
from sklearn_tarma._estimators.panel.shuffle import place_of
from sklearn_tarma._estimators.panel.tasks import Columns, Result
from sklearn_tarma._input.long_results import Keys
from sklearn_tarma._input.long_tables import Layout, LongTable, Stack, in_order
from sklearn_tarma._input.recording import recording

T = TypeVar("T")

LARGEST_PART = 10_000  # series in a saved file, on average
LARGEST_BATCH = 16  # series sent to a worker at a time
BATCHES_PER_WORKER = 8  # at least, so that the workers end together
SERIES_BYTES, ROW_BYTES = 17_000, 60  # of the default regressor, in benchmarks/panel.py


class Job(NamedTuple):
    """A task for each series, and the shape of what it gives."""

    name: str
    task: Callable[..., Result]
    layout: Layout
    series: str = "given"  # those "given" that are fitted; all that are "fitted"; or "new" ones
    blank: Columns | None = None  # the result's columns, without rows
    by_row: bool = False  # whether the result has the table's rows
    moves: bool = False  # whether it changes the models


class Outcome(NamedTuple):
    """What a job gives."""

    table: Any  # None if it has no columns
    report: Report
    store: Any  # the series after it


@dataclass(frozen=True, eq=False)
class Store:
    """It never changes, so a job that stops halfway has moved no series."""

    members: dict[Hashable, Member] = field(default_factory=dict)
    keys: Keys | None = None

    @property
    def models(self) -> dict[Hashable, Any]:
        return {id_: member.model for id_, member in self.members.items()}

    @classmethod
    def join(cls, parts: Sequence["Store"]) -> "Store":
        members = {id_: member for one in parts for id_, member in one.members.items()}
        keys = [one.keys for one in parts if one.keys]
        ordered = {id_: members[id_] for id_ in in_order(members)}
        return cls(ordered, Keys.join(keys) if keys else None)

    def split(self, count: int, places: Sequence[int]) -> list["Store"]:
        """The series of some partitions, out of so many."""
        if self.keys is None:
            return [self for _ in places]
        groups = defaultdict(list)
        for id_ in self.members:
            groups[place_of(id_, count)].append(id_)
        parts = self.keys.split([groups[place] for place in places])
        return [Store({id_: self.members[id_] for id_ in keys.ids}, keys) for keys in parts]

    def map_parts(self, function: Callable[[int, "Store"], T]) -> list[T]:
        """A function's result for each of some partitions, given its number and its series."""
        count = -(-len(self.members) // LARGEST_PART)
        return list(starmap(function, enumerate(self.split(count, range(count)))))

    def __sizeof__(self) -> int:
        """Roughly. Dask decides by it whether to move a store, or to spill it to disk."""
        clocks = (member.schedule.timeline.clock for member in self.members.values())
        return sum(SERIES_BYTES + ROW_BYTES * len(clock or ()) for clock in clocks)

    def run(self, job: Job, data: Any, n_jobs: int | None, verbose: int) -> Outcome:
        table = None if data is None and job.series == "fitted" else LongTable(data, job.layout)
        ids, report = self._choose(job, table)
        results: dict[Hashable, Result] = {}
        with tqdm(total=len(ids), desc=job.name, unit="series", disable=not verbose) as bar:
            for done, part in self._share(job, ids, table, n_jobs):
                results |= done
                report.failures |= part.failures
                report.notices |= part.notices
                bar.update(part.n_series)
        moved = {id_: one.member for id_, one in results.items() if one.member}
        keys = table.keys() if job.series == "new" and table is not None else self.keys
        after = Store(self.members | moved if moved else self.members, keys)
        return Outcome(after._tabulate(job, table, results), report, after)

    def _choose(self, job: Job, table: LongTable | None) -> tuple[list[Hashable], Report]:
        """The series that the task is to be given, and a report of those that it cannot be."""
        if table is None:
            return list(self.members), Report(len(self.members))
        if job.series == "new":
            return table.ids, Report(len(table.ids))
        known: Container[Hashable]
        if job.series == "fitted":
            wanted, known = list(self.members), set(table.ids)
            cause = f"X has 0 rows with this id in column {job.layout.id!r}."
        else:
            wanted, known = table.ids, self.members
            cause = "It has no model: fit was not given it, or failed on it."
        if unknown := [id_ for id_ in wanted if id_ not in known]:
            cause += _note_on_types(table.ids, list(self.members))
        report = Report(len(wanted), dict.fromkeys(unknown, cause))
        return [id_ for id_ in wanted if id_ in known], report

    def _share(
        self, job: Job, ids: list[Hashable], table: LongTable | None, n_jobs: int | None
    ) -> Iterator[tuple[dict[Hashable, Result], Report]]:
        n_workers = effective_n_jobs(n_jobs)
        size = max(1, min(LARGEST_BATCH, len(ids) // (BATCHES_PER_WORKER * n_workers)))
        batches = (ids[start : start + size] for start in range(0, len(ids), size))
        calls = (
            delayed(_run_batch)(
                job.task, {id_: self.members.get(id_) for id_ in own}, table and table.stack(own)
            )
            for own in batches
        )
        streams = getattr(get_active_backend()[0], "supports_return_generator", False)
        # Memory maps would make the arrays read-only, and outlive their files in the models.
        return Parallel(
            n_jobs, return_as="generator" if streams else "list", batch_size=1, max_nbytes=None
        )(calls)

    def _tabulate(self, job: Job, table: LongTable | None, results: dict[Hashable, Result]) -> Any:
        if job.blank is None or (job.series == "fitted" and self.keys is None):  # it was lost
            return None
        parts = [one.columns or {} for one in results.values()] or [job.blank]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if job.by_row and table is not None:
            rows = np.concatenate([np.empty(0, np.intp), *(one.rows for one in results.values())])
            filled = {name: np.full(len(table.frame), np.nan) for name in columns}
            for name, values in columns.items():
                filled[name][rows] = values
            return table.beside(filled)
        keys = table.keys() if table is not None and job.series == "given" else self.keys
        assert keys is not None
        counts = [len(next(iter(part.values()))) for part in parts[: len(results)]]
        return keys.table(list(results), counts, columns)


def _note_on_types(given: list[Hashable], fitted: list[Hashable]) -> str:
    """What to add to a message about ids that do not match, if their type may be why."""
    kinds = [{type(id_).__name__ for id_ in ids} for ids in (given, fitted)]
    if not all(kinds) or kinds[0] & kinds[1] or kinds[0] | kinds[1] == {"int", "float"}:
        return ""
    now, before = map(min, kinds)
    return f" The table's ids are of type {now}, and those in fit were {before}. Convert them."


def _run_batch(
    task: Callable[..., Result], members: dict[Hashable, Member | None], stack: Stack | None
) -> tuple[dict[Hashable, Result], Report]:
    results, report = {}, Report(len(members))
    pieces = [None] * len(members) if stack is None else stack.pieces()
    with recording(unfiltered=True) as notices:
        for (id_, member), piece in zip(members.items(), pieces, strict=True):
            notices.clear()
            try:
                results[id_] = task(member, piece)
            except Exception as error:  # one series must not lose the others, whatever its fault
                is_pointwise = isinstance(error, ValueError | TypeError)
                report.failures[id_] = str(error) if is_pointwise else repr(error)
            else:
                if notices:
                    report.notices[id_] = list(dict.fromkeys(notices))
    return results, report
