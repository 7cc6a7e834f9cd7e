"""The Box-Cox transform. A λ of None leaves the series as it is."""

import numpy as np

FAR_BELOW = 1e-6


def transform(values: np.ndarray, lmbda: float | None) -> np.ndarray:
    """(y^λ − 1)/λ, or log y at λ = 0. NaN passes through."""
    if lmbda is None:
        return values
    check_domain(values, lmbda)
    if not lmbda:
        return np.log(values)
    with np.errstate(divide="ignore", invalid="ignore"):  # NumPy 1.24 warns of expm1(NaN)
        return np.expm1(lmbda * np.log(values)) / lmbda


def invert(values: np.ndarray, lmbda: float | None) -> np.ndarray:
    """Values of any shape in the series' units. Those past the range go to 0, or to infinity."""
    if lmbda is None:
        return values
    with np.errstate(divide="ignore", over="ignore"):
        if lmbda == 0.5:  # the usual root, in a tenth of the time
            return np.square(np.maximum(0.5 * values + 1, 0))
        return np.exp(np.log1p(np.maximum(lmbda * values, -1)) / lmbda if lmbda else values)


def is_outside(values: np.ndarray, lmbda: float | None) -> np.ndarray:
    if lmbda is None:
        return np.zeros(len(values), dtype=bool)
    return values < 0 if lmbda > 0 else values <= 0


def inside(values: np.ndarray, lmbda: float | None) -> np.ndarray:
    """The values, with NaN for those outside the transform's domain."""
    return values if lmbda is None else np.where(is_outside(values, lmbda), np.nan, values)


def raised(values: np.ndarray, lmbda: float | None, usual: np.ndarray) -> np.ndarray:
    """The values, with those outside the domain at its edge: for logs, far below `usual` ones."""
    if not (outside := is_outside(values, lmbda)).any():
        return values
    return np.where(outside, 0.0 if lmbda else FAR_BELOW * np.nanmin(usual), values)


def check_domain(values: np.ndarray, lmbda: float | None) -> None:
    if lmbda is not None and np.count_nonzero(outside := is_outside(values, lmbda)):
        row = int(np.argmax(outside))
        remedy = "box_cox=0.5, which allows zeros" if values[row] == 0 else "box_cox=None"
        raise ValueError(
            f"box_cox={lmbda:g} needs {'non-negative' if lmbda > 0 else 'positive'} values, and "
            f"row {row} is {values[row]:g}. Use {remedy}, or set the value to NaN."
        )


def check_usable(values: np.ndarray, lmbda: float | None) -> None:
    """Raise unless a model can be fitted to the transform of these values."""
    check_domain(values, lmbda)
    if loses_digits(values, lmbda):
        raise ValueError(
            f"box_cox={lmbda:g} would round away the variation of values of this size. "
            "Rescale the series, so that its values are nearer to 1."
        )


def loses_digits(values: np.ndarray, lmbda: float | None) -> bool:
    """Whether y^λ vanishes beside the 1 that the transform subtracts."""
    positive = values[values > 0] if lmbda else values[:0]
    if not lmbda or not len(positive):
        return False
    return bool(lmbda * np.log(positive.max() if lmbda > 0 else positive.min()) < np.log(1e-9))


def log_slope(values: np.ndarray, lmbda: float | None) -> float:
    """The mean log of the transform's derivative, the Jacobian between two values of λ.

    The values are winsorised at their 5% and 95% quantiles, so that outliers do not decide.
    """
    if lmbda is None:
        return 0.0
    ascending = np.sort(values[~np.isnan(values)])
    positive = ascending[ascending > 0]
    if not len(positive):
        return 0.0
    edge = len(ascending) // 20
    held = np.clip(ascending, max(ascending[edge], positive[0] / 4), ascending[~edge] or None)
    return (lmbda - 1) * float(np.log(held).mean())
