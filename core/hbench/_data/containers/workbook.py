"""The sheets of an xlsx or xls workbook, as tables."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hbench._data import limits, names
from hbench._data.tables.cells import Cells, CellTable, from_rows
from hbench._errors import InputError

Sheet = tuple[Iterable[Sequence[Any]], bool]  # its rows, not yet read, and whether it is visible


def sheets(data: bytes, source: str, wanted: str | None) -> dict[str, CellTable]:
    """The sheet that was asked for, or else all that are visible and not empty."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            found, from_1904 = _open_xlsx(data, source) if data.startswith(b"PK") else _open_xls(data)
            titles = [names.find(wanted, list(found), source, "sheet")] if wanted else [t for t in found if found[t][1]]
            tables = {title: _table(found[title][0], source) for title in titles}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds of errors on a damaged file
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). It may be damaged, protected by a password, or of "
            "another format. Save it again as xlsx or CSV."
        ) from error
    filled = {title: table for title, table in tables.items() if len(table)}
    return {
        title: replace(
            table,
            source=f"{source} sheet {title}" if wanted or len(filled) > 1 else source,
            serial_origin="1904-01-01" if from_1904 else table.serial_origin,
        )
        for title, table in filled.items()
    }


def _open_xlsx(data: bytes, source: str) -> tuple[dict[str, Sheet], bool]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check(source, size=sum(member.file_size for member in archive.infolist()))
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    found = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare a wrong size
        found[sheet.title] = (sheet.iter_rows(values_only=True), sheet.sheet_state == "visible")
    return found, book.epoch.year == 1904


def _open_xls(data: bytes) -> tuple[dict[str, Sheet], bool]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [value(cell) for cell in row]

    return {sheet.name: (rows(sheet), sheet.visibility == 0) for sheet in book.sheets()}, book.datemode == 1


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):  # a clock time formatted as a duration
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return "" if value is None else str(value)


def _table(rows: Iterable[Sequence[Any]], source: str) -> CellTable:
    numbers: dict[int, tuple[list[int], list[float]]] = {}  # per column: rows and values

    def texts() -> Iterator[tuple[int, list[str]]]:
        kept = 0
        for line, row in enumerate(rows, 1):
            limits.check(source, rows=line)
            cells = [_text(value) for value in row]
            while cells and not cells[-1]:
                cells.pop()
            if not cells:
                continue
            for index, value in enumerate(row):
                if type(value) in (int, float):
                    positions, values = numbers.setdefault(index, ([], []))
                    positions.append(kept)
                    values.append(value)
            kept += 1
            yield line, cells

    table = from_rows(source, texts())
    for index, (positions, values) in numbers.items():
        stored = np.full(len(table), np.nan)
        stored[positions] = values
        table = table.with_column(index, Cells(table.columns[index].array, stored))
    return table
