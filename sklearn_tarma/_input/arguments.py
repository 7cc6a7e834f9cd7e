"""Checks of single arguments, with messages that say what is allowed."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state


def check_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, got {value!r}.")
    return value


def is_auto(name: str, value: Any) -> bool:
    """Whether an argument that is a number or ``"auto"`` is the latter."""
    if isinstance(value, str) and value != "auto":
        raise ValueError(f"{name} must be a number or 'auto', got {value!r}.")
    return isinstance(value, str)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def check_count(name: str, value: Any, least: int = 1, most: int = 2**31 - 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, got {value}.")
    if int(value) > most:
        raise ValueError(f"{name} is {value}, and the limit is {most:,}.")
    return int(value)


def check_number(name: str, value: Any, low: float, high: float, ends: str = "()") -> float:
    """The value as a float within an interval, whose brackets `ends` gives, as in ``"[)"``."""
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, got {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float.") from None
    on_closed_end = (number == low and ends[0] == "[") or (number == high and ends[1] == "]")
    if not (low < number < high or on_closed_end):
        raise ValueError(f"{name} must lie in {ends[0]}{low:g}, {high:g}{ends[1]}, got {value}.")
    return number


def is_pair(value: Any) -> bool:
    if isinstance(value, Sequence) and len(value) != 2:  # a vast range is never listed
        return False
    return not isinstance(value, str) and np.shape(np.array(value, dtype=object)) == (2,)


def check_quantiles(name: str, value: Any) -> tuple[float, float]:
    if not is_pair(value):
        raise TypeError(f"{name} must be a pair of quantiles such as (0.15, 0.85), got {value!r}.")
    low, high = (check_number(name, share, 0, 1, "[]") for share in value)
    if not low < high:
        raise ValueError(f"{name} must give the lower quantile first, got {value!r}.")
    return low, high


def check_probabilities(name: str, value: Any) -> list[float]:
    """A probability or a list of different ones, each strictly between 0 and 1, as a list."""
    listed = np.atleast_1d(np.array(value, dtype=object))
    if listed.ndim != 1 or not listed.size:
        raise ValueError(f"{name} must be a probability or a list of them, got {value!r}.")
    shares = [check_number(name, share, 0, 1) for share in listed]
    if len(set(shares)) < len(shares):
        raise ValueError(f"{name} may list each probability once, got {value!r}.")
    return shares


def check_jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and check_count("n_jobs", n_jobs, least=-(2**31)) == 0:
        raise ValueError("n_jobs must not be 0. Use 1 for one thread, or -1 for all cores.")
    return n_jobs


def draw_seed(random_state: Any) -> int:
    """A seed: an integer is its own, and None or a generator gives a new one at each call."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if random_state is None or isinstance(random_state, np.random.RandomState):
        return int(check_random_state(random_state).randint(2**31 - 1))
    return check_count("random_state", random_state, least=0, most=2**63 - 1)
