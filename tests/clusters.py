"""A real Dask cluster on this machine."""

import asyncio
import multiprocessing
from contextlib import contextmanager

# Dask's profiler samples every worker's stack a hundred times a second, for the dashboard.
NO_PROFILER = {"distributed.worker.profile.enabled": False}


@contextmanager
def local_cluster(n_workers):
    import dask
    import distributed

    with (
        dask.config.set(NO_PROFILER),
        distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            # Even without a dashboard, the scheduler would serve HTTP on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def work(scheduler):
    import dask
    import distributed

    async def serve():
        here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        async with distributed.Worker(scheduler, nthreads=1, **here) as worker:
            await worker.finished()

    with dask.config.set(NO_PROFILER):
        asyncio.run(serve())


@contextmanager
def mortal_cluster(n_workers):
    """A client whose `replenish` starts workers in place of dead ones, as nannies may fail to."""
    # An import takes seconds, so the workers are forked from a fresh process that has done it.
    context, processes = multiprocessing.get_context("forkserver"), []
    context.set_forkserver_preload(["distributed", "dask.dataframe", "sklearn_tarma"])

    def replenish():
        while sum(one.is_alive() for one in processes) < n_workers:
            processes.append(context.Process(target=work, args=[client.scheduler.address]))
            processes[-1].start()

    with local_cluster(0) as client:
        client.replenish = replenish
        try:
            yield client
        finally:
            for process in processes:
                process.kill()
                process.join()
