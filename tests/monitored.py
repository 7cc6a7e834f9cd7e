"""Series and settings for the tests of the monitor."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sklearn_tarma import TARMAOutlierDetector

each_seed = pytest.mark.parametrize("seed", range(3))


def monitor(**settings):
    return TARMAOutlierDetector(**{"window": "auto", "contamination": "auto"} | settings)


def noise(n, seed=0, ar=0.5):
    return lfilter([1], [1, -ar], np.random.default_rng(seed).standard_normal(n))


def daily_wave(n, seed):
    hours = pd.date_range("2023-05-01", periods=n, freq="h")
    return pd.Series(50 + 30 * np.sin(hours.hour * np.pi / 12) + 2 * noise(n, seed, 0), hours)


def spans(events):
    return list(zip(events["start"].tolist(), events["end"].tolist(), strict=True))
