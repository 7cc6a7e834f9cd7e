"""The estimators of several series with containers, dates, bad input, scikit-learn and pickles."""

import inspect
import pickle
import pickletools
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import estimator_checks_generator

from sklearn_tarma import Panel, ThresholdVAR, ThresholdVECM
from vector import VAR, VECM

Y = VAR.simulate(0, n_rows=120)
FRAME = pd.DataFrame(Y, pd.date_range("2000", periods=120, freq="MS"), ["petrol", "crude"])
NEXT = pd.date_range("2010", periods=2, freq="MS")
each_kind = pytest.mark.parametrize("kind", [ThresholdVAR, ThresholdVECM])


def checks():
    """Their data have as few as ten rows of three columns, which is too few for lagged changes."""
    for estimator in ThresholdVAR(), ThresholdVECM(0, threshold=np.inf, alpha=0):
        for instance, check in estimator_checks_generator(estimator):
            name = f"{type(estimator).__name__}-{check.func.__name__}"
            if name != "ThresholdVECM-check_n_features_in_after_fitting":  # ten rows of four in 1.6
                yield pytest.param(instance, check, id=name)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("estimator", "check"), list(checks()))
def test_estimator_checks(estimator, check):
    check(estimator)


@each_kind
def test_every_parameter_and_fitted_attribute_is_documented(kind):
    model = kind(alpha=0).fit(FRAME)
    headings = re.findall(r"^(\w[\w, ]*) : ", inspect.getdoc(model), re.MULTILINE)
    names = [*model.get_params(), *(name for name in vars(model) if name.endswith("_"))]
    assert set(names) == {name for heading in headings for name in heading.split(", ")}


def test_scaling_in_a_pipeline_changes_no_forecast():
    pipeline = make_pipeline(StandardScaler(), ThresholdVAR()).fit(Y)
    forecast = pipeline[0].inverse_transform(pipeline[-1].forecast(3))
    assert_allclose(forecast, ThresholdVAR().fit(Y).forecast(3), atol=1e-5)


@each_kind
def test_a_pickle_is_whole_and_names_nothing_private(kind):
    model = kind().fit(FRAME.drop(FRAME.index[50]))
    saved = pickle.dumps(model)
    assert not any("sklearn_tarma._" in str(text) for _, text, _ in pickletools.genops(saved))
    opened = pickle.loads(saved)
    public = [name for name in vars(model) if not name.startswith("_")]
    assert_equal(*([getattr(one, name) for name in public] for one in (opened, model)))
    assert opened.forecast_interval(2).equals(model.forecast_interval(2))
    assert opened.summary() == model.summary()


def test_pandas_results_are_dated_and_named():
    model = ThresholdVAR(threshold_variable="crude").fit(FRAME)
    plain = ThresholdVAR(threshold_variable=1).fit(Y)
    assert model.forecast(2).equals(pd.DataFrame(plain.forecast(2), NEXT, FRAME.columns))
    assert_array_equal(model.forecast_interval(2)["crude"], plain.forecast_interval(2)[:, 1])
    assert model.impulse_response(3, series="crude").columns.tolist() == ["petrol", "crude"]
    assert "Lower regime: crude[t-1] <=" in model.summary()
    assert "upper.petrol.crude.lag1" in model.summary().as_latex()
    assert ThresholdVAR().fit(pd.DataFrame(Y)).forecast(2).columns.tolist() == [0, 1]


def test_polars_results_are_polars():
    polars = pytest.importorskip("polars")
    days = FRAME.index.to_numpy().astype("datetime64[D]")
    model = ThresholdVAR().fit(polars.DataFrame({"day": days, "a": Y[:, 0], "b": Y[:, 1]}))
    assert model.forecast(2)["day"].to_list() == NEXT.date.tolist()
    assert model.forecast_interval(2).columns == ["day", "a_lower", "a_upper", "b_lower", "b_upper"]


def test_an_absent_date_is_a_gap():
    absent = ThresholdVAR().fit(FRAME.drop(FRAME.index[50]))
    marked = ThresholdVAR().fit(FRAME.drop(FRAME.index[50]).reindex(FRAME.index))
    assert np.flatnonzero(marked.regimes_ < 0).tolist() == [0, 50, 51]
    assert_array_equal(absent.residuals_, np.delete(marked.residuals_, 50, axis=0))
    assert absent.forecast(2).equals(marked.forecast(2))


