"""The paper's Monte Carlo study, with the filtered estimator beside the paper's.

    python benchmarks/monte_carlo.py                  # full size; rewrites benchmarks/results/
    python benchmarks/monte_carlo.py --size 20        # 20 series for 1,000; only prints
    python benchmarks/monte_carlo.py --size 200 --save --only known_threshold
    python benchmarks/monte_carlo.py --stored         # prints the stored results

The filter "none" is the paper's estimator. "auto" is the package's default, which also shrinks the
AR and MA terms.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from common import THRESHOLD, paper_series, print_table
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import CASES, make_tarma

RESULTS = Path(__file__).parent / "results"
FULL_SIZE = 1000
ALPHAS = [0.0, 0.3, 0.6, 0.9, 1.2, 1.5]
OUTLIERS = ["additive", "innovation"]

# Least squares has no filter.
FITS = [(0.0, "none"), *product(ALPHAS[1:], ["none", "auto"])]
FEW_FITS = [(0.0, "none"), (0.6, "none"), (0.6, "auto")]


def fit(y, alpha, outlier_filter, threshold=None):
    """Every fit counts, also one that ends on the edge of invertibility or is explosive."""
    model = RobustTARMARegressor(alpha=alpha, outlier_filter=outlier_filter, threshold=threshold)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return model.fit(y)


def _sample(count, kind, n, case):
    return [paper_series(case, n, kind, seed)[0] for seed in range(max(count, 2))]


def moments(errors):
    """Of a row of errors for each series. The squared bias and the variance add up to the MSE."""
    variances = errors.var(axis=0)
    return {
        "squared_bias": np.sum(errors.mean(axis=0) ** 2),
        "variance": variances.sum(),
        "variance_norm": np.sum(variances**2),  # the paper's form
        "median_squared_error": np.median(np.sum(errors**2, axis=1)),
    }


def searched_threshold(size, kind, n, case):
    """The errors of the six coefficients and the threshold together, on a tenth of the series."""
    series = _sample(size // 10, kind, n, case)
    for alpha, name in FEW_FITS:
        models = (fit(y, alpha, name) for y in series)
        estimates = np.array([[*model.params_, model.threshold_] for model in models])
        errors = estimates - [*CASES[case], THRESHOLD]
        yield {"alpha": alpha, "filter": name, "series": len(series), **moments(errors)}


def known_threshold(size, kind, n, case):
    """Experiments 1 and 2, with standard errors and predictions of fresh clean data.

    Clean series, which the paper does not have, get a quarter of the size.
    """
    series = _sample(size // 4 if kind == "clean" else size, kind, n, case)
    series = [y for y in series if _has_two_regimes(y)]
    fresh = [_fresh_series(case, seed) for seed in range(len(series))]
    for alpha, name in FITS:
        models = [fit(y, alpha, name, THRESHOLD) for y in series]
        errors = np.array([model.params_ for model in models]) - CASES[case]
        reported = np.array([model.std_errors_ for model in models])
        ratios = [_error_ratio(model, *data) for model, data in zip(models, fresh, strict=True)]
        yield {
            "alpha": alpha,
            "filter": name,
            "series": len(series),
            **moments(errors),
            "standard_error": np.nanmedian(reported, axis=0).mean(),
            "coverage": np.mean(np.abs(errors) <= 1.96 * reported),
            "forecast_error": np.median(ratios),
        }


def _has_two_regimes(y):
    """Innovation outliers can keep a series below the threshold, and its fit is then linear."""
    return np.isfinite(fit(y, 0.0, "none", THRESHOLD).threshold_)


def _fresh_series(case, seed):
    shocks = np.random.default_rng([seed, case, 2]).standard_normal(250)
    return make_tarma(250, case=case, innovations=shocks, random_state=seed), shocks


def _error_ratio(model, y, shocks):
    """The one-step MAE over the true model's, once the model has forgotten its training rows."""
    return np.abs(y - model.predict_one_step(y))[50:].mean() / np.abs(shocks[50:]).mean()


def asymptotic_bias(size, kind, fraction, outlier_size, case):
    """The squared error on one long series: 20,000 values at full size.

    It is infinite where the outliers drive the series out of the upper regime for good.
    """
    n = max(20 * size, 200)
    y, _ = paper_series(case, n, kind, 0, fraction=fraction, size=outlier_size)
    for alpha, name in FITS:
        params = fit(y, alpha, name, THRESHOLD).params_
        error = np.sum((params - CASES[case]) ** 2) if len(params) == 6 else np.inf
        yield {"alpha": alpha, "filter": name, "n": n, "squared_bias": error}


