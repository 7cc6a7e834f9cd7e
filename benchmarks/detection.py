"""The detector against other methods, on simulated spikes and on real anomalies."""

import json
import warnings

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score
from sklearn.neighbors import LocalOutlierFactor
from statsmodels.tsa.arima.model import ARIMA

from common import data_folder, paper_series, print_table
from sklearn_tarma import RobustTARMARegressor, TARMAOutlierDetector
from sklearn_tarma.datasets import CASES

WINDOW = 100


def lagged(y, n_lags):
    """Each value with those before it."""
    return sliding_window_view(np.pad(y, (n_lags, 0), mode="edge"), n_lags + 1)


def isolation(features):
    return -IsolationForest(random_state=0).fit(features).score_samples(features)


def detector(y, **settings):
    return -TARMAOutlierDetector(**settings).fit(y).score_samples(y)


def smooth(values):
    return pd.Series(np.asarray(values)).rolling(WINDOW, center=True, min_periods=1).mean()


# Each gives a score that is higher for outliers.
ON_SPIKES = {
    "TARMAOutlierDetector": detector,
    "IsolationForest on 1 lag": lambda y: isolation(lagged(y, 1)),
    "LocalOutlierFactor on 1 lag": lambda y: (
        -LocalOutlierFactor().fit(lagged(y, 1)).negative_outlier_factor_
    ),
    "ARMA(1,1) residuals": lambda y: np.abs(ARIMA(y, order=(1, 0, 1)).fit().resid),
}
ON_REAL_SERIES = {
    "TARMAOutlierDetector": lambda y: detector(y, window=WINDOW, center=True),
    "Least squares TARMA residuals": lambda y: smooth(
        RobustTARMARegressor(alpha=0).fit(y).residuals_ ** 2
    ),
    "Squared distance from the median": lambda y: smooth((y - y.median()) ** 2),
    "IsolationForest on windows": lambda y: isolation(
        sliding_window_view(np.pad(y, (WINDOW // 2, WINDOW // 2 - 1), mode="edge"), WINDOW)
    ),
}


def spike_precision(method, size, n_series):
    """Mean average precision on 5% additive outliers of random sign and place. n = 500."""
    design = {"fraction": 0.05, "size": size, "negative": 0.5, "spacing": "random"}
    series = (paper_series(c, 500, "additive", s, **design) for c in CASES for s in range(n_series))
    return float(np.mean([average_precision_score(truth, method(y)) for y, truth in series]))


def false_alarm_rate(n_series):
    """The share of clean rows flagged with contamination="auto", in training and after it."""
    flagged = []
    for case in CASES:
        for seed in range(n_series):
            y, _ = paper_series(case, 1000, "clean", seed)
            flagged.append(TARMAOutlierDetector(contamination="auto").fit(y[:500]).predict(y) < 0)
    return np.mean(flagged, axis=0).reshape(2, 500).mean(axis=1)


def nab_series(folder):
    """The Numenta Anomaly Benchmark's series as they are, and the windows its labellers marked."""
    for name, windows in json.loads((folder / "nab" / "windows.json").read_text()).items():
        y = pd.read_csv(folder / "nab" / name, index_col=0, parse_dates=True)["value"]
        yield y, np.any([(start <= y.index) & (y.index <= end) for start, end in windows], axis=0)


def real_precision(method, folder):
    return float(
        np.mean([average_precision_score(truth, method(y)) for y, truth in nab_series(folder)])
    )


def main():
    rows = [
        [name, *(spike_precision(m, size, 25) for size in (4, 6))] for name, m in ON_SPIKES.items()
    ]
    print_table("Average precision, 100 series", ["method", "size 4", "size 6"], rows)
    rates = [[f"{rate:.3%}" for rate in false_alarm_rate(50)]]
    print_table("Clean rows flagged, 200 series", ["500 training rows", "the next 500"], rates)
    if folder := data_folder():
        rows = [[name, real_precision(method, folder)] for name, method in ON_REAL_SERIES.items()]
        print_table("Real series", ["method", "mean average precision"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
