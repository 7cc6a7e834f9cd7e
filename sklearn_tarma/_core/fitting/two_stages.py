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
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.search import search
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.turns import Turn
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Model
from sklearn_tarma._core.model.robust_start import robust_start
from sklearn_tarma._core.model.spread import m_scale
from sklearn_tarma._core.model.transformation import IDENTITY
from sklearn_tarma._kernel.constants import MA, SQUARES

LEVEL_MA = -0.9  # where the differences of a slowly moving level start
WIDTHS = (16.0, 8.0, 4.0, 2.0, 1.0)  # of the BIP filter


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
        follows = np.linalg.lstsq(gram[:count, :count], gram[:count, count:], rcond=None)[0]
        follows = -conversion @ follows
        slopes, jacobian = self.first.covariance(), np.vstack([follows, np.eye(n_free)])
        covariance = jacobian @ np.nan_to_num(slopes) @ jacobian.T
        return covariance + linalg.block_diag(of_errors, 0 * slopes)


def from_least_squares(task: Task) -> Task:
    """The task for a regression's errors, which if they are linear starts from least squares.

    Those are fitted to the errors after a Hampel filter, so one descent does for the search's many.
    One through the filter can overflow, so this needs the rival without it.
    """
    spec, sample = task.spec, task.sample
    if not (spec.terms.is_linear and spec.loss.is_robust and "none" in spec.filters):
        return task
    params = np.zeros(len(spec.terms))
    params[spec.terms.of(MA) & (spec.terms.lag == 1)] = LEVEL_MA * bool(spec.transformation.d)
    start = sample.in_data_units(Model(spec.terms, params, (), 0, 1.0), ())
    squares = replace(spec, loss=Loss(SQUARES), filters=("none",), start=start)
    series = sample.rows.series
    cleaned = np.where(np.isnan(series), np.nan, robust_start(series, len(series), IDENTITY))
    cleaned[: sample.warm_up] = series[: sample.warm_up]
    pilot = replace(sample, rows=sample.rows._replace(series=cleaned))
    found = search(replace(task, spec=squares, sample=pilot))
    model = replace(found.model, scale=max(m_scale(found.residuals), task.least_scale))
    spec = replace(spec, start=sample.in_data_units(model, ()))
    return replace(task, spec=_with_best_filter(spec, model, sample))


def _with_best_filter(spec: Specification, model: Model, sample: Sample) -> Specification:
    """The specification with the filter's width that has the lowest loss, or with no filter.

    Errors that many lags predict closely have long tails, and a real move that is rejected spoils
    the rows after it. So wider bounds are tried, of which the widest wins a tie.
    """

    def total(own: Specification) -> float:
        bounds = own.filter(own.held_filter or "bip")
        trace = replace(model, filter=bounds).run(*sample.standard_data)
        is_finite = np.isfinite(trace.expected).all()
        return float(np.nansum(spec.loss.value(trace.z))) if is_finite else np.inf

    widths = WIDTHS if spec.may_filter else ()
    filtered = (replace(spec, filter_width=width) for width in widths)
    return min([replace(spec, held_filter="none"), *filtered], key=total)
