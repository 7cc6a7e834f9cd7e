"""The robust information criterion that the paper's conclusion proposes."""

import numpy as np

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model.spread import m_scale

# In coefficients. Fitting one gains 1/2 in log-likelihood by chance. Along the threshold the
# log-likelihood is like W(s) − |s|/2 for a two-sided Brownian motion W, whose top averages 3/2.
THRESHOLD_DF = 3


def criterion(
    name: str, objective: np.ndarray | float, trace: np.ndarray | float, n_rows: int
) -> np.ndarray:
    """2ρ + 2 tr(H⁻¹J) for ``"aic"``, and with log n in place of the second 2 for ``"bic"``.

    `objective` is ρ over the rows, and `trace` its tr(H⁻¹J), for one model or as (n_models,). For a
    Gaussian likelihood the trace is the number of coefficients, and these are the usual criteria.
    """
    return np.asarray(2 * objective + (2.0 if name == "aic" else np.log(n_rows)) * trace)


def criterion_of(fit: Fit, name: str) -> float:
    """The criterion of one fit, with ρ from equation (4) at its own σ."""
    log_objective, counted = fit.log_objective, fit.counted
    if (stretch := _stretch(fit)) != 1:
        values = fit.loss.tilted_value(fit.z / stretch, fit.scales / fit.model.scale)
        mean = float(values[counted].mean())
        log_objective = fit.loss.log_objective(mean, stretch * fit.model.scale)
    n_rows = int(np.count_nonzero(counted))
    trace = trace_per_coefficient(fit) * fit.loss.factor(fit.model.scale) * degrees_of_freedom(fit)
    return float(criterion(name, fit.loss.objective(log_objective, n_rows), trace, n_rows))


def levelled(fit: Fit) -> tuple[np.ndarray, float]:
    """The residuals (n_counted,) and their scale, had each row the geometric mean of the σ's.

    That has the same Jacobian as the residuals themselves, so a comparison of these at one common
    σ holds between a constant variance and a changing one too.
    """
    if fit.own_scales is None:
        return fit.residuals[fit.counted], fit.model.scale
    typical = float(np.exp(np.log(fit.scales[fit.counted]).mean()))
    return typical * fit.z[fit.counted], typical * _stretch(fit)


def _stretch(fit: Fit) -> float:
    """The factor that makes a bounded GARCH's σ an M-scale like any other fit's.

    A robust loss is not stationary in σ, so it would else reward whichever measure is the smaller.
    """
    garch = fit.model.variance.garch
    if garch is None or np.isinf(garch.bound) or fit.has_point_mass:
        return 1.0
    return m_scale(fit.z[fit.counted]) or 1.0


def trace_per_coefficient(fit: Fit) -> float:
    """The average coefficient's share of tr(H⁻¹J)."""
    return fit.effective_size / len(fit.model.terms)


def degrees_of_freedom(fit: Fit) -> float:
    """The number of coefficients, plus that of searched thresholds, components and a changing σ."""
    model = fit.model
    thresholds = len(fit.profiles) * (fit.is_searched and not model.terms.has_location)
    return len(model.terms) + THRESHOLD_DF * thresholds + fit.regression_size + model.variance.size
