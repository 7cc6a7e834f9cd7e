"""The outlier detector."""

import warnings
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import OutlierMixin

from sklearn_tarma._core.detection.events import Event, find_events
from sklearn_tarma._core.detection.one_step import OUTLYING, Track, Tracker
from sklearn_tarma._core.detection.outlier_kinds import outlier_kinds
from sklearn_tarma._core.detection.planning import plan
from sklearn_tarma._core.detection.row_scores import Position, Scorer, Scores
from sklearn_tarma._estimators.base.parameters import with_model_parameters
from sklearn_tarma._estimators.base.per_column import SeriesEstimator, Steps, follow
from sklearn_tarma._estimators.reports.inspection import Inspection
from sklearn_tarma._estimators.saved.records import pack, unpack
from sklearn_tarma._input.arguments import check_choice, check_count, check_flag, check_number
from sklearn_tarma._input.clock import FARTHEST_STEP
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._input.labels import are_zeros_and_ones, warn_of_direction
from sklearn_tarma._input.recent import RecentScores
from sklearn_tarma._input.results import as_frame, refill, times_at
from sklearn_tarma._input.tables import Table
from sklearn_tarma._input.timeline import Timeline

MANY, FEWEST = 0.02, 20  # flagged rows, as a share and in number
SUGGESTED_WINDOW = 100


