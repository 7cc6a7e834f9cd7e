import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

import competitions
import reference
import selection as benchmark
from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor
from sklearn_tarma.datasets import CASES, contaminate, load_lynx, make_tarma

Y = make_tarma(300, case=4, random_state=0)
SMALL = {"max_p": 1, "max_q": 1, "max_delay": 1}


def structure(auto):
    return auto.best_params_["p"], auto.best_params_["q"], auto.best_estimator_.delay_


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_criteria_equal_their_definition(alpha):
    model = RobustTARMARegressor(threshold=0.2, alpha=alpha, outlier_filter="none").fit(Y)

    def losses(params):
        residuals = reference.model_residuals(model, Y, params)[1:]
        density = np.exp(-((residuals / model.scale_) ** 2) / 2) / np.sqrt(2 * np.pi) / model.scale_
        return (1 - density**alpha) / alpha if alpha else -np.log(density)

    def gradients(params):
        return reference.jacobian(losses, params, 1e-5)

    hessian = reference.jacobian(lambda params: gradients(params).sum(axis=0), model.params_, 1e-4)
    rows = gradients(model.params_)
    size, fit = np.trace(np.linalg.solve(hessian, rows.T @ rows)), 2 * losses(model.params_).sum()
    assert model.aic_ - fit == pytest.approx(2 * size, rel=1e-4)
    assert model.bic_ - fit == pytest.approx(np.log(299) * size, rel=1e-4)


def test_a_searched_threshold_costs_three_coefficients():
    searched = RobustTARMARegressor(outlier_filter="none").fit(Y)
    given = RobustTARMARegressor(outlier_filter="none", threshold=searched.threshold_).fit(Y)
    penalties = [model.aic_ - 2 * model.objective_ for model in (searched, given)]
    assert penalties[0] / penalties[1] == pytest.approx((6 + 3) / 6, rel=1e-4)


@pytest.mark.filterwarnings("ignore:The fitted model is explosive")
def test_it_forecasts_the_four_cases_better_than_a_linear_model():
    series = [benchmark.case_series(case, 1)[0] for case in CASES]
    ratios = benchmark.error_ratios(series, 400, [benchmark.one_step(AutoTARMARegressor())])
    assert (ratios < 1).all()
    assert benchmark.geometric_mean(ratios) < 0.85


@pytest.mark.parametrize("process", benchmark.LINEAR)
def test_linear_series_get_a_linear_model(process):
    assert benchmark.share_linear(*benchmark.LINEAR[process], 4) == 1


def test_it_finds_the_delay_and_steps_up_to_higher_orders():
    params = [0.5, 0.6, -0.5, -0.4, 0.5, 0.6, -0.5, 0.5]
    y = make_tarma(800, params=params, q=2, delay=2, random_state=0)
    auto = AutoTARMARegressor(max_p=2, max_delay=2).fit(y)
    assert structure(auto) == (1, 2, 2)
    assert auto.best_estimator_.threshold_ == pytest.approx(0.2, abs=0.1)


def test_outliers_do_not_pass_for_a_second_regime():
    y = make_tarma(400, params=[0, 0.7], q=0, threshold=np.inf, random_state=0)
    y = contaminate(y, fraction=0.05, spacing="random", random_state=0)[0]
    assert structure(AutoTARMARegressor().fit(y)) == (1, 0, 0)


def test_a_root_on_the_unit_circle_is_chosen_where_it_is_real():
    y = np.diff(np.random.default_rng(0).normal(size=400))
    with pytest.warns(ConvergenceWarning, match="edge of invertibility"):
        model = AutoTARMARegressor(**SMALL, d=0, shrinkage=0).fit(y).best_estimator_
    assert model.param_names_[-1].endswith("ma1")
    assert model.params_[-1] < -0.9


@pytest.mark.parametrize(("factor", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e6)])
def test_units_change_nothing(factor, shift):
    plain, other = (
        AutoTARMARegressor(**SMALL, box_cox=None).fit(y) for y in (Y, factor * Y + shift)
    )
    assert other.best_params_ == plain.best_params_
    np.testing.assert_allclose(other.results_["criterion"], plain.results_["criterion"], rtol=1e-4)


