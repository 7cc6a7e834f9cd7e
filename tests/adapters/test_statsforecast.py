"""StatsForecastModel inside the real StatsForecast, against the regressor alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
)
from sklearn_tarma.adapters import StatsForecastModel
from sklearn_tarma.datasets import make_tarma

statsforecast = pytest.importorskip("statsforecast")
pytest.importorskip("statsforecast.models")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SERIES = {name: make_tarma(120, case=2, random_state=seed) for seed, name in enumerate("ab")}
DAYS = pd.date_range("2024", periods=120)
TABLE = pd.concat(
    [pd.DataFrame({"unique_id": name, "ds": DAYS, "y": y}) for name, y in SERIES.items()],
    ignore_index=True,
)


def regressor():
    return RobustTARMARegressor(n_paths=256)


def runner(estimator, **settings):
    return statsforecast.StatsForecast([StatsForecastModel(estimator)], freq="D", **settings)


@pytest.mark.parametrize(
    "estimator",
    [regressor(), AutoTARMARegressor(1, 1, 1), TARMASearchCV(regressor(), {"alpha": [0, 1]}, cv=1)],
    ids=lambda estimator: type(estimator).__name__,
)
def test_forecasts_levels_and_fitted_values(estimator):
    many = runner(estimator)
    found = many.forecast(df=TABLE, h=4, level=[95, 80], fitted=True)
    assert list(found)[2:] == ["TARMA", "TARMA-lo-95", "TARMA-lo-80", "TARMA-hi-80", "TARMA-hi-95"]
    own, alone = found[found.unique_id == "b"], estimator.fit(SERIES["b"])
    assert_allclose(own["TARMA"], alone.forecast(4))
    assert_allclose(own[["TARMA-lo-80", "TARMA-hi-80"]], alone.forecast_interval(4, coverage=0.8))

    fitted = many.forecast_fitted_values()
    assert np.std(fitted.y - fitted.TARMA) < 0.9 * np.std(fitted.y)
    inside = fitted.y.between(fitted["TARMA-lo-80"], fitted["TARMA-hi-80"])
    assert inside.mean() == pytest.approx(0.8, abs=0.02)
    pd.testing.assert_frame_equal(many.fit(TABLE).predict(h=4, level=[95, 80]), found)


@pytest.mark.parametrize("input_size", [None, 80])
@pytest.mark.parametrize("refit", [True, False])
def test_cross_validation(refit, input_size):
    found = runner(regressor()).cross_validation(
        df=TABLE, h=5, n_windows=2, step_size=5, refit=refit, input_size=input_size, level=[90]
    )
    y, origin = SERIES["b"], 115 if refit else 110
    alone = regressor().fit(y[origin - (input_size or origin) : origin])
    alone = alone if refit else alone.update(y[110:115])
    assert_allclose(found["TARMA"][-5:], alone.forecast(5))
    assert_allclose(found[["TARMA-lo-90", "TARMA-hi-90"]][-5:], alone.forecast_interval(5))


def test_windows_that_slide_off_the_training_rows():
    found = runner(regressor()).cross_validation(
        df=TABLE, h=5, n_windows=2, step_size=55, refit=False, input_size=50
    )
    y = SERIES["b"]
    assert_allclose(found["TARMA"][-5:], regressor().fit(y[10:60]).update(y[60:115]).forecast(5))


def test_inside_mstl_without_refitting():
    season = 5 * np.sin(2 * np.pi * np.arange(len(TABLE)) / 6)
    model = statsforecast.models.MSTL(6, StatsForecastModel(regressor()))
    found, refitted = (
        statsforecast.StatsForecast([model], freq="D").cross_validation(
            3, TABLE.assign(y=TABLE.y + season), n_windows=2, refit=refit, level=[90]
        )
        for refit in (False, True)
    )
    assert_allclose(found["MSTL"][:3], refitted["MSTL"][:3])
    assert_allclose(found["MSTL"], refitted["MSTL"], atol=0.5)
    assert (found["MSTL-lo-90"] < found["MSTL"]).all()


def test_regressors():
    table = TABLE.assign(price=np.random.default_rng(0).normal(size=240))
    table["y"] += 3 * table.price
    past, future = table[table.ds < DAYS[116]], table[table.ds >= DAYS[116]]
    found = runner(regressor()).forecast(df=past, h=4, X_df=future.drop(columns="y"))
    own = table[table.unique_id == "b"]
    X = own[["price"]].to_numpy()
    assert_allclose(found["TARMA"][4:], regressor().fit(X[:116], own.y[:116]).forecast(4, X[116:]))


def test_the_distributed_path_that_spark_and_ray_take():
    found = runner(regressor()).forecast(df=TABLE, h=3, level=[90])
    backend = pytest.importorskip("statsforecast.distributed.fugue").FugueBackend()
    shared = backend.forecast(
        df=TABLE,
        freq="D",
        models=[StatsForecastModel(regressor())],
        fallback_model=None,
        X_df=None,
        h=3,
        level=[90],
        fitted=False,
        prediction_intervals=None,
        id_col="unique_id",
        time_col="ds",
        target_col="y",
    )
    assert_allclose(shared.iloc[:, 2:].astype(float), found.iloc[:, 2:], rtol=1e-6)


def test_what_it_cannot_do_is_said():
    with pytest.raises(TypeError, match="got TARMAOutlierDetector"):
        runner(TARMAOutlierDetector()).forecast(df=TABLE, h=1)
    late = StatsForecastModel(regressor()).fit(SERIES["a"])
    late.prediction_intervals = statsforecast.utils.ConformalIntervals(h=2)
    with pytest.warns(UserWarning, match="not conformal"):
        late.predict(2, level=[90])
    with pytest.raises(ValueError, match="for h=2, and 3 steps"):
        late.fit(SERIES["a"]).predict(3, level=[90])
    with pytest.raises(ValueError, match=r"need 2 windows.*gives 0.*too short"):
        late.forward(SERIES["b"][:4], 2, level=[90])


class WithTheirIntervals(statsforecast.models.Naive):
    """The regressor's forecasts, in the conformal intervals that statsforecast makes."""

    def forecast(self, y, h, X=None, X_future=None, level=None, fitted=False):
        result = {"mean": regressor().fit(y).forecast(h)}
        return self._add_conformal_intervals(result, y, X, level and sorted(level))


