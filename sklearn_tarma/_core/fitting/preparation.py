"""The first stage of a fit: from the training rows to a `Sample`."""

from dataclasses import replace

import numpy as np

from sklearn_tarma._core.components.median_regression import median_regression
from sklearn_tarma._core.components.season import CLIP, Season, seasonal_table
from sklearn_tarma._core.fitting.rare_events import event_effects
from sklearn_tarma._core.fitting.sample import Sample
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.fitting.standard_units import Units
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.local_time import on_wall, phases
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Rows, fill_between, fill_forward
from sklearn_tarma._core.model.spread import median_of, winsorise_detached
from sklearn_tarma._core.model.terms import Terms
from sklearn_tarma._core.model.transformation import IDENTITY, Transformation

Samples = dict[tuple, Sample]  # of some rows, for one loss, filter and half-life


def sample_for(rows: Rows, spec: Specification, samples: Samples | None = None) -> Sample:
    """The specification's sample, from `samples` if a model of other terms has had the same."""
    samples, terms, own = {} if samples is None else samples, spec.terms, spec.transformation
    shape = terms if terms.n_regressors or terms.is_smooth else terms.has_intercept
    key = own.lmbda, own.d, own.period, own.by_difference, spec.warm_up, spec.momentum, shape
    if key not in samples:
        sample = prepare(rows, terms, spec.loss, spec.warm_up, own, spec.momentum)
        samples[key] = sample.with_robust_start() if spec.may_filter else sample
    return samples[key]


def prepare(
    rows: Rows,
    terms: Terms,
    loss: Loss,
    warm_up: int,
    transformation: Transformation = IDENTITY,
    momentum: bool = False,
) -> Sample:
    """The sample for a model of these terms, whose first residual is at row `warm_up`."""
    box_cox.check_usable(rows.series, transformation.lmbda)
    offset = int(np.isnan(rows.series).argmin())
    raw = rows.part(offset) if offset else rows
    transformation = with_season(transformation, raw, loss.is_robust)
    raw, adjusted, stationary = _bridge_gaps(raw, transformation, warm_up)
    units = Units.measure(raw, adjusted, stationary, terms, transformation, momentum)
    trend, external = units.trend(adjusted, transformation), raw.threshold_variable
    standard = raw._replace(
        series=(adjusted - trend) / units.spread,
        regressors=units.standardise_regressors(raw.regressors),
        threshold_variable=None if external is None else external / units.variable_spread,
        explained=None,
    )
    sample = Sample(
        raw,
        standard,
        units,
        transformation,
        offset,
        warm_up,
        trend,
        stationary,
        effects=np.zeros(raw.regressors.shape[1]),
        winsorised=np.empty(0, dtype=np.intp),
        momentum=momentum,
    )
    return _winsorised(_with_event_effects(sample, terms)) if loss.is_robust else sample


def with_season(transformation: Transformation, rows: Rows, robust: bool) -> Transformation:
    """The transformation with its initial season estimated. `rows` begins with a value."""
    if (period := transformation.period) == 1 or transformation.season is not None:
        return transformation
    values = rows.less_explained(box_cox.transform(rows.series, transformation.lmbda))
    if len(values) < 2 * period:
        if transformation.by_difference:
            return transformation
        raise ValueError(
            f"A seasonal profile needs two full seasons, which is {2 * period} rows with "
            f"season_length={period}, and the series has {len(values)}. Set season_length=1."
        )
    rows = rows.part(0, max(len(rows.up_to_last_value().series), 2 * period))
    values = on_wall(values[: len(rows.series)], period, rows.local_time)
    if rows.regressors.shape[1]:
        # Else the profile would take the seasonal part of the regressors' effect.
        exogenous = np.column_stack(
            [on_wall(x, period, rows.local_time) for x in rows.regressors.T]
        )
        changes = [column[period:] - column[:-period] for column in (exogenous, values)]
        values = values - exogenous @ median_regression(*changes)
    # A moving average cannot follow a trend that bends, but it can follow its slope.
    slopes = np.append(np.nan, values[1:] - values[:-1])
    bends = transformation.d == 2 and 2 * np.count_nonzero(np.isnan(slopes)) < len(slopes)
    table = seasonal_table(slopes if bends else values, period, CLIP if robust else np.inf)
    profile, gamma, df = Season.of(table)
    if bends:
        profile = profile.cumsum() - profile.cumsum().mean()
    if phase := phases(1, period, rows.local_time)[0]:
        profile = np.roll(profile, phase)
    if transformation.by_difference:  # which removes it; it only helps to judge the first rows
        return replace(transformation, season=profile)
    return replace(transformation, season=profile, gamma=gamma, season_df=df)


def _bridge_gaps(
    raw: Rows, transformation: Transformation, warm_up: int
) -> tuple[Rows, np.ndarray, np.ndarray]:
    """The rows with the gaps of the warm-up filled, their adjusted series, and its differences.

    Both are of shape (n_rows,), with NaN in later gaps. The difference after a gap is bridged.
    """
    adjusted = transformation.adjust(raw.series, raw.local_time, raw.explained)
    if not np.count_nonzero(is_gap := np.isnan(adjusted)):
        return raw, adjusted, transformation.difference(adjusted)
    bridged = fill_between(adjusted) if transformation.span else fill_forward(adjusted)
    is_gap[:warm_up] = False
    adjusted = np.where(is_gap, np.nan, bridged)
    restored = transformation.restore(adjusted, raw.local_time, raw.explained)
    filled = np.where(np.isnan(raw.series), restored, raw.series)
    stationary = np.where(is_gap, np.nan, transformation.difference(bridged))
    return raw._replace(series=filled), adjusted, stationary


def _with_event_effects(sample: Sample, terms: Terms) -> Sample:
    """The sample with a rough effect for each regressor that is a rare event."""
    if not sample.raw.regressors.size:
        return sample
    differences = sample.transformation.difference(sample.raw.regressors, first=0.0)
    regressors = sample.units.standardise_regressors(differences)
    series = sample.units.standardise_values(sample.stationary)
    return replace(sample, effects=event_effects(series, regressors, terms))


def _winsorised(sample: Sample) -> Sample:
    """The sample with its absurdly far values winsorised, net of the events' effects."""
    series, explained = sample.rows.series, sample.rows.regressors @ sample.effects
    rest, center = series - explained, sample.median
    if sample.transformation.span or sample.effects.any():
        center = median_of(rest[~np.isnan(rest)])
    if (bounded := winsorise_detached(rest, center)) is rest:
        return sample
    is_moved = (bounded < rest) | (bounded > rest)
    rows = sample.rows._replace(series=np.where(is_moved, bounded + explained, series))
    return replace(sample, rows=rows, winsorised=np.flatnonzero(is_moved))
