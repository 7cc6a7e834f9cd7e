"""The cells of a workbook, or of a sheet saved as text, whatever saved it."""

import codecs
import csv
import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from sklearn_tarma._input.recording import recording
from sklearn_tarma.datasets._optional import import_data_extra

Cell = str | float

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "mac_roman", "cp932", "gbk", "cp949", "cp950")
_DELIMITERS = (",", ";", "\t", "|")
_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


class Row(NamedTuple):
    """A row that is not blank: its number from 1, and its cells, of which empty ones are ""."""

    number: int
    cells: list[Cell]


def read_tables(content: bytes) -> Iterator[list[Row]]:
    """Yield each table that a file may hold, for the caller to recognise by its content.

    These are the sheets of a workbook, or a text file as split by each usual delimiter.
    """
    if content.startswith(_XLS_SIGNATURE):
        raise ValueError(
            "it is an old .xls workbook, or is protected by a password. "
            "Save it as .xlsx without a password, or save the sheet as CSV."
        )
    if content.startswith(_ZIP_SIGNATURE):
        yield from _read_workbook(content)
    else:
        text = _decode(content)
        for delimiter in _DELIMITERS:
            yield _split_text(text, delimiter)


def _read_workbook(content: bytes) -> Iterator[list[Row]]:
    openpyxl = import_data_extra("openpyxl", needed_by="Reading a workbook")
    try:
        # openpyxl warns of styles and extensions that it drops, and only values matter here.
        with recording(unfiltered=True):
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in workbook.worksheets:
            # Some programs declare a wrong size, at which openpyxl would stop reading.
            sheet.reset_dimensions()
            with recording(unfiltered=True):
                rows = _number_rows(sheet.iter_rows(values_only=True))
            width = max((len(row.cells) for row in rows), default=0)
            yield [Row(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    # The XML parsers that openpyxl may use all derive their errors from SyntaxError.
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError) as error:
        raise ValueError(
            f"it is damaged, or is not an .xlsx workbook ({error}). "
            "Download it again, or save it as .xlsx or CSV."
        ) from error


def _decode(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and codes, so a wrong choice cannot change a value. They
        # differ on the ellipsis that marks a gap, which therefore tells them apart.
        texts = [content.decode(encoding, errors="replace") for encoding in _CODE_PAGES]
        return max(texts, key=lambda text: text.count("…"))


def _split_text(text: str, delimiter: str) -> list[Row]:
    lines = io.StringIO(text, newline=None)
    try:
        return _number_rows(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(
            f"it is neither an .xlsx workbook nor readable as CSV ({error}). Save it again."
        ) from error


def _number_rows(rows: Iterable[Iterable[object]]) -> list[Row]:
    numbered = (Row(i, [_to_cell(value) for value in row]) for i, row in enumerate(rows, 1))
    return [row for row in numbered if any(cell != "" for cell in row.cells)]


def _to_cell(value: object) -> Cell:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    return " ".join(str(value).translate(_INVISIBLE).split())
