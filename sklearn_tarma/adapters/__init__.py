"""The regressors as models of other libraries, which are needed only by those who use them."""

from typing import Any

from sklearn_tarma.adapters._statsforecast import StatsForecastModel

__all__ = ["SktimeForecaster", "StatsForecastModel"]


def __getattr__(name: str) -> Any:
    if name != "SktimeForecaster":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        from sklearn_tarma.adapters._sktime import SktimeForecaster
    except ModuleNotFoundError as error:
        raise ImportError('SktimeForecaster needs: pip install "sklearn-tarma[sktime]"') from error
    return SktimeForecaster
