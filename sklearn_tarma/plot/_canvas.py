"""What the displays share: axes, time axes and colours."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np

from sklearn_tarma._input.clock import Clock

# Colour never carries meaning alone: marks also differ in lightness, shape or dashes.
DATA = "0.4"
MODEL = "#0b3c6f"
ACCENT = "#d55e00"


def pyplot() -> ModuleType:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Drawing a display needs matplotlib, which could not be imported. "
            "Install the 'plot' extra: pip install 'sklearn-tarma[plot]'."
        ) from error
    return pyplot


def one_axes(ax: Any, size: tuple[float, float] = (7, 3.6)) -> Any:
    """The axes given, or those of a new figure."""
    if ax is None:
        return pyplot().subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, pyplot().Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None, got {type(ax).__name__}.")
    return ax


def many_axes(
    panels: Sequence[str],
    ax: Any,
    size: tuple[float, float],
    widths: Sequence[int] = (1,),
    cells: Sequence[int] | None = None,
) -> list[Any]:
    """Axes for each panel: those given, or `cells` of a grid with columns of these widths."""
    if ax is not None and not isinstance(ax, pyplot().Axes):
        axes = list(np.array(ax, dtype=object).flat)
        if len(axes) != len(panels) or not all(isinstance(a, pyplot().Axes) for a in axes):
            raise ValueError(f"ax must be one matplotlib Axes, or one for each of {panels}.")
        return axes
    whole = one_axes(ax, size)
    if len(panels) == 1:
        return [whole]
    if (area := whole.get_subplotspec()) is None:
        raise ValueError(f"Only a subplot can be divided. Pass one Axes for each of {panels}.")
    grid = area.subgridspec(len(panels) // len(widths), len(widths), width_ratios=widths)
    figure = whole.figure
    whole.remove()
    return [figure.add_subplot(grid[cell]) for cell in cells or range(len(panels))]


def literal(text: Any) -> str:
    """A user's text for a label, in which dollar signs do not start mathtext."""
    return str(text).replace("$", r"\$")


def dates_of(clock: Clock | None) -> np.ndarray | None:
    """A clock's dates as read on the wall in its zone; None if it has none."""
    if clock is None or not clock.has_dates:
        return None
    return clock.wall().copy()


def label_time(ax: Any, times: np.ndarray) -> None:
    from matplotlib import dates, ticker

    if np.asarray(times).dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True))
        ax.set_xlabel("Row")
