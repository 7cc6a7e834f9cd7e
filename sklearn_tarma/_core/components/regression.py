"""The regression whose errors are the TARMA process: g(y) = seasons + holidays + regressors + u."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sklearn_tarma._core.components.component import Component
from sklearn_tarma._core.components.dates import WEEKDAYS
from sklearn_tarma._core.components.harmonics import Harmonics, harmonics_of
from sklearn_tarma._core.components.holidays import HolidayEffects, Holidays
from sklearn_tarma._core.components.regressors import Regressor
from sklearn_tarma._core.model.calendar import DAY, Period
from sklearn_tarma._core.model.recursion import Rows

CHUNK = 4096  # rows whose columns are held at a time

# For each regressor, its thresholds or their number. None leaves the regressors to the recursion.
Form = tuple[int | tuple[float, ...], ...] | None


class Formula(NamedTuple):
    """What the regression is to have, apart from any data."""

    seasons: tuple[Period, ...] = ()
    holidays: Holidays | None = None
    regressors: Form = None

    @property
    def needs_calendar(self) -> bool:
        return bool(self.seasons) or self.holidays is not None

    @property
    def needs_dates(self) -> bool:
        return self.holidays is not None or any(isinstance(one, str) for one in self.seasons)

    @property
    def is_empty(self) -> bool:
        return not (self.needs_calendar or self.regressors)

    @property
    def n_slopes(self) -> int:
        """The most coefficients that the regressors may have."""
        return sum(1 + (one if isinstance(one, int) else len(one)) for one in self.regressors or ())

    def components(self, rows: Rows) -> list[Component]:
        """The components for these training rows, with the regressors first."""
        found: list[Component] = [
            Regressor.of(k, rows, thresholds) for k, thresholds in enumerate(self.regressors or ())
        ]
        if rows.calendar:
            found += harmonics_of(self.seasons, rows.calendar)
            if "week" in self.seasons and rows.calendar.shortest_step < DAY / 24:
                found.append(WEEKDAYS)  # whose steps at midnight would need more waves
        if self.holidays is not None:
            found.append(HolidayEffects.of(self.holidays, rows))
        return found


@dataclass(frozen=True, eq=False)
class Regression:
    """Fitted components, in the model's units: those after any Box-Cox transform."""

    components: tuple[Component, ...]
    coefficients: tuple[np.ndarray, ...]  # for each
    sizes: tuple[float, ...]  # the effective number of each one's coefficients
    regressors: np.ndarray  # (n_rows, n_regressors): those of the training rows

    @property
    def slopes(self) -> np.ndarray:
        """The coefficients of the regressors, each followed by its changes at its thresholds."""
        return np.concatenate([[], *(own for _, own in self.of_regressors())])

    @property
    def periods(self) -> list[Period]:
        return [one.period for one in self.components if isinstance(one, Harmonics)]

    @property
    def formula(self) -> Formula:
        """What gives these components again."""
        lists = (one.holidays for one in self.components if isinstance(one, HolidayEffects))
        thresholds = tuple(one.thresholds for one, _ in self.of_regressors())
        return Formula(tuple(self.periods), next(lists, None), thresholds or None)

    def of_regressors(self) -> Iterator[tuple[Regressor, np.ndarray]]:
        pairs = zip(self.components, self.coefficients, strict=True)
        return ((one, own) for one, own in pairs if isinstance(one, Regressor))

    def effects(self, rows: Rows, names: Container | None = None) -> dict[str | int, np.ndarray]:
        """What the components of each name, or of these, add to the rows, as (n_rows,)."""
        pairs = list(zip(self.components, self.coefficients, strict=True))
        pairs = [(one, own) for one, own in pairs if names is None or one.name in names]
        found = {one.name: np.zeros(len(rows.series)) for one, _ in pairs}
        for start in range(0, len(rows.series), CHUNK):
            part = rows.part(start, start + CHUNK)
            for one, own in pairs:
                found[one.name][start : start + CHUNK] += _effect(one, part, own)
        return found

    def explain(self, rows: Rows) -> Rows:
        """The rows as the recursion reads them."""
        return explained(rows, self.components, np.sum([*self.effects(rows).values()], axis=0))


def _effect(component: Component, rows: Rows, coefficients: np.ndarray) -> np.ndarray:
    """Not by a matrix product, which would round a row differently in a stream."""
    if isinstance(component, Harmonics):
        return component.effect(rows, coefficients)
    return (component.columns(rows) * coefficients).sum(axis=1)


def explained(rows: Rows, components: Sequence[Component], total: np.ndarray) -> Rows:
    """The rows with the components' total (n_rows,), and without regressors that are in it."""
    if isinstance(components[0], Regressor):
        rows = rows._replace(regressors=np.empty((len(total), 0)))
    return rows._replace(explained=total)
