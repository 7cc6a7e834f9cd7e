"""What one outlier looks like: the account of it that best predicts the next rows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sklearn_tarma._core.detection.one_step import Track
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import FILTERS, Model, Rows, State

KINDS = ("additive", "level shift", "innovational")
# In white noise an innovation is an additive outlier, and in a random walk a level shift.
KIND_PENALTIES = (0.0, 0.5, 1.0)
ROWS_THAT_TELL = 10
MISFIT = Loss.named("gaussian", 0.25)


def outlier_kinds(model: Model, track: Track, outliers: Iterable[int]) -> list[str]:
    """The kind of each outlier, whose rows are given in ascending order."""
    model = replace(model, transformation=replace(model.transformation, lmbda=None))
    rows = track.as_run()._replace(series=track.values)
    kinds, state, done = [], track.state, track.start
    for row in outliers:
        later = rows.part(row + 1, row + 1 + ROWS_THAT_TELL)
        if np.isnan(later.series).all():
            kinds.append("undetermined")
        elif row < track.start:
            kinds.append("additive")
        else:
            state, done = model.run(rows.part(done, row), state).state, row
            kinds.append(_kind(model, state._replace(run=0), rows.part(row, row + 1), later))
    return kinds


def _kind(model: Model, state: State, outlier: Rows, later: Rows) -> str:
    skipped = model.run(outlier._replace(series=np.array([np.nan])), state).state
    taken = replace(model, filter=FILTERS["none"]).run(outlier, state)
    model = replace(model, filter=FILTERS["bip"])

    def misfit(state: State, shift: float) -> float:
        residuals = model.run(later._replace(series=later.series - shift), state).residuals
        return float(np.nansum(MISFIT.value(residuals / taken.scales[0])))

    misfits = misfit(skipped, 0), misfit(skipped, taken.residuals[0]), misfit(taken.state, 0)
    return KINDS[int(np.argmin(np.add(misfits, KIND_PENALTIES)))]
