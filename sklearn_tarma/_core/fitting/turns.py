"""Estimate a regression in turns with its TARMA errors, and the covariance of both.

Each turn fits the errors, and then takes a Gauss-Newton step in the regression's coefficients on
the same loss. The step allows for the way in which the errors' coefficients would follow it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from sklearn_tarma._core.fitting import sandwich
from sklearn_tarma._core.fitting.caching import cached_property
from sklearn_tarma._core.fitting.design import Design, Posterior, gram_of, less_profile
from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.local_level import around_level
from sklearn_tarma._core.fitting.rare_events import rests_on_few_rows
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows
from sklearn_tarma._core.model.spread import EXACT
from sklearn_tarma._kernel.constants import INTERCEPT

MOST_TURNS = 12


@dataclass(frozen=True, eq=False)
class Turn:
    """A regression and the estimate of its errors, with the loss linearised around them.

    Arrays of rows begin after the warm-up. Their columns are for the errors' coefficients, in
    standard units, and then for the regression's, in the model's.
    """

    design: Design
    regression: Posterior
    estimate: Estimate

    @cached_property
    def columns(self) -> np.ndarray:
        """The design's columns from the sample's first row, in its units and net of its profile."""
        sample = self.estimate.sample
        columns = self.design.columns[sample.offset :] / sample.units.spread
        return less_profile(columns, sample.raw, sample.transformation.period)

    @cached_property
    def gradients(self) -> np.ndarray:
        """The derivatives (n_rows, n_params + n_columns) of the rows' predictions."""
        return self._gradients_of(self.estimate.model)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each row's weight (n_rows,) in a step: ρ'(e)/e."""
        z = np.fmax(np.abs(self.estimate.trace.z), EXACT)
        return self.estimate.task.spec.loss.derivatives(z)[0] / z * self._row_weights

    @cached_property
    def residuals(self) -> np.ndarray:
        return np.nan_to_num(self.estimate.trace.residuals)

    @cached_property
    def gram(self) -> np.ndarray:
        return gram_of(self.gradients, self.weights) + self._prior

    @cached_property
    def score(self) -> np.ndarray:
        """Minus the loss's gradient, with 0 for the errors' coefficients, which are solved."""
        score = (self.weights * self.residuals) @ self.gradients
        score[: self.n_params] = 0.0
        return score

    @property
    def penalties(self) -> np.ndarray:
        return np.append(np.zeros(self.n_params), self.regression.penalties)

    @property
    def n_params(self) -> int:
        return len(self.estimate.model.params)

    def step(self) -> tuple[Posterior, np.ndarray]:
        """The next regression, and the change (n_params + n_columns,) of all the coefficients."""
        count = self.n_params
        now = np.append(np.zeros(count), self.regression.coefficients)
        # The few rows that the filter alters must not give a constant a share of the intercept.
        moves, free = np.ones(len(now)), self.design.free_part().columns
        if self.estimate.model.terms.has_intercept:
            moves[count:][: free.shape[1]] = np.ptp(free, axis=0) > 0
        gram = self.gram * moves * moves[:, None]
        target = moves * self.score + gram @ now
        found = self.design.solve(gram, target, self.penalties, np.ones(len(now)))
        return Posterior(*(one[count:] for one in found)), found.coefficients - now

    def covariance(self, _of_errors: np.ndarray) -> np.ndarray:
        """The joint sandwich of the errors' coefficients and the slopes, in the data's units.

        The prior counts among the scores, which allows for the bias of shrinkage (Wahba, 1983).
        """
        estimate, gradients, n_free = self.estimate, self.gradients, self.design.n_free
        sample, model, weights = estimate.sample, estimate.model, self._row_weights
        psi, curvature = estimate.task.spec.loss.derivatives(np.nan_to_num(estimate.trace.z))
        prior, size = np.diag(self.penalties), self.n_params + n_free
        hessian = (gradients.T * (curvature * weights)) @ gradients + prior
        outer = gram_of(gradients, (psi * weights * estimate.trace.scales) ** 2) + prior
        # The few rows that the filter alters must not pass a collinear column off as new.
        plain = gram_of(self._gradients_of(replace(model, filter=FILTERS["none"])), weights) + prior
        basis, null_space = sandwich.identified_directions(plain, len(psi) / model.scale**2)
        parts = sandwich.Derivatives(psi, hessian, self.gram + prior, outer)
        bread = sandwich.inverse_curvature(parts, basis)[:size]
        n_rows = np.count_nonzero(weights)
        covariance = (
            bread @ outer @ bread.T * n_rows / max(n_rows - self.regression.shares.sum(), 1)
        )
        free = self.design.columns[:, :n_free]
        few = self.n_params + np.flatnonzero(rests_on_few_rows(free, free))
        covariance[few, few] = np.maximum(covariance, bread[:, :size])[few, few]
        conversion = linalg.block_diag(sample.units.conversion(model.terms)[0], np.eye(n_free))
        return sandwich.in_data_units(
            sandwich.Sandwich(covariance, null_space[:size], 0), conversion
        )

    def _gradients_of(self, model: Model) -> np.ndarray:
        data = self.estimate.sample.standard_data
        trace = self.estimate.trace if model is self.estimate.model else model.run(*data)
        return sandwich.row_gradients(model, model.inputs(*data), trace, self.columns)

    @cached_property
    def _row_weights(self) -> np.ndarray:
        """What a row's ρ'' counts for (n_rows,), by its age and its σ, and 0 in gaps."""
        task, trace = self.estimate.task, self.estimate.trace
        weights = (trace.scales / self.estimate.model.scale) ** -task.spec.loss.alpha
        if task.discounts is not None:
            weights *= task.discounts[task.sample.warm_up :]
        return weights / trace.scales**2 * ~np.isnan(trace.values)

    @property
    def _prior(self) -> np.ndarray | float:
        penalty = self.estimate.task.penalty
        return 0.0 if penalty is None else np.pad(penalty, (0, self.design.ends[-1]))


def in_turns(
    rows: Rows, spec: Specification, fit_errors: Callable[[Rows, Specification], Estimate]
) -> Turn:
    """Go on until a step would move the predictions by under √tol of σ, or steps stop shrinking."""
    start = around_level(rows, spec, 1.0)
    design, regression = start.design, start.regression
    own, last = spec, np.inf
    for number in range(MOST_TURNS):
        estimate = fit_errors(design.explain(rows, regression), own)
        turn = Turn(design, regression, estimate)
        if estimate.is_exact:
            break
        regression, change = turn.step()
        size = change @ turn.gram @ change / len(turn.weights)
        if number and not spec.tol < size < last:
            break
        own, last = _from(estimate, change[: turn.n_params], spec), size
    return turn


def _from(estimate: Estimate, change: np.ndarray, spec: Specification) -> Specification:
    """The specification for the next turn, which keeps the delay and the filter.

    Its start takes the step's change (n_params,) of the intercept, which follows the slopes'.
    """
    own = estimate.model
    own = replace(own, params=own.params + change * own.terms.of(INTERCEPT))
    model = estimate.sample.in_data_units(own, estimate.thresholds)
    if model.terms.n_regimes < spec.terms.n_regimes:
        return spec
    return replace(
        spec,
        delays=(model.delay,),
        held_filter=estimate.filter_name,
        skip=spec.warm_up,
        start=model if model.terms.is_linear else None,
    )
