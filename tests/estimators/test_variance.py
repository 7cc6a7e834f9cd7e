"""A σ that changes by regime or by GARCH: against the twin, published figures and known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import reference
import toolbox
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma._core.fitting import garch, procedure
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.selection.criteria import levelled
from sklearn_tarma.datasets import contaminate, make_tarma

KINDS = ["by_regime", "garch"]
TRUTH = {"by_regime": {"scale": (0.5, 1.5)}, "garch": {"garch": (0.1, 0.2, 0.7)}}


def series(kind, n_samples=600, seed=0):
    return make_tarma(n_samples, case=4, **TRUTH[kind], random_state=seed)


def with_outliers(y):
    return contaminate(y, fraction=0.03, size=12, negative=0.5, spacing="random", random_state=0)[0]


def test_the_delay_is_found_where_only_the_variance_switches():
    model, truth = RobustTARMARegressor(q=0, delay=[1, 2, 3, 4], variance="by_regime"), [0.0] * 4
    design = {"params": truth, "q": 0, "delay": 3, "threshold": 0.0, "scale": (1, 1.6)}
    delays = [model.fit(make_tarma(500, **design, random_state=s)).delay_ for s in range(100, 115)]
    assert delays.count(3) >= 12


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_regime_of_few_rows_does_not_get_a_tiny_variance():
    model, ratios = RobustTARMARegressor(p=2, variance="by_regime"), []
    for seed in range(100, 180):
        scales = model.fit(np.random.default_rng(seed).standard_normal(50)).scales_
        ratios.append(scales.max() / scales.min())
    assert np.quantile(ratios, 0.9) < 3


@pytest.mark.parametrize("robust", [False, True])
def test_garch_gradient_equals_finite_differences(robust):
    z, point = with_outliers(series("garch", 100)), np.array([-1.0, 0.9, 0.2])
    z[[7, 8, 40]] = np.nan
    _, by_point, by_z, by_square = garch._misfit(point, z, robust, 1.3)

    def total(values):
        return garch._misfit(values[:3], values[4:], robust, values[3])[0]

    expected = reference.jacobian(total, np.r_[point, 1.3, z])
    assert_allclose(np.r_[by_point, by_square, by_z], expected, atol=1e-6)


def test_the_benchmark_of_fiorentini_calzolari_and_panattoni(data_dir):
    found = toolbox.garch_fit(toolbox.classic(data_dir, "mark_pound"), alpha=0)
    assert_allclose(found, toolbox.MARK_POUND, rtol=1e-4)


def test_least_squares_maximises_the_likelihood_in_all_parameters():
    y = series("garch", 300)
    y[[50, 51]] = np.nan
    model = RobustTARMARegressor(alpha=0, threshold=0.2, variance="garch").fit(y)
    terms = reference.terms_of(model.param_names_)

    def misfit(values):
        e = reference.residuals(y, terms, values[:6], 0.2)[1:]
        scale = np.sqrt(np.nanmean(e**2))
        run = reference.recursion(
            y, terms, values[:6], 0.2, variance=reference.garch(*values[6:], scale)
        )
        return -np.nansum(stats.norm.logpdf(e, scale=scale * run.ratios[1:]))

    point = np.r_[model.params_, list(model.variance_params_.values())]
    assert model.objective_ == pytest.approx(misfit(point))
    assert_allclose(reference.jacobian(misfit, point), 0, atol=0.01)


@pytest.mark.parametrize("n_regimes", [2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_robust_fit_solves_the_twins_equations(kind, n_regimes):
    y = with_outliers(series(kind, 400))
    y[[100, 101]] = np.nan
    thresholds = [0.2, (-0.8, 0.2)][n_regimes - 2]
    settings = {"outlier_filter": "bip", "shrinkage": 0, "threshold": thresholds}
    model = RobustTARMARegressor(variance=kind, n_regimes=n_regimes, **settings).fit(y)
    run, is_counted = reference.model_recursion(model, y), np.isfinite(y) & (np.arange(400) > 0)
    assert_allclose(model.residuals_, run.e, atol=1e-9)
    assert_allclose(model.scales_[1:], model.scale_ * run.ratios[1:])
    e, scales = run.e[is_counted], model.scales_[is_counted]
    assert_allclose(model.weights_[is_counted], np.exp(-((e / scales) ** 2) / 4))
    assert model.objective_ == pytest.approx(reference.objective(e, scales, 0.5))
    if kind == "by_regime":
        own = [reference.m_scale(e[run.regimes[is_counted] == g]) for g in range(n_regimes)]
        assert_allclose(list(model.variance_params_.values()), own, rtol=0.01)


def test_least_squares_by_regime_is_the_best_split_of_two_regressions():
    y = make_tarma(300, params=[0, 0.5, 0, 0.4], q=0, scale=(1, 2.5), random_state=0)
    model = RobustTARMARegressor(q=0, alpha=0, variance="by_regime").fit(y)

    def scales(threshold):
        parts = [y[:-1] <= threshold, y[:-1] > threshold]
        squares = [np.polyfit(y[:-1][own], y[1:][own], 1, full=True)[1][0] for own in parts]
        return np.sum(parts, axis=1), np.sqrt(squares / np.sum(parts, axis=1))

    def misfit(threshold):
        counts, own = scales(threshold)
        return counts @ np.log(own)

    assert model.threshold_ == min(model.threshold_profile_[:, 0], key=misfit)
    assert_allclose(list(model.variance_params_.values()), scales(model.threshold_)[1])
    assert list(model.variance_params_) == ["lower.scale", "upper.scale"]


@pytest.mark.parametrize("ratio", [3, 30])
def test_the_variance_alone_reveals_the_threshold_and_the_delay(ratio):
    y = make_tarma(1000, params=[0, 0.2, 0, 0.2], q=0, delay=2, scale=(1, ratio), random_state=0)
    model = RobustTARMARegressor(q=0, delay=[1, 2], variance="by_regime").fit(with_outliers(y))
    assert model.delay_ == 2
    assert model.threshold_ == pytest.approx(0.2, abs=0.1)
    assert_allclose(list(model.variance_params_.values()), [1, ratio], rtol=0.2)


def test_outliers_cost_the_robust_garch_under_half_the_error_of_maximum_likelihood():
    errors = []
    for seed in range(5):
        y = toolbox.garch_series(0.1, 0.85, seed, outliers=True)
        errors.append([toolbox.garch_fit(y, alpha=alpha)[2:] for alpha in (0.5, 0)])
    robust, plain = np.abs(np.array(errors) - [0.1, 0.85]).mean(axis=0)
    assert (robust < plain / 2).all()


def test_the_robust_garch_finds_a_gaussians_scale_and_bounds_an_outlier():
    y = toolbox.garch_series(0.1, 0.8, 0, outliers=False, n_samples=20_000)
    model = RobustTARMARegressor(**toolbox.MEAN_ONLY, variance="garch").fit(y)
    assert np.std(model.residuals_ / model.scales_) == pytest.approx(1, abs=0.02)
    calm, wild, wilder = (
        np.diff(model.predict_one_step_interval([value, 0])[1]) for value in (0, 50, 1e9)
    )
    assert calm < wild == wilder < 2 * calm


def test_intervals_on_oil_returns_cover_in_calm_and_in_wild_times():
    returns, settings = toolbox.oil_returns(), {"q": 0}
    own = toolbox.coverage_by_third(returns, 4000, variance="garch", **settings)
    assert_allclose(own, 90, atol=3)
    calm, _, wild = toolbox.coverage_by_third(returns, 4000, **settings)
    assert calm > 93 and wild < 87


def test_paths_have_the_variance_that_garch_forecasts():
    y = toolbox.garch_series(0.15, 0.7, 0, outliers=False)
    model = RobustTARMARegressor(**toolbox.MEAN_ONLY, alpha=0, variance="garch").fit(y)
    omega, a, b = model.variance_params_.values()
    after = omega + a * model.residuals_[-1] ** 2 + b * model.scales_[-1] ** 2
    first, steps = omega + a * (4 - model.params_[0]) ** 2 + b * after, np.arange(20)
    expected = omega / (1 - a - b) + (a + b) ** steps * (first - omega / (1 - a - b))
    paths = model.update(4.0).sample_paths(20, n_paths=2**15, innovations="gaussian")
    assert_allclose(paths.var(axis=0), expected, rtol=0.05)


@pytest.mark.parametrize("kind", ["constant", *KINDS])
@pytest.mark.parametrize(
    "settings", [{}, {"d": 1, "season_length": 4, "box_cox": 0, "n_regimes": 3}]
)
def test_one_step_intervals_are_those_of_a_model_that_is_updated_and_pickled(kind, settings):
    y = series("garch", 305)
    if settings:
        y = np.exp(0.01 * y.cumsum() + np.resize([0.1, 0, -0.2, 0.1], len(y)))
    y[302], X = np.nan, np.random.default_rng(0).normal(size=(305, 1))
    model = RobustTARMARegressor(q=0, variance=kind, **settings).fit(X[:300], y[:300])
    intervals = model.predict_one_step_interval(y[300:], X[300:], coverage=0.77)
    for t, ends in enumerate(intervals, start=300):
        ahead = model.forecast_interval(1, X[t : t + 1], coverage=0.77)[0]
        assert_allclose(ahead, ends, atol=0.01 * np.ptp(ends))
        again = pickle.loads(pickle.dumps(model.update(y[t], X[t : t + 1])))
        assert_array_equal(again.scales_, model.scales_)
        assert (again.variance_params_, again.bic_) == (model.variance_params_, model.bic_)
        model = again


def test_one_step_intervals_are_dated_and_check_their_arguments():
    y = pd.Series(series("garch", 210), pd.date_range("2020", periods=210))
    model = RobustTARMARegressor().fit(y[:200])
    intervals = model.predict_one_step_interval(y[200:])
    assert intervals.index.equals(y.index[200:]) and list(intervals) == ["lower", "upper"]
    with pytest.raises(ValueError, match=r"Write coverage=0\.8"):
        model.predict_one_step_interval(y[200:], 0.8)
    with pytest.raises(ValueError, match="coverage must lie"):
        model.predict_one_step_interval(y[200:], coverage=90)


@pytest.mark.parametrize("kind", KINDS)
def test_units_change_nothing(kind):
    y = series(kind, 300)
    plain, moved = (RobustTARMARegressor(q=0, variance=kind).fit(v) for v in (y, 1e6 * y + 3e7))
    assert_allclose(moved.scales_, 1e6 * plain.scales_, rtol=1e-5)
    assert_array_equal(moved.regimes_, plain.regimes_)


@pytest.mark.parametrize("truth", ["constant", *KINDS])
def test_the_criteria_find_the_kind_of_variance(truth):
    y = make_tarma(1500, case=4, **TRUTH.get(truth, {}), random_state=0)
    models = {kind: RobustTARMARegressor(variance=kind).fit(y) for kind in ["constant", *KINDS]}
    assert min(models, key=lambda kind: models[kind].bic_) == truth
    for model in models.values():
        solution = procedure.solve(Rows.of(y), model._specification())
        residuals, scale = levelled(solution.estimate)
        assert scale == pytest.approx(reference.m_scale(residuals), rel=0.01)


def test_attributes_and_summary():
    y = series("garch", 300)
    plain = RobustTARMARegressor().fit(y)
    assert plain.variance_params_ == {"scale": plain.scale_}
    assert_array_equal(plain.scales_, np.full(300, plain.scale_))
    single = RobustTARMARegressor(threshold=np.inf, variance="by_regime").fit(y)
    assert single.variance_params_ == {"scale": single.scale_}
    for kind, text in [
        ("garch", "omega {:.4g}, a {:.4g}, b {:.4g}"),
        ("by_regime", "lower {:.4g}, upper {:.4g}"),
    ]:
        model = RobustTARMARegressor(variance=kind).fit(y)
        assert text.format(*model.variance_params_.values()) in model.summary()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variance": "arch"}, "variance must be one of"),
        ({"variance": "garch", "scale": 1}, "known σ"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        RobustTARMARegressor(**settings).fit(series("garch", 50))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("kind", KINDS)
def test_awkward_series_keep_a_positive_scale(kind, alpha):
    t, y = np.arange(120), series("garch", 120)
    for values in [np.ones(120), y[:14], np.where(t < 70, 1, y), t % 40 == 0, y + 1e9 * (t == 60)]:
        model = RobustTARMARegressor(variance=kind, alpha=alpha, n_paths=64).fit(1.0 * values)
        assert (model.scales_ > 0).all() and np.isfinite(model.forecast_interval(3)).all()


@pytest.mark.filterwarnings("error")
def test_turns_that_go_round_at_a_jump_of_the_filter_have_converged(data_dir):
    y = toolbox.classic(data_dir, "air_passengers")
    model = RobustTARMARegressor(q=0, d=1, season_length=12, box_cox=0, variance="garch").fit(y)
    assert np.std(model._dated.fit.z[model._dated.fit.counted]) == pytest.approx(1, abs=0.25)
