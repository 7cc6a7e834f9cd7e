"""Size and power of the tests, coverage of the intervals, and the bootstrap beside the peer's.

Name parts to run only those, as in ``python benchmarks/inference.py size speed``.
"""

import json
import warnings
from functools import partial
from time import process_time

import numpy as np
from joblib import Parallel, delayed

import peer
from common import FIXTURES, THRESHOLD, paper_series, print_table, reference_series, run_parts
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import CASES, contaminate, make_tarma
from sklearn_tarma.stats import threshold_test, unit_root_test

PEER_RANGE = (0.25, 0.75)
LEVEL = 0.05
N_ROWS = 300
N_BOOT = 39  # (N_BOOT + 1) * LEVEL is whole, so few draws do not bias the size
COVERAGE_COLUMNS = ["all", *(f"case {case}" for case in CASES)]

FORMS = {
    "least squares": threshold_test,
    "with MA": partial(threshold_test, test_ma=True),
    "heteroskedastic": partial(threshold_test, heteroskedastic=True),
    "α = 0.5": partial(threshold_test, alpha=0.5),
}


def arma(seed, ar=0.5, ma=0.3, garch=False):
    shocks = garch_errors(seed) if garch else None
    return make_tarma(
        N_ROWS, params=[0, ar, ma], threshold=np.inf, innovations=shocks, random_state=seed
    )


def garch_errors(seed):
    """GARCH(1,1) with the coefficients 0.3 and 0.6, and a variance of 1."""
    errors, variance = np.random.default_rng([seed, 2]).standard_normal(200 + N_ROWS), 1.0
    for t in range(len(errors)):
        errors[t] *= np.sqrt(variance)
        variance = 0.1 + 0.3 * errors[t] ** 2 + 0.6 * variance
    return errors[-N_ROWS:]


def tarma_with_garch(seed):
    """A weak threshold, for which the tests' power differs."""
    params = [0, 0.7, 0, 0.2, 0.3, 0.3]
    return make_tarma(
        N_ROWS, params=params, threshold=0, innovations=garch_errors(seed), random_state=seed
    )


def three_regimes(seed):
    params = [-0.3, 0.3, 0.7, -0.5, -0.3, 0.3, 0.3, 0.3, 0.3]
    return make_tarma(N_ROWS, params=params, threshold=(-0.5, 0.6), random_state=seed)


def integrated(seed, ma=0.0, drift=0.0, garch=False):
    return np.cumsum(drift + arma(seed, 0.0, ma, garch))


def tarma(seed, case):
    return paper_series(case, N_ROWS, "clean", seed)[0]


def with_outliers(make):
    """The same series, with 5% additive outliers of size 8 and random sign in random rows."""
    design = {"fraction": 0.05, "size": 8, "negative": 0.5, "spacing": "random"}
    return lambda seed: contaminate(make(seed), random_state=seed, **design)[0]


def rejections(test, make, n_series, n_boot=N_BOOT):
    """The percentage of series in which the test rejects."""
    pvalues = [
        test(make(seed), n_boot=n_boot, random_state=seed).pvalue for seed in range(n_series)
    ]
    return 100 * float(np.mean(np.less_equal(pvalues, LEVEL)))


def fits(kind, case, n_series, **settings):
    """At n = 1,000. Innovation outliers put the threshold of case 3 at about the 85% quantile."""
    for seed in range(n_series):
        y, _ = paper_series(case, 1000, kind, seed)
        yield RobustTARMARegressor(threshold_range=(0.1, 0.9), **settings).fit(y)


def coverage(intervals, truth):
    """The percentage of intervals that hold the truth. The first axis is the series."""
    low, high = np.moveaxis(intervals, -1, 0)
    return 100 * np.mean((low <= truth) & (truth <= high), axis=0)


def coefficient_rejections(models, case):
    """The percentages of Wald and of score tests that reject the true AR coefficients."""
    hypothesis = ["lower.ar1", "upper.ar1"], np.take(CASES[case], [1, 3])
    pvalues = [
        (model.wald_test(*hypothesis).pvalue, model.score_test(*hypothesis).pvalue)
        for model in models
    ]
    return 100 * np.mean(np.less_equal(pvalues, LEVEL), axis=0)


