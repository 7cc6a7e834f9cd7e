"""What holds for any series and any settings, tried on seeded random ones."""

import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from common import paper_series
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector, TARMATransformer, time_axis

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")

OUTPUTS = ("zscore", "weight", "regime", "prediction", "residual", "clean")


def pick(rng, *options):
    return options[rng.integers(len(options))]


def random_settings(rng):
    return {
        "p": pick(rng, 0, 1, 1, 2, [1, 4], {"lower": 1, "shared": [2]}),
        "q": pick(rng, 0, 1, 1, 2),
        "delay": pick(rng, 1, 1, 2, [1, 3]),
        "alpha": pick(rng, 0, 0.2, 0.5, 1.0),
        "loss": pick(rng, "gaussian", "gaussian", "student", "bisquare"),
        "scale": pick(rng, "m", "m", "rms"),
        "outlier_filter": pick(rng, "auto", "auto", "none", "bip"),
    }


def random_tarma(rng, n_rows):
    kind = pick(rng, "clean", "additive", "innovation")
    y, _ = paper_series(int(rng.integers(1, 5)), n_rows, kind, int(rng.integers(10**6)))
    y[rng.random(n_rows) < pick(rng, 0, 0.03)] = np.nan
    return y


def hostile_series(rng):
    n = pick(rng, 2, 5, 9, 15, 40, 200)
    noise = rng.standard_normal(n)
    y = pick(
        rng,
        noise,
        np.cumsum(np.cumsum(noise)),
        rng.standard_cauchy(n) ** 5,
        np.exp(30 * noise),
        np.sign(noise),
        np.where(noise > 1.5, noise, 0),
        np.repeat(noise, 7)[:n],
        (-2.0) ** np.arange(n),
        0.1 ** np.arange(n),
        np.sin(np.arange(n)),
        np.where(np.arange(n) > n // 2, 1e9, 0) + noise,
    )
    y = y * pick(rng, 1, 1, 1e-30, 1e30) + pick(rng, 0, 0, 0, 1e15)
    return np.where(rng.random(n) < pick(rng, 0, 0, 0.1, 0.6), np.nan, y)


@pytest.mark.parametrize("seed", range(40))
def test_changing_units_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    y, model = random_tarma(rng, 250), RobustTARMARegressor(**random_settings(rng))
    z, regimes = model.fit(y).residuals_ / model.scale_, model.regimes_
    factor = 10 ** rng.uniform(-9, 9)
    model.fit(factor * (y + rng.normal(0, 10)))
    assert_allclose(model.residuals_ / model.scale_, z, atol=1e-4)
    assert_array_equal(model.regimes_, regimes)


@pytest.mark.parametrize("seed", range(20))
def test_no_output_depends_on_later_rows(seed):
    rng = np.random.default_rng(seed)
    y, settings, cut = random_tarma(rng, 200), random_settings(rng), rng.integers(1, 200)
    windows = {"window": pick(rng, 1, 6), "scale_window": pick(rng, None, 15)}
    detector = TARMAOutlierDetector(**settings, **windows).fit(y)
    other = np.concatenate([y[:cut], rng.normal(0, 20, 200 - cut)])
    for method, n_unchanged in [
        (detector.score_samples, cut),
        (detector.clean, cut),
        (TARMATransformer(**settings, output=OUTPUTS).fit(y).transform, cut),
        (detector.estimators_[0].predict_one_step, cut + 1),
    ]:
        assert_array_equal(method(other)[:n_unchanged], method(y)[:n_unchanged])


@pytest.mark.parametrize("seed", range(20))
def test_pieces_equal_the_whole(seed):
    rng = np.random.default_rng(seed)
    y, settings = random_tarma(rng, 300), random_settings(rng)
    y[230:] += pick(rng, 0, 15)
    pieces = np.split(y[200:], np.unique(rng.integers(1, 100, 12)))

    model = RobustTARMARegressor(**settings).fit(y[:200])
    whole, found = model.predict_one_step(y[200:]), []
    for piece in pieces:
        found.append(model.predict_one_step(piece))
        model.update(piece)
    assert_array_equal(np.concatenate(found), whole)

    windows = {"window": pick(rng, 1, 6), "scale_window": pick(rng, None, 15)}
    detector = TARMAOutlierDetector(**settings, **windows).fit(y[:200])
    whole = detector.score_samples(y)[200:]
    assert_allclose(np.concatenate([detector.update(piece) for piece in pieces]), whole, 1e-12)


def is_too_short(y, p, q):
    """A linear model starts from its longest lag, and then needs more values than coefficients."""
    if isinstance(p, dict):
        p = [*range(1, p["lower"] + 1), *p["shared"]]
    lags = [*(p if isinstance(p, list) else range(1, p + 1)), *range(1, q + 1)]
    observed = np.flatnonzero(~np.isnan(y))
    start = min(observed, default=0) + max(lags, default=0)
    return np.count_nonzero(observed >= start) <= 1 + len(lags)


@pytest.mark.parametrize("seed", range(300))
def test_any_series_gives_a_finite_result_or_if_too_short_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    y, detector = hostile_series(rng), TARMAOutlierDetector(**random_settings(rng))
    if is_too_short(y, detector.p, detector.q):
        cause = "NaN in every row" if np.isnan(y).all() else "too short"
        with pytest.raises(ValueError, match=cause):
            detector.fit(y)
        return
    model = detector.fit(y).estimators_[0].set_params(n_paths=64)
    results = [model.params_, model.scale_, model.fitted_values_, model.weights_]
    results += [detector.weights_, detector.offset_, detector.score_samples(y)]
    results += [detector.clean(y), model.forecast(5), model.forecast_interval(5)]
    assert all(np.isfinite(result).all() for result in results)
    assert model.scale_ > 0
    assert not np.isnan([model.objective_, model.aic_, model.bic_]).any()


def test_concurrent_calls_on_one_model_are_safe():
    y = random_tarma(np.random.default_rng(0), 2000)
    detector = TARMAOutlierDetector(window=5).fit(y[:300])
    model, X = detector.estimators_[0], time_axis(y)
    calls = [
        call
        for i in range(1, 21)
        for call in [
            (model.predict, X[300 - i : 300 + i]),
            (model.forecast_interval, i),
            (model.predict_one_step, y[i:]),
            (detector.score_samples, y[i:]),
        ]
    ]
    saved, expected = pickle.dumps(detector), [method(given) for method, given in calls]
    with ThreadPoolExecutor(8) as pool:
        for found, alone in zip(pool.map(lambda c: c[0](c[1]), calls), expected, strict=True):
            assert_array_equal(found, alone)
    assert pickle.dumps(detector) == saved


# Left alone, each of these fits would take hours.
ENDLESS_FIT = """
import os, signal, threading
import numpy as np
from sklearn_tarma import *

signal.signal(signal.SIGINT, signal.default_int_handler)
y = np.random.default_rng(0).standard_normal(300_000)
threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT]).start()
{}
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "fit",
    [
        "RobustTARMARegressor(threshold_search='exhaustive').fit(y)",
        "RobustTARMARegressor(threshold_search='exhaustive', n_jobs=2).fit(y)",
        "TARMAOutlierDetector(threshold_search='exhaustive', n_jobs=2).fit(np.c_[y, -y])",
    ],
    ids=["one thread", "two threads", "two columns"],
)
def test_ctrl_c_ends_a_long_fit(fit):
    done = subprocess.run(
        [sys.executable, "-c", ENDLESS_FIT.format(fit)], capture_output=True, text=True, timeout=120
    )
    assert done.stderr.splitlines()[-1] == "KeyboardInterrupt"
    assert done.returncode == -signal.SIGINT
