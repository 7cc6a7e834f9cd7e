"""Work on Dask's worker processes, sent by joblib or in a Dask table, gives the local result."""

import os
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.exceptions import FitFailedWarning

from clusters import local_cluster
from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
)
from sklearn_tarma.datasets import make_tarma

distributed = pytest.importorskip("distributed")
dd = pytest.importorskip("dask.dataframe")

MODEL = RobustTARMARegressor(q=0, n_paths=128)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def fit_both_ways(client, estimator, data):
    local = type(estimator)(**estimator.get_params(deep=False)).fit(data)
    before = tasks_done(client)
    with joblib.parallel_config(backend="dask"):
        remote = estimator.set_params(n_jobs=-1).fit(data)
    assert tasks_done(client) > before
    return local, remote


# A short series sends whole searches to the workers, and a long one blocks of candidates.
@pytest.mark.parametrize("n_samples", [300, 3200])
def test_threshold_search(client, n_samples):
    y = make_tarma(n_samples, case=2, random_state=0)
    local, remote = fit_both_ways(client, RobustTARMARegressor(), y)
    np.testing.assert_array_equal(remote.threshold_profile_, local.threshold_profile_)
    np.testing.assert_array_equal(remote.params_, local.params_)


def test_alpha_search(client):
    search = TARMASearchCV(RobustTARMARegressor(), {"alpha": [0, 0.3, 0.6]}, cv=2)
    local, remote = fit_both_ways(client, search, make_tarma(200, case=4, random_state=0))
    for name in ("split0_test_score", "split1_test_score"):
        np.testing.assert_array_equal(remote.cv_results_[name], local.cv_results_[name])
    np.testing.assert_array_equal(remote.forecast(12), local.forecast(12))


def test_order_search(client):
    y = make_tarma(200, case=4, random_state=0)
    local, remote = fit_both_ways(client, AutoTARMARegressor(1, 1, 1), y)
    np.testing.assert_equal(remote.results_, local.results_)


def test_detection_in_many_columns(client):
    X = np.column_stack([make_tarma(200, case=i % 4 + 1, random_state=i) for i in range(6)])
    local, remote = fit_both_ways(client, TARMAOutlierDetector(), X)
    np.testing.assert_array_equal(remote.score_samples(X), local.score_samples(X))
    np.testing.assert_array_equal(remote.predict(X), local.predict(X))


def long_table(n_series, n_rows):
    days, rng = pd.date_range("2020", periods=n_rows), np.random.default_rng(0)
    parts = [
        pd.DataFrame({"unique_id": f"s{i}", "ds": days, "y": make_tarma(n_rows, random_state=i)})
        for i in range(n_series)
    ]
    table = pd.concat(parts, ignore_index=True)
    return table.assign(price=rng.normal(size=len(table))).sample(frac=1, random_state=0)


def assert_same_rows(spread, local):
    def tidy(frame):
        texts = dict.fromkeys({"unique_id", "kind", "column", "direction"} & set(frame), str)
        return frame.astype(texts).sort_values(list(local)[:3], ignore_index=True)

    assert isinstance(spread, dd.DataFrame)
    assert_frame_equal(tidy(spread.compute()), tidy(local), check_exact=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_panel_on_joblibs_dask_backend(client):
    table = long_table(4, 80).drop(columns="price")
    local, remote = fit_both_ways(client, Panel(MODEL), table)
    assert_frame_equal(remote.set_params(n_jobs=1).forecast(3), local.forecast(3), check_exact=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("n_partitions", [1, 7])
def test_a_dask_table_gives_the_local_results(client, n_partitions):
    def spread(frame):
        return dd.from_pandas(frame, npartitions=n_partitions, sort=False)

    table = long_table(4, 90)
    past, new = table[table.ds < "2020-03-20"], table[table.ds.between("2020-03-20", "2020-03-23")]
    local, remote = Panel(MODEL).fit(past), Panel(MODEL).fit(spread(past))
    assert sorted(remote.estimators_) == list(local.estimators_)
    np.testing.assert_array_equal(remote.estimators_["s2"].params_, local.estimators_["s2"].params_)
    for panel in (local, remote):
        panel.update(new[new.unique_id != "s1"])
    assert_same_rows(remote.forecast(3, spread(table), 0.8), local.forecast(3, table, 0.8))
    assert_same_rows(remote.backtest(spread(table), 2, 2), local.backtest(table, 2, 2))

    local, remote = (Panel(TARMAOutlierDetector()).fit(one) for one in (past, spread(past)))
    assert_same_rows(remote.update(spread(new)), local.update(new))
    assert_same_rows(remote.events(spread(table)), local.events(table))
    assert_same_rows(remote.score_samples(spread(table)), local.score_samples(table))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_bad_series_or_call_on_dask(client):
    table = long_table(3, 60).drop(columns="price")
    table = pd.concat([table, table[:2].assign(unique_id="short")], ignore_index=True)
    spread = dd.from_pandas(table, npartitions=3)
    with pytest.warns(FitFailedWarning, match="1 of 4 series failed.*'short'.*too short"):
        panel = Panel(MODEL).fit(spread)
    assert len(panel.forecast(2)) == 6
    with pytest.warns(FitFailedWarning, match="1 of 4"):
        by_id = Panel(MODEL).fit(spread.set_index("unique_id"))
    assert_same_rows(by_id.forecast(2), panel.forecast(2).compute())
    with pytest.raises(TypeError, match="live on Dask's workers"):
        pickle.dumps(panel)
    with pytest.raises(TypeError, match="to_datetime"):
        Panel(MODEL).fit(spread.astype({"ds": str}))
    with pytest.raises(ValueError, match="0 rows"):
        Panel(MODEL).fit(spread[spread.y > 1e9])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_dask_table_is_never_gathered(client, tmp_path, monkeypatch):
    n_series, n_rows, here = 24, 2000, os.getpid()

    def read_days(first):
        """Some rows of every series, as in a folder with a file for each period."""
        assert os.getpid() != here
        rng, steps = np.random.default_rng(first), np.arange(first, first + 250)
        ids = np.repeat(np.arange(n_series), len(steps))
        values = rng.normal(size=len(ids))
        return pd.DataFrame({"unique_id": ids, "ds": np.tile(steps, n_series), "y": values})

    def held(dask_worker):
        stores = [one for one in dask_worker.data.values() if hasattr(one, "members")]
        return [id_ for store in stores for id_ in store.members if isinstance(id_, int)]

    received, gather = [], distributed.Client._gather

    async def weighed(*args, **kwargs):
        received.append(len(pickle.dumps(result := await gather(*args, **kwargs))))
        return result

    monkeypatch.setattr(distributed.Client, "_gather", weighed)
    meta = {"unique_id": "int64", "ds": "int64", "y": "float64"}
    table = dd.from_map(read_days, range(0, n_rows, 250), meta=meta)
    panel = Panel(RobustTARMARegressor(q=0, threshold=0.0, n_paths=128)).fit(table)
    panel.save(tmp_path / "panel")
    panel = Panel.load(tmp_path / "panel", n_partitions=5)
    panel.forecast(200).to_parquet(tmp_path / "forecasts")

    assert 0 < sum(received) < 0.05 * 24 * n_series * n_rows  # a row has 24 bytes
    on_workers = client.run(held).values()
    assert set().union(*on_workers) == set(range(n_series))
    assert all(len(ids) < n_series for ids in on_workers)
    assert len(pd.read_parquet(tmp_path / "forecasts")) == 200 * n_series
