"""AutoTARMARegressor beside statsforecast's MSTL, on hourly, daily and weekly series and counts.

python benchmarks/seasons.py [section ...]

It needs statsforecast, and forecast/ in SKLEARN_TARMA_DATA. Each task has back-to-back windows at
the end of each series, which are forecast from all the rows before them. Regressors are known in
advance. Forecasts are kept in build/seasons: clear that after a change.
"""

import sys
import warnings
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed

from common import data_folder, print_table, race, with_spikes
from sklearn_tarma import AutoTARMARegressor

ELEVEN = (
    *("epf_be", "epf_de", "epf_np", "l2c_hourly", "air_quality", "m4_hourly"),
    *("births_daily", "saugeen_daily", "m4_weekly", "births_weekly", "saugeen_weekly"),
)
TASKS = (*ELEVEN, "victoria", "bikes", "nn5")
COUNTS = ("hospital", "car_parts", "covid_deaths")
DECILES = np.arange(1, 10) / 10
PEER_ROWS = 5000  # that the peer's quantiles are fitted to, which bounds its time
TIMED = ("epf_np", "l2c_hourly", "births_daily", "saugeen_daily")
# For each kind of threshold: the place of its weight in our results, and what turns it off
THRESHOLDS = {
    "errors": (-2, {"threshold_range": (0, 1e-9)}),
    "regressors": (-1, {"exog_thresholds": None}),
}
KEPT = Memory(Path(__file__).parents[1] / "build" / "seasons", verbose=0)


def settings_of(task):
    return pd.read_csv(data_folder() / "forecast" / "tasks.csv", index_col="task").loc[task]


def cases_of(task):
    """For each series and window: the window's number, the past, the future, and X for both."""
    own, table = settings_of(task), pd.read_csv(data_folder() / "forecast" / f"{task}.csv.gz")
    for _, rows in table.groupby("unique_id"):
        index = pd.DatetimeIndex(rows.pop("ds"), freq="infer")
        X = rows.drop(columns="unique_id").set_axis(index).astype(float)
        y = X.pop("y")
        for window in range(own.windows):
            if (end := len(y) - (own.windows - window) * own.horizon) > 0:
                both = X[: end + own.horizon] if X.shape[1] else None
                yield window, y[:end], y[end : end + own.horizon], both


def ours(past, X, horizon, **settings):
    """The forecast, its deciles, and the weights of the thresholds in errors and regressors."""
    known, ahead = (None, None) if X is None else (X[:-horizon], X[-horizon:])
    auto = AutoTARMARegressor(**settings).fit(known, past)
    found = auto.results_
    kinds = np.isfinite(found["threshold"]), found["exog_thresholds"]
    deciles = np.ravel(auto.forecast_quantiles(horizon, DECILES, ahead))
    return np.r_[auto.forecast(horizon, ahead), deciles, np.array(kinds) @ found["weight"]]


def medians(past, X, horizon):
    return ours(past, X, horizon, point="median")


def mstl(past, X, horizon):
    return run_peer(past, horizon)["mean"]


def peer_deciles(past, X, horizon):
    found = run_peer(past[-PEER_ROWS:], horizon, level=[20, 40, 60, 80])
    keys = ["lo-80", "lo-60", "lo-40", "lo-20", "mean", "hi-20", "hi-40", "hi-60", "hi-80"]
    return np.r_[found["mean"], np.ravel([found[key] for key in keys], order="F")]


def run_peer(past, horizon, **settings):
    """MSTL with its default trend model, or for months AutoETS. Gaps are interpolated."""
    from statsforecast.models import MSTL, AutoETS

    day = pd.Timedelta("1D") / (past.index[1] - past.index[0])
    seasons = [day, 7 * day] if day > 1 else [7, 365] if day == 1 else [52]
    seasons = [int(one) for one in seasons if 2 * one < len(past)]
    y = past.interpolate(limit_direction="both").to_numpy()
    model = MSTL(season_length=seasons) if seasons else AutoETS(model="ZZN")  # its trend alone
    model = AutoETS(season_length=12) if day < 1 / 27 else model
    return model.forecast(y, horizon, **settings)


def spiked(past, X, horizon):
    return ours(pd.Series(with_spikes(past.to_numpy(), len(past)), past.index), X, horizon)


