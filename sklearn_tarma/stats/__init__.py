"""Tests of whether a series has a threshold, or a unit root."""

from sklearn_tarma._core.inference.hypotheses import HypothesisResult
from sklearn_tarma.stats._result import SupLMResult
from sklearn_tarma.stats._tests import threshold_test, unit_root_test

__all__ = ["HypothesisResult", "SupLMResult", "threshold_test", "unit_root_test"]
