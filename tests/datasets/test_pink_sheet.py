import csv
import io
import sys
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from sklearn_tarma.datasets import commodity_returns, read_pink_sheet

TITLE = ["Made-up prices; monthly, in dollars"]
NAMES = [None, "Crude oil, WTI", "Coal, South African **", "Gold", "Tin"]
UNITS = [None, "($/bbl)", "($/mt)", "($/troy oz)", "($/mt)"]
CODES = [None, "CRUDE_WTI", "COAL_SAFRICA", "GOLD", "Tin"]
HEADER = [TITLE, NAMES, UNITS, CODES]
BODY = [
    ["1999M11", 20.5, "..", 1250.25, 5000],
    ["1999M12", "…", 30.125, 1300.5, 1e-10],
    ["2000M01", 22.75, "...", 990, 5100],
]
INDICES = [[None, "Energy", "Food"], [None, "iENERGY", "iFOOD"], ["1999M11", 40.5, 60.5]]
EXPECTED = [
    [20.5, np.nan, 1250.25, 5000],
    [np.nan, 30.125, 1300.5, np.nan],
    [22.75, np.nan, 990, 5100],
]
PAPER_CODES = ["CRUDE_WTI", "NGAS_US", "COAL_AUS", "COAL_SAFRICA", "GOLD", "SILVER"]


def as_text(rows, delimiter=",", number=str):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [number(cell) if isinstance(cell, int | float) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def as_workbook(*sheets):
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append(row)
    workbook.save(content)
    return content.getvalue()


def decimal_comma(value):
    return str(value).replace(".", ",")


def grouped(group, decimal):
    return lambda value: f"{value:,.3f}".translate({ord(","): group, ord("."): decimal})


SHEET = as_text(HEADER + BODY)

READABLE = {
    "workbook": as_workbook(INDICES, HEADER + BODY),
    "workbook with dates": as_workbook([*HEADER, [datetime(1999, 11, 1), *BODY[0][1:]], *BODY[1:]]),
    "workbook with numbers as text": as_workbook(HEADER + [list(map(str, row)) for row in BODY]),
    "csv": SHEET,
    "windows line ends": SHEET.replace("\n", "\r\n"),
    "old mac line ends": SHEET.replace("\n", "\r"),
    "tabs": as_text(HEADER + BODY, "\t"),
    "semicolons and decimal commas": as_text(HEADER + BODY, ";", decimal_comma),
    "quoted decimal commas": as_text(HEADER + BODY, ",", decimal_comma),
    "english thousands": as_text(HEADER + BODY, ",", grouped(",", ".")),
    "german thousands": as_text(HEADER + BODY, ";", grouped(".", ",")),
    "french thousands": as_text(HEADER + BODY, ";", grouped("\u202f", ",")),
    "swiss thousands": as_text(HEADER + BODY, ";", grouped("'", ".")),
    "delimiter hint": "sep=;\n" + as_text(HEADER + BODY, ";"),
    "blank rows": SHEET.replace("\n", "\n\n,,,,\n"),
    "padded cells": as_text(HEADER + BODY, ";").replace(";", " ; "),
    "empty columns": as_text([None, *row, None] for row in HEADER + BODY),
    "other gap marks": SHEET.replace("...", "#N/A").replace("…", ""),
    "notes and a repeated header": as_text([*HEADER, BODY[0], CODES, *BODY[1:], ["** Revised"]]),
    "codes only": as_text([["month", *CODES[1:]], *BODY]),
    "names only": as_text([TITLE, NAMES, UNITS, *BODY]),
    "months last": as_text([*row[1:], row[0]] for row in HEADER + BODY),
    "remarks": as_text([[*CODES, "My notes"], [*BODY[0], "checked"], *BODY[1:]]),
    "garbled ellipsis": SHEET.encode().decode("cp1252"),
    "newest first": as_text(HEADER + BODY[::-1]),
    "iso months": SHEET.replace("1999M", "1999-").replace("2000M01", "2000-01-01"),
    **{
        encoding: SHEET.encode(encoding)
        for encoding in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
    },
    **{page: SHEET.encode(page) for page in ["cp1252", "mac_roman", "cp932", "gbk", "cp949"]},
}

UNREADABLE = {
    "empty": ("", "it is empty"),
    "web page": ("<html><body>Not found</body></html>", "no row holds commodity codes"),
    "no header": (as_text(BODY), "with the header rows"),
    "indices": (as_text(INDICES), "'Monthly Prices'"),
    "no prices": (as_text(HEADER), "no row under the header has a month"),
    "annual": (as_text([*HEADER, [1999, 1, 2, 3, 4]]), "'1999' is not a month"),
    "bad month": (SHEET.replace("1999M12", "1999M13"), "row 6 has prices, but '1999M13'"),
    "ambiguous date": (SHEET.replace("2000M01", "01/02/2000"), "Write it like 1994M02"),
    "repeated month": (SHEET.replace("1999M12", "1999M11"), "rows 5 and 6 are both for 1999-11"),
    "repeated code": (SHEET.replace("COAL_SAFRICA", "GOLD"), "several columns GOLD"),
    "text": (SHEET.replace("22.75", "high"), "'high' in row 7, column CRUDE_WTI"),
    "infinity": (SHEET.replace("22.75", "inf"), "'inf' in row 7"),
    "mixed decimal marks": (SHEET.replace("22.75", '"22,75"'), "'22,75' in row 7"),
    "ambiguous number": (";GOLD\n1999M11;1.250\n", "'1.250' in row 2.*thousands separator"),
    "bare decimal commas": (SHEET.replace("20.5", "20,5"), "row 5 do not line up"),
    "cut short": (SHEET[:-8], "row 7 do not line up"),
    "open quote": ('"' + "x" * 200_000, "nor readable as CSV"),
    "damaged workbook": (as_workbook(HEADER + BODY)[:500], "damaged.*Download it again"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(100), r"Save it as \.xlsx"),
}


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "prices"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_pink_sheet(path)

    return read_content


@pytest.mark.parametrize("form", READABLE)
def test_every_form_reads_the_same(read, form):
    prices = read(READABLE[form])
    assert list(prices.columns) == CODES[1:]
    assert list(prices.index) == list(pd.date_range("1999-11", "2000-01", freq="MS"))
    assert prices.index.freq == "MS"
    assert (prices.dtypes == np.float64).all()
    assert_array_equal(prices, EXPECTED)


@pytest.mark.parametrize("form", UNREADABLE)
def test_unreadable_file_names_the_cause(read, form):
    content, message = UNREADABLE[form]
    with pytest.raises(ValueError, match=f"Cannot read .*prices as the Pink Sheet: .*{message}"):
        read(content)


def test_skipped_month_is_a_gap(read):
    prices = read(as_text([*HEADER, BODY[0], BODY[2]]))
    assert_array_equal(prices, [EXPECTED[0], [np.nan] * 4, EXPECTED[2]])


def test_path_must_name_a_file(tmp_path):
    with pytest.raises(TypeError, match="path must be"):
        read_pink_sheet(None)
    with pytest.raises(FileNotFoundError, match="absent"):
        read_pink_sheet(str(tmp_path / "absent.xlsx"))


@pytest.mark.filterwarnings("error")
def test_what_openpyxl_dislikes_in_another_sheet_raises_no_warning(read):
    workbook = openpyxl.load_workbook(io.BytesIO(READABLE["workbook"]))
    cell = workbook.worksheets[0]["A1"]
    cell.value, cell.number_format = 1e10, "yyyy-mm-dd"
    workbook.save(content := io.BytesIO())
    assert_array_equal(read(content.getvalue()), EXPECTED)


@pytest.mark.parametrize("package", ["pandas", "openpyxl"])
def test_missing_package_names_the_extra(read, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf"needs {package}.*sklearn-tarma\[data\]"):
        read(READABLE["workbook"])


@pytest.fixture
def prices():
    months = pd.date_range("1990-01", "2022-02", freq="MS")
    values = np.random.default_rng(0).uniform(10, 20, (len(months), len(PAPER_CODES)))
    return pd.DataFrame(values, index=months, columns=PAPER_CODES)


def test_returns_follow_the_paper(prices):
    before = prices.copy()
    returns = commodity_returns(prices)
    wti, gas, australian, african, gold, silver = prices["1994":"2021"].to_numpy().T
    levels = np.column_stack([wti, gas, (australian + african) / 2, gold, silver])
    assert list(returns.columns) == ["WTI", "gas", "coal", "gold", "silver"]
    assert list(returns.index) == list(pd.date_range("1994-02", "2021-12", freq="MS"))
    assert returns.index.freq == "MS"
    assert_allclose(returns, np.log(levels[1:] / levels[:-1]))
    assert_frame_equal(prices, before)


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, -1])
def test_returns_need_positive_prices(prices, value):
    prices.loc["2001-03-01", "COAL_AUS"] = value
    with pytest.raises(ValueError, match="no positive COAL_AUS price dated 2001-03-01"):
        commodity_returns(prices)


