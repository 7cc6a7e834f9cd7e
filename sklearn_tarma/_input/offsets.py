"""pandas' frequencies as plain values, which a pickle can hold and any pandas can open."""

from datetime import timedelta
from typing import Any

import numpy as np

# pandas' short name for it, or the name of the offset's class with its arguments
Frequency = str | tuple[str, dict[str, Any]]


def describe_offset(offset: Any) -> Frequency | None:
    """A pandas offset as plain values. Its short name would lose opening hours and holidays."""
    import pandas

    name = type(offset).__name__
    if getattr(pandas.offsets, name, None) is not type(offset):
        return None
    arguments = {"n": offset.n, "normalize": offset.normalize, **offset.kwds}
    if (calendar := arguments.pop("calendar", None)) is not None:
        # An offset made from NumPy's calendar still states the usual week.
        if (np.busdaycalendar(offset.weekmask).weekmask != calendar.weekmask).any():
            arguments["weekmask"] = "".join(str(int(is_open)) for is_open in calendar.weekmask)
        holidays = offset.holidays or calendar.holidays
        arguments["holidays"] = np.array(holidays, dtype="datetime64[D]")
    if isinstance(shift := arguments.get("offset"), timedelta):
        arguments["offset"] = timedelta(shift.days, shift.seconds, shift.microseconds)
    return name, arguments


def make_offset(frequency: Frequency | None) -> Any:
    """The offset, or None for a name that this pandas does not know."""
    import pandas

    if isinstance(frequency, tuple):
        name, arguments = frequency
        if arguments.get("holidays") is not None:
            arguments = arguments | {"holidays": list(arguments["holidays"])}
        return getattr(pandas.offsets, name)(**arguments)
    try:
        return pandas.tseries.frequencies.to_offset(frequency)
    except ValueError:
        return None
