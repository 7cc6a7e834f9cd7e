"""A forecaster, and what it takes to read a user's input for it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.components.alignment import seasonal_offset
from sklearn_tarma._core.components.periods import find_period
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting.forecaster import Forecaster
from sklearn_tarma._core.model import box_cox, threshold_variable
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._input import alignment, off_grid
from sklearn_tarma._input.arguments import check_count
from sklearn_tarma._input.clock import FARTHEST_STEP, Clock
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.lost_clock import warn_if_unread
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.tables import Table, read_series, read_table
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.training import check_same_rows, make_rows


class Placed(NamedTuple):
    """Rows that follow the forecast origin."""

    rows: Rows  # one for each step
    placement: Placement  # of the rows that were given
    clock: Clock | None  # which dates their results


@dataclass(frozen=True, eq=False)
class DatedForecaster:
    """A forecaster with the columns and name of its training data, and its place in time.

    `owner`, where a method takes it, is the name of the estimator, for messages. `chose_lambda`
    is whether it left any Box-Cox transform to the data.
    """

    forecaster: Forecaster
    columns: Columns
    timeline: Timeline
    series_name: str | None
    takes_zeros: bool = False  # whether they have a model of their own, and never meet a transform

    @property
    def fit(self) -> Fit:
        """The forecaster's only fit, or its leading one."""
        return self.forecaster.leader.fit

    @property
    def clock(self) -> Clock | None:
        """That of the training rows."""
        return self.timeline.clock

    @property
    def parameter_names(self) -> list[str]:
        """The name of each of the fit's coefficients."""
        labels, regression = self.regressor_names, self.fit.regression
        names = self.fit.model.terms.names(labels)
        for one, _ in regression.of_regressors() if regression else ():
            names += one.labels(labels[one.name])
        return names

    @property
    def regressor_names(self) -> list[str]:
        return [self.columns.labels[column] for column in self.columns.others]

    @property
    def threshold_variable_name(self) -> str:
        """What picks the regime, as in ``diff(y)[t-1]``."""
        column, model = self.columns.threshold_column, self.fit.model
        own = self.fit.describe(self.series_name or "y")
        name = own if column is None else self.columns.labels[column]
        return threshold_variable.describe(name, model.delay, model.momentum)

    def fitted_values(self) -> np.ndarray:
        """The one-step predictions (n_rows,) of the training rows that were given."""
        return self.timeline.training.gather(self.forecaster.in_sample(slice(None)))

    def next_season(self) -> np.ndarray:
        """The sum of the fit's seasons over the longest one's cycle after the training rows."""
        fit, timeline = self.fit, self.timeline
        if fit.regression is None or not fit.regression.periods:
            return fit.next_season()
        count = min(round(max(fit.seasons().values())), len(fit.predictions) + 1)
        blank, first = Rows.of(np.zeros(count)), timeline.first + len(fit.predictions)
        rows = timeline.rows(blank, Placement(count), first, bool(fit.rows.local_time), True)
        return sum(fit.regression.effects(rows, fit.seasons()).values(), blank.series)

    def advance(self, y: Any, X: Any, owner: str, chose_lambda: bool) -> "DatedForecaster":
        """Move the origin over new rows."""
        new, timeline = self._follow(*self._read_new(y, X, owner, chose_lambda))
        if not new.placement.n_steps:
            return self
        return replace(self, forecaster=self.forecaster.advance(new.rows), timeline=timeline)

    def restart(
        self, y: Any, X: Any, owner: str, chose_lambda: bool
    ) -> tuple["DatedForecaster", np.ndarray]:
        """The forecaster at the end of another series without dates, and its predictions."""
        given, training = self._read_new(y, X, owner, chose_lambda)[0], self.forecaster.series
        row = 0
        if self.fit.rows.calendar and not np.isnan(given.series).all():
            periods = self.fit.seasons().values() or [find_period(np.sign(training))]
            row = seasonal_offset(given.series, training, periods)
        before = replace(self, timeline=replace(self.timeline, place=self.timeline.first + row - 1))
        new, timeline = before._follow(given, None)
        forecaster, predictions = self.forecaster.restart(new.rows)
        return replace(self, forecaster=forecaster, timeline=timeline), predictions

    def read_new(self, y: Any, X: Any, owner: str, chose_lambda: bool) -> Placed:
        """New rows that are to be predicted, and so must not be earlier than the origin."""
        given, clock = self._read_new(y, X, owner, chose_lambda)
        self.timeline.check_not_earlier(clock)
        new = self._follow(given, clock)[0]
        return new if new.placement.n_steps else new._replace(rows=self._placed(given.part(0, 1)))

    def read_future(self, horizon: int, X: Any, owner: str) -> Placed:
        """The next `horizon` rows, or those at the times of X. Their series is NaN."""
        horizon = check_count("horizon", horizon, most=FARTHEST_STEP)
        table = None if X is None else read_table(X, "X")
        if table is not None and len(table) != horizon:
            raise ValueError(f"X has {len(table)} rows, and needs one for each of {horizon} steps.")
        given = self.rows(np.full(horizon, np.nan) if table is None else None, table, owner)
        if table is not None and table.clock is not None:
            self._check_zone(table.clock)
            placement = self.timeline.ahead(table.clock, horizon)
            clock = table.clock.in_pandas() if self.timeline.is_named else table.clock
            return Placed(self.future(given, placement), placement, clock)
        if table is not None and self.clock:
            warn_if_unread(table.index)
        due = self.timeline.due(horizon) if self.timeline.dates_forecasts else None
        return Placed(self._placed(given), Placement(horizon), due and due.in_pandas())

    def rows(self, series: np.ndarray | None, table: Table | None, owner: str) -> Rows:
        """A series (n_rows,), or None for future rows, with a table of the training columns."""
        if self.columns.count and (table is None or not table.values.shape[1]):
            raise ValueError(
                f"The model needs the values of the columns {self.columns.labels} at each new "
                "step. Pass them as X."
            )
        if table is None:
            assert series is not None
            return Rows.of(series)
        self.columns.check(table, owner)
        return make_rows(series, table, self.columns)

    def future(self, given: Rows, placement: Placement) -> Rows:
        """Future rows at their steps, with a warning if that takes columns that were not given."""
        if self.columns.count and placement.has_gaps:
            first = self._with_clock().first_skipped(placement)
            off_grid.warn_of_skips(first, placement, self.columns.labels)
        return self._placed(given, placement)

    def check_no_skips(self, placement: Placement) -> None:
        """Raise if future rows skip a step that needs columns, and the clock is regular."""
        if self.columns.count and placement.has_gaps and (own := self._with_clock()).is_regular:
            problem = off_grid.skips(own.first_skipped(placement), placement, self.columns.labels)
            raise ValueError(f"{problem} Give X a row for every step.")

    def locate(self, table: Table) -> tuple[np.ndarray, Placement]:
        """The steps of the training rows that a table begins with, and where its others lie."""
        given, timeline = table.clock, self.timeline
        if given is not None and not given.is_pandas:
            timeline = self._with_clock()
        if given is None or timeline.clock is None or not timeline.reads(given):
            return np.empty(0, dtype=np.intp), Placement(len(table))
        alignment.check_same_zones(timeline.clock, given)
        rows = alignment.training_rows(timeline.clock, timeline.now, given)
        past = rows if timeline.training.steps is None else timeline.training.steps[rows]
        if len(rows) == len(given):
            return past, Placement(0)
        if timeline.is_regular:  # its rows had no holidays, so a day that X skips is a step
            timeline = replace(timeline, is_strict=True)
        return past, timeline.ahead(given.part(len(rows)), len(given) - len(rows), FARTHEST_STEP)

    def _with_clock(self) -> Timeline:
        """The timeline, on which rows without dates have their positions for a clock."""
        if (own := self.timeline).clock:
            return own
        n_rows = own.training.n_steps
        numbered = Timeline.of(Clock.positions(n_rows), n_rows)
        return replace(numbered, place=own.place, now=np.timedelta64(own.place, "s"))

    def _read_new(
        self, y: Any, X: Any, owner: str, chose_lambda: bool
    ) -> tuple[Rows, Clock | None]:
        """New rows as they are given, and their clock."""
        series = read_series([y] if np.isscalar(y) else y)
        table = None if X is None else read_table(X, "X", quiet=series.clock is not None)
        if table is not None:
            check_same_rows(table, series)
        clock = alignment.shared_clock(table, series)
        if clock is not None:
            self._check_zone(clock)
        elif self.clock:
            warn_if_unread(series.index)
        self._check_domain(series.values[:, 0], chose_lambda)
        return self.rows(np.ascontiguousarray(series.values[:, 0]), table, owner), clock

    def _check_domain(self, series: np.ndarray, chose_lambda: bool) -> None:
        """A value that the transform cannot take is an error, unless the model chose it itself."""
        if (lmbda := self.fit.model.transformation.lmbda) is None:
            return
        series = np.where(series == 0, np.nan, series) if self.takes_zeros else series
        if not chose_lambda:
            box_cox.check_domain(series, lmbda)
        elif len(outside := series[box_cox.is_outside(series, lmbda)]):
            tell(
                f"The model has chosen {'square roots' if lmbda else 'logs'}, and so takes new "
                f"values such as {outside[0]:g} for gaps. If there will be more, fit it again.",
                UserWarning,
            )

    def _follow(self, given: Rows, clock: Clock | None) -> tuple[Placed, Timeline]:
        placement, _, after = self.timeline.follow(clock, len(given.series))
        return Placed(self._placed(given, placement), placement, clock), after

    def _placed(self, given: Rows, placement: Placement | None = None) -> Rows:
        placement, timeline = placement or Placement(len(given.series)), self.timeline
        kinds = bool(self.fit.rows.local_time), bool(self.fit.rows.calendar)
        return timeline.rows(given, placement, timeline.place + 1, *kinds)

    def _check_zone(self, clock: Clock) -> None:
        if self.clock and clock.is_comparable(self.clock):
            alignment.check_same_zones(self.clock, clock)
