"""A chosen regressor together with the fits that came close to it."""

from collections.abc import Iterator

import numpy as np

from sklearn_tarma._core.forecasting import average, paths
from sklearn_tarma._core.forecasting.average import Member
from sklearn_tarma._core.forecasting.what_if import predict_training_rows
from sklearn_tarma._core.model import box_cox
from sklearn_tarma._core.model.recursion import Rows
from sklearn_tarma._estimators.regressor import RobustTARMARegressor
from sklearn_tarma._input.arguments import check_choice


class AveragedRegressor(RobustTARMARegressor):
    """A view of a regressor whose predictions are the weighted average of all its fits."""

    @classmethod
    def of(cls, leader: RobustTARMARegressor) -> "AveragedRegressor":
        """The two share their attributes, so that an update of either moves both."""
        view = cls.__new__(cls)
        view.__dict__ = leader.__dict__
        return view

    @property
    def _members(self) -> list[Member]:
        weight = 1 - sum(one.weight for one in self._others)
        return [Member(weight, self._fit, self._state), *self._others]

    def _point(self, future: Rows) -> np.ndarray:
        return average.point_forecast(self._members, future, *self._simulation_settings())

    def _paths(self, future: Rows, innovations: str, n_paths: int) -> Iterator[np.ndarray]:
        check_choice("innovations", innovations, ["residuals", "gaussian"])
        seed = self._simulation_settings()[2]
        return average.path_blocks(self._members, future, innovations, n_paths, seed)

    def _fitted(self) -> np.ndarray:
        return average.blend(self._members, lambda one: one.fit.predictions)

    def _training_rows(self, places: np.ndarray, given: Rows) -> np.ndarray:
        return average.blend(
            self._members, lambda one: predict_training_rows(one.fit, places, given)
        )

    def _one_step(self, rows: Rows) -> np.ndarray:
        box_cox.check_domain(rows.series, self._fit.model.transformation.lmbda)
        return average.blend(self._members, lambda one: one.one_step(rows)[0])

    def _one_step_interval(self, rows: Rows, coverage: float) -> np.ndarray:
        box_cox.check_domain(rows.series, self._fit.model.transformation.lmbda)
        return average.blend(
            self._members,
            lambda one: paths.one_step_interval(one.fit, one.state, one.readable(rows), coverage),
        )
