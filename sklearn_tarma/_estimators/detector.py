"""The outlier detector."""

import warnings
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.detection.event_log import EventLog
from sklearn_tarma._core.detection.events import Event, find_events
from sklearn_tarma._core.detection.expectations import Expectations
from sklearn_tarma._core.detection.joint import check_rows
from sklearn_tarma._core.detection.monitor import Monitor
from sklearn_tarma._core.detection.one_step import Tracker, follow
from sklearn_tarma._core.detection.outlier_kinds import outlier_kinds
from sklearn_tarma._core.detection.planning import plan
from sklearn_tarma._core.detection.readings import Readings
from sklearn_tarma._core.detection.row_scores import Position, Scorer, Scores
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._estimators.base.alarms import Alarms
from sklearn_tarma._estimators.base.parameters import with_model_parameters
from sklearn_tarma._estimators.base.per_column import SeriesEstimator, Steps
from sklearn_tarma._estimators.reports.events import event_table
from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.frames import library_of
from sklearn_tarma._input.labels import are_zeros_and_ones, warn_of_direction
from sklearn_tarma._input.recent import RecentScores
from sklearn_tarma._input.results import as_frame, frame_of, refill
from sklearn_tarma._input.tables import Table, read_table
from sklearn_tarma._input.timeline import Timeline

MANY, FEWEST = 0.02, 20  # flagged rows, as a share and in number
SUGGESTED_WINDOW = 100
BAND = ("expected", "lower", "upper")


