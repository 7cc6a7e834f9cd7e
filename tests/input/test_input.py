"""What every estimator does with awkward values, lengths and containers."""

import copy
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    TARMATransformer,
)
from sklearn_tarma.datasets import load_lynx, make_tarma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

Y = make_tarma(160, case=2, random_state=0)
ESTIMATORS = {
    "regressor": RobustTARMARegressor(n_paths=256),
    "detector": TARMAOutlierDetector(),
    "transformer": TARMATransformer(),
    "auto": AutoTARMARegressor(1, 1, 1, n_paths=256),
    "search": TARMASearchCV(
        RobustTARMARegressor(n_paths=256), {"alpha": [0.3, 0.6]}, horizon=2, cv=2, scoring="mae"
    ),
}


@pytest.fixture(params=ESTIMATORS)
def estimator(request):
    return clone(ESTIMATORS[request.param])


def model_of(estimator):
    """The regressor that a fitted estimator rests on."""
    if hasattr(estimator, "estimators_"):
        return estimator.estimators_[0]
    return getattr(estimator, "best_estimator_", estimator)


def output(estimator, y):
    """Fit, and call the estimator's main method."""
    estimator.fit(y)
    if isinstance(estimator, TARMAOutlierDetector):
        return estimator.score_samples(y)
    if isinstance(estimator, TARMATransformer):
        return estimator.transform(y)
    return np.asarray(estimator.forecast(5))


def with_value(y, rows, value):
    y = np.array(y, dtype=float if isinstance(value, float) else object)
    y[rows] = value
    return y


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


CONTAINERS = {
    "list": lambda y: y.tolist(),
    "tuple": lambda y: tuple(y.tolist()),
    "integers": lambda y: y.astype(np.int32),
    "float32": lambda y: y.astype(np.float32),
    "big-endian": lambda y: y.astype(">f8"),
    "read-only": read_only,
    "strided": lambda y: np.repeat(y[::-1], 2)[::-2],
    "column": lambda y: y[:, None],
    "frame": lambda y: pd.DataFrame({"price": y}),
    "shifted index": lambda y: pd.Series(y, index=np.arange(len(y))[::-1]),
    "nullable": lambda y: pd.Series(y, dtype="Int64"),
    "polars series": pl.Series,
    "polars frame": lambda y: pl.DataFrame({"price": y}),
}


def test_every_container_gives_the_float64_result_and_is_not_modified(estimator):
    y = np.round(1000 * Y)
    expected = output(estimator, y)
    for name, contain in CONTAINERS.items():
        given = contain(y)
        before = copy.deepcopy(given)
        assert_array_equal(output(estimator, given), expected, err_msg=name)
        assert_array_equal(np.asarray(given), np.asarray(before), err_msg=name)


def test_later_changes_to_the_input_do_not_reach_the_fit(estimator):
    y = Y.copy()
    saved = pickle.dumps(model_of(estimator.fit(y)))
    y[:] = 0
    assert pickle.dumps(model_of(estimator)) == saved


@pytest.mark.parametrize(("factor", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e9)])
def test_other_units_give_the_same_model(estimator, factor, shift):
    base = model_of(clone(estimator).fit(Y))
    model = model_of(estimator.fit(factor * Y + shift))
    slopes = ["intercept" not in name for name in base.param_names_]
    assert_allclose(model.params_[slopes], base.params_[slopes], atol=1e-5)
    assert_allclose(model.std_errors_[slopes], base.std_errors_[slopes], rtol=1e-4)
    assert_allclose(model.weights_, base.weights_, atol=1e-5)
    assert_array_equal(model.regimes_, base.regimes_)
    assert_allclose((model.forecast(5) - shift) / factor, base.forecast(5), atol=1e-3)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("alpha", [0, 0.5])
def test_lynx_counts_their_logs_and_millions(alpha, fit_intercept):
    counts = load_lynx().data
    model = RobustTARMARegressor(p=2, q=1, delay=2, alpha=alpha, fit_intercept=fit_intercept)
    forecast = model.fit(counts).forecast(5)
    assert_allclose(model.fit(1e6 * counts).forecast(5), 1e6 * forecast, rtol=1e-5)
    for y in counts, np.log(counts):
        assert np.median(np.abs(model.fit(y).residuals_)) < np.median(np.abs(np.diff(y)))


