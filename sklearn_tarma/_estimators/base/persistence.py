"""The saved form of the estimators: plain values and arrays, under a format version.

The keys written here are the format. Names inside the package may change freely, but a change to
these keys or their meaning needs a new version, and a migration in `SavedEstimator.__setstate__`.
"""

from dataclasses import astuple
from functools import cache
from importlib import import_module
from inspect import signature
from math import inf
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from sklearn_tarma._core.fitting.result import Fit
from sklearn_tarma._core.model.losses import Loss
from sklearn_tarma._core.model.recursion import Filter, Model, Rows, State
from sklearn_tarma._core.model.terms import REGIME_BITS, Terms
from sklearn_tarma._core.model.transformation import Transformation
from sklearn_tarma._core.model.variance import Garch, Variance
from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.columns import Columns

FORMAT_VERSION = 2
PACKAGE = "sklearn_tarma"


def _new_estimator(name: str) -> Any:
    """Pickles refer to this function and to a public name, and so to no private module."""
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
        if state["format_version"] > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was saved in format version "
                f"{state['format_version']}, and this release of sklearn-tarma reads versions up "
                f"to {FORMAT_VERSION}. Upgrade sklearn-tarma to open it."
            )
        # A parameter that is newer than the pickle takes its default.
        self.__dict__.update(_defaults(type(self).__init__) | state["settings"])
        if state["fitted"] is not None:
            self._unpack(state["fitted"])


@cache
def _defaults(constructor: Any) -> dict[str, Any]:
    parameters = signature(constructor).parameters.values()
    return {one.name: one.default for one in parameters if one.default is not one.empty}


def pack_fit(fit: Fit) -> dict[str, Any]:
    ratios, garch = fit.model.variance
    return {
        "terms": fit.model.terms.table,
        "params": fit.model.params,
        "threshold": fit.model.threshold,
        "delay": fit.model.delay,
        "scale": fit.model.scale,
        "filter": tuple(fit.model.filter),
        "filter_name": fit.filter_name,
        "loss": tuple(fit.loss),
        "rows": tuple(fit.rows),
        "first": fit.first,
        "predictions": fit.predictions,
        "regimes": fit.regimes,
        "state": tuple(fit.state),
        "covariance": fit.covariance,
        "effective_size": fit.effective_size,
        "profile": fit.profiles[0],
        "n_iter": fit.n_iter,
        "form": astuple(fit.model.transformation),
        "expected": fit.expected,
        "is_sticky": fit.has_point_mass,
        "start": fit.start and tuple(fit.start),
        "upper_threshold": (*fit.model.thresholds, inf, inf)[1],
        "upper_profile": (*fit.profiles, None)[1],
        "variance": (ratios, garch and tuple(garch)),
        "scales": fit.own_scales,
    }


def unpack_fit(saved: dict[str, Any]) -> Fit:
    upper, (ratios, garch) = saved.get("upper_threshold", inf), saved.get("variance", ((), None))
    terms = Terms(saved["terms"], REGIME_BITS[2 + (upper < inf)])
    return Fit(
        model=Model(
            terms=terms,
            params=saved["params"],
            thresholds=(saved["threshold"], upper)[: terms.n_regimes - 1],
            delay=saved["delay"],
            scale=saved["scale"],
            filter=Filter(*saved["filter"]),
            transformation=Transformation(*saved.get("form", ())),
            variance=Variance(ratios, garch and Garch(*garch)),
        ),
        filter_name=saved["filter_name"],
        loss=Loss(*saved["loss"]),
        rows=Rows(*saved["rows"]),
        first=saved["first"],
        predictions=saved["predictions"],
        regimes=saved["regimes"],
        state=State(*saved["state"]),
        covariance=saved["covariance"],
        effective_size=saved["effective_size"],
        profiles=(saved["profile"], saved.get("upper_profile", ()))[: len(terms.bits) - 1],
        n_iter=saved["n_iter"],
        expected=saved.get("expected"),
        has_point_mass=saved.get("is_sticky", False),
        start=State(*saved["start"]) if saved.get("start") else None,
        own_scales=saved.get("scales"),
    )


def pack_clock(clock: Clock | None) -> tuple[Any, ...] | None:
    return (clock.stamps, clock.kind, clock.frequency, clock.zone, clock.name) if clock else None


def unpack_clock(saved: tuple[Any, ...] | None) -> Clock | None:
    if not saved:
        return None
    stamps, kind, frequency, zone, name = saved
    if isinstance(frequency, tuple) and len(frequency) == 3:  # business days in format 1
        arguments = dict(zip(("n", "weekmask", "holidays"), frequency, strict=True))
        frequency = "CustomBusinessDay", arguments
    return Clock(stamps, kind, frequency, zone, name)


def pack_columns(columns: Columns) -> tuple[Any, ...]:
    return columns.count, columns.names, columns.threshold_column, columns.lacked_clock
