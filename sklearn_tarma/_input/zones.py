"""Time zones: between instants in UTC and the times on the wall."""

from dataclasses import dataclass
from datetime import timezone, tzinfo
from functools import lru_cache
from importlib import import_module

import narwhals.stable.v2 as nw
import numpy as np

DAY = np.timedelta64(1, "D")
HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True)
class Zone:
    """A zone by the rules of the library that it came from, since theirs differ after 2037."""

    name: str
    library: str

    @property
    def is_fixed(self) -> bool:
        """Whether it is UTC or an offset from it, and so never changes its clocks."""
        return self.name.startswith(("UTC", "Etc/", "+", "-"))

    def column(self, instants: np.ndarray) -> nw.Series:
        naive = nw.new_series("time", instants, backend=import_module(self.library))
        return naive.dt.replace_time_zone("UTC").dt.convert_time_zone(self.name)

    def to_wall(self, instants: np.ndarray) -> np.ndarray:
        if self.library == "pandas":  # an index is several times quicker than a column
            in_utc = import_module("pandas").DatetimeIndex(instants, tz="UTC")
            return in_utc.tz_convert(self.name).tz_localize(None).to_numpy()
        return self.column(instants).dt.replace_time_zone(None).to_numpy()

    def from_wall(self, times: np.ndarray) -> np.ndarray:
        """A time that comes twice is its first. One that is skipped moves on with the clocks."""
        before, after = (times - (self.to_wall(near) - near) for near in (times - DAY, times + DAY))
        is_after = (self.to_wall(before) != times) & (self.to_wall(after) == times)
        return np.where(is_after, after, before)

    def as_scheduled(self, instants: np.ndarray) -> np.ndarray:
        """The times on the wall, with their usual time of day also where the clocks skip it."""
        times = self.to_wall(instants)
        last = times[-3:]  # the clocks move one at the most
        time_of_day = np.sort(last - last.astype("datetime64[D]"))[(len(last) - 1) // 2]
        usual = (times - time_of_day + 12 * HOUR).astype("datetime64[D]") + time_of_day
        near = np.flatnonzero((times != usual) & (abs(times - usual) <= HOUR))
        if not len(near):
            return times
        skipped = near[self.to_wall(self.from_wall(usual[near])) != usual[near]]
        times = times.copy()
        times[skipped] = usual[skipped]
        return times


def zone_name(zone: tzinfo) -> str:
    """A name that brings a pandas index's zone back, or "UTC" for an object that has none."""
    name = str(zone).split("zoneinfo/")[-1].removesuffix("')")  # dateutil's gives its file
    if _is_known(name):
        return name
    offset = zone.utcoffset(None)
    return "UTC" if offset is None else str(timezone(offset))


@lru_cache
def _is_known(name: str) -> bool:
    import pandas

    try:
        pandas.DatetimeIndex([], tz=name)
    except (KeyError, ValueError):
        return False
    return True
