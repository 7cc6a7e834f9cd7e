"""From rows and a specification to the best model: the searches, and the choice among them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.candidate_thresholds import candidate_thresholds
from sklearn_tarma._core.fitting.descents import Problem
from sklearn_tarma._core.fitting.rare_events import of_terms
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.shrinkage import penalty
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.threshold_search import Plan, Profile
from sklearn_tarma._core.fitting.workers import run_searches
from sklearn_tarma._core.model.recursion import FILTERS, Model, Trace
from sklearn_tarma._core.model.spread import EXACT
from sklearn_tarma._kernel.constants import FIXED_SCALE, M_SCALE, RMS_SCALE
from sklearn_tarma._kernel.dispatch import instruction_set

# With more candidates than this, the automatic search refines.
EXHAUSTIVE_UP_TO = 400


class Held(NamedTuple):
    """What a search takes as given."""

    threshold: float | None = None  # the other of two, in the data's units
    regime_ratios: tuple[float, ...] = ()  # of σ to the candidate's
    row_ratios: np.ndarray | None = None
    scale: float | None = None  # in standard units


NOTHING_HELD = Held()


@dataclass(frozen=True, eq=False)
class Estimate:
    standard: Model  # in standard units
    sample: Sample  # as its filter sees it
    thresholds: tuple[float, ...]  # in the data's units
    filter_name: str
    profiles: tuple[np.ndarray, ...]  # for each, rows of threshold and ranking, in those units
    n_iter: int
    converged: bool
    has_point_mass: bool  # whether the series often stands still, so that σ has a floor

    @property
    def residuals(self) -> np.ndarray:
        """Of the rows in the loss, in standard units."""
        return self.trace.residuals[~np.isnan(self.trace.values)]

    @property
    def log_objective(self) -> float:
        return float(self.profiles[0][:, 1].min())

    @cached_property
    def trace(self) -> Trace:
        """Of the rows that have residuals, in standard units."""
        return self.standard.run(*self.sample.standard_data)


def find_candidates(sample: Sample, spec: Specification) -> dict[int, np.ndarray]:
    """The thresholds to try, for each delay that has any."""
    if spec.terms.is_linear:
        return {0: np.array([np.inf])}
    found = {
        delay: candidate_thresholds(
            sample.threshold_values(delay), spec.terms, spec.threshold_range, spec.thresholds
        )
        for delay in spec.delays
    }
    return {delay: thresholds for delay, thresholds in found.items() if len(thresholds)}


def pose(
    sample: Sample, spec: Specification, least_scale: float = EXACT, held: Held = NOTHING_HELD
) -> Problem:
    """The problem for the first delay and filter."""
    counted = ~np.isnan(sample.rows.series)
    counted[: sample.warm_up] = False
    if held.scale is not None:
        scale, floor = FIXED_SCALE, held.scale
    elif not spec.loss.is_robust:
        scale, floor = RMS_SCALE, EXACT
    elif not isinstance(spec.scale, str):
        scale, floor = FIXED_SCALE, spec.scale / sample.units.spread
    elif spec.scale == "rms" or np.count_nonzero(counted) <= 2 * len(spec.terms) + 1:
        # With as many coefficients as half the rows, the M-scale can always be made 0.
        scale, floor = RMS_SCALE, least_scale
    else:
        scale, floor = M_SCALE, max(least_scale, sample.scale_floor)
    series, regressors, threshold_variable = sample.rows
    other, by_regime, by_row, _ = held
    return Problem(
        series,
        sample.transformation.difference(regressors, first=0.0),
        threshold_variable,
        counted=counted,
        first=sample.warm_up,
        terms=spec.terms.table,
        delay=spec.delays[0],
        loss=spec.loss,
        scale=scale,
        scale_floor=floor,
        filter=FILTERS[spec.filters[0]],
        instruction_set=instruction_set(),
        transformation=sample.transformation.bare(),
        differences=sample.standard_stationary,
        penalty=penalty(spec.terms, spec.shrinkage, sample.has_trend),
        origin=of_terms(sample.effects, spec.terms) if sample.effects.any() else None,
        held_threshold=None
        if other is None
        else float(sample.standard_thresholds(np.array(other))),
        regime_ratios=spec.loss.tilts(np.take(by_regime, [0, 1, -1])) if by_regime else None,
        row_ratios=None if by_row is None else spec.loss.tilts(by_row),
    )


def estimate(
    sample: Sample,
    spec: Specification,
    candidates: dict[int, np.ndarray],
    least_scale: float = EXACT,
    n_jobs: int | None = 1,
    verbose: int = 0,
    held: Held = NOTHING_HELD,
) -> Estimate:
    """Search each delay with each filter, and keep the lowest objective.

    With a threshold held, the profile is that of the other alone.
    """
    problem = pose(sample, spec, least_scale, held)
    most = {"exhaustive": np.inf, "refine": 0, "auto": EXHAUSTIVE_UP_TO}[spec.search]
    variants = [(name, delay) for name in spec.filters for delay in candidates]
    seen = {name: sample.seen_by(name) for name in spec.filters}
    start = spec.start and sample.in_standard_units(spec.start)
    profiles = [
        Profile(
            problem._replace(
                series=seen[name].rows.series,
                differences=seen[name].standard_stationary,
                delay=delay,
                filter=FILTERS[name],
            ),
            sample.standard_thresholds(candidates[delay]),
            sample.median,
            Plan(len(candidates[delay]) <= most, spec.trim, spec.tol, spec.max_iter, start),
        )
        for name, delay in variants
    ]
    profiles = run_searches(profiles, n_jobs, verbose)

    lowest = np.array([profile.solutions.log_objectives[profile.best] for profile in profiles])
    if not np.isfinite(lowest.min()):
        raise ValueError(
            "The residuals overflow for every candidate model. The series spans too many orders "
            "of magnitude: take logs, or use a robust loss with alpha > 0."
        )
    # A filter that alters no row ties with none, and rounding must not decide.
    winner = int(np.argmax(lowest <= lowest.min() + 1e-10))
    profile, (name, delay) = profiles[winner], variants[winner]
    best, found = profile.best, profile.solutions
    thresholds = candidates[delay][profile.positions]
    # The profile shows the charge only where it decided, so that its minimum is the estimate.
    plain = found.log_objectives - problem.boundary_penalty * found.on_boundary
    log_objectives = np.where(plain < plain[best], found.log_objectives, plain)
    if problem.penalty is not None:
        params, scale = found.params[best], float(found.scales[best])
        share = params @ problem.penalty @ params / (2 * profile.n_rows)
        log_objectives += (
            spec.loss.log_objective_without(log_objectives[best], share, scale)
            - log_objectives[best]
        )
    others = [] if held.threshold is None else [held.threshold]
    chosen = sorted([float(thresholds[best]), *others])[: spec.terms.n_regimes - 1]
    return Estimate(
        Model(
            spec.terms,
            found.params[best].copy(),
            tuple(sample.standard_thresholds(np.array(chosen)).tolist()),
            delay,
            float(found.scales[best]),
            FILTERS[name],
            problem.transformation,
        ),
        sample=seen[name],
        thresholds=tuple(chosen),
        filter_name=name,
        profiles=(np.column_stack([thresholds, log_objectives + np.log(sample.units.spread)]),),
        n_iter=int(found.n_iter[best]),
        converged=bool(found.converged[best]),
        has_point_mass=problem.scale == M_SCALE and problem.scale_floor > EXACT,
    )
