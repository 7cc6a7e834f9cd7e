"""Run threshold searches on joblib's workers. How the work is shared never changes a result."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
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

Map = Callable[[Callable, list], Iterable]


def run_searches(profiles: list[Profile], n_jobs: int | None, verbose: int) -> list[Profile]:
    """Complete the profiles, in threads unless joblib is configured otherwise."""
    # A running thread cannot be stopped, so after Ctrl-C the kernel is told to give up.
    cancelled = np.zeros(1, dtype=np.uint8)
    search = partial(_search, cancelled=cancelled, verbose=verbose)
    n_workers = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
    is_long = profiles[0].n_rows >= SHARE_BATCHES_FROM
    if n_workers == 1 or (len(profiles) == 1 and not is_long):
        return list(map(search, profiles))

    def through(workers: Map) -> Callable[[Profile], Profile]:
        return partial(search, share=partial(_in_blocks, workers, n_workers, cancelled))

    if type(get_active_backend(prefer="threads")[0]) is not ThreadingBackend:
        with Parallel(n_workers, prefer="threads", batch_size=1, pre_dispatch="all") as parallel:

            def send(function: Callable, jobs: list) -> list:
                return parallel(map(delayed(function), jobs))

            return list(map(through(send), profiles)) if is_long else send(search, profiles)

    # joblib looks for results every 10 ms, which is about as long as a batch takes.
    with ThreadPoolExecutor(n_workers) as solvers, ThreadPoolExecutor(n_workers) as searchers:
        try:
            return list(searchers.map(through(solvers.map) if is_long else search, profiles))
        finally:
            cancelled[0] = 1


def _search(profile: Profile, cancelled: np.ndarray, verbose: int, share: Any = None) -> Profile:
    began, total = perf_counter(), len(profile.thresholds)

    def tell(n_solved: int) -> None:
        print(f"[TARMA] {n_solved} of {total} candidates solved, {perf_counter() - began:.2f} s")

    return profile.run(cancelled, share, tell if verbose else None)


def _in_blocks(
    workers: Map,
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
    return Solutions.join(list(workers(solve_block, [Starts(*block) for block in blocks])))
