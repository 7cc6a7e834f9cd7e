"""The losses, as functions of the standardised residual z. The kernel has them in losses.pxi."""

from math import lgamma, log, pi
from typing import NamedTuple

import numpy as np

from sklearn_tarma._kernel.constants import BISQUARE, GAUSSIAN, SQUARES, STUDENT

BISQUARE_BOUND = 4.685061
LARGEST_Z = 1e150  # its square is still finite


class Loss(NamedTuple):
    """ρ(z) = (1 − (f(z)/f(0))^α)/α for a density f, or Tukey's bisquare; ρ(z) ≈ z²/2 near 0.

    Equation (4) of the paper is ``factor(σ)`` times this, plus a term in σ alone.
    """

    kind: int
    alpha: float = 0.0
    df: float = 0.0

    @classmethod
    def named(cls, name: str, alpha: float, df: float = 0.0) -> "Loss":
        if name == "bisquare":
            return cls(BISQUARE)
        if name == "student":
            return cls(STUDENT, float(alpha), float(df))
        # Below this α the loss is least squares to the last digit, and 1/α may overflow.
        return cls(GAUSSIAN, max(float(alpha), 1e-100)) if alpha > 0 else cls(SQUARES)

    @property
    def is_robust(self) -> bool:
        return self.kind != SQUARES

    def value(self, z: np.ndarray) -> np.ndarray:
        if self.kind == BISQUARE:
            return BISQUARE_BOUND**2 / 6 * (1 - self._bisquare_rest(z) ** 3)
        surprise = self._surprise(z)
        with np.errstate(invalid="ignore"):  # NumPy 1.24 warns of expm1(NaN)
            return -np.expm1(-self.alpha * surprise) / self.alpha if self.alpha else surprise

    def weight(self, z: np.ndarray) -> np.ndarray:
        """The IRLS weight ρ'(z)/z, relative to its value at 0."""
        if self.kind == BISQUARE:
            return self._bisquare_rest(z) ** 2
        weight = np.exp(-self.alpha * self._surprise(z))
        return weight * self.df / (self.df + square(z)) if self.kind == STUDENT else weight

    def derivatives(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ρ'(z) and ρ''(z)."""
        if self.kind == BISQUARE:
            rest = self._bisquare_rest(z)
            return z * rest**2, rest * (5 * rest - 4)
        weight, z2 = self.weight(z), square(z)
        if self.kind == STUDENT:
            weight *= (self.df + 1) / self.df
            return weight * z, weight * (1 - (2 + self.alpha * (self.df + 1)) * z2 / (self.df + z2))
        return weight * z, weight - self.alpha * (weight * z2)

    def tilts(self, ratios: np.ndarray) -> np.ndarray:
        """The `Ratio` of problem.pxd (n_rows, 3), for rows with these ratios to the common σ."""
        logs = np.log(ratios)
        drop = np.expm1(-self.alpha * logs)
        return np.column_stack([1 / ratios, 1 + drop, -drop / self.alpha if self.alpha else logs])

    def tilted_value(self, z: np.ndarray, ratios: np.ndarray) -> np.ndarray:
        """`value` for such rows: equation (4) at each row's own σ is `factor` times this."""
        if (ratios == 1).all():
            return self.value(z)
        _, weights, offsets = self.tilts(ratios).T
        return weights * self.value(z) + offsets

    def factor(self, scale: float) -> float:
        """(f(0)/σ)^α."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.alpha * (self._log_peak() - log(scale))))

    def log_objective(self, mean_value: float, scale: float) -> float:
        """The mean of equation (4) on a log scale, by which fits are compared.

        A change of units only shifts it, and it keeps its digits where σ^−α does not.
        """
        if self.alpha:
            mean_value = -np.log1p(-min(self.alpha * mean_value, 1 - 1e-16)) / self.alpha
        return log(scale) + mean_value

    def log_objective_without(self, log_objective: float, penalty: float, scale: float) -> float:
        """The log objective of a fit less this penalty, which was added to its mean value."""
        mean = log_objective - log(scale)
        mean = -np.expm1(-self.alpha * mean) / self.alpha if self.alpha else mean
        return self.log_objective(mean - penalty, scale)

    def objective(self, log_objective: np.ndarray | float, n_rows: int) -> np.ndarray:
        """Equation (4) from its log. At α = 0 it is the negative log-likelihood."""
        surprise = np.asarray(log_objective) - self._log_peak()
        with np.errstate(over="ignore"):
            return n_rows * (
                -np.expm1(-self.alpha * surprise) / self.alpha if self.alpha else surprise
            )

    def _log_peak(self) -> float:
        if self.kind == STUDENT:
            return lgamma((self.df + 1) / 2) - lgamma(self.df / 2) - log(self.df * pi) / 2
        return -log(2 * pi) / 2

    def _surprise(self, z: np.ndarray) -> np.ndarray:
        """−log(f(z)/f(0))."""
        if self.kind == STUDENT:
            return (self.df + 1) / 2 * np.log1p(square(z) / self.df)
        return square(z) / 2

    @staticmethod
    def _bisquare_rest(z: np.ndarray) -> np.ndarray:
        return np.maximum(1 - square(z) / BISQUARE_BOUND**2, 0)


def square(z: np.ndarray) -> np.ndarray:
    """z², short of overflow."""
    bounded = np.minimum(np.abs(z), LARGEST_Z)
    return np.square(bounded, out=bounded)
