"""How far each penalised coefficient is shrunk, by empirical Bayes (Stephens, 2017).

A component's coefficients are taken to come from a mixture of Gaussians around 0, whose weights are
estimated. So one that is mostly noise vanishes, while a few large effects in it stay whole.
"""

import numpy as np

from sklearn_tarma._core.components.component import Penalty

N_SIZES, PASSES = 12, 25  # of the mixture, and of EM for its weights
LEAST_SHARE = 1e-4  # of an estimate that is kept, and that is taken away
NULL_COUNT = 1.0  # groups that are taken to have been seen at the smallest size


def penalties_for(estimates: np.ndarray, precisions: np.ndarray, penalty: Penalty) -> np.ndarray:
    """The ridge penalties (n_columns,) that take unshrunk estimates to their posterior means."""
    groups = penalty.groups
    counts = np.bincount(groups)
    squares = np.bincount(groups, estimates**2 * precisions)
    precision = np.bincount(groups, precisions) / counts
    reach = precision * np.bincount(groups, penalty.variances) / counts
    # From a prior that shrinks every group to nothing, to one that is as wide as any estimate
    least = LEAST_SHARE / reach.max()
    most = np.max(np.maximum(squares / counts - 1, 1e-2) / np.maximum(reach, 1e-9 * reach.max()))
    ratios = 1 + reach[:, None] * np.geomspace(least, 2 * most, N_SIZES)
    logs = -0.5 * (counts[:, None] * np.log(ratios) + squares[:, None] / ratios)
    likelihoods, weights = np.exp(logs - logs.max(axis=1, keepdims=True)), np.ones(N_SIZES)
    for _ in range(PASSES):
        weights = weights * ((1 / (likelihoods @ weights)) @ likelihoods) + 1e-12
        weights[0] += NULL_COUNT
    taken = (likelihoods / ratios) @ weights / (likelihoods @ weights)
    taken = np.clip(taken, 1e-12, 1 - LEAST_SHARE)
    return (precision * taken / (1 - taken))[groups]
