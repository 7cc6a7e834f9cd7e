"""The parameters that describe a model, which the estimators share."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from sklearn_tarma._core.components.regression import Formula
from sklearn_tarma._core.fitting.prior import SHRINKAGE
from sklearn_tarma._core.fitting.specification import Specification
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.terms import Order, check_size, make_terms, parse_lags
from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._core.model.transition import TRANSITIONS
from sklearn_tarma._estimators.base.formula import MOST_SLOPES, read_regressors, read_seasons
from sklearn_tarma._estimators.saved.estimator import SavedEstimator
from sklearn_tarma._input.arguments import (
    check_choice,
    check_count,
    check_flag,
    check_jobs,
    check_number,
    check_quantiles,
    is_auto,
)
from sklearn_tarma._input.clock import FARTHEST_STEP
from sklearn_tarma._input.columns import Columns
from sklearn_tarma._kernel.constants import EXPONENTIAL

Documented = TypeVar("Documented", bound=type)

VARIANCES = ("constant", "by_regime", "garch", "seasonal")

MODEL_PARAMETERS = """\
p, q : int, list of int or dict, default=1
    The AR and MA terms: an order (0 is allowed), a list of lags, or a dict of either under
    ``"lower"``, ``"middle"``, ``"upper"`` and ``"shared"``.
delay : int or list of int, default=None
    The lag of the series, or of `threshold_variable`, that picks the regime, or a list of lags to
    search. None is 1 for the series, and for a `threshold_variable` 0, which is the same row.
threshold : float or list of float, default=None
    The lower regime is at or below it. None searches the data's values, a list searches its
    own, and ``np.inf`` gives the linear ARMA model. With three regimes, a pair is the two
    thresholds.
threshold_range : (float, float), default=(0.15, 0.85)
    The quantiles that bound the search of the data's values. A middle regime gets at least the
    smaller of the two shares outside them.
threshold_search : {"auto", "exhaustive", "refine"}, default="auto"
    Solve every candidate, or go from coarse to fine. ``"auto"`` refines above 400 candidates.
threshold_variable : str or int, default=None
    A column of X that picks the regime in place of the series.
    It has no other role, unless a regressor's `exog` names it.
alpha : float, default=0.5
    Robustness: a residual of z scales has the weight exp(−α z²/2). 0 is least squares.
loss : {"gaussian", "student", "bisquare"}, default="gaussian"
    The density that `alpha` is applied to, or Tukey's bisquare, which ignores `alpha`.
df : float, default=5.0
    The degrees of freedom of the Student loss.
scale : {"m", "rms"} or float, default="m"
    σ: the residuals' M-scale, their root mean square, or a known value. Least squares always
    uses the root mean square.
outlier_filter : {"auto", "none", "bip"}, default="auto"
    ``"bip"`` keeps outliers out of the lags, ``"none"`` is the paper's estimator, and
    ``"auto"`` fits both and keeps the lower loss. If that is ``"none"``, a last or new value
    beyond all outliers that were seen to propagate is still kept out. For least squares ``"auto"``
    is ``"none"``.
trim : float, default=0.1
    The share of extreme values that the least squares start leaves out.
fit_intercept : bool, default=True
    Whether each regime has an intercept. With differences that is the drift.
max_iter : int, default=200
    The most passes over the series in one descent.
tol : float, default=1e-8
    The fit stops when a step would move the predictions and the scale by less than this share
    of the scale.
n_jobs : int, default=None
    The number of joblib workers. The result does not depend on it.
verbose : int, default=0
    Whether to print the progress of the search.
d : {0, 1, 2}, default=0
    The number of differences. The lags, the regime and the threshold are those of the differenced
    series, and regressors are differenced with it. Results are in the series' own units.
season_length : int, float, str or list, default=1
    The steps in a season. A whole number gives a profile, which may drift. ``"auto"`` takes the
    clock's period for it if the data bear that out, and else searches. A fraction, ``"day"``,
    ``"week"``, ``"month"``, ``"year"``, or a list of numbers and those names gives a regression on
    sines and cosines, each shrunk by its share of noise. On daily dates 365 is ``"year"``, and the
    year and the month also get any single days that stand out.
