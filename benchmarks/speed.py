"""Speed beside the peers, as ratios within one run: python benchmarks/speed.py [section ...]

statsforecast and tseriesTARMA are used where they are installed.
"""

import os
import platform
import subprocess
import sys
import tracemalloc
import warnings
from functools import partial
from importlib.util import find_spec
from time import perf_counter
from unittest import mock

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

import peer
from common import data_folder, paper_series, pink_sheet, print_table, race, reference_series
from sklearn_tarma import (
    AutoTARMARegressor,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    instruction_set,
)
from sklearn_tarma._core.fitting import descents, procedure
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._input.training import Training
from sklearn_tarma._kernel import dispatch, solver
from sklearn_tarma.datasets import CASES, commodity_returns, make_tarma

Unfiltered = partial(RobustTARMARegressor, outlier_filter="none")
PEER_RANGE = (0.25, 0.75)
PEER_FIT = "TARMA.fit(x, tar1.lags=1, tar2.lags=1, tma1.lags=1, tma2.lags=1, d=1{})"


def case_series(case, n_samples):
    return make_tarma(n_samples, case=case, random_state=case)


def paper_wti():
    folder = data_folder()
    return {"WTI": commodity_returns(pink_sheet(folder)).iloc[:323, 0].to_numpy()} if folder else {}


def against_tseriestarma():
    if not peer.is_installed():
        return print(peer.ABSENT)
    header, rows = ["series", "n", "ours, ms", "peer, s", "ratio"], []
    for name, y in {**paper_wti(), "case 4": reference_series()["case4"]}.items():
        model = Unfiltered(threshold_range=PEER_RANGE)
        theirs, residuals = peer.run(
            y, PEER_FIT.format(', method="robust", alpha=0.5'), "f$fit$residuals"
        )
        (ours,) = race(partial(model.fit, y), rounds=30)
        losses = [
            _robust_loss(e[1 - len(y) :], model.scale_) for e in (model.residuals_, residuals)
        ]
        rows.append([name, len(y), 1000 * ours, theirs, theirs / ours, *losses])
    print_table("Robust search, no filter", [*header, "our loss", "peer's loss"], rows)

    rows = []
    for n_samples in (400, 2000):
        for case in CASES:
            y, model = case_series(case, n_samples), Unfiltered(alpha=0, threshold_range=PEER_RANGE)
            theirs, (total,) = peer.run(y, PEER_FIT.format(""), "sum(f$fit$residuals^2)")
            (ours,) = race(partial(model.fit, y), rounds=30)
            sums = [f"{value:.4f}" for value in (np.sum(model.residuals_**2), total)]
            rows.append([f"case {case}", n_samples, 1000 * ours, theirs, theirs / ours, *sums])
    print_table("Least squares search", [*header, "our sum of squares", "peer's"], rows)


def _robust_loss(residuals, scale):
    """Equation (4) at α = 0.5."""
    density = np.exp(-((residuals / scale) ** 2) / 2) / (scale * np.sqrt(2 * np.pi))
    return f"{np.sum(1 - np.sqrt(density)) / 0.5:.2f}"


def against_linear_fits():
    """Five series of each case. The peers' times vary much from one to the next."""
    peers = {"statsmodels": lambda y: ARIMA(y, order=(1, 0, 1)).fit()}
    if find_spec("statsforecast"):
        from statsforecast.models import ARIMA as FastARIMA

        peers["statsforecast"] = lambda y: FastARIMA(order=(1, 0, 1)).fit(y)
    else:
        print("statsforecast is not installed, so its figures are left out.\n")
    groups = [(name, [y]) for name, y in paper_wti().items()]
    for n in (323, 2000):
        series = [paper_series(case, n, "clean", seed)[0] for case in CASES for seed in range(5)]
        groups.append(("the four cases", series))
    rows = []
    for name, series in groups:
        fits = [RobustTARMARegressor().fit, *peers.values()]
        seconds = np.array([race(*(partial(fit, y) for fit in fits), rounds=3) for y in series])
        ratios = [
            f"{np.exp(np.log(own).mean()):.2f} ({own.min():.2f} to {own.max():.2f})"
            for own in seconds[:, 0] / seconds[:, 1:].T
        ]
        times = 1000 * seconds.mean(axis=0)
        rows.append([name, len(series[0]), *times, *ratios, _share_outside_kernel(series)])
    header = ["series", "n", "ours, ms", *(f"{name}, ms" for name in peers)]
    header += [*(f"over {name}" for name in peers), "outside the kernel"]
    print_table("The default fit over one ARMA(1,1) fit: geometric mean and range", header, rows)


