"""Deleting any rows equals setting them to NaN, for every estimator and method."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    TARMATransformer,
    metrics,
    stats,
)
from sklearn_tarma.datasets import make_tarma

pytestmark = pytest.mark.filterwarnings(
    "ignore", "error::sklearn_tarma._input.notices.ClockWarning"
)

N_ROWS, N = 260, 200  # of which so many are fitted


def dates(freq, start="2021-01-04", **options):
    return pd.date_range(start, periods=N_ROWS, freq=freq, **options)


def open_at(index, is_open):
    return index[is_open(index)][:N_ROWS]


HOURS = pd.date_range("2021-01-04", periods=2000, freq="h")
# The times, and a season that suits them
CLOCKS = [
    (dates("D"), 7),
    (dates("h", "2021-03-22", tz="Europe/Berlin"), 24),
    (dates("MS"), 12),
    (open_at(HOURS, lambda t: (t.hour >= 9) & (t.hour < 17)), 8),
    (dates("h", "2021-10-22", tz="Europe/Berlin"), 24),
    (dates(pd.offsets.QuarterEnd()), 4),
    (dates("D", "2021-01-04 02:30", tz="America/Sao_Paulo"), 7),
    (pd.period_range("2000", periods=N_ROWS, freq="M"), 12),
    (open_at(pd.date_range("2021", periods=400), lambda t: t.day_of_week < 6), 6),
    (pd.timedelta_range(0, periods=N_ROWS, freq="10s"), 6),
    (dates("W-WED"), 4),
    (dates("BMS"), 12),
]
SEEDS = range(len(CLOCKS))


class Case:
    """A series with a season, spikes and a regressor, and a random choice of its rows."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        index, self.period = CLOCKS[seed]
        phases = getattr(index, "hour", None) if self.period == 24 else None
        phases = np.arange(N_ROWS) % self.period if phases is None else phases
        self.X = pd.DataFrame({"price": rng.normal(size=N_ROWS)}, index)
        y = make_tarma(N_ROWS, case=2, random_state=seed) + 30 + self.X.price
        y += 4 * rng.normal(size=self.period)[phases] + 15 * (rng.random(N_ROWS) < 0.03)
        self.y = y.rename("y")
        self.is_kept = rng.random(N_ROWS) > rng.choice([0.03, 0.15, 0.3])
        for start in rng.integers(N_ROWS, size=2):
            self.is_kept[start : start + 7] = False
        # The rows at the ends say where the series begins and where forecasts start.
        self.is_kept[[0, N - 1, -1]] = True

    def settings(self):
        options = {
            "season_length": [self.period, "auto", 1],
            "d": [0, 1],
            "box_cox": [None, 0],
            "variance": ["constant", "garch"],
            "seasonal": ["profile", "difference"],
        }
        return {name: own[self.rng.integers(len(own))] for name, own in options.items()}

    def both(self, data, rows=slice(None)):
        """Some rows of the data, once without the absent ones and once with NaN in them."""
        part, is_kept = data.iloc[rows], self.is_kept[rows]
        blank = part.copy()
        blank[~is_kept] = np.nan
        return part[is_kept], blank

    def assert_same(self, found, expected, rows=slice(None)):
        assert_array_equal(np.asarray(found), np.asarray(expected)[self.is_kept[rows]])


