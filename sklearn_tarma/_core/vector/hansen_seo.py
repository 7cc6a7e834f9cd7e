"""Hansen and Seo's (2002) supLM test of a linear error correction model against two regimes."""

import numpy as np

from sklearn_tarma._core.vector.cointegration import johansen
from sklearn_tarma._core.vector.regression import less_projection, orthonormal
from sklearn_tarma._core.vector.screening import Screened, random_signs
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._core.vector.thresholds import Candidates

SINGULAR = (
    1e-10  # an eigenvalue of the scores' covariance, over the largest, that is rounding error
)


class Scores:
    """The scores of a second regime at each candidate threshold, under the linear model.

    With orthonormal terms q and residuals e, the score is the sum of e ⊗ z over all rows. Here z
    is what the linear model leaves of q in the lower regime: (I − M) q there and −M q above, for
    the Gram matrix M of the lower regime. So cumulative sums give every candidate's.
    """

    def __init__(self, data: Screened, spec: VectorSpecification) -> None:
        sample, terms = data.sample.part(data.is_used), spec.terms
        if spec.finds_beta:
            terms = terms._replace(beta=johansen(sample, terms, np.ones(len(sample.steps)))[0])
        regressors, targets, variable = terms.design(sample)
        order, self.thresholds, counts = Candidates.of(variable, regressors.shape[1], spec)
        basis = orthonormal(regressors[order])
        residuals = orthonormal(less_projection(targets[order], basis))
        assert terms.beta is not None
        self.beta, self._last = terms.beta, counts - 1
        self._products = (residuals[:, :, None] * basis[:, None]).reshape(len(basis), -1)
        shares = np.kron(np.eye(targets.shape[1]), self._lower_grams(basis))
        lower, rest = self._lower_grams(self._products), np.eye(shares.shape[1]) - shares
        upper = self._products.T @ self._products - lower
        sizes, axes = np.linalg.eigh(rest @ lower @ rest + shares @ upper @ shares)
        sizes = np.where(sizes > SINGULAR * sizes[:, -1:], sizes, np.inf)
        self._shares, self._whitening = shares, (axes / np.sqrt(sizes)[:, None]).swapaxes(1, 2)

    def statistics(self) -> np.ndarray:
        """The heteroskedasticity-robust LM statistic (n_candidates,) of the data."""
        return self._with_signs(np.ones((1, len(self._products))))[:, 0]

    def bootstrap(self, n_boot: int, rng: np.random.Generator) -> np.ndarray:
        """The largest statistics (n_boot,) of the fixed regressor bootstrap, with random signs."""
        n_rows, n_scores = self._products.shape
        batches = random_signs(n_boot, n_rows, max(n_rows, len(self._last)) * n_scores, rng)
        return np.concatenate([[], *(self._with_signs(signs).max(axis=0) for signs in batches)])

    def _with_signs(self, signs: np.ndarray) -> np.ndarray:
        """The statistics (n_candidates, n_draws). A sign leaves the scores' covariance as it is."""
        sums = np.cumsum(self._products[:, :, None] * signs.T[:, None], axis=0)
        scores = sums[self._last] - self._shares @ sums[-1]
        return np.square(self._whitening @ scores).sum(axis=1)

    def _lower_grams(self, rows: np.ndarray) -> np.ndarray:
        return np.cumsum(rows[:, :, None] * rows[:, None], axis=0)[self._last]
