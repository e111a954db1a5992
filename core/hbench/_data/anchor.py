"""Finds the column that dates the rows: a whole date, or the year if the date is spread over several columns."""

from dataclasses import dataclass

import numpy as np

from hbench._data import names, spelling, words
from hbench._data.numbers import NUMBER
from hbench._data.options import DataOptions
from hbench._data.table import Column, Table
from hbench._errors import InputError, suggest

_HEAD_ROWS = 500  # how far down a heading is looked for


class NoRecordError(InputError):
    """A table holds no dated values at all."""


@dataclass(frozen=True)
class Anchor:
    """A column, and its kind as ``spelling.is_time`` knows them."""

    index: int
    kind: str
    date_format: str | None = None

    def fits(self, text: str) -> bool:
        if self.kind == "short year":
            return len(text) <= 2 and text.isdecimal()
        return spelling.is_time(text, self.kind, self.date_format)


def find_anchor(table: Table, options: DataOptions) -> Anchor:
    """The column that looks most like a time, of those that --time-columns allows."""
    sample = table.sample()
    numbers = np.sum([column.like(NUMBER) for column in sample.columns], axis=0)
    cells = np.sum([~column.blank() for column in sample.columns], axis=0)
    valued = (numbers >= 1) & (cells >= 2)
    sample = sample.take(valued) if np.sum(valued) >= 2 else sample
    asked = _asked_for(table, options)
    ranked = []
    for index in range(len(table.columns)) if asked is None else [asked]:
        headings = _headings(table, index)
        named = asked is not None or any(words.mentions(text, words.TIME) for text in headings)
        year = asked is not None or any(set(words.tokens(text)) <= words.PARTS["year"] for text in headings)
        texts = sample.columns[index].texts()
        # Titles and totals do not count against a column, nor do blanks under a heading that names a time.
        filled = [text for text in texts if any(map(str.isdigit, text)) or not (text or named)]
        kinds = spelling.kinds(options.date_format) + ["short year"] * (year and not options.date_format)
        for order, kind in enumerate(kinds):
            anchor = Anchor(index, kind, options.date_format)
            fitting = [text for text in filled if anchor.fits(text)]
            spelt = kind in ("text", "format")
            needed = (0.3 if spelt else 0.6) * max(len(filled), 0 if named else len(texts) / 2)
            if fitting and len(fitting) >= needed and (spelt or _runs_like_time(table.columns[index], anchor, named)):
                variety = len(set(fitting))
                rank = (variety > 1, spelt, spelt and variety > len(texts) / 2, year, named, -order)
                ranked.append(((*rank, -index if variety > 1 else index), anchor))
                break
    if not ranked:
        raise _no_dates(table, options)
    return max(ranked, key=lambda each: each[0])[1]


def _headings(table: Table, index: int) -> list[str]:
    """What may be a column's heading, while the header is not yet known."""
    texts = [table.names[index]] if table.names else table.columns[index].cells[:_HEAD_ROWS].to_pylist()
    return [text for text in texts if len(text) < 40 and any(map(str.isalpha, text)) and not text[0].isdigit()]


def _asked_for(table: Table, options: DataOptions) -> int | None:
    if not options.time_columns:
        return None
    headings = [[text.lstrip("# ") for text in _headings(table, index)] for index in range(len(table.columns))]
    first = options.time_columns[0]
    for wanted in (first, first.split(",")[0].strip()):
        for index, texts in enumerate(headings):
            if names.matches(wanted, texts):
                return index
    if (position := names.position(wanted, len(headings))) is not None:
        return position
    known = {texts[0] for texts in headings if texts}
    raise InputError(f'{table.source} has no column "{wanted}" for --time-columns. {suggest(wanted, known)}')


def _runs_like_time(column: Column, anchor: Anchor, named: bool) -> bool:
    """Flows can look like years or serial dates, but they do not advance steadily from row to row."""
    start = max(len(column) // 2 - 200, 0)
    texts = [text for text in column.cells[start : start + 400].to_pylist() if anchor.fits(text)]
    numbers = np.array([float(text.replace(",", ".").rstrip("年")) for text in texts])
    if anchor.kind == "serial" and not _could_be_serials(column, anchor):
        return False
    if (named and anchor.kind != "unix") or len(numbers) < 2:
        return named
    steps = np.diff(numbers)
    if anchor.kind == "dotted":
        return bool(np.mean(np.abs(steps) < 1.001) > 0.8)
    if max(np.mean(steps >= 0), np.mean(steps <= 0)) < 0.9:
        return False
    typical = np.median(np.abs(steps))
    if anchor.kind == "year":
        return bool(typical <= 1)
    if anchor.kind == "unix":  # unlike dates written as 31012000, these advance by whole minutes
        return bool(typical > 0 and np.mean(steps % 60 == 0) > 0.9)
    if anchor.kind == "packed":
        return True
    return bool(typical > 0 and np.mean(np.abs(np.abs(steps) - typical) <= 0.1 * typical) > 0.7)


def _could_be_serials(column: Column, anchor: Anchor) -> bool:
    """A count of rows or days starts near 1, and a year stays below 2200. Serial dates reach past 1927."""
    ends = column.cells[:_HEAD_ROWS].to_pylist() + column.cells[-_HEAD_ROWS:].to_pylist()
    numbers = [float(text.replace(",", ".")) for text in ends if anchor.fits(text)]
    return bool(numbers) and max(numbers) >= 10_000 and not {"1", "2"} <= set(ends)


def _no_dates(table: Table, options: DataOptions) -> NoRecordError:
    if not len(table):
        return NoRecordError(f"{table.source} has no rows of data.")
    filled = np.flatnonzero(sum(~column.blank() for column in table.columns))
    row = filled[len(filled) // 2] if len(filled) else 0
    cells = " | ".join(filter(None, table.row(row)))[:80]
    example = f"{table.line(row)} holds: {''.join(filter(str.isprintable, cells))}"
    if options.date_format:
        return NoRecordError(f"{table.source} has no column of dates like {options.date_format} ({example}).")
    return NoRecordError(
        f"{table.source} has no rows with a date and a value ({example}). Add a column of dates, or describe the "
        "one that is there with --time-columns, --date-format or --delimiter."
    )
