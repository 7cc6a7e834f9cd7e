from collections.abc import Callable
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
    scales: np.ndarray,
    goal: dict[str, float],
    cancelled: np.ndarray,
) -> tuple[np.ndarray, ...]: ...
def search(
    build: ModuleType,
    profile: Any,
    cancelled: np.ndarray,
    share: Callable[..., Any] | None = None,
    tell: Callable[[int], None] | None = None,
) -> tuple[np.ndarray, list[np.ndarray]]: ...
def ma_roots_within(table: np.ndarray, params: np.ndarray, regime: int, bound: float) -> bool: ...
