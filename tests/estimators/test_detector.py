"""The outlier detector."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import average_precision_score

import detection
import monitoring
import reference
from common import paper_series
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore:The MA part", "ignore:The fitted model is expl")

SPIKES = {"fraction": 0.04, "size": 8, "negative": 0.5, "spacing": "random"}
Y, IS_OUTLIER = paper_series(1, 400, "additive", 0, **SPIKES)
PANEL = np.column_stack([paper_series(case, 400, "additive", 1, **SPIKES)[0] for case in (1, 4)])
DAYS = pd.date_range("2020-01-01", periods=400)


@pytest.mark.parametrize("outlier_filter", ["none", "bip"])
def test_scores_and_weights_are_those_of_the_twins_residuals(outlier_filter):
    detector = TARMAOutlierDetector(outlier_filter=outlier_filter).fit(Y)
    model = RobustTARMARegressor(outlier_filter=outlier_filter).fit(Y)
    z = reference.model_residuals(model, Y)[1:] / model.scale_
    assert_array_equal(detector.estimators_[0].params_, model.params_)
    assert_allclose(detector.score_samples(Y)[1:], -(z**2) / 2, atol=1e-9)
    assert_allclose(detector.weights_[1:], np.exp(-0.5 * z**2 / 2), atol=1e-9)


@pytest.mark.parametrize("contamination", [0.01, 0.05, 0.2])
def test_contamination_is_the_share_flagged(contamination):
    detector = TARMAOutlierDetector(contamination=contamination)
    labels = detector.fit_predict(Y)
    assert np.mean(labels == -1) == pytest.approx(contamination, abs=1 / len(Y))
    assert_array_equal(labels == -1, detector.score_samples(Y) < detector.offset_)


@pytest.mark.parametrize(("size", "least"), [(4, 0.85), (6, 0.98)])
def test_average_precision_on_spikes(size, least):
    assert detection.spike_precision(detection.detector, size, 10) >= least


def test_the_automatic_cutoff_seldom_fires_on_clean_rows():
    assert detection.false_alarm_rate(10).max() < 0.001


@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_spikes_rank_by_size_and_spare_the_rows_after_them(case):
    y = make_tarma(500, case=case, random_state=0)
    spiked = y.copy()
    spiked[[100, 200, 300]] += [5, 10, 100]
    for training in y, spiked:
        scores = TARMAOutlierDetector().fit(training).score_samples(spiked)
        assert scores[300] < scores[200] < scores[100]
        assert np.argsort(scores)[:2].tolist() == [300, 200]
        assert scores[[201, 301]].min() > scores[200] / 3


def test_real_series_run_as_they_are(data_dir):
    """They have irregular and repeated stamps, and some a median absolute deviation of 0."""
    ratios = [
        average_precision_score(truth, detection.detector(y, window=100, center=True))
        / truth.mean()
        for y, truth in monitoring.nab_series(data_dir)
    ]
    assert np.mean(ratios) > 3  # a random score gets 1


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_columns_have_their_own_models_and_scores_add(n_jobs):
    detector = TARMAOutlierDetector(n_jobs=n_jobs).fit(PANEL)
    alone = [TARMAOutlierDetector().fit(column) for column in PANEL.T]
    scores = [one.score_samples(column) for one, column in zip(alone, PANEL.T, strict=True)]
    assert_allclose(detector.score_samples(PANEL), np.sum(scores, axis=0))
    assert_allclose(detector.weights_, alone[0].weights_ * alone[1].weights_)


def test_a_failing_column_is_named():
    frame = pd.DataFrame({"good": Y, "short": np.where(np.arange(400) < 2, Y, np.nan)})
    with pytest.raises(ValueError, match=r"Column 'short': .*too short"):
        TARMAOutlierDetector().fit(frame)


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("window", [2, 5, 1000])
def test_window_is_a_rolling_mean(window, center):
    plain = pd.Series(TARMAOutlierDetector().fit(Y).score_samples(Y))
    scores = TARMAOutlierDetector(window=window, center=center).fit(Y).score_samples(Y)
    assert_allclose(scores, plain.rolling(window, center=center, min_periods=1).mean())


def test_scale_window_divides_by_the_median_size_of_earlier_residuals():
    sizes = pd.Series(np.sqrt(-2 * TARMAOutlierDetector().fit(Y).score_samples(Y)))
    z = sizes / (sizes.rolling(21).median().shift() / stats.norm.ppf(0.75))
    scores = TARMAOutlierDetector(scale_window=21).fit(Y).score_samples(Y)
    assert_allclose(scores[21:], -(z[21:] ** 2) / 2)


def test_scale_window_follows_volatility():
    y = np.random.default_rng(0).standard_normal(1500) * np.repeat([1, 5], [1000, 500])
    y[500] = 8
    fixed, local = (
        TARMAOutlierDetector(contamination="auto", scale_window=window).fit_predict(y)
        for window in (None, 100)
    )
    assert local[500] == -1
    assert np.sum(local[1100:] < 0) <= 2 < 20 < np.sum(fixed[1100:] < 0)


@pytest.mark.parametrize(
    "contain", [np.array, lambda v: pd.DataFrame(v, DAYS, ["a", "b"]), pl.DataFrame]
)
def test_clean_replaces_outliers_and_gaps_alone(contain):
    values = np.column_stack([Y, make_tarma(400, case=4, random_state=1)])
    values[[0, 200], 1] = np.nan
    X = contain(values)
    detector = TARMAOutlierDetector(contamination="auto").fit(X)
    cleaned = detector.clean(X)
    assert type(cleaned) is type(X)
    changed = np.asarray(cleaned) != values
    assert_array_equal(changed[:, 0], IS_OUTLIER)
    assert not changed[IS_OUTLIER, 1].any()
    assert_array_equal(changed.any(axis=1), (detector.predict(X) < 0) | np.isnan(values[:, 1]))
    truth = paper_series(1, 400, "clean", 0)[0]
    assert np.abs(np.asarray(cleaned)[:, 0] - truth).max() < 4


def test_explain_tells_the_kinds_apart():
    settings = {"params": [0, 0.7], "q": 0, "threshold": np.inf, "random_state": 0}
    detector = TARMAOutlierDetector(q=0, threshold=np.inf, contamination="auto")
    detector.fit(make_tarma(1000, **settings))
    shocks = np.random.default_rng(1).standard_normal(400)
    shocks[200] += 15
    y = make_tarma(400, innovations=shocks, **settings)
    y[100] += 15
    y[300:] += 15
    report = detector.explain(pd.Series(y, DAYS, name="price"))
    assert report["kind"][DAYS[[100, 200, 300]]].tolist() == [
        "additive",
        "innovational",
        "level shift",
    ]
    assert_array_equal(report["row"], np.flatnonzero(detector.predict(y) < 0))
    assert_array_equal(report["value"], y[report["row"]])
    assert set(report["column"]) == {"price"}
    scale = detector.estimators_[0].scale_
    assert_allclose(report["z"], (report["value"] - report["expected"]) / scale)
    assert detector.explain(y[:101])["kind"].tolist() == ["undetermined"]
    assert len(detector.explain(y[:50])) == 0


@pytest.mark.parametrize("settings", [{}, {"window": 7}, {"scale_window": 30, "p": 2}], ids=str)
def test_a_stream_in_pieces_equals_the_whole(settings):
    X = PANEL.copy()
    X[[310, 311, 350], 0] = X[350, 1] = np.nan
    detector = TARMAOutlierDetector(**settings).fit(X[:300])
    whole = detector.score_samples(X)[300:]
    pieces = [detector.update(piece) for piece in np.split(X[300:], [1, 2, 11, 50, 51])]
    assert_allclose(np.concatenate(pieces), whole, rtol=1e-12)
    size = len(pickle.dumps(detector))
    detector.update(np.tile(X, (10, 1)))
    assert len(pickle.dumps(detector)) == size


def test_a_later_clock_continues_and_any_other_starts_anew():
    y = pd.Series(Y, DAYS)
    detector = TARMAOutlierDetector().fit(y[:300])
    whole = detector.score_samples(y)
    assert_allclose(detector.score_samples(y[300:]), whole[300:])
    anew = detector.score_samples(Y[300:])
    assert np.isfinite(anew).all()
    assert anew[0] != pytest.approx(whole[300])
    detector.update(y[300:350])
    assert_allclose(detector.score_samples(y[350:]), whole[350:])


def test_a_failed_update_changes_nothing():
    y = pd.Series(Y, DAYS)
    detector = TARMAOutlierDetector().fit(y[:300])
    saved = pickle.dumps(detector)
    early, late = (y[300:].shift(years * 365, "D") for years in (-9, 90))
    for bad, message in [([1.0, np.inf], "infinity in row 1"), (early, "follow"), (late, "gap")]:
        with pytest.raises(ValueError, match=message):
            detector.update(bad)
    assert pickle.dumps(detector) == saved


def test_a_centred_window_cannot_stream():
    with pytest.raises(ValueError, match="center=False"):
        TARMAOutlierDetector(window=5, center=True).fit(Y).update(1.0)


@pytest.mark.parametrize(
    "settings",
    [{"contamination": 0.7}, {"contamination": "all"}, {"window": 0}, {"scale_window": 1}],
    ids=str,
)
def test_a_bad_parameter_is_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        TARMAOutlierDetector(**settings).fit(Y)
