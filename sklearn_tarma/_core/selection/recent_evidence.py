"""Weigh a search's members again by their latest forecasts, beside a few simple rivals.

A criterion speaks for the whole series, most of which may be from an earlier stage of its life.
"""

import numpy as np

from sklearn_tarma._core.fitting.procedure import Solution
from sklearn_tarma._core.fitting.specification import HALF_LIVES
from sklearn_tarma._core.selection.candidates import Candidate, Space
from sklearn_tarma._core.selection.comparison import LEAST_WEIGHT
from sklearn_tarma._core.selection.outcome import Outcome
from sklearn_tarma._core.selection.rivals import Rival, fit_rivals
from sklearn_tarma._core.selection.rolling import Origins

SHORTEST_HORIZON = 8  # steps, or a season, where the clock suggests none
FEWEST_VALUES = 12
RIVAL_SHARE = 1 / 16  # of the rows, as the rivals' half-life
POWER = 4  # of the ratio of two errors, which is that of the weights
RIVAL_ODDS = 0.25  # of a rival that has been as good as the members
FAR_OFF = 1.2  # the ratio of two errors that these few origins can tell from chance


def with_recent_evidence(outcome: Outcome, space: Space) -> Outcome:
    """The outcome with new weights, and with the rivals that have earned one. Its leader stays."""
    leader, members = outcome.best.fit, list(outcome.members)
    is_informative = outcome.best.n_counted >= FEWEST_VALUES
    if not (is_informative and space.finds_half_life) or outcome.best.is_exact:
        return outcome
    n_rows = leader.rows.extent
    sparsity = n_rows / np.count_nonzero(~np.isnan(leader.rows.series))
    usual = space.horizon or max(leader.model.transformation.period, SHORTEST_HORIZON)
    origins = Origins.latest(n_rows, round(usual * sparsity))
    half_life = max(
        RIVAL_SHARE * n_rows, origins.horizon / 2, sparsity * FEWEST_VALUES / HALF_LIVES
    )
    rivals = fit_rivals(outcome, space, half_life)
    solutions = [*outcome.members.values(), *(own for _, own in rivals)]
    errors = _recent_errors(solutions, origins)
    # Akaike's factor, for what was fitted to little more than these rows: a season, or a rival.
    errors *= np.exp([own.regression_size / own.n_counted for own in solutions])
    errors[len(members) :] *= np.exp([own.n_estimated / half_life for _, own in rivals])
    if not 0 < outcome.weights[members] @ errors[: len(members)] < np.inf:
        return outcome
    power = POWER * min(origins.horizon / FEWEST_VALUES, 1) ** 1.5  # few steps say little
    weights = _weights(outcome, [one for one, _ in rivals], errors, power)
    weights *= weights >= LEAST_WEIGHT * weights.sum()
    for k, (_, own) in enumerate(rivals, len(outcome.entries)):
        weights[k] *= weights[k] > 0 and _can_be_assembled(own)
    return outcome.reweighed(weights, rivals)


def _can_be_assembled(rival: Rival) -> bool:
    """A fit to the recent rows may overflow on the older ones."""
    try:
        return bool(rival.fit)
    except ValueError:
        return False


def _weights(
    outcome: Outcome, rivals: list[Candidate], errors: np.ndarray, power: float
) -> np.ndarray:
    """The weights (n_entries + n_rivals,), from the errors of the members and then the rivals."""
    model, members = outcome.best.fit.model, list(outcome.members)
    typical = outcome.weights[members] @ errors[: len(members)]
    odds = (typical / errors.clip(1e-3 * typical)) ** power
    # A trend may end at any time, so any rival is worth having. Others yield only if far off.
    is_trend = model.transformation.span and model.terms.is_linear and not outcome.is_rolling
    bar = 0.0 if is_trend else FAR_OFF**power
    kept = outcome.weights[members] * np.minimum(max(bar, 1) * odds / odds.max(), 1)[: len(members)]
    # A local trend is no insurance, nor is a season that the leader lacks: it may be one event.
    is_local = np.array([one.d == 2 for one in rivals], dtype=bool)
    is_other = [one.period > model.transformation.period for one in rivals]
    bars = np.maximum(np.where(is_other, FAR_OFF**power, bar), is_local)
    earned = RIVAL_ODDS * (odds[len(members) :] - bars).clip(0)
    earned[is_local] = np.minimum(earned[is_local], 1 + earned[~is_local].sum())  # at most half
    weights = np.r_[outcome.weights, earned]
    weights[members] = kept / kept.sum()
    return weights


def _recent_errors(solutions: list[Solution], origins: Origins) -> np.ndarray:
    """The mean absolute errors (n_solutions,) that all have, with a half-life of one horizon."""
    errors = np.array([origins.errors_of(one) for one in solutions])
    weights = 0.5 ** (origins.backs[:, None] / origins.horizon) * ~np.isnan(errors).any(axis=0)
    with np.errstate(all="ignore"):
        return np.where(weights > 0, weights * errors, 0.0).sum(axis=(1, 2)) / weights.sum()
