"""The robust information criteria that the paper's conclusion proposes."""

import numpy as np

from sklearn_tarma._core.fit import Fit

# In coefficients. Fitting one gains 1/2 in log-likelihood by chance. Along the threshold the
# log-likelihood is like W(s) − |s|/2 for a two-sided Brownian motion W, whose top averages 3/2.
THRESHOLD_COST = 3


def criterion(fit: Fit, name: str) -> float:
    """2ρ + 2 tr(H⁻¹J) for ``"aic"``, with ρ from equation (4) at the fit's own σ."""
    objective = fit.loss.objective(fit.ranking, int(np.count_nonzero(fit.counted)))
    cost = coefficient_cost(fit) * fit.loss.factor(fit.model.scale)
    return float(2 * objective + price(fit, name) * cost * n_charged(fit))


def price(fit: Fit, name: str) -> float:
    """``"bic"`` has log n in place of the 2 of ``"aic"``."""
    return 2.0 if name == "aic" else float(np.log(np.count_nonzero(fit.counted)))


def coefficient_cost(fit: Fit) -> float:
    """The average coefficient's share of tr(H⁻¹J)."""
    return fit.effective_size / len(fit.model.terms)


def n_charged(fit: Fit) -> int:
    """The coefficients, and what a searched threshold is worth."""
    return len(fit.model.terms) + THRESHOLD_COST * fit.is_searched
