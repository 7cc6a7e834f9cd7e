"""What awkward input gets from the two tests."""

import _thread
import signal
import threading
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_tarma.datasets import load_lynx, make_tarma
from sklearn_tarma.stats import threshold_test, unit_root_test

Y = make_tarma(200, params=[0, 0.5, 0.3], threshold=np.inf, random_state=0)
Y.flags.writeable = False
DRAWS = {"n_boot": 19, "random_state": 0}
robust_test = partial(threshold_test, alpha=0.5, **DRAWS)


@pytest.fixture(params=["plain", "heteroskedastic", "robust", "unit root"])
def run(request):
    return {
        "plain": partial(threshold_test, **DRAWS),
        "heteroskedastic": partial(threshold_test, heteroskedastic=True, **DRAWS),
        "robust": robust_test,
        "unit root": partial(unit_root_test, **DRAWS),
    }[request.param]


def put(value, rows, series=Y):
    changed = np.array(series, dtype=object if isinstance(value, str) else float)
    changed[rows] = value
    return changed


def assert_same(result, expected, rtol=1e-12):
    np.testing.assert_allclose(result.profile[:, 1], expected.profile[:, 1], rtol=rtol)
    np.testing.assert_allclose(result.null_distribution, expected.null_distribution, rtol=rtol)


def test_containers_and_types_change_nothing(run):
    counts = np.round(100 * Y)
    expected, days = run(counts), pd.bdate_range("2020-01-01", periods=210, tz="Europe/Rome")
    for y in [
        counts.tolist(),
        counts.astype(np.int16),
        counts.astype(np.float32),
        np.repeat(counts, 2)[::2],
        counts[:, None],
        pd.Series(counts).astype("Int64"),
        pd.DataFrame({"y": counts}),
        pd.Series(counts, index=days.delete(range(50, 60))),
        pd.Series(counts, index=days[:100].repeat(2)),
        pl.Series(counts),
    ]:
        assert_same(run(y), expected)


@pytest.mark.parametrize(("factor", "shift"), [(1e9, 0), (1e-9, 0), (1, 1e9)])
def test_units_change_nothing(run, factor, shift):
    expected, result = run(Y), run(factor * Y + shift)
    assert_same(result, expected, rtol=1e-3)
    assert result.threshold == factor * expected.threshold + shift


def test_gaps_at_the_ends_are_as_if_cut_off(run):
    result, expected = run(put(np.nan, [0, 1, 198, 199])), run(Y[2:198])
    np.testing.assert_allclose(result.profile, expected.profile, rtol=1e-4)


def test_gaps_inside_are_bridged_and_the_input_is_kept(run):
    y = put(np.nan, [50, 51, 120])
    result = run(y)
    np.testing.assert_array_equal(y, put(np.nan, [50, 51, 120]))
    assert result.statistic == pytest.approx(run(Y).statistic, rel=0.2)
    assert_same(run([None if np.isnan(value) else value for value in y]), result)
    assert_same(run(pd.Series(y).astype("Float64")), result)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (put(np.inf, [7, 9]), "infinity in row 7"),
        (put("n/a", [7, 9]), "text 'n/a' in row 7"),
        (np.full(50, np.nan), "NaN in every row, from row 0"),
        ([], "0 rows"),
        (Y[:4], "too short.*needs 5"),
        (np.column_stack([Y, Y]), "must be one series"),
        (pd.Series(Y, index=pd.date_range("2020", periods=200)[::-1]), "[Ss]ort"),
    ],
)
def test_bad_series(run, y, message):
    with pytest.raises(ValueError, match=message):
        run(y)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (Y[:7], "No threshold leaves both regimes enough rows"),
        (put(1.1, 19, np.ones(20)), "No threshold leaves both regimes enough rows"),
        (np.ones(20), "constant or exactly predictable"),
        (np.arange(50), "constant or exactly predictable"),
    ],
)
def test_with_nothing_to_test_the_linear_model_stands(run, y, message):
    with pytest.warns(UserWarning, match=message) as caught:
        result = run(y)
    assert [warning.filename for warning in caught] == [__file__]
    assert (result.statistic, result.pvalue, result.threshold) == (0, 1, np.inf)
    assert "nothing to test" in str(result)


