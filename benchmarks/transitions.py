"""Smooth transitions, against tsDyn's figures, known truth and a search by brute force.

Name parts to run only those, as in ``python benchmarks/transitions.py lynx truth``.
"""

import warnings
from itertools import product
from time import process_time

import numpy as np
from scipy import special

from common import print_table, run_parts
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import contaminate, load_lynx, make_tarma

DESIGNS = {
    "logistic": {"params": [1, 0.7, -1, -0.4, 0.3, -0.2], "slope": 4.0, "threshold": 0.2},
    "exponential": {"params": [0, 1.0, 0, -0.3, 0.3, 0.3], "slope": 0.3, "threshold": 0.0},
}
OUTLIERS = {"fraction": 0.02, "size": 10, "negative": 0.5, "spacing": "random"}
FIRST_SEED = 1000  # the defaults were chosen on seeds below 100


def series(transition, n_samples, seed):
    design = DESIGNS[transition]
    return make_tarma(n_samples, transition=transition, random_state=FIRST_SEED + seed, **design)


def show_lynx(n_series):
    y = np.log10(load_lynx().data)
    model = RobustTARMARegressor(2, 0, delay=2, alpha=0, transition="logistic").fit(y)
    found = f"{np.sum(model.residuals_**2):.6f}", f"{model.slope_:.3f}", f"{model.threshold_:.4f}"
    rows = [["here", *found], ["tsDyn", "at most 4.33765", "11.154", "3.3392"]]
    print_table("log10 lynx, logistic", ["", "sum of squares", "slope", "threshold"], rows)


def show_truth(n_series):
    rows = []
    for transition, has_outliers, alpha in product(DESIGNS, [False, True], [0, 0.5]):
        truth, misses, covered = np.hstack(list(DESIGNS[transition].values())), [], []
        for seed in range(n_series):
            y = series(transition, 500, seed)
            y = contaminate(y, random_state=seed, **OUTLIERS)[0] if has_outliers else y
            model = RobustTARMARegressor(transition=transition, alpha=alpha).fit(y)
            misses.append(np.abs(model.params_ - truth))
            low, high = model.threshold_interval()
            covered.append([*(misses[-1] < 1.96 * model.std_errors_), low <= truth[-1] <= high])
        error, share = np.median(misses, axis=0), 100 * np.mean(covered, axis=0)
        figures = error[:6].mean(), *error[6:], share[:6].mean(), *share[6:]
        rows.append([transition, "2%" * has_outliers or "none", str(alpha), *map(float, figures)])
    errors = ["error: coefficients", "slope", "threshold"]
    coverages = ["% covered: coefficients", "slope", "threshold", "by threshold_interval"]
    print_table("500 rows", ["transition", "outliers", "alpha", *errors, *coverages], rows)


def least_squares_on_a_grid(y, transition):
    """The least sum of squares of a first-order model, over 60 thresholds and 40 slopes."""
    earlier, least = y[:-1], np.inf
    inputs = np.column_stack([np.ones(len(earlier)), earlier])
    spread = 1.4826 * np.median(np.abs(earlier - np.median(earlier)))
    ends = (0.25, 100) if transition == "logistic" else (0.01, 25)
    thresholds = np.quantile(earlier, np.linspace(0.16, 0.84, 60))
    for threshold, slope in product(thresholds, np.geomspace(*ends, 40)):
        s = (earlier - threshold) / spread
        w = special.expit(slope * s) if transition == "logistic" else -np.expm1(-slope * s**2)
        design = np.hstack([inputs, w[:, None] * inputs])
        residuals = y[1:] - design @ np.linalg.lstsq(design, y[1:], rcond=None)[0]
        least = min(least, residuals @ residuals)
    return least


def show_search(n_series):
    rows = []
    for transition, truth in product(DESIGNS, [*DESIGNS, "step"]):
        gaps = []
        for seed in range(n_series // 5):
            y = series(truth, 200, seed) if truth in DESIGNS else make_tarma(random_state=seed)
            model = RobustTARMARegressor(q=0, alpha=0, transition=transition).fit(y)
            ratio = np.sum(model.residuals_**2) / least_squares_on_a_grid(y, transition)
            gaps.append(len(y) / 2 * np.log(ratio))
        rows.append(
            [transition, truth, f"{np.sum(np.array(gaps) > 0.01)} of {len(gaps)}", max(gaps)]
        )
    header = ["fitted", "series", "worse than the grid", "by at most, in log-likelihood"]
    print_table("The search, on 200 rows", header, rows)


def show_speed(n_series):
    y = series("logistic", 1000, 0)

    def seconds(transition):
        began = process_time()
        RobustTARMARegressor(transition=transition).fit(y)
        return process_time() - began

    names = ["step", *DESIGNS]
    times = np.min([[seconds(name) for name in names] for _ in range(9)], axis=0)
    rows = [[name, 1000 * own, own / times[0]] for name, own in zip(names, times, strict=True)]
    print_table("A fit of 1,000 rows", ["transition", "ms", "over the step"], rows)


PARTS = {"lynx": show_lynx, "truth": show_truth, "search": show_search, "speed": show_speed}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(PARTS, __doc__, n_series=200)
