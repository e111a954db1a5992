"""The hydrological archive of Poland's Institute of Meteorology and Water Management."""

from __future__ import annotations

import csv
import datetime
import logging
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hbench.contracts import File
from hbench_plugins.readers._lines import naming_line, to_frame

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("hbench")

_ENCODING = "cp1250"
_YEAR, _HYDROLOGICAL_MONTH, _DAY, _LEVEL, _FLOW, _TEMPERATURE, _MONTH = range(3, 10)  # positions in a row
_HEADINGS = (
    *("station", "name", "river", "hydrological year", "hydrological month", "day"),
    *("level (cm)", "flow (m3/s)", "temperature (°C)", "month"),
)
_MEAN = 2  # where daily files have the day, monthly ones have 1 for the minimum, 2 for the mean and 3 for the maximum


class Imgw:
    """Poland's IMGW daily and monthly files (`codz`, `mies`), which count years and months from November.

    A file holds many stations, so pass `--where station=CODE`, and `--target flow` or `--target level`. Monthly files
    give their means. The codes 9999 (level), 99999.999 (flow) and 99.9 (temperature) are missing values.
    """

    example = (
        '" 100000001","MOST","Rzeka (1)","2002","02","30",120,1.500,99.9,"12"\n'
        '" 100000001","MOST","Rzeka (1)","2002","02","31",9999,99999.999,99.9,"12"\n'
        '" 100000001","MOST","Rzeka (1)","2002","03","01",135,3.250,99.9,"01"\n'
    )

    def recognises(self, file: File) -> bool:
        head = file.head(_ENCODING)
        if not re.search(r"^\W{0,5}\d{9}\b", head[:1000], re.MULTILINE):
            return False
        try:
            rows = [cells for _, cells in _rows(head)]
        except csv.Error:
            return False
        if len(rows) < 2 or len(rows[0]) not in (_MONTH, len(_HEADINGS)):
            return False
        if len(rows[0]) == _MONTH:
            # Under a header, the months count from November only if it says so.
            if not rows[0][0].isdecimal() and "hydro" not in " ".join(rows[0]).lower():
                return False
            rows = list(map(_with_calendar_month, rows))
        return sum(map(_is_data, rows)) >= max(0.9 * len(rows) - 1, 1)

    def read(self, file: File) -> pd.DataFrame:
        lines = list(_rows(file.text(_ENCODING)))
        header = None if lines[0][1][0].isdecimal() else lines.pop(0)[1]
        if len(lines[0][1]) == _MONTH:
            log.warning(
                "%s lacks IMGW's last column, the calendar month, so month 1 is taken as November of the year before. "
                "If it is January, pass --reader general.",
                file.name,
            )
            lines = [(number, _with_calendar_month(cells)) for number, cells in lines]
            header = header and [*header, "calendar month"]
        for number, cells in lines:
            with naming_line(number):
                if not _is_data(cells):
                    raise ValueError("it lacks a cell, or its two months do not agree")
        is_monthly = {int(cells[_DAY]) for _, cells in lines} == {1, 2, 3}
        level, flow = _level_and_flow([cells for _, cells in lines])
        codes = {level: "9999", flow: "99999.999", _TEMPERATURE: "99.9"}
        rows = []
        for number, cells in lines:
            if is_monthly and int(cells[_DAY]) != _MEAN:
                continue
            month = int(cells[_MONTH])
            with naming_line(number):
                date = datetime.datetime(
                    int(cells[_YEAR]) - (month >= 11), month, 1 if is_monthly else int(cells[_DAY])
                )
            for position, code in codes.items():
                value = cells[position].replace(",", ".")
                cells[position] = "" if value == code else value
            rows.append([*cells, date])
        headings = list(_HEADINGS)
        headings[level], headings[flow] = _HEADINGS[_LEVEL], _HEADINGS[_FLOW]
        return to_frame(rows, [*(header or headings), "date"])


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and cells. The files differ in their delimiter, and some have each whole line in quotes."""
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    for number, cells in enumerate(csv.reader(text.split("\n"), delimiter=delimiter), 1):
        if len(cells) == 1:
            cells = next(csv.reader(cells, delimiter=delimiter))
        if any(cell.strip() for cell in cells):
            yield number, [cell.strip() for cell in cells]


def _with_calendar_month(cells: list[str]) -> list[str]:
    """Complete a row that lacks only its last cell, if it has the names of a station and a river."""
    if len(cells) != _MONTH or not all(any(map(str.isalpha, name)) for name in cells[1:_YEAR]):
        return cells
    month = cells[_HYDROLOGICAL_MONTH]
    return [*cells, str((int(month) + 9) % 12 + 1)] if re.fullmatch(r"0?[1-9]|1[0-2]", month) else cells


def _is_data(cells: list[str]) -> bool:
    """Whether a row has a station's code and a date, with a calendar month two behind the hydrological one."""
    if len(cells) != len(_HEADINGS) or len(cells[0]) != 9:
        return False
    if not all(cells[position].isdecimal() for position in (0, _YEAR, _HYDROLOGICAL_MONTH, _DAY, _MONTH)):
        return False
    return int(cells[_MONTH]) == (int(cells[_HYDROLOGICAL_MONTH]) + 9) % 12 + 1


def _level_and_flow(rows: list[list[str]]) -> tuple[int, int]:
    """Their positions. The file for 2023 was published with the flow first; only flows have decimals."""
    first, second = (any(re.search(r"[.,]\d*[1-9]", cells[position]) for cells in rows) for position in (_LEVEL, _FLOW))
    return (_FLOW, _LEVEL) if first and not second else (_LEVEL, _FLOW)
