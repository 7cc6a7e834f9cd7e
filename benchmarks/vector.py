"""Threshold VAR and error correction: accuracy, intervals, and the size and power of the tests.

python benchmarks/vector.py [accuracy] [intervals] [tests] [--series N]
"""

import warnings
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from common import print_table, run_parts
from sklearn_tarma import ThresholdVAR, ThresholdVECM
from sklearn_tarma.stats import threshold_cointegration_test

N_ROWS, BURN_IN = 500, 100
OUTLIER_SHARE, OUTLIER_SIZE = 0.02, 10.0
KINDS = ("clean", "additive", "innovation")
COVARIANCE = np.array([[1.0, 0.3], [0.3, 1.0]])


class Process(NamedTuple):
    """Two series with one lag. It is an error correction model if it has a β."""

    coefficients: list  # (n_regimes, n_series, n_terms), as in `coef_`
    thresholds: list
    beta: float | None = None
    momentum: bool = False

    def step(self, last, before):
        """The expected row after these two."""
        if self.beta is None:
            regime = np.searchsorted(self.thresholds, last[0])
            return np.dot(self.coefficients[regime], [1, *last])
        gap, earlier = last[0] - self.beta * last[1], before[0] - self.beta * before[1]
        regime = np.searchsorted(self.thresholds, gap - earlier if self.momentum else gap)
        return last + np.dot(self.coefficients[regime], [1, gap, *(last - before)])

    def simulate(self, seed, kind="clean", n_rows=N_ROWS):
        """An outlier strikes one of the series, with either sign."""
        rng, total = np.random.default_rng(seed), BURN_IN + n_rows
        shocks = rng.standard_normal((total, 2)) @ np.linalg.cholesky(COVARIANCE).T
        outliers, count = np.zeros((total, 2)), round(OUTLIER_SHARE * n_rows)
        cells = BURN_IN + rng.choice(n_rows, count, replace=False), rng.integers(2, size=count)
        outliers[cells] = OUTLIER_SIZE * rng.choice([-1, 1], count)
        Y = shocks + outliers * (kind == "innovation")
        for t in range(2, total):
            Y[t] += self.step(Y[t - 1], Y[t - 2])
        return (Y + outliers * (kind == "additive"))[BURN_IN:]

    def estimator(self, **settings):
        kind = ThresholdVAR if self.beta is None else ThresholdVECM
        return kind(**{"n_regimes": max(len(self.coefficients), 2)} | settings)


def correcting(first, second):
    """A regime in which the two series adjust at these rates."""
    return [[0, first, 0.2, 0.1], [0, second, 0.0, 0.3]]


VAR = Process([[[0.5, 0.6, 0.2], [0.0, 0.1, 0.5]], [[-0.5, -0.3, 0.3], [0.5, 0.4, -0.2]]], [0.0])
VECM = Process(
    [[[0.3, -0.1, 0.3, 0.0], [0.0, 0.05, 0.1, 0.2]], [[0, -0.6, -0.2, 0.2], [0, 0.2, 0.0, -0.3]]],
    [0.0],
    beta=1.0,
)
MODELS = {"VAR": VAR, "VECM": VECM}
UNRELATED = Process([correcting(0, 0)], [], beta=1.0)
LINEAR = Process([correcting(-0.15, 0.05)], [], beta=1.0)
ASYMMETRIC = Process([correcting(-0.05, 0), correcting(-0.4, 0.1)], [0.0], beta=1.0)
BAND = Process([correcting(-0.4, 0.1), correcting(0, 0), correcting(-0.4, 0.1)], [-1.5, 1.5], 1.0)
MOMENTUM = ASYMMETRIC._replace(momentum=True)


def squared_error(process, Y, **settings):
    """Summed over the coefficients."""
    return float(np.sum((process.estimator(**settings).fit(Y).coef_ - process.coefficients) ** 2))


def oracle_error(process, Y):
    """That of least squares which is told β, the threshold and the innovation outliers."""
    shocks = Y[2:] - [process.step(last, before) for before, last in pairwise(Y[:-1])]
    is_ordinary = np.abs(shocks).max(axis=1) < OUTLIER_SIZE / 2
    if process.beta is None:
        variable, terms, targets = Y[1:-1, 0], Y[1:-1], Y[2:]
    else:
        variable, changes = Y[1:-1] @ [1, -process.beta], np.diff(Y, axis=0)
        terms, targets = np.column_stack([variable, changes[:-1]]), changes[1:]
    X, regimes = np.insert(terms, 0, 1, axis=1), np.searchsorted(process.thresholds, variable)
    groups = [is_ordinary & (regimes == regime) for regime in range(len(process.coefficients))]
    found = [np.linalg.lstsq(X[rows], targets[rows], rcond=None)[0].T for rows in groups]
    return float(np.sum(np.subtract(found, process.coefficients) ** 2))