seasonal : {"profile", "difference"}, default="profile"
    A robust profile with seasonal smoothing, or a seasonal difference.
box_cox : float or "auto", default=None
    The λ of a Box-Cox transform, from −2 to 2, with 0 for logs. ``"auto"`` chooses among
    none, 0.5 and 0. Coefficients, the threshold and σ are in the transformed units.
shrinkage : float or "auto", default="auto"
    The weight of a penalty on the squares of the AR and MA coefficients, which holds back those
    that the data say little about. ``"auto"`` raises it if a model is explosive on weak evidence,
    and is 0 for least squares, for ``outlier_filter="none"`` and for an exponential transition.
variance : {"constant", "by_regime", "garch", "seasonal"}, default="constant"
    One σ, one for each regime, a GARCH(1,1) recursion, or one for each part of each season, such as
    the hours of the day and the months of the year. Under a robust loss, an outlier has a bounded
    effect on any of them. The loss, the filter, the scores, the paths and the intervals use each
    row's own σ.
n_regimes : {2, 3}, default=2
    With three, each threshold is searched given the other, in turn.
freq : str or DateOffset, default=None
    The step of the grid that the dates lie on, as in pandas: ``"h"``, ``"B"``, ``"MS"``. A step
    without a row is a gap. None infers the grid, and so does ``"infer"``. With any value but None,
    forecasts are dated, and holidays are gaps also for a model without a season.
holidays : str, list of dates, dict or table, default=None
    A country such as ``"US"`` or ``"DE-BY"``, which needs the ``holidays`` extra; dates; a dict
    from names to dates; or a table with the columns ``date`` and ``name``, and perhaps ``before``
    and ``after`` for so many days beside each. List the future ones too. Each name and each day
    beside it gets its own effect, and on rows shorter than a day that has a shape.
exog_form : {"arx", "errors"}, default="arx"
    With ``"arx"`` a regressor is a term of the recursion, and its effect lasts through the AR
    terms. With ``"errors"`` it ends with its row, whatever `d` is, and the lags, regimes and
    thresholds are those of the regression's errors. Only a regressor's X holds regressors.
exog_thresholds : int or dict, default=None
    Values at which a regressor's slope changes, as ``{"temperature": [15, 22]}``, or their number
    for every regressor, at evenly spaced quantiles. It needs ``exog_form="errors"``.
half_life : float, default=None
    The age, in steps, at which a row has half the weight of the last. Rows older than four
    half-lives are not fitted, though they get fitted values. None weighs all alike.
horizon : int, default=None
    The number of steps that a regression on seasons, holidays or regressors is to forecast. It is
    then estimated once, around a level of that memory, which is faster and suits many steps. None
    estimates it in turns with its errors, which suits one step and gives the smallest standard
    errors. Without a regression it has no effect.
momentum : bool, default=False
    Whether the regime is picked by a change: that of the lagged series, or of `threshold_variable`,
    from the row before. The threshold is then a change too, and 0 parts falls from rises.
