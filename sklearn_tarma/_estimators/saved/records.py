"""The package's own objects as dicts of plain values, keyed by the names of their fields."""

from dataclasses import fields, is_dataclass
from typing import Any

from sklearn_tarma._core.components.dates import Dates
from sklearn_tarma._core.components.harmonics import Harmonics
from sklearn_tarma._core.components.holidays import HolidayEffects, Holidays
from sklearn_tarma._core.components.regression import Regression
from sklearn_tarma._core.components.regressors import Regressor
from sklearn_tarma._core.components.zero_causes import Cause
from sklearn_tarma._core.components.zeros import Runs, Zeros
from sklearn_tarma._core.detection.chart import Chart, ChartState, Learning
from sklearn_tarma._core.detection.event_log import EventLog
from sklearn_tarma._core.detection.features import Features
from sklearn_tarma._core.detection.joint import Joint
from sklearn_tarma._core.detection.monitor import Memory, Monitor
from sklearn_tarma._core.detection.monitors import Monitors
from sklearn_tarma._core.detection.one_step import Tracker
from sklearn_tarma._core.detection.readings import Readings
from sklearn_tarma._core.detection.rolling import LocalScale
from sklearn_tarma._core.detection.row_scores import Position, Scorer
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.forecasting.average import Average
from sklearn_tarma._core.forecasting.bounded import Bounded
from sklearn_tarma._core.forecasting.hurdle import Hurdle
from sklearn_tarma._core.forecasting.single_fit import SingleFit
from sklearn_tarma._core.model.calendar import Calendar, Phases
from sklearn_tarma._core.model.local_time import LocalTime
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Filter, Model, Rows, State
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._core.model.variance import Garch, SeasonalScale, Variance
from sklearn_tarma._core.vector.model import VectorModel, VectorTerms
from sklearn_tarma._core.vector.procedure import VectorFit
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._estimators.base.several_series import SeveralSeries
from sklearn_tarma._estimators.saved import older
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.grid import Grid
from sklearn_tarma._input.lattices import Cycle, Months, Offsets
from sklearn_tarma._input.long_results import Keys
from sklearn_tarma._input.long_tables import Layout
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.recent import RecentScores
from sklearn_tarma._input.schedules import Schedule
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.zones import Zone

KIND = "record"  # the key that holds a record's class name
RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(
            Fit,
            Model,
            Terms,
            Transformation,
            Variance,
            Garch,
            SeasonalScale,
            Filter,
            Loss,
            Rows,
            State,
        ),
        *(LocalTime, Timeline, Placement, Grid, Cycle, Months, Offsets, Zone, RecentScores),
        *(Regression, Harmonics, Dates, Holidays, HolidayEffects, Regressor, Calendar),
        *(DatedForecaster, SingleFit, Average, Bounded, Hurdle, Zeros, Cause, Runs, Phases),
        *(Scorer, LocalScale, Position, EventLog, Readings),
        *(Monitors, Monitor, Features, Chart, Learning, Joint, Memory, ChartState),
        *(Clock, Columns, Schedule, Layout, Keys),
        *(VectorFit, VectorModel, VectorTerms, VectorSpecification, SeveralSeries),
    )
}
FIELDS = {
    kind: [one.name for one in fields(kind) if one.init] if is_dataclass(kind) else kind._fields
    for kind in RECORDS.values()
}
# A tracker is saved as the name of its rules, since its fit is saved with its regressor.
TRACKERS = {kind.__name__: kind for kind in (Tracker, *older.TRACKERS)}


def pack(value: Any, seen: dict[int, Any] | None = None) -> Any:
    """The value with a dict for each record in it. An object that occurs twice gets one dict."""
    kind, seen = type(value), {} if seen is None else seen
    if kind in (list, tuple):
        return kind([pack(item, seen) for item in value])
    if kind not in FIELDS:
        return value
    if id(value) not in seen:
        own = {name: pack(getattr(value, name), seen) for name in FIELDS[kind]}
        seen[id(value)] = {KIND: kind.__name__} | own
    return seen[id(value)]


def unpack(saved: Any, seen: dict[int, Any] | None = None) -> Any:
    """The inverse of `pack`."""
    kind, seen = type(saved), {} if seen is None else seen
    if kind in (list, tuple):
        return kind([unpack(item, seen) for item in saved])
    if kind is not dict or KIND not in saved:
        return saved
    if id(saved) not in seen:
        own = {name: unpack(value, seen) for name, value in saved.items() if name != KIND}
        seen[id(saved)] = RECORDS[saved[KIND]](**own)
    return seen[id(saved)]
