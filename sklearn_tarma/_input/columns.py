"""The columns of X: what each was for in `fit`, and whether later input has the same ones."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from sklearn_tarma._input.arguments import check_choice
from sklearn_tarma._input.tables import Table

ROLES = ["shared", "by_regime"]


@dataclass(frozen=True)
class Columns:
    """The numeric columns seen in `fit`. A clock is not among them."""

    count: int
    names: list[str] | None
    threshold_column: int | None  # the position of the threshold variable
    lacked_clock: bool = False  # whether y came with a clock, and X without
    threshold_is_regressor: bool = False
    numbers: list[int] | None = None  # the labels, if they are integers and so no names

    @classmethod
    def of(cls, table: Table, threshold_variable: Any, exog: Any = "shared") -> "Columns":
        """The columns of a table. A threshold variable that `exog` names is a regressor too."""
        labels = table.labels or []
        are_numbers = labels and all(isinstance(label, Integral) for label in labels)
        numbers = [int(label) for label in labels] if are_numbers else None
        columns = cls(table.values.shape[1], table.names, None, numbers=numbers)
        if (key := threshold_variable) is None:
            return columns
        what = f"threshold_variable={key!r}"
        column = labels.index(key) if key in labels else columns.position(key, what)
        is_named = isinstance(exog, Mapping) and column in columns._roles(exog)
        return replace(columns, threshold_column=column, threshold_is_regressor=is_named)

    @property
    def labels(self) -> list[str]:
        return self.names or [f"x{column}" for column in range(self.count)]

    @property
    def others(self) -> list[int]:
        """The positions of all but a threshold variable that has no other role."""
        apart = None if self.threshold_is_regressor else self.threshold_column
        return [column for column in range(self.count) if column != apart]

    def position(self, key: Any, what: str) -> int:
        """That of the column with this name or position. `what` is the argument, for the error."""
        labels: list[Any] = self.names or self.numbers or []
        if key in labels:
            return labels.index(key)
        if isinstance(key, Integral) and -self.count <= int(key) < self.count:
            return int(key) % self.count
        raise ValueError(
            f"{what} is not a numeric column of X, which has {labels or self.count}. Give a "
            "column's name, or its position among the numeric columns."
        )

    def by_regime(self, exog: Any) -> list[bool]:
        """Whether each of the `others` has a coefficient in each regime, as `exog` says."""
        if not isinstance(exog, Mapping):
            return [check_choice("exog", exog, ROLES) == "by_regime"] * len(self.others)
        roles = self._roles(exog)
        return [roles.get(column) == "by_regime" for column in self.others]

    def _roles(self, exog: Mapping[Any, Any]) -> dict[int, str]:
        roles = {
            self.position(key, f"The key {key!r} of exog"): check_choice("exog", role, ROLES)
            for key, role in exog.items()
        }
        if len(roles) < len(exog):
            raise ValueError(f"exog names a column twice: {exog!r}. Give each one role.")
        return roles

    def attributes(self) -> dict[str, Any]:
        """scikit-learn's fitted attributes for the features."""
        names = {"feature_names_in_": np.array(self.names, dtype=object)} if self.names else {}
        return {"n_features_in_": self.count, **names}

    def check(self, table: Table, owner: str) -> None:
        """Raise, in scikit-learn's words, unless a table has these columns."""
        if self.names and table.names and table.names != self.names:
            raise ValueError(_mismatch(self.names, table.names))
        if table.is_flat and self.count > 1:
            raise ValueError(
                f"X has one dimension, but {owner} was fitted on the columns {self.labels}. "
                "Reshape your data with X.reshape(1, -1) if it is a single row."
            )
        if table.values.shape[1] != self.count:
            raise ValueError(
                f"X has {table.values.shape[1]} features, but {owner} is expecting {self.count} "
                f"features as input: the columns {self.labels}."
            )
        if self.names and not table.names and self.count > 1:
            warnings.warn(
                f"X does not have valid feature names, but {owner} was fitted with feature "
                f"names. Its columns are taken to be {self.names}.",
                stacklevel=4,
            )

    def threshold_variable_of(
        self, table: Table, is_gap: np.ndarray | None = None
    ) -> np.ndarray | None:
        if self.threshold_column is None:
            return None
        check_complete(table, [self.threshold_column], "The threshold variable", is_gap)
        return table.values[:, self.threshold_column].copy()


def check_complete(
    table: Table, columns: list[int], role: str, is_gap: np.ndarray | None = None
) -> None:
    """Raise if these columns have NaN, except in the series' gaps if other rows can fill it."""
    missing = np.isnan(table.values) & np.isin(np.arange(table.values.shape[1]), columns)
    if is_gap is not None and missing.any():
        missing &= ~is_gap[:, None] | missing.all(axis=0)
    if missing.any():
        raise ValueError(
            f"{role} has NaN in {table.where(missing)} of X. Only the series itself may have "
            "gaps: impute the value, or drop the row if it is at the start."
        )


def _mismatch(fitted: list[str], given: list[str]) -> str:
    message = "The feature names should match those that were passed during fit.\n"
    differences = {
        "Feature names unseen at fit time": sorted(set(given) - set(fitted)),
        "Feature names seen at fit time, yet now missing": sorted(set(fitted) - set(given)),
    }
    for heading, names in differences.items():
        if names:
            message += heading + ":\n" + "".join(f"- {name}\n" for name in names)
    if not any(differences.values()):
        message += "Feature names must be in the same order as they were in fit.\n"
    return message
