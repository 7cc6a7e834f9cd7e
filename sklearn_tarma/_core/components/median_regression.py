"""Least absolute deviations. The loss is convex, so no row is given up on (Maronna and Yohai)."""

import numpy as np

from sklearn_tarma._core.model.spread import median_of

PASSES = 15


def median_regression(design: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Rough slopes (k,) of a design (n_rows, k), by reweighted least squares without the gaps."""
    rows = ~np.isnan(target + design.sum(axis=1))
    if not rows.any():
        return np.zeros(design.shape[1])
    design, target = design[rows], target[rows] - median_of(target[rows])
    design = np.column_stack([design - design.mean(axis=0), np.ones(len(target))])
    sizes = np.abs(design).max(axis=0)
    sizes[sizes == 0] = 1.0
    design /= sizes
    weights = np.ones(len(target))
    for _ in range(PASSES):
        weighted = design.T * weights
        found = np.linalg.lstsq(weighted @ design, weighted @ target, rcond=1e-10)[0]
        misses = np.abs(target - design @ found)
        weights = 1 / np.maximum(misses, 0.2 * (median_of(misses) or misses.mean() or 1.0))
    return (found / sizes)[:-1]
