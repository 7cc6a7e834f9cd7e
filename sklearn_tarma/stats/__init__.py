"""Tests for a threshold, a smooth transition, a unit root or cointegration, and of forecasts."""

from sklearn_tarma._core.inference.hypotheses import HypothesisResult
from sklearn_tarma.stats._cointegration import (
    CointegrationResult,
    EndersSiklosResult,
    threshold_cointegration_test,
)
from sklearn_tarma.stats._diebold_mariano import DieboldMarianoResult, diebold_mariano_test
from sklearn_tarma.stats._linearity import LinearityResult, linearity_test
from sklearn_tarma.stats._result import SupLMResult
from sklearn_tarma.stats._tests import threshold_test, unit_root_test

__all__ = [
    "CointegrationResult",
    "DieboldMarianoResult",
    "EndersSiklosResult",
    "HypothesisResult",
    "LinearityResult",
    "SupLMResult",
    "diebold_mariano_test",
    "linearity_test",
    "threshold_cointegration_test",
    "threshold_test",
    "unit_root_test",
]
