"""The paper's Table 2 beside our fits, the causes of the differences, and its forecast contest.

python benchmarks/commodity_study.py    # also rewrites benchmarks/results/contest.csv
"""

import warnings
from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy import optimize, stats
from statsmodels.tsa.arima.model import ARIMA

from common import data_folder, pink_sheet
from monte_carlo import RESULTS, print_frame
from sklearn_tarma import RobustTARMARegressor, TARMASearchCV
from sklearn_tarma.datasets import commodity_returns, make_tarma
from sklearn_tarma.stats import threshold_test

CONTEST = RESULTS / "contest.csv"
HORIZON = 12
ALPHAS = [twentieths / 20 for twentieths in range(1, 20)]  # the paper's grid lies inside (0, 1)
NAMES = ["φ10", "φ11", "φ20", "φ21", "θ11", "θ21"]  # the order of params_
SLOPES = [1, 3, 4, 5]  # the intercepts' errors are printed as 0.000
ARMA_NAMES = ["φ10", "φ11", "θ11"]  # here φ10 is the mean, as in the paper

# Table 2 of Goracci et al. (arXiv:2211.08205): α, estimates, standard errors, MAPE
# fmt: off
PRINTED = {
    ("WTI", "LS"): (
        0, [.030, -.288, -.006, .552, .848, -.249], [.013, .229, .008, .212, .187, .197], 93.4),
    ("WTI", "robust"): (
        .8, [.037, -.158, .001, .683, .500, -.589], [.004, .225, .002, .146, .243, .140], 86.9),
    ("WTI", "ARMA"): (0, [.004, -.001, .272], [.007, .188, .180], 97.3),
    ("gas", "LS"): (
        0, [.001, .647, .043, .111, -.550, -.430], [.012, .273, .014, .331, .308, .298], 100.0),
    ("gas", "robust"): (
        .3, [.006, .400, .031, -.500, -.197, .295], [.002, .035, .002, .039, .033, .033], 99.4),
    ("gas", "ARMA"): (0, [.000, -.136, .178], [.008, .589, .583], 100.0),
    ("coal", "LS"): (
        0, [-.004, .524, .010, .493, -.214, -.207], [.005, .172, .006, .172, .176, .189], 124.6),
    ("coal", "robust"): (
        .05, [-.003, .592, .009, .392, -.317, -.092], [.000, .010, .000, .015, .009, .016], 120.9),
    ("coal", "ARMA"): (0, [.004, .553, -.169], [.006, .115, .135], 129.2),
    ("gold", "LS"): (
        0, [-.004, .429, .014, .323, -.472, -.521], [.003, .297, .004, .276, .291, .267], 171.6),
    ("gold", "robust"): (
        .4, [-.001, -.294, .007, -.373, .371, .505], [.000, .063, .000, .045, .061, .040], 104.7),
    ("gold", "ARMA"): (0, [.005, -.247, .398], [.002, .252, .236], 135.6),
    ("silver", "LS"): (
        0, [.007, -.068, .000, -.039, .302, .338], [.008, .338, .008, .329, .310, .321], 122.7),
    ("silver", "robust"): (
        .8, [.004, .348, .003, -.681, -.178, .875], [.000, .028, .001, .025, .026, .019], 89.6),
    ("silver", "ARMA"): (0, [.005, -.072, .299], [.004, .176, .164], 106.0),
}
# fmt: on


def printed(name, model):
    alpha, params, errors, error = PRINTED[name, model]
    return alpha, np.array(params), np.array(errors), error


def paper_model(alpha=0.0, **changes):
    settings = {"alpha": alpha, "threshold": 0.0, "outlier_filter": "none"}
    return RobustTARMARegressor(**settings | changes)


def split(y):
    return y[:-HORIZON], y[-HORIZON:]


def mape(actual, forecast):
    """In percent, along the last axis. A month in which the price did not move is left out."""
    actual, forecast = np.asarray(actual), np.asarray(forecast)
    return 100 * np.abs(1 - forecast[..., actual != 0] / actual[actual != 0]).mean(axis=-1)


def table_2(returns):
    """Each printed row, and under it our fit at the same α."""
    rows = {}
    for name, model in [key for key in PRINTED if key[0] in returns]:
        train, test = split(returns[name])
        alpha, *paper = printed(name, model)
        fit = paper_model(alpha, threshold=np.inf if model == "ARMA" else 0.0).fit(train)
        params, errors = fit.params_.copy(), fit.std_errors_.copy()
        if model == "ARMA":
            params[0] /= 1 - params[1]
            slope = np.array([1, params[0], 0]) / (1 - params[1])
            errors[0] = np.sqrt(slope @ fit.cov_params_ @ slope)
        ours = params, errors, mape(test, fit.forecast(HORIZON))
        for source, (values, spreads, error) in {"paper": paper, "ours": ours}.items():
            cells = [f"{v:.3f} ({s:.3f})" for v, s in zip(values, spreads, strict=True)]
            labelled = dict(zip(ARMA_NAMES if model == "ARMA" else NAMES, cells, strict=True))
            rows[name, model, source] = {"α": alpha, **labelled, "MAPE": round(error, 1)}
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows))
    return table.rename_axis(["series", "model", "from"]).fillna("")