def test_the_result_is_that_of_the_regressor_with_the_best_parameters():
    X = pd.DataFrame({"price": np.cos(np.arange(300))}, pd.date_range("2000", periods=300))
    y = Y + X["price"]
    auto = AutoTARMARegressor(**SMALL, alpha=0.3, n_jobs=2, average=False).fit(X[:290], y[:290])
    auto = pickle.loads(pickle.dumps(auto))
    model = RobustTARMARegressor(**auto.best_params_, alpha=0.3).fit(X[:290], y[:290])

    table = pd.DataFrame(auto.results_)
    assert tuple(table.loc[table["criterion"].idxmin(), ["p", "q", "delay"]]) == structure(auto)
    assert list(auto.feature_names_in_) == ["price"]
    assert str(auto.summary()) == str(model.summary())
    np.testing.assert_array_equal(auto.predict(X), model.predict(X))
    assert auto.update(y[290:295], X[290:295]) is auto
    model.update(y[290:295], X[290:295])
    pd.testing.assert_series_equal(auto.forecast(5, X[295:]), model.forecast(5, X[295:]))


def test_a_short_series_gets_a_linear_model_with_a_warning():
    with pytest.warns(UserWarning, match="linear ARMA model was fitted"):
        assert AutoTARMARegressor().fit(Y[:9]).best_estimator_.threshold_ == np.inf


