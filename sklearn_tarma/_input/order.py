"""Check that the rows are one series, oldest first, by their clock or else by their labels."""

import re
from typing import Any

import numpy as np

from sklearn_tarma._input.clock import Clock
from sklearn_tarma._input.notices import tell
from sklearn_tarma._input.times import index_clock
from sklearn_tarma._input.zones import DAY

USE_PANEL = "Fit each series alone, or all of them with sklearn_tarma.Panel."
SORT = "Rows must be oldest first: sort them by time"
# A year, perhaps run together with its month and day, or a day, a month and a short year
DATE = re.compile(r"(?<!\d)(1[5-9]|2[01])\d\d(\d\d){0,2}(?!\d)|^\d\d?([-/. ])\w{1,3}\3\d\d\b")
# Forms that pandas does not parse as dates, and others that come in the same order
REWRITES = (
    (r"^(\d{4})[- ]?[MQH](\d\d?)$", r"\1-\2"),  # 2020M01 and 2020Q1
    (r"^[QH](\d)[- ]?(\d{4})$", r"\2-\1"),  # Q1 2020
    (r"^(\d{4})-?W(\d)(\d)$", r"\1-01-01 \2:0\3"),  # 2020-W07
    (r"/\d{4}-\d\d-\d\d$|(?<=\d) [A-Z]{2,3}T$", ""),  # the end of a week; a zone's nickname
)
MOST_PARSED = 24  # labels of text from the top, and as many from all over: each takes 50 µs


def check_ascending(clock: Clock) -> None:
    stamps = clock.stamps
    ticks = stamps.view(np.int64)  # quicker to compare, and NaT is the least
    if not (np.isnat(stamps[0]) or (ticks[1:] < ticks[:-1]).any()):
        return
    if (lacking := np.isnat(stamps)).any():
        raise ValueError(
            f"The clock has no time in row {np.argmax(lacking)}. Give it one, or drop the row."
        )
    row = int(np.argmax(ticks[1:] < ticks[:-1])) + 1
    is_stacked = _mostly_repeats(len(np.unique(ticks)), len(ticks))
    raise ValueError(
        f"The clock goes back in row {row}, from {clock.show(stamps[row - 1])} to "
        f"{clock.show(stamps[row])}. {SORT}, and split them with TimeSeriesSplit, never with a "
        "shuffle."
        + f" Its times repeat, as if several series were stacked. {USE_PANEL}"
        * is_stacked
    )


def warn_of_order(clock: Clock | None, index: Any) -> None:
    """Say so if the labels of rows that are taken as consecutive steps do not look it."""
    if index is None or len(index) < 2:
        return
    if index.nlevels > 1:
        _warn_of_levels(index)
    elif clock is not None:
        return
    elif is_dated_by_text(index):
        _warn_of_labels(index)
    elif _are_falling_years(index):
        _warn_of_going_back(index, 0, 1)
    elif index.dtype.name.startswith("interval") and index_clock(index.left):
        _warn_of_labels(index.left)


def check_not_long(clock: Clock | None, label: Any, name: str) -> None:
    """Raise if a column of text stands beside repeated times, as the ids of a long table do."""
    if clock is not None and _mostly_repeats(len(np.unique(clock.stamps)), len(clock)):
        raise ValueError(
            f"Column {label!r} of {name} has text, and most times repeat, as if several series "
            f"were stacked. {USE_PANEL} If it is one series, encode the column as numbers."
        )


def has_unread_dates(index: Any) -> bool:
    """Whether an index that is no clock holds dates all the same: as text, or in a level."""
    if index is None or index.nlevels == 1:
        return is_dated_by_text(index)
    levels = map(index.get_level_values, range(index.nlevels))
    return any(index_clock(level) or is_dated_by_text(level) for level in levels)


def is_dated_by_text(index: Any) -> bool:
    if index is None or index.dtype.kind in "biufmM":
        return False
    ends = index[0], index[-1]
    return all(
        isinstance(end, str) and DATE.search(end) and _parse([end]) is not None for end in ends
    )


