"""What a fit returns: one frozen result, and remarks on it."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from sklearn_tarma._core.components.harmonics import length_of, season_name
from sklearn_tarma._core.components.regression import Regression
from sklearn_tarma._core.fitting.gaps import GapInflation, find_gaps, within_reach
from sklearn_tarma._core.fitting.misspecification import season_left
from sklearn_tarma._core.fitting.preparation import prepare
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.local_time import shifts_of
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Model, Rows, State, Trace, repeated


class Remark(Enum):
    """What the user should be told about a fit."""

    LINEAR_INSTEAD = auto()
    EXACT = auto()
    NOT_CONVERGED = auto()
    MA_AT_EDGE = auto()
    EXPLOSIVE = auto()
    UNIDENTIFIED = auto()
    TREND = auto()
    SEASON = auto()
    ODD_END = auto()
    NEW_LEVEL = auto()
    TWO_INSTEAD = auto()
    GRADUAL = auto()
    ABRUPT = auto()


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model and its training rows, in the data's units. Arrays of rows are (n_rows,)."""

    model: Model
    loss: Loss
    filter_name: str
    rows: Rows
    first: int  # the first row with a residual
    predictions: np.ndarray
    regimes: np.ndarray
    state: State  # after the last row
    covariance: np.ndarray  # (n_params, n_params)
    effective_size: float  # tr(H⁻¹J), for the loss in the form of Loss.value
    # For each threshold, with any other held: (n_candidates, 2), of candidate and log objective.
    # A linear model has one, with one row.
    profiles: tuple[np.ndarray, ...]
    n_iter: int
    expected: np.ndarray | None = None  # the predictions before they leave a Box-Cox transform
    has_point_mass: bool = False  # whether σ has a floor for one
    start: State | None = None  # before the first residual; None takes the first rows as they are
    own_scales: np.ndarray | None = None  # unless σ is constant
    has_robust_start: bool = False  # whether spikes among the first rows were replaced
    widens_after_gaps: bool = False  # whether `follow` does; a fit of an older format does not
    regression: Regression | None = None  # whose errors the model describes
    half_life: float | None = None
    horizon: int | None = None
    n_older: int = 0  # the rows before those that were fitted, which the half-life left out

    @property
    def params(self) -> np.ndarray:
        """The coefficients that `covariance` is of: the model's, and a regression's slopes."""
        if self.regression is None:
            return self.model.params
        return np.append(self.model.params, self.regression.slopes)

    @property
    def std_errors(self) -> np.ndarray:
        """Those (n_params,) of `params`."""
        return np.sqrt(np.abs(np.diag(self.covariance)))

    @property
    def given(self) -> Rows:
        """The training rows before `explain`."""
        if self.regression is None:
            return self.rows
        return self.rows._replace(regressors=self.regression.regressors, explained=None)

    @property
    def is_seasonal(self) -> bool:
        """Whether the forecasts depend on a row's place in time."""
        return self.model.transformation.period > 1 or self.rows.calendar is not None

    @property
    def regression_size(self) -> float:
        """The effective number of coefficients in the regression and the seasonal profile."""
        sizes = self.regression.sizes if self.regression else ()
        return self.model.transformation.season_df + sum(sizes)

    def seasons(self) -> dict[str, float]:
        """Each season's name, and the mean number of rows in its cycle."""
        periods = [*(self.regression.periods if self.regression else ())]
        periods += {self.model.transformation.period} - {1}
        return {season_name(one): length_of(one, self.rows.calendar) for one in periods}

    def describe(self, name: str) -> str:
        """The series that the lags and thresholds refer to, as in ``diff(errors(log(y)))``."""
        return self.model.transformation.describe(name, self.regression is not None)

    def explain(self, rows: Rows) -> Rows:
        """Any rows as the model reads them, with the regression's part worked out."""
        if self.regression is None or rows.explained is not None:
            return rows
        return self.regression.explain(rows)

    @property
    def residuals(self) -> np.ndarray:
        """The residuals (n_rows,) in the model's units: those after any Box-Cox transform."""
        if self.expected is None:
            return self.rows.series - self.predictions
        return box_cox.transform(self.rows.series, self.model.transformation.lmbda) - self.expected

    @property
    def scales(self) -> np.ndarray:
        """Each row's σ, in the model's units."""
        if self.own_scales is None:
            return repeated(self.model.scale, len(self.predictions))
        return self.own_scales

    @property
    def z(self) -> np.ndarray:
        return self.residuals / self.scales

    @property
    def offset(self) -> int:
        """The number of gaps before the first value."""
        return int(np.argmax(~np.isnan(self.rows.series)))

    def adjusted(self) -> np.ndarray:
        """The series in the model's units, less the regression and the initial season."""
        transformation = self.model.transformation.starting_at(-self.offset)
        return transformation.adjust(self.rows.series, self.rows.local_time, self.rows.explained)

    def next_season(self) -> np.ndarray:
        """The season (period,) after the training rows, as it was last smoothed."""
        season = self.model.transformation.next_season(self.state.differencing_state)
        shifts = shifts_of(self.rows.local_time, len(season))
        return season if shifts is None else np.roll(season, -shifts[-1])

    def season_left(self) -> int:
        """The length of a clear season that the model has left in its residuals, or 1."""
        if self.model.transformation.period > 1 or (self.regression and self.regression.periods):
            return 1
        values = box_cox.transform(self.rows.series, self.model.transformation.lmbda)
        return season_left(values, self.residuals[self.first :])

    def past(self) -> tuple[Rows, State]:
        """The rows that have residuals, and the state before them."""
        first = self.rows._replace(series=self.predictions).part(self.offset, self.first)
        return self.rows.part(self.first), self.start or self.model.start(first)

    def threshold_values(self) -> np.ndarray:
        """Each row's threshold variable (n_rows,). The first rows have the nearest there is."""
        if self.rows.threshold_variable is not None:
            return self.model.variable_of(self.rows.threshold_variable)
        values = self.model.variable_of(self.model.run(*self.sample(whole=True).raw_data()).cleaned)
        return np.pad(values, (len(self.predictions) - len(values), 0), "edge")

    def regime_weights(self) -> np.ndarray:
        """The weight (n_rows, n_regimes) of each regime in each row."""
        if self.model.terms.is_smooth:
            return self.model.weights_at(self.threshold_values())
        return np.eye(self.model.terms.n_regimes)[self.regimes]

    def follow(
        self, rows: Rows, state: State, model: Model | None = None, wider: np.ndarray | None = None
    ) -> Trace:
        """The recursion over rows that follow a state, with a wider σ after each gap.

        So a value that comes back where it might be is neither filtered nor scored as an outlier.
        `model` stands in for the fit's own, and `wider` (n_rows,) multiplies σ further.
        """
        model, n_rows, rows = model or self.model, len(rows.series), self.explain(rows)
        if not (self.widens_after_gaps and (len(state.gaps) or np.isnan(rows.series).any())):
            return model.run(rows, state, wider)
        gaps, inflation = find_gaps(rows.series, state.gaps), self._gap_inflation
        factors = inflation.factors(gaps, n_rows)
        trace = model.run(rows, state, factors if wider is None else factors * wider)
        recent = within_reach(gaps, n_rows, inflation.reach)
        return trace._replace(state=trace.state._replace(gaps=recent))

    @property
    def ends_after_gap(self) -> bool:
        """Whether the filter may have rejected the last values only because a gap came first."""
        has_rows_since = bool((self.state.gaps[:, 1] < 0).any())
        return has_rows_since and bool(np.isfinite(self.model.filter.stop))

    @cached_property
    def origin(self) -> State:
        """The state that new rows go on from. The loss knew no wider σ, and this does."""
        return self.follow(*self.past()).state if self.ends_after_gap else self.state

    def inflation_after(self, state: State, n_rows: int) -> np.ndarray | None:
        """The factors (n_rows,) by which a state's gaps widen the next rows' σ, if it has any."""
        return self._gap_inflation.factors(state.gaps, n_rows) if len(state.gaps) else None

    @cached_property
    def _gap_inflation(self) -> GapInflation:
        rows, state = self.past()
        return GapInflation(self.model, rows.up_to_last_value(), state)

    @property
    def counted(self) -> np.ndarray:
        """Mask of the rows in the loss."""
        first = self.n_older + self.first - self.offset if self.n_older else self.first
        return ~np.isnan(self.rows.series) & (np.arange(len(self.predictions)) >= first)

    @property
    def log_objective(self) -> float:
        return float(self.profiles[0][:, 1].min())

    @property
    def is_searched(self) -> bool:
        return any(len(profile) > 1 for profile in self.profiles)

    def objective_profiles(self) -> list[np.ndarray]:
        """Copies of `profiles`, with the objective of equation (4) in place of its log."""
        n_rows = int(np.count_nonzero(self.counted))
        return [
            np.column_stack([profile[:, 0], self.loss.objective(profile[:, 1], n_rows)])
            for profile in self.profiles
        ]

    def sample(self, whole: bool = False) -> Sample:
        """The training rows as the search saw them. The `whole` has the older ones too."""
        model, warm_up = self.model, self.first - self.offset
        rows, transformation = self.rows, model.transformation
        if self.n_older and not whole:
            rows = rows.part(self.n_older)
            transformation = transformation.starting_at(self.n_older - self.offset)
        sample = prepare(rows, model.terms, self.loss, warm_up, transformation, model.momentum)
        return sample.with_robust_start() if self.has_robust_start else sample
