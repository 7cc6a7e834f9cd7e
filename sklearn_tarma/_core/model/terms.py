"""The structure of a model: what each coefficient multiplies, and in which regimes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Integral

import numpy as np

from sklearn_tarma._kernel.constants import (
    ALL_THREE,
    AR,
    BOTH,
    INTERCEPT,
    LOCATION,
    LOGISTIC,
    LOWER,
    MA,
    MIDDLE,
    REGRESSOR,
    STEP,
    UPPER,
)

LONGEST_LAG = 10_000
MOST_COEFFICIENTS = 256
REGIME_NAMES = {
    LOWER: "lower",
    MIDDLE: "middle",
    UPPER: "upper",
    BOTH: "shared",
    ALL_THREE: "shared",
}
REGIME_BITS = {2: (LOWER, UPPER), 3: (LOWER, MIDDLE, UPPER)}

Order = int | Sequence[int] | Mapping[str, int | Sequence[int]]


@dataclass(frozen=True, eq=False)
class Terms:
    """One column of (source, lag, regimes) for each coefficient. A regressor's lag is its column.

    The order is: each regime's intercept and AR terms, from the lower regime up, then each one's
    MA terms, shared terms, regressors, and a smooth transition's slope and threshold.
    """

    table: np.ndarray
    bits: tuple[int, ...] = REGIME_BITS[2]  # of the regimes in the recursion, from the lower up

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
    def has_intercept(self) -> bool:
        return INTERCEPT in self.source

    @cached_property
    def has_ar(self) -> bool:
        return AR in self.source

    @cached_property
    def is_linear(self) -> bool:
        return bool(self.is_shared.all())

    @property
    def is_shared(self) -> np.ndarray:
        return self.regimes == sum(self.bits)

    @cached_property
    def n_linear(self) -> int:
        """The number of coefficients before those of a smooth transition."""
        return int(np.count_nonzero(self.source < LOGISTIC))

    @cached_property
    def is_smooth(self) -> bool:
        return self.n_linear < len(self)

    @property
    def transition(self) -> int:
        return int(self.source[self.n_linear]) if self.is_smooth else STEP

    @cached_property
    def has_location(self) -> bool:
        """Whether the threshold is a coefficient, as that of a smooth transition can be."""
        return bool(self.source[-1] == LOCATION)

    def with_transition(self, transition: int, has_location: bool = False) -> "Terms":
        """The same terms under this transition."""
        if transition == STEP and not self.is_smooth:
            return self
        own = [] if transition == STEP else [transition, LOCATION][: 1 + has_location]
        kept = [tuple(term) for term in self.table.T[: self.n_linear].tolist()]
        return _tabulate(kept + [(source, 0, BOTH) for source in own], self.bits)

    @property
    def n_regimes(self) -> int:
        return 1 if self.is_linear else len(self.bits)

    @property
    def regime_names(self) -> tuple[str, ...]:
        """The regimes' names, from the lower up. A linear model has none."""
        return () if self.is_linear else tuple(REGIME_NAMES[bit] for bit in self.bits)

    def of(self, source: int, regime: int = BOTH) -> np.ndarray:
        """Mask (n_params,) of the coefficients of one source that apply in a regime, or in any."""
        if (mask := self._masks.get((source, regime))) is None:
            mask = (self.source == source) & ((self.regimes & regime > 0) | (regime == BOTH))
            mask.flags.writeable, self._masks[source, regime] = False, mask
        return mask

    @cached_property
    def _masks(self) -> dict[tuple[int, int], np.ndarray]:
        return {}

    def linear(self) -> "Terms":
        """The model with one regime, which has every term that any regime has."""
        return self._linear

    @cached_property
    def _linear(self) -> "Terms":
        distinct = sorted(set(zip(self.source.tolist(), self.lag.tolist(), strict=True)))
        return _tabulate([(source, lag, BOTH) for source, lag in distinct if source < LOGISTIC])

    def with_one_regime_less(self) -> "Terms":
        """The terms of two regimes for three, or of one for two.

        Terms that only a middle regime had become shared.
        """
        if self.n_regimes < 3:
            return self.linear()
        inputs = [(source, lag) for source, lag, bits in self.table.T.tolist() if bits != MIDDLE]
        return _tabulate(
            [
                (source, lag, bits & BOTH or BOTH)
                for source, lag, bits in self.table.T.tolist()
                if bits != MIDDLE or (source, lag) not in inputs
            ]
        )

    def names(self, regressor_names: Sequence[str]) -> list[str]:
        names = []
        for source, lag, regimes in self.table.T[: self.n_linear].tolist():
            if source == REGRESSOR:
                name = regressor_names[lag]
            else:
                name = {INTERCEPT: "intercept", AR: f"ar{lag}", MA: f"ma{lag}"}[source]
            bare = regimes in (BOTH, ALL_THREE) and (source == REGRESSOR or self.is_linear)
            names.append(name if bare else f"{REGIME_NAMES[regimes]}.{name}")
        return names + ["transition.slope", "transition.threshold"][: len(self) - self.n_linear]