def threshold_rate(size, kind, n, case):
    """The threshold's median absolute error, on a twentieth of the series."""
    series = _sample(size // 20, kind, n, case)
    for alpha, name in FEW_FITS:
        error = np.median([abs(fit(y, alpha, name).threshold_ - THRESHOLD) for y in series])
        yield {"alpha": alpha, "filter": name, "series": len(series), "error": error}


# Each experiment is run on every combination of its settings, and on each case.
DESIGNS = {
    known_threshold: {"kind": ["clean", *OUTLIERS], "n": [100, 200]},
    asymptotic_bias: {
        "kind": OUTLIERS,
        "fraction": [0.05, 0.1, 0.15, 0.2],
        "outlier_size": [2, 4, 6, 10, 15],
    },
    threshold_rate: {"kind": ["clean", *OUTLIERS], "n": [200, 800, 3200]},
    searched_threshold: {"kind": OUTLIERS, "n": [200]},
}


def run(experiment, size=FULL_SIZE, n_jobs=None, **settings):
    """One experiment's table. `settings` replace lists of its design, such as ``case=[1]``."""
    design = DESIGNS[experiment] | {"case": list(CASES)} | settings
    cells = [dict(zip(design, values, strict=True)) for values in product(*design.values())]
    parts = Parallel(n_jobs)(delayed(_rows)(experiment, size, cell) for cell in cells)
    return pd.DataFrame([row for part in parts for row in part])


def _rows(experiment, size, cell):
    return [cell | row for row in experiment(size, **cell)]


def stored(experiment):
    """The table of the last run that was saved."""
    return pd.read_csv(RESULTS / f"{experiment.__name__}.csv")


def slopes(table):
    """Of log error on log n, from the table of `threshold_rate`. An error of order 1/n gives −1."""
    errors = table.pivot(index="n", columns=["kind", "alpha", "filter", "case"], values="error")
    fitted = np.polyfit(np.log(errors.index), np.log(errors), 1)[0]
    return pd.Series(fitted, errors.columns).unstack("case")


def report(experiment, table):
    def by_alpha(title, rows, value, how="mean", data=table):
        print_frame(
            title, data.pivot_table(value, [*rows, "filter"], "alpha", how).add_prefix("α = ")
        )

    if experiment is searched_threshold:
        for value in ["squared_bias", "variance", "variance_norm", "median_squared_error"]:
            by_alpha(f"Threshold searched: {value}, mean of the cases", ["kind", "n"], value)
    elif experiment is known_threshold:
        for value in ["squared_bias", "variance", "standard_error", "coverage", "forecast_error"]:
            by_alpha(f"Threshold known: {value}, mean of the cases", ["kind", "n"], value)
    elif experiment is asymptotic_bias:
        title = "Asymptotic squared bias at outlier size 10, median of the cases"
        by_alpha(
            title, ["kind", "fraction"], "squared_bias", "median", table.query("outlier_size == 10")
        )
    else:
        errors = table.pivot_table("error", ["kind", "alpha", "filter"], "n", "median")
        print_frame("The threshold's median absolute error, median of the cases", errors)
        print_frame("Its slope against n, in logs", slopes(table).add_prefix("case "))


def print_frame(title, frame):
    rows = frame.reset_index()
    print_table(title, list(map(str, rows.columns)), rows.to_numpy(object, na_value="").tolist())


def main(arguments=None):
    experiments = {experiment.__name__: experiment for experiment in DESIGNS}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--size", type=int, default=FULL_SIZE, help="series in a cell")
    parser.add_argument("--only", nargs="+", choices=experiments, default=experiments)
    parser.add_argument("--jobs", type=int, help="processes; the results do not depend on it")
    parser.add_argument("--save", action="store_true", help="store the results at any size")
    parser.add_argument("--stored", action="store_true", help="print without running")
    options = parser.parse_args(arguments)
    if options.size < 2:
        parser.error("--size must be at least 2, or there is no variance.")

    for name in options.only:
        experiment = experiments[name]
        table = (
            stored(experiment) if options.stored else run(experiment, options.size, options.jobs)
        )
        if (options.save or options.size == FULL_SIZE) and not options.stored:
            RESULTS.mkdir(exist_ok=True)
            table.to_csv(RESULTS / f"{name}.csv", index=False, float_format="%.4g")
        report(experiment, table)


if __name__ == "__main__":
    main()
