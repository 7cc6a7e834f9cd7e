"""Size and power of the tests, coverage of the intervals, and the bootstrap beside the peer's.

Name parts to run only those, as in ``python benchmarks/inference.py size speed``.
"""

import json
import warnings
from functools import partial
from time import process_time

import numpy as np
from joblib import Parallel, delayed
from scipy import signal

import peer
from common import FIXTURES, THRESHOLD, paper_series, print_table, reference_series, run_parts
from sklearn_tarma import RobustTARMARegressor
from sklearn_tarma.datasets import CASES, contaminate, make_tarma
from sklearn_tarma.stats import linearity_test, threshold_test, unit_root_test

PEER_RANGE = (0.25, 0.75)
LEVEL = 0.05
N_ROWS = 300
N_BOOT = 39  # (N_BOOT + 1) * LEVEL is whole, so few draws do not bias the size
WARP_DRAWS = 3
EFFECT = 0.4  # by which a design's regimes differ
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


def _spiked(seed, y):
    """The series with 5% additive outliers of size 8 and random sign in random rows."""
    design = {"fraction": 0.05, "size": 8, "negative": 0.5, "spacing": "random"}
    return contaminate(y, random_state=seed, **design)[0]


def with_outliers(make):
    return lambda seed: _spiked(seed, make(seed))


def _noise(seed, stream, ar=0.0):
    """An AR(1) series that is independent of those of other streams."""
    shocks = np.random.default_rng([seed, stream]).standard_normal(200 + N_ROWS)
    return signal.lfilter([1], [1, -ar], shocks)[-N_ROWS:]


def _switching(variable, inputs, shocks, effect):
    """ARMA(1,1) with inputs, whose AR term falls by `effect` where the variable is positive.

    `variable` maps the series so far and the row to the threshold variable.
    """
    y, moving = np.zeros(N_ROWS), inputs + signal.lfilter([1, 0.3], [1], shocks)
    for t in range(2, N_ROWS):
        y[t] = (0.5 - effect * (variable(y, t) > 0)) * y[t - 1] + moving[t]
    return y


# A design gives a test's arguments. With an `effect` of 0 the hypothesis is true.


def plain(seed, effect, inputs=0.0, variable=lambda y, t: y[t - 1], garch=False):
    shocks = garch_errors(seed) if garch else _noise(seed, 3)
    return {"y": _switching(variable, inputs, shocks, effect)}


def with_regressors(seed, effect, garch=False):
    X = np.column_stack([_noise(seed, 4, 0.8), _noise(seed, 5) > 1])
    return plain(seed, effect, X @ [0.5, -1.0], garch=garch) | {"X": X}


def with_momentum(seed, effect):
    return plain(seed, effect, variable=lambda y, t: y[t - 1] - y[t - 2]) | {"momentum": True}


def with_external(seed, effect):
    z = _noise(seed, 4, 0.98)
    z -= np.median(z)
    given = plain(seed, effect, variable=lambda y, t: z[t - 1])
    return given | {"X": z[:, None], "threshold_variable": 0, "delay": [0, 1, 2]}


def error_correction(seed, effect, momentum=False, garch=False):
    """A price closes a tenth of its gap to a cost in a step, and more if the gap is positive."""
    costs, shocks = _noise(seed, 4, 0.3), garch_errors(seed) if garch else _noise(seed, 3)
    changes, gaps = np.zeros((2, N_ROWS))
    for t in range(2, N_ROWS):
        speed = 0.1 + effect * (gaps[t - 1] > momentum * gaps[t - 2])
        changes[t] = -speed * gaps[t - 1] + 0.2 * changes[t - 1] + 0.5 * costs[t] + shocks[t]
        gaps[t] = gaps[t - 1] + changes[t] - costs[t]
    model = {"q": 0, "d": 1, "threshold_variable": 1, "delay": 1, "momentum": momentum}
    return {"y": changes.cumsum(), "X": np.column_stack([costs.cumsum(), gaps]), **model}


def in_levels(seed, effect, period=1, d=1, seasonal="profile"):
    """A series whose differences, less a season of this period, are those of `plain`."""
    y = plain(seed, effect)["y"]
    for lag in [1] * d + [period] * (seasonal == "difference"):
        y = y.reshape(-1, lag).cumsum(axis=0).ravel()
    y += np.resize(2 * _noise(seed, 5)[:period], N_ROWS)
    return {"y": y, "d": d, "season_length": period, "seasonal": seasonal}


