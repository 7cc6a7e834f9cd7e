"""Intervals for coefficients and responses, from refits of series simulated from the fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from sklearn_tarma._core.components.regression import Formula
from sklearn_tarma._core.fitting import procedure
from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import FILTERS, Rows, fill_between

FEWEST_IN_POOL = 20
CENTRING_STEPS = 10
# A draw with this many times the data's range has run away, as the data did not. It is redrawn.
RUNAWAY, MOST_ATTEMPTS = 10.0, 20

Statistic = Callable[[Fit], np.ndarray]


class World:
    """Makes series like the training one: from its first rows, with its gaps and its outliers.

    An outlier keeps its row and its size. One that the filter rejected is added to the finished
    series, whose hidden innovation there is drawn like any other, so that the refits meet the
    same bias as the fit. Any other is an innovation, and propagates.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit, self.model = fit, replace(fit.model, filter=FILTERS["none"])
        self.rows, self.state = fit.past()
        trace = fit.model.run(self.rows, self.state)
        z, is_gap = trace.z, np.isnan(trace.residuals)
        is_outlier = np.abs(z) > (FILTERS["bip"].stop if fit.loss.is_robust else np.inf)
        is_added = is_outlier & (np.abs(z) > fit.model.filter.stop)
        is_added &= np.abs(trace.runs) <= fit.model.patience
        self.added = np.where(is_gap, np.nan, np.where(is_added, trace.residuals, 0.0))
        self.is_kept, self.z = is_outlier & ~is_added, z

        # The residual after a hidden value has that value's innovation in it too.
        is_usable = ~(is_outlier | is_gap)
        is_pure = is_usable & ~np.r_[False, (is_added | is_gap)[:-1]]
        choices = is_pure, is_usable
        pool = z[next((one for one in choices if one.sum() >= FEWEST_IN_POOL), ~is_gap)]
        for _ in range(CENTRING_STEPS):  # or the world's intercepts would not be the fit's
            weights = fit.loss.weight(pool)
            pool = pool - weights @ pool / (weights.sum() or 1.0)
        n_rows = np.count_nonzero(~is_gap)
        self.pool = pool * np.sqrt(n_rows / (n_rows - len(fit.model.terms)))
        self.widest = RUNAWAY * max(
            self._range_of(self.rows.less_explained(trace.values)), fit.model.scale
        )

    def _range_of(self, values: np.ndarray) -> float:
        """The range of a series' differences, if the model has any: its levels may wander."""
        bridged, transformation = fill_between(values), self.model.transformation
        differences = transformation.difference(bridged)[transformation.span :]
        return float(np.ptp(differences)) if len(differences) else 0.0

    def draw(self, rng: np.random.Generator) -> Rows | None:
        """One bootstrap series, or None if the model keeps running away."""
        fit, model = self.fit, self.model
        for _ in range(MOST_ATTEMPTS):
            z = np.where(self.is_kept, self.z, rng.choice(self.pool, len(self.z)))
            values = model.generate(self.rows, self.state, model.scale * z)
            series = box_cox.invert(values + self.added, model.transformation.lmbda)
            is_finite = np.isfinite(values).all() and not np.isinf(series).any()
            if is_finite and self._range_of(self.rows.less_explained(values)) <= self.widest:
                return fit.given._replace(series=np.r_[fit.rows.series[: fit.first], series])
        return None


def refits(
    fit: Fit, spec: Specification, statistic: Statistic, n_boot: int, seed: int, n_jobs: int | None
) -> np.ndarray:
    """The statistic of each draw that could be fitted, along the first axis.

    Each draw searches the thresholds again, and estimates σ and any seasonal profile. It keeps the
    fit's delay and filter.
    """
    model, world = fit.model, World(fit)
    spec = replace(
        spec,
        terms=model.terms,
        loss=fit.loss,
        delays=(model.delay,),
        momentum=model.momentum,
        filters=(fit.filter_name,),
        skip=fit.first - fit.offset,
        transformation=replace(model.transformation, season=None, gamma=0.0, season_df=0.0),
        variance=model.variance.kind,
        formula=fit.regression.formula if fit.regression else Formula(),
        half_life=fit.half_life,
        horizon=fit.horizon,
        # The draws lack an exact point mass, so they would get no floor, and lose all their moves.
        scale=model.scale if fit.has_point_mass else spec.scale,
    )
    streams = np.random.SeedSequence(seed).spawn(n_boot)
    found = Parallel(n_jobs, prefer="threads")(
        delayed(_refit)(world, spec, statistic, s) for s in streams
    )
    usable = [one for one in found if one is not None]
    if 2 * len(usable) <= n_boot:
        raise ValueError(
            f"Only {len(usable)} of {n_boot} series simulated from the fit could be fitted again. "
            "The model is explosive, or its series leave a regime too few rows. "
            'For the coefficients, use method="sandwich".'
        )
    return np.array(usable)


def intervals(fit: Fit, draws: np.ndarray, level: float) -> np.ndarray:
    """Around the estimate less its bias, by the draws' root mean square error.

    The bias counts in that error, because it was measured at biased coefficients and is uncertain
    by about its own size. Moments need far fewer draws than quantiles, and Student's t allows for
    their number.
    """
    count, bias = len(draws), draws.mean(axis=0) - fit.params
    centers, errors = fit.params - bias, np.hypot(draws.std(axis=0, ddof=1), bias)
    errors[np.isnan(np.diag(fit.covariance))] = np.nan
    margins = stats.t.isf((1 - level) / 2, count - 1) * errors
    return np.column_stack([centers - margins, centers + margins])


def bands(estimates: np.ndarray, draws: np.ndarray, level: float) -> np.ndarray:
    """Intervals (..., 2) for skewed estimates (...), such as responses, from draws (n_boot, ...).

    The draws have the estimate's bias twice, as they come from a fit that has it once. Kilian
    (1998) takes that off. It is uncertain, so these span the percentiles with and without it.
    """
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    shift = 2 * (estimates - draws.mean(axis=0))
    return np.stack([low + np.minimum(shift, 0), high + np.maximum(shift, 0)], axis=-1)


def _refit(
    world: World, spec: Specification, statistic: Statistic, stream: np.random.SeedSequence
) -> np.ndarray | None:
    with np.errstate(all="ignore"):
        if (rows := world.draw(np.random.default_rng(stream))) is None:
            return None
        try:
            found = procedure.fit(rows, spec)[0]
            return statistic(found) if found.model.terms is spec.terms else None
        except ValueError:  # its residuals or its responses overflow
            return None
