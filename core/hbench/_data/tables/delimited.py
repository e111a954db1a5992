"""Splits text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hbench._data import limits, vocabulary
from hbench._data.options import DataOptions
from hbench._data.parsing import spelling
from hbench._data.parsing.numbers import NUMBER
from hbench._data.tables.cells import Cells, CellTable, from_rows
from hbench._errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}  # the first wins a tie

_LONGEST_QUOTE = 20  # lines
_TIME_ALONE = 0.01  # the merit of a line that has a time but no value
_NUMBER = re.compile(NUMBER)
# Between spaces, a cell is something in quotes, a date with its month's name, a time with AM or PM, or a word with
# any unit that follows it in brackets.
_TOKEN = re.compile(
    r'"[^"]*"|\d\d?\.? [^\W\d]{3,9}\.? \d{4}(?!\S)|[^\W\d]{3,9} \d\d?, \d{4}(?!\S)|\d\S*:\d\d [AaPp][Mm]\b|'
    r"(?:# +)?\S+(?: [(\[][^)\]]{1,20}[)\]])?"
)


def split(text: str, source: str, options: DataOptions) -> CellTable:
    """Every line of the text as a row of cells."""
    limits.check(source, rows=text.count("\n"))
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=([\t;|,])"?', lines[0], re.IGNORECASE)  # Excel's hint
    if declared:
        lines[0] = ""
    if '"' in text:
        _drop_stray_quotes(lines)
    spread = lines[:: len(lines) // 200 + 1]
    sample = [line[:20_000] for line in spread if line.strip() and not line.startswith("#")]
    if options.delimiter:
        delimiter = DELIMITERS[options.delimiter]
    elif declared:
        delimiter = declared[1]
    else:
        delimiter = _best_delimiter(sample, options)
    if delimiter in ",;|" and '\t"' in text:  # the csv module passes over spaces before a quote, but not tabs
        lines = [re.sub(rf'(?<=[{delimiter}])[ \t]+"', '"', line) for line in lines]
    if values := _single_row(lines, delimiter):
        return replace(from_rows(source, enumerate(([value] for value in values), 1), delimiter), row_word="cell")
    rows = _spaced_rows(lines, sample) if delimiter == " " else _delimited_rows(lines, delimiter, source)
    # A paragraph of prose must not give every row hundreds of empty cells.
    widths = sorted(len(_cells(line, delimiter)) for line in sample) or [0]
    table = from_rows(source, rows, delimiter, keep=2 * widths[len(widths) * 3 // 4] + 40)
    could_be_one_number = delimiter == "," and len(table.columns) == 2  # as "2001,5" would be
    if could_be_one_number or not any("e+0" in line.lower() for line in sample):
        return table
    return replace(table, columns=tuple(map(_without_exponents, table.columns)))


def _single_row(lines: list[str], delimiter: str) -> list[str]:
    """The values of a file that has them all in one line, perhaps after a name or below a title. Else empty."""
    filled = [line for line in lines if line.strip() and not line.startswith("#")] if len(lines) < 50 else []
    if not filled or any(len(_cells(line[:1000], delimiter)) > 8 or line.lstrip()[0].isdigit() for line in filled[:-1]):
        return []
    cells = [cell.strip() for cell in filled[-1].split(None if delimiter == " " else delimiter)]
    is_longer_than_a_dated_row = len(cells) > 40
    if len(cells) < 3 or not all(map(_is_value, cells[1:])):
        return []
    return cells if is_longer_than_a_dated_row or (len(filled) == 1 and _is_small_number(cells[0])) else []


def _is_small_number(cell: str) -> bool:
    """Whether a cell is a number that cannot be a year or a date."""
    return bool(re.fullmatch(r"-?\d{1,3}(?:[.,]\d+)?", cell))


def _without_exponents(column: Cells) -> Cells:
    """NumPy and MATLAB write the year 2001 as 2.001000e+03. A column of such whole numbers gets plain digits."""
    has_exponent = column.like(r"\d\.\d+e\+0{1,2}\d")
    if has_exponent.sum() <= (~column.blank()).sum() / 2:
        return column
    numbers = column.array.filter(has_exponent).cast(pa.float64()).to_numpy()
    if (numbers % 1).any():
        return column
    digits = pa.array(numbers.astype(np.int64)).cast(pa.string())
    return Cells(pc.replace_with_mask(column.array, pa.array(has_exponent), digits))


def _drop_stray_quotes(lines: list[str]) -> None:
    """A quote that is not closed soon would swallow the rows after it."""
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    closing = -1
    for index, following in zip(odd, [*odd[1:], len(lines) + _LONGEST_QUOTE], strict=False):
        if index == closing:
            continue
        near = following - index <= _LONGEST_QUOTE and not lines[index].startswith("#")
        if near and not any(re.search(r"\d[-/.]\d+[-/.]\d|^\d{4}", line) for line in lines[index + 1 : following + 1]):
            closing = following
        else:
            lines[index] = lines[index].replace('"', "")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    return [cell.strip('"') for cell in _TOKEN.findall(line)]


def _best_delimiter(sample: list[str], options: DataOptions) -> str:
    merits = {
        delimiter: [_merit(line, delimiter, options) for line in sample if delimiter == " " or delimiter in line]
        for delimiter in DELIMITERS.values()
    }
    best = max(merits, key=lambda delimiter: _total_merit(sample, delimiter, sum(merits[delimiter])))
    lines_with_time = sum(merit >= _TIME_ALONE for merit in merits[best])
    if not 0 < 4 * lines_with_time < len(sample):
        return best
    # A title such as "Station 39001 year 2001" looks like a dated row. It must not outvote a table without dates.
    rows_of_values = {each: sum(_is_row_of_values(line, each) for line in sample) for each in merits}
    best_for_values = max(rows_of_values, key=lambda delimiter: rows_of_values[delimiter])
    return best_for_values if rows_of_values[best_for_values] > 4 * lines_with_time else best


def _is_value(cell: str) -> bool:
    return not cell or bool(_NUMBER.fullmatch(cell)) or cell.lower() in vocabulary.MISSING


def _is_row_of_values(line: str, delimiter: str) -> bool:
    """Whether a line splits into values, perhaps after a label."""
    cells = _cells(line, delimiter)[:40]
    values = [cell for cell in cells if _is_value(cell)]
    return len(values) >= max(2, len(cells) / 2) and any(map(_NUMBER.fullmatch, values))


def _total_merit(sample: list[str], delimiter: str, total: float) -> float:
    """The sum of the lines' merits, weighted by what else speaks for the delimiter."""
    if delimiter == " ":
        return 0.95 * total  # spaces split whatever tabs split, but lose the blank cells
    rows = [_cells(line, delimiter) for line in sample[:20]]
    headed = any(
        len(cells) > 1 and any(vocabulary.normalised(cell) in vocabulary.TIME for cell in cells) for cells in rows
    )
    return 1.2 * total if headed else total