def peer_statistics():
    """Rows of the form, the series, our statistic and the one that tseriesTARMA returned."""
    series = reference_series()
    results = json.loads((FIXTURES / "tseriesTARMA.json").read_text())
    settings = {"threshold_range": PEER_RANGE, "n_boot": 0}
    for row in results["threshold_tests"]:
        model = {key: row[key] for key in ("p", "q", "delay", "test_ma")}
        for key, heteroskedastic in [("suplm", False), ("suplm_heteroskedastic", True)]:
            form = f"{'heteroskedastic' if heteroskedastic else 'plain'}, q = {row['q']}"
            y = series[row["series"]]
            ours = threshold_test(y, **model, heteroskedastic=heteroskedastic, **settings)
            yield form, row["series"], ours.statistic, row[key]
    for row in results["unit_root_tests"]:
        ours = unit_root_test(series[row["series"]], **settings)
        yield "unit root", row["series"], ours.statistic, row["suplm"]


def show_agreement(n_series):
    gaps = {}
    for form, _, ours, theirs in peer_statistics():
        gaps.setdefault(form, []).append(100 * abs(ours / theirs - 1))
    rows = [[form, len(own), np.median(own), max(own)] for form, own in gaps.items()]
    header = ["form", "statistics", "median", "largest"]
    print_table("Difference from tseriesTARMA's statistic, %", header, rows)


def show_size(n_series):
    nulls = {
        "ARMA(1,1)": arma,
        "with GARCH errors": partial(arma, garch=True),
        "with outliers": with_outliers(arma),
    }
    _show_rejections("Size of threshold_test", FORMS, nulls, n_series)


