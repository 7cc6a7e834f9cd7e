"""Seeded random combinations of all the arguments, through every public method.

Each call either works, or is refused clearly. `test_properties.py` does the opposite: it gives few
arguments hostile series. Set SKLEARN_TARMA_SEEDS=20 to run twenty times as many seeds.
"""

import dis
import inspect
import os
import pickle
import re
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.special import boxcox
from sklearn.base import BaseEstimator, clone

import sklearn_tarma
from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    TARMATransformer,
    ThresholdVAR,
    ThresholdVECM,
    evaluate,
    plot,
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning",
    "error::RuntimeWarning",
    "ignore::sklearn.exceptions.FitFailedWarning",  # a search may leave out a fold that is short
)

TIMES = int(os.environ.get("SKLEARN_TARMA_SEEDS", "1"))
PACKAGE = Path(sklearn_tarma.__file__).parent
H = 7  # rows that follow the training rows
CHANGED = 0.15, 0.25, 0.45  # a draw's chance that an argument leaves its default
MENDED = 0.9  # the chance that a setting gets the others that it needs
LEAST_FITTED = 0.7  # of the draws

HOLIDAYS = pd.date_range("2019-12-31", periods=40, freq="17D")
CHOICES = {
    "p": [0, 2, [1, 4], {"lower": 1, "shared": [2]}, {"upper": 2}],
    "q": [0, 0, 2, [3], {"shared": 1}],
    "delay": [1, 2, [1, 3]],
    "threshold": [np.inf, 0, 10, [-0.5, 0.5], [9, 10, 11]],
    "threshold_range": [(0.3, 0.7), (0, 1)],
    "threshold_search": ["exhaustive", "refine"],
    "threshold_variable": ["x"],
    "alpha": [0, 0.2, 1],
    "loss": ["student", "bisquare"],
    "df": [1, 30],
    "scale": ["rms", 1.0],
    "outlier_filter": ["none", "bip"],
    "trim": [0, 0.5],
    "fit_intercept": [False],
    "max_iter": [1, 20],
    "tol": [1e-3],
    "n_jobs": [1],  # other tests show that more give the same results
    "verbose": [1],
    "d": [0, 1, 1, 2],
    "season_length": [1, 7, 7, 12, "auto", 6.5, [7, 30.5], "week", ["week", "year"]],
    "seasonal": ["profile", "difference"],
    "box_cox": [None, "auto", 0, 0.5, -0.5],
    "shrinkage": [0, 10],
    "variance": ["constant", "by_regime", "garch", "seasonal"],
    "n_regimes": [3],
    "freq": ["infer", "D"],
    "holidays": [
        "US",
        list(HOLIDAYS),
        pd.DataFrame({"date": HOLIDAYS, "name": "fair", "before": 1, "after": 1}),
    ],
    "exog_form": ["arx", "errors", "errors"],
    "exog_thresholds": [None, 1, 3, {"z": [0]}],
    "half_life": [None, 10, 60.5],
    "horizon": [1, 14],
    "momentum": [True],
    "transition": ["logistic", "exponential"],
    "exog": ["by_regime", {"x": "by_regime"}],
    "point": ["median", "skeleton", "series_mean"],
    "n_paths": [1, 33],
    "random_state": [1, 2**40],
    "bounds": [None, "auto", (0, None), (8, 12)],
    "structural_zeros": [False, True, "auto"],
    # The automatic search
    "max_p": [0, 1, 4],
    "max_q": [0, 1],
    "max_delay": [1, 4],
    "criterion": ["aic"],
    "average": [False],
    # The detector and the transformer
    "contamination": ["auto", 0.5, 0.001],
    "window": [4, "auto"],
    "center": [True],
    "scale_window": [2, 15],
    "adapt": [False, True, 10],
    "direction": ["up", "down"],
    "false_alarm_rate": [1e-12, 0.05],
    "joint": [True],
    "output": ["clean", ("zscore", "weight", "regime", "prediction", "residual", "clean")],
    # Several series
    "lags": [0, 2, [1, 3]],
    "beta": ["ones"],  # as many as the series need
}
# Where an estimator's argument has other values
OWN_CHOICES = {
    AutoTARMARegressor: {"variance": [*CHOICES["variance"], "auto"]},
    ThresholdVAR: {"threshold_variable": [1]},
    Panel: {
        "id_col": ["shop"],
        "time_col": ["when"],
        "target_col": ["sales"],
        "freq": ["infer"],
    },
    TARMASearchCV: {
        "param_grid": [{"alpha": [0.3]}, {"d": [0, 1]}],
        "horizon": [1, 5],
        "cv": [1, 3],
        "scoring": ["mae", "mase", "rmse"],
        "strategy": ["one_step"],
        "refit": [True],  # without it a search has no methods
        "pre_dispatch": [1],
        "error_score": ["raise"],
        "return_train_score": [True],
    },
}
# What keeps a draw quick, unless it draws another value
QUICK = {"n_paths": 64, "param_grid": {"alpha": [0, 0.5]}, "cv": 2}

