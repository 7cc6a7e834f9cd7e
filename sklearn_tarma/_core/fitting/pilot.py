"""For a long series, search a typical stretch, and only descend from its result on the whole."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.preparation import with_season
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.transformation import Transformation

PILOT_ROWS = 2000
ROWS_PER_COEFFICIENT = 100
LONG = 5  # pilots; a shorter series is searched whole
TOLERANCE = 1e-3  # of σ, far less than an outlier score can tell
PILOT_PASSES = 10
QUANTILES = (0.1, 0.5, 0.9)


def after_pilot(rows: Rows, spec: Specification, n_jobs: int | None = 1) -> Specification:
    """The specification with the pilot's delay, thresholds and start, if it allows a pilot."""
    size = max(PILOT_ROWS, ROWS_PER_COEFFICIENT * len(spec.terms)) + 2 * spec.warm_up
    is_plain = spec.formula.is_empty and spec.half_life is None and not spec.terms.is_smooth
    if not (spec.by_pilot and is_plain) or np.count_nonzero(~np.isnan(rows.series)) < LONG * size:
        return spec
    box_cox.check_domain(rows.series, spec.transformation.lmbda)
    rows = rows.part(int(np.argmax(~np.isnan(rows.series))))
    transformation = with_season(spec.transformation, rows, spec.loss.is_robust)
    adjusted = transformation.adjust(rows.series, rows.local_time)
    first = _most_typical(transformation.difference(adjusted), size)
    stretch = rows._replace(series=adjusted).part(first, first + size)
    is_differenced = transformation.by_difference
    bare = transformation.bare() if is_differenced else Transformation(d=transformation.d)
    spec = replace(spec, transformation=transformation, tol=max(spec.tol, TOLERANCE))
    rough = replace(spec, transformation=bare, max_iter=PILOT_PASSES, variance="constant")
    if np.count_nonzero(~np.isnan(stretch.series)) < size / 2:
        return spec
    pilot = procedure.fit(stretch, rough, n_jobs)[0].model
    if len(pilot.terms) < len(spec.terms):  # the stretch has fewer regimes than the whole may have
        return spec
    thresholds = np.array(pilot.thresholds) if pilot.thresholds else spec.thresholds
    start = pilot if len(pilot.thresholds) < 2 else None
    return replace(
        spec, delays=(pilot.delay,), thresholds=thresholds, start=start, skip=spec.warm_up
    )


def _most_typical(values: np.ndarray, size: int) -> int:
    """The first row of the stretch whose values are most like those of the whole series."""
    quantiles = np.nanquantile(values, QUANTILES)
    stretches = values[: len(values) // size * size].reshape(-1, size, 1)
    shares = (stretches <= quantiles).mean(axis=1)
    gaps = np.isnan(stretches).mean(axis=(1, 2))
    return size * int(np.argmin(np.abs(shares - shares.mean(axis=0)).sum(axis=1) + 2 * gaps))
