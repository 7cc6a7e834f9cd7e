"""The detector on real labelled series: python benchmarks/monitoring.py [section ...]

Every method has one setting for all series, and is fitted without labels: in `stream` to the first
30% of each series, and elsewhere to all of it. The series are given as plain arrays, with gaps
interpolated, as the other methods need them.
"""

import json
import sys
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from sklearn.metrics import average_precision_score

from common import data_folder, print_table
from detection import detector, isolation
from sklearn_tarma import TARMAOutlierDetector
from sklearn_tarma._core.detection.features import FEATURES, RESIDUAL
from sklearn_tarma._core.model.recursion import runs
from sklearn_tarma.datasets import make_tarma

COLLECTIONS = ("cloud", "kpi", "nab")
WINDOW = 100
GAPS = (6, 48)
PAST = 0.3  # of a stream
AUTO = {"window": "auto", "contamination": "auto"}


def nab_series(folder):
    """The Numenta Anomaly Benchmark's series as they are, and the windows its labellers marked."""
    for name, windows in json.loads((folder / "nab" / "windows.json").read_text()).items():
        y = pd.read_csv(folder / "nab" / name, index_col=0, parse_dates=True)["value"]
        yield y, np.any([(start <= y.index) & (y.index <= end) for start, end in windows], axis=0)


def collection(folder, name):
    """Pairs of values and labels."""
    tables = map(pd.read_csv, sorted((folder / name).glob("*.gz")))
    pairs = nab_series(folder) if name == "nab" else ((t["value"], t["label"]) for t in tables)
    return [
        (y.interpolate(limit_direction="both").to_numpy(float), np.asarray(labels) > 0)
        for y, labels in pairs
    ]


def streamed(y, truth, **settings):
    """Of one stream: the share of normal rows flagged, the average precision, and `touches`."""
    n_past = int(PAST * len(y))
    model = TARMAOutlierDetector(**AUTO, **settings).fit(y[:n_past])
    scores, truth = model.update(y[n_past:]), truth[n_past:]
    flagged = scores < model.offset_
    precision = average_precision_score(truth, -scores) if truth.any() else np.nan
    return flagged[~truth].mean(), precision, *touches(runs(flagged), truth)


def touches(alarms, truth):
    """Alarms that touch a labelled row, all alarms, labelled stretches touched, and all of them."""
    labelled = runs(truth)
    return (
        sum(truth[start:stop].any() for start, stop in alarms),
        len(alarms),
        sum(any(start < high and low < stop for start, stop in alarms) for low, high in labelled),
        len(labelled),
    )


def stream_figures(series, **settings):
    shares, precisions, *counts = np.transpose([streamed(*pair, **settings) for pair in series])
    right, raised, caught, labelled = np.sum(counts, axis=1)
    flagged = 100 * shares.mean(), 100 * np.mean(shares > 0.05)
    return *flagged, right / raised, caught / labelled, np.nanmean(precisions)


def stream(data):
    own = [stream_figures(series) for series in data]
    fixed = np.mean([stream_figures(series, adapt=False) for series in data], axis=0)
    names = [
        "Normal rows flagged, %",
        "Series with over 5% of them flagged, %",
        "Alarms that touch a labelled row",
        "Labelled stretches found",
        "Average precision",
    ]
    rows = list(zip(names, *own, np.mean(own, axis=0), fixed, strict=True))
    print_table(
        "Fitted to the past, then streamed", ["", *COLLECTIONS, "mean", "adapt=False"], rows
    )


