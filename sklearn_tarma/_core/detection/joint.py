"""Several series judged together: each one by what the others leave unexplained of it."""

from typing import NamedTuple

import numpy as np
from scipy import special

from sklearn_tarma._core.detection.features import Signal
from sklearn_tarma._core.model.spread import EXACT, median_of, robust_spread

KEPT = 0.75  # of the rows, from which the covariance is taken
REWEIGHTED = 0.999  # the χ² quantile up to which the other rows come back
N_STEPS = 10
# Of the most evidence against any series. Two that part cannot be told apart, and both get there.
TIED = 0.8


class Joint(NamedTuple):
    """Row j of each matrix (n_series, n_series) takes from series j its regression on the rest."""

    of_residuals: np.ndarray
    of_misses: np.ndarray  # the distances from the profiles
    scales: np.ndarray  # (n_series,): the σ of what is left of a residual, over that of the whole

    @classmethod
    def of(cls, signals: list[Signal], centers: list[np.ndarray]) -> "Joint":
        """From the training rows, and each series' usual value (n_rows,) at them."""
        residuals, misses = _deviations(signals, centers)
        is_whole = ~np.isnan(residuals).any(axis=0)
        check_rows(is_whole, len(signals))
        (first, scales), (second, _) = (_partial(own[:, is_whole]) for own in (residuals, misses))
        return cls(first, second, scales)

    def signals(
        self, signals: list[Signal], centers: list[np.ndarray], last: float = np.nan
    ) -> list[Signal]:
        """What is left of each series, in its own units. A gap in one is a gap in all.

        The row after it has no prediction, since its series' lags are bridged and the others' are
        not. `last` is NaN if the row before these was a gap.
        """
        residuals, misses = _deviations(signals, centers)
        values = self.of_misses @ misses
        predicted = values - self.of_residuals @ residuals
        predicted[:, np.isnan(np.append(last, values[0, :-1]))] = np.nan
        parts = zip(values, predicted, signals, self.scales, strict=True)
        return [Signal(own, own, ahead, one.scales * scale) for own, ahead, one, scale in parts]


def check_rows(is_whole: np.ndarray, n_series: int) -> None:
    """Raise unless the rows in this mask (n_rows,) are enough for the series' covariance."""
    if n_series > 1 and (n_rows := np.count_nonzero(is_whole)) < (fewest := 10 * n_series):
        raise ValueError(
            f"joint=True needs {fewest} training rows in which every series has a value, and "
            f"there are {n_rows}. Leave out a sparse column, or give more rows."
        )


def at_fault(is_alarm: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """The alarms (n_series, n_rows) to keep. One series that is off shows in the others too."""
    return is_alarm & (evidence >= TIED * np.max(evidence * is_alarm, axis=0))


def robust_correlation(rows: np.ndarray) -> np.ndarray:
    """The covariance (p, p) of standardised rows (p, n_rows), by the minimum determinant.

    It takes concentration steps (Rousseeuw and Van Driessen, 1999) from the rows nearest to 0.
    """
    ridge, p = EXACT * np.eye(len(rows)), len(rows)

    def distances_by(kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        covariance = np.cov(rows[:, kept]) + ridge
        centred = rows - rows[:, kept].mean(axis=1, keepdims=True)
        return covariance, np.sum(centred * np.linalg.solve(covariance, centred), axis=0)

    distances = np.sum(rows**2, axis=0)
    for _ in range(N_STEPS):
        distances = distances_by(distances <= np.quantile(distances, KEPT))[1]
    bound = median_of(distances) * special.chdtri(p, 1 - REWEIGHTED) / special.chdtri(p, 0.5)
    return distances_by(distances <= bound)[0]


def _deviations(signals: list[Signal], centers: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    values = np.array([signal.values for signal in signals])
    return values - [signal.predicted for signal in signals], values - centers


def _partial(deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A matrix of `Joint` for deviations (n_series, n_rows), and the share of σ that it leaves."""
    centred = deviations - np.median(deviations, axis=1, keepdims=True)
    units = np.array([robust_spread(own) or 1.0 for own in centred])
    covariance = robust_correlation(centred / units[:, None])
    precision = np.linalg.inv(covariance)
    own = np.diag(precision)
    return precision / own[:, None] * units[:, None] / units, (own * np.diag(covariance)) ** -0.5
