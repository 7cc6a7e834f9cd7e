"""Turn the cells of a column into floats, or name the one that is not a number."""

import sys
from typing import Any

import numpy as np


def as_floats(array: np.ndarray, name: str) -> np.ndarray:
    if array.dtype.kind in "biuf":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real.")
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    cells = array.astype(object)
    texts = [place for place, cell in np.ndenumerate(cells) if isinstance(cell, str | bytes)]
    if texts:
        # One word makes a file reader return the whole column as text. That word is the cause.
        place = next((place for place in texts if not _is_numeral(cells[place])), texts[0])
        raise ValueError(
            f"{name} has the text {cells[place]!r} in row {place[0]}. Convert numbers and dates "
            "from text, encode categories, and mark a missing value of the series with NaN."
        )
    values = np.empty(array.shape)
    for place, cell in np.ndenumerate(cells):
        try:
            values[place] = np.nan if cell is None or cell is missing else float(cell)
        except (TypeError, OverflowError) as error:
            raise TypeError(
                f"{name} has {cell!r} in row {place[0]}: {error}. Only numbers can be modelled, "
                "and a clock needs a datetime type."
            ) from None
    return values


def _is_numeral(text: Any) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
