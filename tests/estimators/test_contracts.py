"""The estimators inside scikit-learn's and joblib's own tools."""

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.inspection import permutation_importance
from sklearn.metrics import average_precision_score, roc_auc_score
from sklearn.model_selection import BaseCrossValidator, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    metrics,
)

DAYS = pd.date_range("2020-01-01", periods=220)
DRAWS = np.random.default_rng(0).standard_normal((220, 4))
X = pd.DataFrame(DRAWS[:, :2], DAYS, ["price", "noise"])
Y = pd.Series(lfilter([1], [1, -0.5], 3 * X.price + DRAWS[:, 2]), DAYS)
LABELS = (np.arange(220) % 25 == 12).astype(int)
SPIKY = pd.DataFrame({"y": DRAWS[:, 2] + 3 * LABELS}, DAYS)
ALPHAS = {"alpha": [0, 0.5]}


def linear():
    return RobustTARMARegressor(q=0, threshold=np.inf)


def search(**settings):
    return TARMASearchCV(linear(), ALPHAS, **{"cv": 2, **settings})


each_regressor = pytest.mark.parametrize(
    "make", [linear, search, lambda: AutoTARMARegressor(1, 0, 1)], ids=["one", "search", "auto"]
)


@each_regressor
def test_permutation_importance_on_the_training_dates(make):
    found = permutation_importance(make().fit(X, Y), X, Y, scoring="r2", random_state=0)
    assert found.importances_mean[0] > 1 > 0.01 > abs(found.importances_mean[1])


def test_a_training_row_is_predicted_as_if_it_had_come_with_the_new_values():
    exogenous = X.assign(rate=DRAWS[:, 3])
    model = RobustTARMARegressor(threshold_variable="rate", exog="by_regime", outlier_filter="none")
    model.fit(exogenous, Y)
    changed = exogenous[100:120].assign(price=X.price[100:120] + 1)
    slopes = np.where(model.regimes_[100:120] == 1, *model.coef_[::-1, 0])
    assert_allclose(model.predict(changed) - model.fitted_values_[100:120], slopes)

    # Without an MA part, a new row after the same value is the same prediction.
    model.set_params(q=0).fit(exogenous, Y)
    flipped = exogenous[100:120].assign(rate=-exogenous.rate[100:120])
    found = model.predict(flipped)
    new = pd.concat([exogenous.iloc[:1], flipped]).set_axis(pd.date_range("2020-08-08", periods=21))
    assert_allclose(found, model.predict_one_step(Y[99:120].to_numpy(), new)[1:])


@pytest.mark.parametrize("rows", [[100], [100, 101, 102], [5, 50, 100]])
@pytest.mark.parametrize("y", [Y, Y.to_numpy()], ids=["dated", "plain"])
def test_a_step_that_drops_the_clock_is_noticed(rows, y):
    pipeline = make_pipeline(StandardScaler(), linear())
    with pytest.warns(UserWarning, match="no clock.*set_output"):
        pipeline.fit(X, y).predict(X.iloc[rows])
    found = pipeline.set_output(transform="pandas").fit(X, y).predict(X.iloc[rows])
    assert_allclose(found, linear().fit(X, y).fitted_values_[rows], atol=1e-4)


@pytest.mark.filterwarnings("error")
def test_future_rows_that_repeat_a_cycle_or_hold_the_last_value_are_not_training_rows():
    week = (np.arange(227) % 7)[:, None]
    values = X.to_numpy()
    for past, future in (week[:220], week[220:]), (values, values[[-1, -1, -1]]):
        model = linear().fit(past, Y.to_numpy())
        assert_allclose(model.predict(future), model.forecast(len(future), future))


@each_regressor
def test_sparse_columns_equal_dense_ones(make):
    week, y = (np.arange(220) % 7)[:, None], Y.to_numpy()
    dense, sparse = (
        make_pipeline(OneHotEncoder(drop="first", sparse_output=flag), make())
        .fit(week[:210], y[:210])
        .predict(week[210:])
        for flag in (False, True)
    )
    assert_allclose(sparse, dense)


def test_an_interval_under_a_decreasing_transform_has_its_ends_swapped():
    model = TransformedTargetRegressor(linear(), func=np.reciprocal, inverse_func=np.reciprocal)
    found = TARMASearchCV(model, {"regressor__alpha": [0.5]}, cv=1).fit(50 + Y)
    inner = linear().set_params(alpha=0.5).fit(1 / (50 + Y)).forecast_interval(3)
    assert_allclose(found.forecast_interval(3), 1 / inner[["upper", "lower"]])