# A refusal to fit names an argument or one of these causes.
CAUSES = "too short|needs at least|needs a full cycle"
EMPTY_REGIME, FEW_REFITS = "No training row is in that regime", "could be fitted again"
# After a fit, these are the only refusals.
REFUSALS = {
    "variance_std_errors": "Only a GARCH variance",
    "threshold_interval": "The threshold was not searched",
    "update": "A centred window",
    "score_test": "Use wald_test",
    "score": "Every row of Y has a gap",
    "impulse_response": EMPTY_REGIME,
    "impulse_response_interval": f"{EMPTY_REGIME}|{FEW_REFITS}",
    "bootstrap": FEW_REFITS,
    "plot": "linear|not searched",
}


def pick(rng, *options):
    return options[rng.integers(len(options))]


def arguments(kind):
    return [name for name in inspect.signature(kind).parameters if name != "estimator"]


def choices(kind):
    return CHOICES | OWN_CHOICES.get(kind, {})


def draw_settings(rng, kind):
    names, table, chance = arguments(kind), choices(kind), pick(rng, *CHANGED)
    drawn = {name: pick(rng, *table[name]) for name in names if rng.random() < chance}
    return {name: QUICK[name] for name in names if name in QUICK} | drawn


def mend(given):
    """Give each setting the others that it needs."""
    if given.get("transition"):
        given.pop("n_regimes", None)
        if given.get("variance") == "by_regime":
            del given["variance"]
    if given.get("n_regimes") and given.get("threshold") in (0, 10):
        given["threshold"] = [given["threshold"] - 0.5, given["threshold"] + 0.5]
    if given.get("variance", "constant") != "constant":
        given.pop("scale", None)
    is_one_season = given.get("season_length") in (7, 12, "auto")
    if given.get("seasonal") == "difference" and not is_one_season:
        given["season_length"] = 7
    if given.get("variance") == "seasonal" and given.get("season_length", 1) == 1:
        given["season_length"] = 7
    if given.get("exog_thresholds"):
        given["exog_form"] = "errors"
    if given.get("exog_form") == "errors":
        given.pop("exog", None)
    if given.get("adapt") or given.get("joint"):
        given["window"] = "auto"


