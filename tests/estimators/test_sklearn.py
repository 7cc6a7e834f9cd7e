"""The estimators inside scikit-learn's checks, pipelines, searches and wrappers."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import estimator_checks_generator

from common import paper_series
from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    TARMATransformer,
    time_axis,
)
from sklearn_tarma.datasets import make_tarma

ESTIMATORS = [
    RobustTARMARegressor(),
    TARMAOutlierDetector(),
    TARMATransformer(),
    AutoTARMARegressor(max_p=1, max_q=1, max_delay=1),
    TARMASearchCV(RobustTARMARegressor(), {"alpha": [0, 0.5]}, horizon=1, cv=1, scoring="mae"),
]
ROWS_ARE_TIME = ("check_methods_sample_order_invariance", "check_methods_subset_invariance")


def checks():
    for estimator in ESTIMATORS:
        takes_a_flat_series = isinstance(estimator, TARMAOutlierDetector | TARMATransformer)
        exempt = ROWS_ARE_TIME + ("check_fit1d",) * takes_a_flat_series
        for instance, check in estimator_checks_generator(estimator):
            if (name := check.func.__name__) not in exempt:
                yield pytest.param(instance, check, id=f"{type(estimator).__name__}-{name}")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("estimator", "check"), list(checks()))
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda e: type(e).__name__)
def test_every_parameter_and_fitted_attribute_is_documented(estimator):
    fitted = clone(estimator).fit(make_tarma(100, random_state=0))
    names = [*fitted.get_params(deep=False), *(n for n in vars(fitted) if n.endswith("_"))]
    headings = re.findall(r"^(\w[\w, ]*)(?: : .*)?$", inspect.getdoc(fitted), re.MULTILINE)
    documented = {name for heading in headings for name in heading.split(", ")}
    inherited = {"multimetric_", "refit_time_"}
    assert set(names) - inherited <= documented


@pytest.fixture(scope="module")
def with_regressors():
    X = np.random.default_rng(0).normal([50, 0], [10, 0.01], (212, 2))
    shocks = np.random.default_rng(1).standard_normal(212) + (X - [50, 0]) @ [0.1, 100]
    return X, make_tarma(212, case=2, innovations=shocks, random_state=0)


def test_scaling_regressors_in_a_pipeline_changes_no_forecast(with_regressors):
    X, y = with_regressors
    pipeline = make_pipeline(StandardScaler(), RobustTARMARegressor()).fit(X[:200], y[:200])
    plain = RobustTARMARegressor().fit(X[:200], y[:200])
    assert_allclose(pipeline.predict(X[200:]), plain.forecast(12, X[200:]), atol=1e-5)


@pytest.mark.parametrize("dated", [False, True])
def test_stock_searches_score_true_forecasts(dated):
    values = make_tarma(200, case=4, random_state=0)
    y = pd.Series(values, pd.date_range("2000", periods=200, freq="MS")) if dated else values
    folds, scoring = TimeSeriesSplit(3, test_size=12), "neg_mean_absolute_error"

    def by_hand(alpha):
        model = RobustTARMARegressor(alpha=alpha)
        return [
            -np.abs(model.fit(values[train]).forecast(12) - values[test]).mean()
            for train, test in folds.split(values)
        ]

    scores = cross_val_score(RobustTARMARegressor(), time_axis(y), y, cv=folds, scoring=scoring)
    assert_allclose(scores, by_hand(0.5))
    search = GridSearchCV(RobustTARMARegressor(), {"alpha": [0, 0.6]}, cv=folds, scoring=scoring)
    means = search.fit(time_axis(y), y).cv_results_["mean_test_score"]
    assert_allclose(means, [np.mean(by_hand(0)), np.mean(by_hand(0.6))])


def test_transformed_target():
    logs = 0.1 * make_tarma(212, random_state=0)
    X = time_axis(logs)
    wrapped = TransformedTargetRegressor(RobustTARMARegressor(), func=np.log, inverse_func=np.exp)
    forecast = wrapped.fit(X[:200], np.exp(logs[:200])).predict(X[200:])
    assert_allclose(forecast, np.exp(RobustTARMARegressor().fit(logs[:200]).forecast(12)), 1e-6)


@pytest.mark.parametrize("dated", [False, True])
def test_multi_output(dated):
    Y = np.column_stack([make_tarma(212, case=case, random_state=case) for case in (1, 2)])
    frame = pd.DataFrame(Y, pd.date_range("2000", periods=212)) if dated else Y
    X = time_axis(frame)
    forecasts = MultiOutputRegressor(RobustTARMARegressor()).fit(X[:200], Y[:200]).predict(X[200:])
    alone = [RobustTARMARegressor().fit(column[:200]).forecast(12) for column in Y.T]
    assert_allclose(forecasts, np.transpose(alone))


@pytest.fixture(scope="module")
def spiked():
    design = {"fraction": 0.05, "size": 6, "negative": 0.5, "spacing": "random"}
    y, is_outlier = paper_series(2, 600, "additive", seed=0, **design)
    return y[:, None], is_outlier


def test_detector_in_a_pipeline(spiked):
    X, _ = spiked
    labels = make_pipeline(StandardScaler(), TARMAOutlierDetector()).fit_predict(X)
    assert_array_equal(labels, TARMAOutlierDetector().fit_predict(X))


def test_grid_search_tunes_the_detector_by_roc_auc(spiked):
    X, is_outlier = spiked
    search = GridSearchCV(
        TARMAOutlierDetector(), {"window": [1, 20]}, scoring="roc_auc", cv=TimeSeriesSplit(2)
    ).fit(X, np.where(is_outlier, -1, 1))
    assert search.best_params_ == {"window": 1}
    assert search.best_score_ > 0.98


def test_transformer_feeds_a_classifier(spiked):
    X, is_outlier = spiked
    pipeline = make_pipeline(TARMATransformer(), LogisticRegression())
    pipeline.fit(X[:400], is_outlier[:400])
    assert roc_auc_score(is_outlier[400:], pipeline.predict_proba(X[400:])[:, 1]) > 0.98


def test_detector_weights_protect_another_model():
    y, is_outlier = paper_series(1, 600, "additive", seed=0)
    ones, weights = np.ones((600, 1)), TARMAOutlierDetector().fit(y).weights_
    truth = y[~is_outlier].mean()
    assert abs(LinearRegression().fit(ones, y).intercept_ - truth) > 0.7
    assert abs(LinearRegression().fit(ones, y, sample_weight=weights).intercept_ - truth) < 0.1