def _share_outside_kernel(series):
    """Only the search counts as inside, and not the few passes that follow it."""
    search, inside = solver.search, []

    def timed(*args):
        began = perf_counter()
        result = search(*args)
        inside.append(perf_counter() - began)
        return result

    with mock.patch.object(solver, "search", timed):
        began = perf_counter()
        for y in 5 * series:
            RobustTARMARegressor().fit(y)
        return 1 - sum(inside) / (perf_counter() - began)


def vector_kernels():
    y, names, rows = case_series(4, 2000), list(dispatch.builds()), []
    for title, settings in {
        "TARMA(1,1)": {},
        "TARMA(1,1), filtered": {"outlier_filter": "bip"},
        "TARMA(3,2)": {"p": 3, "q": 2},
        "lags 1 and 12": {"p": [1, 12], "q": [1, 12]},
    }.items():
        model = Unfiltered(**settings).fit(y)
        passes = race(*(partial(descents.evaluate, *_one_pass(model, name)) for name in names))
        fits = race(*(partial(_fit_on, name, model, y) for name in names), rounds=3)
        each = 1e9 * passes / (len(y) * 256)
        rows.append([title, *each, each[0] / each[-1], 1000 * fits[-1], fits[0] / fits[-1]])
    header = ["model", *(f"{name}, ns" for name in names), "pass: speed-up", "fit, ms", "speed-up"]
    print_table("One pass per observation and candidate, and a whole fit; n = 2,000", header, rows)


def _one_pass(model, name):
    """The problem that the model solved, and 256 candidates near its solution."""
    task = procedure.supported_task(model._dated.fit.rows, model._specification())
    sample = task.sample
    posed = task.problem(model.delay_, task.spec.filters[0])._replace(instruction_set=name)
    found, thresholds = (
        sample.in_standard_units(model._dated.fit.model),
        np.linspace(-0.1, 0.1, 256),
    )
    params, scales = np.tile(found.params, (256, 1)), np.full(256, found.scale)
    return posed, descents.Starts(found.threshold + thresholds, params, scales)


def _fit_on(name, model, y):
    with mock.patch.dict(os.environ, {dispatch.SWITCH: name}):
        model.fit(y)