def text_apart(index: Any, clock: Clock) -> np.ndarray:
    """The rows whose label is not their time on the clock, by the nearest way to read the labels.

    A label such as 2020-01 stands for any time before the next one.
    """
    if not (clock.has_dates and is_dated_by_text(index)) or re.search(r"[QHW]\d", index[0]):
        return np.empty(0, dtype=np.intp)
    readings = [_parse(index, "ISO8601")]
    if readings[0] is None:
        readings = [_parse(index[:MOST_PARSED], day_first=flag) for flag in (False, True)]
    found = []
    for labels in (one for one in readings if one is not None):
        for times in (clock.wall()[: len(labels)], clock.stamps[: len(labels)]):
            is_late = np.append((times[:-1] > labels[:-1]) & (times[:-1] >= labels[1:]), False)
            rows = np.flatnonzero((times < labels) | is_late)
            found.append((np.abs((times - labels)[rows] / DAY).sum(), rows))
    return min(found, key=lambda one: one[0])[1] if found else np.empty(0, dtype=np.intp)


def _are_falling_years(index: Any) -> bool:
    """Whether whole numbers such as 2020, 202001 and 20200131 are dates in falling order."""
    if index.dtype.kind not in "iu" or index.hasnans or index[0] <= index[-1]:
        return False
    return index.is_monotonic_decreasing and all(DATE.fullmatch(str(index[i])) for i in (0, -1))


def _warn_of_levels(index: Any) -> None:
    levels = [index.get_level_values(number) for number in range(index.nlevels)]
    levels = [level for level in levels if (level != level[0]).any()]
    if (
        len(levels) > 1
        and not any(level.is_unique for level in levels)
        and not _is_calendar(levels)
    ):
        tell(
            f"The MultiIndex with the levels {list(index.names)} looks like several series "
            f"stacked, and they are taken as one. {USE_PANEL} If it is one series, index it by "
            "its dates."
        )
    elif len(levels) > 1 and _is_calendar(levels):
        if (falls := np.flatnonzero(np.diff(levels[0]) < 0)).size:
            _warn_of_going_back(index, falls[0], falls[0] + 1)
    else:
        for level in levels:
            if index_clock(level) or is_dated_by_text(level):
                return _warn_of_labels(level)


def _is_calendar(levels: list[Any]) -> bool:
    """Whether the levels are a year and its parts, as a groupby of one series leaves them."""
    if not all(level.dtype.kind in "iu" for level in levels):
        return False
    return bool(1500 <= levels[0].min() <= levels[0].max() < 2200)


def _warn_of_labels(index: Any) -> None:
    """Warn of disorder in dates that are not the clock. Any reading of text may be in order."""
    if not index.is_unique:
        repeats = np.flatnonzero(index.duplicated())
        warn_of_repeated_times(index[repeats[0]], repeats, len(index))
    rows = np.arange(len(index))
    if clock := index_clock(index):
        readings = [clock.stamps]
    elif (in_full := _parse(index, "ISO8601")) is not None:
        readings = [in_full]
    else:
        spread = np.linspace(0, rows[-1], MOST_PARSED).astype(int)
        rows = np.union1d(rows[:MOST_PARSED], spread)
        both = (_parse(index[rows], day_first=flag) for flag in (False, True))
        readings = [times for times in both if times is not None]
    falls = [np.flatnonzero(times[1:] < times[:-1]) for times in readings]
    if falls and all(len(own) for own in falls):
        first = max(own[0] for own in falls)
        _warn_of_going_back(index, rows[first], rows[first + 1])


def _parse(labels: Any, form: str = "mixed", day_first: bool = False) -> np.ndarray | None:
    import pandas

    texts = pandas.Index(labels, dtype=object)
    try:
        for pattern, plain in REWRITES if form == "mixed" else ():
            texts = texts.str.replace(pattern, plain, regex=True)
        times = pandas.to_datetime(texts, format=form, dayfirst=day_first, utc=True)
    except (AttributeError, TypeError, ValueError, OverflowError):
        return None
    return times.tz_convert(None).to_numpy()


def _warn_of_going_back(index: Any, before: int, row: int) -> None:
    tell(
        f"The index goes back in time by row {row}, from {index[before]} to {index[row]}, and the "
        f"rows are taken in the order given. {SORT}, after pandas.to_datetime."
    )


def warn_of_repeated_times(time: Any, repeats: np.ndarray, n_rows: int) -> None:
    if _mostly_repeats(n_rows - len(repeats), n_rows):
        advice = f"Most times repeat, as if several series were stacked. {USE_PANEL}"
    else:
        advice = "If the row is a duplicate, drop it."
    tell(f"The time {time} repeats in row {repeats[0]}, and each row is taken as a step. {advice}")


def _mostly_repeats(n_distinct: int, n_rows: int) -> bool:
    return n_rows >= 1.5 * n_distinct