@with_model_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class TARMAOutlierDetector(OutlierMixin, SeriesEstimator):
    """Find the rows of a time series that a robust TARMA model did not expect.

    Here X is the series itself. If X has several columns, each is a series with its own model. By
    default a row's score is −z²/2, summed over the columns, where z is the error of the one-step
    prediction divided by its typical size σ. Lower scores are more outlying.

    To monitor a live metric, set ``window="auto"`` and ``contamination="auto"``, pass new rows to
    `update`, and read `events`.

    If the dates of the rows to score start after the training data, scoring continues from there.
    Otherwise the rows are scored as a separate series, whose first rows have no past and score 0
    unless the next rows show one to be a spike. Read more in :doc:`/outliers`, and see
    :doc:`/reference/detection` for the exact rules.

    To score it against labels, use `metrics.average_precision_scorer` or `metrics.roc_auc_scorer`,
    which take 1 for an outlier among zeros as well as −1 among ones. With labels of 0 and 1,
    scikit-learn's ``scoring="roc_auc"`` gives 1 − AUC.

    Parameters
    ----------
    {model_parameters}
    contamination : float or "auto", default=0.05
        The share of training rows to flag. ``"auto"`` is a cutoff that rarely fires on clean
        data: about \\|z\\| > 4 for one series, and with ``window="auto"`` less than one event in
        5,000 rows, even if the errors have heavy tails.
    window : int or "auto", default=1
        Average the score over this many rows, for anomalies that last. ``"auto"`` finds anomalies
        of any length. Over windows of 1 to 729 rows it adds up the evidence from the residuals,
        the distances from the seasonal profile and from the level, and a value that stands still.
        It finds the season unless `season_length` gives one. Scores below −1 are alarms.
    center : bool, default=False
        Whether the window is centred on the row, and so looks ahead, or ends at it.
    scale_window : int, default=None
        Measure z against the median size of this many residuals before it, to follow changing
        volatility.
    adapt : bool, int or "auto", default="auto"
        Whether the level, the seasons and the limits keep learning from rows judged normal, and a
        lasting shift becomes the new normal. A number says how many rows the shift must last; True
        takes a twentieth of the training rows, from 40 to 2,000. Adapting needs ``window="auto"``,
        and is then on by default. A differenced series has no fixed level, so it always adapts.
    direction : {"both", "up", "down"}, default="both"
        On which side of what was expected a value can be an outlier.
    false_alarm_rate : float, default=None
        The false alarms for each row of clean data, up to 0.05: 1e-3 is one in 1,000 rows. It sets
        the cutoff in place of `contamination`. A fixed window has about that rate if the errors are
        Gaussian. ``window="auto"`` allows for heavy tails, so its actual rate is mostly a half to
        a tenth of this.
    joint : bool, default=False
        Whether each column is also judged by what the others predict of it, through a robust
        covariance. It needs ``window="auto"``.

    Attributes
    ----------
    estimators_ : list of RobustTARMARegressor
        The model of each series.
    weights_ : ndarray of shape (n_samples,)
        The paper's weights exp(−α z²/2) of the training rows, multiplied over the series, and 0
        in gaps. They suit a later step's `sample_weight`.
    offset_ : float
        Rows that score below it are outliers.
    season_lengths_ : list of int
        The steps in each series' season, given or found. It is 1 if there is none, and the longest
        if there are several.
    n_iter_ : int
        The most passes that any series' descent took.
    n_features_in_ : int
        The number of columns of X, not counting a clock.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names.

    Examples
    --------
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(300, case=2, random_state=0)
    >>> y[100] += 10
    >>> detector = TARMAOutlierDetector(contamination="auto").fit(y)
    >>> detector.explain(y)[["row", "kind"]].tolist()
    [(100, 'additive')]
    """

    contamination: float | str = 0.05
    window: int | str = 1
    center: bool = False
    scale_window: int | None = None
    adapt: bool | int | str = "auto"
    direction: str = "both"
    false_alarm_rate: float | None = None
    joint: bool = False

    _internal = (
        *SeriesEstimator._internal,
        "_scorer",
        "_trained",
        "_position",
        "_now",
        "_recent",
        "_log",
        "_like",
        "_saw_01",
    )

    if TYPE_CHECKING:  # at run time these would become parameters
        _scorer: Scorer = field(init=False)
        _trained: Position = field(init=False)  # after the training rows
        _position: Position = field(init=False)  # after the last update
        _now: Timeline = field(init=False)  # there
        _recent: RecentScores | None = field(init=False)  # if there is a clock
        _log: EventLog | None = field(init=False)  # once there has been an update
        _like: tuple[str | None, np.ndarray] = field(init=False)  # X's library, and series' names
        _saw_01: bool = field(init=False)  # whether `fit` was given labels of 0 and 1

    def fit(self, X: Any, y: Any = None) -> "TARMAOutlierDetector":
        """Fit a model to each series, and set the cutoff.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series. NaN marks a missing value.
        y : Ignored

        Returns
        -------
        self : object
        """
        alarms, spec = Alarms.of(self), self._specification()
        is_auto, table = alarms.window is None, read_table(X, "X")
        if alarms.is_joint:  # before the columns are fitted, which may be thousands
            n_series = table.values.shape[1] - (self.threshold_variable is not None)
            check_rows(~np.isnan(table.values).any(axis=1), n_series)
        columns, series, timeline, spec = self._read_training(
            table, spec, is_auto or spec.finds_period
        )
        if is_auto:
            hints = timeline.seasons()
            specs, periods = zip(*(plan(rows, spec, hints) for rows in series), strict=True)
            fitted = self._fit_columns(columns, series, timeline, specs, periods)
        else:
            hints = periods = ()
            fitted = self._fit_columns(columns, series, timeline, [spec] * len(series))
        trackers, timeline = fitted["_trackers"], fitted["_timeline"]
        tracks = follow(trackers, series, [None] * len(series), 0, alarms.center or not is_auto)
        scorer = alarms.scorer(trackers, tracks, periods, hints)
        fitted["_trackers"] = _with_profiles(trackers, scorer)

        result = scorer.score_tracks(fitted["_trackers"], tracks, scorer.start(0))
        scores, position = result.scores, result.position
        observed = scores[~np.isnan([rows.series for rows in series]).all(axis=0)]
        offset = alarms.cutoff(scorer, observed)
        if alarms.contamination is None and alarms.false_alarm_rate is None:
            _warn_of_volatility(scorer, trackers, series, observed < offset)
        loss = trackers[0].fit.loss
        weights = np.prod([np.fmax(loss.weight(column), 0.0) for column in result.z], axis=0)
        fitted["weights_"] = timeline.training.gather_own(weights, 0.0)
        fitted["season_lengths_"] = [tracker.longest_period for tracker in fitted["_trackers"]]
        fitted |= {"offset_": offset, "_scorer": scorer, "_now": timeline, "_recent": None}
        if clock := timeline.clock:
            given = timeline.training.gather(scores)
            fitted["_recent"] = RecentScores.blank(clock).after(clock, given, timeline.training)
        fitted["_saw_01"], fitted["_log"] = are_zeros_and_ones(y), None
        fitted["_like"] = library_of(X), _names(columns, table)
        self._set_fitted(fitted | {"_trained": position, "_position": position})
        return self

    def score_samples(self, X: Any) -> np.ndarray:
        """Score each row. Lower is more outlying, and a gap scores 0.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series.

        Returns
        -------
        scores : ndarray of shape (n_samples,)
        """
        steps, position = self._place(self._read(X))
        return steps.placement.gather(self._score(steps, position).scores)

    def decision_function(self, X: Any) -> np.ndarray:
        """Give each row's score minus `offset_`, so that outliers are negative.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series.

        Returns
        -------
        decisions : ndarray of shape (n_samples,)
        """
        decisions = self.score_samples(X) - self.offset_
        if self._saw_01:
            warn_of_direction()
        return decisions

    def predict(self, X: Any) -> np.ndarray:
        """Label each row −1 if it is an outlier, and 1 if not.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
        """
        return np.where(self.score_samples(X) < self.offset_, -1, 1)

    def update(self, X: Any) -> np.ndarray:
        """Score the rows that follow those seen so far, and move forward over them.

        The models are not fitted again, and neither time nor memory grows with the stream. Dates
        without a row are gaps. A row whose time has been seen is not a step: it gets a warning, and
        the score that it had if it is among the last 1,000, or else NaN.

        Parameters
        ----------
        X : float or array-like of shape (n_samples,) or (n_samples, n_series)
            The new rows.

        Returns
        -------
        scores : ndarray of shape (n_samples,)
            As from `score_samples`. Those below `offset_` are outliers.
        """
        table = self._read([X] if np.isscalar(X) else X)
        if self._scorer.looks_ahead:
            raise ValueError(
                "A centred window needs rows that a stream has not yet given. Fit with "
                "center=False, or pass the whole series to score_samples."
            )
        steps = self._after(self._now, table, may_repeat=True)
        scores, position, log = np.empty(0), self._position, self._log
        if steps.placement.n_steps:
            result = self._score(steps, position)
            scores, position = result.scores, result.position
            readings = Readings.of(self._scorer, self._trackers, result)
            times = self._now.times_of_steps(table.clock, steps.placement)
            log = log or EventLog.blank(self._scorer, readings, times.dtype)
            log = log.after(readings, times, self._events_in_stream)
        scores, recent = steps.placement.gather(scores), self._recent
        if recent and table.clock and self._now.reads(table.clock):
            scores, recent = recent.record(table.clock, scores, steps.placement, self._now.grid)
        self._position, self._now, self._recent, self._log = position, steps.after, recent, log
        return scores

    def expected(self, X: Any) -> Any:
        """Give what was expected of each value, and the band that it had to stay within.

        With ``window="auto"`` and an automatic cutoff, a value outside its band is an alarm, and
        only a stuck one is an alarm inside it. The band comes from earlier rows, and narrows as
        they add up to an anomaly. Under a fixed window, it is that of a lone value among ordinary
        ones. On a side that `direction` leaves out it has no end.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series.

        Returns
        -------
        band : DataFrame or structured ndarray
            A data frame if X is any library's frame or series. For each row it has
            ``expected``, ``lower`` and ``upper`` in the series' units, or with several series
            ``<series>_expected`` and so on.
        """
        table = self._read(X)
        steps, position = self._place(table)
        found = self._expectations(steps, position)[1].band.swapaxes(0, 1)
        columns = steps.placement.gather(found.reshape(-1, found.shape[-1]).T).T
        return as_frame(dict(zip(band_names(self), columns, strict=True)), X, np.arange(len(table)))

    def clean(self, X: Any) -> Any:
        """Replace outliers and gaps by their expected values, and leave every other value alone.

        In a flagged row the values replaced are the most outlying one, and any with \\|z\\| > 4.
        A fixed window also flags an outlier's neighbours, so there only values with \\|z\\| > 4 are
        replaced. If X opens at a level far from the training data, those first rows are left as
        they are. With ``window="auto"`` the values replaced are those outside their band, or stuck.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series.

        Returns
        -------
        X : array-like
            A copy, of the same type and shape.
        """
        table = self._read(X)
        steps, position = self._place(table)
        result, found = self._expectations(steps, position)
        values, given = table.values.copy(), steps.placement
        for i, column in enumerate(self._columns.others):
            if not self._scorer.monitors:
                found.is_wrong[i, self._trackers[i].opening(result.tracks[i])] = False
            is_replaced = given.gather_own(found.is_wrong[i], False) | np.isnan(values[:, column])
            np.copyto(values[:, column], given.gather(found.band[0, i]), where=is_replaced)
        return refill(X, table, values)

    def explain(self, X: Any) -> Any:
        """List the flagged rows, and say what each looks like.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series.

        Returns
        -------
        report : DataFrame or structured ndarray
            A data frame if X is any library's frame or series. It has an entry for the most
            outlying value of each flagged row, and for others there with \\|z\\| > 4. The fields
            are ``row`` (its position), ``column``, ``value``, ``expected``, ``z``, ``regime`` and
            ``kind``: ``"additive"``, ``"innovational"``, ``"level shift"``, ``"stuck"``, or
            ``"undetermined"`` if no value follows. With ``window="auto"`` it has the values with an
            alarm, and z is that of the residual or of the distance from the baseline, whichever
            raised it.
        """
        table = self._read(X)
        steps, position = self._place(table)
        result, found = self._expectations(steps, position)
        tracks, (rows, series) = result.tracks, np.nonzero(found.is_blamed.T)
        regimes = [
            tracker.regimes(track) for tracker, track in zip(self._trackers, tracks, strict=True)
        ]
        kinds = np.empty(len(rows), dtype="U12")
        for i, (tracker, track) in enumerate(zip(self._trackers, tracks, strict=True)):
            kinds[series == i] = outlier_kinds(tracker.model, track, rows[series == i])
        kinds[found.is_stuck[series, rows]] = "stuck"
        columns, given = np.array(self._columns.others)[series], steps.placement.rows_of(rows)
        report = {
            "row": given,
            "column": _names(self._columns, table)[series],
            "value": table.values[given, columns],
            "expected": found.band[0, series, rows],
            "z": found.z[series, rows],
            "regime": np.array(regimes)[series, rows],
            "kind": kinds,
        }
        return as_frame(report, X, given)

    def events(self, X: Any = None) -> Any:
        """List each anomaly once, however many rows it covers.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series), default=None
            The series. None is the stream that `update` has been given, of which at least the
            latest 250 events are kept. Its positions count from the first training row.

        Returns
        -------
        events : DataFrame or structured ndarray
            A data frame if X is any library's frame or series. In order of time, it has:

            - ``start``, ``end``: the anomaly's first and last row, as times if X has a clock, and
              else as positions. A window flags rows beside these too.
            - ``peak``: its most outlying row.
            - ``score``: the score there.
            - ``kind``: ``"spike"``, ``"level shift"``, ``"change of spread"``, ``"stuck"``, or
              ``"stopped"``: stuck at 0, or with ``window="auto"`` an unusually long gap.
            - ``column``: the series at fault. If several are, each has an event.
            - ``direction``, ``size``: ``"up"`` or ``"down"``, and the value less what was expected,
              in the series' units: the largest of a spike or a change of spread, and else the
              median. A gap has ``"none"`` and NaN.
            - ``is_open``, for a stream: whether it may still be going on.
        """
        if X is None:
            return self._stream_events()
        table = self._read(X)
        steps, position = self._place(table)
        events = self._events(self._score(steps, position))
        rows = np.array([event[:3] for event in events], dtype=np.intp).reshape(-1, 3)
        clock = table.clock and steps.after.clock_of_steps(table.clock, steps.placement)
        times = clock.stamps[rows] if clock else rows
        return as_frame(event_table(events, times, clock, _names(self._columns, table)), X)

    def _stream_events(self) -> Any:
        check_is_fitted(self)
        (library, names), log, clock = self._like, self._log, self._now.clock
        listed = log.listed(self._events_in_stream) if log else []
        events, kind = [one.event for one in listed], clock.stamps.dtype if clock else np.intp
        times = np.array([one.times for one in listed]) if listed else np.empty((0, 3), kind)
        is_open = np.array([log and log.is_open(event) for event in events], dtype=bool)
        return frame_of(event_table(events, times, clock, names) | {"is_open": is_open}, library)

    def _events_in_stream(self, readings: Readings) -> list[Event]:
        return find_events(self._scorer, self._trackers, readings, self.offset_, begun=True)

    def _events(self, result: Scores) -> list[Event]:
        readings = Readings.of(self._scorer, self._trackers, result)
        return find_events(self._scorer, self._trackers, readings, self.offset_)

    def _expectations(self, steps: Steps, position: Position) -> tuple[Scores, Expectations]:
        result = self._score(steps, position, for_band=True)
        return result, Expectations.of(self._scorer, self._trackers, result, self.offset_)

    def _score(self, steps: Steps, position: Position, for_band: bool = False) -> Scores:
        return self._scorer.score(self._trackers, steps.series, position, for_band)

    def _place(self, table: Table) -> tuple[Steps, Position]:
        """A table's rows at their steps, and the position before them."""
        if self._now.is_followed_by(table.clock):
            return self._after(self._now, table), self._position
        trained, now = self._trained, self._position
        first, last = trained.row or 0, now.row or 0
        row: int | None
        if self._timeline.is_followed_by(table.clock):
            steps, position = self._after(self._timeline, table), trained
            row = first + (0 if steps.placement.steps is None else int(steps.placement.steps[0]))
        else:
            steps, row = self._apart(table)
            position = self._scorer.start(row)
        monitors, is_training = self._scorer.monitors, row is not None and row <= first
        if monitors is None or is_training or last == first:
            return steps, position
        # The rows may be from the stream, which may have been through a shift by then.
        is_late = repeat(row is not None and 2 * row > first + last)
        memories = map(
            Monitor.within_stream, monitors.members, position.memories, now.memories, is_late
        )
        return steps, position._replace(memories=list(memories))

    def _latest_timeline(self) -> Timeline:
        return self._now

    def _pack(self) -> dict[str, Any]:
        return super()._pack() | {
            "weights": self.weights_,
            "offset": self.offset_,
            "scorer": pack(self._scorer),
            "trained": pack(self._trained),
            "position": pack(self._position),
            "now": pack(self._now),
            "recent": pack(self._recent),
            "log": pack(self._log),
            "like": self._like,
            "saw_01": self._saw_01,
        }

    def _unpack(self, saved: dict[str, Any]) -> None:
        super()._unpack(saved)
        self.weights_, self.offset_ = saved["weights"], saved["offset"]
        self._now, self._recent = unpack(saved["now"]), unpack(saved["recent"])
        self._saw_01, self._log, self._like = saved["saw_01"], unpack(saved["log"]), saved["like"]
        self._trained, self._position = unpack(saved["trained"]), unpack(saved["position"])
        self._scorer = unpack(saved["scorer"])
        self._trackers = _with_profiles(self._trackers, self._scorer)
        self.season_lengths_ = [tracker.longest_period for tracker in self._trackers]


