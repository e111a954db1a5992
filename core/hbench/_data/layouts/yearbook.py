"""Tables as yearbooks print them: a year's days by its months, either way round, with the year only in a title."""

import calendar
import re
from dataclasses import dataclass, field, replace

import numpy as np

from hbench._data import vocabulary
from hbench._data.layouts import levels, months, years
from hbench._data.layouts.body import too_few_cells
from hbench._data.options import DataOptions
from hbench._data.parsing import missing, spelling
from hbench._data.parsing.numbers import NUMBER
from hbench._data.tables.cells import Cells, CellTable, shown
from hbench._errors import InputError

_STATISTIC = rf"{vocabulary.SUMMARY}|.*(?:统计|平均|最[大小高低]).*"
_TOP_ROWS = 60  # how far down the first header is looked for
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class _Header:
    """Which column holds each month, or else each day."""

    columns: dict[int, int]
    months_across: bool
    headings: list[str]

    def has_own_date(self, cells: list[str]) -> bool:
        """Whether a row gives its year itself, in which case ``wide`` unfolds the table."""
        kinds = ("text", "year", "packed", "dotted")
        if any(spelling.is_time(cell, kind) for cell in cells[: min(self.columns.values())] for kind in kinds):
            return True
        under_year = [cell for heading, cell in zip(self.headings, cells, strict=False) if _is_year_heading(heading)]
        return any(map(str.isdecimal, under_year))

    def label(self, cells: list[str]) -> int | None:
        """The day, or else the month, that stands in a row to the left of its values."""
        read = _day if self.months_across else months.number_or_numeral
        labels = [cell for cell in cells[: min(self.columns.values())] if cell]
        return read(labels[-1]) if labels else None


@dataclass
class _Block:
    """One year's table: the lines of text above it, and the row of each day or month."""

    header: _Header
    titles: list[str]
    rows: dict[int, int] = field(default_factory=dict)

    @property
    def first_month(self) -> int:
        return _first_month(list(self.header.columns if self.header.months_across else self.rows))


def unfold(sheet: CellTable, sheet_name: str, file_name: str, options: DataOptions) -> CellTable | None:
    """The table with dates in its first column and values in its second, or None if it is not of this kind."""
    if sheet.names or len(sheet.columns) < 3 or len(sheet) > _MOST_ROWS:
        return None
    blocks = _blocks(sheet)
    if not blocks:
        return None
    dates, rows, columns = [], [], []
    first = options.first_time()
    if first:
        years.check_consecutive([block.titles for block in blocks], sheet.source)
    for number, block in enumerate(blocks):
        places: dict[str, list[str]] = {"the title": block.titles}
        if len(blocks) == 1:
            places = {"the sheet's name": [sheet_name], **places, "the file's name": [file_name]}
        where = sheet.source if len(blocks) == 1 else sheet.place(min(block.rows.values()))
        year = first.year + number if first else years.start_year(places, block.first_month, where, options)
        for label, row in block.rows.items():
            for heading, column in _columns_of_row(sheet, block, label, year).items():
                month, day = (heading, label) if block.header.months_across else (label, heading)
                dates.append((year + (month < block.first_month), month, day))
                rows.append(row)
                columns.append(column)
    order = np.lexsort(np.transpose(dates)[::-1])
    in_rows, in_columns = np.array(rows)[order], np.array(columns)[order]
    values = Cells.joined(sheet.columns).take(in_columns * len(sheet) + in_rows)
    texts = Cells.of(["{}-{:02}-{:02}".format(*dates[position]) for position in order])
    table = replace(
        replace(sheet, columns=()).take(in_rows),
        columns=(texts, values),
        names=("date", "value"),
        missing_codes=missing.declared_codes(blocks[0].titles),
    )
    levels.check_written_in_full(table)
    return table


def with_year_column(sheet: CellTable, sheet_name: str, file_name: str, options: DataOptions) -> CellTable | None:
    """Add the year to a list of values under headings for month and day. None if the table has no such headings."""
    for row in range(0 if sheet.names else min(len(sheet), _TOP_ROWS)):
        headings = [set(vocabulary.tokens(cell)) for cell in sheet.row(row)]
        if not all(any(each and each <= vocabulary.PARTS[part] for each in headings) for part in ("month", "day")):
            continue
        month_column = next(i for i, each in enumerate(headings) if each and each <= vocabulary.PARTS["month"])
        month_of_row = [months.number(text) for text in sheet.columns[month_column].texts()[row + 1 :]]
        known = [month for month in month_of_row if month]
        if not known:
            return None
        titles = [" ".join(sheet.row(above)) for above in range(row)]
        places = {"the sheet's name": [sheet_name], "the title": titles, "the file's name": [file_name]}
        first = options.first_time()
        year = first.year if first else years.start_year(places, _first_month(known), sheet.source, options)
        cells, previous = [""] * row + ["year"], known[0]
        for month in month_of_row:
            year, previous = year + bool(month and month < previous), month or previous
            cells.append(str(year) if month else "")
        widths = np.where(np.array(cells) != "", len(sheet.columns) + 1, sheet.widths)
        return replace(sheet, columns=(*sheet.columns, Cells.of(cells)), widths=widths)
    return None


def _first_month(order: list[int]) -> int:
    """The month with which the table's year starts: January, unless its months run past December."""
    return 1 if order == sorted(order) else order[0]


def _is_year_heading(text: str) -> bool:
    """True of "Water year", but not of "Year 2003"."""
    return vocabulary.mentions(text, vocabulary.PARTS["year"] | {"wy"}) and not re.search(r"\d", text)