def accuracy(n_series):
    rows = []
    for (name, process), kind in product(MODELS.items(), KINDS):
        draws = [process.simulate(seed, kind) for seed in range(n_series // 8)]
        plain = np.mean([squared_error(process, Y, alpha=0) for Y in draws])
        robust = np.mean([squared_error(process, Y) for Y in draws])
        oracle = np.mean([oracle_error(process, Y) for Y in draws]) if kind != "additive" else ""
        rows.append([name, kind, plain, robust, robust / plain, np.sqrt(robust / plain), oracle])
    header = ["model", "outliers", "least squares", "robust", "ratio", "its root", "oracle"]
    print_table(f"Squared error of the coefficients, mean of {len(draws)} series", header, rows)


def intervals(n_series):
    """Bands take many fits each, so they get few series and least squares."""
    rows, horizon = [], 5
    for (name, process), (alpha, kind) in product(
        MODELS.items(), [(0, "clean"), (0.5, "additive")]
    ):
        coefficients, forecasts = [], []
        for seed in range(n_series // 8):
            Y, future = np.split(process.simulate(seed, kind), [-horizon])
            model = process.estimator(alpha=alpha, n_paths=1000).fit(Y)
            misses = np.abs(model.params_ - np.ravel(process.coefficients))
            coefficients.append(misses <= 1.96 * model.std_errors_)
            low, high = np.moveaxis(model.forecast_interval(horizon), -1, 0)
            forecasts.append((low <= future) & (future <= high))
        rows.append([name, alpha, kind, np.mean(coefficients), np.mean(forecasts)])
    header = ["model", "alpha", "outliers", "coefficients, 95%", "1 to 5 steps, 90%"]
    print_table(f"Coverage, of {n_series // 8} series", header, rows)

    truth = ThresholdVAR(alpha=0, threshold=0).fit(VAR.simulate(n_series, n_rows=100_000))
    response, bands = truth.impulse_response(horizon), []
    for seed in range(n_series // 20):
        model = ThresholdVAR(alpha=0).fit(VAR.simulate(seed))
        low, high = np.moveaxis(model.impulse_response_interval(horizon, n_boot=79), -1, 0)
        bands.append((low <= response) & (response <= high))
    print(f"95% bands of impulse responses, of {len(bands)} series: {np.mean(bands):.3f}\n")


def rejections(n_series):
    """At 5%, on 250 rows. With 19 draws the level is exact, and the power a little low."""
    siklos, momentum = {"method": "enders_siklos"}, {"method": "enders_siklos", "momentum": True}
    cases = [
        ("supLM", "size", LINEAR, {}, "pvalue"),
        ("supLM", "power", VECM, {}, "pvalue"),
        ("Φ", "size", UNRELATED, siklos, "pvalue"),
        ("Φ", "power", ASYMMETRIC, siklos, "pvalue"),
        ("t-max", "size", UNRELATED, siklos, "t_max_pvalue"),
        ("t-max", "power", ASYMMETRIC, siklos, "t_max_pvalue"),
        ("momentum Φ", "size", UNRELATED, momentum, "pvalue"),
        ("momentum Φ", "power", MOMENTUM, momentum, "pvalue"),
        ("momentum symmetry", "size", LINEAR, momentum, "symmetry_pvalue"),
        ("momentum symmetry", "power", MOMENTUM, momentum, "symmetry_pvalue"),
    ]
    results, rows = {}, []
    for name, measure, process, settings, field in cases:
        rows.append([name, measure])
        for kind, alpha in product(KINDS, [0, 0.5]):
            if (key := repr((process, settings, kind, alpha))) not in results:
                test = partial(threshold_cointegration_test, alpha=alpha, n_boot=19, **settings)
                seeds = range(n_series if measure == "size" else n_series // 8)
                results[key] = [
                    test(process.simulate(seed, kind, 250), random_state=n_series + seed)
                    for seed in seeds
                ]
            rows[-1].append(f"{np.mean([getattr(one, field) <= 0.05 for one in results[key]]):.1%}")
    header = ["test", "", *(f"{kind}, α = {alpha}" for kind, alpha in product(KINDS, [0, 0.5]))]
    print_table(f"Rejections: size of {n_series} series, power of {n_series // 8}", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    run_parts({"accuracy": accuracy, "intervals": intervals, "tests": rejections}, __doc__, 400)