def _merit(line: str, delimiter: str, options: DataOptions) -> float:
    """How well a delimiter splits a line: it should set a time and a value apart, and leave no numbers joined."""
    cells = _cells(line, delimiter)[:40]
    kinds = spelling.kinds(options.date_format)

    def is_time(cell: str) -> bool:
        return any(spelling.is_time(cell, kind, options.date_format) for kind in kinds)

    def is_joined(cell: str) -> bool:
        parts = re.split("[,;|]", cell) if delimiter == " " else cell.split()
        return len(parts) > 1 and not _is_value(cell) and not is_time(cell) and all(map(_is_value, parts))

    time = next((index for index, cell in enumerate(cells) if is_time(cell)), None)
    if time is None or len(cells) < 2:
        return (len(cells) > 1) * (0.0001 if delimiter == " " else 0.001)  # the time may be of an unusual kind
    if not any(map(_is_value, cells[:time] + cells[time + 1 :])):
        return _TIME_ALONE
    if any(map(is_joined, cells)):
        return 0.5
    return 1 if spelling.respelt(cells[time]) == cells[time] else 0.9  # "2001-02-03 12,5" is a date and a number


def _delimited_rows(lines: list[str], delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num - line > _LONGEST_QUOTE:
                raise csv.Error("a quote is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source} line {line} cannot be split into cells: {error}. Correct it.") from error


def _spaced_rows(lines: list[str], sample: list[str]) -> Iterator[tuple[int, list[str]]]:
    data = [list(_TOKEN.finditer(line)) for line in sample if re.match(r"\s*\S*\d", line)]
    counts = Counter(map(len, data))
    width = max((each for each, count in counts.items() if count >= 0.2 * len(data)), default=0)
    spans = _aligned_spans([row for row in data if len(row) == width])
    for number, line in enumerate(lines, 1):
        cells = line.split()
        if len(cells) != width or '"' in line or "#" in line:
            cells = _cells(line, " ")
        if len(cells) > width and len(headings := re.split(r"\s{2,}|\t", line.strip())) == width:
            cells = headings if not any(map(_NUMBER.fullmatch, cells[1:])) else cells  # headings of several words
        elif 1 < len(cells) < width and spans:
            cells = _placed(line, spans) or cells
        yield number, cells


def _aligned_spans(rows: list[list[re.Match[str]]]) -> list[tuple[int, int]]:
    """Where each column of a fixed-width table starts and ends. Empty if the cells are not aligned."""
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column)) for column in zip(*rows, strict=True)
    ]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else []


def _placed(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    """The cells of a fixed-width line in which some are blank, if each lines up with a column."""
    cells = [""] * len(spans)
    for token in _TOKEN.finditer(line):
        index = next((i for i, (start, end) in enumerate(spans) if token.start() == start or token.end() == end), None)
        if index is None or cells[index]:
            return None
        cells[index] = token[0].strip('"')
    return cells
