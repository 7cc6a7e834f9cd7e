from typing import Any

import numpy as np

def follow(
    chart: Any,
    state: Any,
    values: np.ndarray,
    centers: np.ndarray,
    spreads: np.ndarray,
    phases: np.ndarray,
    is_muted: np.ndarray,
    least_scales: np.ndarray,
    windows: np.ndarray | None,
) -> tuple[tuple[np.ndarray, ...], tuple[Any, ...]]: ...
