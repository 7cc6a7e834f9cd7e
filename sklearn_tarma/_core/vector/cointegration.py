"""The long-run relation y₁ − β y₂: its linear estimate, and the search around that."""

from collections.abc import Callable

import numpy as np

from sklearn_tarma._core.vector.model import VectorSample, VectorTerms
from sklearn_tarma._core.vector.regression import less_projection, orthonormal

REACH, SPACING = 5.0, 0.125  # of the first grid, in standard errors of the linear estimate
ZOOMS = (3, 1)  # the number of best points that get a finer grid, at each further level
FINER = 5  # times the level before
MOST_SWEEPS = 3


def johansen(
    sample: VectorSample, terms: VectorTerms, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The linear model's β (n_series − 1,) by reduced rank regression (Johansen, 1988).

    Also returns a square root of its covariance, whose rows are steps of one standard error.
    """
    roots, levels = np.sqrt(weights)[:, None], sample.windows[:, -1]
    short_run = orthonormal(np.delete(terms.regressors(sample.windows), 1, axis=1) * roots)
    changes = np.linalg.qr(less_projection((sample.values - levels) * roots, short_run))[0]
    levels = less_projection(levels * roots, short_run)
    basis, triangle = np.linalg.qr(levels)
    directions, correlations, _ = np.linalg.svd(basis.T @ changes)
    vector = np.linalg.solve(triangle, directions[:, 0])
    # The information in β is that of the other levels, times a'Σ⁻¹a for the adjustment a.
    signal = weights.sum() * vector[0] ** 2 * correlations[0] ** 2 / (1 - correlations[0] ** 2)
    steps = np.linalg.inv(np.linalg.qr(levels[:, 1:], mode="r")).T / np.sqrt(signal)
    return -vector[1:] / vector[0], steps


def search_beta(
    objective: Callable[[np.ndarray], float], beta: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """The best β on grids around the linear estimate (Hansen and Seo, 2002), a step at a time.

    The objective jumps wherever a row changes its regime, so no derivative can be followed.
    """
    for _ in range(MOST_SWEEPS):
        farthest = 0.0
        for step in steps:
            move = _best_move(objective, beta, step)
            beta, farthest = beta + move * step, max(farthest, abs(move))
        # One direction is settled unless the grid ended too soon. Several depend on each other.
        if farthest < (REACH - SPACING if len(steps) == 1 else 1):
            break
    return beta


def _best_move(
    objective: Callable[[np.ndarray], float], beta: np.ndarray, step: np.ndarray
) -> float:
    values: dict[float, float] = {}

    def ranked_with(moves: np.ndarray) -> list[float]:
        values.update({move: objective(beta + move * step) for move in {*moves} - {*values}})
        return sorted(values, key=lambda move: (values[move], abs(move)))

    ranked, spacing = ranked_with(np.arange(-REACH, REACH + SPACING, SPACING)), SPACING
    for count in ZOOMS:
        spacing /= FINER
        ranked = ranked_with(
            np.add.outer(ranked[:count], spacing * np.arange(1 - FINER, FINER)).ravel()
        )
    return ranked[0]
