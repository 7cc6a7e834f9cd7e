"""Saved regressors with each kind of clock, and their forecasts when they were saved.

``python tests/saved_clocks.py`` wrote ``clocks-format1.pkl`` under the release of format 1.
"""

import pickle
from pathlib import Path

import pandas as pd
import polars as pl

from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import make_tarma

PATH = Path(__file__).parent / "data" / "saved" / "clocks-format1.pkl"
N = 40  # rows to fit, of 50


def dates(freq, start="2021-02-12", **options):
    return pd.date_range(start, periods=50, freq=freq, **options)


INDEXES = {
    "days into summer time": dates("D", tz="Europe/Rome"),
    "fixed offset": dates("h", "2020-01-01 00:00+05:30"),
    "month ends": dates(pd.offsets.MonthEnd()),
    "holidays": dates(pd.offsets.CustomBusinessDay(holidays=["2021-04-15"])),
    "opening hours": dates(pd.offsets.BusinessHour()),
    "fiscal quarters": pd.period_range("1990Q1", periods=50, freq="Q-MAR"),
    "durations": pd.timedelta_range(0, periods=50, freq="10s"),
    "polars": dates("h", tz="Europe/Rome"),
}


def series(name):
    values = make_tarma(50, case=2, random_state=0)
    if name == "polars":
        return pl.DataFrame({"time": pl.Series(INDEXES[name]), "y": values})
    return pd.Series(values, INDEXES[name])


if __name__ == "__main__":
    saved = {}
    for name in INDEXES:
        model = RobustTARMARegressor(q=0, threshold=0, point="skeleton").fit(series(name).head(N))
        saved[name] = model, model.forecast(10).tolist()
    PATH.write_bytes(pickle.dumps(saved, protocol=4))
