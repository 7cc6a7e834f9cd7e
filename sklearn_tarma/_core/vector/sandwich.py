"""The sandwich covariance of the coefficients, given the thresholds, β and the covariance."""

import numpy as np
from scipy import linalg

from sklearn_tarma._core.vector.model import mahalanobis
from sklearn_tarma._core.vector.procedure import VectorFit
from sklearn_tarma._core.vector.regression import COLLINEAR, unit_columns


def sandwich(fit: VectorFit) -> np.ndarray:
    """The covariance (n_params, n_params), by regime, then equation, then term.

    For least squares it is Eicker and White's. It is NaN where a coefficient is not identified.
    """
    model, sample, loss = fit.model, fit.sample(), fit.spec.loss
    residuals, regressors = model.residuals(sample), model.terms.regressors(sample.windows)
    weights = loss.weight(mahalanobis(residuals, model.covariance))
    root, regimes = np.linalg.cholesky(model.covariance), model.regimes(sample.windows)
    z = linalg.solve_triangular(root, residuals.T, lower=True).T
    blocks = []
    for regime in range(len(model.coefficients)):
        rows = (regimes == regime) & (weights > 0)
        blocks.append(_of_regime(regressors[rows], z[rows], weights[rows], root, loss.alpha))
    return linalg.block_diag(*blocks)


def _of_regime(
    regressors: np.ndarray, z: np.ndarray, weights: np.ndarray, root: np.ndarray, alpha: float
) -> np.ndarray:
    """It is formed for whitened residuals z and orthonormal terms, and then mapped back."""
    n_series, roots = len(root), np.sqrt(weights)[:, None]
    columns, norms = unit_columns(regressors * roots)
    basis, sizes, directions = np.linalg.svd(columns, full_matrices=False)
    rank = int(np.count_nonzero(sizes > COLLINEAR * sizes.max(initial=0)))
    products = (z[:, :, None] * basis[:, None, :rank]).reshape(len(z), n_series * rank)
    hessian = np.eye(n_series * rank) - alpha * products.T @ products
    back = np.kron(root, (directions[:rank] / sizes[:rank, None] / norms).T)
    influence = back @ np.linalg.solve(hessian, (products * roots).T)
    is_identified = np.isclose(np.square(directions[:rank]).sum(axis=0), 1, rtol=0, atol=1e-9)
    influence[~np.tile(is_identified, n_series)] = np.nan
    return influence @ influence.T
