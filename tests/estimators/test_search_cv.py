import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import RobustTARMARegressor, TARMASearchCV, metrics, time_axis
from sklearn_tarma._estimators.tuning.folds import SPLITS_PYARROW
from sklearn_tarma.datasets import contaminate, make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

MONTHS = pd.date_range("2000", periods=172, freq="MS")
Y = pd.Series(make_tarma(160, case=2, random_state=0), MONTHS[:160])
OUTSIDE = pd.DataFrame({"price": np.random.default_rng(1).normal(50, 10, 172)}, MONTHS)
GRID = {"alpha": [0.0, 0.6]}


def regressor(**settings):
    return RobustTARMARegressor(**{"threshold": 0.2, "n_paths": 64} | settings)


def split_scores(search):
    return np.array([search.cv_results_[f"split{i}_test_score"] for i in range(search.n_splits_)])


@pytest.mark.parametrize("y", [Y, Y.to_numpy()], ids=["dates", "positions"])
@pytest.mark.parametrize(
    ("settings", "scoring"),
    [
        ({}, "neg_mean_absolute_percentage_error"),
        ({"scoring": "mae", "strategy": "one_step"}, metrics.one_step_mae_scorer),
    ],
)
def test_it_agrees_with_the_stock_search(y, settings, scoring):
    grid, cv = GRID | {"q": [0, 1]}, TimeSeriesSplit(3, test_size=6)
    ours = TARMASearchCV(regressor(), grid, horizon=6, cv=3, **settings).fit(y)
    stock = GridSearchCV(regressor(), grid, cv=cv, scoring=scoring).fit(time_axis(y), y)
    np.testing.assert_allclose(split_scores(ours), split_scores(stock), rtol=1e-12)
    assert ours.cv_results_.keys() == stock.cv_results_.keys()
    assert ours.best_params_ == stock.best_params_
    assert ours.best_alpha_ == stock.best_params_["alpha"]
    np.testing.assert_array_equal(ours.forecast(6), stock.best_estimator_.forecast(6))


def test_one_fold_is_the_single_hold_out_on_the_default_grid():
    search = TARMASearchCV(regressor(), cv=1).fit(Y)
    alphas = np.arange(11) / 10
    forecasts = np.array([regressor(alpha=a).fit(Y[:-12]).forecast(12) for a in alphas])
    errors = np.abs(forecasts / Y[-12:].to_numpy() - 1).mean(axis=1)
    np.testing.assert_allclose(-search.cv_results_["mean_test_score"], errors)
    assert search.best_alpha_ == alphas[errors.argmin()]
    assert search.param_grid is None
    assert search.forecast(12).index.equals(MONTHS[160:])


@pytest.mark.parametrize("strategy", ["multi_step", "one_step"])
def test_no_fold_sees_later_rows(strategy):
    search = TARMASearchCV(regressor(), GRID, cv=2, strategy=strategy, refit=False)
    before = split_scores(search.fit(Y))
    after = split_scores(search.fit(Y + 5 * (np.arange(160) >= 148)))
    np.testing.assert_array_equal(after[0], before[0])
    assert (after[1] != before[1]).all()


def test_outliers_in_the_training_rows_lead_to_a_robust_alpha():
    y = np.r_[contaminate(Y[:100], random_state=0)[0], Y[100:]]
    search = TARMASearchCV(regressor(), GRID, scoring="mae", strategy="one_step", horizon=60, cv=1)
    assert search.fit(y).best_alpha_ == 0.6


