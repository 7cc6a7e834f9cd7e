"""The gain of a second core, and the cost of ten times the work.

python benchmarks/scaling.py [cores] [tenfold]    # `cores` needs two idle cores
"""

import sys
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from time import process_time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from common import print_table, race
from panel import long_table
from sklearn_tarma import (
    AutoTARMARegressor,
    Panel,
    RobustTARMARegressor,
    TARMAOutlierDetector,
    TARMASearchCV,
    ThresholdVAR,
)
from sklearn_tarma.datasets import make_tarma

HOLIDAYS = pd.DatetimeIndex(
    [f"{year}-{day}" for year in range(2000, 2020) for day in ("1-1", "5-1")]
)
COMPONENTS = {"season_length": ["day", "week"], "holidays": HOLIDAYS, "exog_form": "errors"}


@cache
def hours(n_rows):
    """A temperature, and a demand with a day, a week, holidays and a threshold in its errors."""
    times, t = pd.date_range("2001", periods=n_rows, freq="h"), np.arange(n_rows)
    temperature = 8 * np.sin(t / 1400) + make_tarma(n_rows, case=1, random_state=1)
    seasons = 5 * np.sin(2 * np.pi * t / 24) - 3 * (times.dayofweek > 4)
    known = 50 + seasons - 4 * times.normalize().isin(HOLIDAYS) + 0.5 * np.abs(temperature)
    y = pd.Series(known + make_tarma(n_rows, case=2, random_state=0), times)
    return pd.DataFrame({"temperature": temperature}, times), y


@cache
def series(n_rows):
    return make_tarma(n_rows, case=4, random_state=4)


table = cache(long_table)


def search(n_rows, how, n_jobs):
    for _ in range(5):
        RobustTARMARegressor(threshold_search=how, n_jobs=n_jobs).fit(series(n_rows))


def search_alpha(n_jobs):
    TARMASearchCV(RobustTARMARegressor(), n_jobs=n_jobs).fit(series(2000))


def auto_hours(n_jobs):
    AutoTARMARegressor(n_jobs=n_jobs).fit(*hours(20_000))


def panel(estimator, n_series, n_rows, n_jobs):
    Panel(estimator, n_jobs=n_jobs).fit(table(n_series, n_rows))


WORK = {
    "Threshold search, 2,000 rows": partial(search, 2000, "auto"),
    "Threshold search, 50,000 rows": partial(search, 50_000, "auto"),
    "Exhaustive threshold search, 5,000 rows": partial(search, 5000, "exhaustive"),
    "`TARMASearchCV`, 2,000 rows": search_alpha,
    "`AutoTARMARegressor`, 20,000 hours": auto_hours,
    "`Panel`, 400 regressors on 500 rows": partial(panel, RobustTARMARegressor(), 400, 500),
    "`Panel`, 100 automatic fits on 120 rows": partial(panel, AutoTARMARegressor(), 100, 120),
}


def _quieten():
    warnings.simplefilter("ignore")
    threadpool_limits(1)


def _alone(name):
    WORK[name](1)


def cores():
    """Two processes that each do all of the work show the most that this machine's cores give."""
    rows = []
    with ProcessPoolExecutor(2, get_context("spawn"), _quieten) as pool:

        def apart(name):
            list(pool.map(_alone, [name] * 2))

        for name, work in WORK.items():
            calls = partial(work, 1), partial(work, 2), partial(apart, name)
            one, two, both = race(*calls, rounds=5)  # of which the first starts the workers
            rows.append([name, one, one / two, 2 * one / both, both / (2 * two)])
    header = ["work", "one core, s", "gain of two", "of two independent processes", "share"]
    print_table("Two cores", header, rows)


def fit_hours(estimator, n_rows):
    return partial(estimator.fit, *hours(n_rows))


def forecast_hours(estimator, horizon):
    X, y = hours(10_000)
    estimator.fit(X[:5000], y[:5000])
    return partial(estimator.forecast_interval, horizon, X[5000:][:horizon])


def monitor(n_rows):
    y = hours(n_rows)[1]
    return lambda: TARMAOutlierDetector(window="auto", contamination="auto").fit(y).events(y)


def vector(n_rows):
    return partial(
        ThresholdVAR(1).fit, np.column_stack([series(n_rows), hours(n_rows)[0].diff().bfill()])
    )


def many(n_series):
    rows = table(n_series, 200)
    model = Panel(
        RobustTARMARegressor(season_length=["week"], holidays=HOLIDAYS + pd.DateOffset(years=5))
    )
    return lambda: model.fit(rows).forecast_quantiles(14, [0.1, 0.9])


def tenfold():
    regressor = partial(RobustTARMARegressor, **COMPONENTS, exog_thresholds=3, variance="seasonal")
    auto = partial(AutoTARMARegressor, holidays=HOLIDAYS)
    work = {
        "Rows: the regressor with every component": (partial(fit_hours, regressor()), 5000),
        "Rows: `AutoTARMARegressor`": (partial(fit_hours, auto()), 5000),
        "Rows: a logistic transition": (
            lambda n: partial(RobustTARMARegressor(transition="logistic").fit, series(n)),
            5000,
        ),
        'Rows: the detector with `window="auto"`': (monitor, 25_000),
        "Rows: `ThresholdVAR`": (vector, 10_000),
        "Horizon: intervals of the regressor": (partial(forecast_hours, regressor()), 480),
        "Horizon: intervals of `AutoTARMARegressor`": (partial(forecast_hours, auto()), 480),
        "Series: a `Panel` with a week, holidays and quantiles": (many, 20),
    }
    rows = []
    for name, (make, size) in work.items():
        seconds, peaks = np.transpose([_time_and_memory(make(n)) for n in (size, 10 * size)])
        rows.append([name, f"{size:,}", seconds[0], seconds[1] / seconds[0], peaks[1] / peaks[0]])
    print_table("Ten times the work", ["work", "from", "CPU, s", "time", "peak memory"], rows)


def _time_and_memory(call):
    (seconds,) = race(call, rounds=3, clock=process_time)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


if __name__ == "__main__":
    _quieten()
    for section in cores, tenfold:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