@with_model_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class TARMAOutlierDetector(OutlierMixin, SeriesEstimator):
    """Find the rows of a time series that a robust TARMA model did not expect.

    Here X is the series: flat, or one column for each, with its own model. A row's score is
    −z²/2 summed over the columns, where z is the one-step residual in units of the scale.

    For monitoring, set ``window="auto"`` and ``contamination="auto"``, and read `events`.

    X is scored as a series of its own. Its first rows, which have no past, score 0 unless the next
    rows show one to be a spike. If its clock starts after the training data, it continues from
    there. Its place in a season comes from its dates, or else from its shape.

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
        The season of each series, given or found: 1 for none, and of several the longest.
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

    _internal = (
        *SeriesEstimator._internal,
        "_scorer",
        "_trained",
        "_position",
        "_now",
        "_recent",
        "_saw_01",
    )

    if TYPE_CHECKING:  # at run time these would become parameters
        _scorer: Scorer = field(init=False)
        _trained: Position = field(init=False)  # after the training rows
        _position: Position = field(init=False)  # after the last update
        _now: Timeline = field(init=False)  # there
        _recent: RecentScores | None = field(init=False)  # if there is a clock
        _saw_01: bool = field(init=False)  # whether `fit` was given labels of 0 and 1

    def fit(self, X: Any, y: Any = None) -> "TARMAOutlierDetector":
        """Fit a model to each series, and set the cutoff.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series. NaN is bridged.
        y : Ignored

        Returns
        -------
        self : object
        """
        is_auto = isinstance(self.window, str) and check_choice("window", self.window, ["auto"])
        window = 1 if is_auto else check_count("window", self.window, most=FARTHEST_STEP)
        centered, scale_window = check_flag("center", self.center), 0
        if self.scale_window is not None:
            scale_window = check_count("scale_window", self.scale_window, 2, FARTHEST_STEP)
        if isinstance(self.contamination, str):
            check_choice("contamination", self.contamination, ["auto"])
        else:
            check_number("contamination", self.contamination, 0, 0.5, "(]")

        spec = self._specification()
        finds_season = bool(is_auto) or spec.finds_period
        columns, series, timeline, spec = self._read_training(X, spec, finds_season)
        if is_auto:
            hints = timeline.seasons()
            specs, periods = zip(*(plan(rows, spec, hints) for rows in series), strict=True)
            fitted = self._fit_columns(columns, series, timeline, specs, periods)
        else:
            fitted = self._fit_columns(columns, series, timeline, [spec] * len(series))
        trackers, timeline = fitted["_trackers"], fitted["_timeline"]
        tracks = follow(trackers, series, [None] * len(series), 0, centered or not is_auto)
        scorer = Scorer.of(len(series), window, centered, scale_window)
        if is_auto:
            scorer = scorer.with_scales(tracks, periods)
            fitted["_trackers"] = _with_profiles(trackers, scorer)

        z, scores, position = scorer.score(tracks, scorer.start(0))
        observed = scores[~np.isnan(z).all(axis=0)]
        if isinstance(self.contamination, str):
            offset = scorer.automatic_cutoff(len(observed))
            _warn_of_volatility(scorer, tracks, observed < offset)
        else:
            # Rounding error in a series that is predicted exactly is no outlier.
            offset = min(float(np.quantile(observed, self.contamination)), -1e-6)
        loss = trackers[0].fit.loss
        weights = np.prod([np.fmax(loss.weight(column), 0.0) for column in z], axis=0)
        fitted["weights_"] = timeline.training.gather_own(weights, 0.0)
        fitted["season_lengths_"] = [tracker.longest_period for tracker in fitted["_trackers"]]
        fitted |= {"offset_": offset, "_scorer": scorer, "_now": timeline, "_recent": None}
        if clock := timeline.clock:
            given = timeline.training.gather(scores)
            fitted["_recent"] = RecentScores.blank(clock).after(clock, given, timeline.training)
        fitted["_saw_01"] = are_zeros_and_ones(y)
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
        return steps.placement.gather(self._score(steps, position)[1].scores)

    def decision_function(self, X: Any) -> np.ndarray:
        """Score each row less `offset_`, so that outliers are negative.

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

        The models do not change, and neither time nor memory grows with the stream. Dates without
        a row are gaps. A row whose time has been seen is not a step: it gets a warning, and the
        score that it had if it is among the last 1,000, or else NaN.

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
        scores, position = np.empty(0), self._position
        if steps.placement.n_steps:
            _, scores, position = self._score(steps, position)[1]
        scores, recent = steps.placement.gather(scores), self._recent
        if recent and table.clock and self._now.reads(table.clock):
            scores, recent = recent.record(table.clock, scores, steps.placement, self._now.grid)
        self._position, self._now, self._recent = position, steps.after, recent
        return scores

    def clean(self, X: Any) -> Any:
        """Replace outliers and gaps by their expected values, and leave every other value alone.

        In a flagged row the values replaced are the most outlying one, and any with \\|z\\| > 4.
        With a window, where one value gets its neighbours flagged too, it is only the latter.
        Rows that open X at a level far from the training data are left as they are.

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
        tracks, result = self._score(steps, position, for_repair=True)
        is_by_row = self._scorer.window == 1 and not self._scorer.scales
        replaced = self._culprits(result, at_least_one=is_by_row)
        values, given = table.values.copy(), steps.placement
        series = zip(self._columns.others, self._trackers, tracks, replaced.T, strict=True)
        for column, tracker, track, own in series:
            own[tracker.opening(track)] = False
            is_replaced = given.gather_own(own, False) | np.isnan(values[:, column])
            np.copyto(values[:, column], given.gather(track.expected), where=is_replaced)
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
            A data frame if X is one, or a series, from any library. It has an entry for the most
            outlying value of each flagged row, and for others there with \\|z\\| > 4. The fields
            are ``row`` (its position), ``column``, ``value``, ``expected``, ``z``, ``regime`` and
            ``kind``: ``"additive"``, ``"innovational"``, ``"level shift"``, or
            ``"undetermined"`` if no value follows.
        """
        table = self._read(X)
        steps, position = self._place(table)
        tracks, result = self._score(steps, position)
        rows, series = np.nonzero(self._culprits(result, at_least_one=True))
        regimes = [
            tracker.regimes(track) for tracker, track in zip(self._trackers, tracks, strict=True)
        ]
        kinds = np.empty(len(rows), dtype="U12")
        for i, (tracker, track) in enumerate(zip(self._trackers, tracks, strict=True)):
            kinds[series == i] = outlier_kinds(tracker.model, track, rows[series == i])
        columns, given = np.array(self._columns.others)[series], steps.placement.rows_of(rows)
        report = {
            "row": given,
            "column": self._names(table, series),
            "value": table.values[given, columns],
            "expected": np.array([track.expected for track in tracks])[series, rows],
            "z": np.array(result.z)[series, rows],
            "regime": np.array(regimes)[series, rows],
            "kind": kinds,
        }
        return as_frame(report, X, given)

    def events(self, X: Any) -> Any:
        """List the anomalies, each once, however many rows it got flagged.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series.

        Returns
        -------
        events : DataFrame or structured ndarray
            A data frame if X is one, or a series, from any library. In order of time, it has:

            - ``start``, ``end``: the anomaly's first and last row, as times if X has a clock, and
              else as positions. A window flags rows beside these too.
            - ``peak``: its most outlying row.
            - ``score``: the score there.
            - ``kind``: ``"spike"``, ``"level shift"``, ``"change of spread"`` or ``"stuck"``.
            - ``column``: the series at fault. If several are, each has an event.
        """
        table = self._read(X)
        steps, position = self._place(table)
        events, _, result = self._events(steps, position)
        *rows, series = np.array([event[:4] for event in events], dtype=np.intp).reshape(-1, 4).T
        report = {
            name: times_at(steps.placement.rows_of(own), table.clock)
            for name, own in zip(("start", "end", "peak"), rows, strict=True)
        }
        report["score"] = result.scores[rows[2]]
        report["kind"] = np.array([event.kind for event in events], dtype="U16")
        return as_frame(report | {"column": self._names(table, series)}, X)

    def _events(self, steps: Steps, position: Position) -> tuple[list[Event], list[Track], Scores]:
        tracks, result = self._score(steps, position)
        flagged = result.scores < self.offset_
        events = find_events(self._scorer, self._trackers, tracks, position, result, flagged)
        return events, tracks, result

    def _names(self, table: Table, series: np.ndarray) -> np.ndarray:
        """The names of these series (n,), or else their positions in X."""
        columns = np.array(self._columns.others)[series]
        names = self._columns.names or [n for n in table.labels or () if table.is_flat and n]
        return np.array(names)[columns] if names else columns

    def _score(
        self, steps: Steps, position: Position, for_repair: bool = False
    ) -> tuple[list[Track], Scores]:
        scorer = self._scorer
        looks_ahead = for_repair or scorer.center or not scorer.scales
        tracks = follow(self._trackers, steps.series, position.states, position.row, looks_ahead)
        return tracks, scorer.score(tracks, position)

    def _place(self, table: Table) -> tuple[Steps, Position]:
        """A table's rows at their steps, and the position before them."""
        for timeline, position in (self._now, self._position), (self._timeline, self._trained):
            if timeline.is_followed_by(table.clock):
                return self._after(timeline, table), position
        steps, row = self._apart(table)
        return steps, self._scorer.start(row)

    def _latest_timeline(self) -> Timeline:
        return self._now

    def _culprits(self, result: Scores, at_least_one: bool) -> np.ndarray:
        """Mask, rows × series, of the values to blame for the flagged rows."""
        sizes = np.fmax(np.abs(result.z), -1.0).T
        blamed = sizes > OUTLYING
        blamed[np.arange(len(sizes)), sizes.argmax(axis=1)] |= at_least_one
        return blamed & (result.scores < self.offset_)[:, None]

    def _pack(self) -> dict[str, Any]:
        return super()._pack() | {
            "weights": self.weights_,
            "offset": self.offset_,
            "scorer": pack(self._scorer),
            "trained": pack(self._trained),
            "position": pack(self._position),
            "now": pack(self._now),
            "recent": pack(self._recent),
            "saw_01": self._saw_01,
        }

    def _unpack(self, saved: dict[str, Any]) -> None:
        super()._unpack(saved)
        self.weights_, self.offset_ = saved["weights"], saved["offset"]
        self._now, self._recent = unpack(saved["now"]), unpack(saved["recent"])
        self._saw_01 = saved["saw_01"]
        self._trained, self._position = unpack(saved["trained"]), unpack(saved["position"])
        self._scorer = unpack(saved["scorer"])
        self._trackers = _with_profiles(self._trackers, self._scorer)
        self.season_lengths_ = [tracker.longest_period for tracker in self._trackers]


