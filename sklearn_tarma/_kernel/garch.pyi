from typing import Any

import numpy as np

def misfit(
    garch: Any, first: float, residuals: np.ndarray, df: float, factor: float
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]: ...
