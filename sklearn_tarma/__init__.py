"""Robust threshold ARMA forecasting and outlier detection for scikit-learn."""

from sklearn_tarma import adapters, datasets, metrics, plot, stats
from sklearn_tarma._estimators.auto import AutoTARMARegressor
from sklearn_tarma._estimators.detector import TARMAOutlierDetector
from sklearn_tarma._estimators.panel.estimator import Panel
from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._estimators.saved.estimator import _new_estimator  # noqa: F401 (pickles name it)
from sklearn_tarma._estimators.search_cv import TARMASearchCV
from sklearn_tarma._estimators.transformer import TARMATransformer
from sklearn_tarma._estimators.var import ThresholdVAR
from sklearn_tarma._estimators.vecm import ThresholdVECM
from sklearn_tarma._estimators.verdict import Verdict, evaluate
from sklearn_tarma._input.results import time_axis
from sklearn_tarma._kernel.dispatch import instruction_set

__version__ = "0.1.0"

__all__ = [
    "AutoTARMARegressor",
    "Panel",
    "RobustTARMARegressor",
    "TARMAOutlierDetector",
    "TARMASearchCV",
    "TARMATransformer",
    "ThresholdVAR",
    "ThresholdVECM",
    "Verdict",
    "adapters",
    "datasets",
    "evaluate",
    "instruction_set",
    "metrics",
    "plot",
    "stats",
    "time_axis",
]