class Case:
    """Settings, and data that mostly suit them: `n` rows to fit, and `H` that follow."""

    def __init__(self, kind, seed):
        rng = self.rng = np.random.default_rng([seed, *kind.__name__.encode()])
        given = self.settings = draw_settings(rng, kind)
        if kind is TARMAOutlierDetector and rng.random() < 0.3:
            given["window"] = "auto"
        is_regressor = kind in (RobustTARMARegressor, AutoTARMARegressor)
        needs = {}
        if rng.random() < MENDED:
            if not is_regressor:
                given.pop("exog_thresholds", None)
            mend(given)
            needs = given
        self.n = pick(rng, 30, 70, 70, 150, 150)
        self.index = self._times(needs)
        n_rows, columns = self.n + H, {}
        if kind in (ThresholdVAR, ThresholdVECM):
            common = rng.standard_normal(n_rows).cumsum() * (kind is ThresholdVECM)
            columns = {name: self._series({}) + common for name in "yvw"[: pick(rng, 2, 2, 3)]}
            if "beta" in given:
                given["beta"] = [1.0] * (len(columns) - 1)
        else:
            count = 1 if is_regressor else pick(rng, 1, 1 + ("joint" in given), 2)
            columns = {name: self._series(needs) for name in "yv"[:count]}
            needs_x = any(needs.get(name) for name in ("threshold_variable", "exog_thresholds"))
            if is_regressor and (needs_x or "exog" in needs or rng.random() < 0.3):
                columns["x"], columns["z"] = rng.standard_normal((2, n_rows))
                if rng.random() < 0.3:
                    columns["event"] = 1.0 * (rng.random(n_rows) < 0.1)
                columns["y"] += 0.3 * np.abs(columns["z"]) * (columns["y"] != 0)
            elif "threshold_variable" in needs:
                columns["x"] = rng.standard_normal(n_rows)
        self.table = pd.DataFrame(columns, self.index)
        self.series = [name for name in columns if name in "yvw"]
        if isinstance(self.index, pd.DatetimeIndex) and rng.random() < 0.2:  # absent rows
            self.table = self.table.drop(self.index[rng.integers(3, self.n - 3, 2)])
            self.n = len(self.table) - H
        self.past, self.new = self.table[: self.n], self.table[self.n :]
        self.is_plain = not isinstance(self.index, pd.DatetimeIndex) and "x" not in columns
        self.estimator = kind(**given)

    def _times(self, needs):
        step = pick(self.rng, None, None, "D", "D", "B", "h", "MS")
        if {"holidays", "freq"} & set(needs) or "week" in str(needs.get("season_length")):
            step = "D"
        if step is None:
            return pd.RangeIndex(self.n + H)
        zone = pick(self.rng, None, None, "Europe/Rome")  # whose clocks change on 29 March
        return pd.date_range("2020-03-27", periods=self.n + H, freq=step, tz=zone)

    def _series(self, needs):
        rng, t = self.rng, np.arange(self.n + H)
        y = 10 + lfilter([1], [1, -pick(rng, 0, 0.6, 0.9)], 0.7 * rng.standard_normal(len(t)))
        y += pick(rng, 0, 0, 0.05) * t + pick(rng, 0, 2) * np.sin(2 * np.pi * t / 7)
        y += 8 * (rng.random(len(t)) < pick(rng, 0, 0.03))
        needs_zeros = needs.get("structural_zeros") is True
        y = np.fmax(y, 0.5)
        if needs.get("box_cox") in (None, "auto") or needs_zeros:
            closed, sparse = y * (t % 7 != 3), y * (rng.random(len(t)) < 0.6)
            counts = 1.0 * rng.poisson(y / 4)
            y = pick(rng, closed, sparse, counts, *[] if needs_zeros else [y, y, y, y - 10])
        y[rng.random(len(t)) < pick(rng, 0, 0, 0.04)] = np.nan
        return y

    def given(self, rows):
        """Rows as a detector, a transformer or a vector model gets them."""
        return rows.to_numpy() if self.is_plain else rows

    def y(self, rows):
        return self.given(rows["y"])

    def X(self, rows):
        return rows.drop(columns="y") if "x" in rows else None

    def fit(self, estimator):
        if hasattr(estimator, "forecast_quantiles"):
            return estimator.fit(self.X(self.past), self.y(self.past))
        return estimator.fit(self.given(self.past))

    def options(self, **table):
        """Some of a method's optional arguments."""
        return {
            name: pick(self.rng, *own) for name, own in table.items() if self.rng.random() < 0.4
        }


def assert_is_ours(error):
    """It, and any error that it passes on, come of a `raise` in the package."""
    while error is not None:
        trace = error.__traceback__
        while trace.tb_next:
            trace = trace.tb_next
        code = trace.tb_frame.f_code
        assert PACKAGE in Path(code.co_filename).parents, f"{error!r} from {code.co_filename}"
        assert dis.opname[code.co_code[trace.tb_lasti]] == "RAISE_VARARGS", repr(error)
        error = error.__context__


@contextmanager
def works_or_is_refused(pattern):
    try:
        yield
    except (ValueError, TypeError) as error:
        if not (pattern and re.search(pattern, str(error))):
            raise
        assert_is_ours(error)


