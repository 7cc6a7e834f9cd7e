"""What every part of the regression can do."""

from typing import NamedTuple, Protocol

import numpy as np

from sklearn_tarma._core.model.recursion import Rows


class Penalty(NamedTuple):
    """The shape of a prior on some coefficients, whose size `shrinkage.py` learns from the data."""

    variances: np.ndarray  # (n_columns,), relative
    groups: np.ndarray  # (n_columns,), from 0: columns that are shrunk alike, as a sine and cosine
    is_nested: bool = False  # whether some columns add up to others


class Component(Protocol):
    """Something that is known of a row in advance, and adds to it in proportion to its columns."""

    @property
    def name(self) -> str | int:
        """That of a season or of the holidays, or a regressor's position."""

    @property
    def penalty(self) -> Penalty | None:
        """None for coefficients that are not shrunk, and are reported with standard errors."""

    def columns(self, rows: Rows) -> np.ndarray:
        """The columns (n_rows, n_columns) at any rows, past or future."""
