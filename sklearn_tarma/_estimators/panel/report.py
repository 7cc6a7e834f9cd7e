"""What went wrong in the series of a panel: collected for each, and told once for all."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from sklearn.exceptions import FitFailedWarning

from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.recording import Notice

MOST_NAMED = 3  # ids or causes in a message


class PartlyFailedWarning(UserWarning):
    """A series gave only some of its results. If none gives all, the call itself is at fault."""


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
        causes = self.failures | {
            id_: text
            for id_, notices in self.notices.items()
            for category, text in notices
            if category is PartlyFailedWarning
        }
        if len(causes) == self.n_series:
            raise ValueError(f"Every series failed. {listed(causes)}")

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
                f"failures_ has the cause for each. {listed(self.failures)}",
                FitFailedWarning,
            )


def listed(causes: dict[Hashable, str]) -> str:
    groups = _alike(causes.items())[:MOST_NAMED]
    return " ".join(f"Series {_some(ids)}: {text}" for text, ids in groups)


def _alike(texts: Iterable[tuple[Hashable, str]]) -> list[tuple[str, list[Hashable]]]:
    """Group texts that differ only in their numbers and lists: the first of each, and the ids."""
    groups: dict[str, tuple[str, dict[Hashable, None]]] = {}
    for id_, text in texts:
        wording = re.sub(r"\[.*?\]|[-+]?\d[\d.,:e+-]*", "", text)
        groups.setdefault(wording, (text, {}))[1][id_] = None
    return [(text, list(ids)) for text, ids in groups.values()]


def _some(ids: list[Hashable]) -> str:
    return ", ".join(map(repr, ids[:MOST_NAMED])) + (" and others" if ids[MOST_NAMED:] else "")
