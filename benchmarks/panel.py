"""How a Panel scales with its series: python benchmarks/panel.py [section ...]

`series` needs Linux.
"""

import os
import pickle
import sys
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from common import print_table
from sklearn_tarma import AutoTARMARegressor, Panel, RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma.datasets import make_tarma

HORIZON = 12


def long_table(n_series, n_rows):
    """Daily series from the paper's four cases, with the rows shuffled."""
    values = [make_tarma(n_rows, case=1 + i % 4, random_state=i) for i in range(n_series)]
    columns = {
        "unique_id": np.repeat([f"series {i}" for i in range(n_series)], n_rows),
        "ds": np.tile(pd.date_range("2020", periods=n_rows), n_series),
        "y": np.concatenate(values),
    }
    return pd.DataFrame(columns).sample(frac=1, random_state=0, ignore_index=True)


def ten_times_the_series():
    rows = []
    for n_series in (1000, 10_000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            rows.append([n_series, *fresh.submit(_time_and_memory, n_series).result()])
    rows.append(["ratio", *np.divide(rows[1][1:], rows[0][1:])])
    print_table("Fit and forecast, AR(1), 60 rows", ["series", "CPU, s", "peak MB"], rows)


def _time_and_memory(n_series):
    """The table included. The model is quick to fit, so that the panel's own work shows."""
    warnings.simplefilter("ignore")
    panel = Panel(RobustTARMARegressor(q=0, threshold=np.inf, alpha=0))
    panel.fit(long_table(10, 60)).forecast(HORIZON)
    before, table = _peak_megabytes(), long_table(n_series, 60)
    with threadpool_limits(1):
        began = process_time()
        panel.fit(table).forecast(HORIZON)
        return process_time() - began, _peak_megabytes() - before


def _peak_megabytes():
    """Linux's high-water mark of the resident set."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e3


def memory_per_series(n_series=20):
    rows = []
    for estimator in (RobustTARMARegressor(), AutoTARMARegressor(), TARMAOutlierDetector()):
        rows.append([type(estimator).__name__])
        for n_rows in (100, 1000):
            panel = Panel(estimator).fit(long_table(n_series, n_rows))
            tracemalloc.start()
            saved = pickle.dumps(panel)
            opened = pickle.loads(saved)
            held = tracemalloc.get_traced_memory()[0] - len(saved)
            tracemalloc.stop()
            rows[-1] += [size / 1e3 / len(opened.estimators_) for size in (held, len(saved))]
    header = ["estimator", "100 rows: held", "pickled", "1,000 rows: held", "pickled"]
    print_table("kB for each series, which is GB for a million", header, rows)


SECTIONS = {"series": ten_times_the_series, "memory": memory_per_series}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(f"{os.cpu_count()} cores\n")
    with threadpool_limits(1):
        for section in sys.argv[1:] or SECTIONS:
            SECTIONS[section]()