def centred_windows(y):
    return sliding_window_view(np.pad(y, (WINDOW // 2, WINDOW // 2 - 1), mode="edge"), WINDOW)


def spectral_residual(y):
    """The saliency map of Ren and others (2019), over the whole series."""
    spectrum = np.fft.fft(y)
    logs = np.log(np.abs(spectrum) + 1e-8)
    residual = logs - ndimage.uniform_filter1d(logs, 3)
    return np.abs(np.fft.ifft(np.exp(residual + 1j * np.angle(spectrum))))


def matrix_profile(y):
    """Each window's distance from its nearest neighbour, at the window's middle row."""
    import stumpy

    window = min(WINDOW, len(y) // 4)
    distances = np.nan_to_num(stumpy.stump(y, window)[:, 0].astype(float), posinf=0.0)
    return np.pad(distances, (window // 2, (window - 1) // 2), mode="edge")


METHODS = {
    'window="auto", center=True': partial(detector, window="auto", center=True),
    'window="auto"': partial(detector, window="auto"),
    "window=1": detector,
    "window=100, center=True": partial(detector, window=WINDOW, center=True),
    "Distance from the median": lambda y: np.abs(y - np.median(y)),
    "Its square, over centred windows": lambda y: ndimage.uniform_filter1d(
        (y - np.median(y)) ** 2, WINDOW
    ),
    "Spectral residual": spectral_residual,
    "IsolationForest on centred windows": lambda y: isolation(centred_windows(y)),
    "Matrix profile": matrix_profile,
}


def mean_precision(method, series):
    return float(np.mean([average_precision_score(truth, method(y)) for y, truth in series]))


def methods(data):
    rows = [[name, *(mean_precision(m, own) for own in data)] for name, m in METHODS.items()]
    print_table("Mean average precision", ["method", *COLLECTIONS], rows)


def evidence_by_feature(y, center, **settings):
    model = TARMAOutlierDetector(**AUTO, center=center, **settings).fit(y)
    (judgement,) = model._score(*model._place(model._read(y))).judgements
    return np.array([verdicts.evidence for verdicts in judgement.verdicts])


def ablations(y, center):
    """The sum of the evidence, without the step that an alarm adds to the score."""
    evidence = evidence_by_feature(y, center)
    found = {"All features": evidence.sum(axis=0)}
    for feature, name in enumerate(FEATURES):
        found[f"Only {name}"] = evidence[feature]
    for feature, name in enumerate(FEATURES):
        found[f"Without {name}"] = np.delete(evidence, feature, axis=0).sum(axis=0)
    others = found[f"Without {FEATURES[RESIDUAL]}"]
    for name, settings in {
        "Residuals of a robust linear ARMA": {"threshold": np.inf},
        "Residuals of a least squares ARMA": {"threshold": np.inf, "alpha": 0},
    }.items():
        found[name] = others + evidence_by_feature(y, center, **settings)[RESIDUAL]
    return found


def features(data):
    columns = {}
    for center in True, False:
        for name, series in zip(COLLECTIONS, data, strict=True):
            table = pd.DataFrame(
                {key: average_precision_score(truth, s) for key, s in ablations(y, center).items()}
                for y, truth in series
            )
            columns[f"{name}, {'centred' if center else 'causal'}"] = table.mean()
    rows = pd.DataFrame(columns).reset_index().to_numpy().tolist()
    print_table("What each feature contributes", ["evidence", *columns], rows)


def event_counts(y, truth, center):
    found = TARMAOutlierDetector(**AUTO, center=center).fit(y).events(y)
    return touches([(start, end + 1) for start, end in found[["start", "end"]].tolist()], truth)


def events(data):
    rows = []
    for name, series in zip(COLLECTIONS, data, strict=True):
        for center in True, False:
            right, raised, caught, labelled = np.sum([event_counts(*s, center) for s in series], 0)
            rows.append([name, center, raised, labelled, right / raised, caught / labelled])
    header = ["collection", "center", "events", "labelled", "precision", "recall"]
    print_table('Events at contamination="auto"', header, rows)


def flagged_after_gaps(y, truth, window):
    """The share flagged of some unlabelled rows: as they are, and after each length of gap."""
    model = TARMAOutlierDetector(window=window, contamination="auto").fit(y[: len(y) // 2])
    rows = np.arange(len(y) // 2 + 100, len(y), 200)
    rows, shares = rows[~truth[rows]], []
    for length in 0, *GAPS:
        cut = y.copy()
        cut[rows[:, None] - np.arange(1, length + 1)] = np.nan
        shares.append(100 * np.mean(model.predict(cut)[rows] < 0))
    return shares


def gaps(data):
    series = [pair for own in data for pair in own]
    rows = [
        [str(window), *np.nanmean([flagged_after_gaps(*pair, window) for pair in series], axis=0)]
        for window in (1, "auto")
    ]
    header = ["window", "no gap", *(f"after {length} rows" for length in GAPS)]
    print_table("Normal rows flagged, in %, when a gap is cut before them", header, rows)


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def speed(data):
    auto = partial(detector, **AUTO)
    long = [y for y, _ in data[COLLECTIONS.index("kpi")] if len(y) == 25_000]
    times = np.array([[seconds(auto, y), seconds(isolation, centred_windows(y))] for y in long])
    ratios = times[:, 0] / times[:, 1]
    rows = [[*np.median(times, axis=0), np.median(ratios), ratios.max()]]
    header = ["detector, s", "IsolationForest, s", "median ratio", "largest ratio"]
    print_table(f"Fitting and scoring {len(long)} real series of 25,000 rows", header, rows)

    rows = []
    for n_rows in 25_000, 100_000, 1_000_000:
        y = make_tarma(n_rows, case=2, random_state=0) + 3 * np.sin(np.arange(n_rows) * np.pi / 144)
        model = TARMAOutlierDetector(**AUTO)
        fit, score = seconds(model.fit, y), seconds(model.score_samples, y)
        tracemalloc.start()
        model.score_samples(y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        update = sum(seconds(model.update, value) for value in y[:500]) / 500
        rows.append([n_rows, 1e6 * fit / n_rows, 1e6 * score / n_rows, peak / n_rows, 1e6 * update])
    header = ["rows", "fit, µs a row", "scoring, µs a row", "bytes a row", "one update, µs"]
    print_table("A seasonal threshold series", header, rows)


SECTIONS = {
    section.__name__: section for section in (stream, methods, features, events, gaps, speed)
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if folder := data_folder():
        loaded = [collection(folder, name) for name in COLLECTIONS]
        for section in sys.argv[1:] or SECTIONS:
            SECTIONS[section](loaded)
