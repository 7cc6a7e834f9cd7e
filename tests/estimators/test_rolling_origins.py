"""What the automatic regressor makes of long series with cycles."""

import pickle
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from common import with_spikes
from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.local_level import around_level
from sklearn_tarma._core.model.calendar import Calendar
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.variance import Variance
from sklearn_tarma._core.selection.rolling import Origins
from sklearn_tarma.datasets import make_tarma

HOURS = pd.date_range("2023-03-06", periods=9 * 168, freq="h")
LOAD = 100 + 20 * np.sin(HOURS.hour.to_numpy() * np.pi / 12) - 15 * (HOURS.day_of_week > 4)
DAYS = pd.date_range("2014", periods=3000)
WEEK = 3.0 * (DAYS.day_of_week > 4)
each_seed = pytest.mark.parametrize("seed", range(3))


def noise(n_rows, seed=0, ar=0.6):
    return lfilter([1], [1, -ar], np.random.default_rng(seed).normal(size=n_rows))


HOURLY = pd.Series(LOAD + noise(len(HOURS)), HOURS)


@each_seed
@pytest.mark.parametrize("kind", ["dated", "undated", "spikes"])
def test_hours_get_their_day_and_their_week(kind, seed):
    y = (LOAD + noise(len(HOURS), seed))[:-168]
    y = with_spikes(y, seed) if kind == "spikes" else y
    auto = AutoTARMARegressor().fit(y if kind == "undated" else pd.Series(y, HOURS[:-168]))
    seasons = [24, 168] if kind == "undated" else ["day", "week"]
    assert (auto.best_params_["season_length"], auto.best_params_["horizon"]) == (seasons, 48)
    assert np.abs(auto.forecast(168) - LOAD[-168:]).mean() < 0.6


def test_a_river_mostly_gets_its_year_alone():
    year = 20 * np.sin(DAYS.day_of_year.to_numpy() * 2 * np.pi / 365.25)
    fits = [AutoTARMARegressor().fit(pd.Series(year + noise(3000, k), DAYS)) for k in range(5)]
    assert sum(one.best_params_["season_length"] == ["year"] for one in fits) >= 4


def test_a_peak_on_one_date_is_forecast_in_full():
    """A half-life too short to find the date would take its share of the average."""
    y = pd.Series(WEEK + 80 * (DAYS.strftime("%m-%d") == "06-24") + noise(3000), DAYS)
    assert AutoTARMARegressor().fit(y).forecast(200).max() == pytest.approx(80, abs=3)


@each_seed
def test_only_an_effect_that_has_changed_gets_a_short_half_life(seed):
    X, shares = pd.DataFrame({"x": noise(3000, 9, 0)}, DAYS), []
    for later in 2, -2:
        y = WEEK + np.where(np.arange(3000) < 2400, 2, later) * X.x + noise(3000, seed)
        found = AutoTARMARegressor().fit(X, y).results_
        shares.append(found["weight"] @ (found["half_life"] == found["half_life"].min()))
    assert shares[0] < 0.5 < 0.9 < shares[1]


@each_seed
def test_a_trend_goes_on(seed):
    usual = WEEK + 0.2 * np.arange(3000)
    y = pd.Series(usual + noise(3000, seed), DAYS)[:-60]
    assert np.abs(AutoTARMARegressor().fit(y).forecast(60) - usual[-60:]).mean() < 1