@pytest.mark.parametrize("gaps", [[0, 1], [1], [50], [50, 51, 52, 53, 54, 55], [159]])
def test_gaps_are_bridged_and_weigh_nothing(estimator, gaps):
    y = with_value(Y, gaps, np.nan)
    assert np.isfinite(output(estimator, y)).all()
    model = model_of(estimator)
    assert_array_equal(model.weights_[gaps], 0)
    assert np.isfinite(model.fitted_values_).all()
    assert model.scale_ == pytest.approx(1, abs=0.25)
    if isinstance(estimator, TARMAOutlierDetector):
        assert_array_equal(estimator.predict(y)[gaps], 1)


def test_a_short_weekly_series_with_none_inside(estimator):
    values = with_value(Y[:24], [5, 13], None).tolist()
    weekly = pd.Series(values, pd.date_range("2024-01-07", periods=24, freq="W"), dtype=object)
    expected = output(estimator, with_value(Y[:24], [5, 13], np.nan))
    assert np.isfinite(expected).all()
    for y in values, weekly, weekly.astype("Float64"), pl.Series(values):
        assert_array_equal(output(estimator, y), expected)


BAD_SERIES = {
    "infinity": (with_value(Y, [7, 9], np.inf), "infinity in row 7"),
    "minus infinity": (with_value(Y, [7, 9], -np.inf), "infinity in row 7"),
    "huge": (with_value(Y, 7, 1e200), "limit of 1e\\+100 in row 7"),
    "text": (with_value(Y, [7, 9], "n/a").tolist(), "'n/a' in row 7"),
    "text in pandas": (pd.Series(with_value(Y, 7, "n/a")), "'n/a' in row 7"),
    "all NaN": (np.full(50, np.nan), "NaN in every row"),
    "complex": (Y + 1j, "Complex"),
    "empty": ([], "0 rows"),
    "scalar": (3.0, "a row for each time step"),
    "three axes": (np.zeros((50, 1, 1)), "a row for each time step"),
    "too short": ([1.0], "too short"),
    "newest first": (pd.Series(Y, pd.date_range("2000", periods=160))[::-1], "[Ss]ort"),
}


@pytest.mark.parametrize("name", BAD_SERIES)
def test_a_bad_series_is_named_and_the_fit_is_kept(estimator, name):
    y, message = BAD_SERIES[name]
    with pytest.raises((ValueError, TypeError), match=message):
        estimator.fit(y)
    assert not [name for name in vars(estimator) if name.endswith("_")]
    saved = pickle.dumps(estimator.fit(Y[:60]))
    with pytest.raises((ValueError, TypeError), match=message):
        estimator.fit(y)
    assert pickle.dumps(estimator) == saved


def test_methods_need_a_fit(estimator):
    for name in ("predict", "transform", "score_samples", "update", "predict_one_step", "clean"):
        if hasattr(estimator, name):
            with pytest.raises(NotFittedError):
                getattr(estimator, name)(Y[:, None])


