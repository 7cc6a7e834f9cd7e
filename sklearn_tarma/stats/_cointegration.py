"""The tests of threshold cointegration: their arguments and their results."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.forecasting.paths import MOST_VALUES
from sklearn_tarma._core.vector import enders_siklos, procedure
from sklearn_tarma._core.vector.hansen_seo import Scores
from sklearn_tarma._core.vector.screening import Screened
from sklearn_tarma._core.vector.specification import VectorSpecification
from sklearn_tarma._estimators.base.several_series import SeveralSeries
from sklearn_tarma._estimators.base.vector_parameters import (
    VectorParameters,
    beta_as_given,
    read_beta,
)
from sklearn_tarma._estimators.reports.vector import warn_if_collapsed
from sklearn_tarma._input.arguments import check_choice, check_count, draw_seed
from sklearn_tarma.stats._result import SupLMResult, as_text

MOST_DRAWS = 100_000
NO_THRESHOLD = (
    "No threshold leaves both regimes enough rows, so there is nothing to test. Use a longer "
    "series, fewer lags, a wider threshold_range or another threshold."
)


@dataclass(frozen=True, eq=False, repr=False)
class CointegrationResult(SupLMResult):
    """The result of `threshold_cointegration_test`: a `SupLMResult` with the long-run relation.

    Attributes
    ----------
    beta : float or ndarray of shape (n_series - 1,)
        The β of y₁ − β y₂, as it was given or as the linear model estimates it.
    """

    beta: float | np.ndarray

    def __repr__(self) -> str:
        beta = ", ".join(f"{value:.6g}" for value in np.atleast_1d(self.beta))
        return as_text(super().__repr__(), {"beta": beta})


@dataclass(frozen=True, eq=False, repr=False)
class EndersSiklosResult(CointegrationResult):
    """The result of ``method="enders_siklos"``. Its `statistic` and `pvalue` are those of Φ.

    Attributes
    ----------
    adjustment, t_values : dict
        The share of a deviation that the next step adds to it, and its ordinary t value, under
        ``"lower"`` and ``"upper"``. A negative one corrects the deviation.
    t_max, t_max_pvalue : float
        The larger t value, and its p-value under no cointegration.
    symmetry, symmetry_pvalue : float
        The F statistic of equal adjustments, and its p-value under linear cointegration.
    """

    adjustment: dict[str, float]
    t_values: dict[str, float]
    t_max: float
    t_max_pvalue: float
    symmetry: float
    symmetry_pvalue: float

    def __repr__(self) -> str:
        rows = {
            f"{regime} adjustment": f"{rate:.4g} (t = {self.t_values[regime]:.3g})"
            for regime, rate in self.adjustment.items()
        }
        rows["t-max"] = f"{self.t_max:.4g} (p-value {self.t_max_pvalue:.3g})"
        rows["symmetry F"] = f"{self.symmetry:.4g} (p-value {self.symmetry_pvalue:.3g})"
        return as_text(super().__repr__(), rows)


def threshold_cointegration_test(
    Y: Any,
    lags: int | Sequence[int] = 1,
    *,
    method: str = "hansen_seo",
    beta: float | Sequence[float] | None = None,
    momentum: bool = False,
    threshold: float | Sequence[float] | None = None,
    threshold_range: tuple[float, float] = (0.15, 0.85),
    alpha: float = 0,
    n_boot: int = 999,
    random_state: Any = None,
) -> CointegrationResult:
    """Test whether series return to a long-run relation at a speed that has a threshold.

    The two methods have different null hypotheses. Hansen and Seo (2002) assume linear
    cointegration, so a small `pvalue` is evidence of a threshold in some coefficient.

    Enders and Siklos (2001) assume no cointegration. A small `pvalue`, that of their Φ statistic,
    is evidence of adjustment on at least one side of the threshold, and a small `t_max_pvalue` of
    adjustment on both sides. Given cointegration, a small `symmetry_pvalue` is evidence that the
    two speeds differ. They work with the residuals of a regression with a constant, so their
    threshold is measured from the mean of y₁ − β y₂.

    Parameters
    ----------
    Y : array-like of shape (n_samples, n_series)
        The series in levels, oldest row first. A row with NaN in it or in its lags is left out.
    lags : int or list of int, default=1
        The number of lagged changes, which may be 0, or a list of their lags.
    method : {"hansen_seo", "enders_siklos"}, default="hansen_seo"
        The supLM test of the linear error correction model against `ThresholdVECM`; or the Φ, t-max
        and symmetry tests on the residuals of the first series from a constant and the others.
    beta : float or list of float, default=None
        The β of y₁ − β y₂. None estimates it: by Johansen's method, or by that regression.
    momentum : bool, default=False
        Whether the regime is picked by the last change of the deviation, and not by its level.
    threshold : float or list of float, default=None
        The lower regime is at or below it. None searches the values in the data, and a list gives
        the candidates to search. The p-values allow for the search.
    threshold_range : (float, float), default=(0.15, 0.85)
        The quantiles that bound the search of the data's values.
    alpha : float, default=0
        0 is the classical test. Above 0, a linear model with this robustness finds the outliers:
        their rows are left out, and additive ones are also kept out of the lags.
    n_boot : int, default=999
        The number of draws of the wild bootstrap. With 0 the p-values are NaN.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the draws.

    Returns
    -------
    result : CointegrationResult or EndersSiklosResult
        With `statistic`, `pvalue`, `threshold`, `critical_values` and `beta`.

    Examples
    --------
    >>> cost, margin = np.random.default_rng(0).standard_normal((2, 500))
    >>> for t in range(1, 500):  # a thin margin is restored at once, and a fat one lingers
    ...     margin[t] += 0.8 * max(margin[t - 1], 0)
    >>> Y = np.column_stack([2 * cost.cumsum() + margin, cost.cumsum()])
    >>> threshold_cointegration_test(Y, method="enders_siklos", n_boot=99, random_state=0).pvalue
    0.01
    """
    test = METHODS[check_choice("method", method, list(METHODS))]
    n_boot = check_count("n_boot", n_boot, least=0, most=MOST_DRAWS)
    rng = np.random.default_rng(draw_seed(random_state))
    series, values = SeveralSeries.read(Y)
    spec = VectorParameters(
        lags, momentum=momentum, threshold=threshold, threshold_range=threshold_range, alpha=alpha
    )._specification(beta=read_beta(beta, values.shape[1]), finds_beta=beta is None)
    if spec.n_regimes == 1:
        raise ValueError(f"threshold must be finite or None, got {threshold!r}.")
    series.check_fits(values, spec)
    linear = procedure.fit(values, spec._replace(n_regimes=1))
    warn_if_collapsed(linear, spec)
    loss = linear.spec.loss
    traits = [f"robust with alpha = {loss.alpha:g}" if loss.is_robust else "least squares"]
    traits += ["momentum"] * spec.terms.momentum
    return test(Screened.of(linear), spec, n_boot, rng, f"({', '.join(traits)}, wild bootstrap)")


def _hansen_seo(
    data: Screened, spec: VectorSpecification, n_boot: int, rng: np.random.Generator, traits: str
) -> CointegrationResult:
    n_rows, n_series = data.sample.values.shape
    n_scores = n_series * spec.terms.count(n_series)
    n_candidates = max(n_rows, 0 if spec.thresholds is None else len(spec.thresholds))
    if 8 * n_candidates * n_scores**2 > MOST_VALUES:  # it holds as many matrices for each
        raise ValueError(
            f"A test of {n_scores:,} coefficients on {n_candidates:,} rows or thresholds is too "
            "large. Use fewer series, lags, rows or thresholds."
        )
    scores = Scores(data, spec)
    if not len(scores.thresholds):
        raise ValueError(NO_THRESHOLD)
    statistics = scores.statistics()
    return CointegrationResult(
        statistic=float(statistics.max()),
        threshold=float(scores.thresholds[statistics.argmax()]),
        delay=1,
        profile=np.column_stack([scores.thresholds, statistics]),
        null_distribution=scores.bootstrap(n_boot, rng),
        method=f"Hansen-Seo supLM test of linear against threshold cointegration {traits}",
        beta=beta_as_given(scores.beta),
    )


def _enders_siklos(
    data: Screened, spec: VectorSpecification, n_boot: int, rng: np.random.Generator, traits: str
) -> EndersSiklosResult:
    if (found := enders_siklos.adjustment(data.series, data, spec)) is None:
        raise ValueError(NO_THRESHOLD)
    terms = spec.terms._replace(beta=found.beta)
    unrelated = enders_siklos.without_cointegration(data, terms)
    phis, t_maxes, _ = enders_siklos.bootstrap(data, spec, unrelated, n_boot, rng).T
    symmetries = enders_siklos.bootstrap(data, spec, data.linear_model(terms), n_boot, rng)[:, 2]
    t_max = float(found.t_values.max())
    return EndersSiklosResult(
        statistic=found.phi,
        threshold=found.threshold,
        delay=1,
        profile=found.profile,
        null_distribution=phis,
        method=f"Enders-Siklos Phi test of no cointegration {traits}",
        beta=beta_as_given(found.beta),
        adjustment=dict(zip(["lower", "upper"], found.rates.tolist(), strict=True)),
        t_values=dict(zip(["lower", "upper"], found.t_values.tolist(), strict=True)),
        t_max=t_max,
        t_max_pvalue=_share(t_maxes <= t_max),
        symmetry=found.symmetry,
        symmetry_pvalue=_share(symmetries >= found.symmetry),
    )


def _share(is_as_extreme: np.ndarray) -> float:
    """The p-value from a mask (n_draws,) of the draws, with the data counted as one."""
    return float(np.append(is_as_extreme, True).mean()) if len(is_as_extreme) else np.nan


METHODS = {"hansen_seo": _hansen_seo, "enders_siklos": _enders_siklos}