def make_terms(
    p: Order,
    q: Order,
    *,
    fit_intercept: bool = True,
    n_regressors: int = 0,
    by_regime: bool | Sequence[bool] = False,
    n_regimes: int = 2,
) -> Terms:
    """The terms of a model with two regimes or three. `by_regime` may be for each regressor."""
    bits = REGIME_BITS[n_regimes]
    ar, ma, every = _lags_by_regime("p", p, bits), _lags_by_regime("q", q, bits), sum(bits)
    terms = []
    for regime in bits:
        terms += [(INTERCEPT, 0, regime)] if fit_intercept else []
        terms += [(AR, lag, regime) for lag in ar[regime]]
    terms += [(MA, lag, regime) for regime in bits for lag in ma[regime]]
    terms += [(AR, lag, every) for lag in ar[every]] + [(MA, lag, every) for lag in ma[every]]
    flags = by_regime if isinstance(by_regime, Sequence) else [by_regime] * n_regressors
    own = [column for column in range(n_regressors) if flags[column]]
    terms += [(REGRESSOR, column, regime) for regime in bits for column in own]
    terms += [(REGRESSOR, column, every) for column in range(n_regressors) if column not in own]
    if not terms:
        raise ValueError("The model has no coefficients. Raise p or q, or set fit_intercept=True.")
    return _tabulate(terms, bits)


def check_size(terms: Terms) -> None:
    if len(terms) > MOST_COEFFICIENTS:
        raise ValueError(
            f"The model has {len(terms)} coefficients, and the limit is {MOST_COEFFICIENTS}. "
            "List only the lags that matter, as in p=[1, 2, 12], or use fewer regressors."
        )


def parse_lags(name: str, lags: object, least: int = 1) -> list[int]:
    """A list of lags or delays: sorted, distinct and within the limit."""
    if isinstance(lags, str | Mapping) or np.ndim(np.array(lags, dtype=object)) != 1:
        raise TypeError(f"{name} must be an integer or a list of integers, got {lags!r}.")
    values = [_integer(name, lag, least) for lag in lags]  # type: ignore[attr-defined]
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


def _lags_by_regime(name: str, order: Order, bits: tuple[int, ...]) -> dict[int, list[int]]:
    names, every = [REGIME_NAMES[bit] for bit in bits], sum(bits)
    by_name = order if isinstance(order, Mapping) else dict.fromkeys(names, order)
    if unknown := set(by_name) - {*names, "shared"}:
        raise ValueError(
            f"The keys of {name} must be among {', '.join(map(repr, names))} and 'shared', got "
            f"{unknown}." + " A middle regime needs n_regimes=3." * ("middle" in unknown)
        )
    lags = {}
    for regime in (*bits, every):
        value = by_name.get(REGIME_NAMES[regime], 0)
        if isinstance(value, Integral):
            lags[regime] = list(range(1, _integer(name, value, least=0) + 1))
        else:
            lags[regime] = parse_lags(name, value)
    if twice := sorted(set(lags[every]) & {lag for bit in bits for lag in lags[bit]}):
        raise ValueError(
            f"{name} has the lags {twice} both as shared and in a regime. Give each one role, "
            "with lists, as in {'lower': [1], 'upper': [1], 'shared': [2]}."
        )
    return lags


def _tabulate(terms: list[tuple[int, int, int]], bits: tuple[int, ...] = REGIME_BITS[2]) -> Terms:
    return _shared_terms(tuple(terms), bits)


@lru_cache(maxsize=256)
def _shared_terms(terms: tuple[tuple[int, int, int], ...], bits: tuple[int, ...]) -> Terms:
    """One `Terms` for all models of a structure, so that they share its cached properties."""
    return Terms(np.ascontiguousarray(np.array(terms, dtype=np.intc).T), bits)
