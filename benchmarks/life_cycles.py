"""Seeded series with ordinary life cycles, and how often their forecasts are absurd.

python benchmarks/life_cycles.py [--series N] [--first SEED]

The constants were chosen on the seeds below 10,000.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from common import print_table
from sklearn_tarma import AutoTARMARegressor

# For each frequency: the season, the horizon, and the fewest and most training rows
CLOCKS = {
    "MS": (12, 12, 48, 150),
    "QS": (4, 8, 28, 80),
    "W": (52, 13, 80, 260),
    "D": (7, 28, 90, 730),
}
FIRST_UNSEEN = 10_000


# Each curve gives the level, up to about 1, at times on which the training rows go from 0 to 1.
def launch(t, rng):
    start = rng.uniform(0.1, 0.75)
    return 1 - np.exp(-np.maximum(t - start, 0) / rng.uniform(0.03, 0.4))


def saturation(t, rng):
    floor = rng.choice([0.001, 0.01, 0.3])
    middle, width = rng.uniform(0.25, 0.7), rng.uniform(0.02, 0.1)
    return floor + (1 - floor) * (1 + np.tanh((t - middle) / (2 * width))) / 2


def reversal(t, rng):
    turn, change = rng.uniform(0.6, 0.96), rng.uniform(0.3, 0.8)
    away = np.where(t < turn, turn - t, (t - turn) * rng.uniform(0.5, 1.5)) * change / turn
    return np.maximum(1 - away, 0.02) if rng.random() < 0.7 else 1 - change + away


def bubble(t, rng):
    peak, base = rng.uniform(0.4, 0.9), rng.uniform(0.1, 0.5)
    rise, fall = rng.uniform(0.04, 0.2), rng.uniform(0.01, 0.06)
    return base + (1 - base) * np.exp(np.where(t < peak, (t - peak) / rise, (peak - t) / fall))


def closure(t, rng):
    """For good, or for a while."""
    start = rng.uniform(0.55, 0.92)
    stop = np.inf if rng.random() < 0.5 else start + rng.uniform(0.2, 0.7) * (1 - start)
    return (1 + rng.uniform(-0.3, 0.3) * (t - 1)) * ((t < start) | (t >= stop))


def end_of_life(t, rng):
    age = np.maximum(t - rng.uniform(0.3, 0.8), 0) / rng.uniform(0.05, 0.3)
    return np.exp(-age) if rng.random() < 0.5 else np.maximum(1 - age / 2, 0)


CURVES = (launch, saturation, reversal, bubble, closure, end_of_life)


class Case(NamedTuple):
    kind: str
    past: pd.Series
    future: np.ndarray
    season: int


def life_cycle(seed):
    """A curve times a season, with persistent noise. A third of the series are counts."""
    rng, curve = np.random.default_rng(seed), CURVES[seed % len(CURVES)]
    freq = rng.choice(list(CLOCKS), p=[0.45, 0.1, 0.15, 0.3])
    season, horizon, *lengths = CLOCKS[freq]
    n_rows = rng.integers(*lengths)
    steps = np.arange(n_rows + horizon)
    wave = rng.choice([0, 0.1, 0.3]) * np.sin(2 * np.pi * (steps / season + rng.random()))
    noise = np.convolve(rng.normal(size=len(steps)), rng.uniform(0, 0.6) ** np.arange(20))
    y = curve(steps / n_rows, rng) * (1 + wave) * 10 ** rng.uniform(1.5, 4)
    y *= np.exp(10 ** rng.uniform(-2, -0.9) * noise[: len(steps)])
    y = rng.poisson(y).astype(float) if rng.random() < 1 / 3 else y
    past = pd.Series(y[:n_rows], pd.date_range("2005-01-01", periods=n_rows, freq=freq))
    return Case(curve.__name__, past, y[n_rows:], season)


def is_absurd(case, forecast):
    """Whether the error is over three times the better naive one's, and a tenth of the level.

    The level is the mean size of the training rows.
    """
    past = case.past.to_numpy()
    naive = (np.resize(past[-lag:], len(forecast)) for lag in (1, case.season))
    own, *others = (np.abs(one - case.future).mean() for one in (forecast, *naive))
    return own > max(3 * min(others), 0.1 * np.abs(past).mean())


def outcome(seed):
    """Whether the forecast is absurd, and the share of the future inside the 90% interval."""
    case = life_cycle(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        auto, horizon = AutoTARMARegressor().fit(case.past), len(case.future)
        lower, upper = auto.forecast_interval(horizon).to_numpy().T
        inside = (lower <= case.future) & (case.future <= upper)
        return is_absurd(case, auto.forecast(horizon).to_numpy()), inside.mean()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1200)
    parser.add_argument("--first", type=int, default=FIRST_UNSEEN, help="the first seed")
    arguments = parser.parse_args()
    seeds = arguments.first + np.arange(arguments.series)
    found = np.array(Parallel(-1)(map(delayed(outcome), seeds.tolist())))
    parts = {one.__name__: found[seeds % len(CURVES) == k] for k, one in enumerate(CURVES)}
    rows = [
        [name, len(own), *(f"{share:.1%}" for share in own.mean(axis=0))]
        for name, own in (parts | {"all": found}).items()
    ]
    print_table("Life cycles", ["kind", "series", "absurd", "inside 90% intervals"], rows)
