"""Values that stay with Dask's workers, and outlive any one of them.

Dask keeps the recipe of a result, and follows it again if the worker is lost. For a panel that
would replay every update, from files that may have changed. So each value is handed to the
scheduler as plain data, which has no recipe. Dask moves data to the tasks that read it, so the
copies that outlive a worker are two pickles, on different workers, which no task reads.

Each function raises CancelledError if a worker is lost while it runs.
"""

import pickle
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple

from sklearn_tarma._input.frames import from_library

PATIENCE = 1.0  # seconds between looks at whether the workers that are waited for still exist
_CONNECTING = threading.Lock()  # a worker's threads must not make its client at the same time


class Replicated(NamedTuple):
    """A value, as Dask's tasks take it."""

    value: Any  # a future on a cluster, a delayed object without one, and None if it is lost
    spares: tuple[Any, ...] = ()  # the futures of its pickles, if there are several workers


def replicate(persisted: Sequence[Any]) -> list[Replicated]:
    """Keep some delayed objects that have been persisted."""
    distributed = sys.modules.get("distributed")
    if distributed is None or not distributed.futures_of(persisted[0]):
        return list(map(Replicated, persisted))
    return _with_spares([distributed.futures_of(one)[0] for one in persisted])


def mended(values: Sequence[Replicated]) -> list[Replicated]:
    """The values, each with its spares again if any copy of it is left."""
    futures = [own for one in values for own in (one.value, *one.spares)]
    if not (futures := [one for one in futures if from_library(one, "distributed", "Future")]):
        return list(values)
    if (client := futures[0].client).status != "running":
        return [Replicated(None)] * len(values)
    holders, has_several = _holders(futures), len(client.nthreads()) > 1
    result, sources = dict(enumerate(values)), {}
    for place, (value, spares) in enumerate(values):
        left = [one for one in spares if holders[one]]
        if holders.get(value):
            if has_several and len(set().union(*map(holders.__getitem__, left))) < 2:
                sources[place] = value
        elif left:
            sources[place] = client.submit(pickle.loads, left[0], pure=False)
        else:
            result[place] = Replicated(None)
    if sources:
        result |= zip(sources, _with_spares(list(sources.values())), strict=True)
    return list(result.values())


def _holders(futures: list[Any]) -> dict[Any, set[str]]:
    """The workers that have each future's value. A lost one is cancelled, which may be any time."""
    while True:
        with suppress(CancelledError):
            found = futures[0].client.who_has([one for one in futures if not one.cancelled()])
            return {one: set(found.get(one.key, ())) for one in futures}


def _with_spares(futures: list[Any]) -> list[Replicated]:
    from distributed.protocol.pickle import dumps

    client = futures[0].client
    values = _as_plain_data(futures)
    if len(client.nthreads()) < 2:
        return list(map(Replicated, values))
    pickles = client.map(dumps, futures, pure=False)
    firsts, workers = _as_plain_data(pickles), set(client.nthreads())
    seconds = _as_plain_data(pickles, [workers - own for own in _holders(firsts).values()])
    return list(map(Replicated, values, zip(firsts, seconds, strict=True)))


def _as_plain_data(futures: list[Any], workers: Sequence[set[str]] = ()) -> list[Any]:
    """Futures of the same values that have no recipe, each on one of its `workers` if given."""
    from distributed import Variable

    if not all(workers):
        raise CancelledError
    client = futures[0].client
    variables = [Variable(client=client) for _ in futures]
    try:
        tasks = [
            client.submit(_hand_over, one, variable, workers=own and list(own), pure=False)
            for one, variable, own in zip_longest(futures, variables, workers)
        ]
        _wait(tasks, workers)
        values = [variable.get() for variable in variables]
    finally:
        for variable in variables:
            variable.delete()
    if not all(_holders(values).values()):
        raise CancelledError
    return values


def _hand_over(value: Any, variable: Any) -> None:
    """In a task, `scatter` leaves a value where it is. The variable takes its future home."""
    with _CONNECTING:
        client = variable.client
    variable.set(client.scatter([value], hash=False)[0])


def _wait(tasks: list[Any], workers: Sequence[set[str]]) -> None:
    """Wait for tasks and raise their errors. One would wait for ever if its workers were gone."""
    import distributed

    client = tasks[0].client
    while not all(task.done() for task in tasks):
        try:
            distributed.wait(tasks, PATIENCE)
        except distributed.TimeoutError:
            alive = client.nthreads()
            if any(own.isdisjoint(alive) for own in workers):
                raise CancelledError from None
    client.gather(tasks)