def with_weather(seed, effect, season_length=12):
    """The series and its threshold variable have a season in common."""
    angles = 2 * np.pi * np.arange(N_ROWS) / np.max(season_length)
    z = 2 * np.sin(angles) + _noise(seed, 4, 0.5)
    y = plain(seed, effect, 0.3 * z, lambda y, t: z[t])["y"] + np.cos(angles) + np.sin(2 * angles)
    return {"y": y, "X": z[:, None], "threshold_variable": 0, "season_length": season_length}


def second_threshold(seed, effect):
    z = _noise(seed, 4, 0.8)
    given = plain(seed, effect, 1.5 * (z > -0.7), lambda y, t: z[t] - 0.7)
    return given | {"X": z[:, None], "threshold_variable": 0, "n_regimes": 3}


def changed(design, change=lambda seed, y: y, **settings):
    """The design with other settings, or with a change to its series."""

    def make(seed, effect):
        given = design(seed, effect) | settings
        return given | {"y": change(seed, given["y"])}

    return make


def _with_gaps(seed, y):
    return np.where(np.random.default_rng([seed, 6]).random(len(y)) < 0.05, np.nan, y)


_robust = partial(changed, change=_spiked, alpha=0.5)
_twice_differenced = partial(in_levels, period=12, seasonal="difference")
DESIGNS = {
    "momentum": with_momentum,
    "regressors": with_regressors,
    "regressors, outliers": _robust(with_regressors),
    "regressors, GARCH": changed(partial(with_regressors, garch=True), variance="garch"),
    "persistent variable, three delays": with_external,
    "error correction": error_correction,
    "error correction, momentum": partial(error_correction, momentum=True),
    "error correction, heteroskedastic": changed(
        partial(error_correction, garch=True), heteroskedastic=True
    ),
    "error correction, outliers": _robust(error_correction),
    "d=1": in_levels,
    "d=1, gaps": changed(in_levels, _with_gaps),
    "d=1, outliers": _robust(in_levels),
    "season": partial(in_levels, period=12, d=0),
    "season, d=1, outliers": _robust(partial(in_levels, period=12)),
    "seasonal difference, d=1": _twice_differenced,
    "seasonal difference, d=1, outliers": _robust(_twice_differenced),
    "seasonal difference, d=1, outliers, bip": _robust(_twice_differenced, outlier_filter="bip"),
    "seasonal variable": with_weather,
    "seasonal variable, 52.18": partial(with_weather, season_length=52.18),
    "two regimes against three": second_threshold,
}


def warp_rejections(design, effect, n_series):
    """The percentage of `threshold_test`'s statistics above the 5% point of all series' draws.

    That is the warp-speed method of Giacomini, Politis and White (2013), with a few draws a series.
    """
    results = [
        threshold_test(**design(seed, effect), n_boot=WARP_DRAWS, random_state=seed)
        for seed in range(n_series)
    ]
    critical = np.quantile(np.concatenate([one.null_distribution for one in results]), 1 - LEVEL)
    return 100 * float(np.mean([one.statistic > critical for one in results]))


def linearity_rejections(design, effect, n_series):
    pvalues = [linearity_test(**design(seed, effect)).pvalue for seed in range(n_series)]
    return 100 * float(np.mean(np.less_equal(pvalues, LEVEL)))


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


def show_models(n_series):
    rows = []
    for name, design in DESIGNS.items():
        has_two = "n_regimes" not in design(0, 0)
        cells = [
            f"{rate(design, effect, count):.1f}" if has_two or rate is warp_rejections else ""
            for rate, n_null in [(warp_rejections, n_series), (linearity_rejections, n_series // 2)]
            for effect, count in [(0, n_null), (EFFECT, n_series // 10)]
        ]
        rows.append([name, *cells])
    power = f"power, {n_series // 10}"
    header = [f"supLM size, {n_series} series", power, f"linearity size, {n_series // 2}", power]
    print_table(f"% rejected at 5%, n = {N_ROWS}", ["design", *header], rows)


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
    "models": show_models,
    "unit-root": show_unit_root,
    "known-threshold": show_known_threshold,
    "searched-threshold": show_searched_threshold,
    "bootstrap": show_bootstrap,
    "speed": show_speed,
}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_parts(PARTS, __doc__, n_series=1000)
