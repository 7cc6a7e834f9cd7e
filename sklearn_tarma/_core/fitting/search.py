"""The second stage of a fit: the best thresholds, delay and filter, and their coefficients."""

from dataclasses import replace
from math import isfinite, log

import numpy as np

from sklearn_tarma._core.fitting.candidate_thresholds import ABOVE, BELOW, Pairs
from sklearn_tarma._core.fitting.descents import Starts, solve
from sklearn_tarma._core.fitting.estimate import Estimate, Task
from sklearn_tarma._core.fitting.threshold_profile import Plan, Profile
from sklearn_tarma._core.fitting.workers import run_searches
from sklearn_tarma._core.model.recursion import Model

EXHAUSTIVE_UP_TO = 400  # candidates; with more, the automatic search refines
MOST_TURNS = 10  # between two thresholds


def search(task: Task, earlier: Estimate | None = None) -> Estimate:
    """The estimate with the lowest objective. A pair of thresholds starts from an `earlier` one."""
    if task.spec.terms.has_location:
        return _search_smooth(task)
    if task.spec.terms.n_regimes < 3:
        return _search_one(task)
    each = (_search_pair(task.at_delay(delay), earlier) for delay in task.candidates)
    return replace(min(each, key=lambda one: one.log_objective), task=task)


def _search_one(task: Task) -> Estimate:
    """Profile the objective over one threshold, for each delay and filter, and keep the best."""
    sample, spec = task.sample, task.spec
    most = {"exhaustive": np.inf, "refine": 0, "auto": EXHAUSTIVE_UP_TO}[spec.search]
    start = spec.start and sample.in_standard_units(spec.start)
    names = [spec.held_filter] if spec.held_filter else spec.filters
    variants = [(delay, name) for name in names for delay in task.candidates]
    by_delay = {
        delay: Profile(
            task.problem(delay, names[0]),
            sample.standard_thresholds(thresholds),
            sample.median,
            Plan(len(thresholds) <= most, spec.trim, spec.tol, spec.max_iter, start),
        )
        for delay, thresholds in task.candidates.items()
    }
    profiles = [by_delay[delay].with_filter(spec.filter(name)) for delay, name in variants]
    profiles = run_searches(profiles, task.n_jobs, task.verbose)
    lowest = [float(profile.solutions.log_objectives[profile.best]) for profile in profiles]
    if not isfinite(least := min(lowest)):
        raise ValueError(
            "The residuals overflow for every candidate model. The series spans too many orders "
            "of magnitude: take logs, or use a robust loss with alpha > 0."
        )
    # A filter that alters no row ties with none, and rounding must not decide.
    winner = [one <= least + 1e-10 for one in lowest].index(True)
    return _read_estimate(task, profiles[winner], *variants[winner])


def _read_estimate(task: Task, profile: Profile, delay: int, filter_name: str) -> Estimate:
    """The estimate at the lowest point of a profile."""
    sample, terms, best, found = task.sample, task.spec.terms, profile.best, profile.solutions
    candidates = task.candidates[delay][profile.positions]
    others = [] if task.held.threshold is None else [task.held.threshold]
    thresholds = tuple(sorted([float(candidates[best]), *others])[: terms.n_regimes - 1])
    model = Model(
        terms,
        found.params[best].copy(),
        tuple(map(sample.standard_thresholds, thresholds)),
        delay,
        float(found.scales[best]),
        task.spec.filter(filter_name),
        profile.problem.transformation,
        is_external=sample.raw.threshold_variable is not None,
        momentum=sample.momentum,
    )
    table = np.empty((len(candidates), 2))
    table[:, 0], table[:, 1] = candidates, profile.unpenalised() + log(sample.units.spread)
    n_iter, converged = int(found.n_iter[best]), bool(found.converged[best])
    return Estimate(task, model, thresholds, filter_name, (table,), n_iter, converged)


def _search_smooth(task: Task) -> Estimate:
    """Profile the objective over the candidates, and from the best one free the threshold too."""
    spec, terms, units = task.spec, task.spec.terms, task.sample.units
    at_candidates = replace(spec, terms=terms.with_transition(terms.transition))
    own = (held := _search_one(replace(task, spec=at_candidates))).model
    params = np.append(own.params, own.threshold)
    start = Starts(params[-1:], params[None], np.array([own.scale]))
    end = solve(task.problem(own.delay, held.filter_name), start, spec.tol, spec.max_iter)
    model = replace(own, terms=terms, params=end.params[0], scale=float(end.scales[0]))
    threshold = units.variable_center + units.variable_spread * model.threshold
    n_iter, converged = held.n_iter + int(end.n_iter[0]), bool(end.converged[0])
    free = Estimate(task, model, (threshold,), held.filter_name, held.profiles, n_iter, converged)
    lowest = free.with_objective_updated().log_objective
    return replace(free, profiles=(_lowest_at(held.profiles[0], threshold, lowest),))


def _search_pair(task: Task, earlier: Estimate | None) -> Estimate:
    """At one delay, search each threshold given the other until the pair repeats (Hansen, 1999).

    Only the first turn has cold starts. Later ones go on from the best estimate so far.
    """
    ((delay, candidates),) = task.candidates.items()
    pairs = Pairs.of(task.sample, task.spec, delay, candidates)
    done: dict[tuple[float, int], Estimate] = {}
    best = earlier if earlier and earlier.model.delay == delay else None

    def search_beside(threshold: float, side: int) -> None:
        partners = pairs.partners(threshold, side)
        if len(partners) and (threshold, side) not in done:
            held = task.held._replace(threshold=float(threshold))
            start = best and task.sample.in_data_units(best.model, best.thresholds)
            spec = replace(task.spec, start=start or task.spec.start)
            own = replace(task, spec=spec, candidates={delay: partners}, held=held)
            done[threshold, side] = _search_one(own)

    starts: tuple[float, ...] = (best.thresholds[0] if best else _first_of_pair(task),)
    for _ in range(MOST_TURNS):
        for threshold in starts:
            search_beside(threshold, BELOW)
            search_beside(threshold, ABOVE)
        best = min(done.values(), key=lambda one: one.log_objective)
        if starts == (starts := best.thresholds):
            break
    assert best
    low, high = best.thresholds
    search_beside(high, BELOW)
    search_beside(low, ABOVE)
    profiles = (
        _lowest_at(done[high, BELOW].profiles[0], low, best.log_objective),
        _lowest_at(done[low, ABOVE].profiles[0], high, best.log_objective),
    )
    return replace(best, profiles=profiles)


def _first_of_pair(task: Task) -> float:
    """The threshold to hold first: that of two regimes."""
    (candidates,) = task.candidates.values()
    if len(candidates) == 2:
        return candidates[0]
    two = replace(task.spec, terms=task.spec.terms.with_one_regime_less())
    found = _search_one(replace(task, spec=two, held=task.held._replace(regime_ratios=())))
    return found.thresholds[0]


def _lowest_at(profile: np.ndarray, threshold: float, log_objective: float) -> np.ndarray:
    """A profile (n_candidates, 2) with this as its lowest point.

    The two searches through the best pair can end a little apart, and the better one stands.
    """
    others = profile[profile[:, 0] != threshold]
    others[:, 1] = np.maximum(others[:, 1], np.nextafter(log_objective, np.inf))
    place = np.searchsorted(others[:, 0], threshold)
    return np.insert(others, place, [threshold, log_objective], axis=0)
