"""Simulated TARMA series, and outliers to put in them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sklearn_tarma._core.model.recursion import Model, Rows, State
from sklearn_tarma._core.model.terms import LONGEST_LAG, Order, make_terms
from sklearn_tarma._core.model.transition import TRANSITIONS
from sklearn_tarma._core.model.variance import CONSTANT, Garch, Variance
from sklearn_tarma._input.arguments import (
    check_choice,
    check_count,
    check_flag,
    check_number,
    draw_seed,
)
from sklearn_tarma._input.columns import Columns, check_complete
from sklearn_tarma._input.results import refill
from sklearn_tarma._input.tables import read_series, read_table

# Table 1 of the paper, in the order of `params_`. Each has the threshold 0.2 and the delay 1.
CASES = {
    1: (0.5, -0.5, 0.0, -1.0, -0.5, 0.5),
    2: (0.5, 0.3, 1.0, -0.5, 0.6, -0.4),
    3: (2.0, 1.0, -1.5, 1.0, 0.5, -0.5),
    4: (0.6, 0.6, -1.0, 0.4, -0.7, 0.5),
}


def make_tarma(
    n_samples: int = 200,
    *,
    case: int | None = None,
    params: Sequence[float] | None = None,
    p: Order = 1,
    q: Order = 1,
    threshold: float | tuple[float, float] = 0.2,
    delay: int | None = None,
    scale: float | Sequence[float] = 1.0,
    innovations: Any = None,
    burn_in: int = 200,
    random_state: Any = None,
    n_regimes: int | None = None,
    X: Any = None,
    exog: Any = "shared",
    threshold_variable: Any = None,
    garch: tuple[float, float, float] | None = None,
    momentum: bool = False,
    transition: str = "step",
    slope: float | None = None,
) -> np.ndarray:
    """Simulate a TARMA series.

    Parameters
    ----------
    n_samples : int, default=200
        Its length.
    case : {1, 2, 3, 4}, default=None
        One of the paper's TARMA(1,1) models; `CASES` has their coefficients. Without `case` and
        `params`, the first.
    params : array-like, default=None
        Coefficients in the order of `RobustTARMARegressor.params_`, intercepts and regressors
        included.
    p, q : int, list of int or dict, default=1
        The terms that `params` belongs to, as for the regressor.
    threshold : float or (float, float), default=0.2
        The lower regime is at or below it. A pair gives three regimes. ``np.inf`` gives the linear
        model, whose `params` are an intercept, the AR terms, the MA terms and the regressors.
    delay : int, default=None
        The lag that picks the regime. None is 1 for the series, and 0 for a `threshold_variable`.
    scale : float or list of float, default=1.0
        The standard deviation of the Gaussian innovations, or that of each regime.
    innovations : array-like of shape (n_samples,), default=None
        Used in place of the Gaussian ones after the burn-in. If σ changes, each is multiplied by
        its row's.
    burn_in : int, default=200
        The number of steps simulated and dropped before the series.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the innovations.
    n_regimes : {2, 3}, default=None
        As for the regressor. None takes it from `threshold`.
    X : array-like of shape (n_samples, n_features), default=None
        Regressors, and perhaps the threshold variable. The burn-in repeats its last rows.
    exog : {"shared", "by_regime"} or dict, default="shared"
        Whether a regressor has one coefficient, or one in each regime, as for the regressor.
    threshold_variable : str, int or array-like of shape (n_samples,), default=None
        What picks the regime in place of the series: its values, or a column of X, which is then
        no regressor unless `exog` names it.
    garch : (float, float, float), default=None
        ω, a and b of GARCH(1,1) innovations, in place of `scale`.
    momentum : bool, default=False
        Whether the change of the series, or of `threshold_variable`, picks the regime.
    transition : {"step", "logistic", "exponential"}, default="step"
        As for the regressor.
    slope : float, default=None
        γ, which a smooth transition needs. Neither it nor the threshold goes in `params`.

    Returns
    -------
    y : ndarray of shape (n_samples,)

    Examples
    --------
    >>> make_tarma(500, case=2, random_state=0).shape
    (500,)
    >>> make_tarma(3, params=[1, 0.5], q=0, threshold=np.inf, scale=0)
    array([2., 2., 2.])
    >>> regimes = {"threshold": (-1, 1), "threshold_variable": [-2, 0, 2]}
    >>> make_tarma(3, params=[7, 8, 9], p=0, q=0, scale=0, **regimes)
    array([7., 8., 9.])
    """
    n_steps = check_count("n_samples", n_samples) + check_count("burn_in", burn_in, least=0)
    rows, by_regime = _exogenous(X, threshold_variable, exog, n_samples, burn_in)
    switching = threshold_variable is not None, momentum, transition, slope
    model = _model(case, params, p, q, threshold, delay, n_regimes, by_regime, *switching)
    shocks = np.random.default_rng(draw_seed(random_state)).standard_normal(n_steps)
    model = replace(model, variance=_variance(scale, garch, model.terms.n_regimes))
    if model.variance.ratios and model.terms.is_smooth:
        raise ValueError('A scale for each regime needs transition="step".')
    if model.variance == CONSTANT:
        shocks *= check_number("scale", scale, 0, np.inf, "[)")
    if innovations is not None:
        given = read_series(innovations, "innovations").values[:, 0]
        if len(given) != n_samples or np.isnan(given).any():
            raise ValueError(f"innovations must be {n_samples} numbers, one a row, with no NaN.")
        shocks[burn_in:] = given
    state = State.from_values(np.zeros(model.memory))
    if model.variance.garch:
        omega, a, b, _, _ = model.variance.garch
        state = state._replace(variance=omega / (1 - a - b) if a + b < 1 else omega)
    return _simulate(model, rows, state, shocks)[burn_in:]


def contaminate(
    y: Any,
    kind: str = "additive",
    *,
    fraction: float = 0.1,
    size: float = 10.0,
    negative: float = 0.95,
    spacing: str = "even",
    patch_length: int = 3,
    random_state: Any = None,
    **model: Any,
) -> tuple[Any, np.ndarray]:
    """Put outliers in a series. The defaults are the paper's design.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The clean series. It is not changed.
    kind : {"additive", "replacement", "innovation", "patchy"}, default="additive"
        Add ±`size` to a value; replace it by ±`size` from the median; add ±`size` to its
        innovation, so that it spreads to later rows; or add it to runs of `patch_length` rows.
    fraction : float, default=0.1
        The share of rows that are outliers.
    size : float, default=10.0
        In the units of the series.
    negative : float, default=0.95
        The probability that an outlier, or a patch, is negative.
    spacing : {"even", "random"}, default="even"
        Where the outliers are. Evenly spaced, a fraction of 0.1 is every tenth row.
    patch_length : int, default=3
        The rows in a patch.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the signs and the places.
    **model
        For innovation outliers, the model that made `y`: the arguments `case`, or `params`, `p`,
        `q`, `threshold`, `delay`, `momentum`, `transition` and `slope`, of `make_tarma`.

    Returns
    -------
    y : array-like of shape (n_samples,)
        The series with outliers, in the container that it came in.
    is_outlier : ndarray of bool of shape (n_samples,)

    Examples
    --------
    >>> clean = make_tarma(30, case=4, random_state=0)
    >>> y, is_outlier = contaminate(clean, "innovation", case=4, random_state=0)
    >>> np.flatnonzero(is_outlier)
    array([ 9, 19, 29])
    """
    check_choice("kind", kind, ["additive", "replacement", "innovation", "patchy"])
    table = read_series(y)
    clean = table.values[:, 0]
    # A stream of its own, or the seed that made the series would tie the outliers to its values.
    rng = np.random.default_rng([draw_seed(random_state), 1])
    length = check_count("patch_length", patch_length) if kind == "patchy" else 1
    ends = _places(len(clean), check_number("fraction", fraction, 0, 1, "[]"), length, spacing, rng)
    rows = (ends[:, None] - np.arange(length)).ravel()
    is_negative = rng.random(len(ends)) < check_number("negative", negative, 0, 1, "[]")
    jumps = np.zeros(len(clean))
    jumps[rows] = np.repeat(np.where(is_negative, -1, 1), length)
    is_outlier = jumps != 0
    jumps *= check_number("size", size, -np.inf, np.inf)

    if kind == "innovation":
        values = _with_innovations(clean, jumps, model)
    elif model:
        raise TypeError(f"{list(model)} describe a model, which only kind='innovation' takes.")
    elif kind == "replacement":
        values = np.where(is_outlier, np.nanmedian(clean) + jumps, clean)
    else:
        values = clean + jumps
    return refill(y, table, values[:, None]), is_outlier


def _places(
    n_rows: int, fraction: float, length: int, spacing: str, rng: np.random.Generator
) -> np.ndarray:
    """The last row of each outlier or patch."""
    count = int(n_rows * fraction / length + 1e-9)
    if check_choice("spacing", spacing, ["even", "random"]) == "even" and count:
        return (np.arange(1, count + 1) * length / fraction + 1e-9).astype(np.intp) - 1
    slots = np.sort(rng.choice(n_rows - count * (length - 1), count, replace=False))
    return slots + np.arange(1, count + 1) * (length - 1)


def _with_innovations(clean: np.ndarray, jumps: np.ndarray, arguments: dict) -> np.ndarray:
    if not {"case", "params"} & set(arguments) or np.isnan(clean).any():
        raise ValueError(
            "Innovation outliers spread through the model, so they need a series without gaps "
            "and the model that made it: pass case=, or params= with p=, q= and threshold=."
        )
    model = _model(**arguments)
    # From any one start, a series' residuals give that series back.
    start = State.from_values(np.zeros(model.memory))
    rows = Rows.of(np.ascontiguousarray(clean))
    values = _simulate(model, rows, start, clean - model.run(rows, start).predictions + jumps)
    return np.where(np.logical_or.accumulate(jumps != 0), values, clean)


def _model(
    case: int | None = None,
    params: Sequence[float] | None = None,
    p: Order = 1,
    q: Order = 1,
    threshold: Any = 0.2,
    delay: int | None = None,
    n_regimes: int | None = None,
    by_regime: Sequence[bool] = (),
    is_external: bool = False,
    momentum: bool = False,
    transition: str = "step",
    slope: float | None = None,
) -> Model:
    if params is None:
        params = CASES[check_count("case", 1 if case is None else case, most=len(CASES))]
    elif case is not None:
        raise ValueError("Give either case or params, not both.")
    thresholds, n_regressors = _thresholds(threshold, n_regimes), len(by_regime)
    terms = make_terms(
        p, q, n_regressors=n_regressors, by_regime=by_regime, n_regimes=1 + len(thresholds)
    )
    if np.isinf(thresholds[0]):
        terms = terms.linear()
    values = np.array(params, dtype=float)
    if values.shape != (len(terms),) or not np.isfinite(values).all():
        names = terms.names([f"x{column}" for column in range(n_regressors)])
        raise ValueError(f"params must be finite values for {names}, got {params!r}.")
    if check_choice("transition", transition, list(TRANSITIONS)) != "step" or slope is not None:
        if transition == "step" or terms.n_regimes != 2:
            raise ValueError(
                'A slope and transition="logistic" or "exponential" go together, and need one '
                f"finite threshold. Got {transition=}, {slope=} and {threshold=}."
            )
        terms = terms.with_transition(TRANSITIONS[transition])
        values = np.append(values, check_number("slope", slope, 0, np.inf))
    least = 0 if is_external else 1
    delay = check_count("delay", least if delay is None else delay, least, LONGEST_LAG)
    thresholds = thresholds[: terms.n_regimes - 1]
    momentum = check_flag("momentum", momentum)
    return Model(terms, values, thresholds, delay, 1.0, is_external=is_external, momentum=momentum)


def _thresholds(threshold: Any, n_regimes: int | None) -> tuple[float, ...]:
    """The checked threshold, or pair of thresholds."""
    given = np.atleast_1d(np.array(threshold, dtype=object))
    if n_regimes is not None and given.size + 1 != check_count("n_regimes", n_regimes, 2, 3):
        wanted = "a number" if n_regimes == 2 else "a pair (low, high)"
        raise ValueError(
            f"With n_regimes={n_regimes}, threshold must be {wanted}, got {threshold!r}."
        )
    if given.shape == (1,):
        return (check_number("threshold", given[0], -np.inf, np.inf, "[]"),)
    values = [check_number("threshold", value, -np.inf, np.inf) for value in given]
    if len(values) != 2 or values[0] >= values[1]:
        raise ValueError(f"threshold must be a number or an ascending pair, got {threshold!r}.")
    return values[0], values[1]


def _variance(scale: Any, garch: Any, n_regimes: int) -> Variance:
    """The variance that the arguments describe, for a model whose `scale` is 1."""
    if garch is not None:
        if np.shape(garch) != (3,) or np.ndim(scale) or scale != 1:
            raise ValueError(
                f"garch must be (omega, a, b), and takes the place of scale. "
                f"Got garch={garch!r} and scale={scale!r}."
            )
        omega = check_number("garch's omega", garch[0], 0, np.inf)
        a, b = (check_number("garch's a and b", value, 0, 1, "[]") for value in garch[1:])
        return Variance(garch=Garch(omega, a, b))
    if np.ndim(scale) == 0:
        return CONSTANT
    if np.shape(scale) != (n_regimes,):
        raise ValueError(
            f"scale must be one number, or one for each of the {n_regimes} regimes, got {scale!r}."
        )
    ratios = tuple(check_number("scale", value, 0, np.inf, "[)") for value in scale)
    return Variance(ratios=ratios * 2 if n_regimes == 1 else ratios)


def _exogenous(
    X: Any, threshold_variable: Any, exog: Any, n_samples: int, burn_in: int
) -> tuple[Rows, list[bool]]:
    """The rows of X, with some for the burn-in, and whether each regressor acts by regime."""
    regressors, variable, columns = np.empty((n_samples, 0)), None, Columns(0, None, None)
    is_column = threshold_variable is not None and np.ndim(threshold_variable) == 0
    if X is not None:
        table = read_table(X, "X")
        columns = Columns.of(table, threshold_variable if is_column else None, exog)
        check_complete(table, columns.others, "A regressor")
        regressors, variable = table.values[:, columns.others], columns.threshold_variable_of(table)
    elif is_column:
        raise ValueError(
            f"threshold_variable={threshold_variable!r} names a column of X. Pass X too, "
            "or the variable's values."
        )
    if threshold_variable is not None and not is_column:
        variable = read_series(threshold_variable, "threshold_variable").values[:, 0]
        if np.isnan(variable).any():
            raise ValueError("threshold_variable has NaN, and each row needs a regime.")
    for name, values in (("X", regressors), ("threshold_variable", variable)):
        if values is not None and len(values) != n_samples:
            raise ValueError(f"{name} has {len(values)} rows, and n_samples is {n_samples}.")
    cycle = np.arange(-burn_in, n_samples) % n_samples
    regressors = np.ascontiguousarray(regressors[cycle])
    variable = None if variable is None else variable[cycle]
    return Rows(np.empty(len(cycle)), regressors, variable), columns.by_regime(exog)


def _simulate(model: Model, rows: Rows, state: State, shocks: np.ndarray) -> np.ndarray:
    values = model.generate(rows, state, shocks)
    if not np.isfinite(values).all():
        raise ValueError(
            "The series overflows, because the model is explosive. Lower its AR terms."
        )
    return values