@each_seed
@pytest.mark.parametrize("age", [10, 30, 100, 300])
def test_no_member_returns_to_a_level_that_the_series_has_left(age, seed):
    usual = LOAD + 40 * (np.arange(len(HOURS)) >= len(HOURS) - 168 - age)
    y = pd.Series(usual + noise(len(HOURS), seed), HOURS)[:-168]
    auto = AutoTARMARegressor().fit(y)
    table = pd.DataFrame(auto.results_)
    assert not table.query("d == 0 and seasonal == 'profile'").weight.any()
    assert np.abs(auto.forecast(168) - usual[-168:]).mean() < 40 / 2  # nearer the new level


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", [1, 2, 3, 4])
def test_a_threshold_in_the_errors_is_found(case):
    y = pd.Series(WEEK + make_tarma(3000, case=case, random_state=1), DAYS)
    auto, linear = (
        AutoTARMARegressor(threshold_range=own).fit(y[:2000]) for own in [(0.15, 0.85), (0, 1e-9)]
    )
    errors = [(one.predict_one_step(y[2000:]) - y[2000:]).abs().mean() for one in (auto, linear)]
    assert auto.best_params_["threshold"] is None
    assert errors[0] < 0.97 * errors[1]


@pytest.mark.parametrize("has_week", [True, False], ids=["origins", "criterion"])
@pytest.mark.parametrize("form", ["arx", "errors", "thresholds"])
def test_the_regressors_get_their_form(form, has_week):
    X = pd.DataFrame({"x": noise(1000, 1, 0)}, DAYS[:1000])
    effect = {"arx": lfilter([3], [1, -0.6], X.x), "errors": 3 * X.x, "thresholds": 3 * X.x.abs()}
    y = 5 * has_week * WEEK[:1000] + effect[form] + noise(1000)
    best = AutoTARMARegressor().fit(X, y).best_params_
    assert (best["horizon"] is not None) == has_week
    assert best["exog_form"] == ("arx" if form == "arx" else "errors")
    assert list(best["exog_thresholds"] or ()) == ["x"] * (form == "thresholds")


def test_a_rare_regressor_keeps_its_effect():
    """A half-life that never saw it vary would forecast without it."""
    X = pd.DataFrame({"strike": 1.0 * np.isin(np.arange(3000), [*range(900, 915), 2999])}, DAYS)
    y = WEEK - 30 * X.strike + noise(3000)
    forecast = AutoTARMARegressor().fit(X[:-1], y[:-1]).forecast(1, X[-1:])
    assert forecast.item() == pytest.approx(y.iloc[-1], abs=4)


@pytest.mark.filterwarnings("ignore:The MA part")
@pytest.mark.parametrize(
    "given",
    [
        {},
        {"d": 2},
        {"box_cox": 0.5, "variance": "garch"},
        {"half_life": 100, "horizon": 6},
        {"half_life": 20},
        {"half_life": None, "season_length": [24, 168]},
        {"season_length": 24, "horizon": 12},
    ],
    ids=str,
)
def test_what_is_given_is_kept_and_the_best_parameters_give_the_leader(given):
    auto = AutoTARMARegressor(**given).fit(HOURLY)
    best, table = auto.best_params_, pd.DataFrame(auto.results_)
    assert given.items() <= best.items()
    assert table.weight.sum() == pytest.approx(1)
    assert table.d[table.criterion.idxmin()] == best["d"]
    (inner,) = TARMAOutlierDetector(**best).fit(HOURLY).estimators_
    for model in inner, RobustTARMARegressor(**best).fit(HOURLY):
        assert_allclose(model.params_, auto.best_estimator_.params_)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_and_pickles_change_nothing(backend):
    with joblib.parallel_config(backend):
        one, other = (AutoTARMARegressor(n_jobs=n_jobs).fit(HOURLY[:-30]) for n_jobs in (1, 2))
    other = pickle.loads(pickle.dumps(other))
    for own in one, other:
        own.update(HOURLY[-30:])
    assert_allclose(one.forecast_interval(50), other.forecast_interval(50), rtol=1e-12)


def test_intervals_cover_the_future():
    inside = []
    for seed in range(10):
        y = pd.Series(LOAD + noise(len(HOURS), seed), HOURS)
        ends = AutoTARMARegressor(n_paths=512).fit(y[:-168]).forecast_interval(168)
        inside.append(y[-168:].between(ends.lower, ends.upper).mean())
    assert np.mean(inside) == pytest.approx(0.9, abs=0.05)


