"""Collect the warnings of one thread, and leave those of the others alone.

``warnings.catch_warnings`` saves and restores the state of the whole process. Where two threads
overlap, the last one out restores what the first had set, for good. scikit-learn uses it too, and
may put back what is set here, so that must be harmless in a thread that does not record.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

Notice = tuple[type[Warning], str]


class _Thread(threading.local):
    notices: list[Notice] | None = None
    is_unfiltered = False


class _InUnfilteredThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _thread.is_unfiltered


class _Unfiltered(Warning, metaclass=_InUnfilteredThread):
    """The category of a filter that matches every warning in some threads, and none in others."""


class _Hook(NamedTuple):
    """Stands in for ``warnings.showwarning``."""

    show: Callable[..., None]

    def __call__(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if _thread.notices is None:
            self.show(message, category, *args, **kwargs)
        else:
            _thread.notices.append((category, str(message)))


_thread, _lock, _n_recording = _Thread(), threading.Lock(), 0


@contextmanager
def recording(unfiltered: bool = False) -> Iterator[list[Notice]]:
    """The list of this thread's warnings in the block: those that pass the filters, or all."""
    outer, notices = (_thread.notices, _thread.is_unfiltered), list[Notice]()
    _thread.notices, _thread.is_unfiltered = notices, unfiltered or _thread.is_unfiltered
    try:
        _enter()
        yield notices
    finally:
        _thread.notices, _thread.is_unfiltered = outer
        _leave()


def _enter() -> None:
    global _n_recording
    with _lock:
        _n_recording += 1
        if not isinstance(warnings.showwarning, _Hook):
            hook: Any = _Hook(warnings.showwarning)
            warnings.showwarning = hook
        warnings.simplefilter("always", _Unfiltered)


def _leave() -> None:
    global _n_recording
    with _lock:
        _n_recording -= 1
        if _n_recording:
            return
        if isinstance(hook := warnings.showwarning, _Hook):
            warnings.showwarning = hook.show
        filters: Any = warnings.filters
        with suppress(ValueError):  # another thread's catch_warnings has removed it
            filters.remove(("always", None, _Unfiltered, None, 0))