PAST, NEW = slice(N), slice(N, None)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["plain", "regressors", "auto"])
def test_regressors(seed, kind):
    case = Case(seed)
    settings = {"n_paths": 64} | ({} if kind == "auto" else case.settings())
    make = AutoTARMARegressor if kind == "auto" else RobustTARMARegressor
    has_X = kind == "regressors" or (kind == "auto" and seed % 2)

    def given(rows):
        exogenous = case.both(case.X, rows) if has_X else [None] * 2
        return zip(case.both(case.y, rows), exogenous, strict=True)

    short, blank = (pickle.loads(pickle.dumps(make(**settings).fit(X, y))) for y, X in given(PAST))
    case.assert_same(short.fitted_values_, blank.fitted_values_, PAST)
    assert short.summary() == blank.summary()
    assert_array_equal(short.impulse_response(3), blank.impulse_response(3))
    for name in () if kind == "auto" else ("residuals_", "weights_", "regimes_", "scales_"):
        case.assert_same(getattr(short, name), getattr(blank, name), PAST)
    known = case.both(case.X if has_X else case.X[[]], PAST)[0]
    assert_allclose(short.predict(known), short.fitted_values_)

    first, second = given(NEW)
    for method in ("predict_one_step", "predict_one_step_interval"):
        case.assert_same(getattr(short, method)(*first), getattr(blank, method)(*second), NEW)
    for row in range(len(first[0])):
        short.update(first[0].iloc[[row]], first[1].iloc[[row]] if has_X else None)
    blank.update(*second)
    future = np.ones((5, 1)) if has_X else None
    for method in ("forecast", "forecast_interval", "sample_paths"):
        assert_array_equal(getattr(short, method)(5, future), getattr(blank, method)(5, future))


@pytest.mark.parametrize("seed", SEEDS)
def test_forecasts_at_times_that_skip_steps(seed):
    case = Case(seed)
    model = RobustTARMARegressor(n_paths=64, **case.settings()).fit(case.both(case.y, PAST)[0])
    times = case.both(case.X[[]], NEW)[0]
    case.assert_same(model.predict(times), model.forecast(N_ROWS - N), NEW)
    for method in ("forecast", "forecast_interval"):
        found = getattr(model, method)(len(times), times)
        assert list(found.index) == list(times.index)
        case.assert_same(found, getattr(model, method)(N_ROWS - N), NEW)
    case.assert_same(model.sample_paths(len(times), times).T, model.sample_paths(N_ROWS - N).T, NEW)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("window", [1, 5, "auto"])
