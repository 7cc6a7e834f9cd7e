"""An update that stops halfway moves no series, so that its rows can be given again."""

import copy
import os
import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from joblib.externals.loky.process_executor import TerminatedWorkerError
from pandas.testing import assert_frame_equal
from sklearn.exceptions import FitFailedWarning
from sklearn.pipeline import make_pipeline

from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LINEAR = {"q": 0, "threshold": np.inf}


def past_and_new(n_series, times):
    ids, rng = np.repeat(np.arange(n_series), len(times)), np.random.default_rng(0)
    rows = pd.DataFrame({"unique_id": ids, "ds": np.tile(times, n_series)})
    rows["y"] = rng.normal(size=len(rows))
    return rows[rows.ds < times[-2]], rows[rows.ds >= times[-2]]


class Stopped(TARMAOutlierDetector):
    """It stops, with its rows already taken, at a value that says how."""

    def update(self, X):
        scores = super().update(X)
        if (X.y == 1e6).any():
            raise KeyboardInterrupt
        if (X.y == 2e6).any():
            os._exit(1)
        return scores


@pytest.mark.parametrize(
    ("backend", "n_jobs", "value", "error"),
    [
        ("loky", 1, 1e6, KeyboardInterrupt),
        ("threading", 2, 1e6, KeyboardInterrupt),
        ("loky", 2, 2e6, TerminatedWorkerError),
    ],
)
def test_after_ctrl_c_or_a_dead_worker_every_row_gets_its_score(backend, n_jobs, value, error):
    past, new = past_and_new(40, pd.date_range("2024", periods=62))
    panel = Panel(Stopped(**LINEAR)).fit(past)
    expected = copy.deepcopy(panel).update(new)
    with joblib.parallel_config(backend), pytest.raises(error):
        fatal = new.assign(y=np.where(new.unique_id == 35, value, new.y + 1))
        panel.set_params(n_jobs=n_jobs).update(fatal)
    assert_frame_equal(panel.set_params(n_jobs=1).update(new), expected)


@pytest.mark.parametrize(
    "times", [pd.date_range("2024", periods=82), np.arange(82)], ids=["dates", "numbers"]
)
@pytest.mark.parametrize(
    "estimator",
    [
        RobustTARMARegressor(**LINEAR, season_length=7),
        AutoTARMARegressor(1, 1, 1),
        TARMAOutlierDetector(window="auto"),
        TARMASearchCV(RobustTARMARegressor(**LINEAR), {"alpha": [0, 1]}, cv=1),
        TARMASearchCV(make_pipeline(RobustTARMARegressor(**LINEAR)), {}, cv=1),
    ],
    ids=["regressor", "auto", "monitor", "search", "pipeline"],
)
def test_a_warning_that_is_an_error_leaves_every_model_as_it_was(estimator, times):
    past, new = past_and_new(2, times)
    panel = Panel(estimator).fit(past)
    before = pickle.dumps(panel.estimators_)
    with warnings.catch_warnings(), pytest.raises(FitFailedWarning):
        warnings.simplefilter("error", FitFailedWarning)
        panel.update(pd.concat([new, new[:1].assign(unique_id=-1)]))
    assert pickle.dumps(panel.estimators_) == before
    panel.update(new)
    assert pickle.dumps(panel.estimators_) != before
