"""The detector against other methods, on simulated spikes and clean series."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score
from sklearn.neighbors import LocalOutlierFactor
from statsmodels.tsa.arima.model import ARIMA

from common import paper_series, print_table
from sklearn_tarma import TARMAOutlierDetector
from sklearn_tarma._core.model.recursion import runs
from sklearn_tarma.datasets import CASES, make_tarma


def lagged(y, n_lags):
    """Each value with those before it."""
    return sliding_window_view(np.pad(y, (n_lags, 0), mode="edge"), n_lags + 1)


def isolation(features):
    return -IsolationForest(random_state=0).fit(features).score_samples(features)


def detector(y, **settings):
    return -TARMAOutlierDetector(**settings).fit(y).score_samples(y)


# Each gives a score that is higher for outliers.
ON_SPIKES = {
    "TARMAOutlierDetector": detector,
    'window="auto"': lambda y: detector(y, window="auto"),
    'window="auto", center=True': lambda y: detector(y, window="auto", center=True),
    "IsolationForest on 1 lag": lambda y: isolation(lagged(y, 1)),
    "LocalOutlierFactor on 1 lag": lambda y: (
        -LocalOutlierFactor().fit(lagged(y, 1)).negative_outlier_factor_
    ),
    "ARMA(1,1) residuals": lambda y: np.abs(ARIMA(y, order=(1, 0, 1)).fit().resid),
}


def _autoregression(errors, coefficient):
    return lfilter([1], [1, -coefficient], errors)


def _wave(n, period, height):
    return height * np.sin(2 * np.pi * np.arange(n) / period)


# From a seed and the errors
CLEAN = {
    "The four cases": lambda s, e: make_tarma(
        len(e), case=1 + s % 4, innovations=e, random_state=s
    ),
    "AR(1) at 0.9": lambda s, e: _autoregression(e, 0.9),
    "A wave of 24 rows": lambda s, e: _wave(len(e), 24, 5) + _autoregression(e, 0.5),
    "A wave of 100 rows": lambda s, e: _wave(len(e), 100, 10) + _autoregression(e, 0.5),
    "Opening hours": lambda s, e: 20 * (np.arange(len(e)) % 48 < 10) + e,
}
ERRORS = {
    "Gaussian": lambda rng, n: rng.standard_normal(n),
    "Student, 5": lambda rng, n: rng.standard_t(5, n),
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


def false_event_rate(series, errors, n_training, n_series, n_new=5000):
    """Events in 5,000 clean rows with window="auto", over the training rows and the new ones."""
    count, n_rows = 0, n_training + n_new
    for seed in range(n_series):
        y = CLEAN[series](seed, ERRORS[errors](np.random.default_rng(1000 + seed), n_rows))
        model = TARMAOutlierDetector(window="auto", contamination="auto", center=seed % 8 >= 4)
        count += len(model.fit(y[:n_training]).events(y))
    return 5000 * count / (n_series * n_rows)


def alarm_rate(series, errors, rate, n_series, **settings):
    """The alarms for each of 5,000 clean rows that are streamed after 2,000, at this set rate."""
    count, settings = 0, {"window": "auto", "false_alarm_rate": rate} | settings
    for seed in range(n_series):
        y = CLEAN[series](seed, ERRORS[errors](np.random.default_rng(1000 + seed), 7000))
        model = TARMAOutlierDetector(**settings).fit(y[:2000])
        count += len(runs(model.update(y[2000:]) < model.offset_))
    return count / (5000 * n_series)


def main():
    rows = [
        [name, *(spike_precision(m, size, 25) for size in (4, 6))] for name, m in ON_SPIKES.items()
    ]
    print_table("Average precision, 100 series", ["method", "size 4", "size 6"], rows)
    rates = [[f"{rate:.3%}" for rate in false_alarm_rate(50)]]
    print_table("Clean rows flagged, 200 series", ["500 training rows", "the next 500"], rates)
    designs = [(errors, n_training) for errors in ERRORS for n_training in (500, 3000)]
    rows = [[name, *(false_event_rate(name, *design, 24) for design in designs)] for name in CLEAN]
    header = ["series", *(f"{errors}: {n_training} rows" for errors, n_training in designs)]
    print_table('False events in 5,000 rows with window="auto", 24 series each', header, rows)
    rates = 1e-4, 1e-3, 1e-2, 0.05
    rows = [
        [errors, *(np.mean([alarm_rate(k, errors, r, 24) for k in CLEAN]) / r for r in rates)]
        for errors in ERRORS
    ]
    print_table("False alarms over false_alarm_rate", ["errors", *map(str, rates)], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
