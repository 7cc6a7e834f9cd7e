"""The scorer behind the ranking measures of `sklearn_tarma.metrics`."""

from dataclasses import dataclass
from typing import Any

from sklearn.metrics import average_precision_score, roc_auc_score

from sklearn_tarma._input.labels import read_outliers

MEASURES = {"average_precision": average_precision_score, "roc_auc": roc_auc_score}


@dataclass(frozen=True)
class OutlierScorer:
    """Score how well a detector ranks the labelled outliers ahead of the other rows."""

    metric: str

    def __call__(self, estimator: Any, X: Any, y: Any) -> float:
        is_outlier = read_outliers(y, X)
        method = "score_samples" if hasattr(estimator, "score_samples") else "decision_function"
        return float(MEASURES[self.metric](is_outlier, -getattr(estimator, method)(X)))


# Pickles name the class by its public place, which outlives this module's.
OutlierScorer.__module__ = "sklearn_tarma.metrics"