@each_regressor
def test_metadata_routing_changes_no_score(make):
    pipeline = make_pipeline(StandardScaler(), make()).set_output(transform="pandas")
    folds = TimeSeriesSplit(2, test_size=12)
    for estimator in (make(), pipeline):
        expected = cross_val_score(estimator, X, Y, cv=folds, error_score="raise")
        with sklearn.config_context(enable_metadata_routing=True):
            # scikit-learn 1.6.0 fails on its own default of params=None.
            assert_allclose(cross_val_score(estimator, X, Y, cv=folds, params={}), expected)


class LastGroupOut(BaseCrossValidator):
    __metadata_request__split = {"groups": True}  # noqa: RUF012

    def get_n_splits(self, X=None, y=None, groups=None):
        return 1

    def split(self, X, y=None, groups=None):
        yield np.flatnonzero(groups < groups[-1]), np.flatnonzero(groups == groups[-1])


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_the_splitter(routing):
    expected = search(cv=1, horizon=20).fit(X, Y).best_score_
    with sklearn.config_context(enable_metadata_routing=routing):
        found = search(cv=LastGroupOut()).fit(X, Y, groups=np.arange(220) // 20)
    assert found.best_score_ == pytest.approx(expected)


@pytest.mark.parametrize(
    "estimator", [RobustTARMARegressor(q=0, delay=[1, 2]), AutoTARMARegressor(1, 0, 2)]
)
def test_the_multiprocessing_backend_gives_the_serial_fit(estimator):
    expected = estimator.fit(X, Y).predict(X)
    with joblib.parallel_config(backend="multiprocessing"):
        assert_allclose(estimator.set_params(n_jobs=2).fit(X, Y).predict(X), expected)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_warnings_come_back_from_workers(backend):
    with joblib.parallel_config(backend=backend), pytest.warns(match="MAPE leaves out"):
        search(n_jobs=2).fit(Y.mask(DAYS[-3] == DAYS, 0))


@each_regressor
@pytest.mark.parametrize("scorer", [metrics.mase_scorer, metrics.one_step_mae_scorer])
def test_a_frozen_model_scores_the_same(make, scorer):
    model = make().fit(X[:200], Y[:200])
    assert scorer(FrozenEstimator(model), X[200:], Y[200:]) == scorer(model, X[200:], Y[200:])


@pytest.mark.parametrize(
    "estimator",
    [
        RobustTARMARegressor(q=0, threshold_variable="rate"),
        RobustTARMARegressor(q=0, threshold_variable="rate", exog="by_regime"),
        AutoTARMARegressor(1, 0, 1),
        search(),
    ],
)
def test_select_from_model_keeps_the_price(estimator):
    exogenous = X.assign(rate=DRAWS[:, 3])[["rate", "noise", "price"]]
    assert list(SelectFromModel(estimator).fit(exogenous, Y).get_feature_names_out()) == ["price"]


@pytest.mark.parametrize("labels", [LABELS, LABELS == 1, 1 - 2 * LABELS], ids=["01", "bool", "-11"])
@pytest.mark.parametrize(
    ("scorer", "measure"),
    [
        (metrics.roc_auc_scorer, roc_auc_score),
        (metrics.average_precision_scorer, average_precision_score),
    ],
)
def test_a_detector_is_scored_by_labels_of_either_convention(scorer, measure, labels):
    detector = TARMAOutlierDetector(q=0).fit(SPIKY, labels)
    expected = measure(LABELS, -detector.score_samples(SPIKY))
    assert 0.5 < expected < 1
    assert scorer(detector, SPIKY, labels) == expected
    assert scorer(FrozenEstimator(detector), SPIKY, labels) == expected


def test_labels_that_would_be_misread_are_named():
    detector, folds = TARMAOutlierDetector(q=0), TimeSeriesSplit(2)
    right = cross_val_score(detector, SPIKY, LABELS, cv=folds, scoring=metrics.roc_auc_scorer)
    with pytest.warns(UserWarning, match="1 - AUC.*roc_auc_scorer"):
        wrong = cross_val_score(detector, SPIKY, LABELS, cv=folds, scoring="roc_auc")
    assert_allclose(wrong, 1 - right)
    tuned = TARMASearchCV(detector, {"q": [0]}, cv=folds, scoring="roc_auc").fit(SPIKY, LABELS)
    assert tuned.best_score_ == pytest.approx(right.mean())
    with pytest.raises(ValueError, match=r"has the values \[0.0, 2.0\]"):
        metrics.roc_auc_scorer(detector.fit(SPIKY), SPIKY, 2 * LABELS)
    with pytest.warns(UserWarning, match="2020-01-02 and 2020-01-01"):
        metrics.roc_auc_scorer(detector, SPIKY[1:], pd.Series(LABELS, DAYS)[:-1])
