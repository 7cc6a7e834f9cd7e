"""The supLM tests: their arguments, and their way to a result."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sklearn_tarma._core.fitting.result import Remark
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.inference import suplm
from sklearn_tarma._core.inference.null_models import (
    FittedNull,
    fit_arma,
    fit_integrated,
    fit_tarma,
)
from sklearn_tarma._core.model.terms import Order
from sklearn_tarma._input.arguments import (
    check_choice,
    check_count,
    check_flag,
    check_jobs,
    draw_seed,
)
from sklearn_tarma.stats._null import read_model, traits, warn
from sklearn_tarma.stats._result import SupLMResult

MOST_DRAWS = 10_000_000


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
    delay: int | Sequence[int] | None = None,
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
    X: Any = None,
    threshold_variable: str | int | None = None,
    momentum: bool = False,
    exog: str | Mapping[str | int, str] | None = None,
    fit_intercept: bool = True,
    d: int = 0,
    season_length: float | str | Sequence[float | str] = 1,
    seasonal: str = "profile",
    box_cox: float | str | None = None,
    freq: Any = None,
) -> SupLMResult:
    """Test a linear ARMA model against a TARMA model, or two regimes against three, by supLM.

    The test fits the smaller model, and computes the Lagrange multiplier (LM) statistic for one
    more regime at each candidate threshold. It compares the largest of these (supLM) with those of
    series simulated from the fit. A small p-value is evidence of a threshold, or of another fault
    of the smaller model, such as too few lags.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series, oldest first. NaN marks a missing value.
    p, q : int, list of int or dict, default=1
        The AR and MA terms, as for the regressor. Lags under ``"shared"`` are fitted but not
        tested.
    delay : int or list of int, default=None
        The lag of the threshold variable. None is 1 for the series, and 0 for a column of X. The
        p-value allows for the search of a list.
    test_ma : bool, default=False
        Whether the MA terms may differ by regime too, beside the intercept and the AR terms.
    heteroskedastic : bool, default=False
        Whether to allow for a changing variance, such as that of GARCH errors.
    alpha : float, default=0
        Robustness, as for the regressor. 0 is least squares, where one outlier can change the
        verdict. Above 0 the test uses bounded scores.
    outlier_filter : {"auto", "none", "bip"}, default="auto"
        As for the regressor. Where the filter is in use, it is the cleaned series that is tested.
    threshold_range : (float, float), default=(0.15, 0.85)
        The quantiles that bound the candidate thresholds.
    bootstrap : {"residual", "wild"}, default=None
        ``"residual"`` resamples the residuals. ``"wild"`` keeps each in its row and gives it a
        random sign, which preserves a changing variance. None means ``"wild"`` with
        `heteroskedastic` or GARCH errors, and otherwise ``"residual"``.
    n_boot : int, default=999
        The number of draws. With 0 only the statistic is computed, and the p-value is NaN.
    n_jobs : int, default=None
        The number of joblib workers. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the draws.
    variance : {"constant", "garch"}, default="constant"
        ``"garch"`` gives both models GARCH(1,1) errors, and weights each row by its own σ. By
        contrast, `heteroskedastic` allows for a changing variance without modelling it.
    n_regimes : {2, 3}, default=2
        The number of regimes under the alternative. With 3, the null hypothesis is the two-regime
        fit at its threshold and delay, and the result's `threshold` is the additional one.
    X : array-like of shape (n_samples, n_features), default=None
        Regressors, a threshold variable or dates. They are the same in every simulated series.
    threshold_variable : str or int, default=None
        A column of X that picks the regime in place of the series.
    momentum : bool, default=False
        Whether the change of the series, or of that column, picks the regime.
    exog : {"shared", "by_regime"} or dict, default=None
        Which regressors are tested. Those that are ``"by_regime"`` are tested, and shared ones are
        only fitted. None tests every column, including the threshold variable: see the notes.
    fit_intercept, d, season_length, seasonal, box_cox, freq
        As for the regressor. The regimes share the season, and a difference that spans a gap or
        a filtered outlier is a gap. The threshold is in the transformed units.

    Returns
    -------
    result : SupLMResult
        With `statistic`, `pvalue`, `threshold` and `critical_values`.

    Notes
    -----
    With ``exog=None``, a `threshold_variable` is also a regressor, as an error-correction term
    would be. It enters at the smallest `delay`, and is never differenced. The test assumes that it
    is stationary, and does not check that.

    Any other `exog` means what it does for the regressor. The threshold variable is then a
    regressor only if a dict names it, and is differenced with the other columns, but not lagged.
    If it has a linear effect that the null model lacks, the test rejects. To test only the speed of
    an error correction, pass the changes as y and the lagged gap as a column of X, with
    ``p={"shared": 1}, threshold_variable="gap", exog={"gap": "by_regime"}``.

    With both ``d=1`` and a seasonal difference, one outlier spoils four rows. If there are many
    outliers, pass ``outlier_filter="bip"``, because ``"auto"`` may leave them in and the test then
    rejects too often.

    A series that is constant, or too short for the regimes, gets a p-value of 1 and a warning.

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
    rows, spec = read_model(
        y,
        X,
        exog,
        p=p,
        q=q,
        delay=delay,
        alpha=alpha,
        outlier_filter=outlier_filter,
        threshold_range=threshold_range,
        variance=variance,
        n_regimes=n_regimes,
        threshold_variable=threshold_variable,
        momentum=momentum,
        fit_intercept=fit_intercept,
        d=d,
        season_length=season_length,
        seasonal=seasonal,
        box_cox=box_cox,
        freq=freq,
    )
    if bootstrap is None:
        bootstrap = "wild" if heteroskedastic or spec.variance == "garch" else "residual"
    draws = Draws.read(bootstrap, n_boot, random_state, n_jobs)
    fit_null = fit_tarma if spec.terms.n_regimes == 3 else fit_arma
    fitted = fit_null(rows, spec, test_ma, heteroskedastic)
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

    This is the test of Chan, Giannerini, Goracci and Tong (2024). Under the alternative, the next
    change depends on the level whenever that is below some threshold. A small p-value is evidence
    that the series is pulled back, even if it wanders like a random walk in one regime. The test
    has no robust form.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series itself, not its differences, oldest first. NaN marks a missing value.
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
    rows, spec = read_model(y, p=1, q={"shared": 1}, alpha=0, threshold_range=threshold_range)
    draws = Draws.read(bootstrap, n_boot, random_state, n_jobs)
    fitted = fit_integrated(rows, spec, heteroskedastic)
    return _conclude("an integrated MA(1) against TARMA", fitted, spec, draws)


def _conclude(
    hypotheses: str, fitted: FittedNull, spec: Specification, draws: Draws
) -> SupLMResult:
    form = [*traits(fitted.null, spec), "wild bootstrap" if draws.wild else "residual bootstrap"]
    method = f"supLM test of {hypotheses} ({', '.join(form)})"

    found = None if Remark.EXACT in fitted.remarks else suplm.scan(fitted, spec)
    if found is None or not len(found.statistics):
        too_few = Remark.TWO_INSTEAD if spec.terms.n_regimes == 3 else Remark.LINEAR_INSTEAD
        warn([Remark.EXACT if found is None else too_few], spec)
        return SupLMResult(0.0, np.inf, 0, np.empty((0, 2)), np.empty(0), method)
    warn(fitted.remarks, spec)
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
