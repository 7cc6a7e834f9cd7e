"""Responses of an error-correction model whose columns were built by hand."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_tarma import RobustTARMARegressor

BETA = 0.8


def prices(speeds=(0.1, 0.1), n_rows=1500):
    """Petrol takes up 0.3 of oil's change, and closes a gap at a speed for each of its signs."""
    rng = np.random.default_rng(0)
    oil, petrol = rng.normal(size=n_rows).cumsum(), np.zeros(n_rows)
    for t in range(1, n_rows):
        gap = petrol[t - 1] - BETA * oil[t - 1]
        change = 0.3 * (oil[t] - oil[t - 1]) - speeds[int(gap > 0)] * gap
        petrol[t] = petrol[t - 1] + change + 0.3 * rng.normal()
    return pd.DataFrame({"oil": oil, "petrol": petrol, "gap": petrol - BETA * oil})


def changes(levels):
    table = levels.diff().assign(gap=levels["gap"].shift(), oil_lag1=lambda own: own["oil"].shift())
    return table.dropna().drop(columns="petrol"), table.dropna()["petrol"]


def by_hand(model, oil, innovation, horizon=30):
    """The level of petrol after one change of oil or one innovation, by the fitted equation."""
    own = dict(zip(model.param_names_, model.params_, strict=True))
    gap, change, levels = 0.0, 0.0, []
    for t in range(horizon):
        now, before = oil * (t == 0), oil * (t == 1)
        change = own["ar1"] * change + own["gap"] * gap + innovation * (t == 0)
        change += own["oil"] * now + own["oil_lag1"] * before
        gap += change - BETA * now
        levels.append(change)
    return np.cumsum(levels)


@pytest.mark.parametrize("decimals", [15, 4])
def test_the_gap_follows_a_shock_and_pulls_the_level_to_the_long_run(decimals):
    X, y = changes(prices())
    y.iloc[50] = np.nan
    model = RobustTARMARegressor(1, 0, threshold=np.inf).fit(X.round(decimals), y)
    found = model.impulse_response(30, 2, regressor={"oil": 0, "oil_lag1": 1}, cumulative=True)
    assert_allclose(found, by_hand(model, 2, 0), atol=1e-4)
    assert found[-1] == pytest.approx(2 * BETA, rel=0.05)
    found = model.impulse_response(30, cumulative=True)
    assert_allclose(found, by_hand(model, 0, model.scale_), atol=1e-4)


def test_a_rise_is_passed_on_faster_than_a_fall_as_in_the_true_process():
    X, y = changes(levels := prices(speeds=(0.4, 0.05)))
    roles = {"threshold_variable": "gap", "threshold": 0, "exog": {"gap": "by_regime"}}
    model = RobustTARMARegressor(0, 0, **roles).fit(X[["oil", "gap"]], y)
    noise = np.random.default_rng(1).normal(size=(2, 8, len(levels)))

    def true_path(shock):
        gap, total, path = levels["gap"].to_numpy(), 0.0, []
        for t, (oil, innovation) in enumerate(zip(*noise, strict=True)):
            oil = oil + shock * (t == 0)
            change = 0.3 * oil - np.where(gap > 0, 0.05, 0.4) * gap + 0.3 * innovation
            gap, total = gap + change - BETA * oil, total + change
            path.append(total.mean())
        return np.array(path)

    rise, fall = (model.impulse_response(8, s, regressor="oil", cumulative=True) for s in (5, -5))
    assert_allclose(rise, true_path(5) - true_path(0), atol=0.15)
    assert_allclose(fall, true_path(-5) - true_path(0), atol=0.15)
    assert rise[4] > -fall[4] + 0.5
    band = model.impulse_response_interval(
        8, 5, regressor="oil", cumulative=True, level=0.8, n_boot=10
    )
    assert (band[:, 0] < rise + 0.05).all() and (rise - 0.05 < band[:, 1]).all()


def test_a_delayed_gap_of_levels_moves_the_regime_as_one_that_was_lagged_by_hand():
    levels = prices(speeds=(0.4, 0.05))
    X, settings = levels[["oil", "gap"]], {"d": 1, "threshold_variable": "gap", "threshold": 0}
    own = RobustTARMARegressor(1, 0, delay=1, **settings).fit(X[1:], levels["petrol"][1:])
    lagged = X.assign(gap=X["gap"].shift())[1:]
    other = RobustTARMARegressor(1, 0, **settings).fit(lagged, levels["petrol"][1:])
    shock = {"shock": 5, "regressor": "oil", "lasting": True}
    found = own.impulse_response(10, **shock)
    assert_allclose(found, other.impulse_response(10, **shock), atol=1e-8)
    assert found[-1] > found[0] + 1


def test_a_gap_in_two_parts_is_not_followed_and_that_is_said():
    X, y = changes(prices())
    parts = X[["oil"]].assign(above=X["gap"].clip(lower=0), below=X["gap"].clip(upper=0))
    model = RobustTARMARegressor(0, 0, threshold=np.inf).fit(parts, y)
    with pytest.warns(UserWarning, match="were made from y"):
        assert_allclose(model.impulse_response(3, regressor="oil"), [model.coef_[0], 0, 0])


