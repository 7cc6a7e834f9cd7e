"""The models that the automatic search may try."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

from sklearn_tarma._core.components.regression import Form
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.calendar import Period
from sklearn_tarma._core.model.terms import Terms, make_terms
from sklearn_tarma._core.model.transformation import Transformation

Lags = tuple[int, ...]


def up_to(order: int) -> Lags:
    return tuple(range(1, order + 1))


class Candidate(NamedTuple):
    """A transformation, a regression and a structure. Both regimes have the same lags."""

    d: int
    ar: Lags = ()
    ma: Lags = ()
    intercept: bool = True
    delays: Lags = ()  # to search; none for a linear model
    lmbda: float | None = None
    period: int = 1
    by_difference: bool = False
    variance: str = "constant"
    seasons: tuple[Period, ...] = ()
    regressors: Form = None
    half_life: float | None = None

    @classmethod
    def like(cls, spec: Specification) -> "Candidate":
        """A mean alone, with the specification's transformation, variance and regression."""
        own, formula = spec.transformation, spec.formula
        plain = cls(own.d, lmbda=own.lmbda, period=own.period, by_difference=own.by_difference)
        return plain._replace(
            variance=spec.variance,
            seasons=formula.seasons,
            regressors=formula.regressors,
            half_life=spec.half_life,
        )

    @property
    def regression(self) -> dict[str, Any]:
        """The fields that a regression's first stage depends on."""
        return {key: getattr(self, key) for key in ("lmbda", "seasons", "regressors", "half_life")}

    @property
    def transformation(self) -> Transformation:
        return Transformation(self.lmbda, self.d, self.period, self.by_difference)

    def specification(
        self, base: Specification, transformation: Transformation | None = None
    ) -> Specification:
        """`base` gives the way to fit and what X holds, and `transformation` any known season."""
        n_regressors = base.terms.n_regressors or len(base.formula.regressors or ())
        terms = _terms(self.ar, self.ma, self.intercept, n_regressors * (self.regressors is None))
        terms, delays = (terms, self.delays) if self.delays else (terms.linear(), (0,))
        return replace(
            base,
            terms=terms,
            delays=delays,
            transformation=transformation or self.transformation,
            variance=self.variance,
            formula=base.formula._replace(seasons=self.seasons, regressors=self.regressors),
            half_life=self.half_life,
        )


@lru_cache(maxsize=256)
def _terms(ar: Lags, ma: Lags, intercept: bool, n_regressors: int) -> Terms:
    return make_terms(ar, ma, fit_intercept=intercept, n_regressors=n_regressors)


@dataclass(frozen=True)
class Space:
    """What the user left open. The first of each kind is the plainest."""

    max_p: int
    max_q: int
    max_delay: int
    has_long_lags: bool
    differences: tuple[int, ...]
    periods: tuple[int, ...]
    expected_periods: tuple[int, ...]  # from the user or the clock
    by_difference: tuple[bool, ...]
    lambdas: tuple[float | None, ...]
    variances: tuple[str, ...]
    regressors: tuple[Form, ...]
    finds_period: bool
    finds_half_life: bool
    horizon: int | None  # from the user or the clock

    def plainest(self, base: Specification) -> Candidate:
        """A mean alone, with the first of each kind."""
        return Candidate.like(base)._replace(
            d=self.differences[0],
            lmbda=self.lambdas[0],
            period=self.periods[0],
            by_difference=self.by_difference[0] and self.periods[0] > 1,
            variance=self.variances[0],
            regressors=self.regressors[0],
        )

    def season_beside(self, best: Candidate) -> int:
        """The candidate's period, or else the first that the user or the clock expects, or 1."""
        expected = (one for one in self.expected_periods if one in self.periods)
        return best.period if best.period > 1 else next(expected, 1)

    def baselines(self, like: Candidate) -> list[Candidate]:
        """A few small linear models, which between them forecast most series well.

        With one difference they are exponential smoothing with a drift and without, a damped
        trend, an autoregression and a random walk. They take λ and the season from `like`.
        """
        orders = {
            1: [(0, 1, True), (0, 1, False), (1, 1, False), (1, 0, True), (0, 0, True)],
            0: [(1, 1, True)],
            2: [(0, 2, False)],
        }
        if like.by_difference:
            orders = {1: [(0, 1, False)], 0: [(1, 1, True)], 2: [(0, 2, False)]}
        found = []
        for d in self.differences[:2]:
            for p, q, intercept in orders[d]:
                ar, ma = up_to(min(p, self.max_p)), up_to(min(q, self.max_q))
                if like.by_difference:
                    ma += tuple(
                        like.period + lag for lag in (0, *ma) if like.period + lag > len(ma)
                    )
                intercept = intercept or not (ar or ma)
                found.append(like._replace(d=d, ar=ar, ma=ma, intercept=intercept, delays=()))
        return list(dict.fromkeys(found))
