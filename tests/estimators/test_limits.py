"""What would take hours or exhaust memory is refused before the work, and the message says why."""

import numpy as np
import pandas as pd
import pytest

from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    ThresholdVAR,
    ThresholdVECM,
    evaluate,
    plot,
    stats,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

VAST = 10**9
NOISE = np.random.default_rng(0).standard_normal((120, 2002))
Y = pd.Series(NOISE[:, -1], pd.date_range("2020", periods=len(NOISE)))
WALKS = NOISE[:, -1:].cumsum(axis=0) + NOISE[:, :21]
LONG = pd.DataFrame({"unique_id": "a", "ds": Y.index, "y": Y.to_numpy()})


def levels(count):
    return np.arange(1, count + 1) / (count + 1)


@pytest.fixture(scope="module")
def model():
    return RobustTARMARegressor().fit(NOISE[:, :1], Y)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"season_length": range(2, VAST)}, "up to 6 seasons"),
        ({"bounds": range(VAST)}, "must be a pair"),
        ({"bounds": list(range(1000))}, "must be a pair"),
        ({"bounds": (0, 10**400)}, "bounds is too large"),
        ({"holidays": range(VAST)}, "limit of 1,000,000 days"),
        (
            {"holidays": pd.DataFrame({"date": Y.index.repeat(140), "before": 31, "after": 31})},
            "limit of 1,000,000 days",
        ),
    ],
)
def test_a_vast_setting_gets_a_short_message(settings, message):
    with pytest.raises((ValueError, TypeError), match=message) as caught:
        RobustTARMARegressor(**settings).fit(Y)
    assert len(str(caught.value)) < 200


@pytest.mark.parametrize(
    ("estimator", "n_columns", "message"),
    [
        (RobustTARMARegressor(exog_form="errors"), 2001, "2,001 coefficients"),
        (RobustTARMARegressor(exog_form="errors", exog_thresholds=20), 96, "2,016 coefficients"),
        (AutoTARMARegressor(), 2001, "2007 coefficients"),
    ],
)
def test_too_many_regressors(estimator, n_columns, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(NOISE[:, :n_columns], Y)


def test_a_response_that_is_too_long_or_has_too_many_paths():
    model = RobustTARMARegressor(n_paths=2).fit(NOISE[:, :1], Y)
    with pytest.raises(ValueError, match="limit is 1,000,000 where the shock moves columns"):
        model.impulse_response(10**6 + 1, regressor=0)
    with pytest.raises(ValueError, match="GiB of memory"):
        model.set_params(n_paths=2 * VAST).impulse_response(5)


def test_a_band_counts_the_work_of_all_its_draws(model):
    for fitted in model, ThresholdVAR().fit(NOISE[:, :2]):
        with pytest.raises(ValueError, match="Lower n_boot or the horizon"):
            fitted.impulse_response_interval(10**4, n_boot=10**4)


def test_beta_is_searched_for_few_series_and_can_be_given_for_more():
    with pytest.raises(ValueError, match=r"21 series.*at most 20"):
        ThresholdVECM(0).fit(WALKS)
    beta = ThresholdVECM(0, threshold=np.inf, alpha=0).fit(WALKS).beta_
    assert np.isfinite(ThresholdVECM(0, beta=beta, alpha=0).fit(WALKS).threshold_)


def test_a_cointegration_test_counts_the_thresholds_that_it_is_given():
    with pytest.raises(ValueError, match="20,000 rows or thresholds"):
        stats.threshold_cointegration_test(WALKS[:, :6], threshold=levels(20_000))


def test_a_backtest_that_no_series_could_hold():
    with pytest.raises(ValueError, match=r"n_windows.*limit is 10,000,000"):
        evaluate(RobustTARMARegressor(), Y, 3, n_windows=VAST)


def test_too_many_series_to_judge_jointly_are_not_fitted_first(monkeypatch):
    monkeypatch.setattr(TARMAOutlierDetector, "_fit_columns", None)
    with pytest.raises(ValueError, match="joint=True needs 20020 training rows"):
        TARMAOutlierDetector(window="auto", joint=True).fit(NOISE)


def test_more_quantiles_than_memory_holds():
    with pytest.raises(ValueError, match=r"10,000 quantiles of 100,000 steps would take 7\.5 GiB"):
        RobustTARMARegressor().fit(Y.to_numpy()).forecast_quantiles(10**5, levels(10**4))


def test_too_many_columns_of_quantiles_in_a_panel():
    panel = Panel(RobustTARMARegressor()).fit(LONG)
    with pytest.raises(ValueError, match="length of quantiles is 1001"):
        panel.forecast_quantiles(3, levels(1001))
    with pytest.raises(ValueError, match="length of coverage is 1001"):
        panel.forecast(3, coverage=levels(1001))


@pytest.mark.parametrize("n_terms", [2000, 10**5])
def test_a_restriction_that_is_too_long_to_read(model, n_terms):
    with pytest.raises(ValueError, match="Give R as a matrix"):
        model.wald_test("+".join(["lower.ar1"] * n_terms))


def test_a_figure_that_could_not_be_read(model):
    with pytest.raises(ValueError, match="length of coverage is 101"):
        plot.ForecastDisplay.from_estimator(model, 3, NOISE[:3, :1], coverage=levels(101))
    display = plot.ComponentsDisplay(
        times=np.arange(3), components={f"x{k}": np.zeros(3) for k in range(101)}
    )
    with pytest.raises(ValueError, match="101 components"):
        display.plot()
