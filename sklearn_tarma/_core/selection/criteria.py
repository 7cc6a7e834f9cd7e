"""The robust information criteria that the paper's conclusion proposes."""

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model.spread import m_scale

# In coefficients. Fitting one gains 1/2 in log-likelihood by chance. Along the threshold the
# log-likelihood is like W(s) − |s|/2 for a two-sided Brownian motion W, whose top averages 3/2.
THRESHOLD_DF = 3


def criterion(fit: Fit, name: str) -> float:
    """2ρ + 2 tr(H⁻¹J) for ``"aic"``, with ρ from equation (4) at the fit's own σ."""
    log_objective, counted = fit.log_objective, fit.counted
    if (stretch := _stretch(fit)) != 1:
        values = fit.loss.tilted_value(fit.z / stretch, fit.scales / fit.model.scale)
        log_objective = fit.loss.log_objective(
            float(values[counted].mean()), stretch * fit.model.scale
        )
    objective = fit.loss.objective(log_objective, int(np.count_nonzero(counted)))
    cost = coefficient_penalty(fit) * fit.loss.factor(fit.model.scale)
    return float(2 * objective + penalty_factor(fit, name) * cost * degrees_of_freedom(fit))


def levelled(fit: Fit) -> tuple[np.ndarray, float]:
    """The residuals in the loss and their scale, had each row the geometric mean of the rows' σ.

    That has the same Jacobian as the residuals themselves, so a comparison of these at one common
    σ holds between a constant variance and a changing one too.
    """
    if fit.own_scales is None:
        return fit.residuals[fit.counted], fit.model.scale
    typical = float(np.exp(np.log(fit.scales[fit.counted]).mean()))
    return typical * fit.z[fit.counted], typical * _stretch(fit)


def _stretch(fit: Fit) -> float:
    """What makes a bounded GARCH's σ an M-scale like any other fit's.

    A robust loss is not stationary in σ, so it would else reward whichever measure is the smaller.
    """
    garch = fit.model.variance.garch
    if garch is None or np.isinf(garch.bound) or fit.has_point_mass:
        return 1.0
    return m_scale(fit.z[fit.counted]) or 1.0


def penalty_factor(fit: Fit, name: str) -> float:
    """``"bic"`` has log n in place of the 2 of ``"aic"``."""
    return 2.0 if name == "aic" else float(np.log(np.count_nonzero(fit.counted)))


def coefficient_penalty(fit: Fit) -> float:
    """The average coefficient's share of tr(H⁻¹J)."""
    return fit.effective_size / len(fit.model.terms)


def degrees_of_freedom(fit: Fit) -> float:
    """The coefficients, and what searched thresholds, a season and a changing σ are worth."""
    model, thresholds = fit.model, len(fit.profiles) * fit.is_searched
    return (
        len(model.terms)
        + THRESHOLD_DF * thresholds
        + model.transformation.season_df
        + model.variance.size
    )
