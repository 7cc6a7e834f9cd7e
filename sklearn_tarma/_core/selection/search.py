"""Choose the transformation, the orders and the number of regimes, one after another."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from sklearn_tarma._core.components.regression import Form
from sklearn_tarma._core.fitting.preparation import Samples
from sklearn_tarma._core.fitting.procedure import Solution, solve
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.workers import Map
from sklearn_tarma._core.model.calendar import Calendar
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._core.selection.candidates import Candidate, Space, up_to
from sklearn_tarma._core.selection.comparison import LEAST_WEIGHT, Tried, compare, weigh
from sklearn_tarma._core.selection.criteria import THRESHOLD_DF, per_coefficient
from sklearn_tarma._core.selection.outcome import Entry, Outcome, normalised
from sklearn_tarma._core.selection.rolling import LEAST_HORIZONS, Origins, mean_errors, odds
from sklearn_tarma._core.selection.screening import ROWS_PER_COEFFICIENT, Screen
from sklearn_tarma._core.selection.variances import has_seasonal_spread

# In twice the log-likelihood: what is this far behind the leader is not followed up.
CLOSE = 30.0
PERSISTENT = 0.7  # differences with such an AR term may need differencing again


class Search:
    """The candidates that have been fitted so far, and their criteria."""

    def __init__(self, rows: Rows, base: Specification, space: Space, name: str, each: Map) -> None:
        self.rows, self.base, self.space, self.name = rows, base, space, name
        self.each = each
        self.n_values = int(np.count_nonzero(~np.isnan(base.recent(rows).series)))
        self.seen: set[Candidate] = set()
        self.transformations: dict[tuple, Transformation] = {}  # so a season is estimated once
        self.samples: Samples = {}
        self.tried: list[Tried] = []
        self.values = np.empty(0)

    @property
    def leader(self) -> Tried:
        return self.tried[self.values.argmin()]

    def run(self) -> Outcome:
        self._try_transformations()
        if (form := self._best_form()) != self.space.regressors[0]:
            space = replace(self.space, regressors=(form,))
            return Search(self.rows, self.base, space, self.name, self.each).run()
        self._try_orders()
        return self._try_variances()._outcome()

    def _try_transformations(self) -> None:
        """Settle the season and λ by one small model, and then try the other baseline models."""
        space, plain = self.space, self.space.plainest(self.base)
        self._try(space.baselines(plain)[:1])
        if not self.tried:  # too short for any but the smallest models, or even for those
            self._try([plain, plain._replace(d=min(space.differences))])
        if not self.tried:
            self.seen.clear()
            self._try([plain._replace(d=min(space.differences))], is_due=True)
            return
        seasons = [
            plain._replace(period=period, by_difference=space.by_difference[0] and period > 1)
            for period in space.periods[1:]
        ]
        self._try(space.baselines(one)[0] for one in seasons)
        pilot = self.leader.candidate
        self._try(pilot._replace(lmbda=lmbda) for lmbda in space.lambdas[1:])
        pilots = [
            one.candidate
            for one, value in zip(self.tried, self.values, strict=True)
            if one.candidate.period == pilot.period and value < self.values.min() + CLOSE
        ]
        # Logs join the average only where they lead.
        pilots = [one for one in pilots if one.lmbda != 0 or one == self.leader.candidate]
        self._try(space.baselines(self.leader.candidate))
        # A trend stays one under another λ.
        has_trend = any(one.has_trend for one in self.tried)
        baselines = (baseline for one in pilots for baseline in space.baselines(one))
        self._try(one for one in baselines if one.d or not has_trend or len(space.differences) == 1)

        best = self.leader
        if best.candidate.period > 1 and 1 in space.periods and 0 in space.differences:
            cycle = up_to(min(space.max_p, 2))  # which passes for a season on a few turns
            self._try([plain._replace(d=0, ar=cycle, lmbda=best.candidate.lmbda)])
        if best.estimate.model.transformation.gamma and True in space.by_difference:
            self._try(space.baselines(best.candidate._replace(by_difference=True))[:1])
        if space.differences[2:] and any(map(_is_persistent, self.tried)):
            self._try(replace(space, differences=(2,)).baselines(best.candidate))

    def _best_form(self) -> Form:
        """The regressors' form, by the leader and the best stationary model in each of the others.

        Without AR terms or thresholds the forms are the same. Another must lead by a threshold's
        penalty, or a regressor without effect would pick it by chance.
        """
        pilots = {one.candidate for one in (self.leader, self._best_with(0)) if one}
        rivals = Search(self.rows, self.base, self.space, self.name, self.each)
        rivals.tried, rivals.values = list(self.tried), self.values
        rivals._try(
            one._replace(regressors=form)
            for one in sorted(pilots, key=lambda one: one.d)
            for form in self.space.regressors[1:]
            if any(form or ()) or one.ar
        )
        lead = rivals.values[: len(self.tried)].min() - rivals.values.min()
        bar = THRESHOLD_DF * per_coefficient(self.name, self.n_values)
        return (rivals if lead > bar else self).leader.candidate.regressors

    def _try_orders(self) -> None:
        """Screen linear models for each number of differences, and then thresholds."""
        if self.leader.candidate.by_difference:
            return
        space, screens = self.space, {}
        for d in space.differences:
            if (own := self._best_with(d)) is not None:
                screen = screens[d] = Screen(
                    own.estimate.sample, *own.estimate.guarded, space, self.name
                )
                like = own.candidate
                self._try(
                    like._replace(ar=ar, ma=ma, intercept=like.intercept or not ar + ma)
                    for ar, ma in list(screen.linear)[: 1 + (own is self.leader)]
                )
        promising = {}
        for d, screen in screens.items():
            if (own := self._best_with(d)) is not None:
                value = self.values[[one is own for one in self.tried]][0]
                like = own.candidate._replace(intercept=True, delays=up_to(space.max_delay))
                gains = screen.gains_of_thresholds(self.base.threshold_range)
                for (ar, ma), split in gains.items():
                    promising[like._replace(ar=ar, ma=ma)] = value - split.gain
        bar = self.values.min() + per_coefficient(self.name, self.n_values)
        self._try(
            one for one in sorted(promising, key=promising.__getitem__)[:2] if promising[one] < bar
        )
        while self.leader.candidate.delays and self._try(self._neighbours(self.leader)):
            pass

    def _try_variances(self) -> "Search":
        """Try the other kinds on the leader, and return the search that has the best.

        A seasonal variance gets one of its own, with all the members, since any without it would
        spoil the intervals.
        """
        best, kinds = self.leader.candidate, self.space.variances[1:]
        members = [self.tried[k].candidate for k in np.flatnonzero(weigh(self.tried, self.values))]
        self._try(best._replace(variance=kind) for kind in kinds if kind != "seasonal")
        leader, period = self.leader.solution, self.space.season_beside(best)
        seasons = best.seasons or ({period} - {1})
        if "seasonal" not in kinds or leader.estimate.task.has_point_mass or leader.is_exact:
            return self
        fit = leader.fit
        rows = self.rows._replace(calendar=self.rows.calendar or Calendar(0))
        z = np.where(fit.counted, fit.z, np.nan)
        if not has_seasonal_spread(z, fit.scales, rows, tuple(seasons), self.name):
            return self
        own = Search(rows, self.base, self.space, self.name, self.each)
        own._try(one._replace(variance="seasonal", period=period) for one in members)
        return own if own.tried else self

    def _best_with(self, d: int) -> Tried | None:
        """The best candidate with the leader's λ and season and this d, unless it is hopeless."""
        like = self.leader.candidate._replace(d=d)
        for k in np.argsort(self.values, kind="stable"):
            if _key((one := self.tried[k]).candidate) == _key(like):
                if d == 0:  # more lags can mend much, but not a trend
                    return None if one.has_trend and one is not self.leader else one
                return one if self.values[k] < self.values.min() + CLOSE else None
        return None

    def _neighbours(self, leader: Tried) -> list[Candidate]:
        """One order up or down, or an AR term traded for an MA term, at the leader's delay."""
        best, space = leader.candidate._replace(delays=(leader.estimate.model.delay,)), self.space
        p, q = len(best.ar), len(best.ma)
        self.seen.update(
            one.candidate._replace(delays=(one.estimate.model.delay,))
            for one in self.tried
            if one.candidate.delays
        )
        ars = [best.ar[:-1]] + [up_to(p + 1)] * (p < space.max_p and best.ar == up_to(p))
        mas = [best.ma[:-1]] + [up_to(q + 1)] * (q < space.max_q and best.ma == up_to(q))
        orders = [(ar, best.ma) for ar in ars] + [(best.ar, ma) for ma in mas] + [(ars[0], mas[-1])]
        return [best._replace(ar=ar, ma=ma) for ar, ma in orders]

    def _try(self, candidates: Iterable[Candidate], is_due: bool = False) -> bool:
        """Fit those that are new and that the rows can support. Returns whether there were any."""
        new = [one for one in dict.fromkeys(candidates) if one not in self.seen]
        self.seen.update(new)
        specs = {one: self._specification(one) for one in new}
        specs = {one: spec for one, spec in specs.items() if is_due or self._is_supported(spec)}
        own = partial(solve, self.rows, samples=self.samples)
        solutions = self.each(own, list(specs.values()))
        for one, solution in zip(specs, solutions, strict=True):
            self._record(one, solution)
        if specs:
            self.values = compare(self.tried, self.name, self.space.expected_periods)
        return bool(specs)

    def _outcome(self) -> Outcome:
        """With a horizon, the criterion's weights are multiplied by those of rolling origins."""
        weights, horizon = weigh(self.tried, self.values), self.space.horizon
        members = np.flatnonzero(weights)
        if horizon and len(members) > 1 and LEAST_HORIZONS * horizon <= self.n_values:
            origins = Origins.of(self.n_values, horizon)
            errors = [origins.errors_of(self.tried[k].solution) for k in members]
            weights[members] *= odds(mean_errors(np.array(errors)))
            is_leader = np.arange(len(weights)) == np.argmin(self.values)
            members = np.flatnonzero(is_leader | (weights >= LEAST_WEIGHT * weights.sum()))
            weights *= np.isin(np.arange(len(weights)), members)
        solutions = {k: self.tried[k].solution for k in members.tolist()}
        entries = [
            Entry.of(one.candidate, one.estimate, one.has_inadmissible_roots) for one in self.tried
        ]
        return Outcome(self.base, entries, self.values, normalised(weights), solutions)

    def _record(self, candidate: Candidate, solution: Solution) -> None:
        if (estimate := solution.estimate).model.terms.is_linear != bool(candidate.delays):
            self.transformations[_key(candidate)[1:]] = estimate.sample.transformation
            self.tried.append(Tried.of(candidate, solution, self.tried[0] if self.tried else None))

    def _specification(self, candidate: Candidate) -> Specification:
        known = self.transformations.get(_key(candidate)[1:])
        if known and known.d != candidate.d:
            known = replace(known, d=candidate.d)
        return candidate.specification(self.base, known)

    def _is_supported(self, spec: Specification) -> bool:
        n_rows, size = self.n_values - spec.warm_up, len(spec.terms) + spec.formula.n_slopes
        if not spec.terms.is_linear:
            return n_rows >= ROWS_PER_COEFFICIENT * size
        return n_rows >= 2 * size + 2


def _key(one: Candidate) -> tuple:
    """What tells transformations apart before their seasons are estimated, with d first."""
    return one.d, one.lmbda, one.period, one.by_difference


def _is_persistent(one: Tried) -> bool:
    return one.candidate.d == 1 and not one.candidate.ma and one.persistence > PERSISTENT
