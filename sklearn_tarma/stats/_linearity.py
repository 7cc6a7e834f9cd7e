"""The test of linearity against a smooth transition: its arguments and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.fitting.result import Remark
from sklearn_tarma._core.inference.linearity import expansions
from sklearn_tarma._core.inference.null_models import fit_arma
from sklearn_tarma._core.model.terms import Order
from sklearn_tarma._input.arguments import check_flag
from sklearn_tarma._input.notices import tell
from sklearn_tarma.stats._null import read_model, traits, warn
from sklearn_tarma.stats._result import NOTHING_TO_TEST, as_text


@dataclass(frozen=True, eq=False, repr=False)
class LinearityResult:
    """The result of `linearity_test`.

    Attributes
    ----------
    statistic : float
        The F statistic at `delay`.
    pvalue : float
        The smallest of `delay_pvalues`, times their number (Bonferroni), and at most 1.
    df : (int, float)
        The degrees of freedom. In the heteroskedastic form the second is infinite, and the
        statistic times the first is the chi-squared LM statistic.
    delay : int
        The delay with the smallest p-value; 0 if there was nothing to test.
    delay_pvalues : dict
        Each delay's own p-value.
    power_pvalues : dict
        For the powers 1, 2 and 3 of the threshold variable at `delay`, the p-value of its terms
        given those of the lower powers. Teräsvirta (1994) calls these H02, H03 and H04.
    transition : {"logistic", "exponential"} or None
        The shape to fit if linearity is rejected, by Teräsvirta's rule: exponential if the power 2
        has the smallest p-value, and otherwise logistic. None if there was nothing to test.
    method : str
        The hypotheses and the form of the statistic, in words.
    """

    statistic: float
    df: tuple[int, float]
    delay: int
    delay_pvalues: dict[int, float]
    power_pvalues: dict[int, float]
    method: str

    @property
    def pvalue(self) -> float:
        return min([1.0, *(len(self.delay_pvalues) * one for one in self.delay_pvalues.values())])

    @property
    def transition(self) -> str | None:
        if not (own := self.power_pvalues):
            return None
        return "exponential" if own[2] < min(own[1], own[3]) else "logistic"

    def __repr__(self) -> str:
        if not self.delay_pvalues:
            return f"{self.method}\n  {NOTHING_TO_TEST}"
        count = len(self.delay_pvalues)
        powers = ", ".join(f"{pvalue:.2g}" for pvalue in self.power_pvalues.values())
        rows = {
            "statistic": f"F({self.df[0]}, {self.df[1]}) = {self.statistic:.4g}",
            "p-value": f"{self.pvalue:.3g}" + f" (allowing for {count} delays)" * (count > 1),
            "delay": str(self.delay),
            "if not linear": f"{self.transition} (p-values of the powers 1 to 3: {powers})",
        }
        return as_text(self.method, rows)


def linearity_test(
    y: Any,
    p: Order = 1,
    q: Order = 1,
    *,
    delay: int | Sequence[int] | None = None,
    test_ma: bool = False,
    heteroskedastic: bool = False,
    alpha: float = 0,
    outlier_filter: str = "auto",
    variance: str = "constant",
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
) -> LinearityResult:
    """Test a linear ARMA model against one with a smooth transition between two regimes.

    This is the third-order test of Luukkonen, Saikkonen and Teräsvirta (1988). It regresses the
    linear model's residuals on its terms times the first three powers of the threshold variable.
    With ``q=0`` and the other defaults, it is the F test of that regression. It draws no random
    numbers. An abrupt threshold makes it reject too.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The series, oldest first. NaN marks a missing value.
    p, q, delay, test_ma, heteroskedastic, alpha, outlier_filter, variance
        As for `threshold_test`.
    X, threshold_variable, momentum, exog, fit_intercept, d, season_length, seasonal, box_cox, freq
        Also as for `threshold_test`.

    Returns
    -------
    result : LinearityResult
        With `statistic`, `pvalue`, and the `delay` and `transition` that the data favour.

    Examples
    --------
    >>> from sklearn_tarma.datasets import load_lynx
    >>> result = linearity_test(np.log10(load_lynx().data), p=2, q=0, delay=[1, 2])
    >>> round(result.pvalue, 4), result.delay, result.transition
    (0.0004, 2, 'logistic')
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
        variance=variance,
        threshold_variable=threshold_variable,
        momentum=momentum,
        fit_intercept=fit_intercept,
        d=d,
        season_length=season_length,
        seasonal=seasonal,
        box_cox=box_cox,
        freq=freq,
    )
    fitted = fit_arma(rows, spec, test_ma, heteroskedastic)
    form = ", ".join(traits(fitted.null, spec))
    method = f"LM test of ARMA against a smooth transition ({form})"
    nothing = LinearityResult(0.0, (0, np.inf), 0, {}, {}, method)
    if Remark.EXACT in fitted.remarks:
        warn([Remark.EXACT], spec)
        return nothing
    found = {lag: own for lag, own in expansions(fitted).items() if own.joint.df}
    if not found:
        tell(
            "The auxiliary regression has too few rows, or the threshold variable too few values, "
            "so the p-value is 1. Use a longer series or lower orders.",
            UserWarning,
        )
        return nothing
    warn(fitted.remarks, spec)
    best = min(found, key=lambda lag: (found[lag].joint.pvalue, -found[lag].joint.statistic))
    joint, by_power = found[best]
    return LinearityResult(
        statistic=joint.statistic,
        df=(joint.df, joint.df_residual),
        delay=best,
        delay_pvalues={lag: own.joint.pvalue for lag, own in found.items()},
        power_pvalues={power: own.pvalue for power, own in enumerate(by_power, start=1)},
        method=method,
    )
