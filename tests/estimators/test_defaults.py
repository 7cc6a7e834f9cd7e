"""Ordinary series with the default settings: rare events, few rows, many zeros, little signal."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import reference
import selection as benchmark
from common import paper_series, pink_sheet
from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMATransformer
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def noise(rng, n, ar=0.0):
    return lfilter([1], [1, -ar], rng.standard_normal(n + 50))[50:]


def demand(rng, n, zeros):
    return (rng.random(n) > zeros) * (1.0 + rng.poisson(3, n))


def seeded(count):
    return map(np.random.default_rng, range(count))


@pytest.mark.parametrize("settings", [{}, {"q": 0}, {"threshold": np.inf}, {"d": 1}], ids=str)
@pytest.mark.parametrize(("n_events", "effect"), [(1, 15), (4, 12), (10, 8), (4, 1e4)])
@pytest.mark.parametrize("lasts", [True, False], ids=["lasts as a shock", "ends with its row"])
def test_a_rare_promotion_keeps_its_effect_beside_real_outliers(lasts, n_events, effect, settings):
    """The errors are an AR(1), or a random walk for a model that is told to difference."""
    misses = []
    for rng in seeded(12):
        rows, promotion = rng.choice(np.arange(5, 200, 5), n_events + 3, False), np.zeros(200)
        promotion[rows[3:]] = 1
        shocks = rng.standard_normal(200) + lasts * effect * promotion
        y = lfilter([1], [1, -settings.get("d", 0.6)], shocks) + (1 - lasts) * effect * promotion
        y[rows[:3]] -= 12
        model = RobustTARMARegressor(**settings).fit(promotion[:, None], 100 + y)
        assert model.std_errors_[-1] < 3
        misses.append(abs(model.coef_[0] - effect) / model.std_errors_[-1])
    assert np.sum(np.array(misses) > 3) <= 1


@pytest.mark.parametrize("d", [0, 1])
def test_the_effect_of_a_promotion_lasts_as_a_shock_does(d):
    """Regressors are differenced with the series, so what stays for good needs a running total."""
    rng, ar = np.random.default_rng(0), d or 0.6
    promotion = 1.0 * (rng.random(400) < 0.03)
    y = lfilter([1], [1, -ar], rng.standard_normal(400) + 12 * promotion)
    X, same = (np.r_[promotion, first, 0, 0][:, None] for first in (1, 0))
    X, same = (one.cumsum(axis=0) if d else one for one in (X, same))
    model = RobustTARMARegressor(1, 0, d=d, threshold=np.inf).fit(X[:400], y)
    response = model.forecast(3, X[400:]) - model.forecast(3, same[400:])
    assert_allclose(response, 12 * ar ** np.arange(3), atol=1.5)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"d": 1, "season_length": 12},
        {"season_length": 12, "seasonal": "difference", "q": [12]},
        {"variance": "by_regime", "n_regimes": 3, "threshold": (199.5, 200.5)},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:The MA part")
def test_a_single_event_that_leaves_no_trace_is_not_rejected_in_place_of_its_echo(settings):
    event = 1.0 * (np.arange(144) == 70)
    for rng in seeded(10):
        y = 200 + noise(rng, 144, 0.5) + 25 * event
        y += settings.get("d", 0) * 0.5 * rng.standard_normal(144).cumsum()
        y[[33, 111]] += 15
        model = RobustTARMARegressor(**settings).fit(event[:, None], y)
        assert model.coef_[0] == pytest.approx(25, abs=5)


@pytest.mark.parametrize("d", [0, 1])
def test_the_error_of_a_step_allows_for_the_one_row_that_measures_it(d):
    step, misses = 1.0 * (np.arange(150) >= 80), []
    for rng in seeded(20):
        y = lfilter([1], [1, -0.4], rng.standard_normal(150) + 25 * lfilter([1, -d], [1], step))
        model = RobustTARMARegressor(1, 0, d=d, threshold=np.inf)
        model.fit(step[:, None], y.cumsum() if d else y)
        misses.append((model.coef_[0] - 25) / model.std_errors_[-1])
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.5


@pytest.mark.parametrize("d", [0, 1])
def test_a_holiday_that_repeats_with_the_season_is_not_reported_as_without_effect(d):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.arange(156) % 12 == 11, rng.standard_normal(156)])
    y = noise(rng, 156) + X @ [25, 2]
    with pytest.warns(UserWarning, match=r"\['x0'\] are not identified.*repeats with the season"):
        model = RobustTARMARegressor(0, 1, d=d, season_length=12, threshold=np.inf)
        model.fit(X[:144], y[:144])
    assert np.isnan(model.std_errors_).tolist() == [False, False, True, False]
    assert_allclose(model.forecast(12, X[144:]), X[144:] @ [25, 2], atol=2)


@pytest.mark.parametrize(("n", "n_events", "effect"), [(200, 4, 12), (365, 10, 20)])
def test_a_promotion_that_leaves_no_trace_keeps_its_effect(n, n_events, effect):
    for rng in seeded(20):
        promotion = np.isin(np.arange(n), rng.choice(n, n_events, replace=False)) * 1.0
        y = 100 + noise(rng, n, 0.6) + effect * promotion
        found = RobustTARMARegressor().fit(promotion[:, None], y).coef_[0]
        assert found == pytest.approx(effect, rel=0.3)


@pytest.mark.parametrize("kind", ["noise", "ar", "counts", "sparse"])
def test_the_forecast_of_a_short_series_stays_near_it(kind):
    for rng in seeded(60):
        n = rng.integers(13, 61)
        options = {
            "ar": noise(rng, n, 0.5),
            "counts": rng.poisson(3, n),
            "sparse": demand(rng, n, 0.6),
        }
        y = options.get(kind, noise(rng, n))
        ahead = RobustTARMARegressor(n_paths=1024).fit(y).forecast(36)
        assert y.min() - 3 * np.ptp(y) <= ahead.min() <= ahead.max() <= y.max() + 3 * np.ptp(y)


@pytest.mark.parametrize("estimator", [RobustTARMARegressor(), AutoTARMARegressor()], ids=str)
def test_a_series_that_grows_is_followed(estimator):
    ratios = []
    for rng in seeded(10):
        y = 1.1 ** np.arange(36) * (1 + 0.01 * noise(rng, 36))
        ratios.append(estimator.fit(y[:30]).forecast(6)[-1] / y[-1])
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("estimator", [RobustTARMARegressor(), AutoTARMARegressor()], ids=str)
@pytest.mark.parametrize("zeros", [0.3, 0.45, 0.6, 0.8, 0.95])
def test_the_mean_forecast_of_intermittent_demand_is_its_mean(estimator, zeros):
    sales = [demand(rng, 400, zeros) * rng.lognormal(0, 0.5, 400) for rng in seeded(5)]
    ratios = [estimator.fit(y).forecast(12).mean() / y.mean() for y in sales]
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("settings", [{"season_length": 7}, {"variance": "garch"}], ids=str)
@pytest.mark.parametrize("zeros", [0.7, 0.9])
def test_intermittent_demand_survives_a_season_and_a_changing_variance(zeros, settings):
    for y in (demand(rng, 200, zeros) for rng in seeded(8)):
        model = RobustTARMARegressor(**settings).fit(y)
        assert model.forecast(28).mean() == pytest.approx(y.mean(), rel=0.2)
        assert TARMATransformer(**settings, output="clean").fit_transform(y).sum() > 0.8 * y.sum()


def test_a_glitch_does_not_enter_the_mean_of_intermittent_demand():
    y = demand(np.random.default_rng(0), 400, 0.8)
    mean, y[100] = y.mean(), 1e6
    assert RobustTARMARegressor().fit(y).forecast(12).mean() == pytest.approx(mean, rel=0.15)


def test_the_series_mean_includes_the_skew_that_the_mean_leaves_out():
    y = lfilter([1], [1, -0.5], np.random.default_rng(0).lognormal(0, 1, 2000))
    model = RobustTARMARegressor(1, 0, threshold=np.inf).fit(y)
    assert model.forecast(30)[-1] < 0.8 * y.mean()
    model.set_params(point="series_mean")
    assert model.forecast(30)[-1] == pytest.approx(y.mean(), rel=0.03)


def test_the_shrunken_fit_solves_its_penalised_equations():
    y = make_tarma(200, case=4, random_state=0)
    model = RobustTARMARegressor(threshold=0.2, outlier_filter="none", shrinkage=5).fit(y)

    def loss(params):
        z = reference.model_residuals(model, y, params) / model.scale_
        pairs = params[[[1, 3], [4, 5]]]
        distances = pairs - pairs.mean(axis=1, keepdims=True)
        return reference.rho(z, "", 0.5).sum() + 5 / 2 * np.sum(pairs**2 + distances**2)

    assert_allclose(reference.jacobian(loss, model.params_), 0, atol=1e-4)
    pure = reference.objective(model.residuals_[1:], model.scale_, 0.5)
    assert model.objective_ == pytest.approx(pure, rel=1e-7)


def test_shrinkage_fades_as_the_series_grows():
    def moved(n):
        y = make_tarma(n, case=4, random_state=0)
        fits = (RobustTARMARegressor(threshold=0.2, shrinkage=s).fit(y) for s in ("auto", 0))
        return np.abs(np.subtract(*(fit.params_ for fit in fits))).max()

    assert moved(20_000) < 0.01 < moved(100)


def test_near_white_returns_forecast_about_as_well_as_arma_and_seldom_warn(data_dir):
    series, n_train = benchmark.commodity_series(pink_sheet(data_dir))
    warned = []

    def one_step(y, n_train):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = RobustTARMARegressor().fit(y[:n_train])
        warned.append(bool(caught))
        return model.predict_one_step(y[n_train:])

    ratios = benchmark.error_ratios(series, n_train, [one_step])
    assert sum(warned) <= len(series) / 10
    assert benchmark.geometric_mean(ratios) <= 1.03


AWKWARD = {
    "counts": lambda rng, n: rng.poisson(rng.choice([0.3, 2, 20]), n),
    "resting": lambda rng, n: 50 + np.cumsum(noise(rng, n).round(1) * (rng.random(n) < 0.3)),
    "bounded": lambda rng, n: np.clip(80 + 15 * noise(rng, n, 0.8), 0, 100),
    "skewed": lambda rng, n: np.exp(noise(rng, n, 0.6)),
    "step": lambda rng, n: noise(rng, n) + 20 * (np.arange(n) > rng.uniform(0.2, 0.75) * (n - 8)),
    "steps": lambda rng, n: noise(rng, n) + np.cumsum(15 * noise(rng, n) * (rng.random(n) < 0.04)),
    "events": lambda rng, n: 10 + noise(rng, n, 0.5) + 25 * (rng.random(n) < 0.05),
    "walk": lambda rng, n: np.cumsum(rng.uniform(-0.5, 0.5) + noise(rng, n)),
    "season": lambda rng, n: noise(rng, n) + np.resize(5 * noise(rng, 4), n),
    "switch": lambda rng, n: np.cumsum(rng.random(n) < 0.1) % 2,
}


def over_naive(estimator, y):
    """The error on the last 8 rows, over the naive forecast's there or its usual size if more."""
    past, future = y[:-8], y[-8:]
    error = np.abs(estimator.fit(past).forecast(8) - future).mean()
    naive = max(np.abs(future - past[-1]).mean(), np.abs(past[4:] - past[:-4]).mean())
    return error / max(naive, 1e-6)


