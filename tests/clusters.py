"""A real Dask cluster on this machine."""

from contextlib import contextmanager


@contextmanager
def local_cluster(n_workers, processes=True):
    import distributed

    with (
        distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            processes=processes,
            host="127.0.0.1",
            dashboard_address=None,
            # Even without a dashboard, the scheduler would serve HTTP on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client
