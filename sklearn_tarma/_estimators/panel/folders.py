"""A panel saved in a folder, in files that its workers can write and read side by side.

    panel.json            the format version, the latest save's name, and its files' checksums
    save-<hex>/head.pkl   the panel without its series
    save-<hex>/<k>.pkl    a panel of the series in partition k, by `shuffle.place_of`

Each save has a new directory, and counts only once `panel.json` has been replaced, in one step.
The pickles are versioned as any other.
"""

import json
import os
import pickle
import re
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from sklearn_tarma._estimators.panel.partitions import Partitions
from sklearn_tarma._estimators.panel.shuffle import overlapping
from sklearn_tarma._estimators.panel.store import Store
from sklearn_tarma._estimators.saved.estimator import FORMAT_VERSION, check_version

INDEX, HEAD = "panel.json", "head"
PROTOCOL = 5  # pickle's
SAVE = re.compile("save-[0-9a-f]{32}")


class Save(NamedTuple):
    """One finished save."""

    directory: Path
    checksums: dict[str, int]  # of its files, by their stems

    @classmethod
    def latest(cls, folder: Any) -> "Save":
        if not (index := _path(folder) / INDEX).is_file():
            raise FileNotFoundError(f"{str(folder)!r} holds no saved panel: it has no {INDEX}.")
        try:
            saved = json.loads(index.read_bytes())
            version = int(saved["format_version"])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{index} is damaged, or is not a saved panel's: {error!r}") from None
        check_version("Panel", version)
        return cls(index.with_name(saved["save"]), saved["checksums"])

    def head(self) -> Any:
        """The panel without its series."""
        return self._read(HEAD)

    def whole(self) -> Store:
        return Store.join([self._read(str(k))._store for k in range(self._n_parts)])

    def part(self, count: int, place: int) -> Store:
        """One of so many partitions for Dask, from the files that may hold its series."""
        files = (self._read(str(k)) for k in overlapping(place, count, self._n_parts))
        store = Store.join([panel._store.split(count, [place])[0] for panel in files])
        return Store(store.members, store.keys and store.keys.in_pandas())

    @property
    def _n_parts(self) -> int:
        return len(self.checksums) - 1

    def _read(self, name: str) -> Any:
        try:
            content = (path := self.directory / f"{name}.pkl").read_bytes()
        except FileNotFoundError:
            raise FileNotFoundError(
                f"The saved panel lacks {path}. Copy the whole folder, to where any workers see it."
            ) from None
        if crc32(content) != self.checksums[name]:
            raise ValueError(f"The saved panel is damaged: {path} is not as it was written.")
        return pickle.loads(content)


def save(folder: Any, head: Any, store: Store | Partitions, wrap: Callable[[Store], Any]) -> None:
    """Replace any save in a folder. `wrap` makes a panel of some of the store's series."""
    (folder := _path(folder)).mkdir(parents=True, exist_ok=True)
    older = [path for path in folder.iterdir() if SAVE.fullmatch(path.name)]
    if (folder / INDEX).exists() and not older:
        raise FileExistsError(f"{folder / INDEX} is not a saved panel's. Use another folder.")
    (directory := folder / f"save-{uuid.uuid4().hex}").mkdir()
    try:
        checksums = {HEAD: _write(directory / f"{HEAD}.pkl", pickle.dumps(head, PROTOCOL))}
        checksums |= store.map_parts(partial(_write_part, directory, wrap))
        index = {"format_version": FORMAT_VERSION, "save": directory.name, "checksums": checksums}
        _write(directory / INDEX, json.dumps(index).encode())
        _flush(directory)
    except BaseException:
        shutil.rmtree(directory, ignore_errors=True)
        raise
    os.replace(directory / INDEX, folder / INDEX)
    _flush(folder)
    for path in older:
        shutil.rmtree(path, ignore_errors=True)


def _write_part(
    directory: Path, wrap: Callable[[Store], Any], place: int, store: Store
) -> tuple[str, int]:
    """Write one partition's file. Returns its stem and its checksum."""
    if not directory.is_dir():
        raise FileNotFoundError(
            f"A worker cannot see {directory}. Save to a file system that all the workers share."
        )
    return str(place), _write(directory / f"{place}.pkl", pickle.dumps(wrap(store), PROTOCOL))


def _path(folder: Any) -> Path:
    """An absolute path, since a worker has a directory of its own."""
    if re.match(r"\w{2,}://", str(folder)):
        raise ValueError(f"A panel's folder must be a path, and {folder!r} is a URL. Mount it.")
    return Path(folder).expanduser().absolute()


def _write(path: Path, content: bytes) -> int:
    """Put a file on the disk. Returns its checksum."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return crc32(content)


def _flush(directory: Path) -> None:
    """Put a directory's entries on the disk, where the system allows that."""
    with suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
