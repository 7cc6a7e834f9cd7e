"""Bring the warnings that are raised in joblib's workers back to the caller."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import effective_n_jobs, parallel_config
from joblib.parallel import (
    LokyBackend,
    MultiprocessingBackend,
    ThreadingBackend,
    get_active_backend,
)

from sklearn_tarma._input.recording import Notice, recording


@contextmanager
def warnings_of_workers(n_jobs: int | None) -> Iterator[None]:
    """Raise the workers' warnings as the block ends. A cluster logs its own."""
    active = get_active_backend()[0]
    if type(active) not in RELAYING or effective_n_jobs(n_jobs) == 1:
        yield
        return
    backend = object.__new__(RELAYING[type(active)])
    vars(backend).update(vars(active), raised=[])
    with parallel_config(backend):
        yield
    for category, text in backend.raised:
        warnings.warn_explicit(text, category, __file__, 0)  # without a registry, so each counts


class _Relaying:
    """A backend whose batches return their warnings beside their results."""

    raised: list[Notice]

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        return super().submit(partial(_recorded, func), callback)  # type: ignore[misc]

    def apply_async(self, func: Callable[[], Any], callback: Any = None) -> Any:
        """The name of `submit` before joblib 1.5."""
        return super().apply_async(partial(_recorded, func), callback)  # type: ignore[misc]

    def retrieve_result_callback(self, out: Any) -> Any:
        results, raised = super().retrieve_result_callback(out)  # type: ignore[misc]
        self.raised.extend(raised)
        return results


class _RelayingLoky(_Relaying, LokyBackend):
    pass


class _RelayingPool(_Relaying, MultiprocessingBackend):
    pass


class _RelayingThreads(_Relaying, ThreadingBackend):
    pass


RELAYING: dict[type, Any] = {
    LokyBackend: _RelayingLoky,
    MultiprocessingBackend: _RelayingPool,
    ThreadingBackend: _RelayingThreads,
}


def _recorded(batch: Callable[[], Any]) -> tuple[Any, list[Notice]]:
    with recording() as notices:
        return batch(), notices
