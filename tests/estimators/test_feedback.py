"""Responses of an error-correction model whose columns were built by hand."""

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
    with pytest.warns(UserWarning, match=r"\['above', 'below'\] were made from y"):
        assert_allclose(model.impulse_response(3, regressor="oil"), [model.coef_[0], 0, 0])


@pytest.mark.filterwarnings("error")
def test_a_gap_that_is_struck_itself_is_left_to_the_shock():
    X, y = changes(prices())
    model = RobustTARMARegressor(0, 0, threshold=np.inf).fit(X, y)
    assert_allclose(model.impulse_response(3, regressor="gap"), [model.coef_[1], 0, 0], atol=1e-12)
