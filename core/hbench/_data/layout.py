"""Tells the rows of data from the titles, headers, notes and footers around them."""

import logging
import re
from dataclasses import replace

import numpy as np

from hbench._data import spelling, words
from hbench._data.anchor import Anchor, NoRecordError, find_anchor
from hbench._data.numbers import NUMBER
from hbench._data.options import DataOptions
from hbench._data.table import Mask, Table
from hbench._errors import InputError

log = logging.getLogger("hbench")

_DATE_FORMAT = re.compile(r"\W?[dmytja]{2,4}(?:[-/. :][dmytjahs]{2,4})+\W?", re.IGNORECASE)
_UNIT_LINE = re.compile(r"\W*(?:\w+ )?(?:units?(?: of measure)?|einheit|enhet|unit[eé]):? +(\S{1,12})", re.IGNORECASE)


def find_body(table: Table, options: DataOptions) -> tuple[Table, Anchor]:
    """The rows from the first dated one to the last, with the columns' names, and the column that dates them."""
    if table.names:
        return table, find_anchor(table, options)
    if not table.columns:
        raise NoRecordError(f"{table.source} is empty.")
    filled = np.logical_or.reduce([~column.blank() for column in table.columns])
    comment = table.columns[0].like(r"(?:#|//).*") & ~table.columns[0].among(words.SPREADSHEET_ERRORS)
    rows = table.take(filled & ~comment)
    anchor = find_anchor(rows, options)
    numeric = _numeric_columns(rows, anchor)
    valued = np.logical_or.reduce([np.zeros(len(rows), bool), *(rows.columns[i].like(NUMBER) for i in numeric)])
    if valued.any() and rows.columns[anchor.index].blank()[valued].mean() > 0.4:
        rows = rows.with_column(anchor.index, rows.columns[anchor.index].filled_down(valued))
    first = _first_row(rows, anchor, valued)
    last = _last_row(rows, anchor, valued, first)
    above = table.take(np.flatnonzero(filled & (table.lines < rows.lines[first]))[-60:])
    body = rows.take(np.arange(first, last + 1))
    body, header_width = _with_header(body, above, anchor, numeric)
    body = body.take(~_interruptions(body, anchor, numeric))
    _check_widths(body, header_width, anchor, numeric)
    return body, anchor


def _numeric_columns(rows: Table, anchor: Anchor) -> list[int]:
    sample = rows.sample()
    sample = sample.take(np.array([anchor.fits(text) for text in sample.columns[anchor.index].texts()], bool))
    counts = np.array([column.like(NUMBER).sum() for column in sample.columns])
    counts[anchor.index] = 0
    return np.flatnonzero(counts > 0.05 * counts.max()).tolist()


def _first_row(rows: Table, anchor: Anchor, valued: Mask) -> int:
    times = rows.columns[anchor.index]
    candidates = np.flatnonzero(valued) if valued.any() else range(len(rows))
    first = next((int(row) for row in candidates if anchor.fits(times[row])), None)
    if first is None:
        raise NoRecordError(f"{rows.source} has no rows with a date and a value. Check that the export is complete.")
    first = _past_details(rows, anchor, valued, first)
    # Earlier rows belong to the data if they only lack a value, or if their date is mistyped, to be refused later.
    while first and (anchor.fits(text := times[first - 1]) or (valued[first - 1] and spelling.resembles_date(text))):
        first -= 1
    return first


def _past_details(rows: Table, anchor: Anchor, valued: Mask, first: int) -> int:
    """A station's details can look like data, as in "01.01.1976;412.3". Then a header or "Values:" is still to come."""
    times = rows.columns[anchor.index]
    earlier = [rows.row(row) for row in range(max(first - 5, 0), first)]
    labelled = bool(earlier) and any(cell.endswith(":") for cell in earlier[-1])
    start, dated = first, 0
    for row in range(first, min(first + 60, len(rows) - 1)):
        dated += anchor.fits(times[row])
        if dated > 15:
            break
        if valued[row] or spelling.resembles_date(times[row]) or not anchor.fits(times[row + 1]):
            continue
        cells = rows.row(row)
        header = words.mentions(times[row], words.TIME) and sum(map(bool, cells)) > 1 and cells not in earlier
        if header or (labelled and any(cell.endswith(":") for cell in cells)):
            start = row + 1
    if start != first:
        log.info("%s: the data start here; the dates above are taken as details of the station.", rows.place(start))
    return start


def _last_row(rows: Table, anchor: Anchor, valued: Mask, first: int) -> int:
    times = rows.columns[anchor.index]
    candidates = np.flatnonzero(valued[first:])[::-1] + first
    last = next(
        (int(row) for row in candidates if anchor.fits(times[row]) or spelling.resembles_date(times[row])), first
    )
    while last + 1 < len(rows) and anchor.fits(times[last + 1]):
        last += 1
    return last


def _is_units(cells: list[str], numeric: list[int]) -> bool:
    given = [cells[index] for index in numeric if cells[index]]
    units = [cell for cell in given if re.fullmatch(words.UNIT, cell, re.IGNORECASE)]
    return 2 * len(units) > len(given)


