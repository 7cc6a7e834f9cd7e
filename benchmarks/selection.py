"""How well AutoTARMARegressor forecasts beside linear models, and how often it finds no threshold.

python benchmarks/selection.py [series a cell]
"""

import sys
import warnings
from importlib.util import find_spec

import numpy as np
from statsmodels.tsa.arima.model import ARIMA

from common import data_folder, paper_series, pink_sheet, print_table
from sklearn_tarma import AutoTARMARegressor, RobustTARMARegressor
from sklearn_tarma.datasets import CASES, make_tarma, read_pink_sheet

# The AR and the MA coefficients
LINEAR = {
    "white noise": ([], []),
    "AR(1), 0.5": ([0.5], []),
    "AR(1), 0.95": ([0.95], []),
    "MA(1), −0.6": ([], [-0.6]),
    "ARMA(1,1), 0.6 and 0.4": ([0.6], [0.4]),
    "ARMA(2,1), 1.2, −0.5 and −0.3": ([1.2, -0.5], [-0.3]),
}


def arma(y, n_train):
    return ARIMA(y[:n_train], order=(1, 0, 1)).fit().apply(y).fittedvalues[n_train:]


def auto_arima(y, n_train):
    from statsforecast.models import AutoARIMA

    return AutoARIMA().fit(y[:n_train]).forward(y, h=1, fitted=True)["fitted"][n_train:]


def one_step(estimator):
    return lambda y, n_train: estimator.fit(y[:n_train]).predict_one_step(y[n_train:])


def methods():
    """Each gives the one-step predictions of the rows after those that it is fitted to."""
    ours = {
        "AutoTARMARegressor": one_step(AutoTARMARegressor()),
        "TARMA(1,1)": one_step(RobustTARMARegressor()),
        "robust ARMA(1,1)": one_step(RobustTARMARegressor(threshold=np.inf)),
    }
    return ours | ({"AutoARIMA": auto_arima} if find_spec("statsforecast") else {})


def error_ratios(series, n_train, methods):
    """Series × methods: the one-step mean absolute error over that of statsmodels' ARMA(1,1)."""
    errors = np.array(
        [
            [np.abs(y[n_train:] - method(y, n_train)).mean() for method in [arma, *methods]]
            for y in series
        ]
    )
    return errors[:, 1:] / errors[:, :1]


def geometric_mean(ratios):
    return np.exp(np.log(ratios).mean(axis=0))


def case_series(case, n_series):
    return [paper_series(case, 700, "clean", seed)[0] for seed in range(n_series)]


def commodity_series(prices, last_fitted="2011", last="2021"):
    """The complete log return series with at most 20% zeros in the fitted part, and its length."""
    prices = prices.loc["1994":last].dropna(axis="columns")
    returns = np.log(prices.loc[:, (prices > 0).all()]).diff().iloc[1:]
    fitted = returns.loc[:last_fitted]
    return list(returns.loc[:, (fitted == 0).mean() <= 0.2].to_numpy().T), len(fitted)


def count_warned(estimator, series, n_train):
    def warns(y):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            estimator.fit(y[:n_train])
        return bool(caught)

    return sum(map(warns, series))


def share_linear(ar, ma, n_series):
    """The share of series whose leading model is linear."""
    model = {"params": [0, *ar, *ma], "p": len(ar), "q": len(ma), "threshold": np.inf}
    series = (make_tarma(400, **model, random_state=seed) for seed in range(n_series))
    fits = (AutoTARMARegressor().fit(y) for y in series)
    return float(np.mean([np.isinf(fit.best_estimator_.threshold_) for fit in fits]))


def main(n_series=25):
    warnings.simplefilter("ignore")
    if not find_spec("statsforecast"):
        print("AutoARIMA is left out: statsforecast is not installed.\n")
    rivals = methods()
    ratios = {
        f"Case {case}": error_ratios(case_series(case, n_series), 400, rivals.values())
        for case in CASES
    }
    ratios["The four cases"] = np.concatenate(list(ratios.values()))
    warned = []
    if folder := data_folder():
        newer = read_pink_sheet(folder / "pink_sheet_2024-12.xlsx")
        for name, data in {
            "Pink Sheet, 2012 to 2021": commodity_series(pink_sheet(folder)),
            "Pink Sheet, 2022 to 2024": commodity_series(newer, "2021", "2024"),
        }.items():
            ratios[name] = error_ratios(*data, rivals.values())
            count, total = count_warned(RobustTARMARegressor(), *data), len(data[0])
            warned.append([name, f"{count} of {total}", count / total])
    print_table(
        "One-step mean absolute error over that of statsmodels' ARMA(1,1), geometric mean",
        ["data", "series", *rivals],
        [[name, len(r), *(f"{v:.4f}" for v in geometric_mean(r))] for name, r in ratios.items()],
    )
    if warned:
        print_table("Series on which the default fit warns", ["data", "series", "share"], warned)
    print_table(
        f"Share of {n_series} linear series of 400 rows whose leading model is linear",
        ["process", "share"],
        [[name, share_linear(*model, n_series)] for name, model in LINEAR.items()],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
