"""The small public series that ship with the package."""

from importlib.resources import files

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Bunch

from sklearn_tarma._input.arguments import check_flag
from sklearn_tarma.datasets._optional import import_data_extra

_WTI_SOURCE = """
Source: US Energy Information Administration, through FRED (series DCOILWTICO); public domain.
The figures are those distributed with the Python package arch.
"""

_WTI_DAILY = """\
Spot price of West Texas Intermediate crude oil, in US dollars a barrel, on each weekday from
2 January 1986 to 3 January 2019. Weekdays without a quote, such as holidays, are NaN.
"""

_WTI_MONTHLY = """\
Spot price of West Texas Intermediate crude oil, in US dollars a barrel: the mean of the daily
quotes in each month from January 1986 to December 2018.
"""

_SUNSPOTS = """\
Yearly sunspot numbers from 1700 to 2008.

Source: US National Geophysical Data Center; public domain.
The figures are those distributed with statsmodels.
"""

_LYNX = """\
Yearly numbers of lynx trapped in the Mackenzie River district of Canada from 1821 to 1934.

Source: Brockwell and Davis (1991), series G; see also Campbell and Walker (1977), Journal of the
Royal Statistical Society A 140, 411-431. The figures are those distributed with R.
"""

_TURNOVER = """\
Monthly index of the turnover of electrical equipment makers in the euro area, from January 1995 to
May 2016. It is adjusted for working days, and not for the season.

Source: Eurostat; public domain. The figures are those distributed with statsmodels.
"""

# The daily series has a row for every weekday, so its frequency is the business day.
_PANDAS_FREQUENCY = {"D": "B", "M": "MS", "Y": "YS"}


def load_wti(*, monthly: bool = False, as_frame: bool = False) -> Bunch:
    """Load the spot price of West Texas Intermediate crude oil, 1986 to 2018.

    The prices are in US dollars a barrel, from the US Energy Information Administration.

    Parameters
    ----------
    monthly : bool, default=False
        If False, give one price for each weekday from 2 January 1986 to 3 January 2019, with NaN
        on the 290 that have no quote. If True, give the mean quote of each complete month, from
        January 1986 to December 2018.
    as_frame : bool, default=False
        If True, ``data`` is a pandas Series with a ``DatetimeIndex`` of weekdays or month starts.

    Returns
    -------
    :class:`~sklearn.utils.Bunch`
        ``data``, float64 of shape (8611,), or (396,) if monthly; ``dates``, of the same shape and
        dtype ``datetime64[D]``, or ``datetime64[M]`` if monthly; and ``DESCR``, which describes
        the series and credits its source.

    Examples
    --------
    >>> from sklearn_tarma.datasets import load_wti
    >>> wti = load_wti(monthly=True)
    >>> print(wti.dates[-1], wti.data[-1].round(2))
    2018-12 49.52
    """
    check_flag("monthly", monthly)
    check_flag("as_frame", as_frame)
    dates, prices = _read_series("wti")
    if monthly:
        dates, prices = _monthly_means(dates, prices)
    description = (_WTI_MONTHLY if monthly else _WTI_DAILY) + _WTI_SOURCE
    return _make_bunch("wti", dates, prices, description, as_frame)


def load_sunspots(*, as_frame: bool = False) -> Bunch:
    """Load the yearly sunspot numbers, 1700 to 2008.

    The figures are from the US National Geophysical Data Center.

    Parameters
    ----------
    as_frame : bool, default=False
        If True, ``data`` is a pandas Series with a ``DatetimeIndex`` of year starts.

    Returns
    -------
    :class:`~sklearn.utils.Bunch`
        ``data``, float64 of shape (309,); ``dates``, of the same shape and dtype
        ``datetime64[Y]``; and ``DESCR``, which describes the series and credits its source.

    Examples
    --------
    >>> from sklearn_tarma.datasets import load_sunspots
    >>> sunspots = load_sunspots()
    >>> print(sunspots.dates[sunspots.data.argmax()], sunspots.data.max())
    1957 190.2
    """
    check_flag("as_frame", as_frame)
    return _make_bunch("sunspots", *_read_series("sunspots"), _SUNSPOTS, as_frame)