@pytest.mark.parametrize("kind", [RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer])
class TestModelParameters:
    def test_too_short_for_two_regimes_is_linear(self, kind):
        with pytest.warns(UserWarning, match="linear ARMA model was fitted"):
            model = model_of(kind().fit(Y[:10]))
        assert_array_equal(
            model.params_, RobustTARMARegressor(threshold=np.inf).fit(Y[:10]).params_
        )
        assert model.threshold_ == np.inf

    def test_a_threshold_outside_the_data_is_linear(self, kind):
        with pytest.warns(UserWarning, match="No threshold leaves both regimes enough rows"):
            assert model_of(kind(threshold=100).fit(Y)).threshold_ == np.inf

    def test_the_length_that_the_error_asks_for_is_enough(self, kind):
        with pytest.raises(ValueError, match="needs 13"):
            kind(p=5).fit(Y[:12])
        assert np.isfinite(output(kind(p=5), Y[:13])).all()

    def test_the_iteration_limit_warns(self, kind):
        with pytest.warns(ConvergenceWarning, match="max_iter"):
            assert np.isfinite(output(kind(max_iter=1), Y)).all()

    def test_an_ma_root_on_the_unit_circle_warns(self, kind):
        noise = np.random.default_rng(0).standard_normal(300)
        with pytest.warns(ConvergenceWarning, match="edge of invertibility"):
            assert np.isfinite(output(kind(), np.diff(noise))).all()

    @pytest.mark.parametrize(
        ("settings", "message"),
        [
            ({"p": -1}, "p must lie between 0"),
            ({"p": 1.5}, "p must be an integer"),
            ({"q": [0]}, "q must lie between 1"),
            ({"p": [1, 1]}, "twice"),
            ({"p": {"low": 1}}, "'lower', 'upper' and 'shared'"),
            ({"p": {"lower": 1, "shared": 1}}, "both as shared and in a regime"),
            ({"p": 0, "q": 0, "fit_intercept": False}, "no coefficients"),
            ({"p": [10_001]}, "limit of 10,000"),
            ({"delay": 10**9}, "limit of 10,000"),
            ({"p": 200}, "limit is 256"),
            ({"delay": 0}, "delay must lie between 1"),
            ({"delay": []}, "empty list"),
            ({"threshold": np.nan}, "threshold must lie"),
            ({"threshold": "auto"}, "threshold must be a number"),
            ({"threshold_range": (0.8, 0.2)}, "lower quantile first"),
            ({"threshold_range": (15, 85)}, "threshold_range must lie in"),
            ({"threshold_search": "fast"}, "threshold_search must be one of"),
            ({"threshold_variable": "rate"}, "not a numeric column of X"),
            ({"alpha": -0.1}, "alpha must lie"),
            ({"loss": "huber"}, "loss must be one of"),
            ({"loss": "student", "df": 0}, "df must lie"),
            ({"scale": 0}, "scale must lie"),
            ({"outlier_filter": True}, "outlier_filter must be one of"),
            ({"trim": 0.9}, "trim must lie"),
            ({"fit_intercept": "yes"}, "True or False"),
            ({"max_iter": 0}, "max_iter must be at least 1"),
            ({"tol": -1}, "tol must lie"),
            ({"n_jobs": 0}, "n_jobs must not be 0"),
        ],
        ids=str,
    )
    def test_a_bad_parameter_is_named(self, kind, settings, message):
        with pytest.raises((ValueError, TypeError), match=message):
            kind(**settings).fit(Y)


@pytest.mark.parametrize(
    "y",
    [np.ones(25), np.zeros(25), np.arange(45.0), np.tile([1.0, 5.0], 25)],
    ids=["ones", "zeros", "ramp", "alternating"],
)
def test_an_exactly_predictable_series_is_continued(estimator, y):
    with pytest.warns(UserWarning, match="constant or exactly predictable"):
        assert np.isfinite(output(estimator, y[:-5])).all()
    assert_allclose(model_of(estimator).forecast(5), y[-5:], atol=1e-5)
    if isinstance(estimator, TARMAOutlierDetector):
        assert_array_equal(estimator.predict(y[:-5])[1:], 1)


def test_twenty_ones_with_a_last_value_of_one_point_one(estimator):
    y = with_value(np.ones(20), -1, 1.1)
    assert np.isfinite(output(estimator, y)).all()
    assert model_of(estimator).scale_ > 0
    assert_allclose(model_of(estimator).forecast(5), 1.05, atol=0.1)
    if isinstance(estimator, TARMAOutlierDetector):
        assert np.flatnonzero(estimator.predict(y) < 0).tolist() == [19]


def tied(name):
    rng = np.random.default_rng(0)
    if name == "resting":
        return 100 + np.cumsum(np.round(rng.standard_normal(300), 1) * (rng.random(300) < 0.3))
    return {"counts": rng.poisson(1.5, 300), "rare": rng.poisson(0.2, 300), "rounded": Y.round()}[
        name
    ]


@pytest.mark.parametrize("name", ["counts", "rare", "rounded", "resting"])
def test_ties_stay_on_one_side_and_the_scale_is_usable(estimator, name):
    y = tied(name)
    assert np.isfinite(output(estimator, y)).all()
    model = model_of(estimator)
    assert 0.2 < model.scale_ / model.residuals_.std() < 1.5
    level = y[-1] if name == "resting" else y.mean()
    assert_allclose(model.forecast(5), level, atol=np.diff(y).std() / 2)
    # The filter moves a value whose residual is beyond 2.5 σ, and the next regime follows it.
    reach = np.inf if model.outlier_filter_ == "none" else 2.5 * model.scale_
    is_kept = np.abs(model.residuals_[:-1]) <= reach
    assert is_kept.mean() > 0.75
    assert_array_equal(model.regimes_[1:][is_kept], y[:-1][is_kept] > model.threshold_)