def test_a_horizon_reweighs_what_the_criterion_chose():
    y = np.cumsum(0.3 + noise(300, ar=0))
    plain, judged = (
        AutoTARMARegressor(horizon=own, half_life=None).fit(y).results_ for own in (None, 24)
    )
    shares = [one["weight"] @ one["fit_intercept"] for one in (plain, judged)]
    assert_array_equal(plain["criterion"], judged["criterion"])
    assert shares[1] > max(shares[0], 0.95)


def test_the_origins_errors_are_those_of_forecasts():
    y, origins = np.exp(noise(400) / 4), Origins.of(400, 10)
    model = RobustTARMARegressor(2, 1, d=1, box_cox=0, threshold=np.inf, point="skeleton", alpha=0)
    fit = model.fit(y)._dated.fit
    found = origins.errors(sample := fit.sample(), sample.in_standard_units(fit.model))
    for back, errors in zip(origins.backs, found, strict=True):
        past, start = fit.past()
        state = fit.model.run(past.part(0, len(past.series) - back), start).state
        forecast = fit.model.run(Rows.of(np.full(10, np.nan)), state).predictions
        assert_allclose(errors, np.abs(y[-back:][:10] - forecast), atol=1e-10)


@pytest.mark.parametrize("is_revised", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {"d": 1, "season_length": 7},
        {"variance": "garch"},
        {"season_length": 7, "seasonal": "difference"},
    ],
)
def test_the_paths_from_each_origin_are_those_of_a_series_that_ends_there(settings, is_revised):
    rng, y = np.random.default_rng(0), 8.0 * (np.arange(150) % 31 == 9) + noise(150)
    y[[100, 140, 149]] = np.nan
    spec = RobustTARMARegressor(outlier_filter="bip", **settings)._specification()
    own = procedure.solve(Rows.of(y), spec).estimate
    origins, shocks = Origins(np.array([2, 30, 31, 148]), 6), 3 * rng.normal(size=(4, 6))
    revisions = rng.normal(size=(4, 150)) * is_revised
    found = origins.misses(own.sample, own.model, shocks, revisions if is_revised else None)

    (rows, start), first = own.sample.standard_data, own.sample.warm_up
    assert np.isnan(found[-1]).all()  # which is within the warm-up
    for back, revision, misses in zip(origins.backs[:-1], revisions, found, strict=False):
        series = np.append(rows.series - revision[first:] / own.sample.units.spread, [np.nan] * 6)
        past, actual = np.split(series, [149 - first - back])
        state = own.model.run(Rows.of(past), start).state
        paths = [own.model.generate(Rows.of(actual[:6]), state, one) for one in shocks]
        assert_allclose(misses, actual[:6, None] - np.transpose(paths), atol=1e-10)


@pytest.mark.parametrize("d", [0, 1])
def test_a_linear_models_spread_is_that_of_paths_from_every_origin(d):
    spec = RobustTARMARegressor(2, 1, d=d, threshold=np.inf, alpha=0)._specification()
    own, origins = procedure.solve(Rows.of(noise(400)), spec).estimate, Origins.of(400, 10)
    alike = own.with_model(variance=Variance(ratios=(1.0, 1.0)))  # which takes the long way
    assert origins.spread(own) == pytest.approx(origins.spread(alike), rel=1e-9)


def test_a_regression_without_its_last_rows_is_nearly_a_refit():
    x = noise(600, 1)
    rows = Rows(2 * x * np.linspace(1, 2, 600) + noise(600), x[:, None], calendar=Calendar(0))
    spec = RobustTARMARegressor(alpha=0, half_life=200)._specification()
    spec = replace(spec, formula=spec.formula._replace(regressors=(0,)))
    whole, part = (around_level(own, spec, 20) for own in (rows, rows.part(0, 450)))
    change = part.regression.coefficients - whole.regression.coefficients
    assert_allclose(whole.changes_without(np.array([150]))[0], change, rtol=1e-6)