@pytest.mark.parametrize("strategy", ["multi_step", "one_step"])
def test_a_pipeline_transforms_the_future_regressors(strategy):
    y, X, future = Y + 0.1 * OUTSIDE["price"][:160], OUTSIDE[:160], OUTSIDE[160:]
    pipeline = make_pipeline(StandardScaler(), regressor(threshold=np.inf, q=0))
    search = TARMASearchCV(pipeline, cv=1, strategy=strategy).fit(X, y)
    bare = TARMASearchCV(pipeline[-1], cv=1, strategy=strategy).fit(X, y)
    np.testing.assert_allclose(split_scores(search), split_scores(bare), rtol=1e-5)
    assert search.best_params_ == {"robusttarmaregressor__alpha": bare.best_alpha_}
    pd.testing.assert_series_equal(search.forecast(12, future), bare.forecast(12, future))
    np.testing.assert_allclose(search.predict(future), bare.predict(future), rtol=1e-5)
    with pytest.raises(ValueError, match=r"\['price'\]"):
        search.forecast(12)


def test_a_scaler_that_turns_the_clock_into_a_trend_gets_a_warning():
    pipeline = make_pipeline(StandardScaler(), regressor(threshold=np.inf))
    with pytest.warns(UserWarning, match="made regressors of them.*TransformedTargetRegressor"):
        TARMASearchCV(pipeline, cv=1).fit(Y.to_numpy())


def test_a_transformed_target_is_forecast_in_its_own_units():
    wrapped = TransformedTargetRegressor(regressor(), func=np.log, inverse_func=np.exp)
    search = TARMASearchCV(wrapped, {"regressor__alpha": [0.3]}, cv=1).fit(np.exp(Y[:150]))
    bare = regressor(alpha=0.3).fit(Y[:150])
    assert search.best_alpha_ == 0.3
    ends = search.forecast_interval(5)
    pd.testing.assert_frame_equal(ends, np.exp(bare.forecast_interval(5)))
    assert search.update(np.exp(Y[150:])) is search
    pd.testing.assert_series_equal(search.forecast(5), np.exp(bare.update(Y[150:]).forecast(5)))


def test_several_metrics_and_a_grid_without_alpha():
    search = TARMASearchCV(regressor(), {"p": [1, 2]}, cv=1, scoring=["mae", "mase"], refit="mase")
    results = search.fit(Y).cv_results_
    naive = Y[:-12].diff().abs().mean()
    np.testing.assert_allclose(results["mean_test_mase"] * naive, results["mean_test_mae"])
    assert search.best_alpha_ == 0.5


def test_it_clones_pickles_and_nests():
    search = TARMASearchCV(regressor(), GRID, horizon=4, cv=1).fit(Y[:150])
    pd.testing.assert_series_equal(
        pickle.loads(pickle.dumps(search)).forecast(3), search.forecast(3)
    )
    folds = [(np.arange(150), np.arange(150, 160))]
    (score,) = cross_val_score(clone(search), time_axis(Y), Y, cv=folds)
    assert -score == pytest.approx((search.forecast(10) / Y[150:] - 1).abs().mean())


def test_verbose_shows_progress(capsys):
    TARMASearchCV(regressor(), GRID, cv=2, verbose=2).fit(Y)
    assert capsys.readouterr().out.count("END") == 4


@pytest.mark.filterwarnings("ignore")
def test_an_order_5_model_whose_first_fold_has_8_rows():
    y, cv = Y[:48], TimeSeriesSplit(5)
    with pytest.warns(UserWarning, match="leaves out 1 of 5 folds.*too short.*8 values.*needs 13"):
        search = TARMASearchCV(regressor(p=5), GRID, cv=cv).fit(y)
    others = TARMASearchCV(regressor(p=5), GRID, cv=list(cv.split(y))[1:]).fit(y)
    np.testing.assert_array_equal(split_scores(search), split_scores(others))
    assert np.isfinite(search.best_score_)

    # Beside a model that fits on every fold, it ranks last.
    mixed = TARMASearchCV(regressor(), {"p": [5, 1]}, cv=cv).fit(y)
    assert (mixed.best_params_, mixed.n_splits_) == ({"p": 1}, 5)


