"""The parameters that describe a model, which the estimators share."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from sklearn_tarma._core.losses import Loss
from sklearn_tarma._core.specification import Specification
from sklearn_tarma._core.terms import Order, make_terms, parse_lags
from sklearn_tarma._estimators.persistence import SavedEstimator
from sklearn_tarma._estimators.validation import (
    check_choice,
    check_count,
    check_flag,
    check_jobs,
    check_number,
    check_quantiles,
)

Documented = TypeVar("Documented", bound=type)

MODEL_PARAMETERS = """\
p, q : int, list of int or dict, default=1
    The AR and MA terms: an order (0 is allowed), a list of lags, or a dict of either under
    ``"lower"``, ``"upper"`` and ``"shared"``.
delay : int or list of int, default=1
    The lag of the series that picks the regime, or a list of lags to search.
threshold : float or list of float, default=None
    The lower regime is at or below it. None searches the data's values, a list searches its
    own, and ``np.inf`` gives the linear ARMA model.
threshold_range : (float, float), default=(0.15, 0.85)
    The quantiles that bound the search of the data's values.
threshold_search : {"auto", "exhaustive", "refine"}, default="auto"
    Solve every candidate, or go from coarse to fine. ``"auto"`` refines above 400 candidates.
threshold_variable : str or int, default=None
    A column of X that picks the regime, read at the same row, in place of the lagged series.
    It has no other role.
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
    ``"auto"`` fits both and keeps the lower loss. If that is ``"none"``, a last or new value far
    beyond all training residuals is still kept out. For least squares ``"auto"`` is ``"none"``.
trim : float, default=0.1
    The share of extreme values that the least squares start leaves out.
fit_intercept : bool, default=True
    Whether each regime has an intercept.
max_iter : int, default=200
    The most passes over the series in one descent.
tol : float, default=1e-8
    The fit stops when a step would move the predictions and the scale by less than this share
    of the scale.
n_jobs : int, default=None
    The number of joblib workers. The result does not depend on it.
verbose : int, default=0
    Whether to print the progress of the search."""


def with_model_parameters(cls: Documented) -> Documented:
    """Fill in the line ``{model_parameters}`` of a class docstring."""
    before, marker, after = (cls.__doc__ or "").partition("{model_parameters}")
    if marker:
        indent = before[before.rindex("\n") :]
        cls.__doc__ = before + MODEL_PARAMETERS.replace("\n", indent) + after
    return cls


@dataclass(repr=False, eq=False)
class ModelParameters(SavedEstimator):
    """A dataclass only so that subclasses inherit the signature, which scikit-learn reads."""

    p: Order = 1
    q: Order = 1
    _: KW_ONLY
    delay: int | Sequence[int] = 1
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

    def _model_parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(ModelParameters)}

    def _specification(self, n_regressors: int = 0, by_regime: bool = False) -> Specification:
        """Check the parameters, and put them in the form that the fit reads."""
        check_jobs(self.n_jobs)
        if not isinstance(self.verbose, bool):
            check_count("verbose", self.verbose, least=0)
        loss = Loss.named(
            check_choice("loss", self.loss, ["gaussian", "student", "bisquare"]),
            check_number("alpha", self.alpha, 0, 100, "[]"),
            check_number("df", self.df, 0, 1e6, "(]"),
        )
        delays = parse_lags(
            "delay", [self.delay] if isinstance(self.delay, Integral) else self.delay
        )
        if not delays:
            raise ValueError("delay is an empty list. Give at least one delay.")
        thresholds = self._thresholds()
        spec = Specification(
            terms=make_terms(
                self.p,
                self.q,
                fit_intercept=check_flag("fit_intercept", self.fit_intercept),
                n_regressors=n_regressors,
                by_regime=by_regime,
            ),
            loss=loss,
            delays=tuple(delays) if self.threshold_variable is None else (0,),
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
        )
        is_linear = spec.terms.is_linear or (thresholds is not None and np.isinf(thresholds[0]))
        return spec.linear() if is_linear else spec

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
        return np.sort([check_number("threshold", v, -np.inf, np.inf, ends) for v in values])
