"""Run threshold searches on joblib's workers. How the work is shared never changes a result."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from time import perf_counter

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend

from sklearn_tarma._core.problem import Solutions, Starts, solve
from sklearn_tarma._core.search import Batch, Profile

# Below this many rows a level of the search takes less time than handing it to workers.
SHARE_LEVELS_FROM = 3000
WIDEST_VECTOR = 8

Solver = Callable[[list[Batch]], list[Solutions]]
Map = Callable[[Callable, list], Iterable]


def run_searches(profiles: list[Profile], n_jobs: int | None, verbose: int) -> list[Profile]:
    """Complete the profiles, in threads unless joblib is configured otherwise."""
    # A running thread cannot be stopped, so after Ctrl-C the kernel is told to give up.
    cancelled = np.zeros(1, dtype=np.uint8)

    def solve_one(batch: Batch) -> Solutions:
        return solve(*batch, cancelled)

    def in_turn(batches: list[Batch]) -> list[Solutions]:
        return list(map(solve_one, batches))

    n_workers = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
    if n_workers == 1:
        return _advance(profiles, in_turn, verbose)
    with _workers(n_workers) as share:

        def in_blocks(batches: list[Batch]) -> list[Solutions]:
            blocks = [_blocks(batch, n_workers) for batch in batches]
            solved = iter(share(solve_one, [block for own in blocks for block in own]))
            return [Solutions.join([next(solved) for _ in own]) for own in blocks]

        try:
            if profiles[0].n_rows >= SHARE_LEVELS_FROM:
                return _advance(profiles, in_blocks, verbose)
            search = partial(_advance, solve_all=in_turn, verbose=verbose)
            return [profile for (profile,) in share(search, [[one] for one in profiles])]
        finally:
            cancelled[0] = 1


@contextmanager
def _workers(n_workers: int) -> Iterator[Map]:
    """A map over the backend that joblib is configured for."""
    if type(get_active_backend(prefer="threads")[0]) is ThreadingBackend:
        # joblib looks for results every 10 ms, which is about as long as a level takes.
        with ThreadPoolExecutor(n_workers) as pool:
            yield pool.map
    else:
        with Parallel(n_workers, prefer="threads", batch_size=1, pre_dispatch="all") as parallel:
            yield lambda function, jobs: parallel(map(delayed(function), jobs))


def _blocks(batch: Batch, n_workers: int) -> list[Batch]:
    """Cut a batch into blocks that keep a worker's lanes full, and let workers end together."""
    n_starts = len(batch.starts.scales)
    count = max(n_workers, min(4 * n_workers, n_starts // (8 * WIDEST_VECTOR)))
    count = max(1, min(count, -(-n_starts // WIDEST_VECTOR)))
    pieces = zip(*(np.array_split(field, count) for field in batch.starts), strict=True)
    return [batch._replace(starts=Starts(*piece)) for piece in pieces]


def _advance(profiles: list[Profile], solve_all: Solver, verbose: int) -> list[Profile]:
    """Take all the searches through their steps together."""
    began = perf_counter()
    waiting = {steps: next(steps) for steps in (profile.steps() for profile in profiles)}
    while waiting:
        for steps, solutions in zip(list(waiting), solve_all(list(waiting.values())), strict=True):
            try:
                waiting[steps] = steps.send(solutions)
            except StopIteration:
                del waiting[steps]
        if verbose:
            solved = sum(len(profile.positions) for profile in profiles)
            total = sum(len(profile.thresholds) for profile in profiles)
            print(f"[TARMA] {solved} of {total} candidates solved, {perf_counter() - began:.2f} s")
    return profiles
