"""The seasons, holidays and regressors of a fit and its forecast, one above the other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._estimators.tuning.wrappers import Unwrapped
from sklearn_tarma._input.arguments import check_count
from sklearn_tarma._input.tables import read_table
from sklearn_tarma.plot._canvas import DATA, MODEL, label_time, literal, many_axes
from sklearn_tarma.plot._forecast import times_of

MOST_PANELS = 100
CYCLES = 3  # of a season that are shown, since hundreds would make a solid band


@dataclass(repr=False, eq=False, kw_only=True)
class ComponentsDisplay:
    """A panel for each component, over the training rows and any forecast.

    Make it with `from_estimator`.

    Parameters
    ----------
    times : ndarray of shape (n_rows,)
        Dates or row numbers.
    components : dict
        For each name, its values in an array of shape (n_rows,).
    horizon : int, default=0
        How many of the last rows are forecasts.
    n_history : dict, default=None
        For any of the names, the number of rows before those to show. The others show all.
    title : str, default=""
        What the components sum to.

    Attributes
    ----------
    ax_ : ndarray of Axes
        One for each component.
    figure_ : Figure

    Examples
    --------
    >>> from sklearn_tarma import RobustTARMARegressor
    >>> from sklearn_tarma.datasets import make_tarma
    >>> y = make_tarma(400, random_state=0) + 3 * np.sin(np.arange(400) * 2 * np.pi / 30.4)
    >>> model = RobustTARMARegressor(season_length=30.4).fit(y)
    >>> list(ComponentsDisplay.from_estimator(model, 30).components)
    ['season_30.4', 'rest']
    """

    times: np.ndarray
    components: Mapping[str, np.ndarray]
    horizon: int = 0
    n_history: Mapping[str, int] | None = None
    title: str = ""

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        horizon: int = 0,
        X: Any = None,
        *,
        n_history: int | None = None,
        ax: Any = None,
    ) -> "ComponentsDisplay":
        """Draw a regressor's `components`, followed by its `forecast_components`.

        Parameters
        ----------
        estimator : estimator
            A fitted TARMA regressor, or a pipeline, a target transformer or a search around one.
        horizon : int, default=0
            The number of steps to forecast.
        X : array-like of shape (horizon, n_features), default=None
            The future regressors and threshold variable, if the model has any.
        n_history : int, default=None
            The number of training rows to show. None shows three cycles of a season, and all the
            rows of anything else.
        ax : Axes or array-like of Axes, default=None
            One for each component, or one to divide among them. None makes a figure.

        Returns
        -------
        display : ComponentsDisplay
        """
        model, horizon = Unwrapped.of(estimator), check_count("horizon", horizon, least=0)
        own, tables, clock = model.dated, [model.call("components")], None
        if horizon:
            tables.append(model.call("forecast_components", horizon=horizon, X=X))
            clock = read_table(tables[1], "The forecast", quiet=True).clock
        elif X is not None:
            raise ValueError("X holds the regressors of a forecast, so give its horizon too.")
        past, future = times_of(own, horizon, clock, None)
        names = list(
            tables[0].dtype.names or () if isinstance(tables[0], np.ndarray) else tables[0]
        )
        shown = {name: round(CYCLES * length) for name, length in own.fit.seasons().items()}
        if n_history is not None:
            shown = dict.fromkeys(names, check_count("n_history", n_history, least=0))
        lmbda, series = own.fit.model.transformation.lmbda, own.series_name or "y"
        display = cls(
            times=np.concatenate([own.timeline.training.gather(past), future]),
            components={name: np.concatenate([one[name] for one in tables]) for name in names},
            horizon=horizon,
            n_history=shown,
            title=f"Components of {Transformation(lmbda).describe(series)}",
        )
        return display.plot(ax)

    def plot(self, ax: Any = None) -> "ComponentsDisplay":
        """Draw the display.

        Parameters
        ----------
        ax : Axes or array-like of Axes, default=None
            One for each component, or one to divide among them. None makes a figure.

        Returns
        -------
        self : object
        """
        if len(self.components) > MOST_PANELS:
            raise ValueError(
                f"There are {len(self.components):,} components, and a figure has room for "
                f"{MOST_PANELS}. Plot some columns of the estimator's components() instead."
            )
        axes = many_axes(list(self.components), ax, (8, 1 + 1.4 * len(self.components)))
        origin = len(self.times) - self.horizon
        for (name, values), own in zip(self.components.items(), axes, strict=True):
            past = slice(max(origin - (self.n_history or {}).get(name, origin), 0), origin)
            own.plot(self.times[past], values[past], color=DATA, linewidth=0.7, label="Fitted")
            if self.horizon:
                style = {"color": MODEL, "marker": "." if self.horizon == 1 else ""}
                own.plot(self.times[origin:], values[origin:], label="Forecast", **style)
                own.axvline(self.times[origin], color=MODEL, linewidth=0.7, linestyle=":")
            own.set_ylabel(literal(name))
            label_time(own, self.times)
        pad = None
        if self.horizon:  # the legend gets a line below the title, which may take the whole width
            place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
            legend = axes[0].legend(ncols=2, fontsize="small", frameon=False, **place)
            pad = 2.2 * legend.prop.get_size_in_points()
        axes[0].set_title(literal(self.title), loc="left", pad=pad)
        self.ax_, self.figure_ = np.array(axes, dtype=object), axes[0].figure
        return self
