from typing import Any

import numpy as np

class Recursion:
    def __init__(self, model: Any, regressors: np.ndarray, driver: np.ndarray | None) -> None: ...
    def filter(
        self, series: np.ndarray, cleaned: np.ndarray, bounded: np.ndarray, run: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
    def simulate(
        self,
        lower_shocks: np.ndarray,
        upper_shocks: np.ndarray,
        cleaned: np.ndarray,
        bounded: np.ndarray,
        runs: np.ndarray,
    ) -> np.ndarray: ...
    def differentiate(
        self,
        residuals: np.ndarray,
        cleaned: np.ndarray,
        bounded: np.ndarray,
        regimes: np.ndarray,
        runs: np.ndarray,
        psi: np.ndarray,
        curvature: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
