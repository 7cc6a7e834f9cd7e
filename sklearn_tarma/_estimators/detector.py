"""The outlier detector."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import OutlierMixin

from sklearn_tarma._core.model import State
from sklearn_tarma._core.scores import Position, Scores, automatic_cutoff, score
from sklearn_tarma._core.tracking import OUTLYING, Track
from sklearn_tarma._estimators.clock import FARTHEST_STEP, from_library
from sklearn_tarma._estimators.parameters import with_model_parameters
from sklearn_tarma._estimators.series import SeriesEstimator, follow, starts_after
from sklearn_tarma._estimators.tables import Table, read_table, refill
from sklearn_tarma._estimators.validation import check_choice, check_count, check_flag, check_number


@with_model_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class TARMAOutlierDetector(OutlierMixin, SeriesEstimator):
    """Find the rows of a time series that a robust TARMA model did not expect.

    Here X is the series: flat, or one column for each, with its own model. A row's score is
    −z²/2 summed over the columns, where z is the one-step residual in units of the scale.

    X is scored as a series of its own, whose first rows are judged against the median and spread
    of the training data. If its clock starts after the training data, it continues from there.

    Parameters
    ----------
    {model_parameters}
    contamination : float or "auto", default=0.05
        The share of training rows to flag. ``"auto"`` is a cutoff that rarely fires on clean
        data: about \\|z\\| > 4 for one series.
    window : int, default=1
        Average the score over this many rows, for anomalies that last.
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
    window: int = 1
    center: bool = False
    scale_window: int | None = None

    _internal = (*SeriesEstimator._internal, "_centered", "_trained", "_position", "_now")

    if TYPE_CHECKING:  # at run time these would become parameters
        _centered: bool = field(init=False)
        _trained: Position = field(init=False)  # after the training rows
        _position: Position = field(init=False)  # after the last update
        _now: np.ndarray | None = field(init=False)  # the time there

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
        window = check_count("window", self.window, most=FARTHEST_STEP)
        centered, scale_window = check_flag("center", self.center), 0
        if self.scale_window is not None:
            scale_window = check_count("scale_window", self.scale_window, 2, FARTHEST_STEP)
        if isinstance(self.contamination, str):
            check_choice("contamination", self.contamination, ["auto"])
        else:
            check_number("contamination", self.contamination, 0, 0.5, "(]")

        table = read_table(X, "X")
        fitted = self._fit_columns(table)
        n_series, loss = len(fitted["estimators_"]), fitted["estimators_"][0]._fit.loss
        position = Position.initial(n_series, window, scale_window)
        tracks = follow(fitted["_trackers"], fitted["_columns"], table, position.states)
        z, scores, position = score(tracks, position, centered)
        observed = scores[~np.isnan(z).all(axis=0)]
        if isinstance(self.contamination, str):
            offset = automatic_cutoff(len(observed), n_series, window, scale_window)
        else:
            # Rounding error in a series that is predicted exactly is no outlier.
            offset = min(float(np.quantile(observed, self.contamination)), -1e-6)
        fitted["weights_"] = np.prod([np.fmax(loss.weight(column), 0.0) for column in z], axis=0)
        fitted |= {"offset_": offset, "_centered": centered, "_now": fitted["_end"]}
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
        return self._score(self._read(X))[1].scores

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
        return self.score_samples(X) - self.offset_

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
        return np.where(self.decision_function(X) < 0, -1, 1)

    def update(self, X: Any) -> np.ndarray:
        """Score the rows that follow those seen so far, and move forward over them.

        The models do not change, and neither time nor memory grows with the stream.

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
        if self._centered and len(self._position.energies) > 1:
            raise ValueError(
                "A centred window needs rows that a stream has not yet given. Fit with "
                "center=False, or pass the whole series to score_samples."
            )
        now = self._now
        if table.clock and now is not None and table.clock.stamps.dtype.kind == now.dtype.kind:
            table.clock.check_follows(now)
            now = table.clock.stamps[-1]
        result = self._score(table, self._position)[1]
        self._position, self._now = result.position, now
        return result.scores

    def clean(self, X: Any) -> Any:
        """Replace outliers and gaps by their expected values, and leave every other value alone.

        In a flagged row the values replaced are the most outlying one, and any with \\|z\\| > 4.
        With a window, where one value gets its neighbours flagged too, it is only the latter.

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
        tracks, result = self._score(table)
        replaced = self._culprits(result, at_least_one=not len(self._trained.energies))
        values = table.values.copy()
        for column, track, own in zip(self._columns.others, tracks, replaced.T, strict=True):
            np.copyto(values[:, column], track.expected, where=own | np.isnan(track.z))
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
            A data frame if X is from pandas or polars. It has an entry for the most outlying
            value of each flagged row, and for others there with \\|z\\| > 4. The fields are
            ``row`` (its position), ``column``, ``value``, ``expected``, ``z``, ``regime`` and
            ``kind``: ``"additive"``, ``"innovational"``, ``"level shift"``, or
            ``"undetermined"`` if no value follows.
        """
        table = self._read(X)
        tracks, result = self._score(table)
        rows, series = np.nonzero(self._culprits(result, at_least_one=True))
        regimes = [
            tracker.regimes(track) for tracker, track in zip(self._trackers, tracks, strict=True)
        ]
        kinds = [
            self._trackers[i].kind(tracks[i], int(row)) for row, i in zip(rows, series, strict=True)
        ]
        columns = np.array(self._columns.others)[series]
        names = self._columns.names or [n for n in table.labels or () if table.is_flat and n]
        report = {
            "row": rows,
            "column": np.array(names)[columns] if names else columns,
            "value": table.values[rows, columns],
            "expected": np.array([track.expected for track in tracks])[series, rows],
            "z": np.array(result.z)[series, rows],
            "regime": np.array(regimes)[series, rows],
            "kind": np.array(kinds, dtype="U12"),
        }
        return _as_frame(report, X, table)

    def _score(self, table: Table, position: Position | None = None) -> tuple[list[Track], Scores]:
        position = position or self._position_before(table)
        tracks = follow(self._trackers, self._columns, table, position.states)
        return tracks, score(tracks, position, self._centered)

    def _position_before(self, table: Table) -> Position:
        if starts_after(table.clock, self._now):
            return self._position
        if self._continues_training(table):
            return self._trained
        n_series, scale_window = self._trained.sizes.shape
        return Position.initial(n_series, len(self._trained.energies) + 1, scale_window)

    def _culprits(self, result: Scores, at_least_one: bool) -> np.ndarray:
        """Mask, rows × series, of the values to blame for the flagged rows."""
        sizes = np.fmax(np.abs(result.z), -1.0).T
        blamed = sizes > OUTLYING
        blamed[np.arange(len(sizes)), sizes.argmax(axis=1)] |= at_least_one
        return blamed & (result.scores < self.offset_)[:, None]

    def _pack(self) -> dict[str, Any]:
        positions = [
            ([tuple(state) for state in states if state], sizes, energies)
            for states, sizes, energies in (self._trained, self._position)
        ]
        return super()._pack() | {
            "weights": self.weights_,
            "offset": self.offset_,
            "centered": self._centered,
            "positions": positions,
            "now": self._now,
        }

    def _unpack(self, saved: dict[str, Any]) -> None:
        super()._unpack(saved)
        self.weights_, self.offset_ = saved["weights"], saved["offset"]
        self._centered, self._now = saved["centered"], saved["now"]
        self._trained, self._position = (
            Position([State(*state) for state in states], sizes, energies)
            for states, sizes, energies in saved["positions"]
        )


def _as_frame(report: dict[str, np.ndarray], X: Any, table: Table) -> Any:
    if from_library(X, "pandas", "Series", "DataFrame"):
        import pandas

        index = table.clock.index() if table.clock else X.index
        return pandas.DataFrame(report, index=index[report["row"]])
    if from_library(X, "polars", "Series", "DataFrame"):
        import polars

        return polars.DataFrame(report)
    fields = [(name, values.dtype) for name, values in report.items()]
    return np.array(list(zip(*report.values(), strict=True)), dtype=fields)
