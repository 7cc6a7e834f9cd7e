"""A real Dask cluster on this machine."""

import subprocess
import sys
from contextlib import contextmanager

WORKER = """if True:
    import asyncio, sys, distributed

    async def work():
        here = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        async with distributed.Worker(sys.argv[1], nthreads=1, **here) as worker:
            await worker.finished()

    asyncio.run(work())
"""


@contextmanager
def local_cluster(n_workers):
    import distributed

    with (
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


@contextmanager
def mortal_cluster(n_workers):
    """A client whose `replenish` starts workers in place of dead ones, as nannies may fail to."""
    processes = []

    def replenish():
        while sum(one.poll() is None for one in processes) < n_workers:
            command = [sys.executable, "-c", WORKER, client.scheduler.address]
            processes.append(subprocess.Popen(command))

    with local_cluster(0) as client:
        client.replenish = replenish
        try:
            yield client
        finally:
            for process in processes:
                process.kill()
                process.wait()