@pytest.mark.parametrize("seed", range(5))
def test_changes_in_rounded_prices_tie_like_whole_ticks(seed):
    ticks = np.round(2 * make_tarma(300, case=2, random_state=seed))
    changes = np.diff(0.1 * (1000 + np.cumsum(ticks)), prepend=100)
    assert len(set(changes)) > len(set(ticks))
    whole, rounded = (RobustTARMARegressor().fit(y) for y in (ticks, changes))
    assert len(rounded.threshold_profile_) == len(whole.threshold_profile_)
    assert_array_equal(rounded.regimes_, whole.regimes_)


@pytest.mark.parametrize("rows", [[80], [0], [159], [20, 80, 81, 120]], ids=str)
def test_the_size_of_a_heavy_outlier_does_not_matter(estimator, rows):
    heavy = model_of(clone(estimator).fit(with_value(Y, rows, 1e3)))
    absurd = model_of(estimator.fit(with_value(Y, rows, 1e12)))
    assert_allclose(absurd.params_, heavy.params_, atol=1e-3)
    assert absurd.threshold_ == heavy.threshold_
    assert_allclose(absurd.weights_, heavy.weights_, atol=1e-3)
    assert_allclose(absurd.forecast(5), heavy.forecast(5), atol=1e-2)


@pytest.mark.parametrize("name", ["regressor", "detector", "transformer", "search"])
def test_an_explosive_fit_warns_and_never_overflows_in_silence(name):
    estimator = clone(ESTIMATORS[name])
    y = 1.08 ** np.arange(100) + 0.1 * Y[:100]
    with pytest.warns(UserWarning, match="explosive"):
        assert np.isfinite(output(estimator, y)).all()
    with pytest.raises(ValueError, match="overflow"):
        model_of(estimator).set_params(n_paths=256).forecast(20_000)


@pytest.mark.parametrize("name", ["regressor", "auto", "search"])
class TestRegressors:
    NOISE = np.random.default_rng(1).standard_normal(160)

    def test_nan_in_a_regressor(self, name):
        X = pd.DataFrame({"rate": with_value(self.NOISE, [4, 8], np.nan)})
        with pytest.raises(ValueError, match="NaN in row 4, column 'rate'"):
            clone(ESTIMATORS[name]).fit(X, Y)

    @pytest.mark.parametrize("leak", [Y, 3 - 100 * Y], ids=["itself", "rescaled"])
    def test_a_column_that_is_y(self, name, leak):
        with pytest.raises(ValueError, match=r"'x1' of X is y itself.*makes its own lags"):
            clone(ESTIMATORS[name]).fit(np.column_stack([self.NOISE, leak]), Y)

    def test_lengths_that_differ(self, name):
        with pytest.raises(ValueError, match="inconsistent numbers of samples"):
            clone(ESTIMATORS[name]).fit(self.NOISE[1:, None], Y)

    @pytest.mark.parametrize(
        "extra",
        [np.full((160, 1), 7.0), np.eye(4)[np.arange(160) % 4], np.roll(Y, 1)[:, None]],
        ids=["constant", "one-hot", "lag of y"],
    )
    def test_collinear_regressors(self, name, extra):
        X = np.column_stack([self.NOISE, extra])
        if name == "auto" and np.array_equal(extra[1:, 0], Y[:-1]):
            assert clone(ESTIMATORS[name]).fit(X, Y).best_params_["p"] == 0  # X has the lag
            return
        with pytest.warns(UserWarning, match="'x1'.* not identified"):
            model = model_of(clone(ESTIMATORS[name]).fit(X, Y))
        errors = dict(zip(model.param_names_, model.std_errors_, strict=True))
        assert np.isnan(errors["x1"])
        assert 0 < errors["x0"] < 0.2
        assert model.scale_ == pytest.approx(1, abs=0.25)
