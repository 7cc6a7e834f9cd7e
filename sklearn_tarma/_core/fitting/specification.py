"""A model and the way to fit it, apart from any data."""

from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.components.regression import Formula
from sklearn_tarma._core.model.calendar import Period
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import FILTERS, Filter, Model, Rows
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.transformation import IDENTITY, Transformation

HALF_LIVES = 4  # after which a row has a sixteenth of the last one's weight, and is left out


@dataclass(frozen=True, eq=False)
class Specification:
    """What to fit, and how."""

    terms: Terms
    loss: Loss
    delays: tuple[int, ...] = (1,)  # (0,) for a linear model
    thresholds: np.ndarray | None = None  # ascending; None takes them from the data
    threshold_range: tuple[float, float] = (0.15, 0.85)
    search: str = "auto"
    scale: str | float = "m"
    filters: tuple[str, ...] = ("none",)
    trim: float = 0.1
    tol: float = 1e-8
    max_iter: int = 200
    skip: int = 0  # the least number of rows before the first residual
    transformation: Transformation = IDENTITY
    finds_period: bool = False  # these two are settled in selection/transformations.py
    finds_lambda: bool = False
    shrinkage: float = 0.0  # the weight of the prior in prior.py
    stabilises: bool = False  # whether stability_penalty.py may raise it
    variance: str = "constant"
    by_pilot: bool = False  # whether pilot.py may cut the search of a long series short
    start: Model | None = None  # if given, the only start
    held_filter: str | None = None  # if given, the only one of `filters` that is searched
    filter_width: float = 1.0  # a factor on its bounds
    formula: Formula = Formula()  # noqa: RUF009 (a tuple)
    half_life: float | None = None  # in rows
    horizon: int | None = None  # the steps that a regression is for; see two_stages.py
    has_dated_zeros: bool = False  # whether the chance of a structural zero needs the calendar
    momentum: bool = False  # whether the threshold variable is a change

    @property
    def warm_up(self) -> int:
        """k, the number of rows before the first residual."""
        memory = max(self.terms.longest_lag, max(self.delays) + self.momentum)
        return max(self.transformation.span + memory, self.skip)

    @property
    def may_filter(self) -> bool:
        """Whether the BIP filter is a candidate. Such a fit gets the robust start."""
        return "bip" in self.filters

    @property
    def is_seasonal(self) -> bool:
        """Whether the model depends on a row's place in time."""
        return self.transformation.period > 1 or self.needs_calendar

    @property
    def needs_calendar(self) -> bool:
        return self.formula.needs_calendar or self.has_dated_zeros or self.variance == "seasonal"

    @property
    def seasons(self) -> tuple[Period, ...]:
        """The regression's, and that of any profile or seasonal difference."""
        return (*self.formula.seasons, *{self.transformation.period} - {1})

    @property
    def largest_root(self) -> float:
        """The bound on the MA terms' inverse roots at which they forget twice as fast as the loss.

        The recursion is fitted from the first recent row, and then run from the first of all.
        """
        return 1.0 if self.half_life is None else 0.5 ** (2 / self.half_life)

    def filter(self, name: str) -> Filter:
        start, stop, patience = FILTERS[name]
        return Filter(self.filter_width * start, self.filter_width * stop, patience)

    def discounts(self, n_rows: int) -> np.ndarray | None:
        """The weights (n_rows,) of the last rows, up to 1, if they differ."""
        if self.half_life is None:
            return None
        return np.exp2(np.arange(1 - n_rows, 1) / self.half_life)

    def recent(self, rows: Rows) -> Rows:
        """The rows that are fitted: all, or the last few half-lives."""
        if self.half_life is None:
            return rows
        count = int(np.ceil(HALF_LIVES * self.half_life))
        return rows.part(max(len(rows.up_to_last_value().series) - count, 0))

    def linear(self) -> "Specification":
        if self.terms.linear() is self.terms and self.delays == (0,) and not self.momentum:
            return self
        return replace(self, terms=self.terms.linear(), delays=(0,), start=None, momentum=False)

    def with_one_regime_less(self) -> "Specification":
        terms = self.terms.with_one_regime_less()
        return self.linear() if terms.is_linear else replace(self, terms=terms)
