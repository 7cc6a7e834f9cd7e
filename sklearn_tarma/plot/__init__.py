"""Displays in scikit-learn's manner. Drawing them needs matplotlib; importing them does not."""

from sklearn_tarma.plot._alpha_path import AlphaPathDisplay
from sklearn_tarma.plot._components import ComponentsDisplay
from sklearn_tarma.plot._forecast import ForecastDisplay
from sklearn_tarma.plot._impulse_response import ImpulseResponseDisplay
from sklearn_tarma.plot._outliers import OutlierDisplay
from sklearn_tarma.plot._threshold_profile import ThresholdProfileDisplay
from sklearn_tarma.plot._transition import TransitionDisplay

__all__ = [
    "AlphaPathDisplay",
    "ComponentsDisplay",
    "ForecastDisplay",
    "ImpulseResponseDisplay",
    "OutlierDisplay",
    "ThresholdProfileDisplay",
    "TransitionDisplay",
]
