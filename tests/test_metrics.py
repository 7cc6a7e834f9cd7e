import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as stock
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_validate
from sklearn.preprocessing import StandardScaler

from sklearn_tarma import RobustTARMARegressor, metrics, time_axis
from sklearn_tarma.datasets import make_tarma
from sklearn_tarma.metrics import ForecastScorer
from sklearn_tarma.metrics import mean_absolute_percentage_error as mape
from sklearn_tarma.metrics import mean_absolute_scaled_error as mase

Y = make_tarma(150, case=2, random_state=0)
TRAIN, TEST = Y[:130], Y[130:]


@pytest.fixture(scope="module")
def model():
    return RobustTARMARegressor(threshold=0.2, n_paths=64).fit(TRAIN)


@pytest.mark.filterwarnings("error")
def test_mape_without_zeros_equals_that_of_scikit_learn():
    assert mape(Y, Y[::-1]) == pytest.approx(stock.mean_absolute_percentage_error(Y, Y[::-1]))


def test_mape_leaves_out_zeros_and_counts_them():
    with pytest.warns(UserWarning, match="leaves out 1 of 3") as caught:
        assert mape([1, 0, 2], [1.5, 7, 1.5]) == (0.5 + 0.25) / 2
    assert caught[0].filename == __file__


def test_mape_counts_the_zero_returns_of_coal(commodities):
    with pytest.warns(UserWarning, match="leaves out 9 of 335"):
        assert mape(commodities["coal"], np.zeros(335)) == 1


def test_missing_actuals_do_not_count():
    assert mape(pd.Series([2, None, 4], dtype="Int64"), [1, np.nan, 4]) == 0.25
    assert mase([2, None, 4], [1, 9, 4], [0, 2, np.nan, 9, 7]) == 0.25


def test_mase_is_scaled_by_the_seasonal_naive_error():
    assert mase([1, 0], [2, 3], [0, 10, 1, 13], season=2) == 2 / 2
    assert mase([1, 0], [2, 3], [0, 10, 1, 13]) == pytest.approx(2 / (31 / 3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mape([0, 0, np.nan], [1, 2, 3]), "all 2 actual values are 0.*MASE"),
        (lambda: mape([np.nan], [1]), "nothing to score"),
        (lambda: mape([1, 2], [1]), "2 values and y_pred 1"),
        (lambda: mape([1, 2], [1, np.nan]), "NaN in row 1"),
        (lambda: mape([1, np.inf], [1, 2]), "infinity in row 1"),
        (lambda: mase([1], [2], [3, 3, 3]), "MASE is undefined"),
        (lambda: mase([1], [2], [3, 4], season=2), "shorter season"),
        (lambda: ForecastScorer("smape"), "must be one of"),
        (lambda: ForecastScorer("mae", "two_step"), "strategy must be one of"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_scorers_equal_their_formulas(model):
    many, one = np.abs(TEST - model.forecast(20)), np.abs(TEST - model.predict_one_step(TEST))
    naive, worst = np.abs(np.diff(TRAIN)).mean(), stock.make_scorer(stock.max_error)
    expected = {
        metrics.mape_scorer: -np.mean(many / np.abs(TEST)),
        metrics.mase_scorer: -many.mean() / naive,
        metrics.one_step_mae_scorer: -one.mean(),
        metrics.one_step_mape_scorer: -np.mean(one / np.abs(TEST)),
        metrics.one_step_mase_scorer: -one.mean() / naive,
        ForecastScorer("mase", season=4): -many.mean() / np.abs(TRAIN[4:] - TRAIN[:-4]).mean(),
        ForecastScorer("rmse"): -np.sqrt(np.mean(many**2)),
        ForecastScorer("neg_median_absolute_error", "one_step"): -np.median(one),
        ForecastScorer(worst, "one_step"): one.max(),
    }
    for scorer, value in expected.items():
        restored = pickle.loads(pickle.dumps(scorer))
        assert restored(model, time_axis(Y)[130:], TEST) == pytest.approx(value)


@pytest.mark.parametrize("is_wrapped", [False, True])
def test_one_step_scores_in_stock_cross_validation(model, is_wrapped):
    inner = RobustTARMARegressor(threshold=(0.2 - TRAIN.mean()) / TRAIN.std())
    wrapped = TransformedTargetRegressor(inner, transformer=StandardScaler())
    scores = cross_validate(
        wrapped if is_wrapped else model,
        time_axis(Y),
        Y,
        cv=TimeSeriesSplit(2, test_size=20),
        scoring=metrics.one_step_mae_scorer,
        return_train_score=True,
        error_score="raise",
    )
    expected = np.abs(TEST - model.predict_one_step(TEST)).mean()
    assert -scores["test_score"][1] == pytest.approx(expected)
    assert -scores["train_score"][1] == pytest.approx(np.abs(model.residuals_).mean())


@pytest.mark.parametrize("dated", [False, True])
def test_one_step_scores_bridge_the_gap_of_a_split(model, dated):
    y = pd.Series(Y, pd.date_range("2000", periods=150, freq="MS")) if dated else Y
    scores = cross_validate(
        model,
        time_axis(y),
        y,
        cv=TimeSeriesSplit(2, test_size=17, gap=3),
        scoring=metrics.one_step_mae_scorer,
        error_score="raise",
    )
    predictions = model.predict_one_step(np.r_[np.full(3, np.nan), TEST[3:]])
    assert -scores["test_score"][1] == pytest.approx(np.abs(TEST - predictions)[3:].mean())


def test_other_regressors_get_mape_but_not_one_step_scores():
    X = np.arange(150.0)[:, None]
    line = LinearRegression().fit(X, Y)
    assert metrics.mape_scorer(line, X, Y) == -mape(Y, line.predict(X))
    with pytest.raises(TypeError, match=r"needs a TARMA regressor.*LinearRegression"):
        metrics.one_step_mae_scorer(line, X, Y)


@pytest.mark.parametrize("season", [1, 7])
def test_mase_warns_of_a_repeated_training_date(season):
    days = pd.date_range("2021-01-01", periods=len(TRAIN) - 1)
    with pytest.warns(UserWarning, match="2021-01-11"):
        found = mase([1.0], [2.0], pd.Series(TRAIN, days.insert(11, days[10])), season=season)
    steps = TRAIN if season == 1 else np.delete(TRAIN, 11)
    assert found == pytest.approx(1 / np.abs(steps[season:] - steps[:-season]).mean())
