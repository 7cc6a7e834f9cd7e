"""Warnings about input, which point at the caller's own line however deep they arise."""

import sys
import warnings

LIBRARIES = ("sklearn_tarma", "sklearn", "joblib", "contextlib")


class ClockWarning(UserWarning):
    """The rows are taken in the order given, though their dates say otherwise."""


class LostClockWarning(ClockWarning):
    """The rows are taken as the next steps, because they came without their dates."""


def tell(message: str, category: type[Warning] = ClockWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
