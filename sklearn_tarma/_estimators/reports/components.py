"""The table of a forecaster's components, with the names that its user knows."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting.decomposition import Parts
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._estimators.base.dated_forecaster import DatedForecaster
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.placement import Placement
from sklearn_tarma._input.results import as_frame

REST = "rest"


def named(
    own: DatedForecaster, parts: Parts, total: np.ndarray, placement: Placement
) -> dict[str, np.ndarray]:
    """The parts and the rest of predictions (n_steps,), at the rows that were given.

    A regressor keeps its name, and any other column of that name gains an underscore.
    """
    lmbda, labels = own.fit.model.transformation.lmbda, own.regressor_names
    total = box_cox.transform(box_cox.inside(total, lmbda), lmbda)
    columns = {}
    for key, values in (parts | {REST: total - sum(parts.values())}).items():
        name = labels[key] if isinstance(key, int) else key
        while name in columns or (isinstance(key, str) and name in labels):
            name += "_"
        columns[name] = placement.gather(values)
    return columns


def as_table(columns: dict[str, np.ndarray], clock: Clock | None) -> Any:
    """A pandas data frame, on the clock's dates if there are any; without pandas, an array."""
    if find_spec("pandas") is None:
        return as_frame(columns, None)
    import pandas

    is_dated = clock is not None and (clock.is_pandas or clock.has_dates)
    return pandas.DataFrame(
        columns, index=clock.in_pandas().index() if clock and is_dated else None
    )