def long_series():
    y, model = case_series(4, 10**6), RobustTARMARegressor()
    seconds = race(partial(model.fit, y[: 10**5]), partial(model.fit, y), rounds=2)
    tracemalloc.start()
    RobustTARMARegressor().fit(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows = [[*seconds, seconds[1] / seconds[0], peak / len(y), model.threshold_]]
    header = ["100,000 rows, s", "1,000,000, s", "ratio", "peak bytes a row", "threshold (0.2)"]
    print_table("The default fit of long series", header, rows)


def long_input():
    values, rows = case_series(4, 10**6), []
    times = pd.date_range("2000", periods=len(values), freq="min")
    for name, y in {"array": values, "dated Series": pd.Series(values, times)}.items():
        detector, new, buffers = (
            TARMAOutlierDetector().fit(y[:2000]),
            y[2000:],
            np.zeros((2, len(y) - 1999)),
        )
        model = detector.estimators_[0]
        recursion = model._dated.fit.model.recursion(Rows.of(values[2000:]))
        bare, *others = race(
            partial(recursion.filter, values[2000:], *buffers, 0, np.empty(0), 1.0),
            partial(model.predict_one_step, new),
            partial(detector.score_samples, new),
        )
        rows.append([name, 1e9 * bare / len(new), *(others / bare)])
    header = ["input", "recursion, ns a row", "predict_one_step / that", "score_samples / that"]
    print_table("Following a million rows", header, rows)


def refining_search(n_series=25):
    rows = []
    for kind in ("clean", "additive", "innovation"):
        gaps, n_same = [], 0
        for case in CASES:
            for seed in range(n_series):
                y, _ = paper_series(case, 2000, kind, seed)
                quick, full = (
                    RobustTARMARegressor(threshold_search=search).fit(y)
                    for search in ("refine", "exhaustive")
                )
                n_same += (same := quick.threshold_ == full.threshold_)
                gaps += (
                    []
                    if same
                    else [len(y) * (quick._dated.fit.log_objective - full._dated.fit.log_objective)]
                )
        rows.append([kind, f"{n_same} of {4 * n_series}", " ".join(f"{g:.2f}" for g in gaps)])
    header = ["outliers", "same threshold", "the others' loss gaps, in log-likelihood"]
    print_table("Refining against exhaustive search, default fit, n = 2,000", header, rows)


def end_to_end():
    y = case_series(4, 500)
    panel = np.column_stack([make_tarma(500, case=1 + i % 4, random_state=i) for i in range(1000)])
    model, detector = RobustTARMARegressor().fit(y), TARMAOutlierDetector().fit(y)
    three = RobustTARMARegressor(d=2, q=2, delay=[1, 2, 3], n_regimes=3, variance="by_regime")
    work = {
        "one default fit": (partial(RobustTARMARegressor().fit, y), 9),
        "a 12-step forecast": (partial(model.forecast, 12), 9),
        "TARMASearchCV, 55 fits": (partial(TARMASearchCV(RobustTARMARegressor()).fit, y), 3),
        "AutoTARMARegressor": (partial(AutoTARMARegressor().fit, y), 3),
        "detector, 1,000 series": (partial(TARMAOutlierDetector().fit, panel), 1),
        "the same, two threads": (partial(TARMAOutlierDetector(n_jobs=2).fit, panel), 1),
        "three regimes by σ, three delays, over-differenced": (partial(three.fit, y[:300]), 3),
        "regressor update, one row": (partial(model.update, [0.1]), 1000),
        "detector update, one row": (partial(detector.update, 0.1), 1000),
    }
    for module in ("sklearn.model_selection", "sklearn_tarma"):
        command = [sys.executable, "-c", f"import {module}"]
        work[f"start Python, import {module}"] = partial(subprocess.check_call, command), 3
    rows = [[name, 1000 * race(call, rounds=n)[0]] for name, (call, n) in work.items()]
    print_table("End to end, n = 500", ["work", "ms"], rows)


def reading():
    import polars as pl
    import pyarrow as pa

    rows = []
    for n_rows in (200, 10**6):
        times = pd.date_range("2000", periods=n_rows, freq="min", unit="ns")
        y = pd.Series(case_series(4, n_rows), times, name="y")
        frame = y.reset_index()
        inputs = {
            "NumPy index": y,
            "Arrow index": y.set_axis(times.astype("timestamp[ns][pyarrow]")),
            "pandas column": frame,
            "polars column": pl.from_pandas(frame),
            "pyarrow column": pa.table(frame),
            "array": y.to_numpy(),
        }
        calls = [partial(Training.read, one, None, None, "") for one in inputs.values()]
        rows.append([f"{n_rows:,}", *(1e3 * race(*calls, rounds=50))])
    print_table("Reading the input of a fit, ms", ["rows", *inputs], rows)


SECTIONS = {
    "peer": against_tseriestarma,
    "linear": against_linear_fits,
    "kernels": vector_kernels,
    "long": long_series,
    "input": long_input,
    "reading": reading,
    "refine": refining_search,
    "others": end_to_end,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, {os.cpu_count()} cores, {instruction_set()}\n")
    with threadpool_limits(1):
        for section in sys.argv[1:] or SECTIONS:
            SECTIONS[section]()
