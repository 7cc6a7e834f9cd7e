"""The folds of a search: each tests on rows that come after those it trains on."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sklearn
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from sklearn_tarma._input.arguments import check_count
from sklearn_tarma._input.frames import as_chunked, from_library
from sklearn_tarma._input.placement import Placement

Fold = tuple[np.ndarray, np.ndarray]

DEFAULT_ORIGINS = 5
SPLITS_PYARROW = not sklearn.__version__.startswith("1.6.")


@dataclass(frozen=True)
class ReadyFolds:
    """A splitter that gives these folds, and asks for the metadata of the one that made them."""

    folds: list[Fold]
    source: Any

    def split(self, X: Any = None, y: Any = None, **metadata: Any) -> Iterator[Fold]:
        return iter(self.folds)

    def get_n_splits(self, X: Any = None, y: Any = None, **metadata: Any) -> int:
        return len(self.folds)

    def get_metadata_routing(self) -> Any:
        return get_routing_for_object(self.source)


def splittable(data: Any) -> Any:
    """The data in a form from which scikit-learn can take a fold's rows."""
    data = as_chunked(data)
    if SPLITS_PYARROW:
        return data
    if from_library(data, "pyarrow", "Table"):
        raise TypeError(
            "scikit-learn 1.6 cannot split a pyarrow table into folds. Upgrade scikit-learn, or "
            "search on a pandas or polars table."
        )
    return np.asarray(data) if from_library(data, "pyarrow", "ChunkedArray") else data


def rolling_folds(cv: Any, horizon: int, placement: Placement) -> list[Fold]:
    """The folds at origins that are `horizon` steps apart, whether or not those have rows."""
    if cv is None:
        folds = _default_folds(horizon, placement.n_steps)
    else:
        folds = _rolling_origins(check_count("cv", cv), horizon, placement.n_steps)
    ends = [(placement.n_before(test[0]), placement.n_before(test[-1] + 1)) for _, test in folds]
    return [(np.arange(start), np.arange(start, stop)) for start, stop in ends if start < stop]


def given_folds(cv: Any, X: Any, y: Any, n_rows: int, metadata: dict[str, Any]) -> list[Fold]:
    """The folds of a splitter or a list, checked."""
    splits = check_cv(cv).split(X, y, **metadata)
    folds = [(np.asarray(train), np.asarray(test)) for train, test in splits]
    if not folds:
        raise ValueError("cv gives no folds. A generator is spent after one fit: pass a list.")
    for number, fold in enumerate(folds):
        train, test = (np.arange(n_rows)[rows] for rows in fold)
        are_runs = all(len(rows) and (np.diff(rows) == 1).all() for rows in (train, test))
        if not are_runs or test[0] <= train[-1]:
            raise ValueError(
                f"Fold {number} of cv does not train on consecutive rows and test on later ones. "
                "Use an integer or TimeSeriesSplit, never a shuffle or KFold."
            )
    return folds


def _default_folds(horizon: int, n_rows: int) -> list[Fold]:
    """The folds at as many origins as leave half the series to train on."""
    if count := min(DEFAULT_ORIGINS, n_rows // 2 // horizon):
        return _rolling_origins(count, horizon, n_rows)
    shorter = min(horizon, max(1, n_rows // 10))
    folds = _rolling_origins(1, shorter, n_rows)
    warnings.warn(
        f"A horizon of {horizon} would hold out over half of the {n_rows} rows, so the search "
        f"scores only the last {shorter}. Lower the horizon, or insist on it with cv=1.",
        stacklevel=4,
    )
    return folds


def _rolling_origins(count: int, horizon: int, n_rows: int) -> list[Fold]:
    """The folds of ``TimeSeriesSplit(count, test_size=horizon)``, which refuses a count of 1."""
    if count * horizon >= n_rows:
        raise ValueError(
            f"The series is too short (n_samples={n_rows}): {count} fold(s) with a horizon of "
            f"{horizon} hold out {count * horizon} rows, and the model needs rows before them. "
            "Lower cv or the horizon."
        )
    origins = range(n_rows - count * horizon, n_rows, horizon)
    return [(np.arange(origin), np.arange(origin, origin + horizon)) for origin in origins]
