"""The structure of a model: what each coefficient multiplies, and in which regimes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from sklearn_tarma._kernel.constants import AR, BOTH, INTERCEPT, LOWER, MA, REGRESSOR, UPPER

LONGEST_LAG = 10_000
MOST_COEFFICIENTS = 256
REGIME_NAMES = {LOWER: "lower", UPPER: "upper", BOTH: "shared"}

Order = int | Sequence[int] | Mapping[str, int | Sequence[int]]


@dataclass(frozen=True, eq=False)
class Terms:
    """One column of (source, lag, regimes) for each coefficient. A regressor's lag is its column.

    The order is: lower intercept and AR, upper intercept and AR, lower MA, upper MA, shared
    terms, regressors.
    """

    table: np.ndarray

    def __len__(self) -> int:
        return self.table.shape[1]

    @property
    def source(self) -> np.ndarray:
        return self.table[0]

    @property
    def lag(self) -> np.ndarray:
        return self.table[1]

    @property
    def regimes(self) -> np.ndarray:
        return self.table[2]

    @cached_property
    def longest_lag(self) -> int:
        return int(self.lag[self.source != REGRESSOR].max(initial=0))

    @cached_property
    def n_regressors(self) -> int:
        return int(self.lag[self.source == REGRESSOR].max(initial=-1)) + 1

    @cached_property
    def is_linear(self) -> bool:
        return bool((self.regimes == BOTH).all())

    def of(self, source: int, regime: int = BOTH) -> np.ndarray:
        """Mask of the coefficients of one source that apply in a regime, or in either."""
        is_source = self.source == source
        return is_source if regime == BOTH else is_source & (self.regimes & regime > 0)

    def linear(self) -> "Terms":
        """The model with one regime, which has every term that either regime has."""
        distinct = sorted(set(zip(self.source.tolist(), self.lag.tolist(), strict=True)))
        return _tabulate([(source, lag, BOTH) for source, lag in distinct])

    def names(self, regressor_names: Sequence[str]) -> list[str]:
        names = []
        for source, lag, regimes in self.table.T.tolist():
            if source == REGRESSOR:
                name = regressor_names[lag]
            else:
                name = {INTERCEPT: "intercept", AR: f"ar{lag}", MA: f"ma{lag}"}[source]
            bare = regimes == BOTH and (source == REGRESSOR or self.is_linear)
            names.append(name if bare else f"{REGIME_NAMES[regimes]}.{name}")
        return names


def make_terms(
    p: Order,
    q: Order,
    *,
    fit_intercept: bool = True,
    n_regressors: int = 0,
    by_regime: bool = False,
) -> Terms:
    """The terms of a model with two regimes."""
    ar, ma = _lags_by_regime("p", p), _lags_by_regime("q", q)
    terms = []
    for regime in (LOWER, UPPER):
        terms += [(INTERCEPT, 0, regime)] if fit_intercept else []
        terms += [(AR, lag, regime) for lag in ar[regime]]
    terms += [(MA, lag, regime) for regime in (LOWER, UPPER) for lag in ma[regime]]
    terms += [(AR, lag, BOTH) for lag in ar[BOTH]] + [(MA, lag, BOTH) for lag in ma[BOTH]]
    for regime in (LOWER, UPPER) if by_regime else (BOTH,):
        terms += [(REGRESSOR, column, regime) for column in range(n_regressors)]
    if not terms:
        raise ValueError("The model has no coefficients. Raise p or q, or set fit_intercept=True.")
    return _tabulate(terms)


def check_size(terms: Terms) -> None:
    if len(terms) > MOST_COEFFICIENTS:
        raise ValueError(
            f"The model has {len(terms)} coefficients, and the limit is {MOST_COEFFICIENTS}. "
            "List only the lags that matter, as in p=[1, 2, 12], or use fewer regressors."
        )


def parse_lags(name: str, lags: object) -> list[int]:
    """A list of lags or delays: sorted, distinct and within the limit."""
    if isinstance(lags, str | Mapping) or np.ndim(np.array(lags, dtype=object)) != 1:
        raise TypeError(f"{name} must be an integer or a list of integers, got {lags!r}.")
    values = [_integer(name, lag, least=1) for lag in lags]  # type: ignore[attr-defined]
    if len(set(values)) < len(values):
        raise ValueError(f"{name} lists a lag twice: {values}. List each once.")
    return sorted(values)


def _integer(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer or a list of integers, got {value!r}.")
    if not least <= int(value) <= LONGEST_LAG:
        raise ValueError(
            f"{name} must lie between {least} and the limit of {LONGEST_LAG:,}, got {value}."
        )
    return int(value)


def _lags_by_regime(name: str, order: Order) -> dict[int, list[int]]:
    by_name = order if isinstance(order, Mapping) else {"lower": order, "upper": order}
    if unknown := set(by_name) - set(REGIME_NAMES.values()):
        raise ValueError(
            f"The keys of {name} must be among 'lower', 'upper' and 'shared', got {unknown}."
        )
    lags = {}
    for regime, key in REGIME_NAMES.items():
        value = by_name.get(key, 0)
        if isinstance(value, Integral):
            lags[regime] = list(range(1, _integer(name, value, least=0) + 1))
        else:
            lags[regime] = parse_lags(name, value)
    if twice := sorted(set(lags[BOTH]) & {*lags[LOWER], *lags[UPPER]}):
        raise ValueError(
            f"{name} has the lags {twice} both as shared and in a regime. Give each one role, "
            "with lists, as in {'lower': [1], 'upper': [1], 'shared': [2]}."
        )
    return lags


def _tabulate(terms: list[tuple[int, int, int]]) -> Terms:
    return Terms(np.ascontiguousarray(np.array(terms, dtype=np.intc).T))