def quietly(method, *case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return method(*case)


@KEPT.cache
def results_of(method, task):
    cases = ((past, X, len(future)) for _, past, future, X in cases_of(task))
    return np.array(Parallel(-1)(delayed(quietly)(globals()[method], *case) for case in cases))


def without_thresholds(kind, task):
    """Our forecasts, made again without this kind of threshold wherever it had a weight."""
    (column, settings), found = THRESHOLDS[kind], results_of("ours", task).copy()
    cases = [(past, X, len(future)) for _, past, future, X in cases_of(task)]
    again, method = np.flatnonzero(found[:, column]), partial(ours, **settings)
    found[again] = Parallel(-1)(delayed(quietly)(method, *cases[k]) for k in again)
    return found


def absolute_error(found, future):
    return np.abs(found[: len(future)] - future)


def deciles_of(found, horizon):
    return found[horizon:][: horizon * len(DECILES)].reshape(horizon, -1)


def quantile_loss(found, future):
    """Twice the mean pinball loss, which for a forecast of one value is its absolute error."""
    misses = future[:, None] - deciles_of(found, len(future))
    return 2 * np.maximum(DECILES * misses, (DECILES - 1) * misses).mean(axis=1)


def coverage(forecasts, task):
    """The share of the values from the first decile to the last."""
    inside = []
    for (_, _, future, _), found in zip(cases_of(task), forecasts, strict=True):
        low, *_, high = deciles_of(found, len(future)).T
        inside += list(future.between(low, high)[future.notna()])
    return np.mean(inside)


def relative_mase(forecasts, task, loss=absolute_error):
    """The mean over the windows of the scaled loss, over the seasonal naive forecast's MASE."""
    errors, season = {}, int(settings_of(task).season)
    for (window, past, future, _), found in zip(cases_of(task), forecasts, strict=True):
        naive = np.resize(past.ffill().bfill().to_numpy()[-season:], len(future))
        both = np.array([loss(found, future.to_numpy()), absolute_error(naive, future.to_numpy())])
        if (unit := past.diff(season).abs().mean()) > 0:
            errors.setdefault(window, []).append(both / unit)
    own, naive = np.mean([np.nanmean(one, axis=(0, 2)) for one in errors.values()], axis=0)
    return own / naive


def print_errors(title, methods, tasks=TASKS, n_pooled=None):
    table = np.array(
        [[relative_mase(results_of(one, task), task) for one in methods] for task in tasks]
    )
    table = np.vstack([table, np.exp(np.log(pooled := table[:n_pooled]).mean(axis=0))])
    names = [*tasks, f"geometric mean of the first {len(pooled)}"]
    rows = [[name, *(f"{one:.3f}" for one in row)] for name, row in zip(names, table, strict=True)]
    print_table(title, ["task", *methods], rows)


def accuracy():
    print_errors("MASE over the seasonal naive forecast's", ["ours", "spiked"], TASKS, len(ELEVEN))


def peer():
    print_errors("MASE over the seasonal naive forecast's", ["mstl"], TASKS, len(ELEVEN))


def counts():
    print_errors("MASE over the seasonal naive forecast's", ["medians"], COUNTS)


def quantiles():
    tasks, table = (*TASKS, *COUNTS), []
    for task in tasks:
        methods = "medians" if task in COUNTS else "ours", "peer_deciles"
        both = [results_of(method, task) for method in methods]
        losses = [relative_mase(one, task, quantile_loss) for one in both]
        table.append([*losses, *(coverage(one, task) for one in both)])
    table.append(np.r_[np.exp(np.log(table).mean(axis=0))[:2], np.mean(table, axis=0)[2:]])
    names = [*tasks, "mean, geometric for the loss"]
    rows = [[name, *(f"{one:.3f}" for one in row)] for name, row in zip(names, table, strict=True)]
    header = ["task", "our loss", "the peer's", "our coverage", "the peer's"]
    print_table("Deciles: scaled quantile loss, and coverage from 10% to 90%", header, rows)


def thresholds():
    for kind, (column, _) in THRESHOLDS.items():
        rows = []
        for task in TASKS:
            if (weights := (found := results_of("ours", task))[:, column]).any():
                errors = (
                    relative_mase(one, task) for one in (found, without_thresholds(kind, task))
                )
                rows.append([task, f"{weights.mean():.1%}", *(f"{one:.3f}" for one in errors)])
        print_table(f"Thresholds in the {kind}", ["task", "weight", "with", "without"], rows)


def point_forecast(past, X, horizon):
    known, ahead = (None, None) if X is None else (X[:-horizon], X[-horizon:])
    return AutoTARMARegressor().fit(known, past).forecast(horizon, ahead)


def speed():
    rows = []
    for task in TIMED:
        cases, times = list(cases_of(task)), []
        for k in np.linspace(0, len(cases) - 1, 6):
            _, past, future, X = cases[round(k)]
            calls = (partial(quietly, one, past, X, len(future)) for one in (point_forecast, mstl))
            times.append(race(*calls, rounds=1, clock=process_time))
        own, other = np.mean(times[1:], axis=0)  # the first round only warms up
        rows.append([task, own, other, own / other])
    print_table("CPU seconds to fit and forecast", ["task", "ours", "MSTL", "ratio"], rows)


if __name__ == "__main__" and data_folder():
    for section in accuracy, peer, counts, quantiles, thresholds, speed:
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