def test_the_detector(seed, window):
    case = Case(seed)
    data = pd.concat([case.y, case.X.price + 9], axis=1) if seed % 2 else case.y
    settings = case.settings() | {"window": window, "scale_window": [None, 20][seed % 3 == 0]}
    settings |= {"threshold_variable": "price"} if seed % 4 == 1 else {}
    short, blank = (TARMAOutlierDetector(**settings).fit(X) for X in case.both(data, PAST))
    assert (short.offset_, short.season_lengths_) == (blank.offset_, blank.season_lengths_)
    case.assert_same(short.weights_, blank.weights_, PAST)
    for rows in slice(None), NEW, slice(N + 20, None):
        first, second = case.both(data, rows)
        for method in ("score_samples", "decision_function", "predict", "clean"):
            case.assert_same(getattr(short, method)(first), getattr(blank, method)(second), rows)
        pd.testing.assert_frame_equal(short.events(first), blank.events(second))
        found, expected = short.explain(first), blank.explain(second)
        assert list(first.index[found.pop("row")]) == list(second.index[expected.pop("row")])
        pd.testing.assert_frame_equal(found, expected, check_freq=False)

    first, second = case.both(data, NEW)
    short = pickle.loads(pickle.dumps(short))
    scores = np.concatenate([short.update(first.iloc[k : k + 3]) for k in range(0, len(first), 3)])
    assert_allclose(scores, blank.update(second)[case.is_kept[NEW]], rtol=1e-9)


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_a_gap_between_the_training_rows_and_the_new_ones(seed):
    case = Case(seed)
    case.is_kept[N - 3 : N + 2] = False
    new, settings = case.both(case.y, NEW)[0], case.settings()
    for estimator, method in (
        (RobustTARMARegressor(**settings), "predict_one_step"),
        (AutoTARMARegressor(), "predict_one_step"),
        (TARMAOutlierDetector(**settings, window="auto"), "update"),
    ):
        short, blank = (getattr(estimator.fit(y), method)(new) for y in case.both(case.y, PAST))
        assert_allclose(short, blank, rtol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_transformer(seed):
    case = Case(seed)
    outputs = "zscore", "weight", "regime", "prediction", "residual", "clean"
    settings = case.settings() | {"output": outputs}
    short, blank = (TARMATransformer(**settings).fit(y) for y in case.both(case.y, PAST))
    for rows in slice(None), NEW:
        first, second = case.both(case.y, rows)
        case.assert_same(short.transform(first), blank.transform(second), rows)


@pytest.mark.parametrize("seed", SEEDS[::2])
@pytest.mark.parametrize("strategy", ["multi_step", "one_step"])
def test_the_search(seed, strategy):
    case = Case(seed)
    case.is_kept[-37::12] = True  # the origins
    model = RobustTARMARegressor(q=0, season_length=case.period, n_paths=64)
    search = TARMASearchCV(model, {"alpha": [0, 0.5]}, cv=3, scoring="mase", strategy=strategy)
    short, blank = (search.fit(y).cv_results_["mean_test_score"] for y in case.both(case.y))
    assert_allclose(short, blank, rtol=1e-12)


def test_a_search_with_regressors_keeps_a_fold_that_lacks_a_row():
    case = Case(0)
    X, y = (data.drop(data.index[-5]) for data in (case.X, case.y))
    with pytest.warns(UserWarning, match=f"X skips.*first that at {case.y.index[-5]:%Y-%m-%d}"):
        search = TARMASearchCV(RobustTARMARegressor(q=0), {"alpha": [0.5]}, cv=3).fit(X, y)
    assert search.n_splits_ == 3


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_tests_and_metrics(seed):
    case = Case(seed)
    for figure in (
        lambda y: stats.threshold_test(y, n_boot=0).statistic,
        lambda y: stats.unit_root_test(y, n_boot=0).statistic,
        lambda y: metrics.mean_absolute_scaled_error([1], [2], y, season=case.period),
    ):
        short, blank = map(figure, case.both(case.y))
        assert short == blank


TIMES = {
    "dates": dates("D"),
    "zone": CLOCKS[1][0],
    "steps": 3 * np.arange(N_ROWS) + 10,
    "days as numbers": dates("D").strftime("%Y%m%d").astype(int),
}
LIBRARIES = [lambda table: table, pl.from_pandas, pa.table]


def long_tables(case, times, rows, columns):
    frames = case.both(pd.concat([case.y, case.X], axis=1)[columns], rows)
    own = times[rows][case.is_kept[rows]], times[rows]
    return [
        frame.reset_index(drop=True).assign(ds=ds, unique_id="a")
        for frame, ds in zip(frames, own, strict=True)
    ]


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("seed", range(3))
def test_a_panel_of_regressors(times, seed):
    case, held, columns = Case(seed), LIBRARIES[seed], ["y", "price"][: 1 + seed % 2]
    case.is_kept[-13::6] = True
    model = RobustTARMARegressor(q=0, season_length=7, n_paths=64)
    tables = (long_tables(case, times, rows, columns) for rows in (PAST, slice(N, -12)))
    future = held(pd.DataFrame({"unique_id": "a", "ds": times[-12:], "price": 1.0}))
    short, blank = (
        Panel(model).fit(held(past)).update(held(new)).forecast(12, future if seed % 2 else None)
        for past, new in zip(*tables, strict=True)
    )
    assert short.equals(blank)
    assert_array_equal(np.asarray(short["ds"]), np.asarray(future["ds"]))

    whole = long_tables(case, times, slice(None), ["y"])
    short, blank = (Panel(model).backtest(table, 6, 2, refit=bool(seed)) for table in whole)
    pd.testing.assert_frame_equal(short, blank.dropna().reset_index(drop=True))


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("seed", range(3))
def test_a_panel_of_detectors_and_transformers(times, seed):
    case, held, columns = Case(seed), LIBRARIES[seed], ["y", "price"][: 1 + seed % 2]
    past, new, whole = (
        [held(table) for table in long_tables(case, times, rows, columns)]
        for rows in (PAST, NEW, slice(None))
    )
    short, blank = (Panel(TARMAOutlierDetector(season_length=7)).fit(table) for table in past)
    case.assert_same(short.score_samples(whole[0])["score"], blank.score_samples(whole[1])["score"])
    assert short.events(whole[0]).equals(blank.events(whole[1]))
    case.assert_same(short.update(new[0])["score"], blank.update(new[1])["score"], NEW)
    short, blank = (Panel(TARMATransformer()).fit_transform(table)["y_zscore"] for table in whole)
    case.assert_same(short, blank)
