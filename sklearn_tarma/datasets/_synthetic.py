"""Simulated TARMA series, and outliers to put in them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sklearn_tarma._core.model import Model, Rows, State
from sklearn_tarma._core.terms import Order, make_terms
from sklearn_tarma._estimators.tables import read_series, refill
from sklearn_tarma._estimators.validation import check_choice, check_count, check_number, draw_seed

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
    threshold: float = 0.2,
    delay: int = 1,
    scale: float = 1.0,
    innovations: Any = None,
    burn_in: int = 200,
    random_state: Any = None,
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
        Coefficients in the order of `RobustTARMARegressor.params_`, intercepts included.
    p, q : int, list of int or dict, default=1
        The terms that `params` belongs to, as for the regressor.
    threshold : float, default=0.2
        The lower regime is at or below it. ``np.inf`` gives the linear model, whose `params` are
        an intercept, the AR terms and the MA terms.
    delay : int, default=1
        The lag that picks the regime.
    scale : float, default=1.0
        The standard deviation of the Gaussian innovations.
    innovations : array-like of shape (n_samples,), default=None
        Used in place of the Gaussian ones after the burn-in.
    burn_in : int, default=200
        The number of steps simulated and dropped before the series.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the innovations.

    Returns
    -------
    y : ndarray of shape (n_samples,)

    Examples
    --------
    >>> make_tarma(500, case=2, random_state=0).shape
    (500,)
    >>> make_tarma(3, params=[1, 0.5], q=0, threshold=np.inf, scale=0)
    array([2., 2., 2.])
    """
    model = _model(case, params, p, q, threshold, delay)
    n_steps = check_count("n_samples", n_samples) + check_count("burn_in", burn_in, least=0)
    shocks = np.random.default_rng(draw_seed(random_state)).standard_normal(n_steps)
    shocks *= check_number("scale", scale, 0, np.inf, "[)")
    if innovations is not None:
        given = read_series(innovations, "innovations").values[:, 0]
        if len(given) != n_samples or np.isnan(given).any():
            raise ValueError(f"innovations must be {n_samples} numbers, one a row, with no NaN.")
        shocks[burn_in:] = given
    return _simulate(model, shocks)[burn_in:]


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
        `q`, `threshold` and `delay`, of `make_tarma`.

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
    values = _simulate(model, clean - model.run(rows, start).predictions + jumps)
    return np.where(np.logical_or.accumulate(jumps != 0), values, clean)


def _model(
    case: int | None = None,
    params: Sequence[float] | None = None,
    p: Order = 1,
    q: Order = 1,
    threshold: float = 0.2,
    delay: int = 1,
) -> Model:
    if params is None:
        params = CASES[check_count("case", 1 if case is None else case, most=len(CASES))]
    elif case is not None:
        raise ValueError("Give either case or params, not both.")
    terms = make_terms(p, q)
    if np.isinf(check_number("threshold", threshold, -np.inf, np.inf, "[]")):
        terms = terms.linear()
    values = np.array(params, dtype=float)
    if values.shape != (len(terms),) or not np.isfinite(values).all():
        raise ValueError(f"params must be finite values for {terms.names([])}, got {params!r}.")
    return Model(terms, values, threshold, check_count("delay", delay, most=10_000), 1.0)


def _simulate(model: Model, shocks: np.ndarray) -> np.ndarray:
    cleaned, bounded = np.zeros((2, 1, model.memory))
    recursion = model.recursion(Rows.of(shocks))
    values = recursion.simulate(shocks[None], shocks[None], cleaned, bounded, np.zeros(1, np.intc))
    if not np.isfinite(values).all():
        raise ValueError(
            "The series overflows, because the model is explosive. Lower its AR terms."
        )
    return values[0]
