"""Standard errors for the parameters of a GARCH(1,1) variance."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.garch import MOST_PERSISTENT, derivatives
from sklearn_tarma._core.fitting.result import Fit

EDGE = 1e-7  # a parameter this near to a bound is on it
LONGEST_STEP = 0.5  # in standard errors: from further off, Newton's method would not be at rest


class GarchErrors(NamedTuple):
    """The estimates of ω, a and b (3,) in the data's units, and their standard errors (3,)."""

    estimates: np.ndarray
    errors: np.ndarray
    reason: str = ""  # why the errors are NaN, if they are


def garch_errors(fit: Fit) -> GarchErrors | None:
    """The sandwich of Bollerslev and Wooldridge (1992), for a fit that has a GARCH variance.

    It takes the residuals as given. Where the innovations are symmetric, the error of the mean's
    coefficients adds nothing in large samples (Engle, 1982).
    """
    if (garch := fit.model.variance.garch) is None:
        return None
    point, units = np.array(garch[:3]), np.array([fit.model.scale**2, 1, 1])

    def without(reason: str) -> GarchErrors:
        return GarchErrors(point * units, np.full(3, np.nan), reason)

    slack = {"a = 0": garch.a, "b = 0": garch.b, "a + b = 1": MOST_PERSISTENT - garch.a - garch.b}
    for boundary, room in slack.items():
        if room < EDGE:
            return without(f"the estimate is on the boundary {boundary}")
    z = fit.residuals[np.argmax(fit.counted) :] / fit.model.scale
    scores, hessian = derivatives(garch, z)
    if not (np.isfinite(hessian).all() and (np.linalg.eigvalsh(hessian) > 0).all()):
        return without("the loss has no strict minimum at the estimate")
    influences = np.linalg.solve(hessian, scores.T)
    errors, step = np.linalg.norm(influences, axis=1), -influences.sum(axis=1)
    if garch.omega + step[0] <= 0 or (np.abs(step) > LONGEST_STEP * errors).any():
        return without("omega is on its floor, or the estimate is short of the minimum")
    return GarchErrors(point * units, errors * units)
