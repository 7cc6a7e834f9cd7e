"""Estimate a regression for forecasts some steps ahead, and then its TARMA errors, once.

The turns of `turns.py` minimise the error of the next row, which the errors' own lags can mostly
predict. They so learn little of the slow part of an effect, on which a later forecast rests.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from sklearn_tarma._core.fitting.design import Design, Posterior
from sklearn_tarma._core.fitting.estimate import Estimate, Task
from sklearn_tarma._core.fitting.local_level import AroundLevel
from sklearn_tarma._core.fitting.search import search
from sklearn_tarma._core.fitting.turns import Turn
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Model
from sklearn_tarma._kernel.constants import MA, SQUARES

LEVEL_MA = -0.9  # where the differences of a slowly moving level start


@dataclass(frozen=True, eq=False)
class TwoStages:
    """A regression around a local level, and the estimate of its errors."""

    first: AroundLevel
    estimate: Estimate

    @property
    def design(self) -> Design:
        return self.first.design

    @property
    def regression(self) -> Posterior:
        return self.first.regression

    def covariance(self, of_errors: np.ndarray) -> np.ndarray:
        """That of the errors' coefficients and the slopes, in the data's units.

        `of_errors` takes the slopes as known, and the coefficients follow their error (Murphy and
        Topel, 1985).
        """
        if not (n_free := self.design.n_free):
            return of_errors
        free = Posterior(*(one[:n_free] for one in self.regression))
        gram, count = Turn(self.design.free_part(), free, self.estimate).gram, len(of_errors)
        conversion = self.estimate.sample.units.conversion(self.estimate.model.terms)[0]
        follows = -conversion @ np.linalg.lstsq(gram[:count, :count], gram[:count, count:])[0]
        slopes, jacobian = self.first.covariance(), np.vstack([follows, np.eye(n_free)])
        covariance = jacobian @ np.nan_to_num(slopes) @ jacobian.T
        return covariance + linalg.block_diag(of_errors, 0 * slopes)


def from_least_squares(task: Task) -> Task:
    """The task for a regression's errors, which if they are linear starts from least squares.

    The regression has held back its outliers, so one descent does for the search's many.
    """
    spec, sample = task.spec, task.sample
    if not (spec.terms.is_linear and spec.loss.is_robust):
        return task
    params = np.zeros(len(spec.terms))
    params[spec.terms.of(MA) & (spec.terms.lag == 1)] = LEVEL_MA * bool(spec.transformation.d)
    start = sample.in_data_units(Model(spec.terms, params, (), 0, 1.0), ())
    squares = replace(spec, loss=Loss(SQUARES), filters=("none",), start=start)
    found = search(replace(task, spec=squares)).model
    return replace(task, spec=replace(spec, start=sample.in_data_units(found, ())))
