"""What picks the regime: a lagged column, a change, and a column that is also a regressor."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer
from sklearn_tarma.datasets import make_tarma

N = 400
X = pd.DataFrame(np.random.default_rng(0).normal(size=(N + 20, 2)), columns=["z", "x"])


def shifted(delay):
    return X.assign(z=X["z"].shift(delay).bfill())


Y = make_tarma(
    N + 20, params=[1, 0.5, -1, -0.3, 0.3, 0.2, 2], X=shifted(2), threshold_variable="z",
    random_state=1,
)  # fmt: skip


@pytest.mark.parametrize("settings", [{}, {"d": 1, "season_length": 4}, {"variance": "by_regime"}])
def test_a_delay_is_the_column_lagged_by_hand(settings):
    settings = {"p": 2, "threshold_variable": "z", **settings}
    own = RobustTARMARegressor(delay=2, **settings).fit(X[:N], Y[:N])
    by_hand = RobustTARMARegressor(**settings).fit(shifted(2)[:N], Y[:N])
    assert (own.delay_, by_hand.delay_) == (2, 0)
    assert_allclose(own.params_, by_hand.params_)
    assert_array_equal(own.regimes_, by_hand.regimes_)
    assert_allclose(own.impulse_response(5), by_hand.impulse_response(5))
    for start in range(N, N + 3):  # single rows, so that the lag reaches into the state
        own = pickle.loads(pickle.dumps(own.update(Y[start], X[start : start + 1])))
        by_hand.update(Y[start], shifted(2)[start : start + 1])
    for method in "forecast", "forecast_interval", "forecast_components":
        assert_allclose(
            getattr(own, method)(17, X[N + 3 :]), getattr(by_hand, method)(17, shifted(2)[N + 3 :])
        )


def test_the_delay_of_a_column_is_searched_and_named():
    model = RobustTARMARegressor(threshold_variable="z", delay=[0, 1, 2, 3]).fit(X, Y)
    assert model.delay_ == 2
    assert "z[t-2] <=" in model.summary()


def test_the_series_itself_has_no_delay_of_0():
    with pytest.raises(ValueError, match="delay must lie between 1 and"):
        RobustTARMARegressor(delay=0).fit(Y)


def test_detector_and_transformer_lag_their_column():
    own, by_hand = X[["z"]].assign(y=Y), shifted(2)[["z"]].assign(y=Y)
    settings = {"p": 2, "threshold_variable": "z"}
    found = TARMATransformer(delay=2, **settings).fit_transform(own)
    assert_allclose(found, TARMATransformer(**settings).fit_transform(by_hand))
    streamed = TARMAOutlierDetector(delay=2, **settings).fit(own[:N])
    assert_allclose(
        np.concatenate([streamed.update(own[t : t + 1]) for t in range(N, N + 20)]),
        TARMAOutlierDetector(**settings).fit(by_hand[:N]).update(by_hand[N:]),
    )


def test_a_pickle_of_format_8_refits_without_the_delay_that_it_ignored():
    state = RobustTARMARegressor(threshold_variable="z", delay=1).__getstate__()
    model = RobustTARMARegressor()
    model.__setstate__(state | {"format_version": 8})
    assert model.fit(X, Y).delay_ == 0


def test_each_regressor_has_its_own_role_and_least_squares_agrees():
    exog, truth = {"z": "by_regime"}, [1, 0.5, -1, -0.3, -0.8, 0.4, 2]
    roles = {"q": 0, "threshold": 0.2, "threshold_variable": "z", "exog": exog}
    y = make_tarma(len(X), params=truth, X=X, random_state=0, **roles)
    model = RobustTARMARegressor(alpha=0, **roles).fit(X, y)
    assert model.param_names_[4:] == ["lower.z", "upper.z", "x"]

    z, x, earlier = X["z"][1:], X["x"][1:], y[:-1]
    low, high = 1.0 * (z <= 0.2), 1.0 * (z > 0.2)
    design = np.column_stack([low, low * earlier, high, high * earlier, low * z, high * z, x])
    expected = np.linalg.lstsq(design, y[1:], rcond=None)[0]
    assert_allclose(model.params_, expected, rtol=1e-6)
    assert_allclose(model.coef_, expected[[[4, 6], [5, 6]]], rtol=1e-6)
    assert (np.abs(model.params_ - truth) < 4 * model.std_errors_).all()
    assert list(model.components()) == ["z", "x", "rest"]

    row = pd.DataFrame({"z": [1.5], "x": [-1.0]})
    assert_allclose(model.forecast(1, row), expected[[2, 3, 5, 6]] @ [1, y[-1], 1.5, -1], rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"exog": {"w": "shared"}}, "The key 'w' of exog is not a numeric column"),
        ({"exog": {"x": "both"}}, "exog must be"),
        ({"exog": {"x": "shared", 1: "by_regime"}}, "names a column twice"),
        ({"exog": {"x": "by_regime"}, "exog_form": "errors"}, 'needs exog_form="arx"'),
    ],
)
def test_roles_that_make_no_sense_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        RobustTARMARegressor(**settings).fit(X, Y)


@pytest.mark.parametrize("delay", [0, 1])
def test_momentum_of_a_column_is_its_change_by_hand(delay):
    changes = X.assign(z=X["z"].diff().shift(delay).fillna(0))
    settings = {"p": 2, "threshold_variable": "z"}
    own = RobustTARMARegressor(momentum=True, delay=delay, **settings).fit(X[:N], Y[:N])
    by_hand = RobustTARMARegressor(**settings).fit(changes[:N], Y[:N])
    assert_allclose(own.params_, by_hand.params_)
    assert_allclose(own.forecast(20, X[N:]), by_hand.forecast(20, changes[N:]))
    assert ["diff(z) <=", "diff(z)[t-1] <="][delay] in own.summary()


def test_a_training_row_is_predicted_from_its_own_change():
    dated = X.set_index(pd.date_range("2020", periods=len(X)))
    changes, settings = dated.assign(z=dated["z"].diff().fillna(0)), {"threshold_variable": "z"}
    own = RobustTARMARegressor(momentum=True, **settings).fit(dated, Y)
    by_hand = RobustTARMARegressor(**settings).fit(changes, Y)
    assert_allclose(own.predict(dated + 1), by_hand.predict(changes + 1))


def test_momentum_of_the_series_finds_the_best_split_of_its_changes():
    y = make_tarma(N, params=[0, 0.8, 0, 0.1], q=0, threshold=0.3, momentum=True, random_state=0)
    model = RobustTARMARegressor(q=0, alpha=0, momentum=True).fit(50 + y)
    change, inputs = np.diff(y)[:-1], np.column_stack([np.ones(N - 2), y[1:-1]])

    def squares(threshold):
        sides = change <= threshold, change > threshold
        return sum(np.linalg.lstsq(inputs[own], y[2:][own], rcond=None)[1][0] for own in sides)

    low, high = np.quantile(change, [0.15, 0.85])
    best = min(change[(low <= change) & (change <= high)], key=squares)
    assert model.threshold_ == pytest.approx(best)
    assert np.sum(model.residuals_**2) == pytest.approx(squares(best))
    assert_array_equal(model.regimes_[2:], change > best)


def test_the_momentum_adjustment_of_bed_prices(data_dir):
    """Sun (2011). Three lagged changes are four lags, and the adjustment is their sum less 1."""
    prices = pd.read_csv(data_dir / "threshold" / "davich.csv")
    line = np.polynomial.Polynomial.fit(prices["price_ch"], prices["price_vi"], 1)
    model = RobustTARMARegressor(
        {"lower": 1, "upper": 1, "shared": [2, 3, 4]}, 0, alpha=0, fit_intercept=False,
        momentum=True, threshold=-0.451,
    ).fit(prices["price_vi"] - line(prices["price_ch"]))  # fmt: skip
    assert_allclose(model.params_[:2] + model.params_[2:].sum() - 1, [-0.677, -0.106], atol=5e-4)


def test_integer_labels_mean_the_same_column_in_every_argument():
    named = RobustTARMARegressor(threshold_variable="z", exog={"x": "by_regime"}).fit(X, Y)
    numbered = RobustTARMARegressor(threshold_variable=1, exog={0: "by_regime"})
    numbered.fit(X.set_axis([1, 0], axis=1), Y)
    assert_array_equal(numbered.params_, named.params_)
    assert_array_equal(
        numbered.impulse_response(3, regressor=0), named.impulse_response(3, regressor="x")
    )
