"""The exchange format of the WISKI system, which many European agencies use."""

from __future__ import annotations

import datetime
import re
from collections import defaultdict
from itertools import chain
from typing import TYPE_CHECKING

from hbench.contracts import File
from hbench_plugins.readers._lines import naming_line, to_frame

if TYPE_CHECKING:
    import pandas as pd

_SEPARATOR = re.compile(r"\|\*\||;\*;")
_KEY = re.compile(r"(SANR|SNAME|REXCHANGE|TSPATH|TSNAME|CNAME|CUNIT|RINVAL|LAYOUT)(.*)")
_USUAL_CODE = "-777"
_SERIES_KEYS = ("TSPATH", "REXCHANGE", "TSNAME", "CUNIT")  # what tells apart the series of one station and parameter


class Zrxp:
    """ZRXP files of KISTERS WISKI, whose header declares the code for a missing value, as in `RINVAL-777`.

    The columns are `time`, `value`, `station` and `parameter`. Choose among several series with `--where`.
    """

    example = (
        "#SANR4711|*|SNAMEAltdorf|*|\n#CNAMEQ|*|CUNITm3/s|*|RINVAL-555.0|*|\n#LAYOUT(timestamp,value,status)|*|\n"
        "20010101000000 1.5 200\n20010102000000 -555 255\n20010103000000 3.25 200\n"
    )

    def recognises(self, file: File) -> bool:
        head = file.head().lstrip()
        headers = (line for line in head.split("\n") if line.startswith("#") and _SEPARATOR.search(line))
        return head.startswith("#") and any(map(_keys, headers))

    def read(self, file: File) -> pd.DataFrame:
        blocks = _blocks(file.text())
        series: dict[tuple[str, str], list[list[object]]] = defaultdict(list)
        headers_of: dict[tuple[str, str], list[dict[str, str]]] = defaultdict(list)
        for header, _ in blocks:
            headers_of[_station(header), header.get("CNAME", "")].append(header)
        telling_keys = {name: _keys_that_differ(headers) for name, headers in headers_of.items()}
        for header, readings in blocks:
            station, name = _station(header), header.get("CNAME", "")
            parameter = " ".join([name, *(header.get(key, "-") for key in telling_keys[station, name])]).strip()
            series[station, parameter] += [[*reading, station, parameter] for reading in readings]
        units = {header.get("CUNIT", "") for header, _ in blocks}
        unit = units.pop() if len(units) == 1 else ""
        rows = chain.from_iterable(series.values())
        return to_frame(rows, ["time", f"value ({unit})" if unit else "value", "station", "parameter"])


def _blocks(text: str) -> list[tuple[dict[str, str], list[list[object]]]]:
    """Each header, with the time and value of each line below it."""
    blocks: list[tuple[dict[str, str], list[list[object]]]] = [({}, [])]
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("##") or not line:  # a comment
            continue
        if line.startswith("#") and blocks[-1][1]:
            blocks.append(({}, []))
        header, readings = blocks[-1]
        if line.startswith("#"):
            header.update(_keys(line))
        else:
            with naming_line(number):
                readings.append(_row(line.split(), header))
    return [(header, readings) for header, readings in blocks if readings]


def _station(header: dict[str, str]) -> str:
    return next((header[key] for key in ("SANR", "SNAME", "REXCHANGE", "TSPATH") if header.get(key)), "")


def _keys_that_differ(headers: list[dict[str, str]]) -> list[str]:
    return [key for key in _SERIES_KEYS if len({header[key] for header in headers if key in header}) > 1]


def _keys(line: str) -> dict[str, str]:
    fields = (_KEY.fullmatch(field.strip()) for field in _SEPARATOR.split(line.lstrip("#")))
    return {field[1]: field[2].strip() for field in fields if field}


def _row(cells: list[str], header: dict[str, str]) -> list[object]:
    layout = header.get("LAYOUT", "(timestamp,value)").lower().replace(" ", "").strip("()").split(",")
    stamp, value_position = cells[layout.index("timestamp")], layout.index("value")
    if not re.fullmatch(r"\d{8}(?:\d\d){0,3}", stamp):
        raise ValueError(f"{stamp} is no time such as 20010131120000")
    hour, minute, second = (int(stamp[start : start + 2] or 0) for start in (8, 10, 12))
    day = datetime.datetime(int(stamp[:4]), int(stamp[4:6]), int(stamp[6:8]))
    value = cells[value_position].replace(",", ".") if value_position < len(cells) else ""
    is_missing = _without_zeros(value) == _without_zeros(header.get("RINVAL", _USUAL_CODE).replace(",", "."))
    time = day + datetime.timedelta(hours=hour, minutes=minute, seconds=second)
    return [time, "" if is_missing else value]


def _without_zeros(number: str) -> str:
    """-777.000 and -777 are one code."""
    return number.rstrip("0").rstrip(".") if "." in number else number
