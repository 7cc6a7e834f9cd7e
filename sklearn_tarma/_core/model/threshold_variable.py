"""The values that pick the regimes, from those of a series or of a column of X."""

import numpy as np


def lagged(values: np.ndarray, delay: int) -> np.ndarray:
    """Each row's threshold variable (n_rows,). The first value stands in for those before it."""
    return np.concatenate([values[:1].repeat(delay), values])[: len(values)] if delay else values
