"""Choose a regression and its errors by their forecasts from rolling origins.

At the middle half-life, λ, the regressors' form, a drift and a threshold are tried in turn. What
wins is then fitted at the other half-lives. The forecast averages the best stationary and the best
differenced model of each half-life, since which of those does best changes from week to week.
"""

from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from sklearn_tarma._core.components.dates import FEWEST_TIMES, Dates
from sklearn_tarma._core.components.harmonics import season_name
from sklearn_tarma._core.fitting.changing_variance import with_changing_variance
from sklearn_tarma._core.fitting.local_level import AroundLevel
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.workers import Map
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.spread import akaike_factor, quantile
from sklearn_tarma._core.selection.candidates import Candidate, Space, up_to
from sklearn_tarma._core.selection.comparison import LEAST_WEIGHT, Tried, compare
from sklearn_tarma._core.selection.cycles import Cycles
from sklearn_tarma._core.selection.half_lives import half_lives, seasons_within
from sklearn_tarma._core.selection.outcome import Entry, Outcome, normalised
from sklearn_tarma._core.selection.rolling import Origins, mean_errors, odds
from sklearn_tarma._core.selection.screening import ROWS_PER_COEFFICIENT, Screen, Split
from sklearn_tarma._core.selection.validation import Validated, Validator
from sklearn_tarma._core.selection.variances import has_seasonal_spread

MARGIN = 0.01  # of the error, which each step away from the plainest model must save
TOL = 0.01  # of the descents: the errors' many lags need not be exact


