"""Where in the training rows' seasons another series begins, if it has no dates."""

from collections.abc import Collection
from math import lcm

import numpy as np
from scipy import fft, ndimage

from sklearn_tarma._core.model.recursion import fill_between

TAILS = (0.01, 0.99)  # the quantiles at which a series is winsorised
PARTS = 4  # of a row, to which the phase of a period such as 365.25 is resolved
MOST_ROWS = 2**20  # that are tried


def seasonal_offset(series: np.ndarray, training: np.ndarray, periods: Collection[float]) -> int:
    """The number of the first row of a series (n_rows,), at which its seasons fit best.

    That is where the covariances of its seasonal profiles with the training rows' sum highest.
    """
    sizes = {period: round(PARTS * period) for period in periods}
    rows = np.arange(min(lcm(*sizes.values()), MOST_ROWS))
    total = np.zeros(len(rows))
    for period, size in sizes.items():
        own, usual = (fft.rfft(_profile(values, period, size)) for values in (series, training))
        total += fft.irfft(own.conj() * usual, size)[_phases(rows, period, size)] / size
    return int(total.argmax())


def _phases(rows: np.ndarray, period: float, size: int) -> np.ndarray:
    return np.rint(rows % period * size / period).astype(np.intp) % size


def _profile(series: np.ndarray, period: float, size: int) -> np.ndarray:
    """The mean (size,) in each part of a cycle, of the winsorised series less its trend."""
    values = fill_between(series).clip(*np.nanquantile(series, TAILS))
    values = values - ndimage.uniform_filter1d(values, round(period), mode="mirror")
    phases = _phases(np.arange(len(values)), period, size)
    return np.bincount(phases, values, size) / np.maximum(np.bincount(phases, minlength=size), 1)