def _with_header(body: Table, above: Table, anchor: Anchor, numeric: list[int]) -> tuple[Table, int]:
    """Name the columns after the row above the data that is most like a header. Also return that row's width."""
    width = int(np.bincount(body.widths).argmax())
    best: tuple[tuple[bool, ...], int, list[str]] | None = None
    units = [""] * len(body.columns)
    distance = 0  # rows between this one and the data, other than units
    for row in reversed(range(len(above))):
        cells = _aligned(above, row, body, anchor, width)
        comment = above.columns[0][row].startswith(("#", "//"))
        is_units = _is_units(cells, numeric) or bool(_DATE_FORMAT.fullmatch(cells[anchor.index]))
        covers = above.widths[row] > 1 and (any(cells[index] for index in numeric) or not numeric)
        if not comment and any(spelling.is_time(cell, "text") for cell in cells):
            break  # the details of an export, which stand above any header
        titled = words.mentions(cells[anchor.index], words.TIME)
        prose = (comment or body.delimiter == " ") and above.widths[row] > max(width, body.widths.max()) + comment
        if (
            covers
            and not cells[anchor.index].endswith(":")
            and not prose
            and (distance < 8 if titled else distance == 0)
        ):
            rank = (titled and not is_units, titled or not is_units, titled)
            if (best is None or rank > best[0]) and (titled or not comment or above.widths[row] == width):
                best = (rank, row, cells)
        if is_units and distance == 0:
            units = [new or old for new, old in zip(cells, units, strict=True)]
        distance += not is_units
    units = [unit.strip("()[]") if not re.fullmatch(r"\d+[sdn]|[-=_:]+", unit) else "" for unit in units]
    if not any(units) and len(numeric) <= 1:
        lines = (" ".join(filter(None, above.row(row))) for row in range(len(above)))
        units = [next((found[1] for line in lines if (found := _UNIT_LINE.fullmatch(line))), "")] * len(units)
    if best is None:
        return replace(body, names=("",) * len(units), units=tuple(units)), width
    _, row, cells = best
    named = max(index + 1 for index, cell in enumerate(cells) if cell)
    return replace(body, names=tuple(cells), units=tuple(units)), max(named, int(above.widths[row]))


def _aligned(above: Table, row: int, body: Table, anchor: Anchor, width: int) -> list[str]:
    """A row's cells as headings, moved over where the data have one column more."""
    cells = ["".join(filter(str.isprintable, " ".join(cell.split()))) for cell in above.row(row)]
    cells[0] = cells[0].lstrip("#/ ")
    if body.delimiter and above.widths[row] == width - 1:
        following = body.row(0)[anchor.index + 1 :]
        if body.delimiter == " " and following and ":" in following[0]:
            cells.insert(anchor.index + 1, "")  # one heading for date and time
        elif anchor.index and words.mentions(cells[anchor.index - 1], words.TIME):
            cells.insert(0, "")  # R gives its row names no heading
    return cells[: len(body.columns)]


def _interruptions(body: Table, anchor: Anchor, numeric: list[int]) -> Mask:
    """Repeated headers, and totals or means between the rows of data."""
    times = body.columns[anchor.index]
    found = times.like(words.SUMMARY)
    if body.names[anchor.index]:
        found |= times.among([body.names[anchor.index]])
    if anchor.kind == "year":
        found |= times.like(r"\d{4} ?[-–] ?\d{4}")
        for index in {anchor.index + 1, anchor.index + 2} & set(numeric):
            found |= body.columns[index].like(words.SUMMARY)
    return found


def _check_widths(body: Table, header_width: int, anchor: Anchor, numeric: list[int]) -> None:
    """Refuse a row whose values have slipped into the wrong columns."""
    times = body.columns[anchor.index]
    if body.delimiter == ",":
        usual = np.bincount(body.widths, minlength=1).argmax()
        for row in np.flatnonzero(body.widths > header_width)[:1000]:
            cells = body.row(row)
            pairs = (f"{cells[index]},{cells[index + 1]}" for index in numeric if index + 1 < len(cells))
            pair = next((pair for pair in pairs if re.fullmatch(r"-?\d+,\d+(?:\.\d+)?", pair)), None)
            stands_out = any(cells[header_width:]) or body.widths[row] > usual  # not just a comma that ends each line
            if pair and stands_out and anchor.fits(times[row]):
                raise InputError(
                    f"{body.place(row)} has {body.widths[row]} cells where {header_width} are expected. If {pair} is "
                    "one number, write it without the comma or in quotes. Otherwise give every column a heading."
                )
    if body.delimiter == " " and numeric:
        values = [index for index in numeric if index > anchor.index]
        short = (body.widths > values[0]) & (body.widths <= values[-1]) if values else np.zeros(len(body), bool)
        for row in np.flatnonzero(short):
            only_the_value = anchor.kind == "year" and body.widths[row] == values[-1] <= anchor.index + 3
            if anchor.fits(times[row]) and not only_the_value:
                raise InputError(
                    f"{body.place(row)} has fewer cells than the others, and spaces do not show which is absent. "
                    "Write NA in its place."
                )
