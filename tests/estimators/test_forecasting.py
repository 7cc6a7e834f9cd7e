import copy
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError

import forecasts as benchmark
import reference
from sklearn_tarma import RobustTARMARegressor, time_axis
from sklearn_tarma.datasets import CASES, contaminate, make_tarma

Y = make_tarma(360, case=2, random_state=0)
OUTSIDE = pd.DataFrame(np.random.default_rng(1).normal(size=(360, 2)), columns=["price", "heat"])
METHODS = ["forecast", "forecast_interval", "sample_paths"]


@pytest.fixture(scope="module")
def fitted():
    return RobustTARMARegressor(outlier_filter="none").fit(Y[:300])


@pytest.fixture
def model(fitted):
    return copy.deepcopy(fitted)


@pytest.fixture(scope="module")
def with_columns():
    y = Y + 2 * OUTSIDE["price"].to_numpy()
    return RobustTARMARegressor(threshold_variable="heat").fit(OUTSIDE[:300], y[:300])


def plain_paths(model, shocks):
    state = Y[299], model.residuals_[-1]
    return benchmark.plain_paths(model.params_, model.threshold_, *state, shocks)


def test_linear_forecasts_equal_the_closed_form():
    model = RobustTARMARegressor(threshold=np.inf, outlier_filter="none").fit(Y)
    np.testing.assert_allclose(model.forecast(40), benchmark.closed_form_mean(model, Y, 40))
    assert benchmark.linear_error(seed=0) < 1e-12


def test_linear_gaussian_intervals_equal_the_closed_form_across_blocks_of_steps():
    y = make_tarma(400, params=[0, 0.9, 0.3], threshold=np.inf, random_state=0)
    model = RobustTARMARegressor(threshold=np.inf, n_paths=2**15).fit(y)
    _, ar, ma = model.params_
    spread = model.scale_ * np.sqrt(np.cumsum(np.r_[1, (ar + ma) * ar ** np.arange(49)] ** 2))
    ends = model.forecast_interval(50, coverage=0.8, innovations="gaussian")
    z = (ends - model.forecast(50)[:, None]) / spread[:, None]
    np.testing.assert_allclose(z, np.tile(stats.norm.ppf([0.1, 0.9]), (50, 1)), atol=0.03)


@pytest.mark.parametrize("case", CASES)
def test_two_step_mean_equals_the_integral(case):
    assert benchmark.two_step_error(case, seed=case) < 2e-3


@pytest.mark.parametrize(("point", "reduce"), [("mean", np.mean), ("median", np.median)])
def test_point_forecasts_agree_with_plain_simulation(model, point, reduce):
    paths = plain_paths(model, np.random.default_rng(0).normal(0, model.scale_, (100_000, 35)))
    forecast = model.set_params(point=point, n_paths=2**15).forecast(35)
    np.testing.assert_allclose(forecast, reduce(paths, axis=0), atol=0.03)


def test_skeleton_is_the_path_without_noise(model):
    expected = plain_paths(model, np.zeros((1, 20)))[0]
    np.testing.assert_allclose(model.set_params(point="skeleton").forecast(20), expected)


def test_residuals_are_resampled_from_the_regime_that_a_path_is_in(model):
    pools = [model.residuals_[1:][model.regimes_[1:] == regime] for regime in (0, 1)]
    paths = model.sample_paths(20, n_paths=50)
    for path in paths:
        y = np.r_[Y[:300], path]
        shocks, regimes = reference.model_residuals(model, y)[300:], y[299:-1] > model.threshold_
        for shock, regime in zip(shocks, regimes.astype(int), strict=True):
            assert np.abs(pools[regime] - shock).min() < 1e-9


def test_intervals_are_quantiles_of_the_paths(model):
    paths = model.sample_paths(20, n_paths=model.n_paths)
    expected = np.quantile(paths, [0.25, 0.75], axis=0).T
    np.testing.assert_allclose(model.forecast_interval(20, coverage=0.5), expected)


@pytest.mark.parametrize("df", [None, 3])
def test_intervals_cover(df):
    shares = [benchmark.coverage(case, 5, df)[0] for case in CASES]
    assert 0.87 < np.mean(shares) < 0.93


def test_mape_hardly_depends_on_the_seed(commodities):
    returns = commodities.drop(columns="coal").assign(coal=commodities["coal"].replace(0, np.nan))
    for _, series in returns.items():
        assert 0 < np.std(benchmark.mape_by_seed(series.to_numpy(), 8), ddof=1) < 1


@pytest.mark.parametrize("method", METHODS)
def test_a_longer_horizon_keeps_the_earlier_steps(model, method):
    short, long = (getattr(model, method)(horizon) for horizon in (18, 40))
    np.testing.assert_allclose(short, long[:, :18] if method == "sample_paths" else long[:18])


def test_random_state_decides_the_draws(model):
    first = model.sample_paths(3, n_paths=7)
    assert first.shape == (7, 3)
    np.testing.assert_array_equal(model.sample_paths(3, n_paths=7), first)
    assert not np.array_equal(model.set_params(random_state=1).sample_paths(3, n_paths=7), first)


def test_memory_of_a_point_forecast_does_not_grow_with_the_horizon(model):
    def peak(horizon):
        tracemalloc.start()
        try:
            model.forecast(horizon)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    model.forecast(100)  # the shocks of the first 64 steps are drawn once, and kept
    assert peak(1000) < 1.2 * peak(100)


