import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

import reference
import selection as benchmark
from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor
from sklearn_tarma.datasets import CASES, contaminate, make_tarma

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
    charges = [model.aic_ - 2 * model.objective_ for model in (searched, given)]
    assert charges[0] / charges[1] == pytest.approx((6 + 3) / 6, rel=1e-4)


@pytest.mark.filterwarnings("ignore:The fitted model is explosive")
def test_it_forecasts_the_four_cases_better_than_a_linear_model():
    series = [benchmark.case_series(case, 1)[0] for case in CASES]
    ratios = benchmark.error_ratios(series, 400, [benchmark.one_step(AutoTARMARegressor())])
    assert (ratios < 1).all()
    assert benchmark.geometric_mean(ratios) < 0.85


def test_linear_series_get_a_linear_model():
    assert all(benchmark.share_linear(*model, 1) for model in benchmark.LINEAR.values())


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
        model = AutoTARMARegressor(**SMALL).fit(y).best_estimator_
    assert model.param_names_[-1].endswith("ma1")
    assert model.params_[-1] < -0.9


@pytest.mark.parametrize(("factor", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e6)])
def test_units_change_nothing(factor, shift):
    plain, other = (AutoTARMARegressor(**SMALL).fit(y) for y in (Y, factor * Y + shift))
    assert other.best_params_ == plain.best_params_
    np.testing.assert_allclose(other.results_["criterion"], plain.results_["criterion"], rtol=1e-4)


def test_the_result_is_that_of_the_regressor_with_the_best_parameters():
    X = pd.DataFrame({"price": np.cos(np.arange(300))}, pd.date_range("2000", periods=300))
    y = Y + X["price"]
    auto = AutoTARMARegressor(**SMALL, alpha=0.3, n_jobs=2).fit(X[:290], y[:290])
    auto = pickle.loads(pickle.dumps(auto))
    model = RobustTARMARegressor(**auto.best_params_, alpha=0.3).fit(X[:290], y[:290])

    table = pd.DataFrame(auto.results_)
    assert len(table) == 8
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


@pytest.mark.parametrize(
    "setting",
    [{"criterion": "hqic"}, {"max_p": -1}, {"max_q": 25}, {"max_delay": 0}, {"n_jobs": 0}],
)
def test_bad_parameters_are_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        AutoTARMARegressor(**setting).fit(Y)