def test_actuals_of_zero_are_left_out_of_the_score():
    y = np.r_[Y, 1, 0, 2]
    with pytest.warns(UserWarning, match="leaves out 1 of 3"):
        search = TARMASearchCV(regressor(), {"alpha": [0.5]}, horizon=3, cv=1).fit(y)
    forecast = regressor().fit(y[:-3]).forecast(3)
    assert -search.best_score_ == pytest.approx(np.abs(forecast[::2] / [1, 2] - 1).mean())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("search", "y", "error", "message"),
    [
        ({"param_grid": {"alpha": [-1]}}, Y, ValueError, "Every fit.*alpha must lie in"),
        ({"param_grid": {"alpha": ["a"]}}, Y, TypeError, "Every fit.*alpha must be a number"),
        ({"param_grid": {"p": [100]}}, Y, ValueError, "Every fit.*too short"),
        ({"param_grid": {"beta": [1]}}, Y, ValueError, "Invalid parameter 'beta'"),
        ({"horizon": 2}, np.r_[Y, 0, 0], ValueError, "all 2 actual values are 0"),
        ({"cv": 20}, Y, ValueError, "hold out 240 rows"),
        ({"cv": KFold(3)}, Y, ValueError, "TimeSeriesSplit, never a shuffle or KFold"),
        ({"cv": []}, Y, ValueError, "no folds"),
        ({"strategy": "direct"}, Y, ValueError, "strategy must be one of"),
        ({"scoring": "smape"}, Y, ValueError, "scoring must be one of"),
        ({}, Y[::-1], ValueError, "sort"),
        ({}, None, ValueError, "requires y"),
    ],
)
def test_the_cause_of_a_failure_reaches_the_user(search, y, error, message):
    search = TARMASearchCV(regressor(), **{"param_grid": GRID, "cv": 1} | search)
    with pytest.raises(error, match=message):
        search.fit(y)
    assert not hasattr(search, "cv_results_")


def test_default_folds_keep_half_of_the_rows_for_training():
    search = TARMASearchCV(regressor(threshold=np.inf), {"alpha": [0]})
    assert [search.fit(Y[:n]).n_splits_ for n in (160, 72, 24)] == [5, 3, 1]
    with pytest.warns(UserWarning, match="scores only the last 2"):
        search.fit(Y[:20])


def test_forecasts_need_the_refit():
    search = TARMASearchCV(regressor(), GRID, cv=1, refit=False).fit(Y)
    with pytest.raises(ValueError, match="refit=True"):
        search.forecast(3)


@pytest.mark.parametrize("X", [12, Y])
def test_predict_refuses_a_horizon_or_the_series(X):
    with pytest.raises(ValueError, match=r"forecast\(horizon\)"):
        TARMASearchCV(regressor(), GRID, cv=1).fit(Y).predict(X)


def test_a_warning_of_many_fits_is_given_once_at_the_callers_line():
    search = TARMASearchCV(RobustTARMARegressor(threshold=100), {"alpha": [0, 0.5]}, cv=3)
    with pytest.warns(UserWarning, match=r"linear ARMA model.*7 times in the search") as caught:
        search.fit(make_tarma(random_state=0))
    assert [one.filename for one in caught] == [__file__]


def test_pyarrow_is_split_like_numpy_or_refused_with_the_cause():
    y = make_tarma(100, random_state=0)
    y[5] = np.nan
    search = TARMASearchCV(RobustTARMARegressor(), {"alpha": [0, 0.5]}, cv=1)
    expected, column = search.fit(y).best_score_, pa.array(y, from_pandas=True)
    assert search.fit(column).best_score_ == expected
    assert search.fit(pa.chunked_array([column])).best_score_ == expected
    for table in (pa.table({"y": column}), pa.record_batch({"y": column})):
        if SPLITS_PYARROW:
            assert search.fit(table).best_score_ == expected
        else:
            with pytest.raises(TypeError, match=r"scikit-learn 1\.6 cannot split a pyarrow"):
                search.fit(table)
