"""Whether the residuals' spread follows a season.

The robust loss cannot say: to it, the rows of a few wild months are outliers, and cost little. So
the variances are compared by the likelihood of Student's t, which bears outliers but counts them.
"""

from collections.abc import Sequence

import numpy as np

from sklearn_tarma._core.fitting.seasonal_variance import seasonal_scales
from sklearn_tarma._core.model.calendar import Calendar, Period
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import mad, robust_spread
from sklearn_tarma._core.model.variance import Variance
from sklearn_tarma._core.selection.criteria import criterion

DEGREES = 4
EM_STEPS = 10


def has_seasonal_spread(
    z: np.ndarray, scales: np.ndarray, rows: Rows, seasons: Sequence[Period], name: str
) -> bool:
    """Whether that is better than these σ, for rows with these z, each (n_rows,).

    The criterion must favour it, and that of the first half of the rows must gain on the second, or
    one wild year would pass for a season.
    """
    residuals, is_seen = z * scales, ~np.isnan(z)
    if not (seasons and (spread := mad(residuals[is_seen]))):
        return False

    def gain(fitted: np.ndarray, judged: np.ndarray) -> tuple[float, float]:
        known = np.where(fitted, residuals / spread, np.nan)
        variance = Variance(seasons=seasonal_scales(known, rows, seasons, robust=True))
        ratios = variance.of_rows(rows.calendar or Calendar(0), len(z), rows.local_time)
        given, own = (_student_loss(residuals[judged], one[judged]) for one in (scales, ratios))
        return given - own, variance.size

    (whole, size), count = gain(is_seen, is_seen), int(is_seen.sum())
    is_early = is_seen & (is_seen.cumsum() <= count // 2)
    return bool(criterion(name, -whole, size, count) < 0 < gain(is_early, is_seen & ~is_early)[0])


def _student_loss(residuals: np.ndarray, ratios: np.ndarray) -> float:
    """Minus the log-likelihood of residuals (n,), at the best multiple of these scales (n,)."""
    z = residuals / ratios
    squares, variance = (z / (spread := robust_spread(z) or 1.0)) ** 2, 1.0
    for _ in range(EM_STEPS):
        variance *= np.mean((DEGREES + 1) * squares / (DEGREES * variance + squares))
    tails = Loss.named("student", 0, DEGREES).value(np.sqrt(squares / variance))
    return float(np.sum(tails + np.log(ratios * spread * np.sqrt(variance))))
