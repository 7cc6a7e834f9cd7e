"""Real and simulated series to try the estimators on."""

from sklearn_tarma.datasets._bundled import load_lynx, load_sunspots, load_turnover, load_wti
from sklearn_tarma.datasets._pink_sheet import commodity_returns, read_pink_sheet
from sklearn_tarma.datasets._synthetic import CASES, contaminate, make_tarma

__all__ = [
    "CASES",
    "commodity_returns",
    "contaminate",
    "load_lynx",
    "load_sunspots",
    "load_turnover",
    "load_wti",
    "make_tarma",
    "read_pink_sheet",
]