def finite(values, *shape):
    values = np.asarray(values, dtype=float)
    assert values.shape == shape
    assert np.isfinite(values).all()


def ordered(ends, *shape, may_be_infinite=False):
    ends = np.asarray(ends, dtype=float).reshape(shape)
    assert (ends[..., :-1] <= ends[..., 1:]).all()
    assert may_be_infinite or np.isfinite(ends).all()


def numbers(table):
    return pd.DataFrame(table).select_dtypes("number").to_numpy(dtype=float)


def is_test_result(result):
    assert result.statistic >= 0
    assert 0 <= result.pvalue <= 1


def check_summary(model, case):
    summary = model.summary()
    assert all(len(text) > 100 for text in (summary, summary.as_html(), summary.as_latex()))


def check_coef_table(model, case):
    table = model.coef_table(**case.options(level=[0.5]))
    assert np.isfinite(table["estimate"]).all()
    assert not (np.diag(leader(model).cov_params_) < 0).any()
    ordered(table[["ci_lower", "estimate", "ci_upper"]].dropna(), -1, 3)


def check_restriction(test, model, case):
    if names := [n for n, e in zip(model.param_names_, model.std_errors_, strict=True) if e > 0]:
        is_test_result(test(pick(case.rng, *names), **case.options(value=[0.1])))


def leader(model):
    while hasattr(model, "best_estimator_"):
        model = model.best_estimator_
    return model


def has_no_upper_end(model):
    """Under a negative Box-Cox λ a path may leave the transform's range, and is then infinite."""
    return (leader(model).box_cox_ or 0) < 0


def impulse(model, case):
    own = case.options(shock=[-2.0], cumulative=[True])
    if len(leader(model).thresholds_):
        own |= case.options(regime=["lower", 1])
    if isinstance(model, ThresholdVAR | ThresholdVECM):
        return own | case.options(series=[1], orthogonal=[True])
    if "x" in case.table and case.rng.random() < 0.6:
        return (
            own
            | {"regressor": pick(case.rng, "x", "z", {"x": 0, "z": 1})}
            | case.options(lasting=[True])
        )
    return own


def draws(case):
    return case.options(innovations=["gaussian"])


FEW_DRAWS = {"level": 0.8, "n_boot": 10}


def check_forecast(model, case):
    forecast = model.forecast(H, case.X(case.new))
    finite(forecast, H)
    if isinstance(bounds := case.settings.get("bounds"), tuple):
        assert_array_equal(np.clip(forecast, *bounds), forecast)


def check_predict(model, case):
    X = case.X(case.table)
    X = sklearn_tarma.time_axis(case.y(case.table)) if X is None else X
    if isinstance(case.index, pd.RangeIndex) and "x" in case.table:
        X = X[case.n :]  # without a clock, rows are the next ones
    finite(model.predict(X), len(X))


def check_score(model, case):
    X = case.X(case.new)
    X = sklearn_tarma.time_axis(case.y(case.table))[case.n :] if X is None else X
    finite(model.score(X, case.y(case.new)))


def check_components(parts, total, model):
    parts, total, lmbda = np.asarray(parts), np.asarray(total), leader(model).box_cox_
    if lmbda is not None:  # a predicted zero has no logarithm, and so no rest
        parts, total = parts[total > 0], boxcox(total[total > 0], lmbda)
    finite(parts, len(total), parts.shape[1])
    assert_allclose(parts.sum(axis=1), total, atol=1e-8)


def check_paths(model, case):
    paths = np.asarray(model.sample_paths(H, case.X(case.new), 5, **draws(case)))
    finite(np.fmin(paths, 1e300) if has_no_upper_end(model) else paths, 5, H)


def check_update(model, case):
    """Row by row, the forecasts end where they do after all the rows at once."""
    first, rest = case.new[:3], case.new[3:]
    whole, pieces = (pickle.loads(pickle.dumps(model)) for _ in range(2))
    whole.update(case.y(first), case.X(first))
    for row in (first[k : k + 1] for k in range(len(first))):
        pieces.update(case.y(row), case.X(row))
    forecasts = [one.forecast(len(rest), case.X(rest)) for one in (whole, pieces)]
    finite(forecasts, 2, len(rest))
    assert_allclose(*forecasts, rtol=1e-6, atol=1e-8)