def inspect_series(detector: TARMAOutlierDetector, X: Any, column: str | int | None) -> Inspection:
    """One series of X, by its name or position, as a fitted detector sees it."""
    table = detector._read(X)
    i, (steps, position) = _position_of(detector._columns, column), detector._place(table)
    events, tracks, scores = detector._events(steps, position)
    tracker, track, own = detector._trackers[i], tracks[i], [e for e in events if e.series == i]
    if detector._scorer.scales:
        is_outlier = np.isin(np.arange(len(track.z)), [event.peak for event in own])
    else:
        is_outlier = detector._culprits(scores, at_least_one=True)[:, i]
    name = table.labels[detector._columns.others[i]] if table.labels else None
    arrays = scores.z[i], tracker.regimes(track), tracker.adjusted(track)
    clock = steps.after.stamps_of(table.clock, steps.placement)
    return Inspection(tracker.fit, track.rows, clock, name, *arrays, track.trace, is_outlier, own)


def _position_of(columns: Columns, column: str | int | None) -> int:
    """The position of a series among the detector's `estimators_`."""
    places, labels = columns.others, columns.labels
    if column is None and len(places) == 1:
        return 0
    for i, place in enumerate(places):
        if column in (place, labels[place]):
            return i
    raise ValueError(
        f"column must be the name or the position of one of the series "
        f"{[labels[place] for place in places]}, got {column!r}."
    )


def _with_profiles(trackers: list[Tracker], scorer: Scorer) -> list[Tracker]:
    """The trackers, told of the seasons that only the features have."""
    return [
        replace(tracker, profile=own.features.level + own.features.center)
        if len(own.features.center) > tracker.period
        else tracker
        for tracker, own in zip(trackers, scorer.scales, strict=False)
    ] or trackers


def _warn_of_volatility(scorer: Scorer, tracks: list[Track], flagged: np.ndarray) -> None:
    """Warn if the cutoff flags many rows, and most are ordinary beside their neighbours."""
    if scorer.scales or scorer.scale_window or flagged.mean() < MANY or flagged.sum() < FEWEST:
        return
    local = Scorer.of(len(tracks), scorer.window, scorer.center, SUGGESTED_WINDOW)
    scores = local.score(tracks, local.start(0)).scores
    if 2 * np.count_nonzero(scores < local.automatic_cutoff(len(flagged))) < flagged.sum():
        warnings.warn(
            f"The automatic cutoff flags {flagged.mean():.1%} of the training rows, most of them "
            "in stretches that are noisier than the rest. To judge each row by the noise around "
            f'it, set scale_window={SUGGESTED_WINDOW} or variance="garch". To have each such '
            'stretch as one event, set window="auto".',
            UserWarning,
            stacklevel=3,
        )
