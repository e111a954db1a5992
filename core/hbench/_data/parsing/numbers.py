"""From a column of cells to values, NaN where missing."""

import logging
import shlex
import unicodedata
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hbench._data.options import DataOptions
from hbench._data.parsing import missing
from hbench._data.tables.cells import Cells, CellTable, Mask, shown
from hbench._errors import InputError, UnsettledError
from hbench.contracts import Floats, Ints

log = logging.getLogger("hbench")

_SPACERS = " '’\u00a0\u202f\u2009"  # marks that only ever group thousands


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands}{_SPACERS}]\d{{3}})+|\d+)"
    return rf"[-+−]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
NUMBER = "|".join(_PATTERNS.values())
_EITHER = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 and 1,234


def is_number(column: Cells) -> Mask:
    """Which cells hold a number, in any spelling."""
    if column.stored_numbers is None:
        return np.zeros(len(column), bool) if column.stored_times is not None else column.like(NUMBER)
    found = np.isfinite(column.stored_numbers)
    if not found.all():
        others = np.flatnonzero(~found & ~column.blank())
        found[others] = column.take(others).like(NUMBER) if len(others) else False
    return found


def parse(table: CellTable, index: int, options: DataOptions) -> Floats:
    """A column's values. What is taken as missing is logged, and any other cell that is no number is refused."""
    column, name = table.columns[index], table.labels()[index]
    values = np.full(len(column), np.nan) if column.stored_numbers is None else column.stored_numbers.copy()
    as_text = np.flatnonzero(~np.isfinite(values) & ~column.blank())
    marked = np.zeros(len(column), bool)
    if len(as_text):
        cells = _with_ascii_digits(column.take(as_text))
        marked[as_text] = missing.is_marked(cells, options)
        written = as_text[~marked[as_text]]
        values[written] = _read_written(cells.take(np.flatnonzero(~marked[as_text])), written, table, index, options)
    subject = f"{table.source}: {name}"
    marked |= missing.is_coded(values, table.missing_codes, options, subject)
    if marked.any():
        _report(column.take(np.flatnonzero(marked)), table.source, name)
        values[marked] = np.nan
    missing.warn_of_suspects(values, subject)
    return values


def _read_written(cells: Cells, rows: Ints, table: CellTable, index: int, options: DataOptions) -> Floats:
    """The values of cells that must be numbers. ``rows`` are their rows in the table."""
    if not len(cells):
        return np.empty(0)
    mark = options.decimal or _decimal_mark(cells, table, table.labels()[index])
    readable = cells.like(_PATTERNS[mark])
    if readable.all():
        values = _to_floats(cells, mark)
        readable = np.isfinite(values)
    if not readable.all():
        raise _not_a_number(table, rows[~readable], index, mark)
    return values


def _with_ascii_digits(column: Cells) -> Cells:
    """Full-width digits, as Chinese keyboards type them, become ordinary ones."""
    if not column.like(r".*[０-９].*").any():
        return column
    return Cells(
        Cells.of([unicodedata.normalize("NFKC", text) for text in column.texts()]).array, column.stored_numbers
    )


def _to_floats(cells: Cells, mark: str) -> Floats:
    texts = pc.replace_substring_regex(cells.array, f"[+{_SPACERS}{',' if mark == 'point' else '.'}]", "")
    texts = pc.replace_substring(pc.replace_substring(texts, ",", "."), "−", "-")
    return texts.cast(pa.float64()).to_numpy()


def _votes(cells: Cells) -> int:
    """How many more cells can only have a decimal point than can only have a decimal comma."""
    return int(cells.like(_PATTERNS["point"]).sum()) - int(cells.like(_PATTERNS["comma"]).sum())


def agreed_mark(table: CellTable) -> str | None:
    """The decimal mark, if all columns that show one agree. For tables that are parsed in parts."""
    if table.delimiter in (",", ""):  # there a point is always the decimal mark
        return None
    marks = {"point" if votes > 0 else "comma" for votes in map(_votes, table.columns) if votes}
    return marks.pop() if len(marks) == 1 else None


def _decimal_mark(cells: Cells, table: CellTable, name: str) -> str:
    if votes := _votes(cells):
        return "point" if votes > 0 else "comma"
    either = cells.like(_EITHER)
    if not either.any():
        return "point"
    example = cells[np.argmax(either)]
    written, other = ("point", "comma") if "." in example else ("comma", "point")
    if written == "point" and table.delimiter in (",", ""):
        return "point"
    whole = cells.like(r"-?[1-9]\d\d").sum()
    if votes := sum(_votes(column) for column in table.sample().columns):
        mark = "point" if votes > 0 else "comma"
    elif whole and (table.delimiter == "," or (either.sum() >= 10 and whole >= 3)):
        mark = other  # 987 beside 1,234, and never 1,23: the mark groups thousands
    elif not whole and (written == "point" or table.delimiter == ";"):
        mark = written
    else:
        raise UnsettledError(
            f"{table.source}: {shown(example)} in {name} could hold a decimal {written} or a mark for thousands. "
            f"Pass --decimal {written} for the first, or --decimal {other} for the second."
        )
    if mark != written or (table.delimiter == ";" and not votes):
        role = "the decimal mark" if mark == written else "a mark for thousands"
        log.info("%s: the %s in %s is taken as %s (--decimal changes that).", table.source, written, example, role)
    return mark


def _not_a_number(table: CellTable, rows: np.ndarray, index: int, mark: str) -> InputError:
    cell = table.columns[index].take(rows[:1])
    other_mark = cell.like(NUMBER)[0] and not cell.like(_PATTERNS[mark])[0]
    others = f" (nor are {len(rows) - 1:,} more cells)" if len(rows) > 1 else ""
    return InputError(
        f"{table.place(rows[0])}: {shown(cell[0])} in column {table.labels()[index].removeprefix('column ')} is not "
        f"a number{f' with a decimal {mark}' if other_mark else ''}{others}. "
        f"Correct it, or pass --missing {shlex.quote(shown(cell[0])[1:-1])}."
    )


def _report(cells: Cells, source: str, name: str) -> None:
    if len(cells):
        marks = Counter(cells.texts()).most_common(12)
        counts = ", ".join(f"{shown(text)} ({count:,})" for text, count in marks)
        shown_marks = [shown(text) for text, _ in marks]  # for the one line on many datasets
        log.info("%s: taken as missing in %s: %s.", source, name, counts, extra={"missing_marks": shown_marks})