@pytest.mark.parametrize("method", ["conformal_distribution", "conformal_error"])
@pytest.mark.parametrize("in_mstl", [False, True])
def test_conformal_intervals_are_statsforecasts_own(method, in_mstl):
    if method == "conformal_error" and statsforecast.__version__ < "2.1":
        pytest.skip("this statsforecast lacks the method")
    settings = statsforecast.utils.ConformalIntervals(4, 3, method)

    def many(model):
        model.prediction_intervals = settings
        model = statsforecast.models.MSTL(6, model, alias="TARMA") if in_mstl else model
        return statsforecast.StatsForecast([model], freq="D")

    expected = many(WithTheirIntervals("TARMA")).forecast(df=TABLE, h=3, level=[80, 95])
    own = many(StatsForecastModel(regressor()))
    for found in (
        own.forecast(df=TABLE, h=3, level=[80, 95]),
        own.fit(TABLE).predict(3, level=[80, 95]),
    ):
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-5)


def test_a_young_series_gets_the_conformal_windows_that_it_can_be_fitted_for():
    found, expected = (
        StatsForecastModel(regressor(), "TARMA", statsforecast.utils.ConformalIntervals(n, 14))
        .fit(SERIES["a"][:58])
        .predict(14, level=[80])
        for n in (5, 3)
    )
    np.testing.assert_equal(found, expected)


def test_conformal_intervals_that_are_asked_for_in_the_call():
    settings = statsforecast.utils.ConformalIntervals(h=2)
    found, expected = (
        statsforecast.StatsForecast([model], freq="D").cross_validation(
            2, TABLE, level=[90], prediction_intervals=settings
        )
        for model in (StatsForecastModel(regressor()), WithTheirIntervals("TARMA"))
    )
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-5)


@pytest.mark.skipif(not hasattr(statsforecast.StatsForecast, "simulate"), reason="before 2.1")
def test_simulate():
    found = runner(regressor()).simulate(h=3, df=TABLE, n_paths=512, seed=0)
    means = found.groupby(["unique_id", "ds"]).TARMA.mean()
    assert_allclose(means, runner(regressor()).forecast(df=TABLE, h=3).TARMA, atol=0.1)
