"""The daily files of the Model Parameter Estimation Experiment."""

from __future__ import annotations

import datetime
import re
from itertools import dropwhile, pairwise
from typing import TYPE_CHECKING

from hbench.contracts import File
from hbench_plugins.readers._lines import naming_line, to_frame

if TYPE_CHECKING:
    import pandas as pd

_LINE = re.compile(r"\d{4}[ 01]\d[ 0-3]\d(?:[ \d-]{4}\d\.\d{4}|[ -]{5}\.\d{4}){5} *")
_FIELD_STARTS = (0, 4, 6, 8, 18, 28, 38, 48, 58)
_HEADINGS = ("year", "month", "day", "P (mm)", "PET (mm)", "Q (mm)", "Tmax (°C)", "Tmin (°C)", "date")


class Mopex:
    """MOPEX daily files (`.dly`), whose fields of fixed width touch, as in `1950 910` for 10 September.

    The columns are `year`, `month`, `day`, `P`, `PET`, `Q`, `Tmax` and `Tmin`. For the flow, pass `--target Q`.
    """

    example = (
        "1961 3 9    0.5000    1.2000    2.5000    8.0000   -1.5000\n"
        "1961 310    0.0000    1.2100  -99.0000    9.2500   -0.5000\n"
        "1961 311    7.2500    1.2200    3.7500    6.5000    1.0000\n"
    )

    def recognises(self, file: File) -> bool:
        lines = [line for _, line in _data_lines(file.head())]
        # Dates that are padded with zeros, such as 19500910, are one column to the general reader.
        return all(map(_LINE.fullmatch, lines[:20])) and any(" " in line[:8] for line in lines)

    def read(self, file: File) -> pd.DataFrame:
        rows = []
        for number, line in _data_lines(file.text()):
            with naming_line(number):
                if len(line.rstrip()) != _FIELD_STARTS[-1]:
                    raise ValueError(f"it is not {_FIELD_STARTS[-1]} characters long")
                cells = [line[start:stop].strip() for start, stop in pairwise(_FIELD_STARTS)]
                rows.append([*cells, datetime.datetime(int(cells[0]), int(cells[1]), int(cells[2]))])
        return to_frame(rows, _HEADINGS)


def _data_lines(text: str) -> list[tuple[int, str]]:
    """The lines with their numbers, without empty ones and without a title or header that someone has added."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    return list(dropwhile(lambda numbered: not numbered[1].lstrip()[0].isdigit(), lines))
