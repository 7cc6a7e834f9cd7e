"""From a series' training rows to the limits and the learning rates of its four charts."""

from typing import NamedTuple

import numpy as np
from scipy import constants

from sklearn_tarma._core.detection import limits, multiscale
from sklearn_tarma._core.detection.chart import Chart, Learning
from sklearn_tarma._core.detection.features import FLATLINE, LEVEL, PROFILE, RESIDUAL, Features
from sklearn_tarma._core.model.spread import EXACT, mad, median_of, quantile
from sklearn_tarma._kernel.constants import CAP

MOST_ROWS = 8191  # that a quantile is taken from
LARGEST = 1e30  # score, so that powers of it stay finite
# Of each feature's evidence, and further of one residual, which alone tells a spike from the rows
# beside it. The level only ranks the rows.
FEATURE_WEIGHTS, LONE_RESIDUAL = (1.0, 1.0, 1.5, 1.0), 1.5
GATE = 2.0  # the |z| below which a row is no alarm, whatever came before it
SHORTEST_FLATLINE = 9  # rows; chance makes shorter stretches
# How many times its usual size a deviation is presumed to be in an anomaly. The larger, the sooner
# a chart takes one to have ended.
WIDER = 4.5
COUNT_DEGREES = 7.0  # of the Student distribution that stands for the tail of a deviance residual

PATIENCE_SHARE, PATIENCE_RANGE = 0.05, (40, 2000)  # of the training rows, and in rows
# In multiples of the patience: the memory of the level, and that of the scale and the seasons
LEVEL_MEMORY, MEMORY = 10, 4
FASTEST_SEASON = 0.1  # the share of one cycle's deviation, which adds 5% to the variance
LEAST_SCALE = 0.5  # of the training rows'; a series that has rested may move again


class Settings(NamedTuple):
    """What the user has asked of the charts."""

    center: bool
    side: int  # 1 for high values alone, −1 for low ones, and 0 for both
    chance: float  # for each row, that clean data take a feature beyond its limit
    patience: int | None  # None to have it follow the training rows; 0 for a fixed baseline
    is_joint: bool = False  # whether the series is what others leave of one


def usual_patience(n_rows: int) -> int:
    """The rows for which an anomaly must last to be normal."""
    return int(np.clip(PATIENCE_SHARE * n_rows, *PATIENCE_RANGE))


def gains_of_size(wider: float, unit: float = 1.0) -> tuple[float, float]:
    """A `Chart`'s gain and penalty, for anomalies so much `wider`, if σ has this squared score."""
    return (1 - wider**-2) / 2 / unit, float(np.log(wider))


def gains_of_flatline(usual: float) -> tuple[float, float]:
    """The same for a flatline, in which half as many rows move as with this usual share flat."""
    return float(np.log1p(1 / max(usual, 0.01))), float(np.log(2))


