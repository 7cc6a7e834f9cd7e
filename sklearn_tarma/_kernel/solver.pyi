from types import ModuleType
from typing import Any

import numpy as np

def evaluate(
    build: ModuleType, problem: Any, thresholds: np.ndarray, params: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray]: ...
def solve(
    build: ModuleType,
    problem: Any,
    thresholds: np.ndarray,
    starts: np.ndarray,
    start_scales: np.ndarray,
    tol: float,
    max_iter: int,
    cancelled: np.ndarray,
) -> tuple[np.ndarray, ...]: ...
def ma_roots_within(table: np.ndarray, params: np.ndarray, regime: int, bound: float) -> bool: ...
