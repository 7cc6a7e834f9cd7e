"""From rows and a specification to the best model: the searches, and the choice among them."""

from dataclasses import dataclass, replace

import numpy as np

from sklearn_tarma._core.candidates import candidate_thresholds
from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.model import FILTERS, Model, Rows, State, fill_forward
from sklearn_tarma._core.problem import Problem
from sklearn_tarma._core.scale import EXACT, draw_in_detached, scale_floor
from sklearn_tarma._core.search import Plan, Profile
from sklearn_tarma._core.terms import Terms
from sklearn_tarma._core.units import Units
from sklearn_tarma._core.workers import run_searches
from sklearn_tarma._kernel.constants import FIXED_SCALE, M_SCALE, RMS_SCALE
from sklearn_tarma._kernel.dispatch import instruction_set

# With more candidates than this, the automatic search refines.
EXHAUSTIVE_UP_TO = 400


@dataclass(frozen=True, eq=False)
class Specification:
    """What to fit, and how."""

    terms: Terms
    loss: Loss
    delays: tuple[int, ...] = (1,)  # (0,) where the series does not pick the regime
    thresholds: np.ndarray | None = None  # ascending; None takes them from the data
    threshold_range: tuple[float, float] = (0.15, 0.85)
    search: str = "auto"
    scale: str | float = "m"
    filters: tuple[str, ...] = ("none",)
    trim: float = 0.1
    tol: float = 1e-8
    max_iter: int = 200
    skip: int = 0  # the least number of rows before the first residual

    @property
    def warm_up(self) -> int:
        """k, the number of rows before the first residual."""
        return max(self.terms.longest_lag, *self.delays, self.skip)

    def linear(self) -> "Specification":
        return replace(self, terms=self.terms.linear(), delays=(0,))


