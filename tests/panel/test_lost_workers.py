"""Workers of a real cluster are killed, and a panel is the same or names what it has lost."""

import os
import signal
import time

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.exceptions import FitFailedWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from clusters import mortal_cluster
from sklearn_tarma import Panel, RobustTARMARegressor, TARMASearchCV

pytest.importorskip("distributed")
dd = pytest.importorskip("dask.dataframe")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N_WORKERS = 3
MODEL = RobustTARMARegressor(q=0, d=1, threshold=np.inf)
IDS, DAYS = [f"s{k}" for k in range(24)], pd.date_range("2024", periods=70)
TABLE = pd.DataFrame({"unique_id": np.tile(IDS, len(DAYS)), "ds": DAYS.repeat(len(IDS))})
TABLE["y"] = np.random.default_rng(0).normal(size=(len(DAYS), len(IDS))).cumsum(axis=0).ravel()
PAST = TABLE[TABLE.ds < DAYS[60]]


@pytest.fixture(scope="module")
def cluster():
    with mortal_cluster(N_WORKERS) as client:
        yield client


@pytest.fixture
def client(cluster):
    wait_for_others(cluster, [])
    return cluster


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def kill(client, workers):
    """Without warning."""
    for pid in client.run(os.getpid, workers=workers).values():
        os.kill(pid, signal.SIGKILL)


def wait_for_others(client, workers):
    def is_whole():
        client.replenish()
        alive = client.nthreads()
        return len(alive) == N_WORKERS and alive.keys().isdisjoint(workers)

    until(is_whole)


def busiest(client):
    def n_series(dask_worker):
        return sum(len(getattr(one, "members", ())) for one in dask_worker.data.values())

    counts = client.run(n_series)
    assert max(counts.values()) > 0
    return max(counts, key=counts.get)


def graph_size(client, expected):
    """The scheduler's number of tasks, once it has had time to forget those that are done with."""
    for _ in range(200):
        size = client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        if size == expected:
            break
        time.sleep(0.05)
    return size


def forecasts(panel, X=None):
    found = panel.forecast(2, X)
    found = found.compute() if isinstance(found, dd.DataFrame) else found
    return found.astype({"unique_id": str}).sort_values(["unique_id", "ds"], ignore_index=True)


def test_updates_from_an_overwritten_file_outlive_each_worker_and_leave_no_graph(client, tmp_path):
    def through_file(rows):
        rows.to_csv(tmp_path / "today.csv", index=False)
        return dd.read_csv(tmp_path / "today.csv", parse_dates=["ds"]).repartition(npartitions=4)

    local, remote = Panel(MODEL).fit(PAST), Panel(MODEL).fit(through_file(PAST))
    sizes = [graph_size(client, expected=12)]
    for day in DAYS[60:66]:
        rows = through_file(TABLE[TABLE.ds == day])
        remote.update(rows), local.update(rows.compute())
        sizes.append(graph_size(client, expected=12))  # for each partition, a store and two spares
        if day == DAYS[62]:
            kill(client, workers := [busiest(client)])
            wait_for_others(client, workers)
    assert min(sizes) == 12 and np.median(np.diff(sizes)) == 0, sizes
    kill(client, workers := [busiest(client)])  # and the scheduler may not yet know
    assert_frame_equal(forecasts(remote), forecasts(local), rtol=1e-9)
    assert not remote.failures_
    wait_for_others(client, workers)


def test_a_worker_that_dies_in_an_update_costs_nothing(client, tmp_path):
    def fatal_once(X):
        if (X.price > 100).any() and (tmp_path / "armed").exists():
            (tmp_path / "armed").unlink()
            os._exit(1)
        return X

    priced = TABLE.assign(price=np.random.default_rng(1).normal(size=len(TABLE)))
    past, new, future = (priced[priced.ds.isin(own)] for own in np.split(DAYS, [60, 61]))
    new = new.assign(price=np.where(new.unique_id == "s7", 101, new.price))
    search = TARMASearchCV(make_pipeline(FunctionTransformer(fatal_once), MODEL), {}, cv=1)
    local = Panel(search).fit(past).update(new)
    remote = Panel(search).fit(dd.from_pandas(past, npartitions=4))
    (tmp_path / "armed").touch()
    remote.update(new)
    assert not (tmp_path / "armed").exists()
    assert_frame_equal(forecasts(remote, future), forecasts(local, future), check_exact=True)


def test_series_whose_copies_are_all_lost_are_named(client, tmp_path):
    panel = Panel(MODEL).fit(dd.from_pandas(PAST, npartitions=12))
    before = forecasts(panel)
    panel.save(tmp_path)
    kept = {id_: panel._store.stores[place] for id_, place in panel._store.places.items()}
    holders = {
        id_: set().union(*client.who_has([value, *spares]).values())
        for id_, (value, spares) in kept.items()
    }
    lost = min(holders, key=lambda id_: len(holders[id_]))
    kill(client, workers := list(holders[lost]))
    wait_for_others(client, workers)
    with pytest.warns(FitFailedWarning, match="lost with Dask's workers"):
        after = forecasts(panel)
    assert (
        set(panel.failures_) == set(IDS) - set(after.unique_id) == set(IDS) - set(panel.estimators_)
    )
    assert_frame_equal(after, before[before.unique_id.isin(after.unique_id)].reset_index(drop=True))
    with pytest.warns(FitFailedWarning, match="lost with Dask's workers"):
        panel.update(TABLE[TABLE.ds == DAYS[60]])
    assert "was lost" in panel.failures_[lost]
    assert forecasts(panel).ds.min() == DAYS[61]
    with pytest.raises(KeyError, match="was lost"):
        panel.estimators_[lost]
    with pytest.raises(ValueError, match=r"not whole, so it is not saved.*was lost"):
        panel.save(tmp_path)
    assert_frame_equal(forecasts(Panel.load(tmp_path, 2)), before, check_exact=True)

    kill(client, workers := list(client.nthreads()))
    until(lambda: client.nthreads().keys().isdisjoint(workers))
    with pytest.raises(ValueError, match=r"Every series failed. Series 's.*was lost"):
        panel.forecast(1)
