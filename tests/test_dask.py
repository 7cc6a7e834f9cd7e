"""Work that joblib sends to Dask's worker processes gives the local result."""

import joblib
import numpy as np
import pytest

from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
)
from sklearn_tarma.datasets import make_tarma

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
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
