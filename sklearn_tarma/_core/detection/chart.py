"""One feature's control chart: its limits, how it learns, and the band that it allows."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sklearn_tarma._core.detection import counts
from sklearn_tarma._core.detection.limits import USUAL_SQUARE
from sklearn_tarma._core.detection.multiscale import WINDOWS, evidence, window_mean
from sklearn_tarma._core.model.recursion import repeated
from sklearn_tarma._kernel.chart import follow
from sklearn_tarma._kernel.constants import CAP, NEVER, SWITCH

N_SAMPLES = 63  # of a lasting anomaly's rows, from which the new baseline is taken
NEAR = 9  # rows, among which one must pass the gate for a centred window to flag the middle one
BISECTIONS, LARGEST_SQUARE = 40, 1e30


class Learning(NamedTuple):
    """How a chart's baseline moves. The default keeps it fixed."""

    patience: int = 0  # the rows for which an anomaly is flagged; 0 for as long as it lasts
    adopts: bool = False  # whether it is then the new baseline, and the rates below apply
    # The share of a normal row's deviation that goes into the level, and into log σ
    level_rate: float = 0.0
    scale_rate: float = 0.0
    least_scale: float = 1.0
    periods: tuple[int, ...] = ()  # of the day and the week, or of the one season
    season_rates: tuple[float, ...] = ()


class ChartState(NamedTuple):
    """All that a chart knows of the past."""

    level: float  # which is added to the centres
    scale: float  # which multiplies the spreads
    old_level: float  # before the last shift
    old_scale: float
    n_back: int  # the latest rows in a row that suit those
    age: int  # the rows since the shift
    n_missing: int  # the rows since the last value
    odds: float  # the log odds that an anomaly is going on
    run: int  # the rows for which it may have been
    is_raised: bool  # whether it has raised an alarm
    means: np.ndarray  # (2, n_windows): of all rows, and without the anomalies that have ended
    # (3, sum of the periods): what each phase has learnt, its run of alarms, and the former before
    # the last shift
    seasons: np.ndarray
    samples: np.ndarray  # (4, n_samples): the anomaly's values, centres and spreads; scratch


class Inputs(NamedTuple):
    """What a chart is to judge, and what is known of it in advance, each of shape (n_rows,)."""

    values: np.ndarray
    centers: np.ndarray
    spreads: np.ndarray


class Verdicts(NamedTuple):
    """What a chart made of some rows, each of shape (n_rows,)."""

    centers: np.ndarray  # with what had been learnt
    widths: np.ndarray  # and likewise the spreads
    scores: np.ndarray  # the deviations in their sides' units, with NaN in gaps
    evidence: np.ndarray
    levels: np.ndarray  # and the ages, as in `ChartState`
    ages: np.ndarray
    is_alarm: np.ndarray
    is_during: np.ndarray  # whether the rows before it were still beyond the limit
    # (2, n_rows, n_windows), for a band: each window's mean without the row, and the row's weight
    windows: np.ndarray | None


class Chart(NamedTuple):
    """A row is an alarm if the evidence is beyond the limit, and its own score beyond the gate."""

    units: tuple[float, float]  # the usual size of a deviation below and above, in spreads
    least_rate: float  # of a series of counts, and else 0
    typical: float  # the squared score that stands in for a gap
    persistence: np.ndarray  # (n_windows,): the weight of earlier rows that go with a high one
    usual: np.ndarray  # (n_windows,): mean squared scores; infinite where a window does not count
    weights: np.ndarray  # (n_windows,)
    limit: float  # the evidence that clean rows seldom reach
    gate: float  # a squared score
    # A row's log-likelihood ratio for an anomaly is `gain` times its squared score, less `penalty`.
    gain: float
    penalty: float
    side: int  # 1 if only high values are alarms, −1 if only low ones, and else 0
    learning: Learning

    @property
    def z_unit(self) -> float:
        """The score that is one standard deviation, if the bulk of the rows is Gaussian."""
        return float(np.sqrt(self.usual[0] / USUAL_SQUARE))

    def start(self) -> ChartState:
        means = np.full((2, len(self.usual)), self.typical)
        seasons = np.zeros((3, sum(self.learning.periods)))
        samples = np.zeros((4, N_SAMPLES * self.learning.adopts))
        numbers = 0.0, 1.0, 0.0, 1.0, 0, NEVER, NEVER, -SWITCH, 0, False
        return ChartState(*numbers, means, seasons, samples)

    def resumed(self, state: ChartState) -> ChartState:
        """The state before other rows, with the baseline that has been learnt and nothing else."""
        seasons = state.seasons * [[1], [0], [0]]
        return self.start()._replace(level=state.level, scale=state.scale, seasons=seasons)

    def learnt(self, state: ChartState, phase: int) -> float:
        """What a state adds to the centre at a phase."""
        periods = np.array(self.learning.periods, dtype=np.intp)
        return state.level + state.seasons[0, periods.cumsum() - periods + phase % periods].sum()

    def follow(
        self,
        inputs: Inputs,
        phases: np.ndarray,
        is_muted: np.ndarray,
        state: ChartState,
        center: bool,
        for_band: bool,
        least_scales: np.ndarray | None = None,
    ) -> tuple[Verdicts, ChartState]:
        """Judge some rows. The baseline learns in order of time, also under centred windows."""
        windows = np.empty((2, len(phases), len(self.usual))) if for_band else None
        least = repeated(0.0, len(phases)) if least_scales is None else least_scales
        found, after = follow(self, state, *inputs, phases, is_muted.view(np.uint8), least, windows)
        verdicts = Verdicts._make((*found, windows))
        if center:
            verdicts = self._in_hindsight(verdicts, is_muted)
        return verdicts, ChartState(*after)

    def band(self, verdicts: Verdicts) -> np.ndarray:
        """The lowest and the highest value (2, n_rows) that would have been no alarm."""
        assert verdicts.windows is not None
        carried, own = verdicts.windows
        caps = np.where(WINDOWS[: len(self.usual)] > 1, CAP, np.inf)
        low, high = (np.full(len(carried), np.log(end)) for end in (self.gate, LARGEST_SQUARE))
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            means = carried + own * np.minimum(np.exp(middle)[:, None], caps)
            is_beyond = evidence(means / self.usual) @ self.weights > self.limit
            low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
        sizes = np.exp(low / 2) * verdicts.widths * np.array(self.units)[:, None] * [[-1], [1]]
        if self.least_rate:
            band = counts.at_deviance(sizes, np.maximum(verdicts.centers, self.least_rate))
        else:
            band = verdicts.centers + sizes
        if self.side:
            band[int(self.side < 0)] = -self.side * np.inf
        return band

    def _in_hindsight(self, verdicts: Verdicts, is_muted: np.ndarray) -> Verdicts:
        """The verdicts with the evidence of centred windows."""
        squares = np.square(verdicts.scores)
        is_unwatched = np.isnan(squares) | (verdicts.scores * self.side < 0)
        np.fmin(squares, self.typical, out=squares, where=is_unwatched)
        total = np.zeros(len(squares))
        for k, window in enumerate(WINDOWS[: len(self.usual)]):
            mean = window_mean(squares, window, True, self.typical)
            total += self.weights[k] * evidence(mean / self.usual[k])
            if verdicts.windows is not None:
                own = np.minimum(squares, CAP) if k else squares
                verdicts.windows[:, :, k] = mean - own / window, np.full(len(own), 1 / window)
        is_near = ndimage.maximum_filter1d(squares > self.gate, NEAR) & ~(is_unwatched | is_muted)
        return verdicts._replace(evidence=total, is_alarm=is_near & (total > self.limit))