def _day(text: str) -> int | None:
    found = re.fullmatch(r"(?:d|day|dia|tag)?[ _]?(\d\d?)(?:[.,]0+|[.日])?", text.lower())
    return int(found[1]) if found and 1 <= int(found[1]) <= 31 else None


def _header(cells: list[str], delimiter: str) -> _Header | None:
    """The row as a header, if it lists the days of a month or the months of a year in their order."""
    if delimiter == " " and (_day(cells[0]) or months.number(cells[0]) or cells[0] in ("I", "J")):
        cells = ["", *cells]  # the corner is empty
    days = [(day, index) for index, cell in enumerate(cells) if index and (day := _day(cell))]
    if [day for day, _ in days] == list(range(1, 32)):
        return _Header(dict(days), months_across=False, headings=cells)
    if month_columns := months.in_header(["", *cells[1:]]):
        if len(month_columns) < 12 and _has_unknown_heading(cells, list(month_columns.values())):
            return None
        is_row_of_values = _day(cells[0]) and all(cells[index].isdecimal() for index in month_columns.values())
        return None if is_row_of_values else _Header(month_columns, months_across=True, headings=cells)
    return None


def _has_unknown_heading(cells: list[str], month_columns: list[int]) -> bool:
    """Whether a column beside the months could be another month, misspelt, whose values would be lost."""
    before = [cell for cell in cells[: month_columns[0]] if cell]
    after = [cell for cell in cells[month_columns[-1] + 1 :] if cell]
    return len(before) > 1 or not all(re.fullmatch(_STATISTIC, cell, re.IGNORECASE) for cell in after)


def _rows(sheet: CellTable) -> list[list[str]]:
    return [list(cells) for cells in zip(*(column.texts() for column in sheet.columns), strict=True)]


def _blocks(sheet: CellTable) -> list[_Block]:
    """Each year's table. Empty if there is none, or if the rows have years of their own."""
    top = sheet.take(np.arange(min(len(sheet), _TOP_ROWS)))
    if not any(_header(cells, sheet.delimiter) for cells in _rows(top)):
        return []
    blocks: list[_Block] = []
    unlabelled: list[int] = []  # rows of numbers
    header, titles, is_new_table = None, [], True
    for row, cells in enumerate(_rows(sheet)):
        if found := _header(cells, sheet.delimiter):
            header, is_new_table = found, True
            titles.append(" ".join(cells[: min(header.columns.values())]))
        elif header and (label := header.label(cells)):
            if header.has_own_date(cells):
                return []
            if is_new_table or next(iter(blocks[-1].rows)) == label or years.years_in(titles):
                blocks.append(_Block(header, titles))
            if label in blocks[-1].rows:
                raise InputError(f"{sheet.place(row)} is labelled like an earlier row of its table. Correct it.")
            blocks[-1].rows[label] = row
            titles, is_new_table = [], False
        elif blocks and cells[0] in ("32", "32.0") and blocks[-1].rows.get(31) == row - 1:
            return []  # the first column counts rows, not the days of a month
        elif _could_be_title(cells):
            titles.append(" ".join(filter(None, cells)))
        elif header:
            unlabelled.append(row)
    if not any(len(block.rows) >= (28 if block.header.months_across else 2) for block in blocks):
        return []
    for block in blocks:
        _check_no_row_is_lost(sheet, block, unlabelled)
    return blocks


def _check_no_row_is_lost(sheet: CellTable, block: _Block, unlabelled: list[int]) -> None:
    """A row of numbers without a day or month is a statistic, unless it stands where a day or month is lacking."""
    last_label = 31 if block.header.months_across else 12
    for label, row in block.rows.items():
        for step in (-1, 1):
            is_lacking = 1 <= label + step <= last_label and label + step not in block.rows
            if not is_lacking or row + step not in unlabelled:
                continue
            written = " ".join(sheet.row(row + step)[: min(block.header.columns.values())]).strip()
            if not re.fullmatch(_STATISTIC, written, re.IGNORECASE):
                raise InputError(f"{sheet.place(row + step)}: {shown(written)} is no day or month. Correct it.")


def _could_be_title(cells: list[str]) -> bool:
    """False for the statistics below a table, whose flows may look like years."""
    filled = [cell for cell in cells if cell]
    count = sum(bool(re.fullmatch(NUMBER, cell)) for cell in filled)
    is_summary = count and re.fullmatch(_STATISTIC, filled[0], re.IGNORECASE)
    is_about_the_year = vocabulary.mentions(" ".join(filled), vocabulary.PARTS["year"] | {"daily"}) and count == 1
    return count <= 4 and (not is_summary or is_about_the_year)


def _columns_of_row(sheet: CellTable, block: _Block, label: int, year: int) -> dict[int, int]:
    """Each month's or day's column. Between spaces, the days that a month lacks leave no empty cell."""
    columns, row = block.header.columns, block.rows[label]
    first_column = min(columns.values())
    count = sheet.widths[row] - first_column
    if sheet.delimiter != " " or count >= len(columns):
        return {heading: column for heading, column in columns.items() if column < len(sheet.columns)}

    def exists(heading: int) -> bool:
        month, day = (heading, label) if block.header.months_across else (label, heading)
        return day <= calendar.monthrange(year + (month < block.first_month), month)[1]

    headings = list(filter(exists, columns))
    if len(headings) != count:
        raise too_few_cells(sheet, row)
    return {heading: first_column + position for position, heading in enumerate(headings)}
