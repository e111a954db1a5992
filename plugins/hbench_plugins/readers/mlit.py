"""Downloads from the Water Information System of Japan's land ministry."""

from __future__ import annotations

import calendar
import csv
import datetime
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hbench.contracts import File
from hbench_plugins.readers._lines import naming_line, to_frame

if TYPE_CHECKING:
    import pandas as pd

_ENCODING = "cp932"  # Shift JIS
_HEADER = re.compile(r"^,1[日時],[^,]*,2[日時],", re.MULTILINE)
_MISSING_FLAGS = ("$", "#", "-")  # not measured, station closed, not registered


class Mlit:
    """Japan's MLIT `.dat` files: a year's days by month, or a month's hours by day, with a flag after each value.

    A value flagged `$`, `#` or `-` is missing. Hour 24 is the midnight that ends its day. Downloads of one station may
    be pasted one below the other.
    """

    example = "日流量年表検索結果\n観測所記号,100\n#\n,1日,,2日,,3日,\n2001年\n1月,  1.50, ,  0.00,$,  3.25, \n"

    def recognises(self, file: File) -> bool:
        head = file.head(_ENCODING)
        return "観測所記号" in head and bool(_HEADER.search(head))

    def read(self, file: File) -> pd.DataFrame:
        return to_frame(_rows(file.text(_ENCODING)), ["time", "value", "station"])


def _rows(text: str) -> Iterator[tuple[datetime.datetime, str, str]]:
    station, year = "", None
    for number, cells in enumerate(csv.reader(text.split("\n")), 1):
        label = cells[0].strip() if cells else ""
        with naming_line(number):
            if label == "観測所記号":
                station = cells[1].strip()
            elif re.fullmatch(r"\d{4}年", label):
                year = int(label[:4])
            elif label[:1].isdecimal():
                values, flags = cells[1::2], [*cells[2::2], ""]
                for time, value, flag in zip(_times(label, year), values, flags, strict=False):
                    yield time, "" if flag.strip() in _MISSING_FLAGS else value, station


def _times(label: str, year: int | None) -> list[datetime.datetime]:
    """The days of a row labelled 2月, or the hours of one labelled 2010/02/01. A mean may follow their values."""
    if not label.endswith("月"):
        day = datetime.datetime.strptime(label.replace("-", "/"), "%Y/%m/%d")
        return [day + datetime.timedelta(hours=hour) for hour in range(1, 25)]
    if year is None:
        raise ValueError("no line above it gives the year")
    month = int(label[:-1])
    return [datetime.datetime(year, month, day + 1) for day in range(calendar.monthrange(year, month)[1])]
