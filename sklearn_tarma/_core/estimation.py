"""From rows and a specification to the best model: the searches, and the choice among them."""

from dataclasses import dataclass

import numpy as np

from sklearn_tarma._core.candidates import candidate_thresholds
from sklearn_tarma._core.model import FILTERS, Model
from sklearn_tarma._core.problem import Problem
from sklearn_tarma._core.sample import Sample
from sklearn_tarma._core.scale import EXACT, scale_floor
from sklearn_tarma._core.search import Plan, Profile
from sklearn_tarma._core.specification import Specification
from sklearn_tarma._core.workers import run_searches
from sklearn_tarma._kernel.constants import FIXED_SCALE, M_SCALE, RMS_SCALE
from sklearn_tarma._kernel.dispatch import instruction_set

# With more candidates than this, the automatic search refines.
EXHAUSTIVE_UP_TO = 400


@dataclass(frozen=True, eq=False)
class Estimate:
    standard: Model  # in standard units
    threshold: float  # in the data's units
    filter_name: str
    profile: np.ndarray  # rows of threshold and ranking, in the data's units
    n_iter: int
    converged: bool


def find_candidates(sample: Sample, spec: Specification) -> dict[int, np.ndarray]:
    """The thresholds to try, for each delay that has any."""
    if spec.terms.is_linear:
        return {0: np.array([np.inf])}
    found = {
        delay: candidate_thresholds(
            sample.threshold_variable(delay), spec.terms, spec.threshold_range, spec.thresholds
        )
        for delay in spec.delays
    }
    return {delay: thresholds for delay, thresholds in found.items() if len(thresholds)}


def pose(sample: Sample, spec: Specification, least_scale: float = EXACT) -> Problem:
    """The problem for the first delay and filter."""
    counted = ~np.isnan(sample.rows.series)
    counted[: sample.warm_up] = False
    if not spec.loss.is_robust:
        scale, floor = RMS_SCALE, EXACT
    elif not isinstance(spec.scale, str):
        scale, floor = FIXED_SCALE, spec.scale / sample.units.spread
    elif spec.scale == "rms" or np.count_nonzero(counted) <= 2 * len(spec.terms) + 1:
        # With as many coefficients as half the rows, the M-scale can always be made 0.
        scale, floor = RMS_SCALE, least_scale
    else:
        scale, floor = M_SCALE, max(least_scale, scale_floor(sample.rows.series, sample.median))
    return Problem(
        *sample.rows,
        counted=counted,
        first=sample.warm_up,
        terms=spec.terms.table,
        delay=spec.delays[0],
        loss=spec.loss,
        scale=scale,
        scale_floor=floor,
        filter=FILTERS[spec.filters[0]],
        instruction_set=instruction_set(),
    )


def estimate(
    sample: Sample,
    spec: Specification,
    candidates: dict[int, np.ndarray],
    least_scale: float = EXACT,
    n_jobs: int | None = 1,
    verbose: int = 0,
) -> Estimate:
    """Search each delay with each filter, and keep the lowest objective."""
    problem = pose(sample, spec, least_scale)
    most = {"exhaustive": np.inf, "refine": 0, "auto": EXHAUSTIVE_UP_TO}[spec.search]
    variants = [(name, delay) for name in spec.filters for delay in candidates]
    profiles = [
        Profile(
            problem._replace(
                series=sample.seen_by(name).rows.series, delay=delay, filter=FILTERS[name]
            ),
            sample.standard_thresholds(candidates[delay]),
            sample.median,
            Plan(len(candidates[delay]) <= most, spec.trim, spec.tol, spec.max_iter),
        )
        for name, delay in variants
    ]
    profiles = run_searches(profiles, n_jobs, verbose)

    lowest = np.array([profile.solutions.rankings[profile.best] for profile in profiles])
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
    plain = found.rankings - problem.pinned_charge * found.pinned
    rankings = np.where(plain < plain[best], found.rankings, plain)
    standard_threshold = float(profile.thresholds[profile.positions[best]])
    return Estimate(
        Model(
            spec.terms,
            found.params[best].copy(),
            standard_threshold,
            delay,
            float(found.scales[best]),
            FILTERS[name],
        ),
        threshold=float(thresholds[best]),
        filter_name=name,
        profile=np.column_stack([thresholds, rankings + np.log(sample.units.spread)]),
        n_iter=int(found.n_iter[best]),
        converged=bool(found.converged[best]),
    )
