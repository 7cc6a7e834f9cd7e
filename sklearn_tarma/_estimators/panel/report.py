"""What went wrong in the series of a panel: collected for each, and told once for all."""

import re
import threading
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

from sklearn.exceptions import FitFailedWarning

from sklearn_tarma._input.notices import tell

MOST_NAMED = 3  # ids or causes in a message

Notice = tuple[type[Warning], str]


@dataclass
class Report:
    n_series: int = 0
    failures: dict[Hashable, str] = field(default_factory=dict)
    notices: dict[Hashable, list[Notice]] = field(default_factory=dict)

    @classmethod
    def join(cls, parts: Iterable["Report"]) -> "Report":
        whole = cls()
        for part in parts:
            whole.n_series += part.n_series
            whole.failures |= part.failures
            whole.notices |= part.notices
        return whole

    def raise_if_all_failed(self) -> None:
        if not self.n_series:
            raise ValueError("The table has 0 rows, while a minimum of 1 is required.")
        if len(self.failures) == self.n_series:
            raise ValueError(f"Every series failed. {self._causes()}")

    def warn(self) -> None:
        by_category = defaultdict(list)
        for id_, notices in self.notices.items():
            for category, text in notices:
                by_category[category].append((id_, text))
        for category, texts in by_category.items():
            for text, ids in _alike(texts):
                tell(
                    f"{text} (In {len(ids):,} of {self.n_series:,} series: {_some(ids)}.)", category
                )
        if self.failures:
            tell(
                f"{len(self.failures):,} of {self.n_series:,} series failed, and are left out. "
                f"failures_ has the cause for each. {self._causes()}",
                FitFailedWarning,
            )

    def _causes(self) -> str:
        groups = _alike(self.failures.items())[:MOST_NAMED]
        return " ".join(f"Series {_some(ids)}: {text}" for text, ids in groups)


def _alike(texts: Iterable[tuple[Hashable, str]]) -> list[tuple[str, list[Hashable]]]:
    """Group texts that differ only in their numbers and lists: the first of each, and the ids."""
    groups: dict[str, tuple[str, dict[Hashable, None]]] = {}
    for id_, text in texts:
        season = re.sub(r"\[.*?\]|[-+]?\d[\d.,:e+-]*", "", text)
        groups.setdefault(season, (text, {}))[1][id_] = None
    return [(text, list(ids)) for text, ids in groups.values()]


def _some(ids: list[Hashable]) -> str:
    return ", ".join(map(repr, ids[:MOST_NAMED])) + (" and others" if ids[MOST_NAMED:] else "")


class _Recorder:
    """``warnings.catch_warnings`` for several threads at once, each with a list of its own.

    Python keeps one set of filters for the process, so the first thread in sets them, and the last
    one out restores them.
    """

    def __init__(self) -> None:
        self._lock, self._restore = threading.Lock(), ExitStack()
        self._lists: dict[int, list[Notice]] = {}

    @contextmanager
    def record(self) -> Iterator[list[Notice]]:
        thread, notices = threading.get_ident(), list[Notice]()
        with self._lock:
            if not self._lists:
                self._restore.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always")
                self._show_others, warnings.showwarning = warnings.showwarning, self._show
            self._lists[thread] = notices
        try:
            yield notices
        finally:
            with self._lock:
                del self._lists[thread]
                if not self._lists:
                    self._restore.close()

    def _show(self, message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if (notices := self._lists.get(threading.get_ident())) is None:
            self._show_others(message, category, *args, **kwargs)
        else:
            notices.append((category, str(message)))


recording = _Recorder().record