def check_conf_int(model, case, **options):
    ends = model.conf_int(**options)
    ordered(ends[~np.isnan(model.std_errors_)], -1, 2)
    assert ends.shape == (len(model.params_), 2)


def check_variance_errors(model, case):
    errors = model.variance_std_errors()
    assert list(errors) == ["omega", "a", "b"]
    assert not any(error <= 0 for error in errors.values())  # NaN on a boundary


def check_evaluate(model, case):
    rows, options = case.table, case.options(refit=[False], step=[1], season=[7])
    verdict = evaluate(model, case.y(rows), 3, case.X(rows), n_windows=2, **options)
    finite(verdict.total.loc[["mae", "bias", "coverage"]], 3, 2)


def check_plot(model, case):
    if isinstance(model, TARMAOutlierDetector):
        displays = {plot.OutlierDisplay: {"X": case.given(case.table), "column": 0}}
    else:
        ahead = {"horizon": H, "X": case.X(case.new)}
        displays = {
            plot.ForecastDisplay: ahead,
            plot.ComponentsDisplay: ahead,
            plot.OutlierDisplay: {},
            plot.ImpulseResponseDisplay: {"horizon": H},
            plot.ThresholdProfileDisplay: {},
            plot.TransitionDisplay: {},
        }
    if isinstance(model, TARMASearchCV) and "d" not in model.best_params_:
        displays = {plot.AlphaPathDisplay: {}}
    display, figure = pick(case.rng, *displays), Figure()
    display.from_estimator(model, ax=figure.subplots(), **displays[display])
    figure.draw_without_rendering()
    assert any(ax.has_data() for ax in figure.axes)


REGRESSOR = {
    "forecast": check_forecast,
    "predict": check_predict,
    "score": check_score,
    "forecast_interval": lambda m, c: ordered(
        m.forecast_interval(H, c.X(c.new), **c.options(coverage=[0.5, 0.999]), **draws(c)),
        *(H, 2),
        may_be_infinite=has_no_upper_end(m),
    ),
    "forecast_quantiles": lambda m, c: ordered(
        m.forecast_quantiles(H, [0.01, 0.5, 0.9], c.X(c.new), **draws(c)),
        *(H, 3),
        may_be_infinite=has_no_upper_end(m),
    ),
    "sample_paths": check_paths,
    "predict_one_step": lambda m, c: finite(m.predict_one_step(c.y(c.new), c.X(c.new)), H),
    "predict_one_step_interval": lambda m, c: ordered(
        m.predict_one_step_interval(c.y(c.new), c.X(c.new), **c.options(coverage=[0.5])),
        *(H, 2),
        may_be_infinite=has_no_upper_end(m),
    ),
    "components": lambda m, c: check_components(
        m.components(), getattr(m, "fitted_values_", leader(m).fitted_values_), m
    ),
    "forecast_components": lambda m, c: check_components(
        m.forecast_components(H, c.X(c.new)), m.forecast(H, c.X(c.new)), m
    ),
    "impulse_response": lambda m, c: finite(m.impulse_response(H, **impulse(m, c)), H),
    "impulse_response_interval": lambda m, c: ordered(
        m.impulse_response_interval(H, **impulse(m, c), **FEW_DRAWS), H, 2
    ),
    "update": check_update,
    "summary": check_summary,
    "coef_table": check_coef_table,
    "variance_std_errors": check_variance_errors,
    "conf_int": check_conf_int,
    "threshold_interval": lambda m, c: ordered(m.threshold_interval(), len(m.thresholds_), 2),
    "wald_test": lambda m, c: check_restriction(m.wald_test, m, c),
    "score_test": lambda m, c: check_restriction(m.score_test, m, c),
}


def check_labels(labels, count):
    assert len(labels) == count
    assert set(labels) <= {-1, 1}


def check_expected(model, case):
    band = numbers(model.expected(case.given(case.table)))
    expected, lower, upper = band.reshape(len(case.table), len(case.series), 3).T
    assert np.isfinite(expected).all()
    assert (lower <= upper).all()


