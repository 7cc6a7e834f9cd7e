"""Estimate a GARCH(1,1) recursion.

The robust estimate is the bounded M-estimate of Muler and Yohai (2008), with the Student loss of
Boudt, Danielsson and Laurent (2013). The other is Gaussian maximum likelihood.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import erfc, exp, pi, sqrt

import numpy as np
from scipy import optimize

from sklearn_tarma._core.fitting.sandwich import chain, differentiate, identified_directions
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Model, Rows, State
from sklearn_tarma._core.model.variance import Garch, Variance
from sklearn_tarma._kernel.constants import SQUARES
from sklearn_tarma._kernel.garch import misfit
from sklearn_tarma._kernel.solver import ma_roots_within

DF = 4.0
# 1 / E[(DF + 1) z² / (DF + z²)] for a Gaussian z, whose σ is then found
CONSISTENCY = 1 / (DF + 1) / (1 - sqrt(pi * DF / 2) * exp(DF / 2) * erfc(sqrt(DF / 2)))
MOST_PERSISTENT = 1 - 1e-6  # a + b
LEAST_RATIO = 1e-4  # of σ to the residuals' scale
DIFFERENCE_STEP = 1e-6  # of a central difference

# The search is over log(ω / (1 − b)), the least variance; a + b; and a / (a + b).
Point = np.ndarray


def fit_garch(z: np.ndarray, robust: bool, floor: float, start: Garch | None) -> Garch:
    """The recursion for residuals over their scale (n_rows,), with NaN in gaps.

    No σ falls below `floor`.
    """
    bounds = _bounds(floor)
    if start is None:
        grid = product([0.5, 0.9, 0.98], [0.05, 0.3])
        starts = [
            _point(Garch(1 - total, total * share, total * (1 - share))) for total, share in grid
        ]
    else:
        starts = [_point(start)]

    def mean(point: Point) -> tuple[float, np.ndarray]:
        total, gradient, _, _ = _misfit(point, z, robust)
        return total / len(z), gradient / len(z)

    points = np.clip(starts, *np.transpose(bounds))
    return _garch(_minimise(mean, min(points, key=lambda point: mean(point)[0]), bounds), robust)


def likeliest(model: Model, rows: Rows, state: State, penalty: np.ndarray | None) -> Model:
    """Maximise the Gaussian likelihood in the coefficients and the recursion together.

    Weighted least squares leaves out that the coefficients move later variances too. A smooth
    transition stays as it is, and so within its range.
    """
    assert model.variance.garch is not None
    inputs, n_rows = model.inputs(rows, state), np.count_nonzero(~np.isnan(rows.series))
    ridge = np.zeros((len(model.terms),) * 2) if penalty is None else penalty
    # These coordinates make the mean's Hessian about the identity.
    gram = differentiate(model, Loss(SQUARES), rows, state).gram + ridge
    free = np.eye(len(gram), model.terms.n_linear)
    basis = free @ identified_directions(free.T @ gram @ free, n_rows / model.scale**2)[0]
    basis = basis / np.sqrt(np.abs(np.sum(basis * (gram @ basis), axis=0)) / n_rows)

    def mean(point: np.ndarray) -> tuple[float, np.ndarray]:
        trial = replace(model, params=model.params + basis @ point[3:])
        if not all(
            ma_roots_within(model.terms.table, trial.params, g, 1) for g in model.terms.bits
        ):
            return 1e3, np.zeros(len(point))
        trace = trial.run(rows, state)
        z = trace.residuals / model.scale
        square = float(np.nansum(z**2)) / n_rows
        total, gradient, slopes, by_square = _misfit(point[:3], z, False, square)
        slopes += 2 * by_square / n_rows * np.nan_to_num(z)
        pull = ridge @ trial.params
        by_params = chain(trial, inputs, trace, slopes / model.scale, np.zeros(len(z))).gradient
        total += pull @ trial.params / 2
        return total / n_rows, np.r_[gradient, (by_params + pull) @ basis] / n_rows

    start = np.r_[_point(model.variance.garch), np.zeros(basis.shape[1])]
    point = _minimise(mean, start, _bounds(0.0) + [(-np.inf, np.inf)] * basis.shape[1])
    best, garch = replace(model, params=model.params + basis @ point[3:]), _garch(point[:3], False)
    scale = float(np.sqrt(np.nanmean(best.run(rows, state).residuals ** 2)))
    garch = garch._replace(omega=garch.omega * (model.scale / scale) ** 2)
    return replace(best, scale=scale, variance=Variance(garch=garch))


def derivatives(garch: Garch, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's score (n_rows, 3) in ω, a and b, and the Hessian (3, 3) of the whole loss.

    `z` is as for `fit_garch`. Both are central differences: of the variances, and of the gradient.
    """
    df, factor = _loss(robust=garch.bound < np.inf)

    def at(step: np.ndarray) -> np.ndarray:
        omega, a, b = np.add(garch[:3], step)
        moved = garch._replace(omega=omega, a=a, b=b)
        _, variances, gradient, _ = misfit(moved, moved.first, z, df, factor)
        return np.r_[gradient[:3] + gradient[3], variances]

    variances = at(np.zeros(3))[3:]
    steps = DIFFERENCE_STEP * np.array([variances.min(), 1, 1])
    slopes = np.column_stack([at(step) - at(-step) for step in np.diag(steps)]) / (2 * steps)
    z2 = z**2 / variances
    by_variance = (1 - factor * (1 + 1 / df) * z2 / (1 + z2 / df)) / (2 * variances)
    return np.nan_to_num(by_variance)[:, None] * slopes[3:], (slopes[:3] + slopes[:3].T) / 2


def _loss(robust: bool) -> tuple[float, float]:
    """The loss's degrees of freedom, and the factor that makes it consistent."""
    return (DF, CONSISTENCY) if robust else (np.inf, 1.0)


def _misfit(
    point: Point, z: np.ndarray, robust: bool, square: float = 1.0
) -> tuple[float, np.ndarray, np.ndarray, float]:
    """The loss, and its derivatives in the point, in z, and in the square that starts it."""
    garch, (_, total, share) = _garch(point, robust), point
    omega, b = garch.omega, garch.b
    value, _, (by_omega, by_a, by_b, by_first), slopes = misfit(
        garch, omega + total * square, z, *_loss(robust)
    )
    by_omega += by_first
    by_a += by_first * square
    by_b += by_first * square - by_omega * omega / (1 - b)
    gradient = [by_omega * omega, by_a * share + by_b * (1 - share), (by_a - by_b) * total]
    return value, np.array(gradient), slopes, by_first * total


def _garch(point: Point, robust: bool) -> Garch:
    log_least, total, share = point.tolist()
    a, b = total * share, total * (1 - share)
    return (Garch.bounded if robust else Garch)(float(np.exp(log_least)) * (1 - b), a, b)


def _point(garch: Garch) -> Point:
    total = garch.a + garch.b
    return np.array([np.log(garch.omega / (1 - garch.b)), total, garch.a / total if total else 0.5])


def _bounds(floor: float) -> list[tuple[float, float]]:
    return [(2 * np.log(max(floor, LEAST_RATIO)), 20.0), (0.0, MOST_PERSISTENT), (0.0, 1.0)]


def _minimise(
    function: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    bounds: list[tuple[float, float]],
) -> np.ndarray:
    options = {"ftol": 1e-13, "gtol": 1e-7, "maxfun": 300}
    return optimize.minimize(
        function, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
