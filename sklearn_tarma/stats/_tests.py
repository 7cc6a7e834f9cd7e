"""The supLM tests: their arguments, and what they say when the data resist."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_tarma._core.fitting.result import Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.inference import suplm
from sklearn_tarma._core.inference.null_models import (
    FittedNull,
    fit_arma,
    fit_integrated,
    fit_tarma,
)
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._core.model.terms import Order, check_size
from sklearn_tarma._estimators.base.parameters import ModelParameters
from sklearn_tarma._input.arguments import (
    check_choice,
    check_count,
    check_flag,
    check_jobs,
    draw_seed,
)
from sklearn_tarma._input.tables import read_series
from sklearn_tarma._input.timeline import Timeline
from sklearn_tarma._input.training import check_observed
from sklearn_tarma.stats._result import SupLMResult

MOST_DRAWS = 10_000_000

WARNINGS = {
    Remark.LINEAR_INSTEAD: (
        "No threshold leaves both regimes enough rows, so the linear model stands and the p-value "
        "is 1. Use a longer series, lower orders or a wider threshold_range."
    ),
    Remark.TWO_INSTEAD: (
        "No pair of thresholds leaves three regimes enough rows, so there is nothing to test and "
        "the p-value is 1. Use a longer series, lower orders or a wider threshold_range."
    ),
    Remark.EXACT: (
        "The series is constant or exactly predictable by the {null} model, so there is nothing "
        "to test and the p-value is 1."
    ),
    Remark.MA_AT_EDGE: (
        "The MA part of the {null} model is at the edge of invertibility, where the test is "
        "unreliable. AR and MA terms may cancel, as they do for white noise, or the series may be "
        "over-differenced."
    ),
    Remark.EXPLOSIVE: (
        "The {null} model is explosive, so the p-value is unreliable. Test the logs or the "
        "differences of the series."
    ),
}


class Draws(NamedTuple):
    """The checked arguments of the bootstrap, in the order of `suplm.bootstrap`."""

    wild: bool
    n_boot: int
    seed: int
    n_jobs: int | None

    @classmethod
    def read(cls, bootstrap: Any, n_boot: Any, random_state: Any, n_jobs: Any) -> "Draws":
        return cls(
            check_choice("bootstrap", bootstrap, ["residual", "wild"]) == "wild",
            check_count("n_boot", n_boot, least=0, most=MOST_DRAWS),
            draw_seed(random_state),
            check_jobs(n_jobs),
        )


def threshold_test(
    y: Any,
    p: Order = 1,
    q: Order = 1,
    *,
    delay: int | Sequence[int] = 1,
    test_ma: bool = False,
    heteroskedastic: bool = False,
    alpha: float = 0,
    outlier_filter: str = "auto",
    threshold_range: tuple[float, float] = (0.15, 0.85),
    bootstrap: str | None = None,
    n_boot: int = 999,
    n_jobs: int | None = None,
    random_state: Any = None,
    variance: str = "constant",
    n_regimes: int = 2,
) -> SupLMResult:
    """Test a linear ARMA model against a TARMA model, or two regimes against three, by supLM.

    A small p-value is evidence of a threshold, or of another departure from the smaller model of
    these orders.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series, oldest first. NaN is bridged.
    p, q : int, list of int or dict, default=1
        The AR and MA terms, as for the regressor. Lags under ``"shared"`` are fitted but not
        tested.
    delay : int or list of int, default=1
        The lag of the series that picks the regime. The p-value allows for the search of a list.
    test_ma : bool, default=False
        Whether the MA terms may differ by regime too, beside the intercept and the AR terms.
    heteroskedastic : bool, default=False
        Whether to allow for a changing variance, such as that of GARCH errors.
    alpha : float, default=0
        Robustness, as for the regressor. 0 is least squares, which one outlier can overturn.
    outlier_filter : {"auto", "none", "bip"}, default="auto"
        As for the regressor. Where the filter is in use, it is the cleaned series that is tested.
    threshold_range : (float, float), default=(0.15, 0.85)
        The quantiles that bound the candidate thresholds.
    bootstrap : {"residual", "wild"}, default=None
        Resample the residuals, or give each a random sign in its own row. None is ``"wild"`` for
        the heteroskedastic form and for GARCH errors, whose σ a sign leaves as it is, and otherwise
        ``"residual"``.
    n_boot : int, default=999
        The number of draws. With 0 only the statistic is computed, and the p-value is NaN.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the draws.
    variance : {"constant", "garch"}, default="constant"
        ``"garch"`` gives both models GARCH(1,1) errors, and weighs each row by its own σ, where
        `heteroskedastic` only allows for the changes.
    n_regimes : {2, 3}, default=2
        Of the alternative. With 3 the hypothesis is the fit with two regimes, at its threshold and
        delay, and the result's `threshold` is the further one.

    Returns
    -------
    result : SupLMResult
        With `statistic`, `pvalue`, `threshold` and `critical_values`.

    Examples
    --------
    >>> from sklearn_tarma.datasets import load_lynx
    >>> y = np.log10(load_lynx().data)
    >>> result = threshold_test(y, p=2, q=0, delay=2, random_state=0)
    >>> result.pvalue, round(result.threshold, 2)
    (0.001, 3.31)
    """
    test_ma = check_flag("test_ma", test_ma)
    heteroskedastic = check_flag("heteroskedastic", heteroskedastic)
    if isinstance(variance, str) and variance == "by_regime":
        raise ValueError(
            'The test compares the regimes\' coefficients, so it has no variance="by_regime". '
            "heteroskedastic=True allows for a σ that differs by regime."
        )
    spec = ModelParameters(
        p,
        q,
        delay=delay,
        alpha=alpha,
        outlier_filter=outlier_filter,
        threshold_range=threshold_range,
        variance=check_choice("variance", variance, ["constant", "garch"]),
        n_regimes=n_regimes,
    )._specification()
    check_size(spec.terms)
    if bootstrap is None:
        bootstrap = "wild" if heteroskedastic or spec.variance == "garch" else "residual"
    draws = Draws.read(bootstrap, n_boot, random_state, n_jobs)
    fit_null = fit_tarma if spec.terms.n_regimes == 3 else fit_arma
    fitted = fit_null(_read(y), spec, test_ma, heteroskedastic)
    models = "two regimes against three" if spec.terms.n_regimes == 3 else "ARMA against TARMA"
    parts = "AR and MA parts" if test_ma else "AR part"
    return _conclude(f"{models} in the {parts}", fitted, spec, draws)


def unit_root_test(
    y: Any,
    *,
    heteroskedastic: bool = False,
    threshold_range: tuple[float, float] = (0.15, 0.85),
    bootstrap: str = "wild",
    n_boot: int = 999,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> SupLMResult:
    """Test an integrated MA(1) with drift against a TARMA(1,1), by the supLM statistic.

    Under the alternative the steps depend on the level below some threshold. A small p-value is
    evidence that the series is regulated, even if it wanders like a random walk in one regime.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series in levels, oldest first. NaN is bridged.
    heteroskedastic : bool, default=False
        Whether the statistic allows for a changing variance. The wild bootstrap does either way.
    threshold_range : (float, float), default=(0.15, 0.85)
        The quantiles that bound the candidate thresholds.
    bootstrap : {"wild", "residual"}, default="wild"
        Give each residual a random sign in its own row, or resample the residuals.
    n_boot : int, default=999
        The number of draws. With 0 only the statistic is computed, and the p-value is NaN.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the draws.

    Returns
    -------
    result : SupLMResult
        With `statistic`, `pvalue`, `threshold` and `critical_values`.

    Examples
    --------
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(300, case=3, random_state=0)  # a unit root in each regime, yet stationary
    >>> unit_root_test(y, random_state=0).pvalue
    0.001
    """
    heteroskedastic = check_flag("heteroskedastic", heteroskedastic)
    spec = ModelParameters(
        1, {"shared": 1}, alpha=0, threshold_range=threshold_range
    )._specification()
    draws = Draws.read(bootstrap, n_boot, random_state, n_jobs)
    fitted = fit_integrated(_read(y), spec, heteroskedastic)
    return _conclude("an integrated MA(1) against TARMA", fitted, spec, draws)


def _read(y: Any) -> Rows:
    table = read_series(y)
    check_observed(table, 0, "y")
    timeline = Timeline.alone(table.clock, len(table), is_strict=False)
    return Rows.of(timeline.training.spread(table.values[:, 0].copy()))


def _conclude(
    hypotheses: str, fitted: FittedNull, spec: Specification, draws: Draws
) -> SupLMResult:
    null = fitted.null
    traits = [f"robust with alpha = {null.alpha:g}" if null.alpha else "least squares"]
    traits += ["GARCH errors"] if spec.variance == "garch" else []
    traits += ["heteroskedastic"] if null.heteroskedastic else []
    traits += ["wild bootstrap" if draws.wild else "residual bootstrap"]
    method = f"supLM test of {hypotheses} ({', '.join(traits)})"

    found = None if Remark.EXACT in fitted.remarks else suplm.scan(fitted, spec)
    if found is None or not len(found.statistics):
        too_few = Remark.TWO_INSTEAD if spec.terms.n_regimes == 3 else Remark.LINEAR_INSTEAD
        _warn([Remark.EXACT if found is None else too_few], spec)
        return SupLMResult(0.0, np.inf, 0, np.empty((0, 2)), np.empty(0), method)
    _warn(fitted.remarks, spec)
    best = np.argmax(found.statistics)
    profile = np.column_stack([found.thresholds, found.statistics])
    return SupLMResult(
        statistic=float(found.statistics[best]),
        threshold=float(found.thresholds[best]),
        delay=int(found.delays[best]),
        profile=profile[found.delays == found.delays[best]],
        null_distribution=suplm.bootstrap(fitted, found.splits, *draws),
        method=method,
    )


def _warn(remarks: list[Remark], spec: Specification) -> None:
    null = "two-regime" if spec.terms.n_regimes == 3 else "linear"
    for remark in remarks:
        category = ConvergenceWarning if remark == Remark.MA_AT_EDGE else UserWarning
        warnings.warn(WARNINGS[remark].format(null=null), category, stacklevel=4)
