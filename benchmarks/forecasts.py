"""How right the simulated forecasts and their intervals are.

python benchmarks/forecasts.py [series a cell]
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy import integrate, stats

from common import THRESHOLD, data_folder, pink_sheet, print_table
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import CASES, commodity_returns, make_tarma
from sklearn_tarma.metrics import mean_absolute_percentage_error

HORIZON = 12


def closed_form_mean(model, y, horizon):
    """Of an unfiltered linear ARMA(1,1)."""
    intercept, ar, ma = model.params_
    level, first = intercept / (1 - ar), intercept + ar * y[-1] + ma * model.residuals_[-1]
    return level + (first - level) * ar ** np.arange(horizon)


def integrated_mean(model, y):
    """Of an unfiltered TARMA(1,1) with delay 1, two steps ahead."""
    intercepts, ars, mas = model.params_[[[0, 2], [1, 3], [4, 5]]]

    def predict(value, residual):
        regime = int(value > model.threshold_)
        return intercepts[regime] + ars[regime] * value + mas[regime] * residual

    def integrand(shock):
        return predict(first + shock, shock) * stats.norm.pdf(shock, scale=model.scale_)

    first = predict(y[-1], model.residuals_[-1])
    ends = np.sort([-10 * model.scale_, model.threshold_ - first, 10 * model.scale_])
    return sum(integrate.quad(integrand, *ends[i : i + 2])[0] for i in (0, 1))


def linear_error(seed):
    """The largest gap between the paths' mean and the closed form, in units of σ."""
    y = make_tarma(500, params=[0.3, 0.7, 0.4], threshold=np.inf, random_state=seed)
    model = RobustTARMARegressor(threshold=np.inf, outlier_filter="none").fit(y)
    paths = model.sample_paths(HORIZON, n_paths=model.n_paths, innovations="gaussian")
    return np.abs(paths.mean(axis=0) - closed_form_mean(model, y, HORIZON)).max() / model.scale_


def two_step_error(case, seed):
    """The gap between the forecast and the integral, in units of σ."""
    y = make_tarma(500, case=case, random_state=seed)
    model = RobustTARMARegressor(outlier_filter="none", random_state=seed).fit(y)
    return abs(model.forecast(2)[1] - integrated_mean(model, y)) / model.scale_


def mape_by_seed(returns, n_seeds, **settings):
    """In points, for the paper's model, over the last 12 months."""
    model = RobustTARMARegressor(threshold=0.0, **settings).fit(returns[:-HORIZON])
    forecasts = (model.set_params(random_state=seed).forecast(HORIZON) for seed in range(n_seeds))
    return [100 * mean_absolute_percentage_error(returns[-HORIZON:], f) for f in forecasts]


def plain_paths(params, threshold, value, shock, shocks):
    """Continue a TARMA(1,1) from its last value and shock. `shocks` is paths × steps."""
    intercepts, ars, mas = np.array(params)[[[0, 2], [1, 3], [4, 5]]]
    paths = np.empty(shocks.shape)
    for step, new in enumerate(shocks.T):
        regimes = np.where(value > threshold, 1, 0)
        value, shock = intercepts[regimes] + ars[regimes] * value + mas[regimes] * shock + new, new
        paths[:, step] = value
    return paths


def coverage(case, n_series, df=None):
    """For resampled and Gaussian draws × horizons: the share of true futures in the 90% interval.

    Each model is fitted to 500 rows, which the true process then continues in 1,000 ways.
    """
    shares = []
    for seed in range(n_series):
        rng = np.random.default_rng([seed, case])
        draw = partial(rng.standard_t, df) if df else rng.standard_normal
        shocks = draw(500)
        y = make_tarma(500, case=case, innovations=shocks, random_state=seed)
        futures = plain_paths(CASES[case], THRESHOLD, y[-1], shocks[-1], draw((1000, HORIZON)))
        model = RobustTARMARegressor().fit(y)
        ends = (model.forecast_interval(HORIZON, innovations=k) for k in ("residuals", "gaussian"))
        shares.append([((e[:, 0] <= futures) & (futures <= e[:, 1])).mean(axis=0) for e in ends])
    return np.mean(shares, axis=0)


def main(n_series=100):
    warnings.simplefilter("ignore")
    print_table(
        "Largest error of the simulated mean over 20 series, in units of σ",
        ["model", "against", "error"],
        [["ARMA(1,1), 12 steps", "closed form", max(map(linear_error, range(20)))]]
        + [
            [f"Case {case}, 2 steps", "integral", max(two_step_error(case, s) for s in range(20))]
            for case in CASES
        ],
    )
    if folder := data_folder():
        returns = commodity_returns(pink_sheet(folder))
        mapes = {name: mape_by_seed(series.to_numpy(), 50) for name, series in returns.items()}
        print_table(
            "12-step MAPE in points, over 50 values of random_state",
            ["series", "mean", "standard deviation"],
            [[name, np.mean(values), np.std(values, ddof=1)] for name, values in mapes.items()],
        )
    rows = []
    for name, df in {"Gaussian": None, "Student, 3 df": 3}.items():
        for case in CASES:
            shares = 100 * coverage(case, n_series, df)
            rows.append([name, case, *(f"{s.min():.1f} to {s.max():.1f}" for s in shares)])
    print_table(
        f"Coverage of 90% intervals in %, over horizons 1 to 12, {n_series} series a cell",
        ["true innovations", "case", "resampled residuals", "Gaussian draws"],
        rows,
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
