"""Between the rows that a user gives and the consecutive steps that a model takes."""

from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.model.recursion import Rows, fill_forward


class Placement(NamedTuple):
    """The step of each row. A step without a row is a gap."""

    n_steps: int
    # (n_rows,), from 0, and −1 for a time that was seen before. None if each row is the next step.
    steps: np.ndarray | None = None
    is_step: np.ndarray | None = None  # (n_rows,): False for a row whose step is another's

    @classmethod
    def of(cls, steps: np.ndarray, is_step: np.ndarray) -> "Placement":
        n_steps = int(steps[-1]) + 1
        return (
            cls(n_steps)
            if is_step.all() and n_steps == len(steps)
            else cls(n_steps, steps, is_step)
        )

    @property
    def is_plain(self) -> bool:
        """Whether the rows are the steps."""
        return self.steps is None

    @property
    def has_gaps(self) -> bool:
        return self.is_step is not None and int(self.is_step.sum()) < self.n_steps

    @property
    def extra_rows(self) -> np.ndarray:
        """The numbers of the rows that are no steps."""
        return np.flatnonzero([] if self.is_step is None else ~self.is_step)

    def equals(self, other: "Placement") -> bool:
        return all(
            np.array_equal(np.asarray(own), np.asarray(its))
            for own, its in zip(self, other, strict=True)
        )

    @property
    def first_gap(self) -> int:
        """The first step without a row, in a placement that has gaps."""
        assert self.steps is not None
        return int(np.bincount(self.steps[self.is_step], minlength=self.n_steps).argmin())

    def rows_of(self, steps: np.ndarray) -> np.ndarray:
        """The row (n,) at each step. In a gap it is the next row, or else the last."""
        if self.steps is None or self.is_step is None:
            return steps
        rows = np.flatnonzero(self.is_step)
        found = self.steps[rows].searchsorted(steps)
        return np.append(rows, rows[-1] if len(rows) else len(self.steps) - 1)[found]

    def all_ahead(self) -> "Placement":
        """The placement in which a stray row before the first step shares that step's results."""
        if self.steps is None:
            return self
        return Placement(max(self.n_steps, 1), np.maximum(self.steps, 0), self.is_step)

    def n_before(self, step: int) -> int:
        """The number of rows before a step."""
        return step if self.steps is None else int(self.steps.searchsorted(step))

    def gather(self, results: np.ndarray) -> np.ndarray:
        """Results (n_steps, ...) for each row (n_rows, ...), with NaN for a time seen before."""
        if self.steps is None:
            return results
        if self.steps[0] < 0:
            results = np.concatenate([results, np.full((1, *results.shape[1:]), np.nan)])
        return results[self.steps]

    def gather_own(self, results: np.ndarray, other: float) -> np.ndarray:
        """`gather` for results (n_steps,) of a row's own value. An extra row gets `other`."""
        found = self.gather(results)
        return found if self.is_step is None else np.where(self.is_step, found, other)

    def gather_rows(self, rows: Rows) -> Rows:
        """The inverse of `spread_rows`."""
        variable = rows.threshold_variable
        variable = None if variable is None else self.gather(variable)
        return Rows(self.gather(rows.series), self.gather(rows.regressors), variable)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Values (n_rows, ...) for each step (n_steps, ...), with NaN in the gaps."""
        if self.steps is None:
            return values
        result = np.full((self.n_steps, *values.shape[1:]), np.nan)
        result[self.steps[self.is_step]] = values[self.is_step]
        return result

    def spread_rows(self, rows: Rows) -> Rows:
        """The rows at their steps. What X lacks there is taken from the next row that has it."""
        sources = slice(None) if self.is_plain else self.rows_of(np.arange(self.n_steps))
        variable = rows.threshold_variable
        return Rows(
            self.spread(rows.series),
            _filled(rows.regressors)[sources],
            None if variable is None else _filled(variable)[sources],
        )


def _filled(values: np.ndarray) -> np.ndarray:
    """Columns (n_rows, ...) with each NaN replaced by the next value, or else by the last."""
    if not (values.size and np.isnan(values).any()):
        return values
    filled = np.apply_along_axis(lambda own: fill_forward(fill_forward(own[::-1])[::-1]), 0, values)
    return np.ascontiguousarray(filled)
