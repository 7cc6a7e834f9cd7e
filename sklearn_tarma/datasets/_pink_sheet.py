"""The World Bank's monthly commodity prices, known as the Pink Sheet."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklearn_tarma.datasets._optional import import_data_extra
from sklearn_tarma.datasets._spreadsheet import Cell, Row, read_tables

if TYPE_CHECKING:
    import pandas as pd

_MONTH = re.compile(
    r"((?:19|20)\d\d) ?[M/-](0?[1-9]|1[0-2])(?:[/-]\d\d?(?:[ T]00:00(?::00)?)?)?", re.IGNORECASE
)
_CODE = re.compile(r"[A-Za-z]\w*")
_FOOTNOTE_MARK = re.compile(r"(?: ?\*+| \w/)+$")
# "â€¦" is what an ellipsis becomes when Excel opens a UTF-8 file as Windows text.
_GAP = re.compile(r"[.…]*|â€¦|-|#?n/?a|nan|null", re.IGNORECASE)

# By decimal mark. Thousands may be grouped by the other mark, a space or an apostrophe.
_GROUP_MARKS = {".": ", '\u2019", ",": ". '\u2019"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d\d?)?"
    )
    for mark, groups in _GROUP_MARKS.items()
}

# The March 2022 edition fills some gaps with 1e-10, which is 0.00 once saved as CSV.
_PLACEHOLDER_BOUND = 1e-9

# For a sheet without the row of codes: the columns that the paper's series are made from.
_CODE_BY_NAME = {
    "crude oil, wti": "CRUDE_WTI",
    "natural gas, us": "NGAS_US",
    "coal, australian": "COAL_AUS",
    "coal, south african": "COAL_SAFRICA",
    "gold": "GOLD",
    "silver": "SILVER",
}
_CODE_BY_NAME |= {code.lower(): code for code in _CODE_BY_NAME.values()}

_PAPER_SERIES = {
    "WTI": ["CRUDE_WTI"],
    "gas": ["NGAS_US"],
    "coal": ["COAL_AUS", "COAL_SAFRICA"],
    "gold": ["GOLD"],
    "silver": ["SILVER"],
}


def read_pink_sheet(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the World Bank's monthly commodity prices, known as the Pink Sheet.

    The workbook is published at https://www.worldbank.org/en/research/commodity-markets.
    Reading it needs the ``data`` extra.

    Parameters
    ----------
    path : str or path-like
        The monthly .xlsx workbook, or its price sheet saved as CSV. The format, the sheet, the
        header, the encoding, the delimiter and the decimal mark are found from the content.

    Returns
    -------
    DataFrame of shape (n_months, n_commodities)
        Prices as float64, with NaN for gaps. The index holds the first day of every month from
        the oldest to the newest, and the columns are the sheet's codes, such as ``"CRUDE_WTI"``.

    Raises
    ------
    ValueError
        If the file holds no price sheet, or a cell cannot be read without guessing.

    See Also
    --------
    commodity_returns : The paper's five series, from this frame.

    Notes
    -----
    A spreadsheet program writes a CSV file with the digits that it displays, so the workbook is
    the more precise source. A price of zero, or below 1e-9, is a placeholder and becomes NaN.

    If the sheet has no row of codes, the columns that :func:`commodity_returns` needs still get
    their codes, and the others get their names without footnote marks. Columns that hold only
    text are left out.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name or a Path, got {type(path).__name__}.")
    pandas = import_data_extra("pandas", needed_by="read_pink_sheet")
    try:
        table = _find_price_table(Path(path).expanduser().read_bytes())
        rows = _rows_by_month(table)
        prices = _parse_prices(list(rows.values()), table.codes)
    except ValueError as error:
        raise ValueError(f"Cannot read {os.fspath(path)} as the Pink Sheet: {error}") from error
    index = pandas.DatetimeIndex(np.array(list(rows)), name="date")
    frame = pandas.DataFrame(prices, index=index, columns=list(table.codes.values()))
    return frame.sort_index().asfreq("MS")


def commodity_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Compute the five monthly log return series that Goracci et al. study.

    Parameters
    ----------
    prices : DataFrame
        Monthly prices from :func:`read_pink_sheet`, covering January 1994 to December 2021.
        The editions of March 2022 and December 2024 give the same returns, those of the paper.

    Returns
    -------
    DataFrame of shape (335, 5)
        Log returns from February 1994 to December 2021 in the columns ``"WTI"``, ``"gas"`` (US),
        ``"coal"`` (of the mean of the Australian and South African prices), ``"gold"`` and
        ``"silver"``. The paper fits the first 323 rows and forecasts the last 12.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from sklearn_tarma.datasets import commodity_returns
    >>> months = pd.date_range("1994-01", "2021-12", freq="MS")
    >>> rising = np.exp(0.01 * np.arange(len(months)))
    >>> codes = ["CRUDE_WTI", "NGAS_US", "COAL_AUS", "COAL_SAFRICA", "GOLD", "SILVER"]
    >>> commodity_returns(pd.DataFrame(dict.fromkeys(codes, rising), index=months)).head(1)
                 WTI   gas  coal  gold  silver
    1994-02-01  0.01  0.01  0.01  0.01    0.01
    """
    pandas = import_data_extra("pandas", needed_by="commodity_returns")
    remedy = "Pass the whole frame that read_pink_sheet returns."
    if not (
        isinstance(prices, pandas.DataFrame) and isinstance(prices.index, pandas.DatetimeIndex)
    ):
        raise TypeError(f"prices must be a pandas DataFrame with a DatetimeIndex. {remedy}")
    needed = [code for codes in _PAPER_SERIES.values() for code in codes]
    if absent := [code for code in needed if code not in prices.columns]:
        raise ValueError(f"prices lacks the columns {', '.join(absent)}. {remedy}")
    if prices.index.has_duplicates:
        raise ValueError(f"prices has several rows for one date. {remedy}")

    months = pandas.date_range("1994-01", "2021-12", freq="MS", name=prices.index.name)
    window = prices[needed].reindex(months).apply(pandas.to_numeric, errors="coerce")
    window = window.astype(np.float64)
    unusable = np.argwhere(~(np.isfinite(window) & (window > 0)).to_numpy())
    if len(unusable):
        row, column = unusable[0]
        raise ValueError(
            f"prices has no positive {needed[column]} price dated {months[row]:%Y-%m-%d}, and "
            "the returns need every month from January 1994 to December 2021. "
            f"{remedy} Use an edition from 2022 or later."
        )
    levels = {name: window[codes].mean(axis=1) for name, codes in _PAPER_SERIES.items()}
    return pandas.DataFrame(levels).apply(np.log).diff().iloc[1:]


