"""Read the argument `holidays`: a country, dates, named dates, or a table of them."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from copy import deepcopy
from datetime import date, datetime
from functools import lru_cache
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from sklearn_tarma._core.components.holidays import Holidays
from sklearn_tarma._input.frames import open_frame

YEARS_BEYOND = 30  # the training rows, on each side, for which a country's holidays are listed
WIDEST, MOST_KINDS = 31, 200  # the days on a side of a holiday, and the days with own effects
MOST_DAYS = 1_000_000  # that are listed, with those beside them: more than 2,700 years have
# The columns of a table, with the names that Prophet gives them
FIELDS = {"ds": "date", "holiday": "name", "lower_window": "before", "upper_window": "after"}
FORMS = (
    "holidays must be a country code such as 'US' or 'DE-BY', a list of dates, a dict from names "
    "to dates, or a table with the columns date and name, and perhaps before and after"
)

Entry = tuple[Any, Any, Any, Any]  # a date, its name, and the days before and after


def read_holidays(given: Any, first: np.datetime64, last: np.datetime64) -> Holidays:
    """The holidays for training rows between these times."""
    years = first.astype("M8[Y]").astype(int) + 1970, last.astype("M8[Y]").astype(int) + 1970
    span = max(int(years[0]) - YEARS_BEYOND, 1), min(int(years[1]) + YEARS_BEYOND, 9999)
    if isinstance(given, str):
        return _of_country(given, span)
    if hasattr(given, "get_list") and getattr(given, "expand", False):  # it lists years on demand
        return _of_calendar(deepcopy(given), span)
    if isinstance(given, Sized) and getattr(given, "ndim", 1) > 0:
        _check_count(len(given))
    return _listed(_entries(given))


def _check_count(n_days: int) -> None:
    if n_days > MOST_DAYS:
        raise ValueError(
            f"holidays lists more than the limit of {MOST_DAYS:,} days, with those before and "
            "after. Give each holiday's date once, and not a time for each of its rows."
        )


@lru_cache(maxsize=16)
def _of_country(code: str, span: tuple[int, int]) -> Holidays:
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            f"holidays={code!r} needs the holidays package, which could not be imported. Install "
            "the 'holidays' extra, pip install 'sklearn-tarma[holidays]', or give a list of dates."
        ) from error
    country, _, region = code.partition("-")
    try:
        calendar = holidays.country_holidays(country, subdiv=region or None)
    except (NotImplementedError, AttributeError, TypeError) as error:
        raise ValueError(f"{FORMS}. The holidays package does not know {code!r}.") from error
    return _of_calendar(calendar, span)


def _of_calendar(calendar: Any, span: tuple[int, int]) -> Holidays:
    """The days of one of the holidays package's calendars, in these years."""
    for year in range(span[0], span[1] + 1):
        calendar.get(date(year, 1, 1))
    found = _listed(
        (day, name, 0, 0) for day in sorted(calendar) for name in calendar.get_list(day)
    )
    return found._replace(known=np.array([date(span[0], 1, 1), date(span[1], 12, 31)], "M8[D]"))


def _entries(given: Any) -> Iterator[Entry]:
    if (frame := open_frame(given)) is not None and not frame.is_flat:
        labels = (FIELDS.get(label, label) for label in frame.labels)
        table = {label: one.to_list() for label, one in zip(labels, frame.columns, strict=True)}
        if "date" not in table or set(table) - set(FIELDS.values()):
            raise ValueError(f"{FORMS}. Got the columns {list(frame.labels)}.")
        defaults = {"date": None, "name": "holiday", "before": 0, "after": 0}
        count = len(table["date"])
        yield from zip(*(table.get(k, [v] * count) for k, v in defaults.items()), strict=True)
    elif isinstance(given, Mapping):
        for key, value in given.items():
            name, days = (value, key) if _is_date(key) else (key, value)
            is_many = isinstance(days, Iterable) and not isinstance(days, str)
            yield from ((day, name, 0, 0) for day in (days if is_many else [days]))
    elif isinstance(given, Iterable):
        yield from ((day, "holiday", 0, 0) for day in given)
    else:
        raise TypeError(f"{FORMS}. Got {given!r}.")


def _listed(entries: Iterable[Entry]) -> Holidays:
    spans = [
        (day, name, _offsets(before, after))
        for day, name, before, after in islice(entries, MOST_DAYS + 1)
    ]
    _check_count(sum(len(offsets) for _, _, offsets in spans))
    marks = {
        (_day(day) + np.timedelta64(offset, "D"), (str(name), offset))
        for day, name, offsets in spans
        for offset in offsets
    }
    numbers = {kind: k for k, kind in enumerate(sorted({kind for _, kind in marks}))}
    if len(numbers) > MOST_KINDS:
        raise ValueError(
            f"holidays has {len(numbers)} names and days beside them, and the limit is "
            f"{MOST_KINDS}. Give a holiday the same name in every year."
        )
    ordered = sorted(marks)
    return Holidays(
        np.array([day for day, _ in ordered], dtype="M8[D]"),
        np.array([numbers[kind] for _, kind in ordered], dtype=np.intp),
        np.array([not offset for _, offset in numbers], dtype=bool),
    )


def _day(value: Any) -> np.datetime64:
    """The day of a date, a time or ISO text. That of a time in a zone is the one on the wall."""
    if not _is_date(value):
        raise ValueError(f"{FORMS}. {value!r} is not a date; as text, write it like '2024-12-25'.")
    return np.datetime64(value.date() if isinstance(value, datetime) else value).astype("M8[D]")


def _is_date(value: Any) -> bool:
    if not isinstance(value, str):
        return isinstance(value, date | np.datetime64) and bool(value == value)  # unlike NaT
    try:
        return value[4:8:3] == "--" and not np.isnat(np.datetime64(value))
    except ValueError:
        return False


def _offsets(before: Any, after: Any) -> range:
    return range(-_width(before), _width(after, is_signed=False) + 1)


def _width(days: Any, is_signed: bool = True) -> int:
    """The days on one side of a holiday. Prophet writes those before it with a minus."""
    if isinstance(days, Real) and (count := abs(days) if is_signed else days) in range(WIDEST + 1):
        return int(float(count))
    raise ValueError(
        f"The days before and after a holiday must be whole numbers up to {WIDEST}, got {days!r}."
    )
