"""Exports of Hidroweb, the database of Brazil's national water agency."""

from __future__ import annotations

import calendar
import csv
import datetime
import logging
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from hbench.contracts import File
from hbench_plugins.readers._lines import naming_line, to_frame

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("hbench")

_HEADER = re.compile(
    r"^(?=.*\bEstacaoCodigo\b)(?=.*\bNivelConsistencia\b).*\b(?P<variable>Vazao|Cota|Chuva)01\W*?(?P<delimiter>[;,\t])",
    re.MULTILINE | re.IGNORECASE,
)


@dataclass(frozen=True)
class _Month:
    """One row of the file."""

    station: str
    start: datetime.datetime  # the first day, at the hour of the readings if they are no daily means
    consistency: int  # 1 for raw, 2 for consisted
    is_daily_mean: bool
    values: list[str]


class Hidroweb:
    """Flow, level or rainfall from Brazil's ANA Hidroweb, with a row per month and a column per day.

    Daily means (`MediaDiaria` 1) are read, and readings at single hours only from a file that has no means. Where a
    month has both a consisted row (`NivelConsistencia` 2) and a raw one, the consisted row is read.
    """

    example = (
        "EstacaoCodigo;NivelConsistencia;Data;Hora;MediaDiaria;"
        + ";".join(f"Vazao{day:02}" for day in range(1, 32))
        + f"\n100;1;01/02/2001;;1;9;9;9{';' * 28}\n100;2;01/02/2001;;1;1,5;;3,25{';' * 28}\n"
    )

    def recognises(self, file: File) -> bool:
        head = file.head()
        return "estacaocodigo" in head.lower() and bool(_HEADER.search(head))

    def read(self, file: File) -> pd.DataFrame:
        months = [month for month in _months(file.text("cp1252")) if any(month.values)]
        if means := [month for month in months if month.is_daily_mean]:
            if left_out := len({each.start.date() for each in months} - {each.start.date() for each in means}):
                log.warning("%s: months without daily means are taken as missing (%d in all).", file.name, left_out)
            months = means
        best: dict[tuple[str, datetime.datetime], int] = {}
        for month in months:
            best[month.station, month.start] = max(best.get((month.station, month.start), 0), month.consistency)
        rows = (
            [month.start + datetime.timedelta(days=day), value, month.station]
            for month in sorted(months, key=lambda month: month.start)
            if month.consistency == best[month.station, month.start]
            for day, value in enumerate(month.values)
        )
        return to_frame(rows, ["date", "value", "EstacaoCodigo"])


def _months(text: str) -> list[_Month]:
    found = _HEADER.search(text)
    if not found:
        raise ValueError("it has no header with EstacaoCodigo")
    lines = csv.reader(text[found.start() :].split("\n"), delimiter=found["delimiter"], skipinitialspace=True)
    headings = [heading.strip('/" ').lower() for heading in next(lines)]
    day_headings = [f"{found['variable'].lower()}{day:02}" for day in range(1, 32)]
    last_day = headings.index(day_headings[-1])
    first_number = text.count("\n", 0, found.start()) + 2
    # Headers and notes, as between exports that were pasted together, have hardly a number.
    rows = {
        number: cells
        for number, cells in enumerate(lines, first_number)
        if sum(cell[:1].isdigit() for cell in cells) > 2
    }
    date_position = headings.index("datahora" if "datahora" in headings else "data")
    is_month_first = _is_month_first([cells[date_position] for cells in rows.values() if len(cells) > date_position])
    months = []
    for number, cells in rows.items():
        with naming_line(number):
            if len(cells) <= last_day or any(cells[len(headings) :]):
                raise ValueError(f"it has {len(cells)} cells, and the header has {len(headings)}")
            row = dict(zip(headings, map(str.strip, cells), strict=False))
            is_daily_mean = row.get("mediadiaria", "1") != "0"
            start = _first_day(cells[date_position], is_month_first)
            if not is_daily_mean and (clock := re.search(r"(\d\d?):(\d\d)", row.get("hora", cells[date_position]))):
                start += datetime.timedelta(hours=int(clock[1]), minutes=int(clock[2]))
            days = day_headings[: calendar.monthrange(start.year, start.month)[1]]
            values = [_with_decimal_point(row[day]) for day in days]
            months.append(_Month(row["estacaocodigo"], start, int(row["nivelconsistencia"]), is_daily_mean, values))
    return months


def _is_month_first(dates: list[str]) -> bool:
    """Rows are dated on the first of their month. A spreadsheet may have written that as 2/1/2001."""
    return sum(bool(re.match(r"\d\d?/0?1/", date)) - bool(re.match(r"0?1/", date)) for date in dates) > len(dates) / 2


def _first_day(date: str, is_month_first: bool) -> datetime.datetime:
    if found := re.match(r"\s*(\d{4})-(\d\d)-\d\d", date):
        return datetime.datetime(int(found[1]), int(found[2]), 1)
    if found := re.match(r"\s*(\d\d?)[-/.](\d\d?)[-/.](\d{4})", date):
        return datetime.datetime(int(found[3]), int(found[1 if is_month_first else 2]), 1)
    raise ValueError(f'"{date}" is no date such as 01/12/2001')


def _with_decimal_point(number: str) -> str:
    return number.replace(".", "").replace(",", ".") if number.rfind(",") > number.rfind(".") else number