def test_an_exact_series_gets_the_smallest_exact_model():
    with pytest.warns(UserWarning, match="exactly predictable"):
        auto = AutoTARMARegressor().fit(np.sin(np.arange(80)))
    assert structure(auto) == (2, 0, 0)
    np.testing.assert_allclose(auto.forecast(5), np.sin(np.arange(80, 85)), atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*exactly predictable")
@pytest.mark.parametrize(
    "pattern", [(0, 1), (0, 0, 1), (2, 2, 0, 2), (0, 0, 0, 1, 0, 0, 2)], ids=str
)
@pytest.mark.parametrize("slope", [0, 1])
def test_an_exact_pattern_is_continued_though_it_often_stands_still(pattern, slope):
    y = np.resize(pattern, 88) + slope * np.arange(88.0)
    np.testing.assert_allclose(AutoTARMARegressor().fit(y[:80]).forecast(8), y[80:], atol=1e-4)


def test_no_part_of_the_average_returns_to_a_level_that_the_series_has_left():
    misses = []
    for seed in range(12):
        y = np.random.default_rng(seed).standard_normal(80) + 20 * (np.arange(80) >= 76)
        auto = AutoTARMARegressor().fit(y)
        misses.append(auto.results_["weight"] @ (auto.results_["d"] == 0))
    assert max(misses) == 0


@pytest.mark.parametrize(
    "setting",
    [{"criterion": "hqic"}, {"max_p": -1}, {"max_q": 25}, {"max_delay": 0}, {"n_jobs": 0}],
)
def test_bad_parameters_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        AutoTARMARegressor(**setting).fit(Y)


def monthly(values):
    return pd.Series(values, pd.date_range("2000", periods=len(values), freq="MS"))


def sales(n=144, seed=0):
    """Growth of 1% a month, a season that grows with it, and noise of 3%."""
    times, rng = np.arange(n), np.random.default_rng(seed)
    truth = 100 * np.exp(0.01 * times + 0.2 * np.sin(2 * np.pi * times / 12))
    return monthly(truth * np.exp(0.03 * rng.standard_normal(n)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("n_spikes", [0, 6])
def test_a_raw_series_needs_no_settings(is_dated, n_spikes):
    y = sales()
    past = y[:132].copy()
    past.iloc[np.random.default_rng(1).choice(132, n_spikes, replace=False)] += 150
    auto = AutoTARMARegressor().fit(past if is_dated else past.to_numpy())
    assert [auto.best_params_[name] for name in ("d", "season_length", "box_cox")] == [1, 12, 0]
    assert np.abs(auto.forecast(12) / y[132:] - 1).mean() < 0.05


@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_number_of_differences_is_found(d):
    found = []
    for seed in range(8):
        y = make_tarma(300, params=[0, 0.4], q=0, threshold=np.inf, random_state=seed)
        for _ in range(d):
            y = y.cumsum()
        found.append(AutoTARMARegressor().fit(y).best_params_["d"])
    assert found.count(d) >= 7


def test_a_long_lag_is_found():
    y = make_tarma(500, params=[0, 0.4, -0.4], p=[1, 9], q=0, threshold=np.inf, random_state=0)
    assert AutoTARMARegressor().fit(y).best_params_["p"] == [1, 9]
    assert AutoTARMARegressor(max_p=3).fit(y).results_["p"].max() <= 3


@pytest.mark.parametrize(
    "given",
    [
        {"d": 0},
        {"d": 2},
        {"season_length": 1},
        {"season_length": 6},
        {"seasonal": "difference"},
        {"box_cox": None},
        {"box_cox": 0.25},
        {"variance": "garch"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_what_is_given_is_kept(given):
    auto = AutoTARMARegressor(**given).fit(sales())
    ((name, value),) = given.items()
    assert auto.best_params_[name] == value
    again = RobustTARMARegressor(**auto.best_params_).fit(sales())
    np.testing.assert_allclose(auto.best_estimator_.forecast(6), again.forecast(6))


def test_a_changing_variance_is_chosen_where_it_is_real():
    shocks = np.random.default_rng(0).standard_normal(1000)
    for y, kind in [(shocks, "constant"), (shocks * np.exp(np.sin(np.arange(1000) / 40)), "garch")]:
        assert AutoTARMARegressor(variance="auto").fit(y).best_params_["variance"] == kind


def test_predictions_are_the_weighted_average_of_the_candidates():
    y = monthly(np.cumsum(np.random.default_rng(0).normal(0.2, 1, 70)))
    X = pd.DataFrame({"price": np.cos(np.arange(70))}, y.index)
    auto = AutoTARMARegressor(season_length=1, box_cox=None, half_life=None, bounds=None).fit(
        X[:60], y[:60]
    )
    table = pd.DataFrame(auto.results_).query("weight > 0")
    assert len(table) > 2
    assert table["weight"].sum() == pytest.approx(1)
    settings = table[["p", "q", "d", "threshold", "fit_intercept"]].to_dict("records")
    models = [RobustTARMARegressor(**one).fit(X[:60], y[:60]) for one in settings]

    def check(result):
        expected = table["weight"].to_numpy() @ np.array([result(one) for one in models])
        np.testing.assert_allclose(result(auto), expected)

    check(lambda one: one.fitted_values_)
    check(lambda one: one.predict(X + 1))
    check(lambda one: one.predict_one_step(y[60:], X[60:]))
    check(lambda one: one.predict_one_step_interval(y[60:], X[60:])["upper"])
    for one in [auto, *models]:
        one.update(y[60:65], X[60:65])
    auto = pickle.loads(pickle.dumps(auto))
    check(lambda one: one.forecast(5, X[65:]))
    paths = auto.sample_paths(5, X[65:], n_paths=8192)
    np.testing.assert_allclose(paths.mean(), auto.forecast(5, X[65:]), atol=0.3)
    np.testing.assert_allclose(paths.quantile([0.05, 0.95]).T, auto.forecast_interval(5, X[65:]))


def test_intervals_cover_a_short_walk_with_drift():
    inside = []
    for rng in map(np.random.default_rng, range(100)):
        y = np.cumsum(rng.normal(0.5, 1, 36))
        lower, upper = AutoTARMARegressor(n_paths=512).fit(y[:30]).forecast_interval(6).T
        inside.append((lower <= y[30:]) & (y[30:] <= upper))
    assert 0.85 <= np.mean(inside) <= 0.97


def test_the_classic_series(data_dir):
    assert competitions.airline_error(data_dir) < 0.08
    sunspots = competitions.classic(data_dir, "sunspots_1700_1988")
    production = competitions.classic(data_dir, "industrial_production")
    for y in (sunspots, production, load_lynx().data.ravel().astype(float)):
        assert competitions.over_autoregression(y) <= 1
    assert AutoTARMARegressor().fit(sunspots).forecast_interval(20).min() >= 0


def test_a_daily_series_keeps_its_week_and_its_year():
    days = np.arange(1500)
    truth = 10 * np.sin(2 * np.pi * days / 365.25) + np.resize([0, 1, 2, 1, 3, 9, 7], 1500)
    y = truth + np.random.default_rng(0).standard_normal(1500)
    auto = AutoTARMARegressor().fit(pd.Series(y, pd.date_range("2015", periods=1500))[:1410])
    assert np.abs(auto.forecast(90) - truth[1410:]).mean() < 1


def test_a_few_rows_of_a_trend_are_continued():
    with pytest.warns(UserWarning, match="linear ARMA model was fitted"):
        ahead = AutoTARMARegressor().fit([10, 11.1, 11.9, 13.1, 14]).forecast(3)
    np.testing.assert_allclose(ahead, [15, 16, 17], atol=0.7)


def test_tiny_values_are_not_rounded_away_by_a_transform():
    y = sales()
    ahead = AutoTARMARegressor().fit(1e-60 * y[:132]).forecast(12)
    assert np.abs(ahead / (1e-60 * y[132:]) - 1).mean() < 0.05
    with pytest.raises(ValueError, match="round away"):
        RobustTARMARegressor(box_cox=0.5).fit(1e-60 * y)
