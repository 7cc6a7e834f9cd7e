"""The best β, delay and thresholds, and their coefficients."""

import numpy as np

from sklearn_tarma._core.vector.cointegration import johansen, search_beta
from sklearn_tarma._core.vector.model import VectorSample, VectorTerms
from sklearn_tarma._core.vector.regression import Estimate, descend
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._core.vector.thresholds import best_split

MOST_TURNS = 10
ROUGH = 1e-3  # the tolerance in the weights of a descent that is only to be compared


def search(sample: VectorSample, spec: VectorSpecification, weights: np.ndarray) -> Estimate:
    """Search under these first weights (n_rows,), and then in turns with those of each fit.

    If the rows are too few for the regimes, the estimate has fewer.
    """
    best = descend(sample, *_best_at(sample, spec, weights), spec.loss, weights, ROUGH)
    for _ in range(MOST_TURNS if spec.loss.is_robust else 0):
        if len(best.model.thresholds):  # the grid of β takes a hundred times as long
            spec = spec.holding(best.model.terms)
        terms, thresholds = _best_at(sample, spec, best.weights)
        if not spec.finds_beta and np.array_equal(thresholds, best.model.thresholds):
            break
        found = descend(sample, terms, thresholds, spec.loss, best.weights, ROUGH)
        if found.log_objective >= best.log_objective:
            break
        best = found
    return best


def _best_at(
    sample: VectorSample, spec: VectorSpecification, weights: np.ndarray
) -> tuple[VectorTerms, np.ndarray]:
    """The terms and thresholds that are best for weighted least squares."""
    linear, steps = spec.terms, None
    if spec.finds_beta:
        beta, steps = johansen(sample, linear, weights)
        linear = linear._replace(beta=beta)
    for n_regimes in range(spec.n_regimes, 1, -1):
        own = spec._replace(n_regimes=n_regimes)
        options = [linear._replace(delay=delay) for delay in spec.delays]
        if steps is not None:
            options = [_with_best_beta(sample, own, weights, terms, steps) for terms in options]
        splits = [best_split(terms.design(sample), weights, own) for terms in options]
        best = int(np.argmin([split.log_determinant for split in splits]))
        if len(splits[best].thresholds):
            return options[best], splits[best].thresholds
    return linear, np.empty(0)


def _with_best_beta(
    sample: VectorSample,
    spec: VectorSpecification,
    weights: np.ndarray,
    terms: VectorTerms,
    steps: np.ndarray,
) -> VectorTerms:
    assert terms.beta is not None
    coarse = spec._replace(is_exhaustive=False)

    def objective(beta: np.ndarray) -> float:
        return best_split(terms._replace(beta=beta).design(sample), weights, coarse).log_determinant

    return terms._replace(beta=search_beta(objective, terms.beta, steps))