def check_clean(model, case):
    cleaned = np.asarray(model.clean(case.given(case.table)))
    finite(cleaned, *case.table.shape)
    is_kept = (model.predict(case.given(case.table)) == 1)[:, None] & case.table.notna().to_numpy()
    assert_array_equal(cleaned[is_kept], case.table.to_numpy()[is_kept])


def check_explain(model, case):
    report = pd.DataFrame(model.explain(case.given(case.table)))
    finite(report[["value", "expected", "z"]], len(report), 3)
    assert (model.predict(case.given(case.table))[report["row"]] == -1).all()


def check_events(events):
    events = pd.DataFrame(events)
    assert ((events["start"] <= events["peak"]) & (events["peak"] <= events["end"])).all()
    assert np.isfinite(events["score"]).all()


def check_stream(model, case):
    """A pickle in the middle of a stream changes nothing."""
    model = pickle.loads(pickle.dumps(model))
    finite(model.update(case.given(case.new[:3])), 3)
    rest, copy = case.given(case.new[3:]), pickle.loads(pickle.dumps(model))
    finite(scores := model.update(rest), H - 3)
    assert_array_equal(copy.update(rest), scores)
    check_events(model.events())


def on_all(method, case):
    return method(case.given(case.table))


DETECTOR = {
    "score_samples": lambda m, c: finite(on_all(m.score_samples, c), len(c.table)),
    "decision_function": lambda m, c: finite(m.decision_function(c.given(c.new)), H),
    "predict": lambda m, c: check_labels(m.predict(c.given(c.table[5:20])), 15),
    "fit_predict": lambda m, c: check_labels(clone(m).fit_predict(c.given(c.past)), c.n),
    "expected": check_expected,
    "clean": check_clean,
    "explain": check_explain,
    "events": lambda m, c: check_events(on_all(m.events, c)),
    "update": check_stream,
}


def check_features(model, case):
    for rows in case.table, case.new:
        finite(model.transform(case.given(rows)), len(rows), len(model.get_feature_names_out()))


def check_feature_names(model, case):
    names = model.get_feature_names_out()
    assert len(set(names)) == len(case.series) * np.size(model.output)


TRANSFORMER = {
    "transform": check_features,
    "fit_transform": lambda m, c: assert_array_equal(
        clone(m).fit_transform(c.given(c.past)), m.transform(c.given(c.past))
    ),
    "get_feature_names_out": check_feature_names,
}


def check_one_step(model, case):
    predictions = np.asarray(model.predict_one_step(case.given(case.new)))
    assert predictions.shape == case.new.shape
    if not case.table.isna().any(axis=None) and len(case.table) == len(case.index):
        finite(predictions, *case.new.shape)


VECTOR = {
    "forecast": lambda m, c: finite(m.forecast(H), *c.new.shape),
    "forecast_interval": lambda m, c: ordered(m.forecast_interval(H, **draws(c)), *c.new.shape, 2),
    "sample_paths": lambda m, c: finite(m.sample_paths(H, 5, **draws(c)), 5, *c.new.shape),
    "predict_one_step": check_one_step,
    "score": lambda m, c: finite(m.score(c.given(c.new))),
    "impulse_response": lambda m, c: finite(m.impulse_response(H, **impulse(m, c)), *c.new.shape),
    "impulse_response_interval": lambda m, c: ordered(
        m.impulse_response_interval(H, **impulse(m, c), **FEW_DRAWS), *c.new.shape, 2
    ),
    "summary": check_summary,
    "coef_table": check_coef_table,
    "wald_test": REGRESSOR["wald_test"],
}

# Each estimator's checks, and its number of seeds
KINDS = {
    RobustTARMARegressor: (REGRESSOR, 11),
    AutoTARMARegressor: (REGRESSOR, 2),
    TARMAOutlierDetector: (DETECTOR, 6),
    TARMATransformer: (TRANSFORMER, 3),
    ThresholdVAR: (VECTOR, 3),
    ThresholdVECM: (VECTOR, 2),
}
# What a fit is sometimes put through besides
EXTRAS = {
    "plot": check_plot,
    "evaluate": check_evaluate,
    "bootstrap": partial(check_conf_int, method="bootstrap", n_boot=10),
}
SLOW, SOMETIMES = {*EXTRAS, "impulse_response_interval", "fit_predict", "fit_transform"}, 0.15


