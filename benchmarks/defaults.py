"""The default settings on ordinary series: few rows, rare promotions, intermittent demand.

python benchmarks/defaults.py [short series] [series a cell of the other tables]
"""

import sys
import warnings

import numpy as np
from scipy.signal import lfilter

from common import print_table
from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor

ESTIMATORS = [RobustTARMARegressor, AutoTARMARegressor]
NAMES = [estimator.__name__ for estimator in ESTIMATORS]
SHORT = {
    "noise": lambda rng, n: rng.standard_normal(n),
    "AR(1), 0.5": lambda rng, n: lfilter([1], [1, -0.5], rng.standard_normal(n + 50))[50:],
    "Poisson counts": lambda rng, n: rng.poisson(3, n),
    "60% zeros": lambda rng, n: demand(rng, n, 0.6),
}


def seeded(count, cell):
    """Other streams than those of the tests."""
    return (np.random.default_rng([seed, cell, 1]) for seed in range(count))


def demand(rng, n, zeros):
    return (rng.random(n) > zeros) * (1.0 + rng.poisson(3, n))


def excursion(estimator, y):
    """How far 36 steps of forecast leave the data's range, in units of that range."""
    ahead = estimator().fit(y).forecast(36)
    return max(ahead.max() - y.max(), y.min() - ahead.min(), 0) / (np.ptp(y) or 1)


def short_series(n_series):
    for cell, (kind, draw) in enumerate(SHORT.items()):
        series = [draw(rng, rng.integers(13, 61)) for rng in seeded(n_series // len(SHORT), cell)]
        found = [np.array([excursion(estimator, y) for y in series]) for estimator in ESTIMATORS]
        yield [kind, len(series), *(f"{np.sum(one > 3)} ({one.max():.2f})" for one in found)]


def promotion(rng, n_events, effect):
    """The estimate of an effect in an AR(1) that also has three outliers, and its error."""
    rows, is_on = rng.choice(np.arange(5, 200, 5), n_events + 3, replace=False), np.zeros(200)
    is_on[rows[3:]] = 1
    y = 100 + lfilter([1], [1, -0.6], rng.standard_normal(200) + effect * is_on)
    y[rows[:3]] -= 12
    model = RobustTARMARegressor().fit(is_on[:, None], y)
    return model.coef_[0], model.std_errors_[-1]


def promotions(n_series):
    for n_events, effect in [(1, 15), (4, 12), (10, 8)]:
        fits = [promotion(rng, n_events, effect) for rng in seeded(n_series, n_events)]
        estimates, errors = np.transpose(fits)
        within = np.sum(np.abs(estimates - effect) <= 3 * errors)
        span = f"{estimates.min():.1f} to {estimates.max():.1f}"
        yield [n_events, effect, f"{within} of {n_series}", span, np.median(errors)]


def intermittent(n_series):
    true_size = 4 * np.exp(0.5**2 / 2)
    for zeros in [0.3, 0.45, 0.6, 0.8, 0.95]:
        streams = seeded(n_series, round(100 * zeros))
        sales = [demand(rng, 400, zeros) * rng.lognormal(0, 0.5, 400) for rng in streams]
        means = [np.mean([each().fit(y).forecast(12) for y in sales]) for each in ESTIMATORS]
        yield [f"{zeros:.0%}", *(mean / ((1 - zeros) * true_size) for mean in means)]


def main(n_short=1000, n_series=100):
    warnings.simplefilter("ignore")
    print_table(
        "13 to 60 rows: forecasts that leave the range by over 3 times it (the farthest)",
        ["process", "series", *NAMES],
        list(short_series(n_short)),
    )
    print_table(
        "A promotion on a few of 200 rows",
        ["rows", "effect", "within 3 standard errors", "estimates", "median standard error"],
        list(promotions(n_series)),
    )
    print_table(
        f"Intermittent demand, {n_series // 5} series a cell: the forecast over the true mean",
        ["zeros", *NAMES],
        list(intermittent(n_series // 5)),
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