class RollingSearch:
    """The candidates that have been fitted so far, and their errors."""

    def __init__(
        self,
        rows: Rows,
        given: Specification,
        space: Space,
        cycles: Cycles,
        name: str,
        each: Map,
    ) -> None:
        forms = sorted(space.regressors, key=lambda form: form is None)  # "errors" is the plainest
        self.rows, self.space, self.cycles = rows, replace(space, regressors=tuple(forms)), cycles
        self.given, self.name, self.each = given, name, each
        self.half_lives = self._half_lives()
        shortest = replace(given, half_life=self.half_lives[0]).recent(rows)
        self.n_values = int(np.count_nonzero(~np.isnan(shortest.series)))
        self.origins = Origins.of(self.n_values, given.horizon or cycles.horizon, cycles.horizon)
        horizon = self.origins.horizon
        self.base = replace(given, horizon=horizon, tol=TOL, stabilises=False)
        self.validator = Validator(rows, self.base, self.origins, each)
        self.tried: list[Validated] = []
        self.values = np.empty(0)
        self.threshold_ratio = 1.0  # of the one-step errors with a threshold and without

    @property
    def leader(self) -> Validated:
        return self.tried[int(np.argmin(self.values))]

    def run(self) -> Outcome:
        space, pilot = self.space, self.half_lives[len(self.half_lives) // 2]
        self._try(self._at([pilot], self._plainest()))
        self._try(one for lmbda in space.lambdas[1:] for one in self._varied(lmbda=lmbda))
        self._try(one for form in space.regressors[1:] for one in self._varied(regressors=form))
        self._try(self._varied(intercept=True))
        self._try_threshold()
        variance = self._best_variance()
        if variance not in (space.variances[0], "seasonal"):
            self.space, self.tried = replace(space, variances=(variance,)), []
            return self.run()
        (first,) = self.validator.first_stages([self.leader.candidate])
        best, lives = self._varied(), self._half_lives(first)
        if best[0].regression == self.tried[0].candidate.regression:  # whose seasons stand
            lives = [half_life for half_life in lives if half_life != pilot]
        self._try(self._at(lives, best))
        if variance != space.variances[0]:  # a last stage, which leaves the coefficients alone
            members = self._members()
            found = self.each(_with_seasonal_variance, [self.tried[k] for k in members])
            for k, one in zip(members, found, strict=True):
                self.tried[k] = one
        return self._outcome()

    def _half_lives(self, pilot: AroundLevel | None = None) -> list[float | None]:
        """Those to try. They span enough years to find any days of the year that the pilot has."""
        if not self.space.finds_half_life:
            return [self.given.half_life]
        components = pilot.design.components if pilot else ()
        has_days = any(isinstance(one, Dates) and one.name == "year" for one in components)
        return half_lives(self.rows, self.given, self.cycles, (FEWEST_TIMES + 1) * has_days)

    def _plainest(self) -> list[Candidate]:
        """Linear errors with the cycle's lags: differenced without a drift, and stationary."""
        space = self.space
        longest = self.n_values / ROWS_PER_COEFFICIENT if space.has_long_lags else space.max_p
        ar, like = self.cycles.lags(longest), space.plainest(self.given)._replace(period=1)
        orders = [(d, up_to(min(d, space.max_q))) for d in space.differences[:2]]
        return [like._replace(d=d, ar=ar, ma=ma, intercept=not (d and ar + ma)) for d, ma in orders]

    def _varied(self, **fields: Any) -> list[Candidate]:
        """The members' errors on the leader's regression, with these fields changed."""
        fields = self.leader.candidate.regression | fields
        return [self.tried[k].candidate._replace(**fields) for k in self._members()]

    def _at(self, lives: list[float | None], like: list[Candidate]) -> list[Candidate]:
        """Candidates at half-lives, each with the seasons that keep a coefficient's worth there."""
        heads = [like[0]._replace(half_life=half_life) for half_life in lives]
        if not self.given.formula.seasons:
            recent = [one.specification(self.base).recent(self.rows) for one in heads]
            heads = [
                one._replace(seasons=seasons_within(rows, self.cycles))
                for one, rows in zip(heads, recent, strict=True)
            ]
            heads = list(map(_without_faint_seasons, heads, self.validator.first_stages(heads)))
        return [one._replace(**head.regression) for head in heads for one in like]

    def _try_threshold(self) -> None:
        """Fit the most promising threshold in the errors' levels, if the criterion favours any.

        Its gain lies in the first steps, where the origins are too few to show it. So its error is
        also multiplied by the ratio of the one-step errors, over all the rows among the origins.
        """
        linear = min((self.tried[k] for k in self._members()), key=lambda one: one.candidate.d)
        space = replace(self.space, periods=(self.cycles.shortest,))
        estimate, rival = linear.estimate, (linear.candidate.ar, linear.candidate.ma)
        if estimate.is_exact or linear.is_doubtful:
            return
        screen = Screen(estimate.sample, estimate.model, estimate.trace, space, self.name, rival)
        gains = screen.gains_of_thresholds(self.base.threshold_range)
        gains.pop(rival, None)  # whose many lags would take long to search, and gain little
        (ar, ma), split = max(gains.items(), key=itemgetter(1), default=(rival, Split(0, 0, 0)))
        if split.gain <= 2 * MARGIN * len(screen.table):
            return
        ma = ma or up_to(min(space.max_q, 1))  # which the screen, being linear in it, can miss
        own = linear.candidate._replace(ar=ar, ma=ma, intercept=True, delays=(split.delay,))
        values = estimate.sample.threshold_values(split.delay)
        rough = quantile(values[~np.isnan(values)], split.quantile)
        count = int(self.origins.backs[-1])
        # The other thresholds take twenty times as long, so the screen's must earn a weight first.
        for thresholds in (np.array([rough]), None):
            (found,) = self.validator.validate([own], thresholds)
            if found.estimate.model.terms.is_linear:
                continue
            errors = [np.abs(one.residuals[-count:]).mean() for one in (found.estimate, estimate)]
            self.threshold_ratio = float(errors[0] / errors[1]) if errors[1] else 1.0
            self.tried = [one for one in self.tried if one.candidate != own]
            self._record([found])
            if len(self.tried) - 1 not in self._members():
                return

    def _best_variance(self) -> str:
        """The kind of σ that the criterion picks for the leader, as no point forecast can."""
        kinds, best = self.space.variances, self.leader
        if others := [kind for kind in kinds[1:] if kind != "seasonal"]:
            varied = [best.candidate._replace(variance=kind) for kind in others]
            found = [best, *self.validator.validate(varied)]
            tried: list[Tried] = []
            for one in found:
                solution = self.validator.solution(one)
                tried.append(Tried.of(one.candidate, solution, next(iter(tried), None)))
            best = found[int(np.argmin(compare(tried, self.name)))]
        task, trace = best.estimate.task, best.estimate.trace
        if "seasonal" in kinds[1:] and not (task.has_point_mass or best.estimate.is_exact):
            rows, seasons = task.sample.standard_data[0], task.spec.seasons
            if has_seasonal_spread(trace.z, trace.scales, rows, seasons, self.name):
                return "seasonal"
        return best.candidate.variance

    def _try(self, candidates: Iterable[Candidate]) -> None:
        """Fit those that are new."""
        seen = {one.candidate for one in self.tried}
        self._record(self.validator.validate([one for one in candidates if one not in seen]))

    def _record(self, found: list[Validated]) -> None:
        """Rank all anew, and let go of the large tables of regressions that have lost."""
        self.tried += found
        errors = mean_errors(np.array([one.errors for one in self.tried]))
        self.values = errors * [self._penalty(one.candidate) * _optimism(one) for one in self.tried]
        if not all(doubts := [one.is_doubtful for one in self.tried]):
            self.values[doubts] = np.inf
        self.validator.keep_only(self.tried[k].candidate for k in self._members())

    def _penalty(self, one: Candidate) -> float:
        """The factor on a candidate's mean error."""
        space, has_drift = self.space, bool(one.d and one.intercept)
        steps = (one.lmbda != space.lambdas[0]) + (one.regressors != space.regressors[0])
        penalty = (1 + MARGIN) ** (steps + has_drift + bool(one.delays) + len(one.seasons))
        return penalty * self.threshold_ratio if one.delays else penalty

    def _members(self) -> list[int]:
        """The number of the best candidate for each half-life and number of differences.

        A threshold that leads is not averaged with linear models, which would undo its gain.
        """
        best: dict[tuple, int] = {}
        for k in np.argsort(self.values, kind="stable").tolist():
            if (one := self.tried[k].candidate).delays or not self.leader.candidate.delays:
                best.setdefault((one.half_life, one.d), k)
        return list(best.values())

    def _outcome(self) -> Outcome:
        weights, members = np.zeros(len(self.tried)), self._members()
        weights[members] = odds(self.values[members])
        weights *= weights >= LEAST_WEIGHT * weights.sum()
        members = np.flatnonzero(weights).tolist()
        entries = [Entry.of(one.candidate, one.estimate, one.is_doubtful) for one in self.tried]
        own = {k: self.tried[k] for k in members}
        spreads = dict(zip(own, self.validator.spreads(list(own.values())), strict=True))
        solutions = {k: self.validator.solution(one, one is self.leader) for k, one in own.items()}
        return Outcome(
            self.base, entries, self.values, normalised(weights), solutions, True, spreads
        )


def _without_faint_seasons(one: Candidate, first: AroundLevel | None) -> Candidate:
    sizes = first.sizes() if first else {}
    return one._replace(seasons=tuple(s for s in one.seasons if sizes.get(season_name(s), 0) >= 1))


def _with_seasonal_variance(one: Validated) -> Validated:
    task = replace(one.estimate.task, spec=replace(one.estimate.task.spec, variance="seasonal"))
    estimate = with_changing_variance(replace(one.estimate, task=task))
    return one._replace(candidate=one.candidate._replace(variance="seasonal"), estimate=estimate)


def _optimism(one: Validated) -> float:
    """Akaike's factor for the errors' coefficients, which have seen the rows after each origin."""
    task = one.estimate.task
    weights = task.spec.discounts(n_rows := int(np.count_nonzero(task.sample.counted)))
    return akaike_factor(n_rows if weights is None else weights.sum(), len(task.spec.terms))
