"""Compare fits of any transformation and structure by the criterion, and weigh them by it."""

from math import exp
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.estimate import Estimate
from sklearn_tarma._core.fitting.procedure import Solution
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.stability import is_explosive, roots_may_cancel
from sklearn_tarma._core.selection.candidates import Candidate
from sklearn_tarma._core.selection.criteria import (
    criterion,
    degrees_of_freedom,
    levelled,
    per_coefficient,
)
from sklearn_tarma._core.selection.outcome import normalised
from sklearn_tarma._kernel.constants import AR

# Penalties on the transformation, in twice the log-likelihood. The stronger a Box-Cox λ, the more
# it bends a forecast that leaves the range of the data. These are also the ones that are tried.
LAMBDA_PENALTIES = {None: 0.0, 0.5: 2.0, 0.0: 4.0}
DIFFERENCE_PENALTIES = {0: 8.0, 1: 0.0, 2: 12.0}  # the first is times the sum of the AR terms
# For a model that lacks a difference: its AR terms sum to this, or it ends far from its mean
UNIT_ROOT, UNIT_ROOT_PENALTY = 0.97, 30.0

# No candidate is the truth, so the likelihood overstates how sure the lead is.
TEMPERATURE = 10.0
MOST_MEMBERS, LEAST_WEIGHT = 8, 0.02
LOG_ODDS = 0.25  # on logs a drift goes on compounding, which few series do


class Tried(NamedTuple):
    """A candidate that has been estimated, and what its criterion is made of."""

    candidate: Candidate
    solution: Solution
    errors: np.ndarray  # on the rows that all are compared on, in the series' own units
    scale: float  # in those units
    share: float  # the average coefficient's, of tr(H⁻¹J)
    size: float  # the degrees of freedom, but for a seasonal profile's
    season_df: float
    persistence: float  # the sum of a linear model's AR terms
    has_trend: bool  # that it lacks the difference for
    has_left_its_level: bool

    @classmethod
    def of(cls, candidate: Candidate, solution: Solution, first: "Tried | None") -> "Tried":
        """It is on the rows of the `first` candidate, whose errors stand in where it has none."""
        estimate, sample = solution.estimate, solution.estimate.sample
        model, season_df = estimate.model, sample.transformation.season_df
        # Box and Cox's normalisation: with it, sums of squares compare across values of λ.
        unit = sample.units.spread * exp(-box_cox.log_slope(solution.rows.series, candidate.lmbda))
        residuals, scale = levelled(estimate)
        errors = unit * residuals
        if first is not None and (n_missing := len(first.errors) - len(errors)):
            errors = np.append(first.errors[: max(n_missing, 0)], errors[max(-n_missing, 0) :])
        has_trend = sample.has_trend and not solution.is_exact
        return cls(
            candidate,
            solution,
            errors,
            unit * scale,
            share=estimate.sandwich.effective_size / len(model.terms),
            size=degrees_of_freedom(model, estimate.profiles)
            + solution.regression_size
            - season_df,
            season_df=season_df,
            persistence=float(model.params @ model.terms.of(AR)) if model.terms.is_linear else 0.0,
            has_trend=has_trend,
            has_left_its_level=not (has_trend or solution.is_exact) and sample.has_moved,
        )

    @property
    def estimate(self) -> Estimate:
        return self.solution.estimate

    @property
    def has_inadmissible_roots(self) -> bool:
        """Whether the model is explosive, or has AR terms that can cancel an MA unit root."""
        model, variable = self.estimate.model, self.estimate.sample.rows.threshold_variable
        return roots_may_cancel(model) or (
            not self.solution.is_exact and is_explosive(model, variable)
        )


def compare(tried: list[Tried], name: str, expected: tuple[int, ...] = ()) -> np.ndarray:
    """The criterion (n_tried,) at one common σ, on the scale of twice a log-likelihood.

    That σ is the first candidate's at first, and then the leader's: the least σ of all belongs to
    the most overfitted model. `expected` are the seasons that the user or the clock named.
    """
    loss, errors = tried[0].solution.spec.loss, np.array([one.errors for one in tried])
    n_rows = errors.shape[1]
    scales, shares, sizes, penalties = np.array(
        [(one.scale, one.share, one.size, _penalty(one, name, n_rows, expected)) for one in tried]
    ).T
    # What a coefficient gains by chance, with Gaussian errors
    unit = ((1 + loss.alpha) / (1 + 2 * loss.alpha)) ** 1.5
    leader, leaders = 0, set()
    while leader not in leaders:
        leaders.add(leader)
        objectives = loss.value(errors / scales[leader]).sum(axis=1) / unit
        # An overfit shrinks its own tr(H⁻¹J), so none counts less than with Gaussian errors.
        traces = np.maximum(shares / unit * (scales / scales[leader]) ** 2, 1.0) * sizes
        values = criterion(name, objectives, traces, n_rows) + penalties
        leader = int(values.argmin())
    return values


def _penalty(one: Tried, name: str, n_rows: int, expected: tuple[int, ...]) -> float:
    """The penalty on a candidate's transformation: its λ, its season and its differences."""
    candidate = one.candidate
    total = LAMBDA_PENALTIES.get(candidate.lmbda, 0.0)
    # An expected season counts as under AIC, since its profile is shrunk already.
    total += one.season_df * per_coefficient(
        "aic" if candidate.period in expected else name, n_rows
    )
    total += DIFFERENCE_PENALTIES[candidate.d] * (1.0 if candidate.d else max(one.persistence, 0.0))
    return total + UNIT_ROOT_PENALTY * (one.persistence > UNIT_ROOT or one.has_left_its_level)


def weigh(tried: list[Tried], values: np.ndarray) -> np.ndarray:
    """Each candidate's share in the average (n_tried,): 0 for all but the leading few.

    A stationary model that leads in spite of its penalty is averaged only with others like it. One
    that would return to a level which the series has left is not averaged at all.
    """
    leader = int(np.argmin(values))
    weights = np.exp((values[leader] - values) / (2 * TEMPERATURE))
    weights *= [LOG_ODDS if one.candidate.lmbda == 0 else 1.0 for one in tried]
    if not tried[leader].candidate.d:
        weights *= [not one.candidate.d for one in tried]
    if not tried[leader].has_left_its_level:
        weights *= [not one.has_left_its_level for one in tried]
    is_kept = weights >= LEAST_WEIGHT * weights.sum()
    is_kept[np.argsort(-weights, kind="stable")[MOST_MEMBERS:]] = False
    is_kept[leader] = True
    return normalised(is_kept * weights)
