"""Weigh a search's members again by their latest forecasts, beside a few simple rivals.

A criterion speaks for the whole series, most of which may be from an earlier stage of its life. The
rivals know only the recent rows, and get a weight as far as they have lately done better.
"""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.components.regression import Formula
from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.specification import HALF_LIVES
from sklearn_tarma._core.model.stability import is_explosive
from sklearn_tarma._core.selection.candidates import Candidate, Space
from sklearn_tarma._core.selection.comparison import LEAST_WEIGHT
from sklearn_tarma._core.selection.half_lives import extent
from sklearn_tarma._core.selection.outcome import Entry, Outcome
from sklearn_tarma._core.selection.rolling import Origins

SHORTEST_HORIZON = 8  # steps, or a season, where the clock suggests none
FEWEST_VALUES = 12
MEMORY = 0.3  # the half-life of an origin's evidence, in horizons
RIVAL_SHARE = 1 / 16  # of the rows, as the rivals' half-life
FAR_OFF, FARTHEST = 1.5, 1e-3  # the members' error over a rival's; and the least inverse of that
POWER, RIVAL_ODDS = 4, 0.3  # of the ratio of two errors; and a rival's odds for each unit of that


def with_recent_evidence(outcome: Outcome, space: Space) -> Outcome:
    """The outcome with new weights, and with the rivals that have earned one. Its leader stays."""
    leader = outcome.fits[outcome.leader][0]
    n_rows, n_values = extent(leader.rows), np.count_nonzero(~np.isnan(leader.rows.series))
    if np.count_nonzero(leader.counted) < FEWEST_VALUES or not space.finds_half_life:
        return outcome
    usual = space.horizon or max(leader.model.transformation.period, SHORTEST_HORIZON)
    origins = Origins.latest(n_rows, round(usual * n_rows / n_values))
    fewest_rows = FEWEST_VALUES * n_rows / n_values
    half_life = max(RIVAL_SHARE * n_rows, origins.horizon / 2, fewest_rows / HALF_LIVES)
    rivals, members = _fitted(_rivals(outcome, space, half_life), outcome), list(outcome.fits)
    errors = _recent_errors([*(outcome.fits[k][0] for k in members), *rivals.values()], origins)
    errors[len(members) :] *= [_optimism(one) for one in rivals.values()]
    if not 0 < (typical := outcome.weights[members] @ errors[: len(members)]) < np.inf:
        return outcome
    ratios = typical / errors.clip(FARTHEST * typical)
    own, earned = np.split(ratios**POWER, [len(members)])
    # A trend may end at any time. Any other model has shown more than these few origins can.
    if outcome.is_rolling or not (leader.model.transformation.d and leader.model.terms.is_linear):
        own, earned = np.ones(len(own)), np.maximum(earned - FAR_OFF**POWER, 0)
    weights = np.r_[outcome.weights, RIVAL_ODDS * earned]
    weights[members] *= own
    # And so may the latest trend, which therefore gets at most a third.
    is_local = np.r_[[False] * len(outcome.weights), [one.d == 2 for one in rivals]].astype(bool)
    weights[is_local] = np.minimum(weights[is_local], weights[~is_local].sum() / 2)
    weights *= weights >= LEAST_WEIGHT * weights.sum()
    return outcome.reweighed(weights, [(Entry.of(*pair), pair[1]) for pair in rivals.items()])


def _rivals(outcome: Outcome, space: Space, half_life: float) -> list[Candidate]:
    """Exponential smoothing with no trend, a damped one and a local one, and the seasonal naive.

    They keep to what the user has fixed, and to any regression on what the user has given.
    """
    best, period = outcome.entries[outcome.leader].candidate, max(space.periods)
    leader = outcome.fits[outcome.leader][0]
    level = Candidate(1, (), (1,), False, lmbda=space.lambdas[0], half_life=half_life)
    if _keeps_regression(outcome):
        level, period = level._replace(lmbda=best.lmbda), best.period
    found = [level] * (best.period > 1 and space.finds_period)
    if best.period > 1:
        seasonal = {"period": best.period, "by_difference": space.by_difference[0]}
        level = level._replace(**seasonal, half_life=max(half_life, 0.75 * best.period))
    found += [level, level._replace(ar=(1,))]
    # A local trend runs away under a transform, and over gaps.
    has_gaps = np.isnan(leader.rows.series[-round(HALF_LIVES * half_life) :]).any()
    found += [level._replace(d=2, ma=(1, 2))] * (level.lmbda is None and not has_gaps)
    if period > 1 and True in space.by_difference:
        naive = {"period": period, "by_difference": True, "half_life": max(half_life, period)}
        found.append(level._replace(d=0, **naive))
    return [
        one
        for one in found
        if one.d in space.differences and len(one.ar) <= space.max_p and len(one.ma) <= space.max_q
    ]


def _keeps_regression(outcome: Outcome) -> bool:
    """Whether the leader has one that holds more than the seasons which the search chose."""
    regressors = outcome.entries[outcome.leader].candidate.regressors
    return bool(regressors) or outcome.base.formula.needs_calendar


def _fitted(candidates: list[Candidate], outcome: Outcome) -> dict[Candidate, Fit]:
    """The fits of those that the recent rows can support."""
    leader, found = outcome.fits[outcome.leader][0], {}
    regression = leader.regression if _keeps_regression(outcome) else None
    rows = leader.rows if regression else leader.given
    base = replace(outcome.base, terms=leader.model.terms, formula=Formula(), horizon=None)
    for one in candidates:
        try:
            fit = procedure.fit(rows, one.specification(base))[0]
        except ValueError:  # too few values, or a fit that overflows on the older rows
            continue
        is_supported = np.count_nonzero(fit.counted) >= 2 * len(fit.model.terms) + 4
        if is_supported and not is_explosive(fit.model, None):
            found[one] = _with_seasonal_variance(replace(fit, regression=regression), leader)
    return found


def _with_seasonal_variance(rival: Fit, leader: Fit) -> Fit:
    """The rival with any of the leader's, which its own few rows could not show."""
    model = replace(rival.model, variance=leader.model.variance)
    ratios = model.seasonal_ratios(rival.rows)
    return rival if ratios is None else replace(rival, model=model, own_scales=model.scale * ratios)


def _optimism(rival: Fit) -> float:
    """Akaike's factor, for coefficients that were fitted to little more than the rows judged."""
    assert rival.half_life
    size = len(rival.model.terms) + rival.model.transformation.season_df / HALF_LIVES
    return float(np.exp(size / rival.half_life))


def _recent_errors(fits: list[Fit], origins: Origins) -> np.ndarray:
    """The mean absolute error (n_fits,) from the origins that all have, weighted to the latest."""
    errors = np.array([origins.errors_of(fit) for fit in fits])
    weights = 0.5 ** (origins.backs[:, None] / (MEMORY * origins.horizon))
    weights = weights * ~np.isnan(errors).any(axis=0)
    with np.errstate(all="ignore"):
        return np.where(weights > 0, weights * errors, 0.0).sum(axis=(1, 2)) / weights.sum()
