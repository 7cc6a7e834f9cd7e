"""A changing variance and three regimes, against published figures, known truth and arch.

Name parts to run only those, as in ``python benchmarks/toolbox.py garch oil``.
"""

import warnings
from importlib.util import find_spec
from time import process_time

import numpy as np

from common import classic, data_folder, print_table, run_parts
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma.datasets import contaminate, load_wti, make_tarma

MEAN_ONLY = {"p": 0, "q": 0, "threshold": np.inf}
# Fiorentini, Calzolari and Panattoni (1996): the mean, ω, a and b
MARK_POUND = (-0.00619, 0.010761, 0.15313, 0.80597)
GARCH_DESIGNS = [(0.05, 0.93), (0.1, 0.85), (0.3, 0.6)]
# The intercept and AR term of each regime
THREE_REGIMES = {
    "band": (-0.3, 0.4, 0.0, 1.0, 0.3, 0.4),
    "steps": (1.0, 0.3, 0.0, 0.3, -1.0, 0.3),
    "odd middle": (-0.3, 0.3, 1.0, -0.5, -0.3, 0.3),
    "no threshold": (0.0, 0.5, 0.0, 0.5, 0.0, 0.5),
}
PAIR = (-0.5, 0.6)


def hansen_series(folder):
    """The series of Hansen (1999), with their orders and delays."""
    sunspots = 2 * (np.sqrt(1 + classic(folder, "sunspots_1700_1988")) - 1)
    return {
        "Sunspots": (sunspots, 11, 3),
        "Industrial production": (classic(folder, "industrial_production"), 16, 6),
    }


def garch_fit(y, **settings):
    """The mean, ω, a and b."""
    model = RobustTARMARegressor(**MEAN_ONLY, variance="garch", **settings).fit(y)
    return [model.params_[0], *model.variance_params_.values()]


def arch_fit(y, **settings):
    from arch import arch_model

    return arch_model(y, rescale=False).fit(disp="off", **settings).params.to_list()


def garch_series(a, b, seed, outliers, n_samples=2000):
    """With a variance of 1, and perhaps 2% additive outliers of size 8 and random sign."""
    y = make_tarma(n_samples, params=[0], **MEAN_ONLY, garch=(1 - a - b, a, b), random_state=seed)
    design = {"fraction": 0.02, "size": 8, "negative": 0.5, "spacing": "random"}
    return contaminate(y, random_state=seed, **design)[0] if outliers else y


def oil_returns():
    prices = np.asarray(load_wti().data)
    return 100 * np.diff(np.log(prices[~np.isnan(prices)]))


def coverage_by_third(returns, n_train, **settings):
    """The percentage of later days inside their 90% interval, from the calmest third up.

    Days are ranked by the standard deviation of the 21 returns before them.
    """
    model = RobustTARMARegressor(**settings).fit(returns[:n_train])
    lower, upper = model.predict_one_step_interval(returns[n_train:]).T
    is_inside = (lower <= returns[n_train:]) & (returns[n_train:] <= upper)
    unrest = np.lib.stride_tricks.sliding_window_view(returns[n_train - 21 : -1], 21).std(axis=1)
    return [100 * is_inside[third].mean() for third in np.array_split(unrest.argsort(), 3)]


def least_squares_over_pairs(y, share):
    """The lowest sum of squares of a TAR(1) with three regimes, by trying every pair."""
    order = np.argsort(y[:-1])
    x, target, n = y[:-1][order], y[1:][order], len(order)
    moments = np.cumsum([np.ones(n), x, target, x * x, x * target, target**2], axis=1)

    def left_over(count, sx, sy, sxx, sxy, syy):
        return syy - sy**2 / count - (sxy - sx * sy / count) ** 2 / (sxx - sx**2 / count)

    places = np.arange(int(np.ceil(share * (n - 1))), int((1 - share) * (n - 1)) + 1)
    low, high = (
        grid[places[:, None] + share * n <= places]
        for grid in np.meshgrid(places, places, indexing="ij")
    )
    parts = moments[:, low], moments[:, high] - moments[:, low], moments[:, -1:] - moments[:, high]
    return sum(left_over(*part) for part in parts).min()


def three_regime_series(name, seed, n_samples=400):
    return make_tarma(n_samples, params=THREE_REGIMES[name], q=0, threshold=PAIR, random_state=seed)


