"""An estimation problem in the form that the kernel reads, and the calls that solve it."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.model import Filter
from sklearn_tarma._kernel import solver
from sklearn_tarma._kernel.dispatch import builds

# A descent that ends pinned against the bound on the MA roots has not solved the estimating
# equation. Where AR and MA terms cancel, such a point often has a slightly lower loss than any
# solution, and forecasts far worse. So a robust fit charges it this much log-likelihood.
PINNED_CHARGE = 20.0


class Problem(NamedTuple):
    """All but the threshold, in standard units. The fields are described in problem.pxd."""

    series: np.ndarray
    regressors: np.ndarray
    driver: np.ndarray | None
    counted: np.ndarray
    first: int
    terms: np.ndarray
    delay: int
    loss: Loss
    scale: int
    scale_floor: float  # for a fixed scale, the scale itself
    filter: Filter
    instruction_set: str

    @property
    def n_counted(self) -> int:
        return int(np.count_nonzero(self.counted))

    @property
    def pinned_charge(self) -> float:
        """On the scale of a ranking. Least squares means the least sum, wherever it lies."""
        return PINNED_CHARGE / self.n_counted if self.loss.is_robust else 0.0

    def head(self, n_counted: int) -> "Problem":
        """The same problem on its first rows."""
        stop = np.flatnonzero(self.counted)[n_counted]
        return self._replace(
            series=self.series[:stop],
            regressors=self.regressors[:stop],
            driver=None if self.driver is None else self.driver[:stop],
            counted=self.counted[:stop],
        )


class Starts(NamedTuple):
    """Where descents begin, one a row."""

    thresholds: np.ndarray
    params: np.ndarray
    scales: np.ndarray


class Solutions(NamedTuple):
    """Where they end."""

    params: np.ndarray
    scales: np.ndarray
    rankings: np.ndarray  # Loss.ranking, plus the charge if pinned; infinite after an overflow
    n_iter: np.ndarray
    converged: np.ndarray
    pinned: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Solutions":
        return Solutions(*(field[rows] for field in self))

    @staticmethod
    def join(parts: list["Solutions"]) -> "Solutions":
        return (
            parts[0]
            if len(parts) == 1
            else Solutions(*map(np.concatenate, zip(*parts, strict=True)))
        )


def solve(
    problem: Problem, starts: Starts, tol: float, max_iter: int, cancelled: np.ndarray | None = None
) -> Solutions:
    """Descend from every start, without the GIL. Setting ``cancelled[0]`` abandons the work."""
    if cancelled is None:
        cancelled = np.zeros(1, dtype=np.uint8)
    # A worker on another machine may lack the caller's instructions.
    build = builds().get(problem.instruction_set, builds()["baseline"])
    found = Solutions(*solver.solve(build, problem, *starts, tol, max_iter, cancelled))
    # The filter can make two thresholds split the rows alike. Rounding must not break the tie.
    found.rankings[:] = (found.rankings + problem.pinned_charge * found.pinned).round(11)
    return found


def evaluate(problem: Problem, points: Starts) -> tuple[np.ndarray, np.ndarray]:
    """The sums of one pass at each point: the totals and the table of problem.pxd."""
    return solver.evaluate(builds()[problem.instruction_set], problem, *points)
