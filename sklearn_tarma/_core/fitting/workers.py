"""Share work among threads or joblib's workers, in ways that never change a result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend

from sklearn_tarma._core.fitting.descents import Problem, Solutions, Starts, solve
from sklearn_tarma._core.fitting.threshold_profile import Profile

# Below this many rows a batch of the search takes less time than handing it to workers.
SHARE_BATCHES_FROM = 3000
WIDEST_VECTOR = 8

Map = Callable[[Callable, Sequence], list]  # a function's result for each of some items


def in_turn(function: Callable, items: Sequence) -> list:
    return [function(one) for one in items]


@contextmanager
def workers(n_jobs: int | None, verbose: int = 0) -> Iterator[Map]:
    """A `Map` over so many workers, which are threads unless joblib is configured otherwise."""
    count = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
    if count == 1 and not verbose:
        yield in_turn
    elif verbose or not _has_threads():
        # Memory maps would make the arrays read-only, and outlive their files in the models.
        settings = {"batch_size": 1, "pre_dispatch": "all", "max_nbytes": None}
        with Parallel(count, prefer="threads", verbose=verbose, **settings) as parallel:
            yield _unless_single(lambda function, items: parallel(map(delayed(function), items)))
    else:  # joblib looks for results every 10 ms, which is as long as many jobs take
        pool = ThreadPoolExecutor(count)
        try:
            yield _unless_single(lambda function, items: list(pool.map(function, items)))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _has_threads() -> bool:
    return type(get_active_backend(prefer="threads")[0]) is ThreadingBackend


def _unless_single(shared: Map) -> Map:
    return lambda function, items: (shared if len(items) > 1 else in_turn)(function, items)


def run_searches(profiles: list[Profile], n_jobs: int | None, verbose: int) -> list[Profile]:
    """Complete the profiles. Workers share those of a short series, and a long one's batches."""
    # A running thread cannot be stopped, so after Ctrl-C the kernel is told to give up.
    cancelled = np.zeros(1, dtype=np.uint8)
    search = partial(_search, cancelled=cancelled, verbose=verbose)
    count = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
    if count == 1:
        return in_turn(search, profiles)
    try:
        with workers(count) as each:
            if profiles[0].n_rows < SHARE_BATCHES_FROM:
                return each(search, profiles)
            search = partial(search, share=partial(_in_blocks, each, count, cancelled))
            # While one search takes its step between batches, another keeps the workers busy.
            with workers(count if _has_threads() else 1) as searchers:
                return searchers(search, profiles)
    finally:
        cancelled[0] = 1


def _search(profile: Profile, cancelled: np.ndarray, verbose: int, share: Any = None) -> Profile:
    began, total = perf_counter(), len(profile.thresholds)

    def tell(n_solved: int) -> None:
        print(f"[TARMA] {n_solved} of {total} candidates solved, {perf_counter() - began:.2f} s")

    return profile.run(cancelled, share, tell if verbose else None)


def _in_blocks(
    each: Map,
    n_workers: int,
    cancelled: np.ndarray,
    problem: Problem,
    starts: tuple[np.ndarray, ...],
    **goal: Any,
) -> Solutions:
    """Solve a batch in blocks that keep a worker's lanes full, and let workers end together."""
    n_starts = len(starts[0])
    count = max(n_workers, min(4 * n_workers, n_starts // (8 * WIDEST_VECTOR)))
    count = min(count, -(-n_starts // WIDEST_VECTOR))
    blocks = zip(*(np.array_split(field, count) for field in starts), strict=True)
    solve_block = partial(solve, problem, cancelled=cancelled, **goal)
    return Solutions.join(each(solve_block, [Starts(*block) for block in blocks]))
