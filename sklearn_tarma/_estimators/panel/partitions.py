"""The series of a panel, spread over the partitions of a Dask data frame.

Rows, models and results stay with Dask's workers. Only ids, warnings and causes come back.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from functools import partial
from itertools import starmap
from typing import Any

from tqdm import tqdm

from sklearn_tarma._estimators.panel.replicas import Replicated, mended, replicate
from sklearn_tarma._estimators.panel.report import Report, listed
from sklearn_tarma._estimators.panel.shuffle import by_series
from sklearn_tarma._estimators.panel.store import Job, Outcome, Store, T

LOST = "Its model was lost with Dask's workers. Load a saved panel, or fit again."


@dataclass(eq=False)
class Partitions:
    """A `Store` for each partition. As with one store, a job gives a new set and changes none."""

    stores: list[Replicated] = field(default_factory=list)
    places: dict[Hashable, int] = field(default_factory=dict)  # of each series' partition
    lost: list[Hashable] = field(default_factory=list)

    @classmethod
    def of(cls, make: Callable[[int], Store], count: int) -> "Partitions":
        """So many partitions, which the workers make, each from its number."""
        import dask

        def work() -> Partitions:
            stores = dask.persist(*map(dask.delayed(make, pure=False), range(count)))
            ids = dask.compute(*map(dask.delayed(_ids), stores))
            return cls(replicate(stores), _places(ids))

        return cls().surviving(work)

    @property
    def models(self) -> Mapping[Hashable, Any]:
        return _Models(self)

    def run(self, job: Job, data: Any, n_jobs: int | None, verbose: int) -> Outcome:
        outcome = self.surviving(partial(self._run, job, data, verbose))
        report = outcome.report
        report.n_series += sum(id_ not in report.failures for id_ in self.lost)
        report.failures |= self._causes()
        return outcome

    def map_parts(self, function: Callable[[int, Store], T]) -> list[T]:
        """A function's result for each partition, given its number and its series, if all exist."""
        import dask

        def work() -> list[T]:
            if self.lost:
                raise ValueError(
                    f"The panel is not whole, so it is not saved. {listed(self._causes())}"
                )
            call = dask.delayed(function, pure=False)
            return list(dask.compute(*starmap(call, enumerate(self._values()))))

        return self.surviving(work)

    def surviving(self, work: Callable[[], T]) -> T:
        """The result of some work on the stores, which is done again if it loses a worker.

        Only once, since work that itself kills workers would go on to kill every copy.
        """
        for _ in range(2):
            try:
                self._mend()
                return work()
            except CancelledError as error:
                error.__traceback__ = None  # Dask keeps the error, and its frames would keep stores
        raise RuntimeError(
            "Dask lost a worker twice during this call, which has changed nothing. If the workers "
            "ran out of memory, use more partitions."
        )

    def _values(self) -> list[Any]:
        """Each store as a task takes it. A lost one is empty."""
        return [Store() if one.value is None else one.value for one in self.stores]

    def _causes(self) -> dict[Hashable, str]:
        return dict.fromkeys(self.lost, LOST)

    def _mend(self) -> None:
        self.stores = mended(self.stores)
        if gone := {place for place, one in enumerate(self.stores) if one.value is None}:
            self.lost = self.lost + [id_ for id_, place in self.places.items() if place in gone]
            self.places = {id_: place for id_, place in self.places.items() if place not in gone}

    def _run(self, job: Job, data: Any, verbose: int) -> Outcome:
        import dask

        if self.lost and not self.places:  # and there may be no worker left to wait for
            return Outcome(None, Report(), self)
        stores = self._values() or [Store()] * data.npartitions
        parts = [None] * len(stores) if data is None else by_series(data, job.layout, len(stores))
        outputs = map(dask.delayed(partial(_run, job), pure=False, nout=3), stores, parts)
        stores, tables, digests = dask.persist(*map(list, zip(*outputs, strict=True)))
        reports, ids, heads = zip(*_fetch(digests, job.name, verbose), strict=True)
        places = self.places or _places(ids)
        after = Partitions(replicate(stores), places, self.lost) if job.moves else self
        filled = [place for place, head in enumerate(heads) if head is not None]
        # A partition without rows may not know the types, so it is left out if there are others.
        if not (filled := [place for place in filled if heads[place][1]] or filled[:1]):
            return Outcome(None, Report.join(reports), after)
        frame = _as_frame([tables[k] for k in filled], [heads[k][0] for k in filled])
        return Outcome(frame, Report.join(reports), after)


def _run(job: Job, store: Store, part: Any) -> tuple[Store | None, Any, Any]:
    """A partition's new store, its result, and the little that the client needs to know of both."""
    rows = None if part is None else part.reset_index(drop=True)
    table, report, store = store.run(job, rows, 1, 0)
    head = None if table is None else (table.iloc[:0], len(table))
    ids = _ids(store) if job.moves and job.series == "new" else []
    return store if job.moves else None, table, (report, ids, head)


def _ids(store: Store) -> list[Hashable]:
    return list(store.members)


def _places(ids: Any) -> dict[Hashable, int]:
    return {id_: place for place, own in enumerate(ids) for id_ in own}


def _as_frame(tables: list[Any], blanks: list[Any]) -> Any:
    """A Dask frame of delayed tables, given each one without its rows."""
    import dask
    from dask.dataframe import from_delayed
    from dask.dataframe.utils import clear_known_categories

    meta = blanks[0]
    if not all(one.dtypes.equals(meta.dtypes) for one in blanks):
        meta = clear_known_categories(meta)
    with dask.config.set({"dataframe.convert-string": False}):  # or date objects become text
        return from_delayed(tables, meta)


def _fetch(digests: list[Any], name: str, verbose: int) -> tuple[Any, ...]:
    import dask

    if not verbose:
        return dask.compute(*digests)
    return tuple(digest.compute() for digest in tqdm(digests, desc=name, unit="partition"))


def _model(id_: Hashable, store: Store) -> Any:
    return store.members[id_].model


class _Models(Mapping):
    """Fetches a model when it is asked for."""

    def __init__(self, partitions: Partitions) -> None:
        self._partitions = partitions

    def __getitem__(self, id_: Hashable) -> Any:
        return self._partitions.surviving(partial(self._fetch, id_))

    def _fetch(self, id_: Hashable) -> Any:
        import dask

        if id_ in (own := self._partitions).lost:
            raise KeyError(f"Series {id_!r}: {LOST}")
        return dask.delayed(partial(_model, id_))(own.stores[own.places[id_]].value).compute()

    def __contains__(self, id_: object) -> bool:
        return id_ in self._partitions.places

    def __iter__(self) -> Iterator[Hashable]:
        return self._partitions.surviving(lambda: iter(self._partitions.places))

    def __len__(self) -> int:
        return len(self._partitions.places)