def show_mark_pound(n_series):
    if (folder := data_folder()) is None:
        return
    y = classic(folder, "mark_pound")
    rows = {"published": MARK_POUND, "alpha=0": garch_fit(y, alpha=0)}
    if find_spec("arch"):
        rows["arch, from the same first variance"] = arch_fit(y, backcast=float(y.var()))
    table = [[name, *(f"{value:.5g}" for value in row)] for name, row in rows.items()]
    print_table("GARCH(1,1) on mark/pound returns", ["fit", "mean", "ω", "a", "b"], table)


def show_garch(n_series):
    fits = {"default": garch_fit} | ({"arch": arch_fit} if find_spec("arch") else {})
    rows = []
    for a, b in GARCH_DESIGNS:
        for outliers in (False, True):
            series = [garch_series(a, b, seed, outliers) for seed in range(n_series)]
            errors = [
                np.abs(np.array([*map(fit, series)])[:, 2:] - [a, b]) for fit in fits.values()
            ]
            cells = ["{:.3f}, {:.3f}".format(*own.mean(axis=0)) for own in errors]
            rows.append([f"{a}, {b}", "2%" if outliers else "none", *cells])
    title = f"Mean absolute error in a and b: 2,000 rows, {n_series} series"
    print_table(title, ["a, b", "outliers", *fits], rows)


def show_oil(n_series):
    returns, rows = oil_returns(), []
    for variance in ("constant", "by_regime", "garch"):
        cells = (
            ", ".join(f"{share:.1f}" for share in coverage_by_third(returns, n, variance=variance))
            for n in (2000, len(returns) // 2)
        )
        rows.append([variance, *cells])
    title = (
        "Daily oil returns: % inside one-step 90% intervals, in the calmest to the wildest third"
    )
    print_table(title, ["variance", "fitted on 2,000 days", "on the first half"], rows)

    prices, rows = np.asarray(load_wti().data)[:, None], []
    for variance in ("constant", "garch"):
        detector = TARMAOutlierDetector(variance=variance, contamination="auto").fit(prices)
        quarters = np.array_split(detector.predict(prices) == -1, 4)
        rows.append([variance, *(int(quarter.sum()) for quarter in quarters)])
    title = f"Daily oil prices: flagged days in each quarter of the {len(prices):,}"
    print_table(title, ["variance", "first", "second", "third", "last"], rows)


def show_hansen(n_series):
    if (folder := data_folder()) is None:
        return
    rows = []
    for name, (y, p, delay) in hansen_series(folder).items():
        cells = []
        for n_regimes in (2, 3):
            settings = {"alpha": 0, "threshold_range": (0.1, 0.9), "n_regimes": n_regimes}
            model = RobustTARMARegressor(p, 0, delay=delay, **settings).fit(y)
            thresholds = " and ".join(f"{value:.4f}" for value in model.thresholds_)
            cells.append(f"{np.sum(model.residuals_**2):.3f} at {thresholds}")
        rows.append([name, p, delay, *cells])
    print_table("Sums of squares", ["series", "p", "delay", "two regimes", "three regimes"], rows)


def show_pairs(n_series):
    rows = []
    for name in THREE_REGIMES:
        misses = []
        for seed in range(n_series):
            y = three_regime_series(name, seed)
            model = RobustTARMARegressor(q=0, alpha=0, n_regimes=3).fit(y)
            ratio = np.sum(model.residuals_**2) / least_squares_over_pairs(y, 0.15)
            misses.append(max(0.0, (len(y) - 1) / 2 * np.log(ratio)))
        rows.append([name, int(np.sum(np.less(misses, 1e-6))), f"{max(misses):.2f}"])
    title = f"The search against trying every pair: 400 rows, {n_series} series"
    print_table(title, ["model", "found the best", "largest miss in log-likelihood"], rows)


def show_speed(n_series):
    y = make_tarma(1000, case=2, garch=(0.1, 0.1, 0.8), random_state=0)

    def seconds(**settings):
        began = process_time()
        RobustTARMARegressor(**settings).fit(y)
        return process_time() - began

    forms = [{}, {"variance": "by_regime"}, {"variance": "garch"}, {"n_regimes": 3}]
    times = np.min([[seconds(**form) for form in forms] for _ in range(5)], axis=0)
    rows = [
        [form or "default", 1000 * own, own / times[0]]
        for form, own in zip(forms, times, strict=True)
    ]
    print_table("A fit of 1,000 rows", ["settings", "ms", "over the default"], rows)


PARTS = {
    "mark-pound": show_mark_pound,
    "garch": show_garch,
    "oil": show_oil,
    "hansen": show_hansen,
    "pairs": show_pairs,
    "speed": show_speed,
}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(PARTS, __doc__, n_series=40)
