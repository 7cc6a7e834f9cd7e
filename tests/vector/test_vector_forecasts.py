"""Joint forecasts and impulse responses, against closed forms and a plain simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import ThresholdVAR, ThresholdVECM
from vector import VAR, VECM


@pytest.fixture(scope="module")
def fitted():
    Y = VAR.simulate(0)
    return Y, ThresholdVAR(alpha=0).fit(Y)


def step(model, rows, shocks):
    own = model.coef_[(rows[:, 0] > model.threshold_).astype(int)]
    return own[..., 0] + np.einsum("pij,pj->pi", own[..., 1:], rows) + shocks


def shocks_of(model, size):
    return np.random.default_rng(1).multivariate_normal([0, 0], model.covariance_, size)


def test_forecasts_and_intervals_are_those_of_a_plain_simulation(fitted):
    Y, model = fitted
    paths = [np.tile(Y[-1], (100_000, 1))]
    for shocks in shocks_of(model, (3, 100_000)):
        paths.append(step(model, paths[-1], shocks))
    assert_allclose(model.forecast(3), np.mean(paths[1:], axis=1), atol=0.04)
    ends = np.moveaxis(np.quantile(paths[1:], [0.1, 0.9], axis=1), 0, -1)
    assert_allclose(model.forecast_interval(3, 0.8, innovations="gaussian"), ends, atol=0.08)
    skeleton = ThresholdVAR(alpha=0, point="skeleton").fit(Y).forecast(2)
    assert_allclose(skeleton[1:], step(model, step(model, Y[-1:], 0), 0))


def test_paths_draw_whole_rows_of_their_regimes_residuals(fitted):
    Y, model = fitted
    drawn = model.sample_paths(2, 50)[:, 0] - step(model, Y[-1:], 0)
    pool = model.residuals_[model.regimes_ == (Y[-1, 0] > model.threshold_)]
    assert np.abs(drawn[:, None] - pool).sum(axis=2).min(axis=1).max() < 1e-9


def test_a_series_that_ends_early_is_drawn_given_the_others():
    Y = VAR.simulate(0)
    Y[-1, 0] = np.nan
    model = ThresholdVAR(alpha=0, threshold=np.inf).fit(Y)
    last, covariance = model.coef_[0] @ [1, *Y[-2]], model.covariance_
    last += (Y[-1, 1] - last[1]) * covariance[1] / covariance[1, 1]
    assert_allclose(model.forecast(1)[0], model.coef_[0] @ [1, *last])


def test_a_wild_last_row_is_not_believed_though_smaller_shocks_were():
    Y = VECM.simulate(0, "innovation")
    expected = ThresholdVECM(beta=1).fit(Y[:-1]).forecast(2)[1:]
    Y[-1, 0] += 1000
    with pytest.warns(UserWarning, match="The last row is far"):
        model = ThresholdVECM(beta=1).fit(Y)
    assert_allclose(model.forecast(1), expected, atol=0.05)


@pytest.mark.parametrize(("shock", "regime"), [(2, "lower"), (-2, 1)])
def test_responses_are_those_of_a_plain_simulation(fitted, shock, regime):
    Y, model = fitted
    alone = struck = np.repeat(Y[:-1][model.regimes_[1:] == (regime == 1)], 300, axis=0)
    responses, column = [], model.covariance_[1] / model.covariance_[1, 1]
    for ahead, shocks in enumerate(shocks_of(model, (4, len(alone)))):
        miss = shock * np.sqrt(model.covariance_[1, 1]) - shocks[:, 1:]
        alone = step(model, alone, shocks)
        struck = step(model, struck, shocks + (ahead == 0) * miss * column)
        responses.append((struck - alone).mean(axis=0))
    found = model.impulse_response(4, shock, regime, series="y2")
    assert_allclose(found, responses, atol=0.03)
    total = model.impulse_response(4, shock, regime, series=1, cumulative=True)
    assert_allclose(total, found.cumsum(axis=0))


def test_a_shock_leaves_cointegrated_series_at_a_new_common_level():
    last = ThresholdVECM(beta=1, alpha=0).fit(VECM.simulate(0)).impulse_response(60, series=1)[-1]
    assert last[0] > 0.3
    assert last[0] == pytest.approx(last[1], abs=0.02)


def test_bands_of_a_linear_model_are_as_wide_as_its_standard_errors_say():
    model = ThresholdVAR(alpha=0, threshold=np.inf).fit(VAR.simulate(0))
    settings = {"series": 1, "orthogonal": True}  # the first series then moves by its y2.lag1
    response = model.impulse_response(2, **settings)
    low, high = model.impulse_response_interval(2, level=0.8, **settings)[1, 0]
    assert low < response[1, 0] < high
    assert high - low == pytest.approx(2.56 * model.std_errors_[2] * response[0, 1], rel=0.25)


def test_robust_bands_with_gaps_depend_only_on_the_seed():
    Y = VECM.simulate(0, "additive", 150)
    Y[[0, 70], 1] = np.nan
    model = ThresholdVECM(beta=1).fit(Y)
    first, again = (model.impulse_response_interval(3, level=0.8, n_boot=10) for _ in range(2))
    assert_array_equal(first, again)
    assert (first[..., 0] < first[..., 1]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.forecast(10**9), "too long"),
        (lambda model: model.forecast(0), "at least 1"),
        (lambda model: model.sample_paths(1, 10**9), "GiB"),
        (lambda model: model.forecast_interval(2, 90), "coverage"),
        (lambda model: model.impulse_response(2, series="oil"), "series must be one of"),
        (lambda model: model.impulse_response(2, regime="middle"), "regime must be"),
    ],
)
def test_bad_requests_are_refused(fitted, call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted[1])


def test_the_series_mean_keeps_the_skew_that_a_robust_mean_leaves_out():
    rng = np.random.default_rng(0)
    Y = rng.normal(size=(2000, 2)) + [10, 0] * (rng.random((2000, 1)) < 0.1)
    model = ThresholdVAR(threshold=np.inf).fit(Y)
    assert_allclose(model.forecast(3)[-1], [0, 0], atol=0.15)
    assert_allclose(model.set_params(point="series_mean").forecast(3)[-1], [1, 0], atol=0.15)