@pytest.mark.parametrize("row", [0, 1, 100, 199])
def test_one_outlier_of_any_size_and_place_is_a_gap_to_the_robust_test(row):
    result = robust_test(put(1e12, row))
    assert result.statistic == pytest.approx(robust_test(put(1e3, row)).statistic, rel=1e-3)
    filtered, bridged = (robust_test(put(v, row), outlier_filter="bip") for v in (1e12, np.nan))
    assert filtered.statistic == pytest.approx(bridged.statistic, rel=0.05)
    assert result.statistic < 1.2 * robust_test(Y).statistic


def test_an_ma_root_on_the_unit_circle_warns():
    noise = np.random.default_rng(0).standard_normal(1000)
    for test, y in [(partial(threshold_test, p=0), np.diff(noise)), (unit_root_test, noise)]:
        with pytest.warns(ConvergenceWarning, match="edge of invertibility"):
            assert np.isfinite(test(y, **DRAWS).null_distribution).all()


def test_an_explosive_null_warns():
    y = make_tarma(200, params=[0, 1.05], q=0, threshold=np.inf, burn_in=0, random_state=0)
    with pytest.warns(UserWarning, match="explosive"):
        threshold_test(y, q=0, **DRAWS)


def awkward_series():
    rng = np.random.default_rng(0)
    yield from (rng.poisson(rate, 200) for rate in (0.2, 1, 3))
    yield rng.integers(2, size=100)
    yield np.cumsum(rng.standard_normal(200) * (rng.random(200) < 0.3)).round(2)
    yield from (rng.standard_cauchy(length) ** 3 for length in (12, 30, 200))
    yield from (put(1e90, row) for row in (0, 100, 199))
    yield put(np.nan, slice(1, None, 2))
    yield np.tile([0, 1, 5], 30)
    yield 1e6 * load_lynx().data


def test_any_finite_series_gets_a_finite_result(run):
    for y in awkward_series():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            result = run(y)
        has_room_for_regimes = len(y) >= 30 and len(np.unique(y)) > 2
        assert 0 <= result.statistic < np.inf
        assert result.statistic > 0 or not has_room_for_regimes
        assert 0 < result.pvalue <= 1
        assert not np.isnan(result.null_distribution).any()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_boot": -1}, "n_boot must be at least 0"),
        ({"n_boot": 99.0}, "n_boot must be an integer"),
        ({"n_boot": 10**12}, "limit is 10,000,000"),
        ({"bootstrap": "iid"}, "bootstrap must be one of"),
        ({"heteroskedastic": "yes"}, "heteroskedastic must be True or False"),
        ({"threshold_range": (15, 85)}, r"threshold_range must lie in \[0, 1\]"),
        ({"n_jobs": 0}, "n_jobs must not be 0"),
        ({"random_state": "seed"}, "random_state must be an integer"),
    ],
)
@pytest.mark.parametrize("test", [threshold_test, unit_root_test])
def test_bad_arguments(test, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        test(Y, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"p": [10_001]}, "limit of 10,000"),
        ({"p": 300}, "limit is 256"),
        ({"delay": 0}, "delay must lie between 1"),
        ({"delay": 500}, "too short.*needs 504"),
        ({"alpha": -1}, "alpha must lie in"),
        ({"test_ma": 1}, "test_ma must be True or False"),
    ],
)
def test_bad_models(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        threshold_test(Y, **settings)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_ends_a_long_bootstrap(n_jobs, request):
    # A process that was started in the background ignores Ctrl-C.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    timer, start = threading.Timer(0.3, _thread.interrupt_main), time.process_time()
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        try:
            threshold_test(Y, n_boot=500_000, n_jobs=n_jobs)
        finally:
            timer.cancel()
    # An interrupt that waited for all the draws would be raised too, but after half a minute.
    assert time.process_time() - start < 3