@pytest.mark.parametrize("outlier_filter", ["none", "bip"])
def test_one_step_predictions_equal_the_twin(outlier_filter):
    y = contaminate(Y, fraction=0.05, random_state=0)[0]
    y[[310, 311, 340]] = np.nan
    model = RobustTARMARegressor(2, 1, delay=2, outlier_filter=outlier_filter).fit(y[:300])
    before = model.forecast(3)
    residuals = y[300:] - model.predict_one_step(y[300:])
    np.testing.assert_allclose(residuals, reference.model_residuals(model, y)[300:], atol=1e-9)
    np.testing.assert_array_equal(model.forecast(3), before)


def test_long_input_equals_its_pieces(with_columns):
    X = pd.concat([OUTSIDE] * 100)
    y = make_tarma(len(X), random_state=1)
    whole, model = with_columns.predict_one_step(y, X), copy.deepcopy(with_columns)
    for start in range(0, len(y), 9000):
        piece = y[start : start + 9000], X.iloc[start : start + 9000]
        np.testing.assert_array_equal(model.predict_one_step(*piece), whole[start : start + 9000])
        model.update(*piece)


@pytest.mark.parametrize("value", [1e6, np.nan])
@pytest.mark.parametrize("row", [0, 17, 58])
def test_no_prediction_depends_on_its_own_or_a_later_value(model, row, value):
    changed = Y[300:].copy()
    changed[row:] = value
    before, after = model.predict_one_step(Y[300:]), model.predict_one_step(changed)
    np.testing.assert_array_equal(after[: row + 1], before[: row + 1])
    assert after[row + 1] != before[row + 1]


def test_updates_in_pieces_equal_the_whole(model, fitted):
    expected = fitted.predict_one_step(Y[300:])
    assert model.update(Y[300]).update(Y[301:330]) is model
    np.testing.assert_array_equal(model.predict_one_step(Y[330:]), expected[30:])
    assert model.forecast(1)[0] == expected[30]
    np.testing.assert_array_equal(model.params_, fitted.params_)


def test_a_failed_update_changes_nothing(model, fitted):
    with pytest.raises(ValueError, match="infinity in row 1"):
        model.update([0.0, np.inf])
    np.testing.assert_array_equal(model.forecast(4), fitted.forecast(4))


def test_forecasts_start_from_the_cleaned_value_after_a_spike():
    model = RobustTARMARegressor(outlier_filter="bip").fit(Y[:300])
    after_gap = copy.deepcopy(model).update(np.nan).forecast(5)
    np.testing.assert_allclose(model.update(1e6).forecast(5), after_gap)


def test_predict_without_a_clock_is_the_forecast(with_columns):
    future = OUTSIDE[300:310]
    forecast = with_columns.forecast(10, future)
    np.testing.assert_array_equal(with_columns.predict(future), forecast)
    dearer = with_columns.forecast(10, future.assign(price=future["price"] + 1))
    assert dearer[0] - forecast[0] == pytest.approx(with_columns.coef_[0])


def test_predict_tells_training_rows_from_later_ones(model):
    expected = np.r_[model.fitted_values_[290:], model.forecast(60)]
    np.testing.assert_array_equal(model.predict(time_axis(Y)[290:]), expected)


@pytest.mark.parametrize("X", [12, None, Y[:300], Y[300:], Y[:300, None], pd.Series(Y), [12]])
def test_predict_refuses_a_horizon_or_the_series(model, X):
    with pytest.raises(ValueError, match=r"forecast\(horizon\).*predict_one_step.*fitted_values_"):
        model.predict(X)


@pytest.mark.parametrize("method", [*METHODS, "predict_one_step", "update"])
def test_missing_future_columns_are_named(with_columns, method):
    argument = 3 if method in METHODS else Y[300:303]
    with pytest.raises(ValueError, match=r"\['price', 'heat'\]"):
        getattr(with_columns, method)(argument)
    with pytest.raises(ValueError, match="missing:\n- heat"):
        getattr(with_columns, method)(argument, OUTSIDE[["price"]][:3])
    with pytest.raises(ValueError, match="rows"):
        getattr(with_columns, method)(argument, OUTSIDE[:4])


@pytest.mark.parametrize("method", METHODS)
def test_an_explosive_forecast_never_overflows_in_silence(method):
    y = 1.2 ** np.arange(60) + np.random.default_rng(0).normal(size=60)
    with pytest.warns(UserWarning, match="explosive"):
        model = RobustTARMARegressor(q=0, threshold=np.inf, n_paths=16).fit(y)
    assert np.isfinite(getattr(model, method)(100)).all()
    with pytest.raises(ValueError, match=r"overflows at step 38\d\d.*explosive"):
        getattr(model, method)(5000)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: m.forecast(0), ValueError, "horizon must be at least 1"),
        (lambda m: m.forecast(2.5), TypeError, "horizon must be an integer"),
        (lambda m: m.forecast(10**9), ValueError, "limit is 10,000,000"),
        (lambda m: m.forecast(5 * 10**6), ValueError, "limit of 10,000,000,000"),
        (lambda m: m.sample_paths(10**5, n_paths=10**6), ValueError, "limit is 2 GiB"),
        (lambda m: m.set_params(n_paths=10**9).forecast(5), ValueError, "limit is 2 GiB"),
        (lambda m: m.forecast_interval(3, coverage=90), ValueError, r"lie in \(0, 1\)"),
        (lambda m: m.forecast_interval(3, 0.8), ValueError, "coverage=0.8"),
        (lambda m: m.sample_paths(3, 500), ValueError, "n_paths=500"),
        (lambda m: m.sample_paths(3, innovations="t"), ValueError, "innovations must be one of"),
        (lambda m: m.set_params(point="mode").forecast(3), ValueError, "point must be one of"),
        (lambda m: RobustTARMARegressor().forecast(3), NotFittedError, "not fitted"),
    ],
)
def test_bad_arguments(model, call, error, message):
    with pytest.raises(error, match=message):
        call(model)
