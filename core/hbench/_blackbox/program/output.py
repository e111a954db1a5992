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
_MOST_FOOTER_ROWS = 8


class _WhichSheetError(ValueError):
    pass


@dataclass(frozen=True, eq=False)
class OutputColumn:
    """``name`` is the heading, or "" if there is none. ``numbers`` is None unless each cell is a number or missing."""

    name: str
    cells: list[str]
    numbers: Floats | None

    @property
    def rounding(self) -> float:
        """How far a number may be from the value that it was written for."""
        decimals = max(len(re.split("[.,]", cell + ".")[1]) for cell in self.cells)
        return 0.51 * 10.0**-decimals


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
        re.fullmatch(r"-?\d+(,\d+)?([eE][-+]?\d+)?|NA", each) for each in lines[1:]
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


def _sheet_rows(path: Path, wanted: str) -> list[list[str]]:
    """Of the sheet that was named, else of the only long one, else of the one for the test period."""
    sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object)
    long = [name for name, sheet in sheets.items() if len(sheet) > _MOST_FOOTER_ROWS] or list(sheets)[:1]
    chosen = [wanted] if wanted else long if len(long) == 1 else [name for name in long if "test" in name.lower()]
    if len(chosen) != 1 or chosen[0] not in sheets:
        raise _WhichSheetError(
            f"it has the sheets {', '.join(sheets)}. Name the one with the test predictions, as in "
            f"--prediction-column '{long[-1]}!', or with its column, as in '{long[-1]}!2'."
        )
    rows = sheets[chosen[0]].dropna(how="all").itertuples(index=False)
    return [["" if pd.isna(cell) else str(cell) for cell in row] for row in rows]


def _rows(path: Path, sheet: str) -> list[list[str]]:
    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"it is larger than {_MOST_BYTES / 1e6:g} MB")
    content = path.read_bytes()
    if content.startswith(b"\x93NUMPY"):
        array = np.load(path, allow_pickle=False)
        return [[repr(float(value)) for value in row] for row in array.reshape(len(array), -1)]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheet_rows(path, sheet)
    if b"\0" in content[:1000] and not content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise ValueError("it is not text, a workbook or a NumPy array")
    return _text_rows(content)


def _is_heading(rows: list[list[str]]) -> bool:
    first = rows[0]
    has_words = any(map(_is_text, first))
    if has_words and len(rows) > 1:  # unless they are a label that every row has, such as "test"
        return any(_is_text(cell) and cell not in rows[1] for cell in first)
    named = [cell for cell in first if cell]
    numbered_by_pandas = named == [str(number) for number in range(len(named))]
    return has_words or (bool(named) and numbered_by_pandas) or (first[-1] == "0" and len(first) == 2 and not first[0])


def _is_text(cell: str) -> bool:
    return _number(cell) is None and not _DATE.fullmatch(cell)


def _without_footer(rows: list[list[str]]) -> list[list[str]]:
    """Some programs add their scores below the table."""
    usual = [_is_text(cell) for cell in rows[len(rows) // 2]]
    end = len(rows)
    while end > max(len(rows) - _MOST_FOOTER_ROWS, len(rows) // 2 + 1):
        if not any(_is_text(cell) and not text for cell, text in zip(rows[end - 1], usual, strict=False)):
            break
        end -= 1
    return rows[:end]


def _is_one_vector(rows: list[list[str]]) -> bool:
    """A row vector, as MATLAB and Octave write it, or one that R has broken into lines."""
    numbers_alone = all(_number(cell) is not None for row in rows for cell in row)
    last_line_is_short = len({len(row) for row in rows[:-1]}) == 1 and len(rows[-1]) < len(rows[0])
    return bool(rows) and numbers_alone and len(rows[0]) > 3 and (len(rows) == 1 or last_line_is_short)


def read_output(path: Path, sheet: str = "") -> list[OutputColumn]:
    """Raises ValueError with the cause and the way out if the file is no table."""
    try:
        rows = _rows(path, sheet)
    except _WhichSheetError:
        raise
    except Exception as error:  # each library has its own for a damaged file
        raise ValueError(f"{error}. Let it write a CSV file.") from error
    if _is_one_vector(rows):
        rows = [[cell] for row in rows for cell in row]
    heading = rows.pop(0) if rows and _is_heading(rows) else []
    if not rows:
        raise ValueError("it holds no rows. Let it write its predictions there.")
    rows = _without_footer(rows)
    width = max(map(len, rows))
    heading = [""] * (width - len(heading)) + heading  # R gives its row names no heading
    columns = []
    for index, name in enumerate(heading[:width]):
        cells = [row[index] if index < len(row) else "" for row in rows]
        numbers = [_number(cell) for cell in cells]
        columns.append(OutputColumn(name, cells, None if None in numbers else np.array(numbers, dtype=np.float64)))
    return columns
