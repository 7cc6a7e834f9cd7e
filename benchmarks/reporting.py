"""The GARCH standard errors and the bands of impulse responses, against known truth.

Name parts to run only those, as in ``python benchmarks/reporting.py bands``.
"""

import warnings

import numpy as np

from common import print_table, run_parts
from sklearn_tarma import RobustTARMARegressor
from toolbox import MEAN_ONLY, garch_series

FIRST_SEED = 1000
HORIZON, BURN_IN = 8, 100


def show_garch(n_series):
    rows, truth = [], np.array([0.1, 0.15, 0.75])
    for alpha, outliers in [(0, False), (0.5, False), (0.5, True)]:
        model, found = RobustTARMARegressor(**MEAN_ONLY, alpha=alpha, variance="garch"), []
        for seed in range(FIRST_SEED, FIRST_SEED + n_series):
            model.fit(garch_series(*truth[1:], seed, outliers))
            found.append(
                [[*model.variance_params_.values()], [*model.variance_std_errors().values()]]
            )
        estimates, errors = np.transpose(found, (1, 0, 2))
        ratios = np.sqrt(np.nanmean(errors**2, axis=0)) / estimates.std(axis=0)
        covered = 100 * np.mean(np.abs(estimates - truth) < 1.96 * errors, axis=0)
        rows.append([alpha, outliers, *ratios, *covered])
    header = ["alpha", "outliers", "omega", "a", "b", "omega %", "a %", "b %"]
    print_table("Standard error over spread, and coverage at 95%, in 2,000 rows", header, rows)


def switching(y, x):
    return np.where(y <= 0, 0.3 + 0.8 * y + x, -0.3 + 0.3 * y + 0.4 * x)


def persistent(y, x):
    return 0.9 * y + x


def true_response(mean, shock, regressor=None, cumulative=False, n_paths=400_000):
    """By brute force, from the stationary distribution."""
    rng, y, response = np.random.default_rng(0), np.zeros((2, n_paths)), []
    for t in range(-BURN_IN, HORIZON):
        x, e = np.repeat(rng.standard_normal((2, 1, n_paths)), 2, axis=1)
        if t == 0 and regressor is None:
            e[0] = shock
        elif t == 0:
            x[0] += shock
        y = mean(y, x) + e
        response.append(np.mean(y[0] - y[1]))
    return (np.cumsum(response) if cumulative else np.array(response))[BURN_IN:]


def series(mean, n_rows, seed):
    """X and y."""
    x, y = np.random.default_rng(seed).standard_normal((2, BURN_IN + n_rows))
    for t in range(1, len(y)):
        y[t] += mean(y[t - 1], x[t])
    return x[BURN_IN:, None], y[BURN_IN:]


def show_bands(n_series):
    fall = {"shock": -1.0, "regressor": 0, "cumulative": True}
    rows = []
    for mean, n_rows, settings in [
        (switching, 250, {"exog": "by_regime"}),
        (persistent, 120, {"threshold": np.inf, "alpha": 0}),
    ]:
        model = RobustTARMARegressor(q=0, n_paths=512, **settings)
        for name, shock in {"innovation": {"shock": 1.0}, "regressor, cumulative": fall}.items():
            truth, covered = true_response(mean, **shock), []
            for seed in range(FIRST_SEED, FIRST_SEED + n_series):
                model.fit(*series(mean, n_rows, seed))
                band = model.impulse_response_interval(
                    HORIZON, **shock, n_boot=59, random_state=seed
                )
                covered.append((band[:, 0] <= truth) & (truth <= band[:, 1]))
            shares = 100 * np.mean(covered, axis=0)
            rows.append([mean.__name__, n_rows, name, shares.mean(), shares.min()])
    header = ["model", "rows", "shock", "mean %", "worst step %"]
    print_table(f"Coverage of 95% bands over {HORIZON} steps, from 59 draws", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts({"garch": show_garch, "bands": show_bands}, __doc__, n_series=100)
