"""Imports of the packages that only the ``data`` extra installs."""

from importlib import import_module
from types import ModuleType


def import_data_extra(name: str, *, needed_by: str) -> ModuleType:
    """Import ``name``, or say which feature needs it and how to install it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(
            f"{needed_by} needs {name}, which could not be imported. "
            "Install the 'data' extra: pip install 'sklearn-tarma[data]'."
        ) from error
