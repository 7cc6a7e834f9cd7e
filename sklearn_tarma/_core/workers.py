"""Run threshold searches on joblib's workers. How the work is shared never changes a result."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from sklearn_tarma._core.problem import Solutions, Starts, solve
from sklearn_tarma._core.search import Batch, Profile

# Below this many rows a level of the search takes less time than handing it to workers.
SHARE_LEVELS_FROM = 3000
WIDEST_VECTOR = 8

Solver = Callable[[list[Batch]], list[Solutions]]


def run_searches(profiles: list[Profile], n_jobs: int | None, verbose: int) -> list[Profile]:
    """Complete the profiles, in threads unless joblib is configured otherwise."""
    # joblib cannot stop a running thread, so after Ctrl-C the kernel is told to give up.
    cancelled = np.zeros(1, dtype=np.uint8)

    def in_turn(batches: list[Batch]) -> list[Solutions]:
        return [solve(*batch, cancelled) for batch in batches]

    n_workers = 1 if n_jobs == 1 else effective_n_jobs(n_jobs)
    if n_workers == 1:
        return _advance(profiles, in_turn, verbose)
    with Parallel(n_jobs=n_jobs, prefer="threads", batch_size=1, pre_dispatch="all") as parallel:
        try:
            if profiles[0].n_rows < SHARE_LEVELS_FROM:
                done = parallel(delayed(_advance)([one], in_turn, verbose) for one in profiles)
                return [profile for (profile,) in done]
            return _advance(profiles, _sharing(parallel, n_workers, cancelled), verbose)
        finally:
            cancelled[0] = 1


def _sharing(parallel: Parallel, n_workers: int, cancelled: np.ndarray) -> Solver:
    def solve_shared(batches: list[Batch]) -> list[Solutions]:
        blocks = [_blocks(batch, n_workers) for batch in batches]
        solved = iter(parallel(delayed(solve)(*one, cancelled) for own in blocks for one in own))
        return [Solutions.join([next(solved) for _ in own]) for own in blocks]

    return solve_shared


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