def residuals(params, y):
    """Equation (2) at the threshold 0. The estimators take no coefficients from outside."""
    lower, upper = params[[0, 1, 4]].tolist(), params[[2, 3, 5]].tolist()
    values, errors = np.asarray(y).tolist(), [0.0]
    for before, value in pairwise(values):
        intercept, ar, ma = lower if before <= 0 else upper
        errors.append(value - intercept - ar * before - ma * errors[-1])
    return np.array(errors[1:])


def least_squares_rows(returns):
    """Whether the printed rows are minima, and which formula gave their standard errors."""
    rows = {}
    for name, y in returns[:-HORIZON].items():
        _, params, errors, _ = printed(name, "LS")
        fit, e = paper_model().fit(y), residuals(params, y)
        slopes = optimize.approx_fprime(params, residuals, 1e-7, y)
        classical = np.sqrt(np.mean(e**2) * np.diag(np.linalg.inv(slopes.T @ slopes)))
        rows[name] = {
            "largest gap in estimates": np.abs(fit.params_ - params).max(),
            "sum of squares, printed": f"{e @ e:.5f}",
            "sum of squares, ours": f"{np.sum(fit.residuals_**2):.5f}",
            "largest gap to classical errors": np.abs(classical - errors).max(),
            "largest gap to our errors": np.abs(fit.std_errors_ - errors).max(),
        }
    return _by_series(rows)


def arma_rows(returns):
    """The printed rows are by exact likelihood, and ours by conditional least squares."""
    rows = {}
    for name, y in returns[:-HORIZON].items():
        params = printed(name, "ARMA")[1]
        exact, ours = ARIMA(y.to_numpy(), order=(1, 0, 1)), paper_model(threshold=np.inf).fit(y)
        best, (intercept, ar, ma) = exact.fit(), ours.params_
        variance = best.params[-1]
        rows[name] = {
            "largest gap in AR and MA": np.abs([ar, ma] - params[1:]).max(),
            "log-likelihood, printed": f"{exact.loglike([*params, variance]):.2f}",
            "ours": f"{exact.loglike([intercept / (1 - ar), ar, ma, variance]):.2f}",
            "statsmodels": f"{best.llf:.2f}",
        }
    return _by_series(rows)


def reweight_from(params, y, alpha, n_in_loss):
    """The paper's iteration from a given start, with σ the root mean square of all residuals."""

    def weighted(trial, roots):
        return (roots * residuals(trial, y))[:n_in_loss]

    for _ in range(200):
        e, previous = residuals(params, y), params
        roots = np.exp(-alpha * e**2 / (4 * np.mean(e**2)))
        params = optimize.least_squares(weighted, params, args=(roots,), ftol=1e-12).x
        if np.abs(params - previous).max() < 1e-4:
            break
    return params


def robust_rows(returns):
    """The largest gap between each printed row and the solutions of four problems."""
    rows = {}
    for name, y in returns[:-HORIZON].items():
        alpha, params, _, _ = printed(name, "robust")
        solutions = {
            "our fit": paper_model(alpha).fit(y).params_,
            'our fit, scale="rms"': paper_model(alpha, scale="rms").fit(y).params_,
            "from the printed row, all 322 residuals": reweight_from(params, y, alpha, 322),
            "from the printed row, the first 288": reweight_from(params, y, alpha, 288),
        }
        rows[name] = {how: np.abs(found - params).max() for how, found in solutions.items()}
    return _by_series(rows)


def standard_errors(returns, n_series=500):
    """Of the four AR and MA coefficients, the median error: as stated, and as simulated.

    The simulated series come from the printed robust model and its resampled residuals. Their
    spread is the interquartile range over 1.349, which a few far minima do not decide.
    """
    rows = {}
    for name, y in returns[:-HORIZON].items():
        truth = printed(name, "robust")[1]
        shocks = np.random.default_rng(0).choice(residuals(truth, y), (n_series, len(y)))
        model = {"params": truth, "threshold": 0.0, "scale": y.std(), "random_state": 0}
        series = [make_tarma(len(y), innovations=draws, **model) for draws in shocks]
        rows[name] = {}
        for label in ["LS", "robust"]:
            alpha, _, errors, _ = printed(name, label)
            estimates = [paper_model(alpha).fit(one).params_ for one in series]
            found = {
                "printed": errors,
                "sandwich": paper_model(alpha).fit(y).std_errors_,
                "simulated": stats.iqr(estimates, axis=0, scale="normal"),
            }
            rows[name] |= {f"{label}, {how}": np.median(v[SLOPES]) for how, v in found.items()}
    return _by_series(rows)


