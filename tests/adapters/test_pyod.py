"""PyODDetector against the detector alone, and against planted spikes inside PyOD's LSCP."""

import doctest
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, adapters
from sklearn_tarma.datasets import make_tarma

pytest.importorskip("pyod")

from pyod.models.base import BaseDetector
from pyod.models.knn import KNN
from pyod.models.lscp import LSCP

N, SPIKES = 600, [100, 250, 400]
HOURS = pd.date_range("2024-01-01", periods=2 * N, freq="h")
VALUES = np.column_stack([make_tarma(2 * N, case=2, random_state=seed) for seed in range(2)])
VALUES[[*SPIKES, N + 200], 0] += 15
Y = VALUES[:, 0]
INPUTS = {
    "flat": Y,
    "column": VALUES[:, :1],
    "columns": VALUES,
    "gaps": np.where(np.arange(2 * N) % 37 == 5, np.nan, Y),
    "series": pd.Series(Y, HOURS),
    "absent dates": pd.Series(Y, HOURS).drop(HOURS[[50, 51, 52, 700]]),
    "frame": pd.DataFrame(VALUES, HOURS, ["a", "b"]),
    "column of dates": pd.DataFrame({"time": HOURS, "a": Y}),
}
SETTINGS = [
    {},
    {"contamination": np.float32(0.02)},
    {"contamination": "auto"},
    {"window": "auto"},
    {"window": "auto", "contamination": "auto"},
    {"window": 10, "center": True},
]


def wrapped(**settings):
    return adapters.PyODDetector(TARMAOutlierDetector(**settings))


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("kind", INPUTS)
def test_scores_and_verdicts_are_the_detectors(kind, settings):
    past, new = INPUTS[kind][:N], INPUTS[kind][N:]
    model, alone = wrapped(**settings).fit(past), TARMAOutlierDetector(**settings).fit(past)
    assert model.threshold_ == -alone.offset_
    assert_array_equal(model.decision_scores_, -alone.score_samples(past))
    assert_array_equal(model.labels_, alone.predict(past) == -1)
    assert_array_equal(model.decision_function(new), -alone.score_samples(new))
    labels, confidence = model.predict(new, return_confidence=True)
    assert_array_equal(labels, alone.predict(new) == -1)
    assert labels.any() and labels.dtype.kind == model.labels_.dtype.kind == "i"
    assert ((confidence >= 0) & (confidence <= 1)).all()


@pytest.mark.filterwarnings("error")
def test_fit_predict_finds_the_spikes_and_ignores_y():
    labels = wrapped(contamination="auto").fit_predict(Y[:N], np.zeros(N))
    assert np.flatnonzero(labels).tolist() == SPIKES


@pytest.mark.parametrize("method", ["linear", "unify"])
def test_probabilities_rise_with_the_score(method):
    model = wrapped(contamination="auto").fit(Y[:N])
    probabilities = model.predict_proba(Y[N:], method=method)
    assert_allclose(probabilities.sum(axis=1), 1)
    ordered = probabilities[np.argsort(model.decision_function(Y[N:])), 1]
    assert (np.diff(ordered) >= 0).all()
    assert probabilities[200, 1] > 0.5 > np.median(ordered)


def test_contamination_is_a_number_once_fitted():
    model = wrapped(contamination="auto")
    assert model.contamination == "auto"
    assert model.fit(Y[:N]).contamination == pytest.approx(len(SPIKES) / N)
    assert model.set_params(detector__contamination=0.1).fit(Y[:N]).contamination == 0.1
    assert model.labels_.mean() == pytest.approx(0.1, abs=1 / N)


@pytest.mark.parametrize("n", [322, 500])  # int(322 * (1 / 322)) is 0
def test_confidence_and_rejection_after_clean_training_rows(n):
    clean = np.random.default_rng(0).uniform(size=n)
    model = wrapped(contamination="auto").fit(clean)
    assert not model.labels_.any()
    clean[100] += 10
    labels, confidence = model.predict(clean, return_confidence=True)
    assert labels[100] == 1 and confidence[100] > 0
    labels, statistics = model.predict_with_rejection(clean, return_stats=True, c_r=0.1)
    assert set(labels) <= {-2, 0, 1} and np.isfinite(statistics).all()


@pytest.mark.parametrize("is_fitted", [False, True])
def test_the_given_detector_is_left_alone(is_fitted):
    detector = TARMAOutlierDetector(contamination="auto", window="auto")
    before = pickle.dumps(detector.fit(Y[N:]) if is_fitted else detector)
    model = adapters.PyODDetector(detector).fit(Y[:N])
    model.predict(Y[N:])
    assert model.detector is detector and pickle.dumps(detector) == before


def test_clone_and_pickle():
    past, new = INPUTS["series"][:N], INPUTS["series"][N:]
    model = wrapped(contamination="auto", window="auto").fit(past)
    fresh = clone(model)
    assert isinstance(fresh, BaseDetector) and fresh.contamination == "auto"
    with pytest.raises(NotFittedError):
        fresh.decision_function(new)
    for copy in pickle.loads(pickle.dumps(model)), pickle.loads(pickle.dumps(fresh)).fit(past):
        assert_array_equal(copy.predict_proba(new), model.predict_proba(new))
        assert_array_equal(copy.predict(new, True), model.predict(new, True))


def test_another_estimator_is_refused():
    with pytest.raises(TypeError, match="needs a TARMAOutlierDetector, got RobustTARMARegressor"):
        adapters.PyODDetector(RobustTARMARegressor()).fit(Y)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(5))
def test_lscp_finds_spikes_that_only_the_order_of_the_rows_shows(seed):
    """Each spike jumps to the middle of a slow wave, so its value alone is ordinary."""
    noise = np.random.default_rng(seed).normal(size=2 * N)
    X = (20 * np.sin(np.arange(2 * N) * 2 * np.pi / 200) + noise)[:, None]
    spikes = [150, 250, 450]
    X[spikes] = X[N:][spikes] = 0
    members = [wrapped(d=1), wrapped(d=1, p=2, contamination="auto")]
    ensemble = LSCP(members, contamination=len(spikes) / N, random_state=0).fit(X[:N])
    assert np.flatnonzero(ensemble.labels_).tolist() == spikes
    assert sorted(np.argsort(ensemble.decision_function(X[N:]))[-3:]) == spikes
    assert not set(np.argsort(KNN().fit(X[:N]).decision_scores_)[-3:]) & set(spikes)


def test_the_docstrings_example():
    failed, attempted = doctest.testmod(inspect.getmodule(adapters.PyODDetector))
    assert attempted and not failed