@dataclass(frozen=True, eq=False)
class Sample:
    """The training rows as the estimator sees them. Gaps before the first value are dropped."""

    raw: Rows
    rows: Rows  # in standard units
    units: Units
    median: float  # in standard units
    offset: int  # the number of rows dropped
    warm_up: int
    detached: np.ndarray  # the rows whose values are drawn in

    @classmethod
    def prepare(cls, rows: Rows, terms: Terms, loss: Loss, warm_up: int) -> "Sample":
        offset = int(np.argmax(~np.isnan(rows.series)))
        raw = rows.part(offset)
        if np.isnan(raw.series[:warm_up]).any():
            filled = np.concatenate([fill_forward(raw.series[:warm_up]), raw.series[warm_up:]])
            raw = raw._replace(series=filled)
        units = Units.measure(raw, terms)
        standard, median = units.standardise(raw), (units.median - units.center) / units.spread
        drawn = draw_in_detached(standard.series, median) if loss.is_robust else standard.series
        detached = np.flatnonzero((drawn < standard.series) | (drawn > standard.series))
        return cls(raw, standard._replace(series=drawn), units, median, offset, warm_up, detached)

    def seen_by(self, filter_name: str) -> "Sample":
        """The first rows have no prediction, so a filter judges them against the median."""
        distances = np.abs(self.rows.series[: self.warm_up] - self.median)
        if not len(wild := np.flatnonzero(distances > FILTERS[filter_name].stop)):
            return self
        raw, standard = self.raw.series.copy(), self.rows.series.copy()
        raw[wild], standard[wild] = self.units.median, self.median
        return replace(
            self,
            raw=self.raw._replace(series=raw),
            rows=self.rows._replace(series=standard),
        )

    def without_spikes(self) -> Rows:
        """The raw rows with detached values drawn in, unless they last and so are a new level."""
        detached, longest = self.detached, FILTERS["bip"].patience
        if not len(detached) or (detached[longest:] - detached[:-longest] == longest).any():
            return self.raw
        series = self.raw.series.copy()
        series[detached] = self.units.center + self.units.spread * self.rows.series[detached]
        return self.raw._replace(series=series)

    def after_warm_up(self, rows: Rows) -> tuple[Rows, State]:
        """The rows that have residuals, and the state before them, of `raw` or `rows`."""
        return rows.part(self.warm_up), State.from_values(rows.series[: self.warm_up])

    def threshold_variable(self, delay: int) -> np.ndarray:
        """Its raw values at the rows in the loss."""
        series, driver = self.raw.series, self.raw.driver
        if driver is None:
            values = series[self.warm_up - delay : len(series) - delay]
        else:
            values = driver[self.warm_up :]
        return values[~np.isnan(series[self.warm_up :])]

    def standard_thresholds(self, thresholds: np.ndarray) -> np.ndarray:
        external = self.raw.driver is not None
        return thresholds if external else self.units.standardise_values(thresholds)

    def in_data_units(self, model: Model, threshold: float) -> Model:
        matrix, offset = self.units.conversion(model.terms)
        params, scale = matrix @ model.params + offset, model.scale * self.units.spread
        return replace(model, params=params, threshold=threshold, scale=scale)

    def in_standard_units(self, model: Model) -> Model:
        matrix, offset = self.units.conversion(model.terms)
        return replace(
            model,
            params=np.linalg.solve(matrix, model.params - offset),
            threshold=float(self.standard_thresholds(np.array(model.threshold))),
            scale=model.scale / self.units.spread,
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    standard: Model  # in standard units
    threshold: float  # in the data's units
    filter_name: str
    profile: np.ndarray  # rows of threshold and ranking, in the data's units
    n_iter: int
    converged: bool


def find_candidates(sample: Sample, spec: Specification) -> dict[int, np.ndarray]:
    """The thresholds to try, for each delay that has any."""
    if spec.terms.is_linear:
        return {0: np.array([np.inf])}
    found = {
        delay: candidate_thresholds(
            sample.threshold_variable(delay), spec.terms, spec.threshold_range, spec.thresholds
        )
        for delay in spec.delays
    }
    return {delay: thresholds for delay, thresholds in found.items() if len(thresholds)}


def pose(sample: Sample, spec: Specification, least_scale: float = EXACT) -> Problem:
    """The problem for the first delay and filter."""
    counted = ~np.isnan(sample.rows.series)
    counted[: sample.warm_up] = False
    if not spec.loss.is_robust:
        scale, floor = RMS_SCALE, EXACT
    elif not isinstance(spec.scale, str):
        scale, floor = FIXED_SCALE, spec.scale / sample.units.spread
    elif spec.scale == "rms" or np.count_nonzero(counted) <= 2 * len(spec.terms) + 1:
        # With as many coefficients as half the rows, the M-scale can always be made 0.
        scale, floor = RMS_SCALE, least_scale
    else:
        scale, floor = M_SCALE, max(least_scale, scale_floor(sample.rows.series, sample.median))
    return Problem(
        *sample.rows,
        counted=counted,
        first=sample.warm_up,
        terms=spec.terms.table,
        delay=spec.delays[0],
        loss=spec.loss,
        scale=scale,
        scale_floor=floor,
        filter=FILTERS[spec.filters[0]],
        instruction_set=instruction_set(),
    )


def estimate(
    sample: Sample,
    spec: Specification,
    candidates: dict[int, np.ndarray],
    least_scale: float = EXACT,
    n_jobs: int | None = 1,
    verbose: int = 0,
) -> Estimate:
    """Search each delay with each filter, and keep the lowest objective."""
    problem = pose(sample, spec, least_scale)
    most = {"exhaustive": np.inf, "refine": 0, "auto": EXHAUSTIVE_UP_TO}[spec.search]
    variants = [(name, delay) for name in spec.filters for delay in candidates]
    profiles = [
        Profile(
            problem._replace(
                series=sample.seen_by(name).rows.series, delay=delay, filter=FILTERS[name]
            ),
            sample.standard_thresholds(candidates[delay]),
            sample.median,
            Plan(len(candidates[delay]) <= most, spec.trim, spec.tol, spec.max_iter),
        )
        for name, delay in variants
    ]
    profiles = run_searches(profiles, n_jobs, verbose)

    lowest = np.array([profile.solutions.rankings[profile.best] for profile in profiles])
    if not np.isfinite(lowest.min()):
        raise ValueError(
            "The residuals overflow for every candidate model. The series spans too many orders "
            "of magnitude: take logs, or use a robust loss with alpha > 0."
        )
    # A filter that alters no row ties with none, and rounding must not decide.
    winner = int(np.argmax(lowest <= lowest.min() + 1e-10))
    profile, (name, delay) = profiles[winner], variants[winner]
    best, found = profile.best, profile.solutions
    thresholds = candidates[delay][profile.positions]
    # The profile shows the charge only where it decided, so that its minimum is the estimate.
    plain = found.rankings - problem.pinned_charge * found.pinned
    rankings = np.where(plain < plain[best], found.rankings, plain)
    standard_threshold = float(profile.thresholds[profile.positions[best]])
    return Estimate(
        Model(
            spec.terms,
            found.params[best].copy(),
            standard_threshold,
            delay,
            float(found.scales[best]),
            FILTERS[name],
        ),
        threshold=float(thresholds[best]),
        filter_name=name,
        profile=np.column_stack([thresholds, rankings + np.log(sample.units.spread)]),
        n_iter=int(found.n_iter[best]),
        converged=bool(found.converged[best]),
    )
