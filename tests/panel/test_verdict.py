"""The verdict of a backtest, against the loops that it spares a user."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.metrics import mean_pinball_loss

from sklearn_tarma import Panel, RobustTARMARegressor, TARMAOutlierDetector, evaluate, metrics
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODEL = RobustTARMARegressor(season_length=7, n_paths=256)
DAYS = pd.date_range("2024-01-01", periods=140)
Y = pd.Series(make_tarma(140, case=4, random_state=0) + 3 * (DAYS.day_of_week > 4), DAYS)
DECILES = np.arange(1, 10) / 10


def test_each_measure_is_that_of_a_loop():
    rows = []
    for end in (120, 130):
        past, future = Y[:end], Y[end : end + 10].to_numpy()
        model = clone(MODEL).fit(past)
        own, naive = model.forecast(10).to_numpy(), np.resize(past[-7:], 10)
        deciles = model.forecast_quantiles(10, DECILES).to_numpy()
        width = 1.281552 * np.sqrt((past.diff(7) ** 2).mean() * np.repeat([1, 2], [7, 3]))
        losses = [mean_pinball_loss(future, deciles[:, k], alpha=q) for k, q in enumerate(DECILES)]
        rows.append(
            {
                ("mase", "model"): metrics.mean_absolute_scaled_error(future, own, past, season=7),
                ("mae", "seasonal_naive"): np.abs(naive - future).mean(),
                ("bias", "model"): (own - future).mean(),
                ("coverage", "model"): np.mean((deciles[:, 0] < future) & (future < deciles[:, 8])),
                ("coverage", "seasonal_naive"): np.mean(np.abs(naive - future) < width),
                ("quantile_loss", "model"): 2 * np.mean(losses),
            }
        )
    verdict = evaluate(MODEL, Y, 10, n_windows=2)
    for key, value in pd.DataFrame(rows).mean().items():
        assert_allclose(verdict.total.loc[key], value)
        assert_allclose(verdict.by_step[key].mean(), value)
    assert_array_equal(verdict.by_step.index, np.arange(1, 11))
    assert "below the seasonal naive" in repr(verdict)


def test_a_panel_has_each_series_own(priced, convert):
    model = RobustTARMARegressor(n_paths=128)
    verdict = evaluate(Panel(model), convert(priced), 6, refit=False)
    own = priced[priced.unique_id == "b"].set_index("ds")
    alone = evaluate(model, own.y, 6, own[["price"]], refit=False)
    assert_allclose(verdict.by_series.loc["b"], alone.by_series.iloc[0])
    assert set(alone.forecasts["season"]) == {12}
    assert "on 3 of 3 series" in repr(verdict)


def test_absent_rows_keep_the_naive_forecast_in_phase():
    week = pd.Series(DAYS.day_of_week + 0.0, DAYS)
    week.iloc[-2] = np.nan
    verdict = evaluate(RobustTARMARegressor(), week.drop(DAYS[[100, 125, 131, 135]]), 7)
    assert verdict.total.loc["mae", "seasonal_naive"] == 0
    assert verdict.total.loc["mase"].isna().all()
    assert_array_equal(verdict.forecasts["step"], verdict.forecasts["ds"].dt.day_of_week + 1)


def test_without_dates_the_season_is_found_in_the_values():
    assert_frame_equal(evaluate(MODEL, Y.to_numpy(), 5).total, evaluate(MODEL, Y, 5).total)
    assert set(evaluate(MODEL, Y, 5, season=1).forecasts["season"]) == {1}


def test_wrong_calls_are_refused(table):
    with pytest.raises(TypeError, match="long table"):
        evaluate(MODEL, table, 3)
    with pytest.raises(TypeError, match="needs a forecaster"):
        evaluate(TARMAOutlierDetector(), Y, 3)
    with pytest.raises(ValueError, match="too short"):
        evaluate(MODEL, Y, 50)
    with pytest.raises(ValueError, match="takes no X"):
        evaluate(Panel(MODEL), table, 3, table)
