from typing import Any

import numpy as np

class Recursion:
    def __init__(
        self,
        model: Any,
        regressors: np.ndarray,
        threshold_variable: np.ndarray | None,
        phase_shifts: np.ndarray | None,
        row_ratios: np.ndarray | None,
    ) -> None: ...
    def filter(
        self,
        series: np.ndarray,
        cleaned: np.ndarray,
        bounded: np.ndarray,
        run: int,
        state: np.ndarray,
        variance: float,
        inflation: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None, float]: ...
    def simulate(
        self,
        shocks: np.ndarray,
        cleaned: np.ndarray,
        bounded: np.ndarray,
        runs: np.ndarray,
        state: np.ndarray,
        variances: np.ndarray,
        origins: np.ndarray | None = None,
        inflation: np.ndarray | None = None,
    ) -> np.ndarray: ...
    def misses(
        self,
        series: np.ndarray,
        start: Any,
        variance: float,
        origins: np.ndarray,
        shocks: np.ndarray,
    ) -> np.ndarray: ...

class Gradient:
    def __init__(
        self,
        model: Recursion,
        residuals: np.ndarray,
        cleaned: np.ndarray,
        bounded: np.ndarray,
        regimes: np.ndarray,
        runs: np.ndarray,
        scales: np.ndarray,
        phase_lags: np.ndarray,
        n_columns: int = 0,
    ) -> None: ...
    def table(self, columns: np.ndarray, first_differences: np.ndarray) -> np.ndarray: ...
    def sums(
        self, psi: np.ndarray, curvature: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