def load_lynx(*, as_frame: bool = False) -> Bunch:
    """Load the yearly Canadian lynx trappings, 1821 to 1934.

    These are the raw counts. Threshold models are usually fitted to their base-10 logarithm.

    Parameters
    ----------
    as_frame : bool, default=False
        If True, ``data`` is a pandas Series with a ``DatetimeIndex`` of year starts.

    Returns
    -------
    :class:`~sklearn.utils.Bunch`
        ``data``, float64 of shape (114,); ``dates``, of the same shape and dtype
        ``datetime64[Y]``; and ``DESCR``, which describes the series and credits its source.

    Examples
    --------
    >>> from sklearn_tarma.datasets import load_lynx
    >>> lynx = load_lynx()
    >>> print(lynx.dates[0], lynx.data[:3])
    1821 [269. 321. 585.]
    """
    check_flag("as_frame", as_frame)
    return _make_bunch("lynx", *_read_series("lynx"), _LYNX, as_frame)


def load_turnover(*, as_frame: bool = False) -> Bunch:
    """Load the monthly turnover of the euro area's electrical equipment makers, 1995 to 2016.

    This index from Eurostat has a trend, a strong season, and a fall in 2009.

    Parameters
    ----------
    as_frame : bool, default=False
        If True, ``data`` is a pandas Series with a ``DatetimeIndex`` of month starts.

    Returns
    -------
    :class:`~sklearn.utils.Bunch`
        ``data``, float64 of shape (257,); ``dates``, of the same shape and dtype
        ``datetime64[M]``; and ``DESCR``, which describes the series and credits its source.

    Examples
    --------
    >>> from sklearn_tarma.datasets import load_turnover
    >>> turnover = load_turnover()
    >>> print(turnover.dates[0], turnover.data[:2])
    1995-01 [66.19 65.15]
    """
    check_flag("as_frame", as_frame)
    return _make_bunch("turnover", *_read_series("turnover"), _TURNOVER, as_frame)


def _read_series(name: str) -> tuple[NDArray[np.datetime64], NDArray[np.float64]]:
    """Read a bundled file. The dates take the unit that they are written in."""
    text = (files(__package__) / "data" / f"{name}.csv").read_text(encoding="ascii")
    dates, values = zip(*(line.split(",") for line in text.splitlines()[1:]), strict=True)
    return np.array(dates, dtype="datetime64"), np.array([float(v or "nan") for v in values])


def _monthly_means(
    days: NDArray[np.datetime64], prices: NDArray[np.float64]
) -> tuple[NDArray[np.datetime64], NDArray[np.float64]]:
    """Average the quoted days of each complete month."""
    quoted = ~np.isnan(prices)
    months, month_of_day = np.unique(days[quoted].astype("datetime64[M]"), return_inverse=True)
    means = np.bincount(month_of_day, weights=prices[quoted]) / np.bincount(month_of_day)
    # The series opens on the first trading day of a month, but stops three days into its last.
    return months[:-1], means[:-1]


def _make_bunch(
    name: str,
    dates: NDArray[np.datetime64],
    values: NDArray[np.float64],
    description: str,
    as_frame: bool,
) -> Bunch:
    bunch = Bunch(data=values, dates=dates, DESCR=description)
    if as_frame:
        pd = import_data_extra("pandas", needed_by="as_frame=True")
        unit, _ = np.datetime_data(dates.dtype)
        index = pd.DatetimeIndex(dates, freq=_PANDAS_FREQUENCY[unit], name="date")
        bunch.data = pd.Series(values, index=index, name=name)
    return bunch