class _Table(NamedTuple):
    """The rows under the header, and what each column position holds."""

    body: list[Row]
    month_column: int
    codes: dict[int, str]


def _find_price_table(content: bytes) -> _Table:
    if not content.strip():
        raise ValueError("it is empty. Download or save it again.")
    for rows in read_tables(content):
        n_header_rows, month_column = _find_first_month(rows)
        labels = [_labels(row, month_column) for row in rows[:n_header_rows]]
        if header := _find_code_row(labels) or _find_name_row(labels):
            body = rows[labels.index(header) + 1 :]
            codes = {
                i: _CODE_BY_NAME.get(label.lower(), label)
                for i, label in header.items()
                if not _holds_remarks(rows[n_header_rows:], i)
            }
            names = list(codes.values())
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"it has several columns {repeated[0]}. Keep one of them.")
            if codes:
                return _Table(body, month_column, codes)
    raise ValueError(
        "no row holds commodity codes such as CRUDE_WTI, or names such as 'Crude oil, WTI'. Pass "
        "the monthly workbook, or its sheet 'Monthly Prices' saved as CSV with the header rows."
    )


def _find_first_month(rows: list[Row]) -> tuple[int, int]:
    """Return the row and column positions of the first month that has prices beside it."""
    for position, row in enumerate(rows):
        for column, cell in enumerate(row.cells):
            if _MONTH.fullmatch(str(cell)) and any(map(_is_price, row.cells)):
                return position, column
    return len(rows), 0


def _labels(row: Row, month_column: int) -> dict[int, str]:
    return {
        i: _FOOTNOTE_MARK.sub("", str(cell))
        for i, cell in enumerate(row.cells)
        if cell != "" and i != month_column
    }