def show_power(n_series):
    clean = {f"case {case}": partial(tarma, case=case) for case in CASES}
    dirty = {f"{name} with outliers": with_outliers(make) for name, make in clean.items()}
    _show_rejections("Power of threshold_test", FORMS, clean | dirty, n_series // 5)


def show_garch(n_series):
    forms = {
        "heteroskedastic": FORMS["heteroskedastic"],
        "GARCH": partial(threshold_test, variance="garch"),
        "GARCH, α = 0.5": partial(threshold_test, variance="garch", alpha=0.5),
    }
    null = partial(arma, garch=True)
    nulls = {"ARMA(1,1)": arma, "with GARCH errors": null, "and outliers": with_outliers(null)}
    others = {"threshold": tarma_with_garch, "and outliers": with_outliers(tarma_with_garch)}
    _show_rejections("Size under GARCH errors", forms, nulls, 2 * n_series // 5)
    _show_rejections("Power under GARCH errors", forms, others, n_series // 10)


def show_three_regimes(n_series):
    forms = {
        name: partial(FORMS[name], n_regimes=3, test_ma=True)
        for name in ("least squares", "α = 0.5")
    }
    nulls = {f"case {case}": partial(tarma, case=case) for case in (1, 4)}
    nulls["case 4 with outliers"] = with_outliers(nulls["case 4"])
    others = {"three regimes": three_regimes, "with outliers": with_outliers(three_regimes)}
    _show_rejections("Size of two regimes against three", forms, nulls, 2 * n_series // 5)
    _show_rejections("Power of two regimes against three", forms, others, n_series // 10)


def show_unit_root(n_series):
    nulls = {f"integrated, MA {ma:g}": partial(integrated, ma=ma) for ma in (-0.9, -0.5, 0, 0.5)}
    nulls["random walk, drift 0.1"] = partial(integrated, drift=0.1)
    nulls["random walk, GARCH errors"] = partial(integrated, garch=True)
    stationary = {"AR 0.9": partial(arma, ar=0.9, ma=0.0), "case 3": partial(tarma, case=3)}
    forms = {"rejected": unit_root_test}
    _show_rejections("Size of unit_root_test", forms, nulls, n_series)
    _show_rejections("Power of unit_root_test", forms, stationary, n_series // 5)


def _show_rejections(title, forms, series, n_series):
    rows = [
        [name, *(f"{rejections(test, make, n_series):.1f}" for test in forms.values())]
        for name, make in series.items()
    ]
    title = f"{title}: % rejected at 5%, n = {N_ROWS}, {n_series} series"
    print_table(title, ["series", *forms], rows)


def show_known_threshold(n_series):
    rows = []
    for kind in ("clean", "innovation"):
        covered, rejected = [], []
        for case in CASES:
            models = list(fits(kind, case, n_series // 2, threshold=THRESHOLD))
            covered.append(coverage([model.conf_int() for model in models], CASES[case]))
            rejected.append(coefficient_rejections(models, case))
        rows.append([kind, *_by_case(covered), *np.mean(rejected, axis=0)])
    title = f"Threshold known, default fit, %: n = 1,000, {n_series // 2} series a case"
    print_table(title, ["outliers", *COVERAGE_COLUMNS, "Wald size", "score size"], rows)


def show_searched_threshold(n_series):
    designs = [
        ("default", "clean", n_series // 4, {}),
        ("default", "innovation", n_series // 4, {}),
        ("default", "additive", n_series // 10, {}),
        ("least squares", "clean", n_series // 4, {"alpha": 0}),
        ("Student", "innovation", n_series // 10, {"loss": "student"}),
        ("bisquare", "innovation", n_series // 10, {"loss": "bisquare"}),
    ]
    coefficients, thresholds = [], []
    for name, kind, count, settings in designs:
        covered, located = [], []
        for case in CASES:
            models = list(fits(kind, case, count, **settings))
            covered.append(coverage([model.conf_int() for model in models], CASES[case]))
            intervals = [model.threshold_interval() for model in models]
            width = np.median(np.diff(intervals))
            located.append(f"{coverage(intervals, THRESHOLD):.1f} ({width:.3f})")
        coefficients.append([name, kind, count, *_by_case(covered)])
        thresholds.append([name, kind, count, *located])
    design = ["fit", "outliers", "series a case"]
    title = "Threshold searched, n = 1,000: % coverage of 95% intervals for"
    print_table(f"{title} the coefficients", design + COVERAGE_COLUMNS, coefficients)
    header = design + [f"case {case}" for case in CASES]
    print_table(f"{title} the threshold (median width)", header, thresholds)


def show_bootstrap(n_series):
    """It refits each series 199 times, so it uses every core."""
    rows, count = [], n_series // 10
    for kind in ("clean", "innovation", "additive"):
        covered = {"sandwich": [], "bootstrap": []}
        widths = {"sandwich": [], "bootstrap": []}
        for case in CASES:
            models = list(fits(kind, case, count))
            for method, own in covered.items():
                intervals = Parallel(n_jobs=-1)(
                    delayed(model.conf_int)(method=method, random_state=seed)
                    for seed, model in enumerate(models)
                )
                own.append(coverage(intervals, CASES[case]))
                widths[method].append(np.diff(intervals))
        for method, own in covered.items():
            rows.append([kind, method, *_by_case(own), float(np.mean(widths[method]))])
    title = f"Threshold searched, default fit, % coverage: n = 1,000, {count} series a case"
    print_table(title, ["outliers", "method", *COVERAGE_COLUMNS, "mean width"], rows)


def _by_case(covered):
    """The cells under COVERAGE_COLUMNS, from a row of the six coefficients for each case."""
    cells = [f"{own.mean():.1f} ({own.min():.1f} to {own.max():.1f})" for own in covered]
    return [f"{np.mean(covered):.1f}", *cells]


def show_speed(n_series):
    y = make_tarma(400, case=4, random_state=0)

    def seconds(**settings):
        began = process_time()
        threshold_test(y, threshold_range=PEER_RANGE, n_boot=999, random_state=0, **settings)
        return process_time() - began

    forms = {"q = 0": {"q": 0}, "q = 1": {"q": 1}, "q = 1, α = 0.5": {"q": 1, "alpha": 0.5}}
    rows = [[name, np.median([seconds(**form) for _ in range(5)])] for name, form in forms.items()]
    if peer.is_installed():
        call = 'TAR.test.B(x, B=999, ar.ord=1, d=1, pa=0.25, pb=0.75, btype="iid")'
        # The peer's own process time, so that other load on the machine flatters neither side.
        timed = f'sum(system.time({call})[c("user.self", "sys.self")])'
        theirs = np.median([peer.run(y, timed, "f")[1][0] for _ in range(3)])
        rows += [["tseriesTARMA, q = 0", theirs], ["ours over theirs, q = 0", rows[0][1] / theirs]]
    else:
        print(peer.ABSENT)
    print_table("999 draws, n = 400, one thread", ["test", "seconds of process time"], rows)


PARTS = {
    "agreement": show_agreement,
    "size": show_size,
    "power": show_power,
    "garch": show_garch,
    "three-regimes": show_three_regimes,
    "unit-root": show_unit_root,
    "known-threshold": show_known_threshold,
    "searched-threshold": show_searched_threshold,
    "bootstrap": show_bootstrap,
    "speed": show_speed,
}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(PARTS, __doc__, n_series=1000)
