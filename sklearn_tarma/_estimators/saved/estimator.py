"""The base class that gives an estimator a versioned pickle.

The keys that each `_pack` writes and the fields of `records.RECORDS` are the format. A change to
them or to their meaning needs a new version, and a migration in `older`.
"""

from functools import cache
from importlib import import_module
from inspect import signature
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from sklearn_tarma._estimators.saved import older

FORMAT_VERSION = 9
PACKAGE = "sklearn_tarma"


def _new_estimator(name: str) -> Any:
    """A blank estimator. Pickles refer to this function and a public name, and nothing private."""
    cls = getattr(import_module(PACKAGE), name)
    return cls.__new__(cls)


_new_estimator.__module__ = PACKAGE


class SavedEstimator(BaseEstimator):
    """An estimator whose pickle outlives the layout of this package.

    A subclass lists in `_internal` the private attributes that hold its fit. It turns them into
    plain values in `_pack`, and in `_unpack` restores them and the public fitted attributes.
    """

    _internal: tuple[str, ...] = ()

    def _pack(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name.endswith("_")}

    def _unpack(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(saved)

    def _set_fitted(self, attributes: dict[str, Any]) -> None:
        """Replace the whole fit at once, so that a failure before this point changes nothing."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self.__dict__.update(attributes)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True  # all of them read X through `read_table`
        return tags

    def __reduce_ex__(self, protocol: Any) -> Any:
        name = type(self).__name__
        if getattr(import_module(PACKAGE), name, None) is type(self):
            return _new_estimator, (name,), self.__getstate__()
        return super().__reduce_ex__(protocol)

    def __getstate__(self) -> dict[str, Any]:
        own = vars(self)
        is_fitted = any(name.endswith("_") for name in own)
        return {
            "format_version": FORMAT_VERSION,
            "settings": {
                name: value
                for name, value in own.items()
                if not name.endswith("_") and name not in self._internal
            },
            "fitted": self._pack() if is_fitted else None,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(type(self).__name__, state["format_version"])
        if state["format_version"] < FORMAT_VERSION:
            state = older.upgrade(state, self)
        # A parameter that is newer than the pickle takes its default.
        self.__dict__.update(_defaults(type(self).__init__) | state["settings"])
        if state["fitted"] is not None:
            self._unpack(state["fitted"])


def check_version(name: str, version: int) -> None:
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {name} was saved in format version {version}, and this release of sklearn-tarma "
            f"reads versions up to {FORMAT_VERSION}. Upgrade sklearn-tarma to open it."
        )


@cache
def _defaults(constructor: Any) -> dict[str, Any]:
    parameters = signature(constructor).parameters.values()
    return {one.name: one.default for one in parameters if one.default is not one.empty}