@pytest.mark.filterwarnings("error")
def test_a_gap_that_is_struck_itself_is_left_to_the_shock():
    X, y = changes(prices())
    model = RobustTARMARegressor(0, 0, threshold=np.inf).fit(X, y)
    assert_allclose(model.impulse_response(3, regressor="gap"), [model.coef_[1], 0, 0], atol=1e-12)


def test_the_parts_of_a_gap_follow_it_as_its_coefficients_by_regime_do():
    X, y = changes(prices(speeds=(0.4, 0.05)))
    X, roles = X[["oil", "gap"]], {"threshold_variable": "gap", "threshold": 0, "alpha": 0}
    own = RobustTARMARegressor(0, 0, exog={"gap": "by_regime"}, **roles).fit(X, y)
    parts = X.assign(above=X["gap"].clip(lower=0), below=X["gap"].clip(upper=0))
    other = RobustTARMARegressor(0, 0, **roles).fit(parts, y)
    assert_allclose(
        *(one.impulse_response(9, 3, regressor="oil") for one in (own, other)), atol=1e-7
    )
    parts = X.assign(above=X["gap"] * (X["gap"] > 2), below=X["gap"] * (X["gap"] <= 2))
    with pytest.warns(UserWarning, match="were made from y"):
        RobustTARMARegressor(0, 0, **roles).fit(parts, y).impulse_response(2)


def with_a_row_dropped(X, y):
    return X.drop(700).reset_index(drop=True), y.drop(700).reset_index(drop=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "change",
    [
        with_a_row_dropped,
        lambda X, y: (X, y.mask(y.index == 700, 25.0)),
        lambda X, y: (X.round(2), y.round(2)),
        lambda X, y: (X, 100 * np.expm1(y / 100)),
    ],
    ids=["dropped", "edited", "rounded", "percentages"],
)
def test_the_gap_is_found_in_data_that_were_handled(change):
    model = RobustTARMARegressor(1, 0, threshold=np.inf).fit(*change(*changes(prices())))
    found = model.impulse_response(30, 2, regressor={"oil": 0, "oil_lag1": 1}, cumulative=True)
    assert_allclose(found, by_hand(model, 2, 0), atol=0.01)


def test_lags_of_a_regressor_are_noticed_in_spite_of_a_dropped_row():
    model = RobustTARMARegressor(1, 0).fit(*with_a_row_dropped(*changes(prices())))
    with pytest.warns(UserWarning, match="are lags of 'oil'"):
        model.impulse_response(2, regressor="oil")


@pytest.mark.filterwarnings("error")
def test_lags_of_the_series_as_columns_respond_as_its_own_lags_do():
    X, y = changes(prices())
    settings = {"q": 0, "threshold": np.inf, "alpha": 0}
    own = RobustTARMARegressor([1, 3], **settings).fit(X, y)
    lagged = X.assign(lag1=y.shift(), lag3=y.shift(3))[3:]
    other = RobustTARMARegressor(0, **settings).fit(lagged, y[3:])
    for shock in {}, {"regressor": {"oil": 0, "oil_lag1": 1}}:
        assert_allclose(*(one.impulse_response(9, **shock) for one in (own, other)), atol=1e-7)


def test_rises_and_falls_of_the_series_follow_a_shock_by_its_sign():
    noise, y = np.random.default_rng(0).normal(size=(2, 2000)), np.zeros(2000)
    for t in range(1, 2000):
        y[t] = 0.7 * max(y[t - 1], 0) + 0.1 * min(y[t - 1], 0) + noise[0, t] + noise[1, t]
    X = pd.DataFrame({"x": noise[0, 1:], "up": y[:-1].clip(min=0), "down": y[:-1].clip(max=0)})
    model = RobustTARMARegressor(0, 0, threshold=np.inf).fit(X, y[1:])
    for shock, slope in (1000, model.coef_[1]), (-1000, model.coef_[2]):
        first, second = model.impulse_response(2, shock, regressor="x")
        assert second / first == pytest.approx(slope, abs=0.002)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("noise", [0.1, 10])
def test_columns_that_only_track_the_series_do_not_follow_it(noise):
    rng, t = np.random.default_rng(0), np.arange(400)
    walk, waves = rng.normal(size=400).cumsum(), [np.sin(t), np.cos(t)]
    for columns in [walk], [t], [t % 7 == 0], waves, [t == 50, t > 200, t * 0], [walk, t % 2]:
        X = np.column_stack(columns).astype(float)
        y = 50 * X.sum(axis=1) + noise * rng.normal(size=400)
        model = RobustTARMARegressor(0, 0, threshold=np.inf).fit(X, y)
        assert_allclose(model.impulse_response(9)[1:], 0)


def test_a_series_that_seldom_moves_is_not_taken_to_be_in_its_regressors():
    rng = np.random.default_rng(0)
    y = rng.poisson(5, 400) * (rng.random(400) < 0.03)
    model = RobustTARMARegressor(0, 0, alpha=0, threshold=np.inf).fit(rng.normal(size=(400, 1)), y)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose(model.impulse_response(3)[1:], 0)