def _find_code_row(rows: list[dict[int, str]]) -> dict[int, str] | None:
    # The last is taken since a few names, such as DAP, look like codes too.
    for labels in reversed(rows):
        words = [label for label in labels.values() if _CODE.fullmatch(label)]
        # The sheet of indices has codes as well, but all of them begin with a small i.
        if 2 * len(words) > len(labels) and any(word.isupper() for word in words):
            return labels
    return None


def _find_name_row(rows: list[dict[int, str]]) -> dict[int, str] | None:
    for labels in rows:
        if any(label.lower() in _CODE_BY_NAME for label in labels.values()):
            return labels
    return None


def _holds_remarks(rows: list[Row], column: int) -> bool:
    """Tell whether a column has text but not a single digit, so that no price can be in it."""
    cells = [str(row.cells[column]) for row in rows if column < len(row.cells)]
    return not (re.search(r"\d", "".join(cells)) or all(map(_GAP.fullmatch, cells)))


def _rows_by_month(table: _Table) -> dict[np.datetime64, Row]:
    """Date each row of prices, and check that its cells line up with the header."""
    rows: dict[np.datetime64, Row] = {}
    width = max(table.month_column, *table.codes) + 1
    for row in table.body:
        cells = dict(enumerate(row.cells))
        label = cells.pop(table.month_column, "")
        match = _MONTH.fullmatch(str(label))
        if match is None:
            # Units, notes and repeated headers hold no prices, so skipping them loses none.
            if any(map(_is_price, cells.values())):
                raise ValueError(
                    f"row {row.number} has prices, but {label!r} is not a month. "
                    "Write it like 1994M02 or 1994-02, or delete the row."
                )
            continue
        # A gap mark counts too: a split number may have pushed it out of the last column.
        strays = (cell for i, cell in cells.items() if i not in table.codes and cell != "")
        if len(row.cells) < width or any(_is_price(c) or _GAP.fullmatch(str(c)) for c in strays):
            raise ValueError(
                f"the cells of row {row.number} do not line up with the header. If the file is "
                "cut short, or has decimal commas and also commas between cells, save it again. "
                "Otherwise give every column of numbers a code."
            )
        month = np.datetime64(f"{match[1]}-{match[2]:0>2}")
        if month in rows:
            raise ValueError(
                f"rows {rows[month].number} and {row.number} are both for {month}. Keep one."
            )
        rows[month] = row
    if not rows:
        raise ValueError(
            "no row under the header has a month such as 1994M02. Save the whole monthly sheet."
        )
    return rows


def _to_number(cell: Cell, decimal_mark: str) -> float | None:
    """Return a cell's value, NaN for a gap, or None if it is no number with this decimal mark."""
    if isinstance(cell, float):
        return cell
    if _GAP.fullmatch(cell):
        return np.nan
    if not _NUMBER[decimal_mark].fullmatch(cell):
        return None
    return float(re.sub(f"[{_GROUP_MARKS[decimal_mark]}]", "", cell).replace(",", "."))


def _is_price(cell: Cell) -> bool:
    values = (_to_number(cell, mark) for mark in _NUMBER)
    return any(value is not None and not np.isnan(value) for value in values)


def _parse_prices(rows: list[Row], codes: dict[int, str]) -> NDArray[np.float64]:
    """Read every price with the one decimal mark that suits the whole sheet."""
    cells = [(row, i) for row in rows for i in codes]

    def describe(position: int) -> str:
        row, i = cells[position]
        return f"{row.cells[i]!r} in row {row.number}, column {codes[i]},"

    point, comma = ([_to_number(row.cells[i], mark) for row, i in cells] for mark in ".,")
    values = min(point, comma, key=lambda reading: reading.count(None))
    if None in values:
        raise ValueError(
            f"{describe(values.index(None))} is not a number written like the others. "
            "Correct it, or leave the cell empty for a gap."
        )
    if None not in point and None not in comma:
        differs = ~np.isclose(np.array(point), np.array(comma), equal_nan=True)
        if differs.any():
            raise ValueError(
                f"{describe(int(differs.argmax()))} may have a decimal mark or a thousands "
                "separator, and no other price shows which. Pass the workbook instead."
            )
    prices = np.array(values, dtype=np.float64).reshape(len(rows), len(codes))
    prices[np.abs(prices) < _PLACEHOLDER_BOUND] = np.nan
    return prices
