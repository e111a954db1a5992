"""A program's output file as columns of text, whichever language wrote it."""

import codecs
import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hbench.contracts import Floats

_MISSING = frozenset(("", "na", "nan", "-nan", "nat", "null", "none", "<na>", "missing", "inf", "-inf"))
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}([-/.]\d{1,4})?([ T].*)?|\d{1,2}[- ][A-Za-z]{3}[- ]\d{2,4}")
_MOST_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class OutputColumn:
    """``name`` is the heading, or "" if there is none. ``numbers`` is None unless each cell is a number or missing."""

    name: str
    cells: list[str]
    numbers: Floats | None


def _number(cell: str) -> float | None:
    cell = cell.strip("[] ")  # as NumPy prints a row of one value
    if cell.lower() in _MISSING:
        return np.nan
    try:
        return float(cell.replace(",", ".") if re.fullmatch(r"-?\d*,\d+([eE][-+]?\d+)?", cell) else cell)
    except ValueError:
        return None


def _text_rows(content: bytes) -> list[list[str]]:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    lines = [line for line in text.splitlines() if line.strip()]
    comments = [line.strip().lstrip("#% ") for line in lines if line.lstrip().startswith(("#", "%"))]
    lines = [line for line in lines if not line.lstrip().startswith(("#", "%"))]
    if not lines:
        return []
    one_column_of_decimal_commas = "," not in lines[0] and all(
        re.fullmatch(r"-?\d+(,\d+)?", each) for each in lines[1:]
    )
    delimiter = next((each for each in "\t;," if each in lines[-1]), " ")
    delimiter = ";" if one_column_of_decimal_commas and len(lines) > 1 else delimiter

    def split(some: list[str]) -> list[list[str]]:
        trimmed = [line.strip(" ") for line in some]
        return [
            [cell.strip() for cell in row] for row in csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True)
        ]

    rows = split(lines)
    numpy_heading = split(comments) if len(comments) == 1 and not _is_heading(rows) else []
    return [*(row for row in numpy_heading if len(row) == len(rows[0])), *rows]


def _rows(path: Path) -> list[list[str]]:
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"it is larger than {_MOST_BYTES / 1e6:g} MB")
    content = path.read_bytes()
    if content.startswith(b"\x93NUMPY"):
        array = np.load(path, allow_pickle=False)
        return [[repr(float(value)) for value in row] for row in array.reshape(len(array), -1)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet = pd.read_excel(path, header=None, dtype=object).dropna(how="all")
        return [["" if pd.isna(cell) else str(cell) for cell in row] for row in sheet.itertuples(index=False)]
    if b"\0" in content[:1000] and not content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise ValueError("it is not text, a workbook or a NumPy array")
    return _text_rows(content)


def _is_heading(rows: list[list[str]]) -> bool:
    first = rows[0]
    has_words = any(_number(cell) is None and not _DATE.fullmatch(cell) for cell in first)
    if has_words and len(rows) > 1:  # unless they are a label that every row has, such as "test"
        return any(_number(cell) is None and cell not in rows[1] and not _DATE.fullmatch(cell) for cell in first)
    named = [cell for cell in first if cell]
    numbered_by_pandas = named == [str(number) for number in range(len(named))]
    return has_words or (bool(named) and numbered_by_pandas) or (first[-1] == "0" and len(first) == 2 and not first[0])


def read_output(path: Path) -> list[OutputColumn]:
    """Raises ValueError with the cause if the file is no table."""
    try:
        rows = _rows(path)
    except Exception as error:  # each library has its own for a damaged file
        raise ValueError(str(error)) from error
    if len(rows) == 1 and len(rows[0]) > 3 and not _is_heading(rows):  # a row vector, as MATLAB and Octave write it
        rows = [[cell] for cell in rows[0]]
    heading = rows.pop(0) if rows and _is_heading(rows) else []
    if not rows:
        raise ValueError("it holds no rows")
    width = max(map(len, rows))
    heading = [""] * (width - len(heading)) + heading  # R gives its row names no heading
    columns = []
    for index, name in enumerate(heading[:width]):
        cells = [row[index] if index < len(row) else "" for row in rows]
        numbers = [_number(cell) for cell in cells]
        columns.append(OutputColumn(name, cells, None if None in numbers else np.array(numbers, dtype=np.float64)))
    return columns
