"""The detector and the transformer with differences, seasons, logs, variances and three regimes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N, SPIKE = 480, 400
MONTHS = pd.date_range("1980-01", periods=N, freq="MS")
SHOCKS = np.random.default_rng(0).standard_normal(N).clip(-2.5, 2.5)  # so that none is an outlier
NOISE = make_tarma(N, case=4, innovations=SHOCKS)
WALK = (0.3 + SHOCKS).cumsum()
SEASON = np.resize(8 * np.sin(np.arange(12)) + np.arange(12), N)
SEASONAL_WALK = SHOCKS.reshape(-1, 12).cumsum(axis=0).ravel()
# The settings, and the series before any exponential
MODELS = {
    "d": ({"d": 1}, WALK),
    "d=2": ({"d": 2}, WALK + 0.01 * np.arange(N) ** 2),
    "profile": ({"season_length": 12}, NOISE + SEASON),
    "found": ({"d": 1, "season_length": "auto"}, WALK + SEASON),
    "difference": ({"season_length": 12, "seasonal": "difference", "q": 0}, SEASONAL_WALK + SEASON),
    "logs": ({"d": 1, "season_length": 12, "box_cox": 0}, WALK + SEASON),
    "by regime": ({"variance": "by_regime"}, NOISE),
    "garch": ({"variance": "garch", "d": 1}, WALK),
    "three": ({"n_regimes": 3}, NOISE),
}
every_model = pytest.mark.parametrize("name", MODELS)


def example(name):
    """The settings, the series with a spike, and without it."""
    settings, values = MODELS[name]
    pair = values + 20 * (np.arange(N) == SPIKE), values
    if "box_cox" in settings:
        pair = np.exp(np.array(pair) / 40)
    return settings, *(pd.Series(own, MONTHS, name="y") for own in pair)


@every_model
def test_features_are_those_of_the_regressor(name):
    settings, y, _ = example(name)
    model = RobustTARMARegressor(**settings).fit(y[:360])
    transformer = TARMATransformer(**settings, output=["prediction", "regime", "weight"])
    prediction, regime, weight = transformer.fit(y[:360]).transform(y)[30:].T
    assert_allclose(prediction[:330], model.fitted_values_[30:])
    assert_allclose(weight[:330], model.weights_[30:], atol=1e-9)
    assert_array_equal(regime[:330], model.regimes_[30:])
    assert_allclose(prediction[330:], model.predict_one_step(y[360:]))
    saved = pickle.loads(pickle.dumps(transformer))
    assert_allclose(saved.transform(y[360:])[:, 0], prediction[330:])


@pytest.mark.parametrize("window", [1, "auto"])
@every_model
def test_a_spike_is_found_explained_and_repaired(name, window):
    settings, y, truth = example(name)
    detector = TARMAOutlierDetector(**settings, contamination="auto", window=window).fit(y)
    events = detector.events(y)
    assert events[["start", "end", "kind"]].to_numpy().tolist() == [[*[MONTHS[SPIKE]] * 2, "spike"]]
    report = detector.explain(y).loc[MONTHS[SPIKE]]
    cleaned = detector.clean(y)
    assert (report["kind"], report["expected"]) == ("additive", cleaned.iloc[SPIKE])
    assert np.flatnonzero(cleaned != y).tolist() == [SPIKE]
    assert abs(cleaned - truth).max() < abs(y - truth).max() / 4


@every_model
def test_a_stream_equals_the_whole_across_a_pickle(name):
    settings, y, _ = example(name)
    y.iloc[[370, 371]] = np.nan
    detector = TARMAOutlierDetector(**settings).fit(y[:355])
    whole, pieces = detector.score_samples(y)[355:], []
    for piece in np.split(y.to_numpy()[355:], [1, 2, 16, 46]):
        pieces.append(detector.update(piece))
        detector = pickle.loads(pickle.dumps(detector))
    assert_allclose(np.concatenate(pieces), whole)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("name", ["profile", "found", "difference", "logs"])
def test_a_slice_finds_its_place_in_the_season(name, dated):
    settings, y, _ = example(name)
    X = y if dated else y.to_numpy()
    detector = TARMAOutlierDetector(**settings, contamination="auto").fit(X[:305])
    for first in 7, 100, 305, 331:
        assert np.flatnonzero(detector.predict(X[first:]) < 0).tolist() == [SPIKE - first]


def test_a_shift_under_differences_is_one_event():
    y = WALK + 20 * (np.arange(N) >= 200)
    detector = TARMAOutlierDetector(d=1, contamination="auto").fit(y)
    assert detector.events(y)[["start", "kind"]].tolist() == [(200, "level shift")]
    assert detector.explain(y)["kind"][0] == "level shift"


def test_garch_judges_each_row_by_its_own_scale():
    y = np.random.default_rng(0).standard_normal(3000) * np.resize(
        np.repeat([1, 4], [400, 100]), 3000
    )
    y[1200] = 8
    constant, garch = (
        TARMAOutlierDetector(contamination="auto", variance=variance).fit_predict(y) < 0
        for variance in ("constant", "garch")
    )
    assert garch[1200]
    assert garch.sum() < constant.sum() / 3


def test_a_value_outside_the_domain_is_named():
    settings, y, _ = example("logs")
    detector = TARMAOutlierDetector(**settings).fit(y)
    y.iloc[17] = -1
    for method in detector.score_samples, detector.fit:
        with pytest.raises(ValueError, match="row 17 is -1"):
            method(y)
