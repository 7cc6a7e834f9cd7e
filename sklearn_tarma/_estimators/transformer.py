"""The transformer: what a model makes of each row, as features."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._core.detection.one_step import OUTLYING, Track, Tracker, follow
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._estimators.base.parameters import with_model_parameters
from sklearn_tarma._estimators.base.per_column import SeriesEstimator
from sklearn_tarma._input.arguments import check_choice
from sklearn_tarma._input.tables import read_table

OUTPUTS = ("zscore", "weight", "regime", "prediction", "residual", "clean")


@with_model_parameters
@dataclass(repr=False, eq=False, kw_only=True)
class TARMATransformer(TransformerMixin, SeriesEstimator):
    """Turn time series into features for a later step, with a robust TARMA model of each.

    X is the series, as for `TARMAOutlierDetector`. Given the fitted models, no row's features
    depend on later rows, except at the start of X: the next rows tell whether one of the very
    first is a spike, and where in a season rows without dates begin. All but ``"prediction"`` and
    ``"regime"`` depend on the row's own value, so lag them before using them to predict that value.

    Parameters
    ----------
    {model_parameters}
    output : str or sequence of str, default=("zscore", "weight", "regime")
        The features of each series, in order:

        - ``"zscore"``: z, the one-step residual divided by its typical size σ; 0 in a gap.
        - ``"weight"``: exp(−α z²/2), from 1 for an ordinary row to 0 for an outlier; 0 in a gap.
        - ``"regime"``: 0 for the lower regime, and 1 or 2 for those above it.
        - ``"prediction"``: the value expected from the earlier rows; the training median at first.
        - ``"residual"``: the value less the prediction; 0 in a gap.
        - ``"clean"``: the value, or the prediction in a gap and where \\|z\\| > 4.

    Attributes
    ----------
    estimators_ : list of RobustTARMARegressor
        The model of each series.
    n_iter_ : int
        The most passes that any series' descent took.
    n_features_in_ : int
        The number of columns of X, not counting a clock.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names.

    Examples
    --------
    >>> from sklearn_tarma.datasets import make_tarma
    >>> transformer = TARMATransformer()
    >>> transformer.fit_transform(make_tarma(200, random_state=0)).shape
    (200, 3)
    >>> transformer.get_feature_names_out().tolist()
    ['x0_zscore', 'x0_weight', 'x0_regime']
    """

    output: str | Sequence[str] = ("zscore", "weight", "regime")

    def fit(self, X: Any, y: Any = None) -> "TARMATransformer":
        """Fit a model to each series.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series. NaN marks a missing value.
        y : Ignored

        Returns
        -------
        self : object
        """
        self._outputs()
        spec = self._specification()
        table = read_table(X, "X")
        columns, series, timeline, spec = self._read_training(table, spec, spec.finds_period)
        self._set_fitted(self._fit_columns(columns, series, timeline, [spec] * len(series)))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the features of each row.

        Parameters
        ----------
        X : array-like of shape (n_samples,) or (n_samples, n_series)
            The series. If its clock starts after the training data, it continues from there.

        Returns
        -------
        features : ndarray of shape (n_samples, n_series * n_outputs)
        """
        table = self._read(X)
        row: int | None
        if continues := self._timeline.is_followed_by(table.clock):
            steps, row = self._after(self._timeline, table), self._timeline.training.n_steps
        else:
            steps, row = self._apart(table)
        states = [tracker.fit.origin if continues else None for tracker in self._trackers]
        tracks = follow(self._trackers, steps.series, states, row)
        loss = self._trackers[0].fit.loss
        features = np.column_stack(
            [
                _feature(output, tracker, track, loss)
                for tracker, track in zip(self._trackers, tracks, strict=True)
                for output in self._outputs()
            ]
        )
        return steps.placement.gather(features)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the features, as ``"<series>_<output>"``.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the columns of X. They must agree with those seen in `fit`.

        Returns
        -------
        names : ndarray of str
        """
        check_is_fitted(self)
        names, known = self._columns.labels, self._columns.names
        if input_features is not None and known:
            # A clock column may be among them.
            given = [name for name in input_features if name in known]
            if given != known or len(input_features) > len(known) + 1:
                raise ValueError(f"input_features is not equal to feature_names_in_, {known}.")
        elif input_features is not None:
            names = list(input_features)
        if len(names) != self._columns.count:
            raise ValueError(
                "input_features should have length equal to the number of features, "
                f"{self._columns.count}, got {len(names)}."
            )
        pairs = [f"{names[i]}_{output}" for i in self._columns.others for output in self._outputs()]
        return np.array(pairs, dtype=object)

    def _outputs(self) -> list[str]:
        given = list(self.output) if np.ndim(self.output) == 1 else [self.output]
        outputs = [check_choice("output", output, OUTPUTS) for output in given]
        if not outputs or len(set(outputs)) < len(outputs):
            raise ValueError(f"output must name one or more of {OUTPUTS}, each once.")
        return outputs


def _feature(output: str, tracker: Tracker, track: Track, loss: Loss) -> np.ndarray:
    match output:
        case "zscore":
            return np.nan_to_num(track.z)
        case "weight":
            return np.fmax(loss.weight(track.z), 0.0)
        case "regime":
            return tracker.regimes(track).astype(float)
        case "prediction":
            # What is expected of the first rows comes from themselves.
            return np.append(np.full(track.start, tracker.center), track.expected[track.start :])
        case "residual":
            return np.nan_to_num(track.rows.series - _feature("prediction", tracker, track, loss))
    is_outlier = np.abs(track.z) > OUTLYING
    is_outlier[tracker.opening(track)] = False
    return np.where(is_outlier | np.isnan(track.z), track.expected, track.rows.series)