def public_methods(kind):
    """All but `fit`, and those that only get or set parameters and metadata."""
    names = {name for name in dir(kind) if inspect.isroutine(getattr(kind, name))}
    return {
        name for name in names - {"fit"} if not re.match("_|set_|get_params|get_metadata", name)
    }


def fitted(case):
    """The fitted estimator, or None if it is refused."""
    with works_or_is_refused("|".join([CAUSES, *(rf"\b{name}\b" for name in case.settings)])):
        return case.fit(case.estimator)
    return None


def put_through(model, case, checks):
    for name, check in checks.items():
        if name not in SLOW or case.rng.random() < SOMETIMES:
            with works_or_is_refused(REFUSALS.get(name)):
                check(model, case)


def rows_of(model):
    return getattr(model, "score_samples", None) or model.transform


def main_result(model, case):
    if hasattr(model, "forecast_quantiles"):
        return model.forecast_quantiles(H, [0.1, 0.5], case.X(case.new))
    if hasattr(model, "forecast"):
        return model.forecast(H)
    return on_all(rows_of(model), case)


def seeds(counts):
    return [
        pytest.param(kind, seed, id=f"{kind.__name__}-{seed}")
        for kind, count in counts.items()
        for seed in range(count * TIMES)
    ]


SEEDS = seeds({kind: count for kind, (_, count) in KINDS.items()})


@cache
def draw(kind, seed):
    case = Case(kind, seed)
    print(case.settings, case.table, sep="\n")  # which pytest shows after a failure
    return case, fitted(case)


@pytest.mark.parametrize(("kind", "seed"), SEEDS)
def test_any_combination_works_or_is_refused_clearly(kind, seed):
    case, model = draw(kind, seed)
    if model is None:
        return
    before = main_result(model, case)
    checks = {name: check for name, check in KINDS[kind][0].items() if hasattr(model, name)}
    extras = {
        "plot": kind in (RobustTARMARegressor, AutoTARMARegressor, TARMAOutlierDetector),
        "evaluate": kind is RobustTARMARegressor,
        "bootstrap": kind is RobustTARMARegressor,
    }
    put_through(model, case, checks | {name: EXTRAS[name] for name in EXTRAS if extras[name]})
    assert_array_equal(main_result(pickle.loads(pickle.dumps(model)), case), before)


def test_most_draws_can_be_fitted():
    assert np.mean([draw(*one.values)[1] is not None for one in SEEDS]) >= LEAST_FITTED


def check_search(search, case):
    finite(search.best_score_)
    checks = {name: check for name, check in REGRESSOR.items() if hasattr(search, name)}
    put_through(search, case, checks | {"plot": check_plot})
    copy = pickle.loads(pickle.dumps(search))
    assert_array_equal(main_result(copy, case), main_result(search.best_estimator_, case))


@pytest.mark.parametrize(("kind", "seed"), seeds({RobustTARMARegressor: 2}))
def test_any_combination_works_in_a_search(kind, seed):
    case = Case(kind, 10**6 + seed)
    search = TARMASearchCV(case.estimator, **draw_settings(case.rng, TARMASearchCV))
    print(search, case.table, sep="\n")
    if fitted(case) is None:
        return
    try:
        case.fit(search)
    except ValueError as error:  # a fold has fewer rows, and a candidate another d
        assert re.search(CAUSES, str(error))
    else:
        check_search(search, case)


