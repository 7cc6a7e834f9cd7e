"""Values that stay with Dask's workers, and outlive any one of them.

Dask keeps the recipe of a result, and follows it again if the worker is lost. For a panel that
would replay every update, from files that may have changed. So each value is handed to the
scheduler as plain data, which has no recipe, and its pickle is put on another worker.

Each function raises CancelledError if a worker is lost while it runs.
"""

import pickle
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from sklearn_tarma._input.frames import from_library

PATIENCE = 1.0  # seconds between looks at whether the workers that are waited for still exist


class Kept(NamedTuple):
    """A value, as Dask's tasks take it."""

    value: Any  # a future on a cluster, a delayed object without one, and None if it is lost
    spare: Any = None  # the future of its pickle, if there is a second worker


def keep(persisted: Sequence[Any]) -> list[Kept]:
    """Keep some delayed objects that have been persisted."""
    distributed = sys.modules.get("distributed")
    if distributed is None or not distributed.futures_of(persisted[0]):
        return list(map(Kept, persisted))
    return _kept([distributed.futures_of(one)[0] for one in persisted])


def mended(kept: Sequence[Kept]) -> list[Kept]:
    """The values, each again on two workers if either of its copies is left."""
    futures = [own for one in kept for own in one if from_library(own, "distributed", "Future")]
    if not futures:
        return list(kept)
    if (client := futures[0].client).status != "running":
        return [Kept(None)] * len(kept)
    holders, has_several = _holders(futures), len(client.nthreads()) > 1
    result, sources = dict(enumerate(kept)), {}
    for place, one in enumerate(kept):
        of_value, of_spare = (holders[own] if own else set() for own in one)
        if not of_value and of_spare:
            sources[place] = client.submit(pickle.loads, one.spare, pure=False)
        elif not of_value:
            result[place] = Kept(None)
        elif has_several and (not of_spare or of_value & of_spare):  # Dask moves data to its tasks
            sources[place] = one.value
    if sources:
        result |= zip(sources, _kept(list(sources.values())), strict=True)
    return list(result.values())


def _holders(futures: list[Any]) -> dict[Any, set[str]]:
    """The workers that have each future's value. A lost one is cancelled, which may be any time."""
    while True:
        with suppress(CancelledError):
            found = futures[0].client.who_has([one for one in futures if not one.cancelled()])
            return {one: set(found.get(one.key, ())) for one in futures}


def _kept(futures: list[Any]) -> list[Kept]:
    client = futures[0].client
    has_several = len(client.nthreads()) > 1
    with _variables(client, len(futures)) as variables:
        pickles = client.map(_hand_over, futures, variables, pickles=has_several, pure=False)
        values = _received(pickles, variables)
    if not has_several:
        return list(map(Kept, values))
    workers = set(client.nthreads())
    others = [workers - own for own in _holders(values).values()]
    if not all(others):
        raise CancelledError
    with _variables(client, len(futures)) as variables:
        tasks = [
            client.submit(_hand_over, one, variable, workers=list(own), pure=False)
            for one, variable, own in zip(pickles, variables, others, strict=True)
        ]
        return list(map(Kept, values, _received(tasks, variables, others)))


def _hand_over(value: Any, variable: Any, pickles: bool = False) -> bytes | None:
    """In a task, `scatter` leaves a value where it is. The variable takes its future home."""
    from distributed.protocol.pickle import dumps

    variable.set(variable.client.scatter([value], hash=False)[0])
    return dumps(value) if pickles else None


@contextmanager
def _variables(client: Any, count: int) -> Iterator[list[Any]]:
    from distributed import Variable

    variables = [Variable(client=client) for _ in range(count)]
    try:
        yield variables
    finally:
        for variable in variables:
            variable.delete()


def _received(tasks: list[Any], variables: list[Any], allowed: Sequence[set] = ()) -> list[Any]:
    """The futures that some tasks hand over. A task waits for ever if its workers are gone."""
    import distributed

    client = tasks[0].client
    while not all(task.done() for task in tasks):
        try:
            distributed.wait(tasks, PATIENCE)
        except distributed.TimeoutError:
            workers = client.nthreads()
            if any(own.isdisjoint(workers) for own in allowed):
                raise CancelledError from None
    client.gather([task for task in tasks if task.status != "finished"])  # for their errors
    futures = [variable.get() for variable in variables]
    if not all(_holders(futures).values()):
        raise CancelledError
    return futures