def calibrate(
    features: Features, deviations: np.ndarray, size: float, settings: Settings
) -> list[Chart]:
    """Fixed charts for deviations (n_features, n_rows) of a series whose values have this size."""
    rounding = EXACT * (size * 1e-4 or 1.0)
    units = [*map(limits.units_of, deviations[:FLATLINE], [1e-3, rounding, rounding]), (1.0, 1.0)]
    is_usual = ~limits.lasting_anomalies(_squares(deviations, units))
    if features.least_rate:
        for feature, own in enumerate(deviations[:FLATLINE]):
            unit = limits.unit_of_counts(own[is_usual & ~np.isnan(own)])
            units[feature] = unit, unit
    squares = _squares(deviations, units)
    windows = multiscale.windows_for(int(np.count_nonzero(~np.isnan(squares[PROFILE]))))
    squares[:, ~is_usual] = np.nan
    rows = np.flatnonzero(~np.isnan(squares[PROFILE]))
    n_rows = len(rows)
    if n_rows > MOST_ROWS:  # by the golden ratio, which keeps step with no season
        rows = rows[(np.arange(MOST_ROWS) * constants.golden % 1 * n_rows).astype(int)]
    sample = np.nan_to_num(squares[:, rows])
    typical = np.minimum(sample, 1.0).mean(axis=1)
    chance = settings.chance * (2 if settings.side else 1)
    degrees = _degrees(sample, deviations[RESIDUAL, rows], bool(features.least_rate), settings)
    spikes = [*(limits.lone_spike(own, chance) for own in degrees), 1.0]
    np.copyto(squares, typical[:, None], where=np.isnan(squares))
    lasting = np.array([limits.persistence(own) for own in squares])
    own_weights = multiscale.own_weights(len(windows), settings.center)

    charts = []
    for feature, own in enumerate(squares):
        means = [
            multiscale.window_mean(own, window, settings.center, typical[feature])[rows]
            for window in windows
        ]
        medians = np.array([median_of(mean) for mean in means])
        usual = np.array([quantile(mean, limits.USUAL) for mean in means])
        persistence = np.clip(limits.slopes(means, usual[0]) - own_weights, 0.0, 1 - own_weights)
        # In a series that mostly rests, a window with one ordinary move is nothing unusual.
        usual = np.maximum(usual, own_weights)
        lone = spikes[feature] * usual[0]
        # A shock that the filter takes for a spike comes back in the next residual.
        echoed = lone * (1 + lasting[PROFILE] * (feature == RESIDUAL))
        lone = np.where(windows > 1, min(echoed, CAP), lone)
        n_independent = n_rows * (1 - lasting[feature]) / (1 + lasting[feature])
        counts = np.minimum(n_independent, n_rows / windows)
        weights = FEATURE_WEIGHTS[feature] * multiscale.WEIGHTS[: len(windows)]
        weights[0] *= LONE_RESIDUAL if feature == RESIDUAL else 1
        unit = usual[0] / limits.USUAL_SQUARE
        rules = GATE**2 * unit, *gains_of_size(WIDER, unit), settings.side
        if feature == FLATLINE:
            counts[:] = np.inf  # a share, whose quantiles are never far off
            rules = 0.5, *gains_of_flatline(typical[feature]), 0
        reached = limits.reached(medians, usual, own_weights * lone, counts, chance)
        usual[(windows < SHORTEST_FLATLINE) & (feature == FLATLINE)] = np.inf
        limit = float(multiscale.evidence(reached / usual) @ weights) or 1.0
        least_rate = features.least_rate * (feature != FLATLINE)
        found = float(typical[feature]), persistence, usual, weights, limit
        charts.append(Chart(units[feature], least_rate, *found, *rules, Learning()))
    return charts


def with_learning(
    charts: list[Chart], features: Features, periods: tuple[int, ...], patience: int, wanders: bool
) -> list[Chart]:
    """The charts with their learning rates.

    The level is slow, so that it does not follow an incident, unless it `wanders` or has had a
    trend in training. It is then as quick as it takes to stay within half a unit, up to the
    speed of the training rows' running median.
    """
    span = MEMORY * patience
    lag = min(-(-span // features.stride), len(features.levels) - 1)
    moves = features.levels[lag:] - features.levels[: len(features.levels) - lag]
    usual = median_of(moves)
    drift = max(abs(usual) - mad(moves - usual), 0.0) / max(lag * features.stride, 1)
    unit = min(charts[PROFILE].units) * features.spreads[PROFILE].mean()
    following = 2 / span if wanders else min(2 * drift / unit, 2 / span)
    learning = Learning(
        patience,
        adopts=True,
        level_rate=max(following, 1 / (LEVEL_MEMORY * patience)),
        scale_rate=1 / span,
        least_scale=1.0 if features.least_rate else LEAST_SCALE,
        periods=periods,
        season_rates=tuple(min(period / span, FASTEST_SEASON) for period in periods),
    )
    plain = learning._replace(periods=(), season_rates=())
    own = {
        # Its limits hold for residuals with their season in them, unless that was taken out.
        RESIDUAL: learning if features.bias.any() else plain,
        LEVEL: plain._replace(level_rate=following),
        FLATLINE: Learning(patience),
    }
    return [chart._replace(learning=own.get(k, learning)) for k, chart in enumerate(charts)]


def _squares(deviations: np.ndarray, units: list[tuple[float, float]]) -> np.ndarray:
    """The squared scores (n_features, n_rows). Each side has its own unit, for skew."""
    below, above = np.array(units).T[:, :, None]
    with np.errstate(over="ignore"):
        return np.square(np.minimum(deviations / np.where(deviations < 0, -below, above), LARGEST))


def _degrees(
    squares: np.ndarray, residuals: np.ndarray, are_counts: bool, settings: Settings
) -> np.ndarray:
    """The Student degrees of freedom of each feature but the flatline."""
    if are_counts:
        return np.full(FLATLINE, COUNT_DEGREES)
    degrees = np.array([limits.degrees_of_freedom(own) for own in squares[:FLATLINE]])
    if settings.is_joint:  # its residuals have the tails of the models' differences after gaps
        return degrees
    # The other features inherit the errors' tails, of which a skew makes one the heavier.
    sides = residuals > 0, residuals < 0
    allowed = [limits.allowed_degrees(squares[RESIDUAL, side]).max() for side in sides]
    return np.minimum(degrees, min(degrees[RESIDUAL], *allowed))