def band_names(detector: TARMAOutlierDetector) -> list[str]:
    """The columns of a fitted detector's `expected`."""
    names = detector._like[1]
    return [f"{name}_{end}" if len(names) > 1 else end for name in names for end in BAND]


def _names(columns: Columns, table: Table) -> np.ndarray:
    """The series' names (n_series,), or else their positions in X."""
    names = columns.names or [name for name in table.labels or () if table.is_flat and name]
    return np.array(names)[list(columns.others)] if names else np.array(columns.others)


def _with_profiles(trackers: list[Tracker], scorer: Scorer) -> list[Tracker]:
    """The trackers, told of the seasons that only the features have."""
    if scorer.monitors is None:
        return trackers
    centers = (monitor.features.center for monitor in scorer.monitors.members)
    return [
        replace(tracker, profile=center) if len(center) > tracker.period else tracker
        for tracker, center in zip(trackers, centers, strict=False)
    ]


def _warn_of_volatility(
    scorer: Scorer, trackers: list[Tracker], series: list[Rows], flagged: np.ndarray
) -> None:
    """Warn if the cutoff flags many rows, and most are ordinary beside their neighbours."""
    if scorer.monitors or scorer.scale_window or flagged.mean() < MANY or flagged.sum() < FEWEST:
        return
    local = scorer._replace(scale_window=SUGGESTED_WINDOW)
    scores = local.score(trackers, series, local.start(0)).scores
    if 2 * np.count_nonzero(scores < local.automatic_cutoff(len(flagged))) < flagged.sum():
        warnings.warn(
            f"The automatic cutoff flags {flagged.mean():.1%} of the training rows, most of them "
            "in stretches that are noisier than the rest. To judge each row by the noise around "
            f'it, set scale_window={SUGGESTED_WINDOW} or variance="garch". To have each such '
            'stretch as one event, set window="auto".',
            UserWarning,
            stacklevel=3,
        )
