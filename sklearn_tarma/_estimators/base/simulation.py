"""The settings by which the models of one series and of several are simulated."""

from typing import Any

from sklearn_tarma._input.arguments import check_choice, check_count, draw_seed


class SimulationMixin:
    """Its settings are read at each call, so a change of them needs no new fit."""

    point: str
    n_paths: int
    random_state: Any

    def _simulation_settings(self) -> tuple[str, int, int]:
        """The rule of a point forecast, the number of paths, and a seed."""
        point = check_choice("point", self.point, ["mean", "median", "skeleton", "series_mean"])
        return point, check_count("n_paths", self.n_paths), draw_seed(self.random_state)


def check_innovations(innovations: Any) -> str:
    return check_choice("innovations", innovations, ["residuals", "gaussian"])
