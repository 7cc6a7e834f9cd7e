"""Detectors with window="auto", saved in the middle of a stream, and their scores of its rest.

``python tests/saved_monitors.py`` wrote ``monitors-format5.pkl`` under the release of format 5.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

from sklearn_tarma import TARMAOutlierDetector
from sklearn_tarma.datasets import make_tarma

PATH = Path(__file__).parent / "data" / "saved" / "monitors-format5.pkl"
PAST, SEEN, NEXT = slice(1000), slice(1000, 1107), slice(1107, None)
ANOMALIES = [(1200, 1201), (1400, 1420), (1700, 1701)]
CASES = {
    "dated": {},
    "undated": {},
    "differences": {"d": 1, "scale_window": 50},
    "a shift in training": {},
    "a share": {"contamination": 0.01},
}


def rows(case):
    y = 50 + make_tarma(2000, case=4, random_state=0) + 15 * (np.arange(2000) % 24 < 5)
    y[600:] += 30 * (case == "a shift in training")
    for start, stop in ANOMALIES:
        y[start:stop] += 25
    return y if case == "undated" else pd.Series(y, pd.date_range("2024", periods=2000, freq="h"))


if __name__ == "__main__":
    saved = {}
    for case, settings in CASES.items():
        detector = TARMAOutlierDetector(**{"window": "auto", "contamination": "auto"} | settings)
        detector.fit(rows(case)[PAST]).update(rows(case)[SEEN])
        pickled, params = pickle.dumps(detector, protocol=4), detector.estimators_[0].params_
        saved[case] = pickled, params, detector.update(rows(case)[NEXT]) < detector.offset_
    PATH.write_bytes(pickle.dumps(saved, protocol=4))
