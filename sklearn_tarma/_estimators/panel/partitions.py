"""The series of a panel, spread over the partitions of a Dask data frame.

Rows, models and results stay with Dask's workers. Only ids, warnings and causes come back.
"""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from tqdm import tqdm

from sklearn_tarma._estimators.panel.report import Report
from sklearn_tarma._estimators.panel.store import Job, Outcome, Store
from sklearn_tarma._input.frames import from_library, is_dask
from sklearn_tarma._input.long_tables import LongTable


def check_columns(data: Any, job: Job) -> None:
    """Find a wrong column before the shuffle, from the types alone."""
    LongTable(data._meta_nonempty.iloc[:1], job.layout)


class Partitions:
    """A `Store` for each partition, as delayed objects that Dask has been told to keep."""

    def __init__(self, stores: Any = (), places: Any = None) -> None:
        self._stores, self._places = stores, places

    @property
    def models(self) -> Mapping[Hashable, Any]:
        return _Models(self._stores, self._places)

    def run(self, job: Job, data: Any, n_jobs: int | None, verbose: int) -> Outcome:
        import dask
        import dask.dataframe

        parts = [None] * len(self._stores) if data is None else self._by_series(data, job)
        stores = self._stores or [None] * len(parts)
        run = dask.delayed(_run, nout=3, pure=False)
        outputs = [
            run(store, _Sealed(job), part) for store, part in zip(stores, parts, strict=True)
        ]
        stores, tables, digests = dask.persist(*map(list, zip(*outputs, strict=True)))
        reports, ids, heads = zip(*_fetch(digests, job.name, verbose), strict=True)
        places = {id_: place for place, own in enumerate(ids) for id_ in own}
        after = Partitions(stores, places) if job.moves else self
        report = Report.join(reports)
        if not (filled := [place for place, head in enumerate(heads) if head is not None]):
            return Outcome(None, report, after)
        # A partition without rows may not know the types, so it is left out if there are others.
        filled = [place for place in filled if heads[place][1]] or filled[:1]
        meta = heads[filled[0]][0]
        table = dask.dataframe.from_delayed([tables[place] for place in filled], meta)
        return Outcome(table, report, after)

    def _by_series(self, data: Any, job: Job) -> list[Any]:
        """Partitions that hold whole series, each in the same one as in `fit`."""
        import dask.dataframe

        if from_library(data, "pandas", "DataFrame"):
            data = LongTable(data, job.layout).frame.to_native().reset_index(drop=True)
            data = dask.dataframe.from_pandas(data, npartitions=1, sort=False)
        elif not is_dask(data):
            raise TypeError("A panel that was fitted on Dask takes Dask or pandas tables.")
        check_columns(data, job)
        if data.index.name in job.layout[:2] and data.index.name not in data.columns:
            data = data.reset_index()
        count = len(self._stores) or data.npartitions
        place = data[job.layout.id].map_partitions(_place, count, meta=(PLACE, "int64"))
        shuffled = data.assign(**{PLACE: place}).set_index(PLACE, divisions=[*range(count + 1)])
        return shuffled.to_delayed()


PLACE = "_partition"


def _place(ids: Any, count: int) -> Any:
    """Each id's partition, by its text, since a later table may hold the ids in another type."""
    import pandas

    hashes = pandas.util.hash_pandas_object(ids.astype(str), index=False)
    return (hashes % count).astype("int64")


class _Sealed:
    """Dask would search a tuple or a dict for tasks."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _run(store: Store | None, sealed: _Sealed, part: Any) -> tuple[Store | None, Any, Any]:
    job = sealed.job
    rows = None if part is None else part.reset_index(drop=True)
    table, report, store = (store or Store()).run(job, rows, 1, 0)
    head = None if table is None else (table.iloc[:0], len(table))
    if not job.moves:
        return None, table, (report, [], head)
    return store, table, (report, list(store.members), head)


def _fetch(digests: list[Any], name: str, verbose: int) -> tuple[Any, ...]:
    import dask

    if not verbose:
        return dask.compute(*digests)
    return tuple(digest.compute() for digest in tqdm(digests, desc=name, unit="partition"))


class _Models(Mapping):
    """Fetches a model when it is asked for."""

    def __init__(self, stores: list[Any], places: dict[Hashable, int]) -> None:
        self._stores, self._places = stores, places

    def __getitem__(self, id_: Hashable) -> Any:
        return self._stores[self._places[id_]].members[id_].model.compute()

    def __contains__(self, id_: object) -> bool:
        return id_ in self._places

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
