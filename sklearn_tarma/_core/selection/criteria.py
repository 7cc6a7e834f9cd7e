"""The robust information criterion that the paper's conclusion proposes."""

from math import log

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model.recursion import Model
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
    return np.asarray(2 * objective + per_coefficient(name, n_rows) * trace)


def per_coefficient(name: str, n_rows: int) -> float:
    """The criterion's penalty on one coefficient."""
    return 2.0 if name == "aic" else log(n_rows)


def criterion_of(fit: Fit, name: str) -> float:
    """The criterion of one fit, with ρ from equation (4) at its own σ."""
    model, log_objective, counted = fit.model, fit.log_objective, fit.counted
    if (stretch := _stretch(model, fit.z[counted], fit.has_point_mass)) != 1:
        values = fit.loss.tilted_value(fit.z / stretch, fit.scales / model.scale)
        log_objective = fit.loss.log_objective(float(values[counted].mean()), stretch * model.scale)
    n_rows = int(np.count_nonzero(counted))
    size = degrees_of_freedom(model, fit.profiles) + fit.regression_size
    trace = fit.effective_size / len(model.terms) * fit.loss.factor(model.scale) * size
    return float(criterion(name, fit.loss.objective(log_objective, n_rows), trace, n_rows))


def levelled(estimate: Estimate) -> tuple[np.ndarray, float]:
    """The residuals (n_counted,) and their scale, had each row the geometric mean of the σ's.

    That has the same Jacobian as the residuals themselves, so a comparison of these at one common
    σ holds between a constant variance and a changing one too. Both are in standard units.
    """
    model, trace = estimate.guarded
    counted = estimate.sample.counted[estimate.sample.warm_up :]
    if model.variance.kind == "constant":
        return trace.residuals[counted], model.scale
    z, typical = trace.z[counted], float(np.exp(np.log(trace.scales[counted]).mean()))
    return typical * z, typical * _stretch(model, z, estimate.task.has_point_mass)


def _stretch(model: Model, z: np.ndarray, has_point_mass: bool) -> float:
    """The factor that makes a bounded GARCH's σ an M-scale of its z (n_counted,), like any other.

    A robust loss is not stationary in σ, so it would else reward whichever measure is the smaller.
    """
    garch = model.variance.garch
    if garch is None or np.isinf(garch.bound) or has_point_mass:
        return 1.0
    return m_scale(z) or 1.0


def degrees_of_freedom(model: Model, profiles: tuple[np.ndarray, ...]) -> float:
    """The number of coefficients, plus that of a changing σ and of thresholds with a profile."""
    is_searched = any(len(profile) > 1 for profile in profiles) and not model.terms.has_location
    return len(model.terms) + THRESHOLD_DF * len(profiles) * is_searched + model.variance.size
