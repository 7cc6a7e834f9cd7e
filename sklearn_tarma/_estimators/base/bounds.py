"""From the argument `bounds` to a forecaster that keeps within them."""

import reprlib
from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting.bounded import Bounded
from sklearn_tarma._core.forecasting.forecaster import Forecaster
from sklearn_tarma._input.arguments import check_number, is_pair
from sklearn_tarma._input.notices import tell


def read_bounds(given: Any) -> tuple[float, float] | None:
    """The two ends, infinite where there is none; or None if they are left to the data."""
    if isinstance(given, str) and given == "auto":
        return None
    if given is None:
        return -np.inf, np.inf
    if not is_pair(given):
        raise TypeError(
            "bounds must be a pair such as (0, 100) or (0, None), None or 'auto', got "
            f"{reprlib.repr(given)}."
        )
    low, high = (
        no_end if end is None else check_number("bounds", end, -np.inf, np.inf, "[]")
        for end, no_end in zip(given, (-np.inf, np.inf), strict=True)
    )
    if not low < high:
        raise ValueError(f"bounds must give the lower end first, got {given!r}.")
    return low, high


def within(bounds: Any, forecaster: Forecaster) -> Forecaster:
    """The forecaster within these bounds. It warns of training values beyond them."""
    series = forecaster.series
    if (ends := read_bounds(bounds)) is None:
        return forecaster if (series < 0).any() else Bounded(forecaster, 0.0, np.inf, True)
    if count := np.count_nonzero((series < ends[0]) | (series > ends[1])):
        tell(
            f"{count} values of the series lie outside bounds={bounds!r}. They are fitted as they "
            "are, and only the results are held within. If they are errors, set them to NaN.",
            UserWarning,
        )
    return Bounded(forecaster, *ends) if np.isfinite(ends).any() else forecaster
