"""The estimators as models of other libraries, which are needed only by those who use them."""

from importlib import import_module
from typing import Any

from sklearn_tarma.adapters._statsforecast import StatsForecastModel

# Without PyODDetector, so that a program's ``import *`` goes on working where PyOD is absent.
__all__ = ["SktimeForecaster", "StatsForecastModel"]

# The adapters that subclass another library's model. Each one's module is named after its extra.
_EXTRAS = {"PyODDetector": "pyod", "SktimeForecaster": "sktime"}


def __getattr__(name: str) -> Any:
    if name not in _EXTRAS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    extra = _EXTRAS[name]
    try:
        module = import_module(f"{__name__}._{extra}")
    except ModuleNotFoundError as error:
        raise ImportError(f'{name} needs: pip install "sklearn-tarma[{extra}]"') from error
    return getattr(module, name)
