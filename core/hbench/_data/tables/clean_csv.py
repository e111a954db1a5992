"""A quick way to the table that ``delimited`` and ``layouts.body`` would give, for the commonest kind of file.

A clean file is UTF-8, has its header in the first line, and then has only rows of one width, each with an ISO date
or with numbers under headings for year and month.
"""

import csv
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hbench._data import limits, vocabulary
from hbench._data.options import DataOptions
from hbench._data.parsing import spelling
from hbench._data.parsing.dates import iso_times
from hbench._data.tables.cells import Cells, CellTable
from hbench.contracts import Floats

_USUAL_BLANKS = pa.array(["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL"])
_ONLY_WITH_DECIMAL_POINT = r"[-+]?(?:\d*\.(?:\d\d?|\d{4,})|(?:0|\d{4,})\.\d{3})"  # 1.5, but not 1.234


def table(content: bytes, source: str, options: DataOptions) -> CellTable | None:
    """The file's table, with its names, times and numbers, or None if the file is not clean."""
    if any((options.delimiter, options.encoding, options.decimal, options.date_format, options.time_columns)):
        return None
    header = _header(content)
    if header is None or b"\0" in content:
        return None
    delimiter, names = header
    texts = _split(content, source, delimiter, len(names))
    if texts is None:
        return None
    columns = [_typed(array, delimiter) for array in texts]
    if not any(column.stored_times is not None for column in columns) and not _has_date_parts(columns, names):
        return None
    starts_with_text = columns[0].stored_times is None and columns[0].stored_numbers is None
    if starts_with_text and columns[0].like(r"(?:#|//).*").any():  # a comment
        return None
    rows = len(columns[0])
    lines, widths = np.arange(2, rows + 2), np.full(rows, len(names))
    return CellTable(source, tuple(columns), lines, widths, delimiter, names=names)


def _has_date_parts(columns: list[Cells], names: tuple[str, ...]) -> bool:
    """Whether every row starts with a year, a month, and a day or a value, all written as numbers."""
    parts = [column.stored_numbers for column in columns[:3]]
    if len(parts) < 3 or any(numbers is None for numbers in parts):
        return False
    year, month, _ = np.array(parts)
    is_headed = names[0].lower() in vocabulary.PARTS["year"] and names[1].lower() in vocabulary.PARTS["month"]
    return is_headed and bool(((year >= 1600) & (year < 2200) & (year == np.floor(year)) & (month >= 1)).all())


def _header(content: bytes) -> tuple[str, tuple[str, ...]] | None:
    """The delimiter and the headings, if the first line can be nothing but a header."""
    try:
        line = content[: content.index(b"\n", 0, 65_536)].decode("utf-8-sig").rstrip("\r")
        (delimiter,) = (each for each in ",;\t" if each in line)
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
    except (ValueError, csv.Error):
        return None
    names = tuple(" ".join(cell.split()) for cell in cells)
    if len(names) < 2 or not all(names[1:]) or not all(map(_is_only_a_heading, filter(None, names))):
        return None
    return delimiter, names


def _is_only_a_heading(name: str) -> bool:
    is_comment_or_label = name.startswith(("#", "/")) or name.endswith(":")
    is_unit = re.fullmatch(vocabulary.UNIT, name, re.IGNORECASE)
    is_date = spelling.resembles_date(name) or spelling.is_time(name, "text")
    return name.isprintable() and not (is_comment_or_label or is_unit or is_date)


def _split(content: bytes, source: str, delimiter: str, width: int) -> list[pa.Array] | None:
    """The text of each column, if every line below the header is one row of this width."""
    end = len(content)
    while content[end - 1] in b"\r\n" and len(content) - end < 100:
        end -= 1
    rows = int(np.count_nonzero(np.frombuffer(content, np.uint8, end) == ord("\n")))
    limits.check(source, rows=rows, columns=width)
    numbered = [str(index) for index in range(width)]
    try:
        found = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(0, end)),
            pyarrow.csv.ReadOptions(use_threads=False, skip_rows=1, column_names=numbered),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(numbered, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if found.num_rows != rows or rows < 2:  # an empty line, or a quote that runs over several
        return None
    texts = [column.combine_chunks() for column in found.columns]
    has_stray_quote = b'"' in content and any(pc.any(pc.match_substring(each, '"')).as_py() for each in texts)
    return None if has_stray_quote else texts


def _typed(texts: pa.Array, delimiter: str) -> Cells:
    if (times := iso_times(texts)) is not None:
        return Cells(texts, stored_times=times)
    numbers = _numbers(texts)
    if numbers is not None and (delimiter == "," or _has_decimal_points(texts)):
        return Cells(texts, numbers)
    return Cells(pc.utf8_trim_whitespace(texts))


def _has_decimal_points(texts: pa.Array) -> bool:
    """Whether any points are decimal ones for certain. Beside semicolons or tabs, that of 1.234 may mark thousands."""
    is_certain = Cells(texts[:200]).like(_ONLY_WITH_DECIMAL_POINT).any()
    return bool(is_certain or not pc.any(pc.match_substring(texts, ".")).as_py())


def _numbers(texts: pa.Array) -> Floats | None:
    """The values of a column that holds only numbers with a decimal point, and the usual marks for a missing one."""
    try:
        _to_floats(texts[:50])  # Arrow reads a whole column of words before it gives up
        return _to_floats(texts)
    except pa.ArrowInvalid:
        return None


def _to_floats(texts: pa.Array) -> Floats:
    is_blank = pc.is_in(texts, _USUAL_BLANKS)
    if is_blank.true_count:
        texts = pc.if_else(is_blank, pa.scalar(None, pa.string()), texts)
    return texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