class Long:
    """A case as a long table of two series, the second of which is twice the first."""

    def __init__(self, case, panel):
        self.panel, self.case = panel, case
        self.past = self.table(case.past)
        self.new, self.whole = self.table(case.new), self.table(case.table)
        self.X = self.new.drop(columns=panel.target_col) if "x" in case.table else None

    def table(self, rows):
        panel = self.panel
        rows = rows.rename(columns={"y": panel.target_col}).rename_axis(panel.time_col)
        return pd.concat({"a": rows, "b": rows * 2}, names=[panel.id_col]).reset_index()

    def values(self, result):
        """The numbers of the first series."""
        assert not self.panel.failures_
        own = result[result[self.panel.id_col] == "a"]
        return numbers(own.drop(columns=self.panel.time_col))

    def equals(self, result, alone):
        assert_allclose(self.values(result), numbers(alone), atol=1e-9)

    def by_row(self, method):
        alone = on_all(getattr(self.case.estimator, method), self.case)
        self.equals(getattr(self.panel, method)(self.whole), alone)

    def refitted(self, method):
        again = getattr(clone(self.panel), f"fit_{method}")(self.past)
        pd.testing.assert_frame_equal(again, getattr(self.panel, method)(self.past))


def check_panel_update(long):
    panel = pickle.loads(pickle.dumps(long.panel))
    result = panel.update(long.table(long.case.new[:3]))
    assert not panel.failures_
    if result is panel:
        finite(long.values(panel.forecast(H - 3, long.X)), H - 3, 1)
    else:
        finite(long.values(result), 3, 1)
        check_events(panel.events())


def check_folder(long):
    with TemporaryDirectory() as folder:
        long.panel.save(folder)
        loaded = Panel.load(folder)
    results = (
        one.forecast(H, long.X) if hasattr(one, "forecast") else rows_of(one)(long.whole)
        for one in (loaded, long.panel)
    )
    pd.testing.assert_frame_equal(*results)


def check_backtest(long):
    options = long.case.options(refit=[False], step=[1], n_windows=[1])
    found = long.panel.backtest(long.whole, 2, coverage=0.8, **options)
    finite(found["forecast"], len(found))
    assert (found["lower"] <= found["upper"]).all()


PANEL = {
    "forecast": lambda long: long.equals(
        long.panel.forecast(H, long.X), long.case.estimator.forecast(H, long.case.X(long.case.new))
    ),
    "forecast_quantiles": lambda long: long.equals(
        long.panel.forecast_quantiles(H, [0.1, 0.5], long.X),
        main_result(long.case.estimator, long.case),
    ),
    **{
        name: partial(Long.by_row, method=name)
        for name in ("score_samples", "decision_function", "predict", "expected", "transform")
    },
    "fit_predict": partial(Long.refitted, method="predict"),
    "fit_transform": partial(Long.refitted, method="transform"),
    "events": lambda long: check_events(long.panel.events(long.whole)),
    "backtest": check_backtest,
    "update": check_panel_update,
    "save": check_folder,
}
IN_PANELS = {RobustTARMARegressor: 2, TARMAOutlierDetector: 1, TARMATransformer: 1}


@pytest.mark.parametrize(("kind", "seed"), seeds(IN_PANELS))
def test_any_combination_gives_in_a_panel_what_it_gives_alone(kind, seed):
    case = Case(kind, 2 * 10**6 + seed)
    case.is_plain = False
    panel = Panel(clone(case.estimator), **draw_settings(case.rng, Panel))
    if panel.freq and isinstance(case.index, pd.DatetimeIndex):  # it replaces the estimator's
        case.estimator.set_params(freq=panel.freq)
    print(panel, case.table, sep="\n")
    if fitted(case) is None:
        return
    long = Long(case, panel)
    panel.fit(long.past)
    for name, check in PANEL.items():
        if hasattr(panel, name) and not (name == "update" and case.settings.get("center")):
            check(long)


def test_every_estimator_argument_and_method_is_drawn():
    public = (getattr(sklearn_tarma, name) for name in sklearn_tarma.__all__)
    kinds = {one for one in public if inspect.isclass(one) and issubclass(one, BaseEstimator)}
    checks = {kind: own[0] for kind, own in KINDS.items()}
    checks |= {Panel: [*PANEL, "load"], TARMASearchCV: REGRESSOR}
    assert kinds == set(checks)
    for kind in kinds:
        assert set(arguments(kind)) <= set(choices(kind)), kind
        methods = public_methods(kind)
        if kind is TARMASearchCV:  # GridSearchCV has methods for every kind of estimator
            methods = {name for name in methods if hasattr(kind(RobustTARMARegressor()), name)}
        assert methods <= set(checks[kind]), kind