def regimes(returns):
    """Where a search puts the threshold, whether there is one, and where the outliers fall."""
    rows = {}
    for name, y in returns[:-HORIZON].items():
        alpha = printed(name, "robust")[0]
        searched = [paper_model(a, threshold=None).fit(y).threshold_ for a in np.linspace(0, 1, 11)]
        fit = paper_model(alpha).fit(y)
        test = threshold_test(y, test_ma=True, heteroskedastic=True, alpha=alpha, random_state=0)
        rows[name] = {
            "lowest threshold / sd": min(searched) / y.std(),
            "highest threshold / sd": max(searched) / y.std(),
            "p-value of no threshold": test.pvalue,
            "of 15 outliers, in the lower regime": 15
            - fit.regimes_[fit.weights_.argsort()[:15]].sum(),
        }
    return _by_series(rows)


def plain_paths(params, y, n_paths):
    """The next year under given coefficients, from independent Gaussian draws."""
    e, rng = residuals(params, y), np.random.default_rng(0)
    value, shock, paths = np.full(n_paths, y.iloc[-1]), e[-1], []
    for _ in range(HORIZON):
        lower = params[0] + params[1] * value + params[4] * shock
        upper = params[2] + params[3] * value + params[5] * shock
        shock = rng.normal(scale=np.sqrt(np.mean(e**2)), size=n_paths)
        value = np.where(value <= 0, lower, upper) + shock
        paths.append(value)
    return np.column_stack(paths)


def printed_forecasts(returns, n_runs=500):
    """The MAPE of the printed coefficients: with all the paths, and from runs of 1,000 each."""
    rows = {}
    for name, model in product(returns, ["LS", "robust"]):
        (train, test), (_, params, _, error) = split(returns[name]), printed(name, model)
        runs = plain_paths(params, train, 1000 * n_runs).reshape(n_runs, 1000, -1).mean(axis=1)
        low, high = np.quantile(mape(test, runs), [0.025, 0.975])
        rows[f"{name}, {model}"] = {
            "printed": error,
            "recomputed": mape(test, runs.mean(axis=0)),
            "1,000 paths, 2.5%": low,
            "1,000 paths, 97.5%": high,
        }
    return _by_series(rows)


def contestants(y):
    """Models of all but the last year. Only one of them has seen that year, to choose its α."""
    train, grid = split(y)[0], {"alpha": ALPHAS}
    peeking = TARMASearchCV(paper_model(), grid, cv=1, refit=False).fit(y)
    return {
        "robust, α from the test year": paper_model(peeking.best_alpha_).fit(train),
        "robust, α from earlier years": TARMASearchCV(paper_model(), grid).fit(train),
        "LS": paper_model().fit(train),
        "ARMA": paper_model(threshold=np.inf).fit(train),
    }


def contest(returns, years):
    """The errors of each model over each year, after fitting on all the months before it."""
    rows = []
    for name, year in product(returns, years):
        y = returns[name][: str(year)]
        test, zero = split(y)[1], np.zeros(HORIZON)
        forecasts = {
            label: (model.forecast(HORIZON), model.predict_one_step(test))
            for label, model in contestants(y).items()
        }
        for label, (ahead, one_step) in (forecasts | {"always 0": (zero, zero)}).items():
            errors = mape(test, ahead), np.abs(test - ahead).mean(), np.abs(test - one_step).mean()
            rows.append([name, year, label, *errors])
    return pd.DataFrame(rows, columns=["series", "year", "model", "MAPE", "MAE", "one-step MAE"])


def standings(results):
    """Errors are averaged over the years, divided by ARMA's, and averaged over the series."""
    mapes = results.pivot(index=["series", "year"], columns="model", values="MAPE")
    means = results.groupby(["model", "series"], sort=False)[["MAE", "one-step MAE"]].mean()
    table = (means / means.loc["ARMA"]).groupby("model", sort=False).mean().add_suffix(" / ARMA's")
    table.insert(0, "median MAPE", mapes.median())
    for place, rival in enumerate(["LS", "ARMA"], 1):
        table.insert(place, f"MAPE below {rival}'s", mapes.lt(mapes[rival], axis=0).sum())
    return table


def _by_series(rows):
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("series")


def main():
    if (folder := data_folder()) is None:
        return
    returns = commodity_returns(pink_sheet(folder))
    print_frame("Table 2, with standard errors in brackets", table_2(returns).astype(str))
    print_frame("The least squares rows", least_squares_rows(returns))
    print_frame("The ARMA rows", arma_rows(returns))
    print_frame("The robust rows: the largest gap in a coefficient", robust_rows(returns))
    print_frame("Standard errors of the AR and MA terms", standard_errors(returns))
    print_frame("The regimes", regimes(returns))
    print_frame("MAPE of the printed coefficients", printed_forecasts(returns))
    results = contest(returns, range(2007, 2022))
    results.to_csv(CONTEST, index=False, float_format="%.5g")
    last = results.query("year == 2021").pivot_table("MAPE", "model", "series", sort=False)
    print_frame("MAPE in 2021", last)
    print_frame("Each year from 2007 to 2021: 75 forecasts", standings(results))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
