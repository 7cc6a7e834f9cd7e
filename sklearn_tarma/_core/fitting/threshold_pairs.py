"""Three regimes: search one threshold given the other, and iterate (Hansen, 1999)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.candidate_thresholds import rows_in_middle
from sklearn_tarma._core.fitting.delay_and_filter import NOTHING_HELD, Estimate, Held, estimate
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.specification import Specification

BELOW, ABOVE = 0, 1
MOST_TURNS = 10


class Pairs(NamedTuple):
    """The candidates of one delay, and which of them leave a middle regime enough rows."""

    thresholds: np.ndarray
    counts: np.ndarray  # of the rows at or below each
    least: int

    @classmethod
    def of(cls, sample: Sample, spec: Specification, delay: int, thresholds: np.ndarray) -> "Pairs":
        values = sample.threshold_values(delay)
        values = np.sort(values[~np.isnan(values)])
        quantiles = spec.threshold_range if spec.thresholds is None else (0.0, 1.0)
        least = rows_in_middle(len(values), spec.terms, quantiles)
        return cls(thresholds, np.searchsorted(values, thresholds, side="right"), least)

    def usable(self) -> np.ndarray:
        room = np.maximum(self.counts - self.counts[0], self.counts[-1] - self.counts)
        return self.thresholds[room >= self.least]

    def partners(self, threshold: float, side: int) -> np.ndarray:
        between = self.counts - self.counts[np.searchsorted(self.thresholds, threshold)]
        return self.thresholds[(between if side == ABOVE else -between) >= self.least]


def with_partners(
    sample: Sample, spec: Specification, candidates: dict[int, np.ndarray]
) -> dict[int, np.ndarray]:
    """The candidates that can be one of a pair, for each delay that has any."""
    usable = {d: Pairs.of(sample, spec, d, own).usable() for d, own in candidates.items()}
    return {delay: thresholds for delay, thresholds in usable.items() if len(thresholds)}


def estimate_regimes(
    sample: Sample,
    spec: Specification,
    candidates: dict[int, np.ndarray],
    least_scale: float,
    n_jobs: int | None,
    verbose: int,
    held: Held = NOTHING_HELD,
    earlier: Estimate | None = None,
) -> Estimate:
    """`estimate` for any number of regimes. An `earlier` result is a further start."""
    settings = least_scale, n_jobs, verbose
    if spec.terms.n_regimes < 3:
        return estimate(sample, spec, candidates, *settings, held)
    found = []
    for delay, thresholds in candidates.items():
        pairs = Pairs.of(sample, spec, delay, thresholds)
        if len(thresholds) == 2:
            starts = [thresholds[0]]
        elif earlier is not None and earlier.standard.delay == delay:
            starts = [earlier.thresholds[0]]
        else:
            two = replace(spec, terms=spec.terms.with_one_regime_less())
            alike = held._replace(regime_ratios=())
            starts = [estimate(sample, two, {delay: thresholds}, *settings, alike).thresholds[0]]
        found.append(_Turns(sample, spec, delay, pairs, settings, held).run(starts))
    return min(found, key=lambda one: one.log_objective)


class _Turns:
    """The searches of one delay, each of which holds a threshold and looks to one side of it."""

    def __init__(
        self,
        sample: Sample,
        spec: Specification,
        delay: int,
        pairs: Pairs,
        settings: tuple[float, int | None, int],
        held: Held,
    ) -> None:
        self.sample, self.spec, self.delay, self.pairs = sample, spec, delay, pairs
        self.settings, self.held = settings, held
        self.done: dict[tuple[float, int], Estimate] = {}

    def run(self, starts: list[float]) -> Estimate:
        """Hold each threshold of the best pair, until that finds no better pair."""
        for _ in range(MOST_TURNS):
            for threshold in starts:
                self.search(threshold, BELOW)
                self.search(threshold, ABOVE)
            best = min(self.done.values(), key=lambda one: one.log_objective)
            if starts == (starts := list(best.thresholds)):
                break
        low, high = best.thresholds
        self.search(high, BELOW)
        self.search(low, ABOVE)
        profiles = self.done[high, BELOW].profiles[0], self.done[low, ABOVE].profiles[0]
        pairs = zip(profiles, best.thresholds, strict=True)
        return replace(
            best, profiles=tuple(_lowest_at(*pair, best.log_objective) for pair in pairs)
        )

    def search(self, threshold: float, side: int) -> None:
        partners = self.pairs.partners(threshold, side)
        if len(partners) and (threshold, side) not in self.done:
            held = self.held._replace(threshold=float(threshold))
            self.done[threshold, side] = estimate(
                self.sample, self.spec, {self.delay: partners}, *self.settings, held
            )


def _lowest_at(profile: np.ndarray, threshold: float, log_objective: float) -> np.ndarray:
    """The two searches through the best pair can end a little apart. The better one stands."""
    others = profile[profile[:, 0] != threshold]
    others[:, 1] = np.maximum(others[:, 1], np.nextafter(log_objective, np.inf))
    return np.insert(
        others, np.searchsorted(others[:, 0], threshold), [threshold, log_objective], axis=0
    )
