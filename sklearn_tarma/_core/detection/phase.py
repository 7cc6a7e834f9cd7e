"""Where in the season some rows without dates begin."""

from collections.abc import Sequence

import numpy as np

ROWS_COMPARED = 96  # spread over the first two cycles
# That the rows begin at an expected phase. The odds build up over the rows compared, so that the
# first are not held to a phase that they do not fit.
ODDS = 20.0
MOVED_LEVEL = 6.0  # in σ: the penalty, as one more miss, for taking the level to have moved


def estimate_phase(
    values: np.ndarray, season: np.ndarray, noise: float, expected: Sequence[int]
) -> np.ndarray:
    """The first row's phase, as it seems at each of the first rows. The last holds for the rest.

    No row's estimate uses a later row. `season` (period,) holds the usual value at each phase.
    """
    period = len(season)
    stride = -(-2 * period // ROWS_COMPARED)
    rows = np.arange(0, min(len(values), stride * ROWS_COMPARED), stride)
    rows = rows[~np.isnan(values[rows])]
    if not len(rows):
        return np.array(expected[:1])
    misses = values[rows] - season[(np.arange(period)[:, None] + rows) % period]
    # If the level has moved, the changes of the misses still tell.
    changes = np.abs(np.diff(misses, prepend=0.0))
    changes[:, 0] = MOVED_LEVEL * noise
    totals = np.minimum(np.abs(misses).cumsum(axis=1), changes.cumsum(axis=1))
    # Minus the log-likelihood of Laplace errors of an unknown size
    objectives = np.arange(2, len(rows) + 2) * np.log(totals + noise)
    objectives[list(expected)] -= (
        np.log(ODDS * period) * np.linspace(0.01, 1, ROWS_COMPARED)[: len(rows)]
    )
    best = np.append(expected[0], objectives.argmin(axis=0))
    return np.repeat(best, np.diff(np.concatenate([[0], rows, [rows[-1] + 1]])))