def test_returns_need_the_whole_frame(prices):
    with pytest.raises(ValueError, match="dated 2021-01-01"):
        commodity_returns(prices[:"2020"])
    with pytest.raises(ValueError, match="lacks the columns GOLD"):
        commodity_returns(prices.drop(columns="GOLD"))
    with pytest.raises(ValueError, match="several rows for one date"):
        commodity_returns(pd.concat([prices, prices]))
    with pytest.raises(TypeError, match="DataFrame with a DatetimeIndex"):
        commodity_returns(prices.reset_index())


@pytest.fixture(scope="module")
def editions(data_dir):
    names = ["2022-03", "2024-12"]
    return {name: read_pink_sheet(data_dir / f"pink_sheet_{name}.xlsx") for name in names}


@pytest.mark.parametrize(("name", "last"), [("2022-03", "2022-02"), ("2024-12", "2024-11")])
def test_published_workbook(editions, name, last):
    prices = editions[name]
    assert prices.shape[1] == 71
    assert list(prices.index) == list(pd.date_range("1960-01", last, freq="MS"))
    assert prices.loc["1960-01-01", "GOLD"] == 35.27
    assert prices.loc["1960-01-01", ["CRUDE_WTI", "DAP"]].isna().all()
    assert commodity_returns(prices).shape == (335, 5)


def test_editions_have_the_same_codes_and_returns(editions):
    old, new = editions.values()
    assert list(old.columns) == list(new.columns)
    assert_allclose(commodity_returns(old), commodity_returns(new), atol=1e-10)


def test_published_sheet_saved_as_csv(editions, data_dir, read):
    content = io.BytesIO((data_dir / "pink_sheet_2024-12.xlsx").read_bytes())
    sheet = openpyxl.load_workbook(content, read_only=True, data_only=True)["Monthly Prices"]
    text = as_text(sheet.iter_rows(values_only=True), ";", decimal_comma)
    assert_frame_equal(read(text.encode("cp1252")), editions["2024-12"], check_exact=True)
