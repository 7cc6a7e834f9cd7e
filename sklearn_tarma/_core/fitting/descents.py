"""An estimation problem in the form that the kernel reads, and the calls that solve it."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Filter
from sklearn_tarma._core.model.transformation import IDENTITY, Transformation
from sklearn_tarma._kernel import solver
from sklearn_tarma._kernel.dispatch import builds

# A descent that ends on the bound on the MA roots has not solved the estimating
# equation. Where AR and MA terms cancel, such a point often has a slightly lower loss than any
# solution, and forecasts far worse. So a robust fit adds this penalty, in log-likelihood.
BOUNDARY_PENALTY = 20.0
NEVER = np.zeros(1, dtype=np.uint8)  # the flag of work that is not cancelled


class Problem(NamedTuple):
    """A fit's data and settings but for the threshold, in standard units, as in problem.pxd."""

    series: np.ndarray
    regressors: np.ndarray
    threshold_variable: np.ndarray | None
    counted: np.ndarray
    first: int
    terms: np.ndarray
    delay: int
    loss: Loss
    scale: int
    scale_floor: float  # for a fixed scale, the scale itself
    filter: Filter
    instruction_set: str
    transformation: Transformation = IDENTITY
    differences: np.ndarray | None = None  # of the series, if it is differenced
    penalty: np.ndarray | None = None
    origin: np.ndarray | None = None  # what cold starts add to their coefficients
    held_threshold: float | None = None
    regime_ratios: np.ndarray | None = None  # as `Loss.tilts` gives them
    row_ratios: np.ndarray | None = None
    phase_lags: np.ndarray | None = None  # from `first` on, as local_time.py gives them
    discounts: np.ndarray | None = None  # (n_rows,): weights, with a mean of 1 where counted
    largest_root: float = 1.0  # a bound on the MA terms' inverse roots, beside the kernel's own
    momentum: bool = False  # of the series; an external threshold variable comes ready
    ranges: np.ndarray | None = None  # (2, 2): of a smooth transition's slope and threshold

    @property
    def stationary(self) -> np.ndarray:
        return self.series if self.differences is None else self.differences

    @property
    def n_counted(self) -> int:
        return int(np.count_nonzero(self.counted))

    @property
    def boundary_penalty(self) -> float:
        """The penalty in the log objective. Least squares means the least sum, wherever it lies."""
        return BOUNDARY_PENALTY / self.n_counted if self.loss.is_robust else 0.0

    @property
    def build(self) -> ModuleType:
        """The compiled sweep. A worker on another machine may lack the caller's instructions."""
        return builds().get(self.instruction_set, builds()["baseline"])

    def head(self, n_counted: int) -> "Problem":
        """The same problem on its first rows."""
        stop = np.flatnonzero(self.counted)[n_counted]
        external = self.threshold_variable
        return self._replace(
            series=self.series[:stop],
            regressors=self.regressors[:stop],
            threshold_variable=None if external is None else external[:stop],
            counted=self.counted[:stop],
            differences=self.stationary[:stop],
            discounts=None,
        )


class Starts(NamedTuple):
    """Where descents begin: (n_starts,), and (n_starts, n_params) for the coefficients."""

    thresholds: np.ndarray
    params: np.ndarray
    scales: np.ndarray


class Solutions(NamedTuple):
    """Where descents end, in the shapes of `Starts`."""

    params: np.ndarray
    scales: np.ndarray
    log_objectives: np.ndarray  # with any boundary penalty; infinite after an overflow
    n_iter: np.ndarray
    converged: np.ndarray
    on_boundary: np.ndarray

    @staticmethod
    def join(parts: list["Solutions"]) -> "Solutions":
        if len(parts) == 1:
            return parts[0]
        return Solutions(*map(np.concatenate, zip(*parts, strict=True)))


def solve(
    problem: Problem,
    starts: Starts,
    tol: float,
    max_iter: int,
    cancelled: np.ndarray = NEVER,
    bar: float = np.inf,
) -> Solutions:
    """Descend from every start, without the GIL. Setting ``cancelled[0]`` abandons the work.

    A descent that is far from the log objective `bar`, and hardly gains on it, stops early.
    """
    goal = {"tol": tol, "max_iter": max_iter, "bar": bar}
    return Solutions(*solver.solve(problem.build, problem, *starts, goal, cancelled))


def evaluate(problem: Problem, points: Starts) -> tuple[np.ndarray, np.ndarray]:
    """The sums of one pass at each point: the totals and the table of problem.pxd."""
    return solver.evaluate(builds()[problem.instruction_set], problem, *points)
