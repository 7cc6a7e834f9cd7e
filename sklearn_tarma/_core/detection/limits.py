"""The squared scores that a clean series reaches by chance, from the bulk of the training rows."""

from functools import cache

import numpy as np
from scipy import ndimage, special

from sklearn_tarma._core.model.spread import mad, quantile
from sklearn_tarma._kernel.constants import USUAL_SIZE

USUAL = 0.9  # the quantile of a window's mean squared score from which it counts as evidence
USUAL_SQUARE = float(special.ndtri((1 + USUAL) / 2)) ** 2  # that of a Gaussian z²
CHANCE = 1.9e-4  # for each row, that clean data take a feature beyond its limit
ERRORS = 2.0  # about so many standard errors of the usual mean are added to a limit
STRETCH, PLAIN = 27, 2.5  # rows, and their mean squared score over the usual
# In a series that rests at one value, fewer moves than this, in number or as a share, are no habit.
FEWEST_MOVES, LEAST_SHARE = 5, 0.005
LEAST_SIDE = 0.1  # of the other side's unit; else rows a hair off their centre would set it

DEGREES = np.array([4.0, 5.0, 6.0, 7.0, 8.5, 10.0, 14.0, 20.0])
PRESUMED_DEGREES = 5.0
DEVIANCE = 3.84  # the 95% point of χ² with one degree of freedom
BULK = np.linspace(0.0, 4.0, 9)  # edges of bins, in robust standard deviations


def units_of(deviations: np.ndarray, rounding: float) -> tuple[float, float]:
    """The usual size of a deviation below and above. A side without a habit takes the other's."""
    n_rows = np.count_nonzero(~np.isnan(deviations))
    sides = [side[side > rounding] for side in (-deviations, deviations)]
    fewest = max(min(max(FEWEST_MOVES, LEAST_SHARE * n_rows), n_rows / 4), 1)
    units = [quantile(side, USUAL_SIZE) if len(side) >= fewest else 0.0 for side in sides]
    larger = max(*units, rounding)
    below, above = (max(unit, LEAST_SIDE * larger) if unit else larger for unit in units)
    return below, above


def unit_of_counts(residuals: np.ndarray) -> float:
    """The usual size of a Poisson deviance residual, or more if these (n,) are overdispersed."""
    excess = quantile(residuals, 1 - LEAST_SHARE) / special.ndtri(1 - LEAST_SHARE)
    return float(special.ndtri((1 + USUAL_SIZE) / 2) * max(excess, 1.0))


def lasting_anomalies(squared_scores: np.ndarray) -> np.ndarray:
    """Mask (n_rows,) of the stretches that are plainly anomalous, and must not count as usual.

    In them some row of `squared_scores` (n_features, n_rows) stays at several times its usual size.
    """
    found = np.zeros(squared_scores.shape[1], dtype=bool)
    for own in squared_scores:
        usual = max(quantile(own[~np.isnan(own)], USUAL), 1 / 3)  # a flatline's is at most 1
        held = np.clip(np.fmax(own, 0.0) / usual, None, 4 * PLAIN)
        found |= ndimage.uniform_filter1d(held, STRETCH) > PLAIN
    found = ndimage.maximum_filter1d(found, STRETCH // 3)
    leaves_no_row = np.isnan(squared_scores[0, ~found]).all()
    return np.zeros_like(found) if leaves_no_row else found


def degrees_of_freedom(squared_scores: np.ndarray) -> float:
    """The Student degrees of freedom nearest to 5 that these squared scores (n_rows,) allow."""
    allowed = allowed_degrees(squared_scores)
    return float(np.clip(PRESUMED_DEGREES, allowed.min(), allowed.max()))


def allowed_degrees(squared_scores: np.ndarray) -> np.ndarray:
    """A confidence set for the degrees of freedom.

    Values beyond 4 robust standard deviations have no say, so that anomalies cannot hide
    themselves by making the tails look heavy.
    """
    sizes = np.sqrt(squared_scores)
    if not (len(sizes) and (spread := mad(sizes))):
        return DEGREES
    fits = (_log_shares() @ np.histogram(sizes / spread, BULK)[0]).max(axis=1)
    return DEGREES[2 * (fits.max() - fits) <= DEVIANCE]


@cache
def _log_shares() -> np.ndarray:
    """The log probability of each bin of the bulk, as (n_degrees, n_scales, n_bins)."""
    below = special.stdtr(DEGREES[:, None, None], BULK / np.geomspace(0.5, 1.4, 160)[:, None])
    return np.log(np.diff(below) / (below[..., -1:] - 0.5))


def lone_spike(degrees: float, chance: float) -> float:
    """The square that a Student error exceeds with this chance, over its usual square."""
    rare, usual = special.stdtrit(degrees, [chance / 2, (1 - USUAL) / 2])
    return float(rare / usual) ** 2


def persistence(squared_scores: np.ndarray) -> float:
    """The autocorrelation of squared scores (n_rows,), winsorised: about the square of z's own."""
    bulk = np.minimum(squared_scores, 3.0)
    bulk -= bulk.mean()
    return max(float(bulk[1:] @ bulk[:-1]) / (float(bulk @ bulk) or 1.0), 0.0)


def slopes(means: list[np.ndarray], usual: float) -> np.ndarray:
    """How far each window's mean (n_rows,) rises with a high score of one row, the first's."""
    held = np.minimum(means, 4 * PLAIN * usual)
    if not (is_high := held[0] > usual).any():
        return np.zeros(len(means))
    rises = held[:, is_high].mean(axis=1) - held.mean(axis=1)
    return rises / rises[0]


def reached(
    median: np.ndarray, usual: np.ndarray, spike: np.ndarray, counts: np.ndarray, chance: float
) -> np.ndarray:
    """The mean squared score that each window seldom exceeds, as (n_windows,).

    It gets there by one `spike`, or by many moderate rows. Their mean has about a gamma
    distribution, whose cube root is about normal (Wilson and Hilferty). Both are raised for the
    error in the quantiles of `counts` independent windows.
    """
    low, high = np.cbrt(median), np.cbrt(usual)
    swell = low + (high - low) * special.ndtri(1 - chance) / special.ndtri(USUAL)
    width = np.log(usual / np.maximum(median, usual / 10))
    return np.maximum(swell**3, usual + spike) * np.exp(
        ERRORS * width / np.sqrt(np.maximum(counts, 1))
    )