transition : {"step", "logistic", "exponential"}, default="step"
    How the threshold variable s weighs two regimes. A step gives a row to one of them. The logistic
    gives the upper regime the weight 1 / (1 + exp(−γ (s − c))), and the exponential gives it
    1 − exp(−γ (s − c)²), so that there "lower" is near the threshold c and "upper" far from it. The
    slope γ is estimated with the coefficients, and so is c, unless `threshold` gives it."""


def read_delays(given: Any, is_external: bool) -> tuple[int, ...]:
    """`delay` as the lags to search, of the series or of an external threshold variable."""
    least = 0 if is_external else 1
    given = least if given is None else given
    delays = parse_lags("delay", [given] if isinstance(given, Integral) else given, least)
    if not delays:
        raise ValueError("delay is an empty list. Give at least one delay.")
    return tuple(delays)


def with_docs(cls: Documented, texts: Mapping[str, str]) -> Documented:
    """Fill in each line of a class docstring that is a key of `texts`."""
    for marker, text in texts.items():
        before, found, after = (cls.__doc__ or "").partition(marker)
        if found:
            cls.__doc__ = before + text.replace("\n", before[before.rindex("\n") :]) + after
    return cls


def with_model_parameters(cls: Documented) -> Documented:
    return with_docs(cls, {"{model_parameters}": MODEL_PARAMETERS})


@dataclass(repr=False, eq=False)
class ModelParameters(SavedEstimator):
    """A dataclass only so that subclasses inherit the signature, which scikit-learn reads."""

    p: Order = 1
    q: Order = 1
    _: KW_ONLY
    delay: int | Sequence[int] | None = None
    threshold: float | Sequence[float] | None = None
    threshold_range: tuple[float, float] = (0.15, 0.85)
    threshold_search: str = "auto"
    threshold_variable: str | int | None = None
    alpha: float = 0.5
    loss: str = "gaussian"
    df: float = 5.0
    scale: str | float = "m"
    outlier_filter: str = "auto"
    trim: float = 0.1
    fit_intercept: bool = True
    max_iter: int = 200
    tol: float = 1e-8
    n_jobs: int | None = None
    verbose: int = 0
    d: int = 0
    season_length: float | str | Sequence[float | str] = 1
    seasonal: str = "profile"
    box_cox: float | str | None = None
    shrinkage: float | str = "auto"
    variance: str = "constant"
    n_regimes: int = 2
    freq: Any = None
    holidays: Any = None
    exog_form: str = "arx"
    exog_thresholds: int | Mapping[str | int, float | Sequence[float]] | None = None
    half_life: float | None = None
    horizon: int | None = None
    momentum: bool = False
    transition: str = "step"

    def _model_parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(ModelParameters)}

    def _specification(self, columns: Columns | None = None, exog: Any = "shared") -> Specification:
        """Check the parameters, and put them in the form that the fit reads."""
        check_jobs(self.n_jobs)
        if not isinstance(self.verbose, bool):
            check_count("verbose", self.verbose, least=0)
        loss = Loss.named(
            check_choice("loss", self.loss, ["gaussian", "student", "bisquare"]),
            check_number("alpha", self.alpha, 0, 100, "[]"),
            check_number("df", self.df, 0, 1e6, "(]"),
        )
        delays = read_delays(self.delay, self.threshold_variable is not None)
        n_regimes = self._n_regimes()
        thresholds = self._thresholds()
        period, seasons = read_seasons(self.season_length)
        regressors = read_regressors(self.exog_form, self.exog_thresholds, columns)
        by_regime = (columns or Columns(0, None, None)).by_regime(exog)
        if regressors and any(by_regime):
            raise ValueError(
                'exog="by_regime" needs exog_form="arx", since under "errors" the regimes depend '
                "on the regressors' effect. For a slope that changes, set exog_thresholds."
            )
        half_life, horizon = self.half_life, self.horizon
        if horizon is not None:
            horizon = check_count("horizon", horizon, most=FARTHEST_STEP)
        if half_life is not None:
            half_life = check_number("half_life", half_life, 1, 1e12, "[]")
        spec = Specification(
            terms=make_terms(
                self.p,
                self.q,
                fit_intercept=check_flag("fit_intercept", self.fit_intercept),
                n_regressors=0 if regressors else len(by_regime),
                by_regime=False if regressors else by_regime,
                n_regimes=n_regimes,
            ).with_transition(self._transition(), has_location=thresholds is None),
            loss=loss,
            delays=delays,
            thresholds=thresholds,
            threshold_range=check_quantiles("threshold_range", self.threshold_range),
            search=check_choice(
                "threshold_search", self.threshold_search, ["auto", "exhaustive", "refine"]
            ),
            scale=(
                check_choice("scale", self.scale, ["m", "rms"])
                if isinstance(self.scale, str)
                else check_number("scale", self.scale, 0, np.inf)
            ),
            filters=self._filters(loss),
            trim=check_number("trim", self.trim, 0, 0.5, "[]"),
            tol=check_number("tol", self.tol, 0, 1),
            max_iter=check_count("max_iter", self.max_iter),
            transformation=self._transformation(period, bool(seasons)),
            finds_period=self._finds_period,
            finds_lambda=isinstance(self.box_cox, str),
            shrinkage=self._shrinkage(loss),
            stabilises=self._shrinkage(loss) > 0 and isinstance(self.shrinkage, str),
            variance=self._variance(),
            formula=Formula(seasons, regressors=regressors),
            half_life=half_life,
            horizon=horizon,
            momentum=check_flag("momentum", self.momentum),
        )
        if spec.terms.n_regressors > MOST_SLOPES:  # too many for any form, so before any work
            check_size(spec.terms)
        is_linear = spec.terms.is_linear or (thresholds is not None and np.isinf(thresholds[0]))
        return spec.linear() if is_linear else spec

    def _n_regimes(self) -> int:
        if check_count("n_regimes", self.n_regimes, least=-(2**31)) not in (2, 3):
            raise ValueError(
                f"n_regimes must be 2 or 3, got {self.n_regimes}. The linear model is "
                "threshold=np.inf."
            )
        return int(self.n_regimes)

    def _transition(self) -> int:
        name = check_choice("transition", self.transition, list(TRANSITIONS))
        for setting, refused in ("n_regimes", 3), ("variance", "by_regime"):
            if name != "step" and np.array_equal(getattr(self, setting), refused):
                raise ValueError(
                    f'{setting}={refused!r} needs transition="step". The {name} one blends '
                    "the coefficients of two regimes, which share one kind of σ."
                )
        return TRANSITIONS[name]

    def _variance(self) -> str:
        kind = check_choice("variance", self.variance, VARIANCES)
        has_season = self._finds_period or read_seasons(self.season_length) != (1, ())
        if kind == "seasonal" and not has_season:
            raise ValueError('variance="seasonal" needs a season. Set season_length.')
        if kind != "constant" and not isinstance(self.scale, str):
            raise ValueError(
                f"scale={self.scale!r} gives every row a known σ, and variance={kind!r} estimates "
                'one that changes. Set scale="m" or variance="constant".'
            )
        return kind

    @property
    def _finds_period(self) -> bool:
        return isinstance(self.season_length, str) and self.season_length == "auto"

    def _transformation(self, period: int, has_other_seasons: bool) -> Transformation:
        lmbda = None
        if self.box_cox is not None and not is_auto("box_cox", self.box_cox):
            lmbda = check_number("box_cox", self.box_cox, -2, 2, "[]")
        kind = check_choice("seasonal", self.seasonal, ["profile", "difference"])
        if kind == "difference" and has_other_seasons:
            raise ValueError(
                'seasonal="difference" needs one season of a whole number of rows, got '
                f"season_length={self.season_length!r}."
            )
        by_difference = kind == "difference" and (period > 1 or self._finds_period)
        return Transformation(
            lmbda, check_count("d", self.d, least=0, most=2), period, by_difference
        )

    def _shrinkage(self, loss: Loss) -> float:
        if not is_auto("shrinkage", self.shrinkage):
            return check_number("shrinkage", self.shrinkage, 0, 1e12, "[]")
        # Near an exponential transition's threshold the AR terms often have a unit root, and the
        # prior would rather move the threshold than allow that.
        is_held = self.outlier_filter != "none" and self._transition() != EXPONENTIAL
        return SHRINKAGE if loss.is_robust and is_held else 0.0

    def _filters(self, loss: Loss) -> tuple[str, ...]:
        name = check_choice("outlier_filter", self.outlier_filter, ["auto", "none", "bip"])
        if name != "auto":
            return (name,)
        return ("none", "bip") if loss.is_robust else ("none",)

    def _thresholds(self) -> np.ndarray | None:
        if self.threshold is None:
            return None
        values = np.atleast_1d(np.array(self.threshold, dtype=object))
        ends = "[]" if values.size == 1 else "()"  # infinity is a model, not a candidate
        if values.ndim != 1 or not values.size:
            raise ValueError(
                f"threshold must be None, a number or a list of numbers, got {self.threshold!r}."
            )
        numbers = np.sort([check_number("threshold", v, -np.inf, np.inf, ends) for v in values])
        if self.n_regimes == 3 and numbers[0] == numbers[-1] and np.isfinite(numbers[0]):
            raise ValueError(
                "Three regimes need two different thresholds, as in threshold=(low, high), or "
                f"None to search for them. Got {self.threshold!r}."
            )
        return numbers
