"""How the threshold variable s shares a row between the regimes (Teräsvirta, 1994).

A step gives it to one regime. A smooth transition gives the upper regime the weight w, and the
lower one 1 − w, with the slope γ and the threshold c:

    logistic       w = 1 / (1 + exp(−γ (s − c)))
    exponential    w = 1 − exp(−γ (s − c)²)

So under the exponential one, the lower regime is that near c, and the upper one that far from it.
"""

import numpy as np
from scipy.special import expit

from sklearn_tarma._kernel.constants import EXPONENTIAL, LOGISTIC, STEP

TRANSITIONS = {"step": STEP, "logistic": LOGISTIC, "exponential": EXPONENTIAL}
TRANSITION_NAMES = {code: name for name, code in TRANSITIONS.items()}
POWERS = {LOGISTIC: 1, EXPONENTIAL: 2}  # of s − c

# The slopes that data can tell apart, for a variable with a spread of 1. Below them the weight is a
# line or a parabola over all the rows, and only its product with the coefficients is identified.
# Above them a logistic weight is a step, and an exponential one leaves the lower regime under a
# seventh of the rows, about what the default `threshold_range` does.
SLOPES = {LOGISTIC: (0.25, 100.0), EXPONENTIAL: (0.01, 25.0)}


def upper_weight(transition: int, slope: float, distances: np.ndarray) -> np.ndarray:
    """w (n_rows,) at each value of s − c."""
    with np.errstate(over="ignore"):
        exponent = slope * distances ** POWERS[transition]
    return expit(exponent) if transition == LOGISTIC else -np.expm1(-exponent)


def slope_range(transition: int, spread: float) -> np.ndarray:
    """The least and the greatest γ (2,), for a threshold variable of this spread."""
    return np.divide(SLOPES[transition], spread ** POWERS[transition])