def test_the_fit_does_not_share_the_callers_array():
    own = Y.copy()
    model = ThresholdVAR(alpha=0).fit(own)
    before, own[-1] = model.forecast(1), 0
    assert_array_equal(model.forecast(1), before)


@each_kind
@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (Y[:, 0], {}, "a column for each series"),
        (Y[:4], {}, "needs at least"),
        (FRAME.assign(flat=1.0), {}, "'flat' of Y is constant"),
        (FRAME.assign(total=Y.sum(axis=1)), {}, "'total' of Y is constant, or follows"),
        (FRAME.assign(count=np.arange(120)), {}, "'count' of Y"),
        (FRAME.assign(crude=np.nan), {}, "'crude' of Y is NaN in every row"),
        (FRAME.set_axis(["a", "a"], axis=1), {}, "different names"),
        (np.insert(Y, 60, 1e30, axis=0), {"alpha": 0}, "one wild row"),
        (Y, {"lags": 900}, "too large"),
        (Y, {"n_regimes": 4}, "2 or 3"),
        (Y, {"alpha": -1}, "alpha"),
        (Y, {"delay": 0}, "delay"),
    ],
)
def test_bad_input_is_refused(kind, data, settings, message):
    with pytest.raises(ValueError, match=message):
        kind(**settings).fit(data)


def test_beta_and_the_threshold_variable_are_checked():
    with pytest.raises(ValueError, match="beta must have 1 number"):
        ThresholdVECM(beta=[1, -1]).fit(Y)
    with pytest.raises(ValueError, match="threshold_variable must be one of"):
        ThresholdVAR(threshold_variable="gas").fit(FRAME)


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        (Y, {"threshold": 99}, "a linear model was fitted"),
        (Y, {"threshold": (0, 99), "n_regimes": 3}, "two were fitted"),
        (Y, {"alpha": 100}, "least squares was used"),
        (np.column_stack([Y[:, 0] > 0, Y[:, 1]]), {"alpha": 0}, "not identified"),
        (np.repeat(VECM.simulate(0, n_rows=60), 2, axis=0), {}, "often stand still"),
        (Y + 1.1 ** np.arange(120)[:, None], {"alpha": 0}, "explosive"),
    ],
)
def test_a_doubtful_fit_warns(data, settings, message):
    with pytest.warns(UserWarning) as caught:
        ThresholdVAR(**settings).fit(data)
    assert any(message in str(one.message) and one.filename == __file__ for one in caught)


@each_kind
def test_new_rows_are_predicted_from_those_before_them_and_scored(kind):
    model = kind(2, alpha=0, point="skeleton").fit(FRAME[:100])
    found = model.predict_one_step(FRAME[100:])
    assert_allclose(found[:1], model.forecast(1))
    assert found.index.equals(FRAME.index[100:])
    again = kind(2, alpha=0).fit(Y[:100])  # without dates, the training rows can come again
    assert_allclose(again.predict_one_step(Y[:100])[3:], model.fitted_values_[3:])
    plain = FRAME.reset_index(drop=True)
    assert kind().fit(plain[:100]).predict_one_step(plain[100:]).index.equals(plain.index[100:])
    density = stats.multivariate_normal(cov=model.covariance_)
    assert model.score(FRAME[100:]) == pytest.approx(density.logpdf(FRAME[100:] - found).mean())

    with_gap = model.predict_one_step(FRAME[100:].drop(FRAME.index[105]))
    assert with_gap.isna().any(axis=1).sum() == 2 + (kind is ThresholdVECM)
    assert_allclose(with_gap.dropna(), found.loc[with_gap.dropna().index])
    with pytest.raises(ValueError, match="2000"):
        model.predict_one_step(FRAME)


def test_a_search_finds_the_lag():
    rows = np.random.default_rng(0).normal(size=(400, 2))
    for t in range(2, 400):
        rows[t] += 0.8 * rows[t - 2, ::-1]
    search = GridSearchCV(ThresholdVAR(), {"lags": [1, 2, 8]}, cv=TimeSeriesSplit(2))
    assert search.fit(rows).best_params_ == {"lags": 2}


def test_a_second_argument_is_not_silently_ignored():
    with pytest.warns(UserWarning, match="ignores y"):
        ThresholdVAR().fit(Y, Y[:, 0])


def test_a_panel_refuses_a_model_of_several_series():
    with pytest.raises(TypeError, match="wide table"):
        Panel(ThresholdVAR()).fit(FRAME.assign(unique_id="a", ds=FRAME.index, y=0.0))
