"""The regression with TARMA errors: seasons, the regressors' forms, and the half-life."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import reference
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer
from sklearn_tarma.datasets import contaminate, make_tarma

AR1 = {"p": 1, "q": 0, "threshold": np.inf}
each_way = pytest.mark.parametrize("horizon", [None, 20], ids=["turns", "two stages"])


def noise(n_rows, seed=0, ar=0.6):
    return lfilter([1], [1, -ar], np.random.default_rng(seed).normal(size=n_rows))


def load(hours):
    """A day, and quiet weekends."""
    day = np.sin(hours.hour.to_numpy() * np.pi / 12)
    return 50 + 6 * day - 4 * (hours.day_of_week.to_numpy() > 4)


@each_way
@pytest.mark.parametrize("seasons", [[24, 168], ["day", "week"], ("week", 24)], ids=str)
def test_a_day_and_a_week_are_forecast_in_local_time(seasons, horizon):
    hours = pd.date_range("2023-01-16", periods=13 * 168, freq="h", tz="Europe/Rome")
    y = pd.Series(contaminate(load(hours) + noise(len(hours)), random_state=0)[0], hours)[:-672]
    model = RobustTARMARegressor(**AR1, season_length=seasons, horizon=horizon).fit(y)
    assert sorted(model.seasons_.values()) == [24, 168]
    assert np.abs(model.forecast(672) - load(hours[-672:])).mean() < 0.6


@pytest.mark.parametrize("season", [52.18, "year"])
def test_a_year_of_weeks_does_not_slip(season):
    weeks = pd.date_range("2000-01-03", periods=1100, freq="W-MON")
    usual = 30 * np.exp(-(((weeks.day_of_year.to_numpy() - 200) / 20) ** 2))
    y = pd.Series(usual + noise(1100), weeks)[:-104]
    forecast = RobustTARMARegressor(**AR1, season_length=season).fit(y).forecast(104)
    assert np.abs(forecast - usual[-104:]).max() < 1.5


@pytest.mark.parametrize("season", [365, "year", [7, 365]], ids=str)
def test_a_day_of_the_year_keeps_its_date(season):
    days = pd.date_range("2014", "2024-12-31")
    peak = 40.0 * (days.strftime("%m-%d") == "12-24")
    y = pd.Series(peak + noise(len(days)), days)[:"2023"]
    forecast = RobustTARMARegressor(**AR1, season_length=season).fit(y).forecast(366)
    assert np.abs(forecast - peak[-366:]).max() < 2


def test_the_first_and_the_last_day_of_a_month_keep_their_places():
    days = pd.date_range("2021", "2024-04-30")
    usual = 8.0 * days.is_month_end - 5.0 * days.is_month_start
    y = pd.Series(usual + noise(len(days)), days)[:"2023"]
    forecast = RobustTARMARegressor(**AR1, season_length="month").fit(y).forecast(121)
    assert np.abs(forecast - usual[-121:])[3:].max() < 1


@pytest.mark.parametrize("d", [0, 1])
def test_least_squares_agrees_with_statsmodels(d):
    X = noise(3000, 1, 0.8)[:, None] * [1, 0] + noise(3000, 2, 0)[:, None] * [0.3, 1]
    y = X @ [2, -1] + lfilter([1, 0.3], np.convolve([1, -0.6], [1, -d]), noise(3000, ar=0))
    theirs = ARIMA(y, X, (1, d, 1), trend="n").fit()
    settings = {"alpha": 0, "threshold": np.inf, "fit_intercept": False, "exog_form": "errors"}
    ours = RobustTARMARegressor(1, 1, d=d, **settings).fit(X, y)
    assert_allclose(ours.params_, theirs.params[[2, 3, 0, 1]], atol=0.003)
    assert_allclose(ours.std_errors_, theirs.bse[[2, 3, 0, 1]], rtol=0.1)


@each_way
@pytest.mark.parametrize("d", [0, 1])
def test_an_effect_in_the_errors_form_ends_with_its_row(d, horizon):
    promotion = 1.0 * (np.random.default_rng(1).random((600, 1)) < 0.05)
    y = 5 * promotion[:, 0] + lfilter([1], [1, -d], noise(600))
    model = RobustTARMARegressor(**AR1, d=d, exog_form="errors", horizon=horizon)
    model.fit(promotion, y)
    effect = model.forecast(3, [[1], [0], [0]]) - model.forecast(3, np.zeros((3, 1)))
    assert_allclose(effect, [model.coef_[0], 0, 0], atol=1e-9)
    assert abs(model.coef_[0] - 5) < 3 * model.std_errors_[-1]


@each_way
def test_the_errors_follow_the_twin_and_keep_their_threshold(horizon):
    x = 20 + noise(2000, 1, 0)
    y = 3 * x + make_tarma(2000, case=2, random_state=0)
    model = RobustTARMARegressor(exog_form="errors", horizon=horizon).fit(x[:, None], y)
    terms, errors = reference.terms_of(model.param_names_[:-1]), y - model.coef_[0] * x
    twin = reference.residuals(errors, terms, model.params_[:-1], model.threshold_)
    assert model.outlier_filter_ == "none"
    assert_allclose(model.residuals_[1:], twin[1:], atol=1e-8)
    assert model.coef_[0] == pytest.approx(3, abs=0.1)
    assert model.threshold_ - 20 * (3 - model.coef_[0]) == pytest.approx(0.2, abs=0.15)


@each_way
def test_standard_errors_cover_the_truth(horizon):
    """That of the intercept is many times what it would be if the slope were known."""
    scores = []
    for seed in range(100):
        x = 5 + noise(400, 1000 + seed, 0.8)
        y = 2 * x + 3 * np.sin(np.arange(400) * 2 * np.pi / 30.4) + noise(400, seed)
        settings = {"season_length": 30.4, "exog_form": "errors", "horizon": horizon}
        model = RobustTARMARegressor(**AR1, **settings).fit(x[:, None], y)
        scores.append((model.params_ - [0, 0.6, 2]) / model.std_errors_)
    assert_allclose(np.std(scores, axis=0), 1, atol=0.25)
    assert (np.mean(np.abs(scores) < 1.96, axis=0) >= 0.88).all()


@each_way
def test_thresholds_give_heating_and_cooling(horizon):
    X = pd.DataFrame({"heat": 15 + 6 * noise(1000, 1), "price": noise(1000, 2)})
    y = 2 * np.maximum(15 - X.heat, 0) + 3 * np.maximum(X.heat - 22, 0) - X.price + noise(1000)
    settings = {"exog_form": "errors", "exog_thresholds": {"heat": [22, 15]}, "horizon": horizon}
    model = RobustTARMARegressor(**AR1, **settings).fit(X, y)
    assert model.param_names_[2:] == ["heat", "heat>15", "heat>22", "price"]
    assert_allclose(model.params_[2:], [-2, 2, 3, -1], atol=0.12)


@pytest.mark.filterwarnings("ignore:.*not identified")
def test_a_constant_regressor_takes_none_of_the_level():
    x = noise(300, 1)
    y, X = contaminate(2 * x + noise(300), random_state=0)[0], np.c_[x, np.full(300, 7.0)]
    model = RobustTARMARegressor(**AR1, exog_form="errors").fit(X, y)
    assert_allclose(model.coef_, [2, 0], atol=0.15)


def test_a_half_life_gives_discounted_least_squares():
    y = np.r_[noise(700, ar=-0.5), noise(300, 1, 0.8)]
    model = RobustTARMARegressor(**AR1, alpha=0, half_life=100).fit(y)
    roots = 0.5 ** (np.arange(399)[::-1] / 200)
    design = np.c_[np.ones(399), y[-400:-1]] * roots[:, None]
    assert_allclose(model.params_, np.linalg.lstsq(design, y[-399:] * roots, rcond=None)[0], 1e-6)
    assert_allclose(model.fitted_values_[1:], model.params_[0] + model.params_[1] * y[:-1])


@pytest.mark.filterwarnings("ignore:The MA part")
def test_rows_that_a_half_life_leaves_out_do_not_move_the_forecast():
    """The differences of noise have an MA root of 1, which would never forget the first row."""
    y = np.r_[np.linspace(-500, 0, 1000), noise(400, ar=0)]
    model = RobustTARMARegressor(0, 1, d=1, threshold=np.inf, alpha=0, half_life=100)
    assert_allclose(model.fit(y).forecast(5), model.fit(y[-400:]).forecast(5), atol=0.2)


COMBINATIONS = [
    {"d": 1, "box_cox": 0.5},
    {"n_regimes": 3, "variance": "by_regime", "half_life": 300},
    {"variance": "garch", "holidays": ["2023-01-26", "2023-03-02"]},
    {"season_length": 24, "holidays": ["2023-01-26", "2023-03-02"], "half_life": 200},
    {"box_cox": "auto", "horizon": 24, "half_life": 200, "threshold": np.inf},
]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("settings", COMBINATIONS, ids=str)
def test_streams_and_pickles_give_the_batch_answers(settings):
    hours = pd.date_range("2023-01-16", periods=1120, freq="h")
    X = pd.DataFrame({"x": noise(1120, 1)}, hours)
    y = (load(hours) + X.x.abs() + noise(1120)).drop(hours[[7, 500, 1090]])
    settings = {"q": 0, "season_length": ["day", "week"]} | settings
    past, new, end = y[: hours[1079]], y[hours[1080] : hours[1109]], X[1110:]
    model = RobustTARMARegressor(**settings, exog_form="errors", exog_thresholds=1, n_paths=64)
    model.fit(X.loc[past.index], past)
    assert_allclose(model.predict(X.loc[past.index]), model.fitted_values_)
    assert "Regression with" in model.summary()
    stream = pickle.loads(pickle.dumps(model))
    for time, expected in model.predict_one_step(new, X.loc[new.index]).items():
        assert stream.predict_one_step(new[[time]], X.loc[[time]]).item() == pytest.approx(expected)
        stream.update(new[[time]], X.loc[[time]])
    forecast = model.update(new, X.loc[new.index]).forecast(10, end)
    assert_allclose(stream.forecast(10, end), forecast)
    ends = model.forecast_interval(10, end)
    assert ((ends.lower < forecast) & (forecast < ends.upper)).all()

    whole = TARMATransformer(**settings).fit(past).transform(y[: hours[1109]])
    later = pickle.loads(pickle.dumps(TARMATransformer(**settings).fit(past))).transform(new)
    assert_allclose(later, whole[-len(new) :], atol=1e-6)


@pytest.mark.parametrize("window", [1, "auto"])
@pytest.mark.parametrize("is_dated", [True, False])
def test_a_busy_sunday_is_an_outlier_and_a_quiet_one_is_not(window, is_dated):
    hours = pd.date_range("2023-01-16", periods=10 * 168, freq="h")
    y = pd.Series(load(hours) + noise(len(hours), ar=0) / 4, hours)
    y.iloc[-12] += 4
    past, new = (one if is_dated else one.to_numpy() for one in (y[:-400], y[-350:]))
    detector = TARMAOutlierDetector(
        q=0, season_length=[24, 168], window=window, contamination="auto"
    ).fit(past)
    is_flagged = np.asarray(detector.predict(new)) < 0
    assert is_flagged[-12]
    is_placed = is_dated or window == 1  # else only earlier rows tell the phase, within a day
    assert is_flagged[0 if is_placed else 24 : -12].sum() <= 1


def test_the_bootstrap_draws_the_slopes_too():
    x = noise(300, 1)
    model = RobustTARMARegressor(**AR1, exog_form="errors").fit(x[:, None], 2 * x + noise(300))
    drawn = np.asarray(model.conf_int(method="bootstrap", n_boot=40))
    assert_allclose(drawn[-1], np.asarray(model.conf_int())[-1], atol=0.07)
    assert model.wald_test([[0, 0, 1]]).pvalue < 1e-9
    with pytest.raises(ValueError, match="Use wald_test"):
        model.score_test([[0, 0, 1]])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"season_length": "fortnight"}, "one of"),
        ({"season_length": [7, 7]}, "each once"),
        ({"season_length": 1.5}, "season_length"),
        ({"season_length": "day"}, "fewer than two of these rows"),
        ({"season_length": "year"}, "needs a full cycle of 365"),
        ({"season_length": [7, 30.4], "seasonal": "difference"}, "needs one season"),
        ({"season_length": 30.4, "half_life": 5}, "raise half_life"),
        ({"half_life": 0}, "half_life"),
        ({"horizon": 0}, "horizon"),
        ({"exog_form": "ols"}, "exog_form"),
        ({"exog_thresholds": 2}, 'exog_form="errors"'),
        ({"exog_form": "errors", "exog_thresholds": {"z": 0}}, "not among the regressors"),
        ({"exog_form": "errors", "exog": "by_regime"}, "set exog_thresholds"),
    ],
    ids=str,
)
def test_what_cannot_be_fitted_is_refused(settings, message):
    X = pd.DataFrame({"x": noise(200, 1)}, pd.date_range("2020", periods=200))
    with pytest.raises(ValueError, match=message):
        RobustTARMARegressor(**settings).fit(X, noise(200))


def test_the_calendar_needs_dates():
    with pytest.raises(ValueError, match="give y a date index"):
        RobustTARMARegressor(season_length="week").fit(noise(200))
    y = pd.Series(noise(200), pd.date_range("2020", periods=200))
    with pytest.raises(ValueError, match="X needs dates"):
        TARMAOutlierDetector(season_length="week").fit(y).predict(noise(50, 1))