@pytest.mark.parametrize("estimator", [RobustTARMARegressor, AutoTARMARegressor])
@pytest.mark.parametrize("kind", AWKWARD)
def test_a_forecast_is_never_far_worse_than_the_naive_one(kind, estimator):
    for rng in seeded(20):
        y = AWKWARD[kind](rng, rng.choice([24, 40, 80, 200])).astype(float)
        assert over_naive(estimator(n_paths=512), y) <= 5


def late_steps(n_after):
    """Series whose level moves by 20 σ so many rows before their last 8."""
    for rng, n in zip(seeded(8), [24, 40, 80, 200] * 2, strict=True):
        yield noise(rng, n) + 20 * (np.arange(n) >= n - 8 - n_after)


@pytest.mark.parametrize("estimator", [RobustTARMARegressor(d=1), AutoTARMARegressor()], ids=str)
@pytest.mark.parametrize("n_after", [3, 5, 8])
def test_a_late_step_is_followed_from_its_third_row(n_after, estimator):
    assert max(over_naive(estimator, y) for y in late_steps(n_after)) <= 5


@pytest.mark.parametrize(
    ("estimator", "n_after", "message"),
    [
        (AutoTARMARegressor(), 1, "The last values are far from what the model expected"),
        (RobustTARMARegressor(), 1, "The last values are far from what the model expected"),
        (RobustTARMARegressor(), 2, "The series ends at a level far from the rest"),
        (RobustTARMARegressor(), 5, r"(a level far from the rest|a clear trend).*[Ss]et d=1"),
    ],
    ids=str,
)
def test_a_late_step_that_a_model_cannot_follow_is_named(estimator, n_after, message):
    """One row cannot tell a step from a spike, and a stationary model has no steps."""
    for y in late_steps(n_after):
        with pytest.warns(UserWarning, match=message):
            estimator.fit(y[:-8])


def test_a_unit_root_in_one_regime_of_a_longer_series_is_not_shrunk_harder():
    series = [paper_series(3, 200, "innovation", seed)[0] for seed in range(20)]
    found = [
        [RobustTARMARegressor(threshold=0.2, shrinkage=s).fit(y).params_ for y in series]
        for s in ("auto", 3)
    ]
    assert_allclose(*np.mean(found, axis=1), atol=0.03)
