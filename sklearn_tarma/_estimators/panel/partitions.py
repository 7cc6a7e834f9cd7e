"""The series of a panel, spread over the partitions of a Dask data frame.

Rows, models and results stay with Dask's workers. Only ids, warnings and causes come back.
"""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from tqdm import tqdm

from sklearn_tarma._estimators.panel.report import Report
from sklearn_tarma._estimators.panel.shuffle import by_series
from sklearn_tarma._estimators.panel.store import Job, Outcome, Store


class Partitions:
    """A `Store` for each partition, as delayed objects that Dask has been told to keep."""

    def __init__(self, stores: Any = (), places: Any = None) -> None:
        self._stores, self._places = stores, places

    @property
    def models(self) -> Mapping[Hashable, Any]:
        return _Models(self._stores, self._places)

    def run(self, job: Job, data: Any, n_jobs: int | None, verbose: int) -> Outcome:
        import dask

        count = len(self._stores) or data.npartitions
        parts = [None] * count if data is None else by_series(data, job.layout, count)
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
        frame = _as_frame([tables[k] for k in filled], [heads[k][0] for k in filled])
        return Outcome(frame, report, after)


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
