"""Real and simulated series to try the estimators on."""

from ._bundled import load_lynx, load_sunspots, load_wti
from ._pink_sheet import commodity_returns, read_pink_sheet

__all__ = [
    "commodity_returns",
    "load_lynx",
    "load_sunspots",
    "load_wti",
    "read_pink_sheet",
]
