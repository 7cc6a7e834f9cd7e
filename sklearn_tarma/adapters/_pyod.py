"""The detector interface of PyOD."""

from typing import Any

import numpy as np
from pyod.models.base import BaseDetector
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from sklearn_tarma._estimators.detector import TARMAOutlierDetector


class PyODDetector(BaseDetector):
    """A `TARMAOutlierDetector` as a PyOD model.

    Higher scores are more outlying, and the labels are 1 for an outlier and 0 for an inlier. The
    verdicts are the detector's own. X is whatever the detector takes, with its rows in time order.

    PyOD's ensembles drop the dates, refuse NaN, and set a cutoff of their own.

    - ``LSCP``, ``FeatureBagging``, ``SUOD`` and ``XGBOD`` keep the rows in order. Do not have
      ``SUOD`` approximate this model: its regression would score a row without its past.
    - ``TimeSeriesOD`` does not suit: it hands over windows, whose every lag would get a model.

    Nor does anything that shuffles or samples rows, such as ``train_test_split`` by default.

    Parameters
    ----------
    detector : TARMAOutlierDetector
        It holds all the settings, `contamination` among them. A clone of it is fitted.

    Attributes
    ----------
    detector_ : TARMAOutlierDetector
        The fitted clone, for `events`, `explain` and `clean`.
    decision_scores_ : ndarray of shape (n_samples,)
        The training rows' scores, which are minus those of the detector's `score_samples`.
    threshold_ : float
        Rows that score above it are outliers. It is minus the detector's `offset_`.
    labels_ : ndarray of shape (n_samples,)
        The training rows' labels.
    contamination : float or "auto"
        The detector's, and read-only. PyOD's confidence and rejection need a number, so after
        `fit` an ``"auto"`` becomes the share of training rows flagged, counting at least one.

    Examples
    --------
    >>> from sklearn_tarma import TARMAOutlierDetector
    >>> from sklearn_tarma.adapters import PyODDetector
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(300, case=2, random_state=0)
    >>> y[100] += 10
    >>> model = PyODDetector(TARMAOutlierDetector(contamination="auto")).fit(y)
    >>> model.labels_.nonzero()[0].tolist()
    [100]
    """

    def __init__(self, detector: TARMAOutlierDetector) -> None:
        # PyOD's constructor only stores a contamination, which here is the detector's.
        self.detector = detector

    @property
    def contamination(self) -> float | str:
        """The share of outliers that PyOD's confidence and rejection assume."""
        return self._share if hasattr(self, "_share") else self.detector.contamination

    def fit(self, X: Any, y: Any = None) -> "PyODDetector":
        """Fit a clone of the detector to the series X. y is ignored."""
        if not isinstance(self.detector, TARMAOutlierDetector):
            raise TypeError(
                f"The adapter needs a TARMAOutlierDetector, got {type(self.detector).__name__}."
            )
        detector = clone(self.detector).fit(X)
        scores, threshold = -detector.score_samples(X), -detector.offset_
        labels = (scores > threshold).astype(int)
        self.detector_, self.decision_scores_ = detector, scores
        self._share = _share_of_outliers(detector.contamination, labels)
        # These prepare predict_proba. They also cut at a percentile, which the detector may not.
        self._set_n_classes(None)
        self._process_decision_scores()
        self.threshold_, self.labels_ = threshold, labels
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Score each row. Higher is more outlying, and a gap scores 0."""
        check_is_fitted(self, "detector_")
        return -self.detector_.score_samples(X)

    def fit_predict(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and give `labels_`, without the deprecation warning of PyOD's own method."""
        return self.fit(X).labels_


def _share_of_outliers(contamination: float | str, labels: np.ndarray) -> float:
    """A Python float, since PyOD takes any other type for a thresholding object."""
    if not isinstance(contamination, str):
        return float(contamination)
    # PyOD counts int(n * share) outliers: at 0 its rejection fails, and rounding must not lose one.
    return float(np.nextafter(max(labels.sum(), 1) / len(labels), 1))
