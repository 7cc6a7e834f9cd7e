"""The values that pick the regimes, from those of a series or of a column of X."""

import numpy as np


def lagged(values: np.ndarray, delay: int, momentum: bool = False) -> np.ndarray:
    """Each row's threshold variable (n_rows, ...). The first value stands in for earlier ones.

    With `momentum` it is the change of the lagged value (Enders and Granger, 1998).
    """
    if momentum:
        return lagged(values, delay) - lagged(values, delay + 1)
    if not delay:
        return values
    return np.concatenate([values[:1].repeat(delay, axis=0), values])[: len(values)]


def describe(name: str, delay: int, momentum: bool) -> str:
    """What `lagged` makes of a series of this name, as in ``diff(y)[t-1]``."""
    name = f"diff({name})" if momentum else name
    return f"{name}[t-{delay}]" if delay else name
