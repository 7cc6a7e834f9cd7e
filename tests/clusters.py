"""A real Dask cluster on this machine."""

from contextlib import contextmanager


@contextmanager
def local_cluster(n_workers):
    import dask
    import distributed

    with (
        # Or a worker whose restart is slow would be given up.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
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
