"""The responses to a rise and to a fall, from each regime."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._estimators.base.responses import read_impulse, response_intervals, responses_to
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped
from sklearn_tarma._input.arguments import check_flag, check_number
from sklearn_tarma._input.columns import Columns
from sklearn_tarma.plot._canvas import ACCENT, DATA, MODEL, literal, one_axes

MARKS = {"lower": (MODEL, "v"), "middle": (DATA, "o"), "upper": (ACCENT, "^"), None: (MODEL, "o")}
MOST_MARKERS = 25


@dataclass(repr=False, eq=False, kw_only=True)
class ImpulseResponseDisplay:
    """Generalised impulse responses, by the shock's sign and the regime that it strikes in.

    The response to a fall is mirrored, so for a linear model the lines coincide, and a gap
    between them is an asymmetry. Make it with `from_estimator`.

    Parameters
    ----------
    rises, falls : ndarray of shape (n_regimes, horizon)
        The responses to the shock and to its opposite, not mirrored.
    regimes : list of str or None
        The name of each row's regime, or None for all histories.
    shock : float, default=1.0
        The shock's size, in scales or in the regressor's units.
    name : str, default="y"
        What responds.
    regressor : str, default=None
        What is struck. None is the innovation.
    lasting, cumulative : bool, default=False
        Whether the shock lasts, and whether the steps are added up.
    bands : ndarray of shape (2, n_regimes, horizon, 2), default=None
        The intervals of `rises` and of `falls`, not mirrored.
    level : float, default=None
        Their confidence level.

    Attributes
    ----------
    lines_ : ndarray of Line2D of shape (n_regimes, 2)
        For each regime, the lines of the rise and of the fall.
    bands_ : ndarray of PolyCollection of shape (n_regimes, 2), or None
        Their bands.
    ax_ : Axes
    figure_ : Figure

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> model = RobustTARMARegressor().fit(make_tarma(300, case=4, random_state=0))
    >>> ImpulseResponseDisplay.from_estimator(model, 8).regimes
    ['lower', 'upper']
    """

    rises: np.ndarray
    falls: np.ndarray
    regimes: list[str | None]
    shock: float = 1.0
    name: str = "y"
    regressor: str | None = None
    lasting: bool = False
    cumulative: bool = False
    bands: np.ndarray | None = None
    level: float | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        horizon: int = 12,
        *,
        shock: float = 1.0,
        regressor: Any = None,
        lasting: bool = False,
        cumulative: bool = False,
        by_regime: bool = True,
        level: float | None = None,
        n_boot: int = 199,
        random_state: Any = None,
        ax: Any = None,
        **line_kwargs: Any,
    ) -> "ImpulseResponseDisplay":
        """Draw the responses of a fitted model.

        Parameters
        ----------
        estimator : estimator
            A fitted TARMA regressor, or a pipeline or a search around one. Of a detector or a
            transformer, pass one of its ``estimators_``.
        horizon : int, default=12
            The number of steps, starting with that of the shock.
        shock : float, default=1.0
            The size of the rise and of the fall, in scales or in the regressor's units.
        regressor, lasting, cumulative
            As for the estimator's ``impulse_response``.
        by_regime : bool, default=True
            Whether each regime has its own pair of lines, or all histories share one.
        level : float, default=None
            The confidence level of bootstrap bands, such as 0.95. None draws none.
        n_boot, random_state
            As for the estimator's ``impulse_response_interval``.
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For every line.

        Returns
        -------
        display : ImpulseResponseDisplay
        """
        model = Unwrapped.of(estimator)
        if regressor is not None and model.of_X:
            raise ValueError(
                "The pipeline transforms X, so a shock to one of its columns cannot be traced. "
                "Pass its last step, and name a column and a shock as that step sees them."
            )
        own, dated, fit = model.regressor, model.dated, model.dated.fit
        shock = abs(check_number("shock", shock, -np.inf, np.inf))
        names = fit.model.terms.regime_names if check_flag("by_regime", by_regime) else ()
        rise = read_impulse(own, horizon, shock, None, regressor, lasting, cumulative)
        impulses = [
            rise._replace(size=size, regime=regime)
            for size in (shock, -shock)
            for regime in [*range(len(names))] or [None]
        ]
        rises, falls = responses_to(own, impulses).reshape(2, -1, horizon)
        bands = None
        if level is not None:
            bands = response_intervals(own, impulses, level, n_boot, random_state)
            bands = bands.reshape(2, -1, horizon, 2)
        display = cls(
            rises=rises,
            falls=falls,
            regimes=[*names] or [None],
            shock=shock,
            name=Transformation(fit.model.transformation.lmbda).describe(dated.series_name or "y"),
            regressor=None if regressor is None else _label(regressor, dated.columns),
            lasting=lasting,
            cumulative=cumulative,
            bands=bands,
            level=level,
        )
        return display.plot(ax, **line_kwargs)

    def plot(self, ax: Any = None, **line_kwargs: Any) -> "ImpulseResponseDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes, default=None
            Where to draw. None makes a figure.
        **line_kwargs
            For every line.

        Returns
        -------
        self : object
        """
        ax = one_axes(ax)
        ax.axhline(0, color="0.8", linewidth=0.8)
        self.lines_ = np.empty((len(self.regimes), 2), dtype=object)
        for g, regime in enumerate(self.regimes):
            color, marker = MARKS[regime]
            every = -(-len(self.rises[g]) // MOST_MARKERS)
            style = {"color": color, "marker": marker, "markersize": 5, "markevery": every}
            where = f" in the {regime} regime" if regime else ""
            self.lines_[g] = [
                *ax.plot(self.rises[g], label=f"Rise{where}", **style),
                *ax.plot(
                    -self.falls[g],
                    label=f"Fall{where}, mirrored",
                    linestyle="--",
                    markerfacecolor="white",
                    **style,
                ),
            ]
        for line in self.lines_.flat:
            line.set(**line_kwargs)
        self.bands_ = None if self.bands is None else self._shade(ax, self.bands)
        ax.locator_params(axis="x", integer=True)
        unit = "σ" if self.regressor is None else f"to {literal(self.regressor)}"
        response = "Cumulative response" if self.cumulative else "Response"
        ax.set(
            xlabel=f"Steps after a {'lasting ' * self.lasting}shock of {self.shock:g} {unit}",
            ylabel=f"{response} of {literal(self.name)}",
        )
        ax.legend(title=self.level and f"With {100 * self.level:g}% bands")
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _shade(self, ax: Any, bands: np.ndarray) -> np.ndarray:
        """Draw each line's band: filled for a rise, and in outline for a fall."""
        shades, steps = np.empty_like(self.lines_), np.arange(bands.shape[2])
        for g, (rise, fall) in enumerate(self.lines_):
            filled = {"facecolor": rise.get_color(), "alpha": 0.15}
            outlined = {"facecolor": "none", "edgecolor": fall.get_color(), "linestyle": ":"}
            shades[g, 0] = ax.fill_between(steps, *bands[0, g].T, **filled)
            shades[g, 1] = ax.fill_between(steps, *-bands[1, g].T, **outlined)
        return shades


def _label(regressor: Any, columns: Columns) -> str:
    """The name of the struck column, or of those that are struck first."""
    lags = regressor if isinstance(regressor, Mapping) else {regressor: 0}
    first = (key for key, lag in lags.items() if lag == min(lags.values()))
    return " and ".join(columns.labels[columns.position(key, "regressor")] for key in first)
